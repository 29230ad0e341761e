"""Has Csmith write a program, and makes its checksum depend on alias answers.

As Csmith writes it, a program hardly does: LLVM sees where most pointers point without asking, most statements never
run, and most values are overwritten before the checksum reads them. The macros are in include/.
"""

import random
import re
from collections.abc import Sequence
from pathlib import Path

from harness.campaigns.channels import FAMILIES, Channels, choose
from harness.campaigns.common import HERE
from harness.campaigns.process import run

# Short expressions and small arrays leave more of a program to its pointers, and cost less to generate and compile.
SHAPE = (
    *("--concise", "--no-argc", "--no-hash-value-printf", "--no-packed-struct"),
    *("--max-funcs", "3", "--max-expr-complexity", "5", "--max-pointer-depth", "3", "--max-block-depth", "2"),
    *("--max-block-size", "6"),
    *("--max-array-dim", "2", "--max-array-len-per-dim", "4", "--max-struct-fields", "5"),
    # Fewer jumps and returns, and more pointer assignments.
    *("--probability-configuration", str(HERE / "probabilities")),
)
SOURCE_BYTES = range(3_000, 16_000)
CPU_SECONDS = 2

FUNCTION_HEAD = re.compile(r"^static (.* func_\d+\(.*\))$", re.MULTILINE)
ADDRESS = re.compile(r"&([gl]_\d+)(\[\d+\]|\.f\d+)*(?![\w\[.])")
EXPRESSION_STATEMENT = re.compile(r"( +)([-+]*(?:\(|[glp]_\d).*);")


def generate(csmith_seed: int, folder: Path, families: Sequence[str] = FAMILIES) -> str | None:
    """The program's text, unless it is too small to say much or too large to be cheap."""
    chance = random.Random(csmith_seed)
    # A volatile access may synchronise, so it ends most of what an analysis knows.
    volatiles = [] if chance.random() < 0.15 else ["--no-volatiles"]
    done = run(["csmith", "--seed", str(csmith_seed), *SHAPE, *volatiles], folder, cpu_seconds=CPU_SECONDS)
    if done.status != 0 or len(done.stdout) not in SOURCE_BYTES:
        return None
    outlined = chance.choice([0.0, 0.5, 1.0])
    text = FUNCTION_HEAD.sub(
        lambda head: f"OUTLINED {head[1]}" if chance.random() < outlined else head[0], done.stdout.decode()
    )
    return _with_macros(text, choose(chance, families))


def _with_macros(text: str, channels: Channels) -> str:
    by_variable: dict[str, str] = {}

    def passed(address: re.Match[str]) -> str:
        next_channel = channels.for_csmith[len(by_variable) % len(channels.for_csmith)]
        return f"PASS({by_variable.setdefault(address[1], next_channel)}, {address[0]})"

    lines = []
    for line in text.splitlines():
        # Not the initialisers of globals, nor those of arrays, which are in memory as it is.
        if line.startswith(" ") and "{" not in line:
            line = ADDRESS.sub(passed, line)
        statement = EXPRESSION_STATEMENT.fullmatch(line)
        lines.append(f"{statement[1]}OBSERVE({statement[2]});" if statement else line)
    after_header = lines.index('#include "csmith.h"') + 1
    lines[after_header:after_header] = channels.header()
    after_start = lines.index("    platform_main_begin();") + 1
    lines[after_start:after_start] = channels.calls()
    return "\n".join(lines) + "\n"
