"""The measured times as SVG: a row for each program, and a mark for each tool on a logarithmic axis."""

import math

from harness.report import in_order
from harness.results import Results
from harness.tools import title

# SELFS would hide SFS.
COLOURS = {
    "read": "#999999",
    "andersen": "#0072b2",
    "teadsa": "#009e73",
    "sfs": "#56b4e9",
    "O2": "#000000",
    "ander": "#e69f00",
    "vfspta": "#d55e00",
}
DECADES = range(-2, 4)
LEFT, DECADE, TOP, ROW = 80, 124, 44, 22


def _x(seconds: float) -> int:
    return round(LEFT + DECADE * max(0, math.log10(max(seconds, 1e-9)) - DECADES[0]))


def _mark(tool: str, x: int, y: int, is_whole: bool = True) -> str:
    """A run that was stopped or degraded is hollow."""
    colour = COLOURS[tool]
    return f'<circle cx="{x}" cy="{y}" r="4" stroke="{colour}" fill="{colour if is_whole else "white"}"/>'


def plot(results: Results) -> str:
    rows = in_order(results)
    right, bottom = _x(10.0 ** DECADES[-1]), TOP + ROW * len(rows)
    size = f'width="{right + 30}" height="{bottom + 44}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">',
        f'<rect {size} fill="white"/>',
        f'<text x="{(LEFT + right) // 2}" y="{bottom + 36}" text-anchor="middle">Whole-process CPU seconds</text>',
    ]
    for i, tool in enumerate(COLOURS):
        x = LEFT + 88 * i
        parts += [_mark(tool, x, 18), f'<text x="{x + 8}" y="22">{title(tool).strip("`")}</text>']
    for seconds in (10.0**decade for decade in DECADES):
        parts.append(f'<path d="M{_x(seconds)} {TOP - 8}V{bottom}" stroke="#ddd"/>')
        parts.append(f'<text x="{_x(seconds)}" y="{bottom + 16}" text-anchor="middle">{seconds:g}</text>')
    for i, (program, by_tool) in enumerate(rows.items()):
        y = TOP + ROW * i + ROW // 2
        parts.append(f'<text x="{LEFT - 10}" y="{y + 4}" text-anchor="end">{program}</text>')
        parts.append(f'<path d="M{LEFT} {y}H{right}" stroke="#eee"/>')
        drawn = [(tool, by_tool[tool]) for tool in COLOURS if tool in by_tool]
        parts += [_mark(tool, _x(result.cost.cpu_seconds), y, result.counts) for tool, result in drawn]
    return "\n".join([*parts, "</svg>\n"])
