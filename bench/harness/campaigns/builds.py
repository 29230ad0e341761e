"""Builds real programs with each provider, tests them, and compares the builds' CPU time with the plain build's.

Each binary must give the plain build's output on its workload, and pass those of its package's tests that the plain
build passes. The status is 1 if one does not, or if the plugin warned. Times are reported, not judged.
"""

import os
import threading
import uuid
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from queue import SimpleQueue

from harness import workloads
from harness.campaigns.common import PLAIN, Campaign, Journal, Key, option_parser, providers_in, say
from harness.campaigns.programs import LTO, MODES, PER_FILE, BuildError, Built, Program, baseline, configured_programs
from harness.campaigns.suites import WITH_SUITE, run_suite
from harness.report import table
from harness.workspace import SetupError


@dataclass(frozen=True)
class Tested:
    digest: str
    passed: int = 0
    # Skipped by the suite, or failed by the plain build too.
    left_out: int = 0
    failure: str | None = None


class _Tester:
    """Tests one program's binaries, and of those that are the same only one."""

    def __init__(self, program: Program, journal: Journal[Tested]) -> None:
        self._program = program
        self._journal = journal
        self._testing: dict[str, threading.Lock] = defaultdict(threading.Lock)
        self._using_plain = threading.Lock()

    def test(self, provider: str, mode: str, built: Built) -> None:
        name = self._program.name
        with self._testing[built.digest]:
            known = (it for it in self._journal.results() if it.digest == built.digest and not it.failure)
            tested = next(known, None) or self._test(provider, mode, built.digest)
            self._journal.add((provider, name, mode), tested)
        say(f"{name} {provider} {mode}: {tested.failure or 'passed'}")

    def _test(self, provider: str, mode: str, digest: str) -> Tested:
        folder = self._program.binary(provider, mode).parent
        with self._using_plain:
            try:
                expected = self._transcript(PLAIN, PER_FILE)
            except workloads.WorkloadError as error:
                raise SetupError(f"the plain build fails its workload: {error}") from None
        try:
            if self._transcript(provider, mode) != expected:
                return Tested(digest, failure=f"{folder / 'transcript'} is not the plain build's")
            return self._run_suite(provider, mode, digest) if self._program.name in WITH_SUITE else Tested(digest)
        except (workloads.WorkloadError, BuildError) as error:
            return Tested(digest, failure=str(error))

    def _transcript(self, provider: str, mode: str) -> str:
        binary = self._program.binary(provider, mode)
        transcript = workloads.run(self._program.name, binary, binary.parent)
        (binary.parent / "transcript").write_text(transcript)
        return transcript

    def _run_suite(self, provider: str, mode: str, digest: str) -> Tested:
        verdicts = run_suite(self._program, provider, mode)
        passed, failed = verdicts["pass"], verdicts["fail"]
        if failed:
            with self._using_plain:
                suspects = run_suite(self._program, PLAIN, PER_FILE, failed)["pass"]
            # Some tests race against a sleep, and lose on a busy machine.
            recovered = run_suite(self._program, provider, mode, suspects)["pass"] if suspects else []
            if recovered:
                say(f"note: {self._program.name} {provider} {mode} passed only at a second try: {' '.join(recovered)}")
            passed, failed = passed + recovered, [name for name in suspects if name not in recovered]
        log = self._program.binary(provider, mode).with_name("suite.log")
        if failed or not passed:
            return Tested(digest, failure=f"failed {' '.join(failed) or 'every test'}; see {log}")
        return Tested(digest, len(passed), sum(map(len, verdicts.values())) - len(passed))


