"""Counts with Polars the rows of a CSV that break the benchmark's rule: scan.py LOG. Prints the seconds of the scan."""
import sys
import time

import polars

start = time.perf_counter()
high = lambda name, limit: polars.col(name) > limit
broken = polars.scan_csv(sys.argv[1]).filter(high("v3", 0) & high("v17", 0) & ~high("v38", -200)).select(polars.len())
assert broken.collect().item() == 0
print(time.perf_counter() - start)
