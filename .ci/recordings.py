"""recordings.py BINARY FOLDER: `init` then `check` on each recording, with its rows and span counted apart from
decmon, and the csv-spectrum files cell by cell."""
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

binary, recordings = sys.argv[1], Path(sys.argv[2]).resolve()


def decmon(*arguments):
    return subprocess.run([binary, *map(str, arguments)], capture_output=True, text=True)


def check(spec, log=b""):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "spec.dmon")
        path.write_text(spec)
        Path(folder, "log.csv").write_bytes(log)
        return decmon("check", "--format", "json", path)


# By a file's name: the stamp of a line that is a row, and its unit in seconds.
STAMPS = [
    (r"^mission1_", r"^(\d+),", 1e-6),
    (r"^messages\.txt", r"^(\d+:\d\d:\d\d\.\d+) ", 1),
    (r"^in2\.txt", r"^(?:\x1b\[[\d;]*\w)*[A-Z] \((\d+)\)", 1e-3),
    (r"\.json$", r'"timestamp":([\d.]+)', 1),
    (r"\.log$", r"^\(([\d.]+)\)", 1),
    (r"", r"^(\d+\.\d+)[,\t]", 1),
]
SECONDS = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600}


def rows_and_span(log):
    """The span leaves out the steps back, as at a reboot."""
    stamp, unit = next((stamp, unit) for name, stamp, unit in STAMPS if re.search(name, log.name))
    stamps = re.findall(stamp, log.read_text(errors="replace"), re.M)
    times = [sum(float(part) * 60**k for k, part in enumerate(reversed(text.split(":")))) * unit for text in stamps]
    span, latest = 0, times[0]
    for time in times:
        if time > latest or time < latest - 1:
            span, latest = span + max(time - latest, 0), time
    return len(times), span


def starter_spec_reads_it_all(folder):
    spec = decmon("init", folder).stdout
    read = set()
    for rows, span, path in re.findall(r'; ([\d,]+) rows? over (.*)\ncomponent \S+ from "(.*)"', spec):
        [log] = folder.glob(path)
        read.add(log)
        seconds = sum(float(count) * SECONDS[unit] for count, unit in re.findall(r"([\d.]+)([a-z]+)", span))
        expected_rows, expected_seconds = rows_and_span(log)
        if int(rows.replace(",", "")) != expected_rows or abs(seconds - expected_seconds) > 0.002:
            print(f"{log}: {rows} rows over {span}, not {expected_rows} over {expected_seconds:.3f}s")
            return False
    logs = {file for file in folder.iterdir() if file.suffix != ".dbc" and not re.match("SOURCE|LICENSE", file.name)}
    return read == logs and check(spec).returncode == 0


def cells_are_read(table):
    """Property k is satisfied only if each cell of row k is the expected text. An empty cell is no sample."""
    rows = json.loads((table.parent.parent / "json" / f"{table.stem}.json").read_text())
    props, properties = [], []
    for k, row in enumerate(rows):
        for column, cell in row.items():
            name = f"`{column}`"
            test = f"seen({name} == {json.dumps(cell, ensure_ascii=False)})" if cell else f"not seen({name} ~ '')"
            props.append(f"prop `{column} {k}` = {test};")
        properties.append(f"property row{k} = F[{k}, {k}]({' & '.join(f'`{column} {k}`' for column in row)});")
    log = table.read_bytes()
    if table.stem.endswith("_crlf") and b"\r" not in log:
        # A checkout has turned its line ends into LF, while the expected cells still have CR LF.
        log = log.replace(b"\n", b"\r\n")
    ran = check(f"component c from 'log.csv' {{ {' '.join(props)} }} {' '.join(properties)}", log)
    report = json.loads(ran.stdout or "{}")
    return report.get("ticks") == len(rows) and all(p["verdict"] == "satisfied" for p in report["properties"])


trials = [(starter_spec_reads_it_all, folder) for folder in sorted(recordings.iterdir()) if folder.name != "csv-spectrum"]
trials += [(cells_are_read, table) for table in sorted(recordings.glob("csv-spectrum/csvs/*.csv"))]
failed = [path for trial, path in trials if not trial(path)]
for path in failed:
    print(f"FAILED {path}")
print(f"recordings: {len(trials) - len(failed)} passed, {len(failed)} failed")
sys.exit(bool(failed))
