"""Plants the bugs of bugs.py: compiles changed copies of their files, and links those over the program."""

import re
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path

from harness.bugs import Bug
from harness.workspace import SetupError, Workspace, llvm_tool

# As bench/build-corpus compiles.
COMPILER = ["clang-19", "-O0", "-Xclang", "-disable-O0-optnone", "-gline-tables-only", "-w", "-c", "-emit-llvm"]
FLAGS = ["-DHAVE_CONFIG_H", "-DNDEBUG", "-I.", "-Isrc", "-Ilib", "-Ignu", "-Wno-error=implicit-function-declaration"]


def plant(
    workspace: Workspace, program: str, bugs: Sequence[Bug], out: Path
) -> tuple[Path, list[set[tuple[str, int]]]]:
    """The changed program, and the lines that each bug changed. No bug moves a line of another."""
    folder = next((it for it in sorted(workspace.folder.glob(f"src/{program}*")) if it.is_dir()), None)
    if folder is None:
        raise SetupError(f"the sources of {program} are missing: remove {workspace.bitcode(program)} to fetch them")
    texts = {bug.file: (folder / bug.file).read_text(encoding="latin-1") for bug in bugs}
    places = []
    for bug in bugs:
        before, old, after = texts[bug.file].partition(bug.old)
        if not old:
            raise SetupError(f"{folder / bug.file} has no {bug.old!r}")
        texts[bug.file] = before + bug.new + after
        pairs = enumerate(zip(old.split("\n"), bug.new.split("\n"), strict=True), before.count("\n") + 1)
        places.append({(Path(bug.file).name, line) for line, (was, now) in pairs if was != now})

    overrides = []
    for file, text in texts.items():
        copy = out.resolve() / program / Path(file).name
        copy.parent.mkdir(exist_ok=True)
        copy.write_text(text, encoding="latin-1")
        subprocess.run([*COMPILER, *FLAGS, *_definitions(folder), copy, "-o", f"{copy}.bc"], cwd=folder, check=True)
        overrides.append(f"--override={copy}.bc")
    linked, module = out / program / "linked.bc", out / f"{program}.planted.bc"
    subprocess.run([llvm_tool("llvm-link"), workspace.bitcode(program), *overrides, "-o", linked], check=True)
    subprocess.run([llvm_tool("opt"), "-passes=globaldce,function(mem2reg)", linked, "-o", module], check=True)
    return module, places


def _definitions(folder: Path) -> list[str]:
    """What configure found, for a program that has no config.h."""
    makefile = folder / "Makefile"
    found = re.search(r"(?m)^DEFS = (.*)$", makefile.read_text(encoding="latin-1")) if makefile.exists() else None
    return shlex.split(found[1]) if found else []
