"""Usage: random_twins.py FOLDER SEED COUNT

Writes random twins, as an oracle for the checkers: `twins.py run` has the sanitisers judge them, and `twins.py find`
holds the checkers to the same verdicts.

A twin moves pointers between locals, globals, fields and array elements, under conditions on its input. As it grows, it
is run here for each input, and takes only statements that are safe for all. One more, which is not, is the bug.
"""

import random
import sys
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path

INPUTS = range(16)
SLOTS = ["a", "b", "global", "box.first", "heap->second", "array[1]", "*indirect"]
CONDITIONS: dict[str, Callable[[int], bool]] = {
    "1": lambda n: True,
    "yes()": lambda n: True,
    "never_set": lambda n: False,
    "n > 7": lambda n: n > 7,
    "n <= 7": lambda n: n <= 7,
    "n < 3": lambda n: n < 3,
    "n & 1": lambda n: n % 2 == 1,
    "n % 2 == 0": lambda n: n % 2 == 0,
    "is_large(n)": lambda n: n >= 12,
    "n * 3 == 15": lambda n: n == 5,
}
FORMS = {
    "allocate": ["{0} = make();", "make_into(&{0});"],
    "free": ["free({0});", "release({0});", "releaser({0});"],
    "use": ["show(*{0});", "*{0} = n;", "show(get({0}));", "for (int i = 0; i < 3; i++) *{0} += i;"],
    "copy": ["{0} = {1};", "{0} = same({1});", "memmove(&{0}, &{1}, sizeof(int *));"],
    "null": ["{0} = NULL;"],
    "local": ["{0} = &local;"],
    "dead": ["{0} = dead();"],
}
BUGS = ["use-after-free", "double-free", "null-dereference", "leak", "use-after-return", "bad-free"]
HELPERS = """#include "twin.h"
struct box { int *first, *second; };
extern int *global, never_set;
extern void (*const releaser)(void *);
int yes(void), is_large(int), get(int *), *make(void), *same(int *);
void make_into(int **), release(void *);
"""
OTHER = """int *global, never_set;
void release(void *p) { free(p); }
void (*const releaser)(void *) = release;
int yes(void) { return 1; }
int is_large(int n) { return n >= 12; }
int get(int *p) { return *p; }
int *make(void) { int *p = NEW(int); if (!p) abort(); return p; }
void make_into(int **out) { *out = make(); }
int *same(int *p) { return p; }
"""
OPENING = """  n &= 15;
  int local = 0, *a = NULL, *b = NULL, *c = NULL, **indirect = &c, *array[3] = {0};
  struct box box = {0}, *heap = NEW(struct box);
  if (!heap) abort();
  global = NULL;"""


@dataclass(frozen=True)
class Statement:
    condition: str
    action: str
    form: str
    slot: str
    other: str = ""

    def __str__(self) -> str:
        return f"if ({self.condition}) {self.form.format(f'({self.slot})', f'({self.other})')}"


@dataclass
class Run:
    """A slot holds "null", "local", "dead" or the number of a block."""

    n: int
    slots: dict[str, int | str] = field(default_factory=lambda: dict.fromkeys(SLOTS, "null"))
    is_live: list[bool] = field(default_factory=list)

    def step(self, statement: Statement) -> str | None:
        """Returns the checker whose bug the statement is, if any."""
        if not CONDITIONS[statement.condition](self.n):
            return None
        old = self.slots[statement.slot]
        match statement.action, old:
            case "use", int(block):
                return None if self.is_live[block] else "use-after-free"
            case "use", str(kind):
                return {"null": "null-dereference", "dead": "use-after-return"}.get(kind)
            case "free", int(block):
                was_live, self.is_live[block] = self.is_live[block], False
                return None if was_live else "double-free"
            case "free", _:
                return None if old == "null" else "bad-free"
            case "allocate", _:
                self.slots[statement.slot] = len(self.is_live)
                self.is_live.append(True)
            case "copy", _:
                self.slots[statement.slot] = self.slots[statement.other]
            case _:
                self.slots[statement.slot] = statement.action
        return "leak" if isinstance(old, int) and self.is_live[old] and old not in self.slots.values() else None


def random_statement(rng: random.Random) -> Statement:
    (action,) = rng.choices(list(FORMS), weights=[6, 6, 8, 4, 1, 1, 1])
    return Statement(rng.choice(list(CONDITIONS)), action, rng.choice(FORMS[action]), *rng.sample(SLOTS, 2))


def bugs_of(statement: Statement, runs: list[Run]) -> set[str]:
    return {bug for run in deepcopy(runs) if (bug := run.step(statement))}


def mask_of(runs: list[Run]) -> str:
    """A condition that holds in just these runs."""
    return f"{sum(1 << run.n for run in runs)} >> n & 1"


def twin(rng: random.Random, name: str, checker: str) -> str | None:
    """The bug comes last and changes no run that it spares, so it causes no other. A leak is one more block."""
    runs = [Run(n) for n in INPUTS]
    lines: list[str] = []
    while len(lines) < 14:
        statement = random_statement(rng)
        if not bugs_of(statement, runs):
            lines.append(str(statement))
            for run in runs:
                run.step(statement)
    if checker == "leak":
        condition = rng.choice([it for it, holds in CONDITIONS.items() if any(map(holds, INPUTS))])
        lines.insert(rng.randrange(len(lines)), f"int *extra = NULL; if ({condition}) extra = make(); // leak")
        lines.append("FIXED(free(extra);)")
    else:
        tries = (random_statement(rng) for _ in range(60))
        bug = next((it for it in tries if bugs_of(it, runs) == {checker}), None)
        if bug is None:
            return None
        lines.append(f"BUGGY({bug}) // {checker}")
        if bug.action == "free":
            lines[-1] = f"BUGGY(if ({mask_of([run for run in runs if bugs_of(bug, [run])])}) {bug}) // {checker}"
    for slot in SLOTS:
        owners = [run for run in runs if isinstance(block := run.slots[slot], int) and run.is_live[block]]
        if owners:
            lines.append(f"if ({mask_of(owners)}) free({slot});")
        for run in owners:
            run.step(Statement("1", "free", "", slot))
    dead = "static int *dead(void) { int gone = 0; return same(&gone); }"
    text = "\n".join([dead, f"TWIN({name}) {{", OPENING, *(f"  {line}" for line in lines), "  free(heap);", "}"])
    return text.replace("dead(", f"dead_in_{name}(")


def main(folder: Path, seed: int, count: int) -> None:
    rng = random.Random(seed)
    twins: list[str] = []
    while len(twins) < count:
        if text := twin(rng, f"random_{len(twins)}", BUGS[len(twins) % len(BUGS)]):
            twins.append(text)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "random.c").write_text("\n".join([HELPERS, *twins, ""]))
    (folder / "other.c").write_text(HELPERS + OTHER)


main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
