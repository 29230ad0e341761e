"""Usage: twins.py run|find FOLDER SCRATCH [CHECKER...]

The folder's sources hold twins and correct programs, as twin.h describes. By default all checkers take part.

run    A sanitiser must stop each buggy twin, for the reason that its comment gives, and nothing else.
find   The checkers must warn at the marked lines of the buggy twins and nowhere else, before and after mem2reg.
"""

import os
import re
import subprocess
import sys
from collections.abc import Set
from dataclasses import dataclass
from pathlib import Path

INPUTS = Path(__file__).resolve().parent
CHECKERS = ["use-after-free", "double-free", "null-dereference", "leak", "use-after-return", "bad-free", "uninit"]
SANITIZER_WORDS = {
    "heap-use-after-free": "use-after-free",
    "attempting double-free": "double-free",
    "SEGV on unknown address": "null-dereference",
    "detected memory leaks": "leak",
    "stack-use-after-return": "use-after-return",
    "attempting free on address which was not malloc": "bad-free",
    "alloc-dealloc-mismatch": "bad-free",
}


@dataclass(frozen=True)
class Mark:
    file: str
    line: int
    checker: str
    twin: str


class Suite:
    def __init__(self, folder: str, scratch: str, *checkers: str) -> None:
        self.sources = sorted(Path(folder).glob("*.c*"))
        self.scratch = scratch
        self.checkers = list(checkers) or CHECKERS
        self.marks = [mark for source in self.sources for mark in marks_of(source)]
        self.versions = {"buggy": ["-DBUG"], "fixed": []} if self.marks else {"correct": []}

    def compile(self, version: str, *flags: str) -> list[str]:
        outputs = [f"{self.scratch}.{version}.{source.name}.o" for source in self.sources]
        for source, output in zip(self.sources, outputs, strict=True):
            standard = ["-std=c++17"] if source.suffix == ".cpp" else []
            output_of(
                "clang", "-w", "-c", f"-I{INPUTS}", *standard, *self.versions[version], *flags, source, "-o", output
            )
        return outputs

    def run(self) -> None:
        names = [name for it in self.sources for name in re.findall(r"(?m)^(?:TWIN|PROGRAM)\((\w+)\)", it.read_text())]
        for version in self.versions:
            program = f"{self.scratch}.{version}"
            objects = self.compile(version, "-fsanitize=address", "-DRUN")
            runner = ["-x", "c", str(INPUTS / "runner.c")]
            output_of("clang++", "-fsanitize=address", "-fuse-ld=lld", *objects, *runner, "-o", program)
            options = f"symbolize=0:print_legend=0:detect_leaks={int('leak' in self.checkers)}"
            outcomes = set()
            for report in re.split(r"(?m)^twin ", output_of(program, ASAN_OPTIONS=options))[1:]:
                reasons = [checker for words, checker in SANITIZER_WORDS.items() if f"Sanitizer: {words}" in report]
                outcomes.add((report.split()[0], reasons[0] if reasons else report.split()[-1]))
            bugs = {mark.twin: mark.checker for mark in self.marks if version == "buggy"}
            compare(version, outcomes, {(name, bugs.get(name, "finished")) for name in names})

    def find(self) -> None:
        for version in self.versions:
            module = f"{self.scratch}.{version}.bc"
            modules = self.compile(version, "-g", "-Xclang", "-disable-O0-optnone", "-emit-llvm")
            output_of("llvm-link", *modules, "-o", module)
            for prepare in ("verify", "function(mem2reg)"):
                # mem2reg deletes the read of an unset local.
                checkers = [it for it in self.checkers if it != "uninit" or prepare == "verify"]
                marks = [mark for mark in self.marks if version == "buggy" and mark.checker in checkers]
                expected = {(mark.file, mark.line, mark.checker) for mark in marks}
                passes = ",".join([prepare, "require<falcon>", *(f"pta-{checker}" for checker in checkers)])
                opt = ["opt", "-load-pass-plugin", os.environ["PTA_TEST_PLUGIN"], "-pta-whole-program"]
                text = output_of(*opt, f"-passes={passes}", "-disable-output", module)
                undecided = sum(map(int, re.findall(r"(\d+) undecided", text)))
                compare(f"{version}, {prepare}", places_in(text), expected, f", {undecided} undecided")


def output_of(*command: str | Path, **variables: str) -> str:
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=os.environ | variables
    )
    if done.returncode != 0:
        sys.exit(f"{command} failed:\n{done.stdout}")
    return done.stdout


def marks_of(source: Path) -> list[Mark]:
    """A helper stands before the twin that it belongs to."""
    marks = []
    text = source.read_text()
    start = 0
    for twin in re.finditer(r"(?ms)^TWIN\((\w+)\) \{(?:[^\n]*\}|.*?^\})$", text):
        (mark,) = re.compile(rf"(?m)// ({'|'.join(CHECKERS)})$").finditer(text, start, twin.end())
        marks.append(Mark(source.name, text.count("\n", 0, mark.start()) + 1, mark[1], twin[1]))
        start = twin.end()
    return marks


def places_in(text: str) -> set[tuple[str, int, str]]:
    """Many twins share the functions of other.c, so a warning there counts for the last note in another file."""
    places = set()
    for warning in re.finditer(r"(?m)^.*: warning: .* \[pta-(.*)\]\n(?:(?:.*: note: .*| .*)\n)*", text):
        head, *notes = re.findall(r"(?m)^\S*?([^/:\s]+):(\d+):", warning[0])
        file, line = next((place for place in [head, *reversed(notes)] if place[0] != "other.c"), head)
        places.add((file, int(line), warning[1]))
    return places


def compare(title: str, found: Set[object], expected: Set[object], more: str = "") -> None:
    missing, surplus = (sorted(it, key=str) or "none" for it in (expected - found, found - expected))
    print(f"{title}: {len(found & expected)} as expected, missing {missing}, surplus {surplus}{more}")


if __name__ == "__main__":
    {"run": Suite.run, "find": Suite.find}[sys.argv[1]](Suite(*sys.argv[2:]))