def main() -> int:
    parser = option_parser(__doc__, workloads.PROGRAMS)
    modes_help = "of %(choices)s, which is LTO with -pta-whole-program (default: the first two)"
    parser.add_argument("--modes", nargs="+", choices=MODES, default=[PER_FILE, LTO], metavar="MODE", help=modes_help)
    parser.add_argument("--no-tests", action="store_true", help="only build, and compare the times")
    campaign = Campaign(parser.parse_args())
    builds, tests = Journal(campaign, "builds.jsonl", Built), Journal(campaign, "build-tests.jsonl", Tested)

    def measure() -> None:
        options = campaign.options
        programs = configured_programs(campaign, builds, campaign.options.programs)
        ours = [(provider, mode) for mode in dict.fromkeys(options.modes) for provider in campaign.providers]
        groups: dict[str, list[tuple[str, str]]] = {} if options.no_tests else {PER_FILE: []}
        for provider, mode in ours:
            groups.setdefault(baseline(mode), []).append((provider, mode))
        cores: SimpleQueue[int] = SimpleQueue()
        for core in os.sched_getaffinity(0):
            cores.put(core)
        jobs = [(program, [(PLAIN, mode), *group]) for program in programs for mode, group in groups.items()]
        campaign.for_each(lambda job: _build_together(*job, cores), jobs)
        if options.no_tests:
            return
        testers = {program.name: _Tester(program, tests) for program in programs}

        def test(key: Key) -> None:
            provider, name, mode = key
            if (built := builds.get(*key)) and not built.failure:
                testers[name].test(provider, mode, built)

        campaign.for_each(test, [(provider, name, mode) for provider, mode in ours for name in testers])

    # Without the locales, grep skips a third of its tests.
    return campaign.main(["make", "perl", "locales-all"], measure, lambda: _report(builds.for_report(), tests))


def _build_together(program: Program, builds: list[tuple[str, str]], cores: SimpleQueue[int]) -> None:
    """The builds take turns on one core. A shared machine's speed drifts by more than the plugin costs, and this way it
    drifts for all of them alike.
    """
    core, batch = cores.get(), uuid.uuid4().hex
    try:
        # Linux binds only the calling thread, and what that starts.
        with ThreadPoolExecutor(len(builds), initializer=os.sched_setaffinity, initargs=(0, {core})) as pool:
            list(pool.map(lambda build: program.build(*build, batch=batch), builds))
    finally:
        cores.put(core)


def _report(builds: dict[Key, Built], tests: Journal[Tested]) -> bool:
    rows, failures = [], []
    for provider in providers_in(builds):
        for mode in MODES:
            totals = []
            for name in workloads.PROGRAMS:
                built, plain = builds.get((provider, name, mode)), builds.get((PLAIN, name, baseline(mode)))
                if not built or not plain:
                    continue
                tested = tests.saved(provider, name, mode)
                tested = tested if tested and tested.digest == built.digest else None
                if failure := built.failure or (tested and tested.failure):
                    failures.append(f"error: {name} {provider} {mode}: {failure}")
                    rows.append([provider, mode, name, "FAILED", "", "", ""])
                elif built.batch is None or built.batch != plain.batch:
                    rows.append([provider, mode, name, _describe(tested), "", f"{built.cpu_seconds:.1f}", ""])
                else:
                    totals.append((plain.cpu_seconds, built.cpu_seconds))
                    rows.append([provider, mode, name, _describe(tested), *_times(*totals[-1])])
            if len(totals) > 1:
                rows.append([provider, mode, "All", "", *_times(*map(sum, zip(*totals, strict=True)))])
    print("CPU seconds of the whole build for per-file, and of the link otherwise.")
    print("Times are compared only between builds that ran together, as all do with --again --again-plain.\n")
    print(table(["Provider", "Mode", "Program", "Passed", "Plain", "With pta", "Change"], rows, labels=4))
    for message in failures:
        say(message)
    return not failures


def _describe(tested: Tested | None) -> str:
    if tested is None:
        return "not tested"
    return f"workload, {tested.passed} tests ({tested.left_out} left out)" if tested.passed else "workload"


def _times(plain: float, ours: float) -> list[str]:
    return [f"{plain:.1f}", f"{ours:.1f}", f"{ours / plain - 1:+.0%}"]
