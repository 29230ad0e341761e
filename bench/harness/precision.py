"""Prints each analysis's indirect edges, alias_share and time on whole programs, with and without assumptions.

Beside them stand the edges that matching function types gives and, with --svf, those of SVF's Andersen. Each result is
saved as it ends, so measuring a subset keeps the rest. The status is 1 if a run failed, hit a limit or fell back.
"""

import argparse
import json
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

from harness import results
from harness.cli import add_subset, option_parser, positive
from harness.measure import Limits, measure
from harness.report import describe, in_order, table
from harness.results import Result, Results
from harness.tools import ANALYSES
from harness.workspace import LARGE_PROGRAMS, PROGRAMS, WHOLE_PROGRAM, SetupError, Workspace

COMPARED = (*ANALYSES, "combined")
SVF = "SVF"
SVF_EDGES = re.compile(r"^IndEdgeSolved\s+(\d+)", re.MULTILINE)


def main() -> int:
    options = _parse_options()
    workspace = Workspace(options.work, options.plugin)
    path = workspace.folder / "precision.json"
    passed = options.print or _measure_all(workspace, path, options)
    if not path.exists():
        raise SetupError(f"nothing has been measured in {workspace.folder}")
    print(report(in_order(results.load(path)), options.assume))
    return 0 if passed else 1


def _measure_all(workspace: Workspace, path: Path, options: argparse.Namespace) -> bool:
    commands = {
        _key(analysis, assumed): workspace.opt(
            WHOLE_PROGRAM, f"-pta-assume={assumed}", f"-passes=pta-stats<{analysis}>"
        )
        for assumed in options.assume
        for analysis in options.analyses
    }
    if options.svf:
        commands[SVF] = [str(workspace.svf("wpa")), "-ander"]
    workspace.build_corpus(options.programs)
    passed = True
    for program in options.programs:
        for key, command in commands.items():
            run = measure([*command, str(workspace.bitcode(program))], Limits(options.timeout))
            stats: dict[str, Any] = {}
            if run.cost.outcome == "finished":
                edges = SVF_EDGES.findall(run.stdout)
                stats = {"indirect_edges": int(edges[-1])} if key == SVF else json.loads(run.stdout)
            result = Result(run.cost, stats)
            results.save(path, program, key, result)
            print(f"{program} {key}: {describe(result)}", file=sys.stderr)
            if key != SVF and not _counts(key, result):
                sys.stderr.write(run.stderr)
                passed = False
    return passed


def _key(analysis: str, assumed: str) -> str:
    return f"{analysis} {assumed}"


def report(saved: Results, assumptions: Sequence[str]) -> str:
    sections = [
        "## Summary",
        f"Each cell is {' / '.join(f'`-pta-assume={assumed}`' for assumed in assumptions)}. The means are over the "
        "programs on which every listed analysis finished, with no fallback but SUPA's own: "
        f"{', '.join(_complete(saved, assumptions)) or 'none'}.",
        _summary(saved, assumptions),
        "† marks a run that fell back.",
    ]
    figures: dict[str, Callable[[Result], str]] = {
        "Indirect edges": lambda result: f"{result.stats['indirect_edges']:,}",
        "`alias_share`": lambda result: f"{result.stats['alias_share']:.1%}",
        "Whole-process CPU seconds": lambda result: f"{result.cost.cpu_seconds:.1f}",
        "Peak MiB": lambda result: f"{result.cost.peak_mib:,.0f}",
    }
    for title, figure in figures.items():
        sections += [f"## {title}", _by_program(saved, assumptions, figure, with_peers=title == "Indirect edges")]
    return "\n\n".join(sections)


def _analyses(saved: Results, assumptions: Sequence[str]) -> list[str]:
    keys = {key for by_key in saved.values() for key in by_key}
    return [analysis for analysis in COMPARED if any(_key(analysis, assumed) in keys for assumed in assumptions)]


def _complete(saved: Results, assumptions: Sequence[str]) -> Results:
    keys = [_key(analysis, assumed) for analysis in _analyses(saved, assumptions) for assumed in assumptions]
    return {program: it for program, it in saved.items() if all(key in it and _counts(key, it[key]) for key in keys)}


def _counts(key: str, result: Result) -> bool:
    """SUPA's budget for a query leaves some to Andersen in any real program. That is marked, but is no failure."""
    return result.counts or (key.startswith("supa ") and bool(result.stats))


def _by_type(by_key: dict[str, Result]) -> int:
    """Every run of pta-stats gives the same figure."""
    return max(int(result.stats.get("edges_by_type", 0)) for result in by_key.values())


def _summary(saved: Results, assumptions: Sequence[str]) -> str:
    complete = list(_complete(saved, assumptions).values())

    def means(key: str) -> list[str]:
        ratios = [max(it[key].stats["indirect_edges"], 1) / max(_by_type(it), 1) for it in complete]
        share = fmean(it[key].stats["alias_share"] for it in complete)
        seconds = geometric_mean(it[key].cost.cpu_seconds for it in complete)
        return [f"{geometric_mean(ratios):.2f}x", f"{share:.1%}", f"{seconds:.2f}"]

    rows = []
    for analysis in _analyses(saved, assumptions) if complete else []:
        columns = zip(*(means(_key(analysis, assumed)) for assumed in assumptions), strict=True)
        rows.append([analysis, *map(" / ".join, columns)])
    titles = ["Edges over type matching, geometric mean", "`alias_share`, mean", "CPU seconds, geometric mean"]
    return table(["Analysis", *titles], rows)


def _by_program(
    saved: Results, assumptions: Sequence[str], figure: Callable[[Result], str], *, with_peers: bool
) -> str:
    def cell(result: Result | None) -> str:
        if result is None:
            return "-"
        return figure(result) + ("" if result.counts else "†") if result.stats else result.cost.outcome

    analyses = _analyses(saved, assumptions)
    rows = []
    for program, by_key in saved.items():
        peers = [f"{_by_type(by_key):,}", cell(by_key.get(SVF))] if with_peers else []
        ours = [" / ".join(cell(by_key.get(_key(name, assumed))) for assumed in assumptions) for name in analyses]
        rows.append([program, *peers, *ours])
    return table(["Program", *(["By type", SVF] if with_peers else []), *analyses], rows)


def _parse_options() -> argparse.Namespace:
    parser = option_parser(__doc__)
    add = parser.add_argument
    add_subset(parser, "--programs", PROGRAMS + LARGE_PROGRAMS, PROGRAMS)
    add_subset(parser, "--analyses", COMPARED)
    hint = "as -pta-assume takes them (default: none standard)"
    add("--assume", nargs="+", default=["none", "standard"], metavar="ASSUMPTIONS", help=hint)
    add("--svf", action="store_true", help="also run SVF, which takes minutes on the larger programs")
    add("--print", action="store_true", help="print the saved results without measuring")
    add("--timeout", type=positive, default=Limits.wall_seconds, metavar="SECONDS", help="default: %(default)s")
    return parser.parse_args()
