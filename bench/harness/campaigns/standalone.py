"""The programs of bench/gains that one command builds and one runs: the kernels, and HMMER.

Each is compiled without the plugin, which takes part only in the link. -DBY_HAND selects a kernel's hand-tuned twin.
"""

import hashlib
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from harness.campaigns.callgrind import MAX_GROWTH, executed_in, under_callgrind
from harness.campaigns.common import PLAIN, Campaign, Journal, Key, providers_in, say
from harness.campaigns.flags import Provider, fault_in
from harness.campaigns.process import run
from harness.report import table
from harness.workspace import ROOT, SetupError

GROUPS = ("kernels", "hmmer")
KERNELS = ROOT / "bench" / "kernels"
AS_WRITTEN, BY_HAND = "as-written", "by-hand"


@dataclass(frozen=True)
class Standalone:
    name: str
    # A source file, or an object for LTO.
    path: Path
    arguments: Sequence[Path] = ()
    # Whether it is linked as a whole program under the standard assumptions.
    is_assumed: bool = False


@dataclass(frozen=True)
class Executed:
    count: int = 0
    # A digest.
    output: str = ""
    failure: str | None = None


def measure(campaign: Campaign, journal: Journal[Executed], groups: Sequence[str]) -> None:
    kernels = _kernels() if "kernels" in groups else []
    programs = [*kernels, *([_hmmer(campaign.workspace.folder)] if "hmmer" in groups else [])]

    def measure_one(job: tuple[str, Standalone, str]) -> None:
        provider, program, variant = job
        saved = journal.get(provider, program.name, variant)
        if saved is not None and not saved.failure:
            return
        flags = ["-DBY_HAND"] if variant == BY_HAND else []
        if provider != PLAIN:
            options = ("-pta-assume=standard",) if program.is_assumed else ()
            plugin = Provider(str(campaign.workspace.plugin()), provider, options)
            flags += plugin.link_flags(whole_program=program.is_assumed)
        executed = _build_and_count(program, flags)
        if provider == PLAIN and executed.failure:
            raise SetupError(executed.failure)
        journal.add((provider, program.name, variant), executed)

    jobs = [(provider, program, AS_WRITTEN) for program in programs for provider in (PLAIN, *campaign.providers)]
    campaign.for_each(measure_one, [*jobs, *((PLAIN, kernel, BY_HAND) for kernel in kernels)])


def _kernels() -> list[Standalone]:
    """The logged one prints its state's address, which by default lets that escape."""
    logged = KERNELS / "logged_state.c"
    assumed = Standalone(f"{logged.stem}, standard", logged, is_assumed=True)
    return [*(Standalone(path.stem, path) for path in sorted(KERNELS.iterdir())), assumed]


def _hmmer(work: Path) -> Standalone:
    folder = work / "hmmer"
    if not (folder / "hmmer.o").exists():
        run([ROOT / "bench" / "build-hmmer", folder], ROOT).checked()
    return Standalone("hmmer", folder / "hmmer.o", [folder / "model.hmm", folder / "sequences.fasta"])


def _build_and_count(program: Standalone, flags: Sequence[str]) -> Executed:
    compiler = "clang++" if program.path.suffix == ".cpp" else "clang"
    build = [compiler, "-O2", "-flto", "-fuse-ld=lld", "-Wl,--threads=1", *flags, str(program.path), "-lm", "-oprogram"]
    with tempfile.TemporaryDirectory(prefix="pta-gains-") as scratch:
        folder = Path(scratch)
        if fault := fault_in(run(build, folder)):
            return Executed(failure=fault)
        done = run([*under_callgrind("."), "./program", *program.arguments], folder)
        if done.status != 0:
            return Executed(failure=done.complaint())
        return Executed(executed_in(folder), hashlib.sha256(done.stdout).hexdigest()[:16])


def report(results: dict[Key, Executed]) -> bool:
    rows, failures = [], []
    for name in sorted({key[1] for key in results}, key=lambda name: (name == "hmmer", name)):
        plain, by_hand = results.get((PLAIN, name, AS_WRITTEN)), results.get((PLAIN, name, BY_HAND))
        for provider in providers_in(results):
            if not plain or not (ours := results.get((provider, name, AS_WRITTEN))):
                continue
            if ours.failure or ours.output != plain.output:
                failures.append(f"{name} {provider}: {ours.failure or 'its output differs'}")
                rows.append([name, provider, f"{plain.count:,}", "FAILED", "", ""])
                continue
            growth = ours.count / plain.count - 1
            if growth > MAX_GROWTH:
                failures.append(f"{name} {provider}: it executes {growth:.2%} more instructions")
            twin = ["", ""]
            if by_hand:
                share = (plain.count - ours.count) / (plain.count - by_hand.count)
                twin = [f"{by_hand.count / plain.count - 1:+.1%}", f"{share:.0%}"]
            rows.append([name, provider, f"{plain.count:,}", f"{growth:+.1%}", *twin])
    print("Instructions executed, with the plugin in the link alone.\n")
    print(table(["Program", "Provider", "Plain", "With pta", "By hand", "Share of that saving"], rows, labels=2), "\n")
    for failure in failures:
        say(f"error: {failure}")
    return not failures
