"""What the commands in bench/ share: their common options, and how they end."""

import argparse
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from harness.workspace import ROOT, SetupError


def option_parser(description: str | None) -> argparse.ArgumentParser:
    """With the options that a `Workspace` is made from."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--work", type=Path, default=ROOT / "build" / "bench", metavar="DIR", help="work folder (default: build/bench)")
    add("--plugin", type=Path, metavar="FILE", help="use this libpta.so instead of building one")
    return parser


def add_subset(
    parser: argparse.ArgumentParser, name: str, choices: Sequence[str], default: Sequence[str] | None = None
) -> None:
    """Adds an option that picks some of `choices`, by default all. Without dashes, it is the command's arguments."""

    # argparse's own check of choices rejects the default of an argument that is left out.
    def choice(text: str) -> str:
        if text not in choices:
            raise argparse.ArgumentTypeError(f"unknown name '{text}'; choose from {', '.join(choices)}")
        return text

    count = "+" if name.startswith("-") else "*"
    hint = f"only these, of {', '.join(choices)}"
    parser.add_argument(name, nargs=count, type=choice, default=default or choices, metavar="NAME", help=hint)


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive whole number")
    return int(text)


def status_of(main: Callable[[], int]) -> int:
    """Runs a command. An expected error becomes one message, and not a traceback."""
    try:
        return main()
    except (SetupError, OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
