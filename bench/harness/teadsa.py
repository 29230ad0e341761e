"""Prints the cost and precision of SeaDsa, PFS-SeaDsa and TeaDSA, with Andersen beside them.

The input is the corpus with type tags, which is built if need be. Precision is the field-overflow checker's
Checks and Aliases, and the share of addresses that are unknown. For all three, less is better.
The status is 1 if a run failed, hit a limit or was degraded.
"""

import json
import re
import sys

from harness.cli import add_subset, option_parser
from harness.measure import Limits, measure
from harness.report import describe, table
from harness.results import Result
from harness.workspace import PROGRAMS, WHOLE_PROGRAM, Workspace

# Each column's analysis and options.
COLUMNS = {
    "SeaDsa": ("teadsa", ["-pta-teadsa-without=pruning+flow+types"]),
    "PFS-SeaDsa": ("teadsa", ["-pta-teadsa-without=types"]),
    "TeaDSA": ("teadsa", []),
    "Andersen": ("andersen", []),
}

COUNTS = re.compile(r"^pta-field-overflow: .*, (\d+) checks, (\d+) aliases", re.MULTILINE)


def main() -> int:
    parser = option_parser(__doc__)
    add_subset(parser, "--programs", PROGRAMS)
    options = parser.parse_args()
    workspace = Workspace(options.work, options.plugin)
    costs, precisions, passed = [], [], True
    for program in options.programs:
        opt = workspace.opt(WHOLE_PROGRAM, workspace.tagged_bitcode(program))
        cells = [_measure([*opt, *flags], analysis) for analysis, flags in COLUMNS.values()]
        costs.append([program, *(describe(result) for result, _ in cells)])
        precisions.append([program, *(precision for _, precision in cells)])
        passed &= all(precision for _, precision in cells)
    print("Whole-process CPU seconds / peak MiB", table(["Program", *COLUMNS], costs), sep="\n\n", end="\n\n")
    print("Checks / Aliases / unknown share", table(["Program", *COLUMNS], precisions), sep="\n\n")
    return 0 if passed else 1


def _measure(opt: list[str], analysis: str) -> tuple[Result, str]:
    """The cost of the analysis alone, and its precision, which is empty if the run does not count."""
    run = measure([*opt, f"-passes=pta-stats<{analysis}>"], Limits())
    result = Result(run.cost, json.loads(run.stdout) if run.cost.outcome == "finished" else {})
    if result.counts:
        run = measure([*opt, f"-passes=pta-field-overflow<{analysis};all>"], Limits())
    if not (counts := COUNTS.search(run.stdout)):
        sys.stderr.write(run.stderr)
        return result, ""
    return result, f"{int(counts[1]):,} / {int(counts[2]):,} / {result.stats['unknown_share']:.1%}"
