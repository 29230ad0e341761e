"""Compares programs linked with each provider with plain `-O2 -flto`: their loads, stores and indirect calls, and the
instructions that they execute on their workloads, as callgrind counts them.

The status is 1 if a program executes over 0.5% more, or gives other output. The builds of bzip2, Lua and SQLite are
those of bench/builds. `kernels` are the programs in bench/kernels, whose saving is compared with a hand-tuned twin's.
"""

import shutil
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from harness import workloads
from harness.campaigns import standalone
from harness.campaigns.callgrind import MAX_GROWTH, executed_in, sum_of, under_callgrind
from harness.campaigns.common import DEFAULT, PLAIN, Campaign, Journal, Key, option_parser, providers_in, say
from harness.campaigns.process import run
from harness.campaigns.programs import LTO, WHOLE_PROGRAM, Built, Program, configured_programs
from harness.report import table
from harness.workspace import SetupError, digest

# The others spend their time in the processes that they start.
PROGRAMS = ("bzip2", "lua", "sqlite")
MODES = (LTO, WHOLE_PROGRAM)


@dataclass(frozen=True)
class Counts:
    # Digests of the workloads' definitions, of the binary and of its transcript.
    workload: str
    digest: str = ""
    output: str = ""
    loads: int = 0
    stores: int = 0
    indirect_calls: int = 0
    executed: int = 0
    failure: str | None = None


def main() -> int:
    parser = option_parser(__doc__, (*PROGRAMS, *standalone.GROUPS), providers=[DEFAULT])
    modes_help = "of %(choices)s, which is LTO with -pta-whole-program (default: lto)"
    parser.add_argument("--modes", nargs="+", choices=MODES, default=[LTO], metavar="MODE", help=modes_help)
    campaign = Campaign(parser.parse_args())
    journal = Journal(campaign, "gains.jsonl", Counts)

    small_journal = Journal(campaign, "gains-standalone.jsonl", standalone.Executed)
    programs = [name for name in campaign.options.programs if name in PROGRAMS]
    groups = [name for name in campaign.options.programs if name in standalone.GROUPS]

    def measure_one(job: tuple[Program, str, str]) -> None:
        program, provider, mode = job
        built = program.build(provider, mode)
        known = (it for it in journal.results() if (it.workload, it.digest) == (_workload(), built.digest))
        counts = Counts(_workload(), failure=built.failure) if built.failure else next(known, None) or _count(*job)
        if provider == PLAIN and counts.failure:
            raise SetupError(f"the plain build fails its workload: {counts.failure}")
        journal.add((provider, program.name, mode), counts)

    def measure() -> None:
        standalone.measure(campaign, small_journal, groups)
        configured = configured_programs(campaign, Journal(campaign, "builds.jsonl", Built), programs)
        modes = dict.fromkeys(campaign.options.modes)
        builds = [(PLAIN, LTO), *((provider, mode) for provider in campaign.providers for mode in modes)]
        campaign.for_each(measure_one, [(program, *build) for build in builds for program in configured])

    def report() -> bool:
        passed = not groups or standalone.report(small_journal.for_report())
        return (not programs or _report(journal.for_report())) and passed

    return campaign.main(["valgrind", "g++"], measure, report)


def _count(program: Program, provider: str, mode: str) -> Counts:
    binary = program.binary(provider, mode)
    module = binary.with_name(f"{binary.name}.0.5.precodegen.bc")
    printer = ["-passes=print<func-properties>", "-enable-detailed-function-properties", "-disable-output"]
    properties = run(["opt", *printer, module], binary.parent).checked()
    printed = properties.stdout.decode() + properties.stderr
    loads, stores, indirect_calls = (
        sum_of(f"{kind}Count", printed) for kind in ("LoadInst", "StoreInst", "IndirectCall")
    )

    folder = binary.parent / "callgrind"
    shutil.rmtree(folder, ignore_errors=True)
    callgrind = under_callgrind("..")
    try:
        (folder / "transcript").write_text(workloads.run(program.name, binary, folder, prefix=callgrind, timeout=3600))
    except workloads.WorkloadError as error:
        return Counts(_workload(), failure=str(error))
    executed = executed_in(folder)
    say(f"{program.name} {provider} {mode}: executed {executed:,} instructions")
    return Counts(_workload(), digest(binary), digest(folder / "transcript"), loads, stores, indirect_calls, executed)


@cache
def _workload() -> str:
    """Counts compare only if their workloads were the same."""
    return "".join(digest(path)[:4] for path in [Path(workloads.__file__), *sorted(workloads.SCRIPTS.iterdir())])


def _report(results: dict[Key, Counts]) -> bool:
    rows, failures = [], []
    for name in PROGRAMS:
        if not (plain := results.get((PLAIN, name, LTO))):
            continue
        rows.append([name, PLAIN, LTO, *(f"{count:,}" for count in (*_static(plain), plain.executed))])
        for provider, mode in [(provider, mode) for provider in providers_in(results) for mode in MODES]:
            if not (ours := results.get((provider, name, mode))) or ours.workload != plain.workload:
                continue
            growth = ours.executed / plain.executed - 1
            if failure := ours.failure or (ours.output != plain.output and "its output is not the plain build's"):
                rows.append([name, provider, mode, "", "", "", "FAILED"])
            else:
                changes = (f"{new - old:+,}" for new, old in zip(_static(ours), _static(plain), strict=True))
                rows.append([name, provider, mode, *changes, f"{growth:+.3%}"])
                failure = growth > MAX_GROWTH and f"it executes {growth:.2%} more instructions"
            if failure:
                failures.append(f"error: {name} {provider} {mode}: {failure}")
    print("The plain build's counts, and each provider's change to them.\n")
    print(table(["Program", "Provider", "Mode", "Loads", "Stores", "Indirect calls", "Executed"], rows, labels=3))
    for message in failures:
        say(message)
    return not failures


def _static(counts: Counts) -> tuple[int, int, int]:
    return counts.loads, counts.stores, counts.indirect_calls
