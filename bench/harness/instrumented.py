"""Instruments real programs with pta-instrument, runs their workloads, and prints a table of the checks made.

Each program is instrumented from -O0 and from -O2 bitcode, in an open world, as a whole program, and as a whole
program under the standard assumptions. It must give its plain build's output. The optimised bitcode and that output are
kept in the work folder for the next run.
The status is 1 if a check missed, a workload failed, or an analysis fell back.
"""

import argparse
import itertools
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from harness import workloads
from harness.cli import add_subset, option_parser, positive
from harness.tools import ANALYSES, PROVIDERS, YARDSTICKS
from harness.workspace import WHOLE_PROGRAM, SetupError, Workspace, digest, llvm_tool

LEVELS = ("O0", "O2")
WORLDS = {"open": [], "whole": [WHOLE_PROGRAM], "standard": [WHOLE_PROGRAM, "-pta-assume=standard"]}
# bash calls functions that return nothing as `int (*)()`, at unwind_prot.c:326. That breaks the assumption `calls`.
OWN_WORLDS = {("bash", "standard"): [WHOLE_PROGRAM, "-pta-assume=arrays+numbers+fields"]}
LIBRARIES = {"bash": ["-ltinfo"], "ninja": ["-lstdc++"]}
# With --held, these passes act on the facts before the rest of them are checked.
CONSUMERS = "function(early-cse<memssa>,loop-mssa(licm),gvn,dse,loop-vectorize,slp-vectorizer)"
SUMMARY = re.compile(r"pta-instrument: (\d+) checks, (\d+) against known sets, \d+ missed")


@dataclass(frozen=True)
class Case:
    program: str
    level: str
    world: str
    analysis: str


@dataclass(frozen=True)
class Verdict:
    checks: int = 0
    known: int = 0
    misses: Sequence[str] = ()
    failure: str | None = None


class Runner:
    def __init__(self, workspace: Workspace, held: bool) -> None:
        self._workspace = workspace
        self._held = held
        self._folder = workspace.folder / "instrumented"
        self._folder.mkdir(parents=True, exist_ok=True)

    def prepare(self, program: str, levels: Sequence[str]) -> None:
        """Builds what all cases of the program share."""
        with tempfile.TemporaryDirectory(dir=self._folder) as name:
            scratch = Path(name)
            if "O2" in levels and not (optimised := self._bitcode(program, "O2")).exists():
                _tool("opt", *YARDSTICKS["O2"], self._bitcode(program, "O0"), "-o", scratch / "O2.bc")
                (scratch / "O2.bc").replace(optimised)
            if not (expected := self._expected(program)).exists():
                _compile(program, self._bitcode(program, "O0"), scratch / "plain")
                (scratch / "output").write_text(workloads.run(program, scratch / "plain", scratch))
                (scratch / "output").replace(expected)

    def run(self, case: Case) -> Verdict:
        with tempfile.TemporaryDirectory(dir=self._folder) as name:
            scratch = Path(name)
            log, failure = scratch / "log", None
            log.touch()
            try:
                self._build(case, scratch)
                environment = {"PTA_INSTRUMENT_LOG": str(log)}
                output = workloads.run(case.program, scratch / "checked", scratch, environment=environment)
                if output != self._expected(case.program).read_text():
                    failure = "the output differs from the plain build's"
            except SetupError as error:
                failure = str(error)
            lines = log.read_text(errors="replace").splitlines()
        counts = [match for line in lines if (match := SUMMARY.fullmatch(line))]
        checks, known = (sum(int(match[group]) for match in counts) for group in (1, 2))
        misses = sorted({line for line in lines if not SUMMARY.fullmatch(line)})
        return Verdict(checks, known, misses, failure or (None if checks else "no check ran"))

    def _build(self, case: Case, scratch: Path) -> None:
        world = OWN_WORLDS.get((case.program, case.world), WORLDS[case.world])
        options = [f"-load-pass-plugin={self._workspace.plugin()}", *world]
        passes = f"pta-instrument<{case.analysis};keep-going{';held' * self._held}>"
        if self._held:
            options.append(f"-aa-pipeline=basic-aa,{case.analysis}-aa")
            passes = f"require<{case.analysis}-aa>,{CONSUMERS},{passes}"
        module = scratch / "checked.bc"
        said = _tool("opt", *options, f"-passes={passes}", self._bitcode(case.program, case.level), "-o", module)
        if "pta: " in said:
            raise SetupError(said.strip())
        _compile(case.program, module, scratch / "checked")

    def _bitcode(self, program: str, level: str) -> Path:
        plain = self._workspace.bitcode(program)
        return plain if level == "O0" else self._folder / f"{program}-{digest(plain)}.{level}.bc"

    def _expected(self, program: str) -> Path:
        inputs = [self._workspace.bitcode(program), Path(workloads.__file__), *workloads.SCRIPTS.glob(f"{program}.*")]
        return self._folder / f"{program}-{digest(*inputs)}.txt"


