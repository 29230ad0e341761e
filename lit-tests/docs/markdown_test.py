"""A lit format in which each Markdown page of the project is a test. The words after a fence's language mark a block:

test       Its commands are run. All those of a page run in one `bash -e -o pipefail`, in order.
file=NAME  It is written to that file.
output     Its lines are in what the last `test` block printed, in order. `...` stands for any text.

A page runs in a scratch folder with links to the checkout's top level, and a home folder of its own. $PTA is the
plugin. Pages are written for LLVM 22: `-22` at the end of a word becomes the version under test.
A block that a reader need not see goes in an HTML comment.
"""

import os
import re
import shlex
import shutil
import subprocess
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import lit.Test

_FENCE = re.compile(r"^( *)```(\w*)([^\n`]*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
_NOT_LINKED = {".git", "build", "target"}
_DOCUMENTED_LLVM = re.compile(r"(?<=[a-z+]-)22\b")


@dataclass
class Block:
    line: int
    mark: str
    text: str


def marked_blocks(page: Path, major: str) -> list[Block]:
    text = _DOCUMENTED_LLVM.sub(major, page.read_text())
    fences = (fence for fence in _FENCE.finditer(text) if fence[3].strip())
    return [Block(text.count("\n", 0, it.start()) + 1, it[3].strip(), textwrap.dedent(it[4])) for it in fences]


def script_of(blocks: list[Block], logs: Path) -> str:
    """What a `test` block prints goes to a log that is named for its line."""
    lines = []
    for block in blocks:
        if block.mark == "test":
            lines.append(f"exec >{shlex.quote(str(logs / str(block.line)))} 2>&1\n{block.text}")
        elif block.mark.startswith("file="):
            name = shlex.quote(block.mark.removeprefix("file="))
            lines.append(f'mkdir -p "$(dirname {name})"\nprintf %s {shlex.quote(block.text)} >{name}')
        elif block.mark != "output":
            raise ValueError(f"{block.line}: unknown mark '{block.mark}'; choose from test, file=NAME, output")
    return "\n".join(lines)


def missing_line(expected: str, printed: str) -> str | None:
    remaining = iter(printed.splitlines())
    for line in expected.splitlines():
        pattern = re.compile(".*".join(map(re.escape, line.strip().split("..."))))
        if line.strip() not in ("", "...") and not any(pattern.fullmatch(it.strip()) for it in remaining):
            return line
    return None


def first_fault(blocks: list[Block], logs: Path, status: int) -> str | None:
    ran = [block for block in blocks if (logs / str(block.line)).exists()]
    printed = ""
    for block in blocks:
        if block in ran:
            printed = (logs / str(block.line)).read_text(errors="replace")
            if status != 0 and block is ran[-1]:
                return f"{block.line}: status {status} from\n{block.text}which printed\n{printed}"
        elif block.mark == "test":
            return f"{block.line}: the shell ended before this block"
        elif block.mark == "output" and (line := missing_line(block.text, printed)):
            return f"{block.line}: the line\n{line}\nis not in\n{printed}"
    return f"1: status {status}" if status else None


@dataclass
class MarkdownTest:
    root: Path
    llvm_bin: Path
    major: str

    def getTestsInDirectory(self, suite: Any, path: tuple[str, ...], _lit: Any, config: Any) -> Iterator[Any]:
        for page in self._pages():
            if marked_blocks(page, self.major):
                yield lit.Test.Test(suite, (*path, page.name), config)

    def execute(self, test: Any, _lit: Any) -> Any:
        page = next(page for page in self._pages() if page.name == test.path_in_suite[-1])
        scratch = Path(test.getExecPath())
        shutil.rmtree(scratch, ignore_errors=True)
        work, home, logs, programs = folders = [scratch / name for name in ("pta", "home", "logs", "bin")]
        for folder in folders:
            folder.mkdir(parents=True)
        for entry in self.root.iterdir():
            if entry.name not in _NOT_LINKED:
                (work / entry.name).symlink_to(entry)
        # Not every installation of LLVM has names with its version.
        for program in self.llvm_bin.iterdir():
            if not shutil.which(f"{program.name}-{self.major}"):
                (programs / f"{program.name}-{self.major}").symlink_to(program)

        blocks = marked_blocks(page, self.major)
        (scratch / "script").write_text(script_of(blocks, logs))
        environment = dict(test.config.environment, HOME=str(home))
        environment["PATH"] += f"{os.pathsep}{programs}"
        command = ["bash", "-e", "-o", "pipefail", str(scratch / "script")]
        status = subprocess.run(command, cwd=work, env=environment, stdin=subprocess.DEVNULL, check=False).returncode
        fault = first_fault(blocks, logs, status)
        return lit.Test.Result(lit.Test.FAIL, f"{page}:{fault}") if fault else lit.Test.Result(lit.Test.PASS)

    def _pages(self) -> list[Path]:
        return sorted([*self.root.glob("*.md"), *self.root.glob("docs/*.md")])
