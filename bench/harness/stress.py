"""Measures every analysis on generated worst cases, at a tenth of their size and at their full size.

The status is 1 if an analysis fails or hits a limit, or if ten times the size costs over twenty times the time or the
memory without a fallback.
"""

import json
import subprocess
import sys
from pathlib import Path

from harness.cli import add_subset, option_parser
from harness.measure import Limits, measure
from harness.report import describe, table
from harness.results import Result
from harness.shapes import SHAPES
from harness.tools import ANALYSES, command
from harness.workspace import Workspace, llvm_tool

MAX_GROWTH = 20
# Below this, the noise of starting a process would pass for growth.
LEAST_SECONDS = 0.05


def main() -> int:
    parser = option_parser(__doc__)
    add_subset(parser, "--shapes", list(SHAPES))
    add_subset(parser, "--analyses", [*ANALYSES, "falcon"])
    parser.add_argument("--timeout", type=float, default=120, metavar="SECONDS", help="default: %(default)s")
    options = parser.parse_args()
    workspace, limits = Workspace(options.work, options.plugin), Limits(options.timeout)
    rows, passed = [], True
    for shape in options.shapes:
        modules = [_module(workspace, shape, divisor) for divisor in (10, 1)]
        cells = [_cell(command(analysis, workspace), modules, limits) for analysis in options.analyses]
        rows.append([f"{shape}, {SHAPES[shape][1]:,}", *(text for text, _ in cells)])
        passed &= all(scales for _, scales in cells)
        print(*rows[-1], sep=" | ", file=sys.stderr)
    print(table(["Shape", *options.analyses], rows))
    return 0 if passed else 1


def _module(workspace: Workspace, shape: str, divisor: int) -> Path:
    generate, size = SHAPES[shape]
    path = workspace.folder / "stress" / f"{shape}-{size // divisor}.bc"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        text = "\n".join(generate(size // divisor))
        subprocess.run([llvm_tool("opt"), "-o", str(path)], input=text, text=True, check=True)
    return path


def _cell(line: list[str], modules: list[Path], limits: Limits) -> tuple[str, bool]:
    """The cost at the full size and the growth of the time, and whether those meet the target."""
    results = []
    for module in modules:
        run = measure([*line, str(module)], limits)
        if run.cost.outcome != "finished":
            sys.stderr.write(run.stderr)
            return f"{describe(Result(run.cost, {}))} on {module.stem}", False
        results.append(Result(run.cost, json.loads(run.stdout)))
    small, large = results
    growth = large.cost.cpu_seconds / max(small.cost.cpu_seconds, LEAST_SECONDS)
    scales = max(growth, large.cost.peak_mib / small.cost.peak_mib) <= MAX_GROWTH
    return f"{describe(large)}, {growth:.0f}x", scales or not large.counts
