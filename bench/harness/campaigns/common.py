"""What the campaigns share: their options, their saved results and the way that they run."""

import argparse
import json
import os
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

from harness import cli
from harness.campaigns.process import run
from harness.tools import PROVIDERS
from harness.workspace import ROOT, SetupError, Workspace, digest

HERE = Path(__file__).resolve().parent
# Stands in a provider's place for what is built or measured without the plugin.
PLAIN = "plain"
# Stands for the providers that the plugin chooses when it is given no -pta-aa.
DEFAULT = "default"

Key = tuple[str, ...]
Record = TypeVar("Record")
Job = TypeVar("Job")


def say(message: str) -> None:
    sys.stderr.write(f"{message}\n")


def whole_number(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number")
    return int(text)


def option_parser(
    description: str | None, programs: Sequence[str] = (), providers: Sequence[str] = PROVIDERS
) -> argparse.ArgumentParser:
    parser = cli.option_parser(description)
    add = parser.add_argument
    hint = f"as -pta-aa takes them, or '{DEFAULT}' for the plugin's own choice (default: {' '.join(providers)})"
    add("providers", nargs="*", default=providers, metavar="PROVIDER", help=hint)
    add("--jobs", type=whole_number, default=0, metavar="N", help="how many at once (default: one per core)")
    add("--again", action="store_true", help="replace the saved results of these providers")
    add("--print", action="store_true", help="print the saved results without running anything")
    parser.set_defaults(again_plain=False)
    if programs:
        add("--again-plain", action="store_true", help="replace the saved results without the plugin")
        cli.add_subset(parser, "--programs", programs)
    return parser


class Campaign:
    """One run of a command."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.workspace = Workspace(options.work, options.plugin)
        self.providers: Sequence[str] = tuple(dict.fromkeys(options.providers))

    @cached_property
    def plugin_digest(self) -> str:
        return digest(self.workspace.plugin())

    def main(self, packages: Sequence[str], measure: Callable[[], None], report: Callable[[], bool]) -> int:
        """`measure` adds to the saved results. `report` prints them all, and returns whether they pass."""
        if not self.options.print:
            self._prepare(packages)
            measure()
        return 0 if report() else 1

    def for_each(self, work: Callable[[Job], object], jobs: Iterable[Job]) -> None:
        """After an error or an interrupt, the jobs that have started finish and no other starts."""
        pool = ThreadPoolExecutor(self.options.jobs or len(os.sched_getaffinity(0)))
        try:
            for future in as_completed([pool.submit(work, job) for job in jobs]):
                future.result()
        finally:
            pool.shutdown(cancel_futures=True)

    def _prepare(self, packages: Sequence[str]) -> None:
        """From here on, LLVM's programs can be named plainly."""
        plugin = self.workspace.plugin()
        llvm_bin = run([HERE / "install", *packages], Path.cwd()).checked().stdout.decode().strip()
        os.environ["PATH"] = os.pathsep.join([llvm_bin, os.environ["PATH"]])
        for provider in [name for name in self.providers if name != DEFAULT]:
            tried = run(["opt", f"-load-pass-plugin={plugin}", f"-pta-aa={provider}", "-disable-output"], ROOT)
            if tried.status != 0:
                raise SetupError(tried.stderr.strip())


class Journal(Generic[Record]):
    """Saved results, as dataclasses. Each is a line of JSON that replaces any earlier one with its key.

    A key starts with a provider or PLAIN. A provider's result is kept when the plugin changes, so that a campaign can
    be extended with a new provider, but the report says so.
    """

    def __init__(self, campaign: Campaign, name: str, kind: Callable[..., Record]) -> None:
        self._campaign = campaign
        self._path = campaign.workspace.folder / name
        self._kind = kind
        self._lock = threading.Lock()
        self._lines: dict[Key, dict[str, Any]] = {}
        self._added: set[Key] = set()
        for text in self._path.read_text().splitlines() if self._path.is_file() else []:
            try:
                line = json.loads(text)
            except json.JSONDecodeError:
                # A run that was killed can leave half a line. That result is measured again.
                continue
            self._lines[tuple(line["key"])] = line

    def get(self, *key: str) -> Record | None:
        """The saved result, unless --again or --again-plain asks for a new one."""
        options = self._campaign.options
        is_unwanted = (options.again_plain if key[0] == PLAIN else options.again) and key not in self._added
        return None if is_unwanted else self.saved(*key)

    def saved(self, *key: str) -> Record | None:
        return self._kind(**self._lines[key]["result"]) if key in self._lines else None

    def results(self) -> list[Record]:
        with self._lock:
            return [self._kind(**line["result"]) for line in self._lines.values()]

    def add(self, key: Key, result: Record) -> Record:
        fields: Any = result
        plugin = None if key[0] == PLAIN else self._campaign.plugin_digest
        line = {"key": key, "plugin": plugin, "result": asdict(fields)}
        with self._lock:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a") as file:
                file.write(f"\n{json.dumps(line)}")
            self._lines[key] = line
            self._added.add(key)
        return result

    def for_report(self) -> dict[Key, Record]:
        """All results. Notes any that another build of the plugin gave."""
        if not self._lines:
            raise SetupError(f"nothing has been measured in {self._campaign.workspace.folder}")
        builds = {line["plugin"] for line in self._lines.values()} - {None}
        if not self._campaign.options.print:
            builds.add(self._campaign.plugin_digest)
        if len(builds) > 1:
            say("note: some results are from another build of the plugin; --again replaces them")
        return {key: self._kind(**line["result"]) for key, line in self._lines.items()}


def providers_in(keys: Iterable[Key]) -> list[str]:
    found = {key[0] for key in keys} - {PLAIN}
    return [name for name in PROVIDERS if name in found] + sorted(found - set(PROVIDERS))
