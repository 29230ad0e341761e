"""Shrinks a Csmith program that fails with the plugin, and writes it as a lit test.

Csmith puts each statement and each brace on a line of its own, so whole statements are removed and blocks unwrapped.
Invariant: the program fails in the same way, builds and runs well without the plugin, and passes the sanitizers.
Without the last, a reduction soon finds an uninitialised read or a dangling pointer instead of the fault.
"""

import dataclasses
import re
import shlex
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from harness.campaigns.channels import HEADERS
from harness.campaigns.common import say
from harness.campaigns.flags import Provider
from harness.campaigns.process import run
from harness.campaigns.trial import DIRECT_WAYS, SOURCE, Outcome, Recipe, judge, mode_of, unoptimised
from harness.workspace import ROOT, SetupError

# Some channels need glibc's allocator or a fixed address. They are not what is cut, so these builds do without them.
SANITIZERS = (
    (
        DIRECT_WAYS,
        "-fsanitize=address,undefined",
        "-fno-sanitize-recover=all",
        "-Werror=return-type",
        "-Werror=implicit",
    ),
    (DIRECT_WAYS, "-fsanitize=memory"),
)

NAME = r"\b(?:[gl]|func|channel|probe)_\d+"

Lines = list[str]


def reduce_to_test(seed: int, provider: Provider, kept: Path) -> str:
    with tempfile.TemporaryDirectory(prefix="pta-reduce-") as scratch:
        folder = Path(scratch)

        def outcome_of(lines: Lines) -> Outcome:
            (folder / SOURCE).write_text("\n".join(lines) + "\n")
            return judge(seed, provider, folder)

        def is_defined(outcome: Outcome) -> bool:
            return outcome.verdict == "fault" or all(unoptimised(folder, it).status == 0 for it in SANITIZERS)

        def still_fails(lines: Lines) -> bool:
            outcome = outcome_of(lines)
            return outcome.verdict == first.verdict and is_defined(outcome)

        lines = [
            line.rstrip() for line in (kept / SOURCE).read_text().splitlines() if line.strip() and line[:2] != "//"
        ]
        first = outcome_of(lines)
        if first.verdict in ("same", "unusable"):
            raise SetupError(f"seed {seed} does not fail with this plugin")
        if not is_defined(first):
            raise SetupError(f"the sanitizers reject seed {seed}'s program, so its checksum may rightly vary")
        lines = shrink(lines, still_fails)
        (folder / "test.c").write_text(_lit_test(seed, provider, lines, outcome_of(lines).expected))
        style = f"--style=file:{ROOT / 'lit-tests' / '.clang-format'}"
        return run(["clang-format", style, "test.c"], folder).checked().stdout.decode()


def shrink(lines: Lines, still_fails: Callable[[Lines], bool]) -> Lines:
    """Goes through the text from the top, trying larger cuts first, until a whole round removes nothing."""
    while True:
        before, start = len(lines), 0
        while start < len(lines):
            smaller = next(filter(still_fails, map(_without_unused, _cuts(lines, start))), None)
            if smaller is None:
                start += 1
            else:
                # Unused declarations above `start` may have gone too.
                start, lines = _last_kept(lines[:start], smaller), smaller
        say(f"{len(lines)} lines")
        if len(lines) == before:
            return lines


def _cuts(lines: Lines, start: int) -> Iterator[Lines]:
    """The text without statements from `start` on: the rest of their block, half as many, and so on."""
    if _declared(lines[start]) or not lines[start].startswith(" "):
        return
    ends = [start]
    # A function's last `return` stays.
    while (end := _statement_end(lines, ends[-1])) and not (lines[end] == "}" and "return" in lines[ends[-1]]):
        ends.append(end)
    count = len(ends) - 1
    while count:
        yield lines[:start] + lines[ends[count] :]
        count //= 2
    # A block's statements stay, without its braces and the `for`, `if` or `else` around them.
    end = _statement_end(lines, start) or start
    opening, closing = (f"{_indent(lines[start])}{brace}" for brace in "{}")
    for at in range(start, end):
        if lines[at] == opening:
            yield lines[:start] + lines[at + 1 : lines.index(closing, at)] + lines[end:]


def _statement_end(lines: Lines, start: int) -> int | None:
    """The line after the statement that starts at `start`, if one does."""
    if lines[start].strip() in ("}", "else"):
        return None
    depth = 0
    for at in range(start, len(lines)):
        line = lines[at].strip()
        depth += line.count("{") - line.count("}")
        if depth == 0 and line.endswith((";", "}", ":")) and lines[at + 1 : at + 2] != [f"{_indent(lines[start])}else"]:
            return at + 1
    return None


def _indent(line: str) -> str:
    return line[: len(line) - len(line.lstrip())]


def _declared(line: str) -> str | None:
    """The variable, function, channel or probe that the line declares. Each has a name of its own."""
    found = re.match(rf"(?:(?:BY|OF)_\w+\(|\s*(?!return|goto)\w[\w *]*[ *])({NAME})\b", line)
    return found[1] if found else None


def _without_unused(lines: Lines) -> Lines:
    """Declarations are dropped once nothing names them, which takes no build to find out."""
    while True:
        used = {name for line in lines for name in re.findall(NAME, line) if name != _declared(line)}
        kept, at = [], 0
        while at < len(lines):
            if (name := _declared(lines[at])) and name not in used:
                at = _statement_end(lines, at) or at + 1
            else:
                kept.append(lines[at])
                at += 1
        if len(kept) == len(lines):
            return kept
        lines = kept


def _last_kept(above: Lines, smaller: Lines) -> int:
    """How many lines at the top of `smaller` are from `above`."""
    count = 0
    for line in above:
        count += smaller[count : count + 1] == [line]
    return count


def _lit_test(seed: int, provider: Provider, lines: Lines, expected: str) -> str:
    headers = f"%root/{HEADERS.relative_to(ROOT)}"
    recipe = Recipe(seed, dataclasses.replace(provider, library="%plugin"), "%s", "%t", headers)
    head = [
        f"Reduced from seed {seed} of bench/csmith, built as {mode_of(seed)}.",
        *(f"RUN: {shlex.join(command)} 2>&1 | count 0" for command in recipe.commands()),
        "RUN: %t | FileCheck %s",
        f"CHECK: {expected}{{{{$}}}}",
    ]
    return "".join(f"// {line}\n" for line in head) + "\n" + "\n".join(lines) + "\n"
