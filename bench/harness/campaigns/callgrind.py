"""Counts the instructions that a program executes."""

import re
from pathlib import Path

from harness.workspace import SetupError

# A build with the plugin may execute this much more than the plain one.
MAX_GROWTH = 0.005


def under_callgrind(folder: str) -> list[str]:
    """Goes before a command. `folder` is relative, since the length of a program's arguments moves its stack."""
    return ["valgrind", "--tool=callgrind", f"--log-file={folder}/%p.log", f"--callgrind-out-file={folder}/%p.out"]


def executed_in(folder: Path) -> int:
    """By all processes whose counts went to the folder."""
    return sum(sum_of("summary", path.read_text(errors="replace")) for path in folder.glob("*.out"))


def sum_of(field: str, text: str) -> int:
    found = re.findall(rf"^{field}: (\d+)", text, re.MULTILINE)
    if not found:
        raise SetupError(f"opt or callgrind printed no '{field}'")
    return sum(map(int, found))
