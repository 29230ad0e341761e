"""Results as Markdown tables."""

from collections.abc import Sequence
from statistics import geometric_mean

from harness.results import Result, Results
from harness.tools import ANALYSES, TOOLS, title
from harness.workspace import LARGE_PROGRAMS, PROGRAMS

# On smaller programs, starting the process takes much of the time.
FIRST_IN_MEAN = "make"
IN_MEAN = PROGRAMS[PROGRAMS.index(FIRST_IN_MEAN) :]

PRECISION = {
    "alias_share": ".1%",
    "unknown_share": ".1%",
    "mean_targets": ".2f",
    "indirect_calls": ",",
    "indirect_edges": ",",
}


def table(titles: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """A table whose first `labels` columns are aligned left, and the rest right."""
    rule = ["---"] * labels + ["--:"] * (len(titles) - labels)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [titles, rule, *rows])


def header(*titles: str, labels: int = 1) -> None:
    """Starts a table whose rows are printed as they are measured."""
    print(table(titles, [], labels), flush=True)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def describe(result: Result | None) -> str:
    if result is None:
        return ""
    cost = result.cost
    if cost.outcome == "timeout":
        return f">{cost.wall_seconds:.0f} / >{cost.peak_mib:.0f}"
    if cost.outcome != "finished":
        return "out of memory" if cost.outcome == "memory" else "failed"
    return f"{cost.cpu_seconds:.2f} / {cost.peak_mib:.0f}" + ("" if result.counts else " (degraded)")


def in_order(results: Results) -> Results:
    return {program: results[program] for program in PROGRAMS + LARGE_PROGRAMS if program in results}


def report(results: Results) -> str:
    measured = in_order(results)
    sections = [
        "## Cost",
        "Whole-process CPU seconds / peak MiB. `>` marks a run that was stopped after that much wall time.",
        _costs(measured),
        "## Against SVF",
        "SVF's cost divided by ours, where both finished and ours was not degraded. "
        f"The geometric mean is over those programs from `{FIRST_IN_MEAN}` upwards.",
        _ratios(measured),
        "## Against opt -O2",
        "Our time / peak memory, divided by those of `opt -O2`.",
        _shares(measured),
        "## Precision",
        _precision(measured),
    ]
    return "\n\n".join(sections)


def _measured(results: Results) -> list[str]:
    return [tool for tool in TOOLS if any(tool in by_tool for by_tool in results.values())]


def _costs(results: Results) -> str:
    tools = _measured(results)
    rows = [[program, *(describe(by_tool.get(tool)) for tool in tools)] for program, by_tool in results.items()]
    return table(["Program", *map(title, tools)], rows)


def _ratios(results: Results) -> str:
    columns = {
        f"{analysis}: {name}": _ratio_column(results, analysis, peer, field)
        for analysis, peer in ANALYSES.items()
        if peer and analysis in _measured(results)
        for name, field in [("time", "cpu_seconds"), ("memory", "peak_mib")]
    }
    rows = zip([*results, "Geometric mean"], *columns.values(), strict=True)
    return table(["Program", *columns], list(rows))


def _ratio_column(results: Results, analysis: str, peer: str, field: str) -> list[str]:
    """One cell per program, then the mean. The mean says when it leaves out a program that SVF finished."""
    theirs = _costs_that_count(results, peer, field)
    ours = _costs_that_count(results, analysis, field)
    ratios = {program: theirs[program] / ours[program] for program in theirs if program in ours}
    cells = [f"{ratios[program]:.1f}x" if program in ratios else "" for program in results]

    wanted = [program for program in IN_MEAN if program in theirs]
    found = [ratios[program] for program in wanted if program in ratios]
    return [*cells, f"{geometric_mean(found):.1f}x ({len(found)} of {len(wanted)})" if found else ""]


def _shares(results: Results) -> str:
    def cell(ours: Result | None, theirs: Result | None) -> str:
        if not (ours and theirs and ours.counts and theirs.counts):
            return ""
        time, memory = ours.cost.cpu_seconds / theirs.cost.cpu_seconds, ours.cost.peak_mib / theirs.cost.peak_mib
        return f"{time:.2f} / {memory:.2f}"

    tools = [tool for tool in _measured(results) if tool in ANALYSES or tool == "read"]
    rows = [[program, *(cell(it.get(tool), it.get("O2")) for tool in tools)] for program, it in results.items()]
    return table(["Program", *map(title, tools)], rows)


def _costs_that_count(results: Results, tool: str, field: str) -> dict[str, float]:
    return {
        program: getattr(by_tool[tool].cost, field)
        for program, by_tool in results.items()
        if tool in by_tool and by_tool[tool].counts
    }


def _precision(results: Results) -> str:
    rows = []
    for program, by_tool in results.items():
        for analysis in ANALYSES:
            if analysis in by_tool and (stats := by_tool[analysis].stats):
                figures = [
                    "" if stats.get(key) is None else format(stats[key], spec) for key, spec in PRECISION.items()
                ]
                rows.append([program, analysis, *figures, "yes" if stats["degraded"] else "no"])
    return table(["Program", "Analysis", *(f"`{key}`" for key in [*PRECISION, "degraded"])], rows, labels=2)
