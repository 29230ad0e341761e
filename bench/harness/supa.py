"""Measures SUPA with its client pta-uninit, on whole programs.

By default, for each budget: the share of SFS's proofs of initialisation that SUPA also makes, and the CPU time of a
query. That time is what a run takes beyond a run with a budget of 0, so it includes building the value-flow graph.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from harness.cli import add_subset, option_parser, positive
from harness.measure import checked
from harness.report import header, row
from harness.workspace import PROGRAMS, WHOLE_PROGRAM, SetupError, Workspace

BUDGETS = (10, 100, 1_000, 10_000, 100_000)


@dataclass(frozen=True)
class Sample:
    queries: int
    by_sfs: int
    by_both: int
    seconds: float

    @property
    def percent(self) -> float:
        return 100 * self.by_both / max(self.by_sfs, 1)

    @property
    def milliseconds(self) -> float:
        return 1000 * self.seconds / max(self.queries, 1)

    def __add__(self, other: "Sample") -> "Sample":
        counts = (self.queries + other.queries, self.by_sfs + other.by_sfs, self.by_both + other.by_both)
        return Sample(*counts, self.seconds + other.seconds)


def check(workspace: Workspace, bitcode: Path, parameters: str, *options: str) -> tuple[dict[str, int], float]:
    """The checker's counts, and the CPU seconds of the whole process."""
    passes = f"-passes=pta-uninit<format=sarif{parameters}>"
    run = checked(workspace.opt(WHOLE_PROGRAM, *options, passes, bitcode), 1200)
    (log,) = json.loads(run.stdout)["runs"]
    return {"findings": len(log["results"]), **log["properties"]}, run.cost.cpu_seconds


def sample(workspace: Workspace, program: str, stages: str, budgets: Sequence[int]) -> list[Sample]:
    runs = []
    for budget in (0, *budgets):
        options = (f"-pta-supa-stages={stages}", f"-pta-supa-budget={budget}")
        runs.append(check(workspace, workspace.bitcode(program), ";versus-sfs", *options))
    keys = ("queries_in_memory", "initialised_by_sfs", "initialised_by_both")
    return [Sample(it[keys[0]], it[keys[1]], it[keys[2]], max(seconds - runs[0][1], 0)) for it, seconds in runs[1:]]


def budget_table(workspace: Workspace, programs: Sequence[str], stages: str, budgets: Sequence[int]) -> list[Sample]:
    """Prints the table, and returns its last row."""

    def show(name: str, samples: Sequence[Sample]) -> None:
        cells = (f"{it.percent:.1f}%, {it.milliseconds:.2f} ms" for it in samples)
        row(name, f"{samples[0].queries:,}", f"{samples[0].by_sfs:,}", *cells)

    header("Program", "Queries", "SFS proves", *(f"{budget:,} edges" for budget in budgets))
    totals = [Sample(0, 0, 0, 0)] * len(budgets)
    for program in programs:
        samples = sample(workspace, program, stages, budgets)
        show(program, samples)
        totals = [total + it for total, it in zip(totals, samples, strict=True)]
    show("All", totals)
    return totals


def findings_table(workspace: Workspace, programs: Sequence[str]) -> None:
    keys = ("queries", "initialised", "dismissed", "undecided", "findings", "initialised_by_sfs", "initialised_by_both")
    header("Program", *map(str.capitalize, keys[:-2]), "SFS proves", "SUPA too", "CPU s")
    totals = dict.fromkeys(keys, 0)
    for program in programs:
        # As it was linked, before mem2reg erased its locals.
        linked = next((workspace.folder / "src").rglob(f"{program}.0.0.preopt.bc"), None)
        if linked is None:
            raise SetupError(f"the build folder of {program} is gone: delete {workspace.bitcode(program)}")
        counts, seconds = check(workspace, linked, ";versus-sfs")
        row(program, *(f"{counts[key]:,}" for key in keys), f"{seconds:.1f}")
        totals = {key: totals[key] + counts[key] for key in keys}
    row("All", *(f"{totals[key]:,}" for key in keys), "")


def panel(left: int, title: str, budgets: Sequence[int], values: Sequence[float], top: float, form: str) -> str:
    """One line chart, with the budget on a logarithmic axis."""
    least, span = math.log(budgets[0]), math.log(budgets[-1] / budgets[0]) or 1
    xs = [left + 30 + 260 * (math.log(budget) - least) / span for budget in budgets]
    ys = [210 - 150 * value / top for value in values]
    points = " ".join(f"{x:.0f},{y:.0f}" for x, y in zip(xs, ys, strict=True))
    parts = [
        f'<text x="{left + 160}" y="24" font-weight="bold">{title}</text>',
        f'<path d="M{left + 10} 210h300" stroke="#888"/>',
        f'<text x="{left + 160}" y="250">Edges for each query and stage</text>',
        f'<polyline points="{points}" fill="none" stroke="#1f6fb2" stroke-width="2"/>',
    ]
    for x, y, budget, value in zip(xs, ys, budgets, values, strict=True):
        parts.append(f'<circle cx="{x:.0f}" cy="{y:.0f}" r="3.5" fill="#1f6fb2"/>')
        parts.append(f'<text x="{x - 6:.0f}" y="{y - 10:.0f}">{value:{form}}</text>')
        parts.append(f'<text x="{x:.0f}" y="228">{budget:,}</text>')
    return "\n".join(parts)


def plot(budgets: Sequence[int], totals: Sequence[Sample]) -> str:
    times = [it.milliseconds for it in totals]
    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" width="680" height="264" font-family="sans-serif" font-size="12"',
        ' text-anchor="middle"><rect width="680" height="264" fill="white"/>',
        panel(10, "Share of SFS's proofs (%)", budgets, [it.percent for it in totals], 100, ".1f"),
        panel(350, "CPU time of a query (ms)", budgets, times, max(times) or 1, ".2f"),
        "</svg>\n",
    ]
    return "\n".join(parts)


def main() -> int:
    parser = option_parser(__doc__)
    add = parser.add_argument
    add_subset(parser, "--programs", PROGRAMS)
    add("--budgets", nargs="+", type=positive, default=BUDGETS, metavar="EDGES", help="default: %(default)s")
    add("--stages", choices=("fscs+fs", "fscs", "fs"), default="fscs+fs", help="default: %(default)s")
    add("--plot", type=Path, metavar="FILE", help="also draw the last row, as SVG")
    add("--findings", action="store_true", help="count the findings on the raw -O0 bitcode instead")
    options = parser.parse_args()
    budgets = sorted(set(options.budgets))
    workspace = Workspace(options.work, options.plugin)
    workspace.build_corpus(options.programs)
    if options.findings:
        findings_table(workspace, options.programs)
        return 0
    totals = budget_table(workspace, options.programs, options.stages, budgets)
    if options.plot:
        options.plot.write_text(plot(budgets, totals))
    return 0
