"""Runs the tests that a source package ships. The script `suite` knows how each package does that."""

import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from harness.campaigns.common import HERE
from harness.campaigns.process import run
from harness.campaigns.programs import Program, Unit

# Debian's Lua and the SQLite amalgamation come without tests.
WITH_SUITE = ("bzip2", "grep", "make", "ninja", "bash")
# Several suites expect to be denied what root may do.
NOBODY = 65534
NINJA_TESTS_FOR_WINDOWS = ("includes_normalize_test.cc", "msvc_helper_test.cc")


def run_suite(program: Program, provider: str, mode: str, only: Sequence[str] = ()) -> dict[str, list[str]]:
    """The names of the tests under "pass", "fail" and "skip". What they printed is added to suite.log in the build."""
    binary = _ninja_test(program, provider, mode) if program.name == "ninja" else program.binary(provider, mode)
    user = NOBODY if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(prefix="pta-suite-") as scratch:
        tree = shutil.copytree(program.tree, Path(scratch) / "tree", symlinks=True)
        script, copy = (shutil.copy(path, scratch) for path in (HERE / "suite", binary))
        if user:
            run(["chown", "-hR", f"{user}:{user}", scratch], tree).checked()
        done = run([script, program.name, copy, *only], tree, user=user).checked()
    with (binary.parent / "suite.log").open("a") as log:
        log.write(done.stderr)
    verdicts: dict[str, list[str]] = {"pass": [], "fail": [], "skip": []}
    for line in done.stdout.decode().splitlines():
        verdict, name = line.split()
        verdicts[verdict].append(name)
    return verdicts


def _ninja_test(program: Program, provider: str, mode: str) -> Path:
    """ninja's tests are a program of their own, linked as ninja is and from the same objects but one.

    The tests themselves are unoptimised bitcode. They come last, so that no inline function is taken from them.
    """
    output = program.binary(provider, mode).with_name("ninja_test")
    if not output.exists():
        sources = [program.tree / "src" / "test.cc", *sorted(program.tree.glob("src/*_test.cc"))]
        units = [Unit(program.tree, str(path), []) for path in sources if path.name not in NINJA_TESTS_FOR_WINDOWS]
        tests = [program.folder / "bitcode" / f"{Path(unit.source).stem}.o" for unit in units]
        program.compile_bitcode(units, "-O0", tests)
        library = [path for path in program.objects(provider, mode) if not path.name.endswith("-ninja.o")]
        program.link(provider, mode, [*library, *tests], output)
    return output
