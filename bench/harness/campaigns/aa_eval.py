"""Counts aa-eval's MayAlias answers on the corpus, with basic-aa alone and with each provider behind it.

The providers run under -pta-whole-program. The status is 1 if one failed or warned, as it does when it falls back.
"""

import re
from dataclasses import dataclass
from statistics import mean

from harness.campaigns.common import PLAIN, Campaign, Journal, option_parser, providers_in, say
from harness.campaigns.flags import fault_in
from harness.campaigns.process import run
from harness.report import table
from harness.workspace import PROGRAMS


@dataclass(frozen=True)
class Answers:
    queries: int = 0
    may_alias: int = 0
    failure: str | None = None

    def share(self) -> str:
        return "failed" if self.failure else f"{self.may_alias / self.queries:.1%}"


def main() -> int:
    parser = option_parser(__doc__, PROGRAMS)
    parser.add_argument("--assume", default="none", choices=["none", "standard"], help="default: %(default)s")
    campaign = Campaign(parser.parse_args())
    journal = Journal(campaign, f"aa-eval-{campaign.options.assume}.jsonl", Answers)

    def measure_one(key: tuple[str, str]) -> None:
        saved = journal.get(*key)
        if saved is None or saved.failure:
            answers = journal.add(key, _evaluate(campaign, *key))
            say(f"{key[1]} {key[0]}: {answers.failure or answers.share()}")

    def measure() -> None:
        programs = campaign.options.programs
        campaign.workspace.build_corpus(programs)
        campaign.for_each(measure_one, [(name, it) for it in programs for name in (PLAIN, *campaign.providers)])

    return campaign.main([], measure, lambda: _report(journal))


def _evaluate(campaign: Campaign, provider: str, program: str) -> Answers:
    flags = ["-aa-pipeline=basic-aa", "-passes=function(aa-eval)"]
    if provider != PLAIN:
        names = [f"{name}-aa" for name in provider.split("+")]
        flags = [
            f"-load-pass-plugin={campaign.workspace.plugin()}",
            "-pta-whole-program",
            f"-pta-assume={campaign.options.assume}",
            f"-aa-pipeline=basic-aa,{','.join(names)}",
            f"-passes={','.join(f'require<{name}>' for name in names)},function(aa-eval)",
        ]
    done = run(["opt", *flags, "-disable-output", campaign.workspace.bitcode(program)], campaign.workspace.folder)
    counts = re.search(r"(\d+) Total Alias Queries.*?(\d+) may alias", done.stderr, re.DOTALL)
    return Answers(int(counts[1]), int(counts[2]), fault_in(done)) if counts else Answers(failure=done.complaint())


def _report(journal: Journal[Answers]) -> bool:
    results = journal.for_report()
    providers = providers_in(results)
    programs = [program for program in PROGRAMS if (PLAIN, program) in results]
    reductions: dict[str, list[float]] = {provider: [] for provider in providers}
    rows = []
    for program in programs:
        plain = results[PLAIN, program]
        row = [program, f"{plain.queries:,}", plain.share()]
        for provider in providers:
            ours = results.get((provider, program))
            if ours and not ours.failure and plain.may_alias:
                reductions[provider].append(1 - ours.may_alias / plain.may_alias)
                row.append(f"{ours.share()} ({reductions[provider][-1]:.1%})")
            else:
                row.append(ours.share() if ours else "")
        rows.append(row)
    means = [f"{mean(found):.1%} ({len(found)} of {len(programs)})" if found else "" for found in reductions.values()]
    print("The share of MayAlias answers and, in brackets, how many fewer they are than with `basic-aa` alone.\n")
    print(table(["Program", "Queries", "`basic-aa`", *providers], [*rows, ["Mean reduction", "", "", *means]]))
    return not any(answers.failure for answers in results.values())
