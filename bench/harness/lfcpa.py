"""Measures L-FCPA, FCPA (the same without liveness) and Andersen, and prints the tables of the L-FCPA paper.

Builds the corpus and the plugin if need be. A run that fell back is marked. The status is 1 if one did not finish.
"""

import json
import sys
from collections.abc import Sequence

from harness.cli import add_subset, option_parser
from harness.measure import Limits, measure
from harness.report import describe, table
from harness.results import Result
from harness.tools import command
from harness.workspace import PROGRAMS, Workspace

# Each column's analysis, and its flags.
VARIANTS: dict[str, tuple[str, list[str]]] = {
    "L-FCPA": ("lfcpa", []),
    "FCPA": ("lfcpa", ["-pta-lfcpa-liveness=false"]),
    "Andersen": ("andersen", []),
}
BUCKETS = {"0": "0", "1-4": "1_4", "5-8": "5_8", "9+": "9_up"}

Measured = dict[str, dict[str, Result]]


def main() -> int:
    parser = option_parser(__doc__)
    add_subset(parser, "programs", PROGRAMS)
    parser.add_argument("--without-fcpa", action="store_true", help="leave out the slowest column")
    options = parser.parse_args()
    variants = [name for name in VARIANTS if name != "FCPA" or not options.without_fcpa]
    workspace = Workspace(options.work, options.plugin)
    measured = {program: _measure(workspace, program, variants) for program in options.programs}
    print("## Cost and pairs\n\nWhole-process CPU seconds / peak MiB, and distinct points-to pairs.\n")
    print(_costs(measured, variants))
    for title, prefix, unit in [
        ("Blocks by pairs", "blocks", "pairs"),
        ("Functions by contexts", "functions", "contexts"),
    ]:
        print(f"\n## {title}\n\n{_buckets(measured, [f'{prefix}_{key}_{unit}' for key in BUCKETS.values()])}")
    return int(any(result.cost.outcome != "finished" for row in measured.values() for result in row.values()))


def _measure(workspace: Workspace, program: str, variants: Sequence[str]) -> dict[str, Result]:
    workspace.build_corpus([program])
    row = {}
    for name in variants:
        analysis, flags = VARIANTS[name]
        run = measure([*command(analysis, workspace), *flags, str(workspace.bitcode(program))], Limits(1200))
        row[name] = Result(run.cost, json.loads(run.stdout) if run.cost.outcome == "finished" else {})
        print(f"{run.stderr}{program} {name}: {describe(row[name])}", file=sys.stderr)
    return row


def _figure(result: Result, key: str) -> str:
    return f"{result.stats[key]:,}" if key in result.stats else ""


def _costs(measured: Measured, variants: Sequence[str]) -> str:
    def pairs(row: dict[str, Result], name: str) -> str:
        # Andersen's pairs are counted over the pointers that L-FCPA knows of.
        return _figure(row["L-FCPA"], "andersen_pairs") if name == "Andersen" else _figure(row[name], "pairs")

    header = ["Program", "Calls", *variants, *(f"Pairs: {name}" for name in variants), "Contexts", "Merged functions"]
    rows = [
        [
            program,
            _figure(row["L-FCPA"], "call_sites"),
            *(describe(row[name]) for name in variants),
            *(pairs(row, name) for name in variants),
            *(_figure(row["L-FCPA"], key) for key in ("contexts", "merged_functions")),
        ]
        for program, row in measured.items()
    ]
    return table(header, rows)


def _buckets(measured: Measured, keys: Sequence[str]) -> str:
    rows = []
    for program, row in measured.items():
        for name, result in row.items():
            if total := sum(result.stats.get(key, 0) for key in keys):
                rows.append([program, name, f"{total:,}", *(f"{result.stats[key] / total:.1%}" for key in keys)])
    return table(["Program", "Analysis", "Total", *BUCKETS], rows, labels=2)
