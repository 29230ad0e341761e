"""Builds a real program at -O2, from the sources and compile commands that `build-corpus --tbaa` leaves.

So a program is configured once, only the files that it links are compiled, and no time goes to make. For LTO the files
are compiled once, without the plugin, and each provider only links them.

builds/PROGRAM/bitcode/         the objects for LTO
builds/PROGRAM/PROVIDER-MODE/   one build
"""

import json
import re
import shutil
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from harness.campaigns.common import PLAIN, Campaign, Journal, say
from harness.campaigns.flags import ONLY_PLUGIN_WARNINGS, Provider, fault_in
from harness.campaigns.process import run
from harness.workspace import SetupError, digest

PER_FILE, LTO, WHOLE_PROGRAM = MODES = ("per-file", "lto", "whole-program")

LIBRARIES = {"bash": ["-ltinfo"]}
# Lua seeds its hashes and its sort from the clock, so no two runs would execute the same instructions.
DEFINES = {"lua": ["-Dluai_makeseed(L)=0", "-Dl_randomizePivot()=0"]}


@dataclass(frozen=True)
class Unit:
    """One file, with the flags that its package compiles it with."""

    folder: Path
    source: str
    flags: Sequence[str]


@dataclass(frozen=True)
class Built:
    # Of compiling and linking for PER_FILE, and of linking alone otherwise.
    cpu_seconds: float = 0
    digest: str = ""
    failure: str | None = None
    # The same for builds that ran together, whose times compare.
    batch: str | None = None


class BuildError(Exception):
    """The compiler or the linker failed, or the plugin warned."""


def baseline(mode: str) -> str:
    """The mode of the plain build that `mode` is compared with."""
    return LTO if mode == WHOLE_PROGRAM else mode