def _tool(name: str, *arguments: str | Path) -> str:
    """Runs one of LLVM's programs, and returns its standard error."""
    done = subprocess.run([llvm_tool(name), *arguments], stderr=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        raise SetupError(f"{name} failed:\n{done.stderr[-2000:]}")
    return done.stderr


def _compile(program: str, module: Path, binary: Path) -> None:
    _tool("clang", "-O0", "-w", module, "-o", binary, "-lm", *LIBRARIES.get(program, []))


def main() -> int:
    options = _parse_options()
    workspace = Workspace(options.work, options.plugin)
    cases = [Case(*it) for it in itertools.product(options.programs, options.levels, options.worlds, options.analyses)]
    pool = ThreadPoolExecutor(options.jobs)
    try:
        workspace.plugin()
        workspace.build_corpus(options.programs)
        runner = Runner(workspace, options.held)
        list(pool.map(lambda program: runner.prepare(program, options.levels), options.programs))
        print("| Program | Bitcode | World | Analysis | Checks | Against known sets | Misses |")
        print("|---|---|---|---|--:|--:|--:|", flush=True)
        verdicts = [_show(case, verdict) for case, verdict in zip(cases, pool.map(runner.run, cases), strict=True)]
    finally:
        pool.shutdown(cancel_futures=True)
    print(f"| All | | | | {_cells(verdicts)} |")
    return int(any(verdict.misses or verdict.failure for verdict in verdicts))


def _show(case: Case, verdict: Verdict) -> Verdict:
    print(f"| {case.program} | -{case.level} | {case.world} | {case.analysis} | {_cells([verdict])} |", flush=True)
    for line in [*verdict.misses, *([f"error: {verdict.failure}"] if verdict.failure else [])]:
        print(line, file=sys.stderr)
    return verdict


def _cells(verdicts: Sequence[Verdict]) -> str:
    checks, known = sum(it.checks for it in verdicts), sum(it.known for it in verdicts)
    failed = ", failed" if any(it.failure for it in verdicts) else ""
    return f"{checks:,} | {known / max(checks, 1):.1%} | {sum(len(it.misses) for it in verdicts)}{failed}"


def _parse_options() -> argparse.Namespace:
    parser = option_parser(__doc__)
    add = parser.add_argument
    analyses = (*ANALYSES, "combined")
    subsets = {"programs": workloads.PROGRAMS, "analyses": analyses, "levels": LEVELS, "worlds": tuple(WORLDS)}
    for name, choices in subsets.items():
        add_subset(parser, f"--{name}", choices)
    add(
        "--held", action="store_true", help="check the facts that a provider holds after LICM, GVN, DSE and vectorising"
    )
    add("--jobs", type=positive, default=os.cpu_count(), metavar="N", help="cases at a time (default: %(default)s)")
    options = parser.parse_args()
    if options.held:
        options.analyses = [analysis for analysis in options.analyses if analysis in PROVIDERS]
        if not options.analyses:
            parser.error(f"--held needs a provider; choose from {', '.join(PROVIDERS)}")
    return options
