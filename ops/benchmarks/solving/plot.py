"""The proved gap against time, as SVG: a line for each run, and a ring for each book's target."""

import math
from collections.abc import Iterator

from ops.benchmarks.solving.records import Run, Saved
from ops.benchmarks.solving.targets import TARGETS, Target

WIDTH, HEIGHT = 820, 440
LEFT, RIGHT, TOP, BOTTOM = 90, 680, 20, 385
COLOURS = ("#0072b2", "#009e73", "#cc79a7", "#e69f00", "#d55e00", "#666666")  # apart for the colour-blind too
FLOOR_EUR = 1.0


class _Axis:
    """Logarithmic, over whole powers of ten."""

    def __init__(self, values: list[float], start: int, end: int) -> None:
        self.low = math.floor(math.log10(min(values)))
        self.high = max(self.low + 1, math.ceil(math.log10(max(values))))
        self.start, self.end = start, end
        self.ticks = [10.0**power for power in range(self.low, self.high + 1)]

    def __call__(self, value: float) -> float:
        return round(self.start + (self.end - self.start) * (math.log10(value) - self.low) / (self.high - self.low), 1)


def gap_plot(saved: Saved) -> str:
    """Empty where no search has an incumbent."""
    traced = [run for run in saved.runs if run.kind == "search" and run.history and not run.fault]
    searched = [target for target in TARGETS if target.kind == "search"]
    groups = {target: runs for target in searched if (runs := [run for run in traced if target.covers(run.book)])}
    if not groups:
        return ""
    points = [point for runs in groups.values() for run in runs for point in _points(run)]
    points += [_goal(target, runs) for target, runs in groups.items()]
    x = _Axis([seconds for seconds, _ in points], LEFT, RIGHT)
    y = _Axis([FLOOR_EUR, *(gap_eur for _, gap_eur in points)], BOTTOM, TOP)
    parts = list(_frame(x, y))
    for index, (target, runs) in enumerate(groups.items()):
        colour, (goal_s, goal_eur) = COLOURS[index % len(COLOURS)], _goal(target, runs)
        parts += [_line(run, x, y, colour) for run in runs]
        parts.append(_ring(x(goal_s), y(goal_eur), colour))
        parts.append(f'<path d="M{RIGHT + 16} {TOP + 10 + 22 * index}h20" stroke="{colour}" stroke-width="3"/>')
        parts.append(_text(RIGHT + 42, TOP + 14 + 22 * index, target.books, "start"))
    row = TOP + 20 + 22 * len(groups)
    parts += [_ring(RIGHT + 26, row, "#222"), _text(RIGHT + 42, row + 4, "target", "start")]
    head = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" '
    return "\n".join([head + 'font-size="13">', "<title>The proved gap against time</title>", *parts, "</svg>\n"])


def _points(run: Run) -> list[tuple[float, float]]:
    points = [(max(point.seconds, 1e-3), max(point.gap_eur, FLOOR_EUR)) for point in run.history]
    return [*points, (max(run.solve_s or 0, points[-1][0]), points[-1][1])]


def _goal(target: Target, runs: list[Run]) -> tuple[float, float]:
    return (target.within_y or 1) * runs[0].sitting.y_s, max(target.gap_eur, FLOOR_EUR)


def _line(run: Run, x: _Axis, y: _Axis, colour: str) -> str:
    (left, top), *corners = dict.fromkeys((x(seconds), y(gap_eur)) for seconds, gap_eur in _points(run))
    steps = "".join(f"H{across}V{down}" for across, down in corners)
    dot = f'<circle cx="{left}" cy="{top}" r="2.5" fill="{colour}"/>'
    return f'<path d="M{left} {top}{steps}" fill="none" stroke="{colour}" stroke-width="1.4" opacity="0.8"/>{dot}'


def _frame(x: _Axis, y: _Axis) -> Iterator[str]:
    yield f'<rect width="{WIDTH}" height="{HEIGHT}" fill="#fff"/>'
    for tick in x.ticks:
        yield f'<path d="M{x(tick)} {TOP}V{BOTTOM}" stroke="#ddd"/>' + _text(x(tick), BOTTOM + 22, f"{tick:g}")
    for tick in y.ticks:
        label = f"{'≤ ' * (tick == FLOOR_EUR)}{tick:,.0f}"
        yield f'<path d="M{LEFT} {y(tick)}H{RIGHT}" stroke="#ddd"/>' + _text(LEFT - 8, y(tick) + 4, label, "end")
    yield _text((LEFT + RIGHT) / 2, HEIGHT - 10, "Seconds since the case was loaded")
    yield f'<g transform="rotate(-90)">{_text(-(TOP + BOTTOM) / 2, 14, "Proved gap, EUR")}</g>'


def _ring(across: float, down: float, colour: str) -> str:
    return f'<circle cx="{across}" cy="{down}" r="6" fill="none" stroke="{colour}" stroke-width="2"/>'


def _text(across: float, down: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{across}" y="{down}" text-anchor="{anchor}" fill="#222">{words}</text>'
