"""Measures what a second thread gains, on a machine that is otherwise idle.

A time is the least `seconds` of pta-stats over the runs: wall time with lowering, and without reading the module.
The status is 1 if a run failed or fell back, or if its counts depend on the number of threads.
"""

import json

from harness.cli import add_subset, option_parser, positive
from harness.measure import checked
from harness.report import header, row
from harness.workspace import LARGE_PROGRAMS, PROGRAMS, WHOLE_PROGRAM, SetupError, Workspace

THREADED = ("teadsa", "sfs", "selfs", "falcon")


def main() -> int:
    parser = option_parser(__doc__)
    add_subset(parser, "--programs", PROGRAMS + LARGE_PROGRAMS, PROGRAMS[-4:])
    add_subset(parser, "--analyses", THREADED)
    parser.add_argument("--runs", type=positive, default=3, metavar="N", help="for each time; default: %(default)s")
    options = parser.parse_args()
    workspace = Workspace(options.work, options.plugin)
    workspace.build_corpus(options.programs)
    header("Program", *options.analyses)
    for program in options.programs:
        row(program, *(_cell(workspace, program, analysis, options.runs) for analysis in options.analyses))
    return 0


def _cell(workspace: Workspace, program: str, analysis: str, runs: int) -> str:
    opt = workspace.opt(WHOLE_PROGRAM, f"-passes=pta-stats<{analysis}>", workspace.bitcode(program))
    times: dict[int, list[float]] = {1: [], 2: []}
    counts = []
    # The two take turns, so that a slow spell of the machine falls on them alike.
    for threads in list(times) * runs:
        stats = json.loads(checked([*opt, f"-pta-threads={threads}"]).stdout)
        times[threads].append(stats["seconds"])
        counts.append({name: value for name, value in stats.items() if not name.endswith("seconds")})
    if any(it != counts[0] for it in counts):
        raise SetupError(f"{analysis} gives different counts on {program} from run to run")
    one, two = min(times[1]), min(times[2])
    return f"{one:.2f} / {two:.2f}, {one / two:.2f}x"
