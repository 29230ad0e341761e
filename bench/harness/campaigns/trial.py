"""One Csmith program: how its seed has it built, and whether the plugin changes its checksum."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from harness.campaigns.channels import HEADERS
from harness.campaigns.flags import ONLY_PLUGIN_WARNINGS, Provider, fault_in
from harness.campaigns.process import Finished, run

# A prime number of them, so that seeds dealt out in turn give every provider every mode.
MODES = ("O2", "O3", "O2-whole-program", "lto", "lto-whole-program", "thin", "thin-distributed")

SOURCE = "program.c"
CSMITH_HEADERS = "/usr/include/csmith"
DIRECT_WAYS = "-DDIRECT_WAYS"
# It starts in half the time that clang and lld take.
PLAIN_LINKER = ("cc",)

# CPU seconds. A program that ends at all ends within a millisecond or so.
TO_RUN_REFERENCE, TO_RUN, TO_COMPILE = 0.03, 1, 120

Verdict = Literal["same", "miscompiled", "fault", "unusable"]


def mode_of(seed: int) -> str:
    return MODES[seed % len(MODES)]


@dataclass(frozen=True)
class Recipe:
    """The commands that build `source` into the program `stem`. Other files' names start with `stem` too."""

    seed: int
    provider: Provider | None
    source: str = SOURCE
    stem: str = "./program"
    headers: str = str(HEADERS)

    def commands(self) -> list[list[str]]:
        mode, stem = mode_of(self.seed), self.stem
        level = f"-{mode[:2]}" if mode.startswith("O") else ("-O2", "-O3")[self.seed // len(MODES) % 2]
        is_whole = mode.endswith("whole-program")
        compiler = ["clang", level, *(self.provider.compile_flags() if self.provider else [])]
        linker = ["clang", level, "-fuse-ld=lld", "-Wl,--threads=1"]
        if mode.startswith("O"):
            promise = ["-mllvm", "-pta-whole-program"] if is_whole and self.provider else []
            return [
                [*compiler, *promise, *self.front_end(), "-c", "-o", f"{stem}.o"],
                [*PLAIN_LINKER, f"{stem}.o", "-o", stem],
            ]

        # Two modules, whose static variables and functions have become hidden ones.
        parts = [f"{stem}.part{index}" for index in range(2)]
        objects = [f"{part}.o" for part in parts]
        kind = "-flto" if mode.startswith("lto") else "-flto=thin"
        commands = [
            [
                "clang",
                level,
                "-Xclang",
                "-disable-llvm-passes",
                *self.front_end(),
                "-emit-llvm",
                "-c",
                "-o",
                f"{stem}.bc",
            ],
            ["llvm-split", "-j2", f"{stem}.bc", "-o", f"{stem}.part"],
            *([*compiler, kind, "-c", "-xir", part, "-o", f"{part}.o"] for part in parts),
        ]
        if mode == "thin-distributed":
            commands.append([*linker, kind, "-Wl,--thinlto-index-only", *objects, "-o", stem])
            for it in objects:
                # Given -fthinlto-index, clang 22 runs no pass plugin.
                back_end = [f"-fthinlto-index={it}.thinlto.bc", "-emit-llvm", "-c", "-xir", it, "-o", f"{it}.bc"]
                commands += [["clang", level, *back_end], [*compiler, "-c", f"{it}.bc", "-o", f"{it}.o"]]
            return [*commands, [*PLAIN_LINKER, *(f"{it}.o" for it in objects), "-o", stem]]
        plugin = self.provider.link_flags(whole_program=is_whole) if self.provider else []
        return [*commands, [*linker, kind, "-Wl,--thinlto-jobs=2", *plugin, *objects, "-o", stem]]

    def front_end(self) -> list[str]:
        return [*ONLY_PLUGIN_WARNINGS, f"-I{self.headers}", f"-I{CSMITH_HEADERS}", self.source]


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    detail: str = ""
    # What the program should print.
    expected: str = ""


def judge(seed: int, provider: Provider, folder: Path) -> Outcome:
    """Builds and runs SOURCE in `folder`.

    The reference is tcc's build, which costs a twentieth of clang's. Only when the plugin's build disagrees is the
    same one made without it: should that disagree too, the fault is tcc's, LLVM's or Csmith's.
    """
    built = run(["tcc", "-w", DIRECT_WAYS, f"-I{HEADERS}", f"-I{CSMITH_HEADERS}", SOURCE, "-o", "reference"], folder)
    plain = built if built.status != 0 else run(["./reference"], folder, cpu_seconds=TO_RUN_REFERENCE)
    if plain.status != 0:
        return Outcome("unusable", plain.complaint())
    expected = _printed(plain)
    outcome = _compare(Recipe(seed, provider), folder, expected)
    if outcome.verdict != "same" and _compare(Recipe(seed, None), folder, expected).verdict != "same":
        return Outcome("unusable", "it fails without the plugin too")
    return outcome


def unoptimised(folder: Path, flags: Sequence[str]) -> Finished:
    """The run of the unoptimised program, or of the compiler if that fails."""
    command = ["clang", *Recipe(0, None).front_end(), *flags, "-fuse-ld=lld", "-Wl,--threads=1", "-o", "reference"]
    built = run(command, folder)
    return built if built.status != 0 else run(["./reference"], folder, cpu_seconds=TO_RUN)


def _printed(done: Finished) -> str:
    return done.stdout.decode(errors="replace").strip()


def _compare(recipe: Recipe, folder: Path, expected: str) -> Outcome:
    for command in recipe.commands():
        if fault := fault_in(run(command, folder, cpu_seconds=TO_COMPILE)):
            return Outcome("fault", fault, expected)
    done = run([recipe.stem], folder, cpu_seconds=TO_RUN)
    printed = _printed(done)
    if done.status == 0 and printed == expected:
        return Outcome("same", "", expected)
    return Outcome("miscompiled", f"status {done.status} and '{printed}', not '{expected}'", expected)
