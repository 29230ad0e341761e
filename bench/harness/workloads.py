"""Deterministic workloads that exercise much of a program. Two correct builds give the same output.

The scripts are in bench/workloads. Other inputs are generated from a fixed seed.
"""

import hashlib
import os
import random
import shutil
import signal
import subprocess
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from harness.workspace import ROOT, SetupError

SCRIPTS = ROOT / "bench" / "workloads"
# Longer output is recorded as its digest.
MOST_QUOTED = 1 << 16


class WorkloadError(SetupError):
    """The program ran out of time, or ended with another status than a correct build does."""


@dataclass
class _Session:
    program: str
    folder: Path
    prefix: Sequence[str]
    environment: Mapping[str, str]
    timeout: float
    transcript: list[str] = field(default_factory=list)

    def copy(self, script: str, name: str | None = None) -> None:
        shutil.copyfile(SCRIPTS / script, self.folder / (name or script))

    def write(self, name: str, contents: str | bytes) -> None:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)

    def run(self, *arguments: str, stdin: bytes = b"", status: int = 0, locale: str = "C") -> bytes:
        """Runs the program, and records and returns its output."""
        title = " ".join([self.program, *arguments])[:100]
        environment = {"PATH": "/usr/bin:/bin", "HOME": ".", "LC_ALL": locale, "TZ": "UTC", **self.environment}
        with subprocess.Popen(
            [*self.prefix, f"../bin/{self.program}", *arguments],
            cwd=self.folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        ) as child:
            try:
                output, errors = child.communicate(stdin, self.timeout)
            except subprocess.TimeoutExpired:
                raise WorkloadError(f"{title}: still running after {self.timeout} s") from None
            finally:
                if child.poll() is None:
                    os.killpg(child.pid, signal.SIGKILL)
        if child.returncode != status:
            said = errors.decode(errors="replace")[-2000:]
            raise WorkloadError(f"{title}: status {child.returncode}, not {status}\n{said}")
        is_quoted = len(output) <= MOST_QUOTED and b"\0" not in output
        shown = output.decode(errors="backslashreplace") if is_quoted else hashlib.sha256(output).hexdigest() + "\n"
        self.transcript.append(f"$ {title}\n{shown}")
        return output


def run(
    program: str,
    binary: Path,
    folder: Path,
    *,
    prefix: Sequence[str] = (),
    environment: Mapping[str, str] | None = None,
    timeout: float = 600,
) -> str:
    """Runs the workload of `program` with `binary`, and returns a transcript of its standard output.

    The subfolders `bin` and `run` of `folder` are replaced. A workload starts the binary several times, each with
    `prefix` before it (such as valgrind), with `environment` added to a minimal one, and for at most `timeout` seconds.
    """
    for part in ("bin", "run"):
        shutil.rmtree(folder / part, ignore_errors=True)
        (folder / part).mkdir(parents=True)
    (folder / "bin" / program).symlink_to(binary.resolve())
    session = _Session(program, folder / "run", prefix, environment or {}, timeout)
    _WORKLOADS[program](session)
    return "".join(session.transcript)


def _text(lines: int) -> bytes:
    """Lines of words whose frequencies fall off as in prose, with some numbers, addresses and accents."""
    chance = random.Random(1)
    syllables = ["an", "ber", "co", "de", "el", "fi", "go", "ha", "in", "ka", "lo", "mé", "Nu", "or", "st", "th"]
    words = ["".join(chance.choices(syllables, k=chance.randint(1, 4))) for _ in range(3000)]
    words += [f"{word}@{word[::-1]}.example" for word in words[:40]] + [str(n * 7919) for n in range(200)]
    stream = chance.choices(words, [1 / (rank + 8) for rank in range(len(words))], k=9 * lines)
    return "".join(" ".join(stream[9 * i : 9 * i + 1 + i % 9]) + "\n" for i in range(lines)).encode()


def _lua(session: _Session) -> None:
    session.copy("lua.lua")
    session.run("lua.lua", "first", "second")
    session.run("-W", "-i", "-", stdin=b"print(#arg, 6 * 7)")
    session.run("-e", "error({})", status=1)


def _sqlite(session: _Session) -> None:
    """The program is bench/sqlite-main.c, which runs its argument."""
    session.run((SCRIPTS / "sqlite.sql").read_text())
    session.run("CREATE TABLE t(a UNIQUE); INSERT INTO t VALUES (1), (1)", status=1)
    session.run("SELECT FROM WHERE", status=1)


def _bzip2(session: _Session) -> None:
    # Repetitive input takes the fallback sort, and noise the longest codes.
    data = _text(4_000) + b"abcabd" * 2_000 + bytes(5_000) + random.Random(2).randbytes(20_000)
    session.write("data", data)
    session.run("-9", "-k", "-vvv", "data")
    session.run("-t", "data.bz2")
    session.run("-d", "-c", "data.bz2")
    packed = session.run("-1", stdin=data[-110_000:])
    session.run("-d", "--small", stdin=packed + packed)
    session.run("-d", stdin=packed[:5000] + b"damage" + packed[5006:], status=2)
    session.run("missing", status=1)


