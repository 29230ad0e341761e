"""Measures Falcon on real programs, and prints a table for each measurement.

graphs     the cost of building the graphs, with paths and as Falcon(PI)
slices     the time of thin slices from lines spread evenly over those that load a value
checkers   the default checkers on the unchanged programs, against opt -O2; the findings are left in WORK/falcon
planted    the checkers for freed memory on programs with the bugs of bench/harness/bugs.py

Builds the corpus and the plugin if need be. The status is 1 if a run failed or was degraded.
A slice that is cut short is counted, and is no failure.
"""

import argparse
import json
import re
import statistics
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from harness import planting
from harness.bugs import BUGS
from harness.cli import add_subset, option_parser
from harness.measure import Run, checked
from harness.report import header, row
from harness.workspace import PROGRAMS, WHOLE_PROGRAM, Workspace, llvm_tool

FREED = ("use-after-free", "double-free")
CHECKERS = (*FREED, "null-dereference", "leak", "use-after-return", "bad-free", "uninit")
CUT_SHORT = "the slice lacks some lines"
MOST_SECONDS = 3600


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.workspace = Workspace(options.work, options.plugin)
        self.programs: Sequence[str] = options.programs
        self.seeds: int = options.seeds
        self.flags: list[str] = [f"-pta-budget={options.budget}"] if options.budget else []
        self.out: Path = options.out or self.workspace.folder / "falcon"

    def run(self, module: Path, passes: Sequence[str], *flags: str) -> Run:
        opt = self.workspace.opt("-pta-threads=1", *self.flags, *flags, f"-passes={','.join(passes)}", module)
        return checked(opt, MOST_SECONDS, tolerated=CUT_SHORT)

    def graphs(self) -> None:
        header("Program", "CPU s", "MiB", "Nodes", "Edges", "Falcon(PI) CPU s", "Falcon(PI) edges")
        for program in self.programs:
            module = self.workspace.bitcode(program)
            full = self.run(module, ["pta-stats<falcon>"])
            plain = self.run(module, ["pta-stats<falcon>"], "-pta-falcon-paths=false")
            counts = json.loads(full.stdout)
            sizes = (f"{full.cost.peak_mib:.0f}", counts["nodes"], counts["edges"])
            row(program, seconds(full), *sizes, seconds(plain), json.loads(plain.stdout)["edges"])

    def slices(self) -> None:
        header("Program", "Slices", "Median lines", "Most lines", "Median ms", "Most ms", "Over 240 ms", "Cut")
        for program in self.programs:
            module = self.workspace.bitcode(program)
            lines = lines_with_loads(module)
            seeds = lines[:: max(1, len(lines) // self.seeds)][: self.seeds]
            run = self.run(module, ["require<falcon>", *(f"pta-slice<at={seed};stats>" for seed in seeds)])
            slices = [json.loads(line) for line in run.stdout.splitlines()]
            sizes, times = [it["lines"] for it in slices], [1000 * it["seconds"] for it in slices]
            figures = (statistics.median_low(sizes), max(sizes), f"{statistics.median(times):.1f}", f"{max(times):.0f}")
            misses = (sum(time > 240 for time in times), sum(not it["complete"] for it in slices))
            row(program, len(slices), *figures, *misses)

    def check(self, module: Path, name: str, checkers: Sequence[str]) -> tuple[Run, list[Any]]:
        """The run, and the SARIF run of each checker."""
        paths = [self.out / f"{name}.{checker}.sarif" for checker in checkers]
        passes = [f"pta-{checker}<format=sarif;out={path}>" for checker, path in zip(checkers, paths, strict=True)]
        run = self.run(module, ["require<falcon>", *passes], WHOLE_PROGRAM)
        return run, [json.loads(path.read_text())["runs"][0] for path in paths]

    def checkers(self) -> None:
        header("Program", "CPU s", "Times -O2", "MiB", "Findings", "Candidates", "Dismissed", "Undecided", "Cut short")
        for program in self.programs:
            module = self.workspace.bitcode(program)
            run, logs = self.check(module, program, CHECKERS)
            optimise = ["-force-remove-attribute=noinline", "-passes=forceattrs,default<O2>", "-disable-output"]
            optimised = checked([llvm_tool("opt"), *optimise, str(module)], MOST_SECONDS)
            counts = [log["properties"] for log in logs if "candidates" in log["properties"]]
            candidates, dismissed, undecided = (
                sum(it.get(name, 0) for it in counts) for name in ("candidates", "dismissed", "undecided")
            )
            ratio = run.cost.cpu_seconds / optimised.cost.cpu_seconds
            costs = (seconds(run), f"{ratio:.1f}", f"{run.cost.peak_mib:.0f}")
            findings, cut = sum(len(log["results"]) for log in logs), counts[0].get("functions_cut_short", 0)
            share = f"{undecided} ({undecided / max(1, candidates):.0%})"
            row(program, *costs, findings, candidates, dismissed, share, cut)

    def planted(self) -> None:
        header("Program", "Bug", "Checker", "Found", labels=4)
        found = []
        for program in self.programs:
            if bugs := [bug for bug in BUGS if bug.program == program]:
                module, places = planting.plant(self.workspace, program, bugs, self.out)
                logs = dict(zip(FREED, self.check(module, f"{program}.planted", FREED)[1], strict=True))
                for bug, lines in zip(bugs, places, strict=True):
                    found.append(any(lines & lines_of(result) for result in logs[bug.checker]["results"]))
                    row(program, bug.what, bug.checker, "yes" if found[-1] else "no")
        print(f"\n{sum(found)} of {len(found)} found")


def lines_of(result: Any) -> set[tuple[str, int]]:
    places = [it["physicalLocation"] for it in (*result["locations"], *result.get("relatedLocations", []))]
    return {(Path(it["artifactLocation"]["uri"]).name, it["region"]["startLine"]) for it in places if "region" in it}


def lines_with_loads(module: Path) -> list[str]:
    text = subprocess.check_output([llvm_tool("llvm-dis"), "-o", "-", module], text=True, errors="replace")
    files = dict(re.findall(r'(?m)^(!\d+) = !DIFile\(filename: "([^"]*)"', text))
    scopes = dict(re.findall(r"(?m)^(!\d+) = (?:distinct )?!DI(?:Subprogram|Lexical\w+)\(.*?\bfile: (!\d+)", text))
    locations = re.findall(r"(?m)^(!\d+) = !DILocation\(line: ([1-9]\d*),.*?scope: (!\d+)", text)
    places = {name: f"{files[scopes[scope]]}:{line}" for name, line, scope in locations if scope in scopes}
    loads = re.findall(r"(?m)^  %\S+ = load .*!dbg (!\d+)", text)
    return list(dict.fromkeys(places[load] for load in loads if load in places))


def seconds(run: Run) -> str:
    return f"{run.cost.cpu_seconds:.1f}"


MEASUREMENTS: dict[str, Callable[[Bench], None]] = {
    "graphs": Bench.graphs,
    "slices": Bench.slices,
    "checkers": Bench.checkers,
    "planted": Bench.planted,
}


def main() -> int:
    parser = option_parser(__doc__)
    add = parser.add_argument
    add("measurements", nargs="+", choices=MEASUREMENTS)
    add("--out", type=Path, metavar="DIR", help="where findings and planted programs go (default: WORK/falcon)")
    add_subset(parser, "--programs", PROGRAMS)
    add("--seeds", type=int, choices=range(1, 1001), default=50, metavar="N", help="slices for each program")
    add("--budget", type=int, metavar="STEPS", help="instead of the plugin's default")
    options = parser.parse_args()
    bench = Bench(options)
    bench.workspace.build_corpus(bench.programs)
    bench.out.mkdir(parents=True, exist_ok=True)
    for measurement in options.measurements:
        MEASUREMENTS[measurement](bench)
        print()
    return 0
