"""The work folder, whose parts are built when first needed.

corpus/NAME.bc   whole-program bitcode
src/             the programs' sources and build logs
svf/             SVF
results.json     the latest measurement of each tool on each program
"""

import hashlib
import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LLVM = "22"
WHOLE_PROGRAM = "-pta-whole-program"

# In order of size.
PROGRAMS = ("bzip2", "less", "grep", "make", "lua", "ninja", "tar", "bison", "tmux", "sqlite", "bash", "vim")
# C, C++ and Rust, beyond what SVF can finish. They are measured only when they are named.
LARGE_PROGRAMS = ("python", "postgres", "cmake", "ripgrep")


class SetupError(Exception):
    """Something that a measurement needs is missing and could not be built."""


class Workspace:
    def __init__(self, folder: Path, plugin: Path | None = None) -> None:
        self.folder = folder.resolve()
        self.results = self.folder / "results.json"
        self._plugin = plugin

    def bitcode(self, program: str) -> Path:
        return self.folder / "corpus" / f"{program}.bc"

    def build_corpus(self, programs: Sequence[str]) -> None:
        if missing := [program for program in programs if not self.bitcode(program).exists()]:
            _script("bench/build-corpus", str(self.folder), *missing)

    def tagged_bitcode(self, program: str) -> Path:
        """The program with type tags, whose configured sources are in src-tbaa."""
        path = self.folder / "corpus-tbaa" / f"{program}.bc"
        if not path.exists():
            _script("bench/build-corpus", "--tbaa", str(self.folder), program)
        return path

    def svf(self, tool: str) -> Path:
        path = self.folder / "svf" / "bin" / tool
        if not path.exists():
            _script("bench/install-svf", str(self.folder / "svf"))
        return path

    def plugin(self) -> Path:
        if self._plugin is None:
            self._plugin = Path(_script("scripts/build", LLVM).splitlines()[-1])
        if not self._plugin.is_file():
            raise SetupError(f"no plugin at {self._plugin}")
        return self._plugin.resolve()

    def opt(self, *arguments: str | Path) -> list[str]:
        """The command line of opt with the plugin. It writes no module."""
        load = f"-load-pass-plugin={self.plugin()}"
        return [llvm_tool("opt"), load, "-disable-output", *map(str, arguments)]


def digest(*files: Path) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]


def llvm_tool(name: str) -> str:
    """The path of one of LLVM's programs, from LLVM_CONFIG's installation if that is set."""
    config = os.environ.get("LLVM_CONFIG", f"llvm-config-{LLVM}")
    if shutil.which(config) is None:
        raise SetupError(f"{config} is missing: run scripts/build {LLVM}, or set LLVM_CONFIG")
    return str(Path(subprocess.check_output([config, "--bindir"], text=True).strip()) / name)


def _script(name: str, *arguments: str) -> str:
    done = subprocess.run([ROOT / name, *arguments], stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        raise SetupError(f"{name} failed")
    return done.stdout
