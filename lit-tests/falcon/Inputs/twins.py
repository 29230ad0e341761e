"""Usage: twins.py run|find SCRATCH

run    AddressSanitizer must stop each buggy twin, for the reason that its comment gives, and no fixed one.
find   The checkers must warn at the marked lines of the buggy twins and nowhere else, before and after mem2reg.
"""

import os
import re
import subprocess
import sys
from collections.abc import Set
from pathlib import Path

INPUTS = Path(__file__).resolve().parent
SOURCES = sorted(INPUTS.glob("twins/*.c*"))
VERSIONS = {"buggy": ["-DBUG"], "fixed": []}
SANITIZER_NAMES = {"heap-use-after-free": "use-after-free", "attempting double-free": "double-free"}


def output_of(*command: str | Path) -> str:
    environment = {**os.environ, "ASAN_OPTIONS": "symbolize=0:detect_leaks=0:print_legend=0"}
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment)
    if done.returncode != 0:
        sys.exit(f"{command} failed:\n{done.stdout}")
    return done.stdout


def marks() -> list[tuple[str, int, str, str]]:
    """The file, line, checker and twin of each mark. A helper stands before the twin that it belongs to."""
    found = []
    for source in SOURCES:
        text = source.read_text()
        for twin in re.finditer(r"(?s).*?^TWIN\((\w+)\) \{(?:[^\n]*\}|.*?^\})$", text, re.MULTILINE):
            (mark,) = re.finditer(r"// (use-after-free|double-free)$", twin[0], re.MULTILINE)
            found.append((source.name, text.count("\n", 0, twin.start() + mark.start()) + 1, mark[1], twin[1]))
    return found


def run(scratch: str) -> None:
    for version, flags in VERSIONS.items():
        program, libraries = f"{scratch}.{version}", ["-lstdc++", "-fuse-ld=lld"]
        output_of(
            "clang",
            "-w",
            "-fsanitize=address",
            "-DRUN",
            *flags,
            *SOURCES,
            INPUTS / "runner.c",
            *libraries,
            "-o",
            program,
        )
        outcomes = {}
        for report in re.split(r"(?m)^twin ", output_of(program))[1:]:
            reasons = [checker for words, checker in SANITIZER_NAMES.items() if f"AddressSanitizer: {words}" in report]
            outcomes[report.split()[0]] = reasons[0] if reasons else report.split()[1]
        expected = {twin: checker if flags else "finished" for _, _, checker, twin in marks()}
        compare(version, set(outcomes.items()), set(expected.items()))


def find(scratch: str) -> None:
    for version, flags in VERSIONS.items():
        modules = [f"{scratch}.{version}.{source.name}.bc" for source in SOURCES]
        for source, module in zip(SOURCES, modules, strict=True):
            output_of(
                "clang", "-w", "-g", "-Xclang", "-disable-O0-optnone", "-c", "-emit-llvm", *flags, source, "-o", module
            )
        output_of("llvm-link", *modules, "-o", f"{scratch}.{version}.bc")
        for prepare in ("verify", "function(mem2reg)"):
            passes = f"-passes={prepare},require<falcon>,pta-use-after-free,pta-double-free"
            plugin = os.environ["PTA_TEST_PLUGIN"]
            text = output_of("opt", "-load-pass-plugin", plugin, passes, "-disable-output", f"{scratch}.{version}.bc")
            warnings = re.findall(r"(?m)^\S*/(\S+):(\d+):\d+: warning: .* \[pta-(.*)\]$", text)
            found = {(file, int(line), checker) for file, line, checker in warnings}
            compare(f"{version}, {prepare}", found, {mark[:3] for mark in marks() if flags})
            if text.count(" 0 undecided") != 2:
                sys.exit(f"some candidates are undecided:\n{text}")


def compare(title: str, found: Set[object], expected: Set[object]) -> None:
    missing, surplus = expected - found or "none", found - expected or "none"
    print(f"{title}: {len(found & expected)} as expected, missing {missing}, surplus {surplus}")


{"run": run, "find": find}[sys.argv[1]](sys.argv[2])