def _grep(session: _Session) -> None:
    text = _text(30_000)
    session.write("text", text)
    session.write("short", text[: text.index(b"\n", 60_000) + 1])
    session.write("words", b"\n".join(sorted(set(text.split()))[::9]) + b"\n")
    for i in range(30):
        session.write(f"tree/{i % 3}/{i % 5}/{i}.{'ch'[i % 2]}", text[i * 900 : i * 900 + 900] + b"\0" * (i % 7 == 0))
    for locale in ("C", "C.UTF-8"):
        for arguments in (
            ["-n", "-C2", "berco", "text"],
            ["-c", "-i", "-e", "nuMÉ", "-e", "KAlo", "text"],
            ["-F", "-w", "-o", "-b", "-f", "words", "text"],
            ["-E", "-v", "-c", "(an|el|th)+[a-f]{2,4}( |$)", "text"],
            ["-E", "-o", "--color=always", r"[[:alpha:]]+@[^ ]+\.example|\<[0-9]{5,}\>", "short"],
            [r"\([a-z]\{3,\}\) .*\1", "short"],
            ["-x", "-m5", "-e", "[[:upper:]].*st", "-e", "go.*[[=a=]]", "short", "text"],
        ):
            session.run(*arguments, locale=locale)
    # The order of a folder's entries varies, so only one file matches.
    session.write("tree/1/needle.c", "a needle\n")
    session.run("-r", "-I", "--include=*.c", "--exclude-dir=2", "needle", "tree")
    session.run("-z", "-c", "ka", stdin=text.replace(b"\n", b"\0"))
    session.run("-E", "a(b", "text", status=2)


def _make(session: _Session) -> None:
    session.copy("make.mk", "Makefile")
    for i in range(40):
        session.write(f"src/unit{i}.in", f"unit {i}\n")
    session.run("--no-print-directory")
    session.run("-q", "out/all.txt")
    session.run("-n", "-W", "src/unit7.in", "--trace", "out/all.txt")
    session.run("-s", "-j3", "-O", "-B", "out/all.txt")
    session.run("-k", "broken", status=2)
    session.run("compute", "SIZE=700")
    # The database holds times and paths, so only the status counts.
    session.run("-p", "-d", "-n", "clean")
    session.transcript.pop()
    session.run("clean")


def _ninja(session: _Session) -> None:
    session.copy("ninja.ninja", "build.ninja")
    # The small graph is built. The large one is only planned and queried.
    small = [f"build out/{i}.o: compile src/{i}.c | src/common.h || stamp\n  flags = -O{i % 3}\n" for i in range(24)]
    small.append(f"build out/program: link {' '.join(f'out/{i}.o' for i in range(24))}\n")
    session.write("small.ninja", "".join(small))
    large = [f"build big/{i}/x.o: copy src/{i % 24}.c | big/{i // 2}/x.o\n  tag = $tag-{i}\n" for i in range(1, 1500)]
    large.append(f"build big/0/x.o: copy src/0.c\nbuild big: phony {' '.join(f'big/{i}/x.o' for i in range(1500))}\n")
    session.write("large.ninja", "".join(large))
    for name in ["common.h", "extra.h", *(f"{i}.c" for i in range(24))]:
        session.write(f"src/{name}", f"// {name}\n")
    session.run("-j3", "--quiet")
    session.run()
    (session.folder / "out" / "3.o").unlink()
    session.run("-j1", "-v", "-d", "explain")
    session.run("-n", "-j1", "big")
    for tool in ("targets all", "commands big", "query out/program", "inputs big", "rules", "missingdeps", "recompact"):
        session.run("-t", *tool.split())
    session.run("-j1", "-k0", "broken", status=1)
    session.run("out/progrem", status=1)
    # These print addresses, paths and times, so only the status counts.
    for tool in ("graph", "compdb", "deps"):
        session.run("-t", tool)
        session.transcript.pop()
    session.run("-t", "clean")


def _bash(session: _Session) -> None:
    session.copy("bash.bash")
    session.run("bash.bash", "one", "two words", locale="C.UTF-8")
    session.run("--posix", "-euc", "f() { return 3; }; trap 'echo left' EXIT; f", status=3)
    session.run("-c", "if then", status=2)
    # An interactive shell reads through readline: history, editing keys and completion.
    keys = b"echo one two\n!!:s/one/three/\necho bash.b\t\n\x10\x01\x1bdprintf '%s\\n'\n\x12two\nhistory\nexit 0\n"
    session.run("--norc", "-i", stdin=keys)


_WORKLOADS: dict[str, Callable[[_Session], None]] = {
    "bzip2": _bzip2,
    "grep": _grep,
    "make": _make,
    "lua": _lua,
    "ninja": _ninja,
    "sqlite": _sqlite,
    "bash": _bash,
}

# The programs that have a workload, in order of size.
PROGRAMS = tuple(_WORKLOADS)
