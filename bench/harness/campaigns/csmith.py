"""Builds random programs with the plugin, and compares their checksums with those of builds without it.

Seeds are dealt out to the providers in turn, and a seed alone decides its program and how that is built. The status is
1 if a checksum differs, a build fails or the plugin warns. Such a seed is kept in WORK/csmith/PROVIDER-SEED.
"""

import shlex
import shutil
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from harness.campaigns.channels import FAMILIES
from harness.campaigns.common import DEFAULT, Campaign, Journal, Key, option_parser, providers_in, say, whole_number
from harness.campaigns.flags import Provider
from harness.campaigns.generate import generate
from harness.campaigns.reduce import reduce_to_test
from harness.campaigns.trial import MODES, SOURCE, Recipe, Verdict, judge, mode_of
from harness.cli import add_subset
from harness.report import table
from harness.tools import PROVIDERS
from harness.workspace import SetupError

# Seed N takes the first usable program from Csmith's seeds N * ATTEMPTS and up, so every seed counts.
ATTEMPTS = 100
PROGRESS_EVERY = 100


@dataclass(frozen=True)
class Tried:
    verdict: Verdict
    csmith_seed: int
    detail: str = ""


def main() -> int:
    parser = option_parser(__doc__, providers=(*PROVIDERS, DEFAULT))
    add = parser.add_argument
    add("--count", type=whole_number, default=2000, metavar="N", help="how many programs in all (default: 2000)")
    add("--first", type=whole_number, default=0, metavar="SEED", help="the first seed (default: 0)")
    add("--lie", action="store_true", help="make the providers lie; the status is 1 unless each of them is caught")
    add("--reduce", type=whole_number, metavar="SEED", help="reduce a failed seed to a lit test, and print that")
    add_subset(parser, "--channels", FAMILIES)
    campaign = Campaign(parser.parse_args())
    options = campaign.options
    families = [family for family in FAMILIES if family in options.channels]
    # With other families a seed is another program, so its results are kept apart.
    name = "-".join(["csmith", *(["lie"] if options.lie else []), *(families if len(families) < len(FAMILIES) else [])])
    journal = Journal(campaign, f"{name}.jsonl", Tried)

    def plugin_with(provider: str) -> Provider:
        return Provider(str(campaign.workspace.plugin()), provider, ("-pta-test-inject=lie",) if options.lie else ())

    def kept(provider: str, seed: int) -> Path:
        return campaign.workspace.folder / name / f"{provider}-{seed}"

    def measure_one(seed: int) -> None:
        done = seed - options.first
        provider = campaign.providers[done % len(campaign.providers)]
        saved = journal.get(provider, str(seed))
        if saved is None or saved.verdict != "same":
            tried = _try(seed, families, plugin_with(provider), kept(provider, seed))
            journal.add((provider, str(seed)), tried)
            if tried.verdict != "same":
                say(f"{provider}, seed {seed}, {mode_of(seed)}: {tried.verdict}: {tried.detail}")
            elif done and done % PROGRESS_EVERY == 0:
                say(f"{done} of {options.count}")

    def measure() -> None:
        campaign.for_each(measure_one, range(options.first, options.first + options.count))

    def reduce() -> None:
        failed = [it for it in campaign.providers if kept(it, options.reduce).is_dir()]
        if not failed:
            raise SetupError(f"no failure of seed {options.reduce} is kept in {campaign.workspace.folder / name}")
        print(reduce_to_test(options.reduce, plugin_with(failed[0]), kept(failed[0], options.reduce)), end="")

    packages = ["csmith", "libcsmith-dev", "tcc", "gcc"]
    if options.reduce is not None:
        return campaign.main(packages, reduce, lambda: True)
    return campaign.main(packages, measure, lambda: _report(journal.for_report(), lying=options.lie))


def _try(seed: int, families: Sequence[str], provider: Provider, kept: Path) -> Tried:
    shutil.rmtree(kept, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix="pta-csmith-") as scratch:
        folder, reason = Path(scratch), "csmith failed"
        for csmith_seed in range(seed * ATTEMPTS, (seed + 1) * ATTEMPTS):
            if (source := generate(csmith_seed, folder, families)) is None:
                continue
            (folder / SOURCE).write_text(source)
            outcome = judge(seed, provider, folder)
            if outcome.verdict == "unusable":
                reason = outcome.detail
                continue
            if outcome.verdict != "same":
                kept.mkdir(parents=True)
                (kept / SOURCE).write_text(source)
                recipe = Recipe(seed, provider)
                lines = [*map(shlex.join, recipe.commands()), f"{recipe.stem} # should print: {outcome.expected}"]
                (kept / "commands").write_text("\n".join(lines) + "\n")
            return Tried(outcome.verdict, csmith_seed, outcome.detail)
    raise SetupError(f"none of seed {seed}'s {ATTEMPTS} programs builds and runs without the plugin: {reason}")


def _report(results: dict[Key, Tried], *, lying: bool) -> bool:
    """A liar must be caught by a checksum: a build that fails says nothing about the comparison."""
    tried, failed, caught = Counter[Key](), Counter[Key](), set()
    for (provider, seed), result in results.items():
        cells = [(row, column) for row in (mode_of(int(seed)), "All") for column in (provider, "All")]
        tried.update(cells)
        failed.update(cells if result.verdict != "same" else [])
        caught.update([provider] if result.verdict == "miscompiled" else [])
    providers = providers_in(results)
    columns = [*providers, "All"]
    rows = [[row, *(f"{failed[row, it]} / {tried[row, it]}" for it in columns)] for row in (*MODES, "All")]
    print(f"Programs that {'caught the lie' if lying else 'failed'} / programs tried.\n")
    print(table(["Mode", *columns], rows))
    print(f"\n{len({seed for _, seed in results})} different programs.")
    if lying:
        errors = [f"{provider} lied and was not caught" for provider in providers if provider not in caught]
    else:
        errors = [f"{key[0]}, seed {key[1]}: {it.verdict}" for key, it in results.items() if it.verdict != "same"]
    for error in errors:
        say(f"error: {error}")
    return not errors
