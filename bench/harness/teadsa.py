"""Prints the cost and precision of SeaDsa, PFS-SeaDsa and TeaDSA, with Andersen beside them.

The input is the corpus with type tags, which is built if need be. Precision is the field-overflow checker's
Checks and Aliases, and the share of addresses that are unknown. For all three, less is better.
The status is 1 if a run failed, hit a limit or was degraded.
"""

import argparse
import json
import re
import subprocess
import sys
from pathlib import Path

from harness.measure import Limits, measure
from harness.report import describe, table
from harness.results import Result
from harness.workspace import PROGRAMS, ROOT, SetupError, Workspace, llvm_tool

# Each column's analysis and options.
COLUMNS = {
    "SeaDsa": ("teadsa", ["-pta-teadsa-without=pruning+flow+types"]),
    "PFS-SeaDsa": ("teadsa", ["-pta-teadsa-without=types"]),
    "TeaDSA": ("teadsa", []),
    "Andersen": ("andersen", []),
}

COUNTS = re.compile(r"^pta-field-overflow: .*, (\d+) checks, (\d+) aliases", re.MULTILINE)


def main() -> int:
    options = _parse_options()
    workspace = Workspace(options.work, options.plugin)
    costs, precisions, passed = [], [], True
    try:
        opt = [llvm_tool("opt"), f"-load-pass-plugin={workspace.plugin()}", "-pta-whole-program", "-disable-output"]
        for program in options.programs:
            module = str(_tagged_bitcode(workspace, program))
            cells = [_measure([*opt, *flags, module], analysis) for analysis, flags in COLUMNS.values()]
            costs.append([program, *(describe(result) for result, _ in cells)])
            precisions.append([program, *(precision for _, precision in cells)])
            passed &= all(precision for _, precision in cells)
    except (SetupError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    print("Whole-process CPU seconds / peak MiB", table(["Program", *COLUMNS], costs), sep="\n\n", end="\n\n")
    print("Checks / Aliases / unknown share", table(["Program", *COLUMNS], precisions), sep="\n\n")
    return 0 if passed else 1


def _tagged_bitcode(workspace: Workspace, program: str) -> Path:
    path = workspace.folder / "corpus-tbaa" / f"{program}.bc"
    build = [str(ROOT / "bench" / "build-corpus"), "--tbaa", str(workspace.folder), program]
    if not path.exists() and subprocess.run(build, stdout=sys.stderr, check=False).returncode != 0:
        raise SetupError("bench/build-corpus failed")
    return path


def _measure(opt: list[str], analysis: str) -> tuple[Result, str]:
    """The cost of the analysis alone, and its precision, which is empty if the run does not count."""
    run = measure([*opt, f"-passes=pta-stats<{analysis}>"], Limits())
    result = Result(run.cost, json.loads(run.stdout) if run.cost.outcome == "finished" else {})
    if result.counts:
        run = measure([*opt, f"-passes=pta-field-overflow<{analysis}>"], Limits())
    if not (counts := COUNTS.search(run.stdout)):
        sys.stderr.write(run.stderr)
        return result, ""
    return result, f"{int(counts[1]):,} / {int(counts[2]):,} / {result.stats['unknown_share']:.1%}"


def _parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--work", type=Path, default=ROOT / "build" / "bench", metavar="DIR", help="work folder (default: build/bench)")
    add("--programs", nargs="+", choices=PROGRAMS, default=PROGRAMS, metavar="NAME", help="measure only: %(choices)s")
    add("--plugin", type=Path, metavar="FILE", help="measure this libpta.so instead of building one")
    return parser.parse_args()
