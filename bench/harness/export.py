"""Prints what pta-export<andersen> adds to a run that only analyses, and how much JSON it writes.

Times are CPU seconds of the whole process, less those of require<andersen> alone. The status is 1 if a run failed.
"""

import tempfile
from pathlib import Path

from harness.cli import add_subset, option_parser
from harness.measure import checked
from harness.report import table
from harness.workspace import PROGRAMS, WHOLE_PROGRAM, Workspace

HEADER = ["Program", "Analysis, s", "Call graph, s", "MB", "Points-to, s", "MB", "Pointers", "Bytes each"]


def main() -> int:
    parser = option_parser(__doc__)
    add_subset(parser, "programs", PROGRAMS)
    options = parser.parse_args()
    workspace, programs = Workspace(options.work, options.plugin), options.programs
    workspace.build_corpus(programs)
    print(table(HEADER, [[program, *_figures(workspace, program)] for program in programs]))
    return 0


def _figures(workspace: Workspace, program: str) -> list[str]:
    def seconds(passes: str) -> float:
        opt = workspace.opt(WHOLE_PROGRAM, f"-passes=require<andersen>{passes}", workspace.bitcode(program))
        return checked(opt).cost.cpu_seconds

    alone = seconds("")
    figures = [f"{alone:.2f}"]
    with tempfile.NamedTemporaryFile() as file:
        for what in ("callgraph", "points-to"):
            added = seconds(f",pta-export<andersen;what={what};out={file.name}>") - alone
            written = Path(file.name).read_bytes()
            figures += [f"{added:+.2f}", f"{len(written) / 1e6:.1f}"]
    pointers = written.count(b'"register":')
    return [*figures, f"{pointers:,}", f"{len(written) / pointers:.0f}"]