class Program:
    def __init__(self, campaign: Campaign, journal: Journal[Built], name: str) -> None:
        self.name = name
        self.folder = campaign.workspace.folder / "builds" / name
        self._campaign = campaign
        self._journal = journal
        self._sources = campaign.workspace.folder / "src-tbaa"
        self._compiler = "clang++" if name == "ninja" else "clang"
        self._compiling_bitcode = threading.Lock()

    def configure(self) -> None:
        self._campaign.workspace.tagged_bitcode(self.name)

    @cached_property
    def tree(self) -> Path:
        """The configured source package."""
        return self._sources / self._link_record.relative_to(self._sources).parts[0]

    @cached_property
    def units(self) -> list[Unit]:
        """The files that the linker took, in its order."""
        by_object = {}
        records = (self._sources / "commands" / self.name).glob("*.json")
        for line in (line for path in records for line in path.read_text().splitlines()):
            entry = json.loads(line.rstrip(","))
            folder = Path(entry["directory"])
            flags = [*_package_flags(entry["arguments"]), *DEFINES.get(self.name, [])]
            by_object[(folder / entry["output"]).resolve()] = Unit(folder, entry["file"], flags)
        inputs = [line for line in self._link_record.read_text().splitlines() if not line.startswith("-r=")]
        return [by_object[_find_object(line, self._link_record.parent, list(by_object))] for line in inputs]

    def binary(self, provider: str, mode: str) -> Path:
        return self.folder / f"{provider}-{mode}" / self.name

    def build(self, provider: str, mode: str, *, batch: str | None = None) -> Built:
        """Builds the binary, unless there is a saved one. An LTO link leaves its optimised module beside it."""
        binary = self.binary(provider, mode)
        saved = self._journal.get(provider, self.name, mode)
        if saved and binary.exists() and digest(binary) == saved.digest:
            return saved
        shutil.rmtree(binary.parent, ignore_errors=True)
        binary.parent.mkdir(parents=True)
        try:
            objects, seconds = self.objects(provider, mode), 0.0
            if mode == PER_FILE:
                flags = ["-O2", *([] if provider == PLAIN else self._provider(provider).compile_flags())]
                seconds = sum(self._compile(unit, flags, path) for unit, path in zip(self.units, objects, strict=True))
            else:
                self.compile_bitcode(self.units, "-O2", objects)
            seconds += self.link(provider, mode, objects, binary)
            built = Built(seconds, digest(binary), batch=batch)
        except BuildError as error:
            if provider == PLAIN:
                raise SetupError(str(error)) from None
            built = Built(failure=str(error))
        say(f"{self.name} {provider} {mode}: {built.failure or f'built in {built.cpu_seconds:.1f} s'}")
        return self._journal.add((provider, self.name, mode), built)

    def objects(self, provider: str, mode: str) -> list[Path]:
        """One for each unit."""
        folder = self.binary(provider, mode).parent if mode == PER_FILE else self.folder / "bitcode"
        return [folder / f"{index}-{Path(unit.source).stem}.o" for index, unit in enumerate(self.units)]

    def compile_bitcode(self, units: Sequence[Unit], level: str, objects: Sequence[Path]) -> None:
        """Compiles those that are missing. clang writes an object whole or not at all."""
        with self._compiling_bitcode:
            for unit, path in zip(units, objects, strict=True):
                if not path.exists():
                    path.parent.mkdir(parents=True, exist_ok=True)
                    self._compile(unit, [level, "-flto"], path)

    def link(self, provider: str, mode: str, objects: Sequence[Path], output: Path) -> float:
        flags = ["-O2", "-fuse-ld=lld", "-Wl,--threads=1"]
        if mode != PER_FILE:
            flags += ["-flto", "-Wl,--save-temps=precodegen"]
            if provider != PLAIN:
                flags += self._provider(provider).link_flags(whole_program=mode == WHOLE_PROGRAM)
        return self._run([*flags, *objects, "-lm", *LIBRARIES.get(self.name, []), "-o", output], output.parent)

    @cached_property
    def _link_record(self) -> Path:
        found = next(self._sources.rglob(f"{self.name}.resolution.txt"), None)
        if found is None:
            raise SetupError(f"{self._sources} holds no build of {self.name}; run bench/build-corpus --tbaa")
        return found

    def _provider(self, name: str) -> Provider:
        return Provider(str(self._campaign.workspace.plugin()), name)

    def _compile(self, unit: Unit, flags: Sequence[str], output: Path) -> float:
        return self._run([*flags, *unit.flags, *ONLY_PLUGIN_WARNINGS, "-c", unit.source, "-o", output], unit.folder)

    def _run(self, arguments: Sequence[str | Path], folder: Path) -> float:
        done = run([self._compiler, *arguments], folder)
        if fault := fault_in(done):
            raise BuildError(fault)
        return done.cpu_seconds


def configured_programs(campaign: Campaign, journal: Journal[Built], names: Sequence[str]) -> list[Program]:
    programs = [Program(campaign, journal, name) for name in dict.fromkeys(names)]
    for program in programs:
        program.configure()
    return programs


def _package_flags(arguments: Sequence[str]) -> list[str]:
    """Those of a recorded command that say what the source means, without the corpus's own."""
    kept = []
    words = iter(arguments)
    for word in words:
        if word in ("-D", "-U", "-I", "-include", "-isystem"):
            kept += [word, next(words)]
        elif re.match(r"-([DUI]|std=|pthread|f(?!lto|use-ld|debug-))", word):
            kept.append(word)
    return kept


def _find_object(line: str, folder: Path, objects: Sequence[Path]) -> Path:
    """`line` names a file, or a member as `ARCHIVE(NAME at OFFSET)`, which was compiled below the archive's folder."""
    if member := re.fullmatch(r"(.*)\((.*) at \d+\)", line):
        below = (folder / member[1]).resolve().parent
        found = [path for path in objects if path.name == member[2] and path.is_relative_to(below)]
    else:
        wanted = (folder / line).resolve()
        found = [path for path in objects if path == wanted]
    if len(found) != 1:
        raise SetupError(f"{len(found)} recorded commands build {line} in {folder}")
    return found[0]
