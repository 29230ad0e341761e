"""Usage: database.py FLAGS FILE...

Prints a compilation database such as bear writes for a Makefile that runs gcc in the current folder.
"""

import json
import shlex
import sys
from pathlib import Path

flags = shlex.split(sys.argv[1])
entries = [
    {"directory": str(Path.cwd()), "file": file, "arguments": ["/usr/bin/gcc", *flags, "-c", file]}
    for file in sys.argv[2:]
]
print(json.dumps(entries, indent=2))
