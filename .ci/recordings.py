"""recordings.py BINARY FOLDER: `init` then `check` on each recording, and the csv-spectrum files cell by cell."""
import json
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


def starter_spec_holds(folder):
    return check(decmon("init", folder).stdout).returncode == 0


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


trials = [(starter_spec_holds, folder) for folder in sorted(recordings.iterdir()) if folder.name != "csv-spectrum"]
trials += [(cells_are_read, table) for table in sorted(recordings.glob("csv-spectrum/csvs/*.csv"))]
failed = [path for trial, path in trials if not trial(path)]
for path in failed:
    print(f"FAILED {path}")
print(f"recordings: {len(trials) - len(failed)} passed, {len(failed)} failed")
sys.exit(bool(failed))
