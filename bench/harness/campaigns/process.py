"""Runs a command that may start others, and may hang."""

import contextlib
import os
import shlex
import signal
import subprocess
import tempfile
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from harness.workspace import SetupError

# Only stops what hangs: a busy machine must not turn a slow run into a failure.
WALL_SECONDS = 3600


@dataclass(frozen=True)
class Finished:
    command: str
    # Negative for a signal, which is also how a limit shows.
    status: int
    stdout: bytes
    stderr: str
    # With those of the processes that it waited for.
    cpu_seconds: float

    def complaint(self) -> str:
        return f"status {self.status} from: {self.command}\n{self.stderr[-2000:]}".rstrip()

    def checked(self) -> "Finished":
        if self.status != 0:
            raise SetupError(self.complaint())
        return self


def run(
    command: Sequence[str | Path],
    folder: Path,
    *,
    user: int | None = None,
    cpu_seconds: float | None = None,
) -> Finished:
    """Runs `command` in `folder`, in a session of its own that ends with it."""
    words = [str(word) for word in command]
    # The timer outlives `exec`, and unlike RLIMIT_CPU it takes fractions of a second.
    start_timer = (lambda: signal.setitimer(signal.ITIMER_PROF, cpu_seconds)) if cpu_seconds else None
    # A pipe would stay open for as long as any process that the command left behind.
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        child = subprocess.Popen(
            words,
            cwd=folder,
            user=user,
            group=user,
            extra_groups=None if user is None else [],
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=err,
            start_new_session=True,
            preexec_fn=start_timer,
        )
        watchdog = threading.Timer(WALL_SECONDS, _end_session, [child.pid])
        watchdog.start()
        try:
            # Until the child is reaped, no other process can get its id.
            os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)
        finally:
            watchdog.cancel()
            _end_session(child.pid)
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        stderr = err.read().decode(errors="replace")
        return Finished(shlex.join(words), child.returncode, out.read(), stderr, usage.ru_utime + usage.ru_stime)


def _end_session(leader: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(leader, signal.SIGKILL)
