"""Runs one process under limits, and reports what it cost as a whole: start-up and reading the input count."""

import os
import resource
import select
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from harness.workspace import SetupError

Outcome = Literal["finished", "timeout", "memory", "failed"]

# What libstdc++, LLVM and Rust print when an allocation is refused.
OUT_OF_MEMORY = ("std::bad_alloc", "out of memory", "memory allocation of")


@dataclass(frozen=True)
class Limits:
    wall_seconds: float = 300
    # Linux does not enforce a limit on resident memory, so this caps the address space.
    memory_mib: int = 16 * 1024


@dataclass(frozen=True)
class Cost:
    outcome: Outcome
    cpu_seconds: float
    wall_seconds: float
    peak_mib: float


@dataclass(frozen=True)
class Run:
    cost: Cost
    stdout: str
    stderr: str


def measure(command: Sequence[str], limits: Limits) -> Run:
    """Runs `command`, which must do its work in one process, to its end or to a limit."""

    def apply_limits() -> None:
        cap = limits.memory_mib << 20
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    with (
        tempfile.TemporaryFile("w+", errors="replace") as out,
        tempfile.TemporaryFile("w+", errors="replace") as err,
    ):
        start = time.monotonic()
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=out, stderr=err, preexec_fn=apply_limits)
        in_time = False
        try:
            in_time = _exits_within(child.pid, limits.wall_seconds)
        finally:
            # Popen's own kill and wait would reap the child, and its resource usage with it.
            if not in_time:
                os.kill(child.pid, signal.SIGKILL)
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        wall_seconds = time.monotonic() - start
        out.seek(0)
        err.seek(0)
        stdout, stderr = out.read(), err.read()

    outcome = _outcome(child.returncode, stderr) if in_time else "timeout"
    return Run(Cost(outcome, usage.ru_utime + usage.ru_stime, wall_seconds, usage.ru_maxrss / 1024), stdout, stderr)


def checked(command: Sequence[str], wall_seconds: float = Limits.wall_seconds, tolerated: str | None = None) -> Run:
    """A fallback comes with a warning, so any message is a failure, unless it contains `tolerated`."""
    run = measure(command, Limits(wall_seconds))
    messages = [line for line in run.stderr.splitlines() if not (tolerated and tolerated in line)]
    if run.cost.outcome != "finished" or messages:
        raise SetupError("\n".join([f"{' '.join(command)}: {run.cost.outcome}", *messages]))
    return run


def _exits_within(pid: int, seconds: float) -> bool:
    process = os.pidfd_open(pid)
    try:
        return bool(select.select([process], [], [], seconds)[0])
    finally:
        os.close(process)


def _outcome(status: int, stderr: str) -> Outcome:
    if status == 0:
        return "finished"
    return "memory" if any(message in stderr for message in OUT_OF_MEMORY) else "failed"
