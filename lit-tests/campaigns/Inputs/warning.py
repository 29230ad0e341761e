"""Usage: warning.py PLUGIN FOLDER. Judges a program with a budget that is spent at once."""

import sys
from pathlib import Path

from harness.campaigns.flags import Provider
from harness.campaigns.trial import MODES, SOURCE, judge

folder = Path(sys.argv[2])
(folder / SOURCE).write_text("int x, *p; int main(int n, char **words) { p = &x; return !**words; }\n")
honest = Provider(sys.argv[1], "andersen")


class Starved(Provider):
    """Starved only in the linker, so that no compile warns first."""

    def compile_flags(self) -> list[str]:
        return honest.compile_flags()


for mode, kind in (("O2", Provider), ("lto", Starved)):
    outcome = judge(MODES.index(mode), kind(honest.library, honest.name, ("-pta-budget=0",)), folder)
    print(f"{mode}: {outcome.verdict}: {outcome.detail}")
