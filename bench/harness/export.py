"""Prints what pta-export<andersen> adds to a run that only analyses, and how much JSON it writes.

Times are CPU seconds of the whole process, less those of require<andersen> alone. The status is 1 if a run failed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from harness.measure import Limits, measure
from harness.report import table
from harness.workspace import PROGRAMS, ROOT, SetupError, Workspace, llvm_tool

HEADER = ["Program", "Analysis, s", "Call graph, s", "MB", "Points-to, s", "MB", "Pointers", "Bytes each"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("programs", nargs="*", choices=PROGRAMS, metavar="PROGRAM", help="default: %(choices)s")
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "bench", help="default: build/bench")
    parser.add_argument("--plugin", type=Path, help="a libpta.so to measure, in place of a new build")
    options = parser.parse_args()
    workspace, programs = Workspace(options.work, options.plugin), options.programs or PROGRAMS
    try:
        workspace.build_corpus(programs)
        print(table(HEADER, [[program, *_figures(workspace, program)] for program in programs]))
    except (SetupError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


def _figures(workspace: Workspace, program: str) -> list[str]:
    def seconds(passes: str) -> float:
        flags = ["-pta-whole-program", "-disable-output", f"-passes=require<andersen>{passes}"]
        opt = [llvm_tool("opt"), f"-load-pass-plugin={workspace.plugin()}"]
        run = measure([*opt, *flags, str(workspace.bitcode(program))], Limits())
        if run.cost.outcome != "finished":
            raise SetupError(f"{program}: {run.cost.outcome}\n{run.stderr}")
        return run.cost.cpu_seconds

    alone = seconds("")
    figures = [f"{alone:.2f}"]
    with tempfile.NamedTemporaryFile() as file:
        for what in ("callgraph", "points-to"):
            added = seconds(f",pta-export<andersen;what={what};out={file.name}>") - alone
            written = Path(file.name).read_bytes()
            figures += [f"{added:+.2f}", f"{len(written) / 1e6:.1f}"]
    pointers = written.count(b'"register":')
    return [*figures, f"{pointers:,}", f"{len(written) / pointers:.0f}"]
