"""Measures Falcon on real programs, and prints a table for each measurement.

graphs     the cost of building the graphs, with paths and as Falcon(PI)
slices     the time of thin slices from lines spread evenly over those that load a value
checkers   both checkers on the unchanged programs; the findings are left in WORK/falcon
planted    both checkers on programs with the bugs of bench/harness/bugs.py

Builds the corpus and the plugin if need be. The status is 1 if a run failed or was degraded.
"""

import argparse
import json
import re
import statistics
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from harness import planting
from harness.bugs import BUGS
from harness.measure import Limits, Run, measure
from harness.workspace import PROGRAMS, ROOT, SetupError, Workspace, llvm_tool

CHECKERS = ("use-after-free", "double-free")
# The one warning that is counted, and is no failure.
CUT_SHORT = "the slice lacks some lines"
LIMITS = Limits(wall_seconds=3600)


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.workspace = Workspace(options.work, options.plugin)
        self.programs: Sequence[str] = options.programs
        self.seeds: int = options.seeds
        self.flags: list[str] = [f"-pta-budget={options.budget}"] if options.budget else []
        self.out: Path = options.out or self.workspace.folder / "falcon"

    def run(self, module: Path, passes: Sequence[str], *flags: str) -> Run:
        opt = [llvm_tool("opt"), f"-load-pass-plugin={self.workspace.plugin()}", "-pta-threads=1", "-disable-output"]
        run = measure([*opt, *self.flags, *flags, f"-passes={','.join(passes)}", str(module)], LIMITS)
        if run.cost.outcome != "finished" or any(CUT_SHORT not in line for line in run.stderr.splitlines()):
            raise SetupError(f"{module.name}: {run.cost.outcome}\n{run.stderr}")
        return run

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

    def check(self, module: Path, name: str) -> tuple[Run, list[Any]]:
        """The run, and the SARIF run of each checker."""
        paths = [self.out / f"{name}.{checker}.sarif" for checker in CHECKERS]
        passes = [f"pta-{checker}<format=sarif;out={path}>" for checker, path in zip(CHECKERS, paths, strict=True)]
        run = self.run(module, ["require<falcon>", *passes])
        return run, [json.loads(path.read_text())["runs"][0] for path in paths]

    def checkers(self) -> None:
        header("Program", "CPU s", "Use after free", "Double free", "Candidates", "Undecided", "Queries")
        for program in self.programs:
            run, logs = self.check(self.workspace.bitcode(program), program)
            candidates, undecided, queries = (
                sum(log["properties"][count] for log in logs) for count in ("candidates", "undecided", "solver_queries")
            )
            share = f"{undecided} ({undecided / max(1, candidates):.0%})"
            row(program, seconds(run), *(len(log["results"]) for log in logs), candidates, share, queries)

    def planted(self) -> None:
        header("Program", "Bug", "Checker", "Found")
        found = []
        for program in self.programs:
            if bugs := [bug for bug in BUGS if bug.program == program]:
                module, places = planting.plant(self.workspace, program, bugs, self.out)
                logs = dict(zip(CHECKERS, self.check(module, f"{program}.planted")[1], strict=True))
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


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


MEASUREMENTS: dict[str, Callable[[Bench], None]] = {
    "graphs": Bench.graphs,
    "slices": Bench.slices,
    "checkers": Bench.checkers,
    "planted": Bench.planted,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("measurements", nargs="+", choices=MEASUREMENTS)
    add("--work", type=Path, default=ROOT / "build" / "bench", metavar="DIR", help="work folder (default: build/bench)")
    add("--out", type=Path, metavar="DIR", help="where findings and planted programs go (default: WORK/falcon)")
    add("--programs", nargs="+", choices=PROGRAMS, default=PROGRAMS, metavar="NAME", help="measure only: %(choices)s")
    add("--plugin", type=Path, metavar="FILE", help="measure this libpta.so instead of building one")
    add("--seeds", type=int, choices=range(1, 1001), default=50, metavar="N", help="slices for each program")
    add("--budget", type=int, metavar="STEPS", help="instead of the plugin's default")
    options = parser.parse_args()
    try:
        bench = Bench(options)
        bench.workspace.build_corpus(bench.programs)
        bench.out.mkdir(parents=True, exist_ok=True)
        for measurement in options.measurements:
            MEASUREMENTS[measurement](bench)
    except (SetupError, OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
