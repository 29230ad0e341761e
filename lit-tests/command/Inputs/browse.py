"""Usage: browse.py REPORT.html SCRIPT.js

Opens the report in headless Chromium, runs the script after the page's own, and prints what it gave to `say`.
"""

import html
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

PRELUDE = """
const said = document.body.appendChild(Object.assign(document.createElement("pre"), {id: "said"}));
const say = (...words) => said.append(words.join(" ") + "\\n");
addEventListener("error", (event) => say("ERROR", event.message));
"""
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]

report, script = (Path(name).read_text() for name in sys.argv[1:])
with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
    page = Path(folder, "page.html")
    page.write_text(report.replace("</body>", f"<script>{PRELUDE}</script><script>{script}</script></body>"))
    command = ["chromium", "--headless", "--disable-gpu", "--disable-quic", *QUIET, f"--user-data-dir={folder}/profile"]
    if os.geteuid() == 0:
        command.append("--no-sandbox")
    shown = subprocess.run([*command, "--dump-dom", page.as_uri()], capture_output=True, text=True, check=True)
found = re.search(r'<pre id="said">(.*?)</pre>', shown.stdout, re.DOTALL)
assert found, shown.stderr
print(html.unescape(found[1]), end="")
