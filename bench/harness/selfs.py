"""Checks that SELFS gives each pointer and indirect call of the corpus SFS's targets, and compares their costs.

The answers are compared in the open world and under -pta-whole-program. The regions, edges and times are those under
-pta-whole-program; a time is the least CPU time of the whole process over the runs.
The status is 1 if an answer differs, or if an analysis failed or fell back.
"""

import filecmp
import json
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

from harness.cli import add_subset, option_parser, positive
from harness.measure import checked
from harness.report import table
from harness.workspace import PROGRAMS, WHOLE_PROGRAM, Workspace

WORLDS = {"open world": [], "whole program": [WHOLE_PROGRAM]}


@dataclass(frozen=True)
class Figures:
    seconds: float
    stats: dict[str, float]


@dataclass(frozen=True)
class Comparison:
    program: str
    is_equal: bool
    andersen: Figures
    sfs: Figures
    statement: Figures
    unify: Figures


def main() -> int:
    parser = option_parser(__doc__)
    add = parser.add_argument
    add_subset(parser, "--programs", PROGRAMS)
    add("--runs", type=positive, default=3, metavar="N", help="for each time; default: %(default)s")
    options = parser.parse_args()
    workspace = Workspace(options.work, options.plugin)
    workspace.plugin()
    workspace.build_corpus(options.programs)
    comparisons = [_compare(workspace, program, options.runs) for program in options.programs]
    print(_regions(comparisons), _times(comparisons), sep="\n\n")
    return 0 if all(it.is_equal for it in comparisons) else 1


def _is_equal(workspace: Workspace, program: str, world: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        sfs, selfs = Path(folder, "sfs"), Path(folder, "selfs")
        passes = f"-passes=print<sfs;out={sfs}>,print<selfs;out={selfs}>"
        checked(workspace.opt(*WORLDS[world], passes, workspace.bitcode(program)))
        is_equal = sfs.stat().st_size > 0 and filecmp.cmp(sfs, selfs, shallow=False)
    print(f"{program}, {world}: {'equal' if is_equal else 'DIFFERENT'}", file=sys.stderr)
    return is_equal


def _compare(workspace: Workspace, program: str, runs: int) -> Comparison:
    def figures(analysis: str, *flags: str) -> Figures:
        run = checked(
            workspace.opt(WHOLE_PROGRAM, *flags, f"-passes=pta-stats<{analysis}>", workspace.bitcode(program))
        )
        return Figures(run.cost.cpu_seconds, json.loads(run.stdout))

    verdicts = [_is_equal(workspace, program, world) for world in WORLDS]
    # They take turns, so that a slow spell of the machine falls on them alike.
    variants = [["andersen"], ["sfs"], ["selfs", "-pta-selfs-regions=statement"], ["selfs"]]
    rounds = [[figures(*variant) for variant in variants] for _ in range(runs)]
    best = [min(done, key=lambda it: it.seconds) for done in zip(*rounds, strict=True)]
    return Comparison(program, all(verdicts), *best)


def _regions(comparisons: list[Comparison]) -> str:
    rows = []
    for it in comparisons:
        stats, edges = it.unify.stats, it.statement.stats["memory_edges"]
        counts = [f"{stats[f'{kind}_regions']:,}" for kind in "lsw"]
        sizes = [f"{stats['mean_region_size']:.2f}", f"{stats['max_region_size']:,}"]
        removed = f"{edges - stats['memory_edges']:,} of {edges:,}"
        rows.append([it.program, "yes" if it.is_equal else "NO", *counts, *sizes, removed])
    return table(["Program", "Equals SFS", "L", "S", "W", "Mean size", "Largest", "Edges removed"], rows, labels=2)


def _speed_ups(it: Comparison) -> list[float]:
    """That of `unify` over `statement`, and the most that any partition could give: SELFS runs Andersen first."""
    return [it.statement.seconds / it.unify.seconds, it.statement.seconds / it.andersen.seconds]


def _times(comparisons: list[Comparison]) -> str:
    rows = []
    for it in comparisons:
        seconds = [f"{cost.seconds:.2f}" for cost in (it.statement, it.unify)]
        ratios = [f"{ratio:.2f}x" for ratio in _speed_ups(it)]
        rows.append([it.program, *seconds, *ratios, f"{it.unify.seconds / it.sfs.seconds:.2f}x"])
    means = [f"{geometric_mean(ratios):.2f}x" for ratios in zip(*map(_speed_ups, comparisons), strict=True)]
    rows.append(["Geometric mean", "", "", *means, ""])
    return table(["Program", "`statement`, s", "`unify`, s", "Speed-up", "Bound", "Time against SFS"], rows)
