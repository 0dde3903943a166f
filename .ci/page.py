"""Opens the HTML report of the sample drive in headless Chromium: page.py DECMON [PICTURE.png].

The page must draw its plots, load nothing, keep users' text as text, and print.
"""
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or "chromium"
FLAGS = ["--headless", "--disable-gpu", "--hide-scrollbars", "--no-first-run"]
# The browser is to reach nothing, not even for its own updates.
FLAGS += ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
FLAGS += ["--host-resolver-rules=MAP * ~NOTFOUND"]
# Its sandbox does not start under root.
FLAGS += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []


def browse(page, *flags):
    command = [BROWSER, *FLAGS, f"--user-data-dir={page.parent / 'profile'}", "--enable-logging=stderr", *flags]
    done = subprocess.run([*command, page.as_uri()], capture_output=True, text=True, timeout=120, check=True)
    assert "Content Security Policy" not in done.stderr, done.stderr
    return done.stdout


def report(decmon, page, *arguments):
    with page.open("w") as out:
        assert subprocess.run([decmon, "check", *arguments, "--format", "html"], stdout=out).returncode == 1


with tempfile.TemporaryDirectory() as folder:
    decmon, folder = sys.argv[1], Path(folder)
    page = folder / "page.html"
    report(decmon, page, "specs/drive.dmon", "traces/drive")
    tree = browse(page, "--dump-dom")
    assert tree.count("<svg") == 8 and tree.count('class="incident"') == 4, "a plot or an incident is missing"
    picture = Path(sys.argv[2]).resolve() if len(sys.argv) > 2 else folder / "page.png"
    browse(page, f"--screenshot={picture}", "--window-size=1100,1620")
    browse(page, f"--print-to-pdf={folder / 'page.pdf'}")
    assert picture.stat().st_size > 50_000 and (folder / "page.pdf").stat().st_size > 20_000, "the page is blank"

    (folder / "s.dmon").write_text("component c from \"log.csv\" { prop odd = t ~ 'x'; } property calm = G !odd;")
    (folder / "log.csv").write_text("t,n\na,1\n</svg><img src=x onerror=alert(1)>,2\n")
    report(decmon, page, folder / "s.dmon")
    tree = browse(page, "--dump-dom")
    assert "&lt;img src=x" in tree and "<img" not in tree, "text from a log became markup"
print("page: drawn, printed, and text stays text")
