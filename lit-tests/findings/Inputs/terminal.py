"""Runs a command with a terminal as its standard output, and prints what it wrote with each escape spelt out."""

import contextlib
import os
import subprocess
import sys

ours, theirs = os.openpty()
with subprocess.Popen(sys.argv[1:], stdout=theirs) as child:
    os.close(theirs)
    # Reading fails once the command has closed its side.
    with contextlib.suppress(OSError):
        while data := os.read(ours, 4096):
            sys.stdout.buffer.write(data.replace(b"\x1b", b"ESC"))
sys.exit(child.returncode)
