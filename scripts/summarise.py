"""For scripts/run: lays out the line of `pta-stats`, and aa-eval's reports without and with a provider."""

import json
import re
import sys
from pathlib import Path
from typing import Any

# aa-eval's words for each answer, and LLVM's name for it.
ALIAS = {"no alias": "NoAlias", "may alias": "MayAlias", "partial alias": "PartialAlias", "must alias": "MustAlias"}
MOD_REF = {"no mod/ref": "NoModRef", "ref": "Ref", "mod": "Mod", "mod & ref": "ModRef"}

STATISTICS = [
    ("seconds", "Analysis time", "{:.3f} s"),
    ("mean_targets", "Objects per known load or store address", "{:.2f}"),
    ("unknown_share", "Addresses that are unknown", "{:.1%}"),
    ("indirect_calls", "Indirect calls", "{:,}"),
    ("indirect_edges", "Indirect call edges", "{:,}"),
]


def print_statistics(stats: dict[str, Any]) -> None:
    print("\nStatistics")
    for key, label, form in STATISTICS:
        if stats.get(key) is not None:
            print(f"  {label:<42}{form.format(stats[key]):>10}")
    print(f"  {'Fell back to a coarser answer':<42}{'yes' if stats['degraded'] else 'no':>10}")


def column(report: str, answers: dict[str, str]) -> list[str]:
    """The count and share of each answer; empty if aa-eval found nothing to ask."""
    found = {words: int(count) for count, words in re.findall(r"^ *(\d+) (.+) responses", report, re.MULTILINE)}
    counts = [found.get(words, 0) for words in answers]
    return [f"{count:,} {count / sum(counts):>6.1%}" for count in counts] if any(counts) else []


def print_answers(title: str, answers: dict[str, str], provider: str, without: str, with_plugin: str) -> None:
    before, after = column(without, answers), column(with_plugin, answers)
    if not before:
        print(f"\n{title}\n  no queries")
        return
    print(f"\n{title:<28}{'basic-aa':>20}{f'with {provider}':>20}")
    for name, old, new in zip(answers.values(), before, after, strict=True):
        print(f"  {name:<26}{old:>20}{new:>20}")


def main() -> None:
    line, without, with_plugin = (Path(name).read_text(errors="replace") for name in sys.argv[2:])
    stats = json.loads(line)
    provider = sys.argv[1]
    print_statistics(stats)
    print_answers("Alias answers (aa-eval)", ALIAS, provider, without, with_plugin)
    print_answers("Mod/ref answers (aa-eval)", MOD_REF, provider, without, with_plugin)
    for warning in re.findall(r"^.*\bwarning: .*$", with_plugin, re.MULTILINE):
        print(warning, file=sys.stderr)


if __name__ == "__main__":
    main()
