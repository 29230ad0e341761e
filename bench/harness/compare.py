"""Measures pta and SVF side by side, one process at a time, and prints time, peak memory and precision.

Builds the corpus, SVF and the plugin if need be. Each measurement is saved as it ends, so measuring a subset
updates those cells and keeps the rest. A full run takes about an hour, nearly all of it SVF's.
The status is 1 if a tool failed, or if one of our analyses hit a limit or was degraded.
"""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from harness import results
from harness.cli import add_subset, option_parser, positive
from harness.measure import Limits, measure
from harness.plot import plot
from harness.report import describe, report
from harness.tools import ANALYSES, DEFAULT_TOOLS, TOOLS, command
from harness.workspace import LARGE_PROGRAMS, PROGRAMS, SetupError, Workspace


def main() -> int:
    options = _parse_options()
    workspace = Workspace(options.work, options.plugin)
    passed = True
    if not options.print:
        passed = _measure_all(workspace, options.programs, options.tools, Limits(options.timeout, options.memory))
    if not workspace.results.exists():
        raise SetupError(f"nothing has been measured in {workspace.folder}")
    saved = results.load(workspace.results)
    print(report(saved))
    if options.plot:
        options.plot.write_text(plot(saved))
    return 0 if passed else 1


def _measure_all(workspace: Workspace, programs: Sequence[str], tools: Sequence[str], limits: Limits) -> bool:
    # Ours come first because building the plugin installs the LLVM that the yardsticks use.
    commands = {tool: command(tool, workspace) for tool in sorted(tools, key=lambda tool: tool not in ANALYSES)}
    workspace.build_corpus(programs)
    passed = True
    for program in programs:
        for tool, line in commands.items():
            run = measure([*line, str(workspace.bitcode(program))], limits)
            has_stats = tool in ANALYSES and run.cost.outcome == "finished"
            result = results.Result(run.cost, json.loads(run.stdout) if has_stats else {})
            results.save(workspace.results, program, tool, result)
            print(f"{program} {tool}: {describe(result)}", file=sys.stderr)
            if run.cost.outcome == "failed" or (tool in ANALYSES and not result.counts):
                sys.stderr.write(run.stderr)
                passed = False
    return passed


def _parse_options() -> argparse.Namespace:
    parser = option_parser(__doc__)
    add = parser.add_argument
    add_subset(parser, "--programs", PROGRAMS + LARGE_PROGRAMS, PROGRAMS)
    add_subset(parser, "--tools", TOOLS, DEFAULT_TOOLS)
    add("--print", action="store_true", help="print the saved results without measuring")
    add("--plot", type=Path, metavar="FILE", help="also draw the times, as SVG")
    add("--timeout", type=positive, default=Limits.wall_seconds, metavar="SECONDS", help="default: %(default)s")
    add("--memory", type=positive, default=Limits.memory_mib, metavar="MIB", help="address space; default: %(default)s")
    return parser.parse_args()
