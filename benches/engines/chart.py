"""Draws the README's chart, which shows each contestant's time as a dot on a logarithmic axis."""

import math
from html import escape

from engines.contestants import CONTESTANTS, THREADS
from engines.tables import Row

WIDTH = 760
# The edges of the plot area, and the height of each row, in pixels.
LEFT, RIGHT, TOP, ROW = 250, 690, 84, 34
INK, FAINT, GRID = "#1f2328", "#59636e", "#d1d9e0"
COLOURS = dict(zip(CONTESTANTS, ["#2171b5", "#e69f00", "#009e73", "#cc79a7"], strict=True))
LEGEND_STEP = 110


def draw(rows: list[Row], max_seconds: float, machine: str) -> str:
    """Return the chart as SVG. A contestant that ran out of time is a ring at `max_seconds`."""
    shortest = min((seconds for row in rows for seconds in row.times.values()), default=max_seconds)
    low, high = math.log10(shortest) - 0.15, math.log10(max_seconds) + 0.15
    bottom = TOP + ROW * len(rows)
    height = bottom + 54

    def x_of(seconds: float) -> float:
        return LEFT + (math.log10(seconds) - low) / (high - low) * (RIGHT - LEFT)

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" '
        'font-family="sans-serif" font-size="14">',
        '<rect width="100%" height="100%" fill="white"/>',
        _text(12, 24, "start", INK, f"Seconds from two Parquet files to the answer, on {THREADS} threads"),
        _text(
            12, 44, "start", FAINT, "The axis is logarithmic. Each speed-up is over the fastest other engine"
        ),
        _text(12, height - 10, "start", FAINT, machine),
    ]
    legend = [(name, COLOURS[name], False) for name in rows[0].outcomes]
    for number, (name, colour, is_ring) in enumerate(
        [*legend, (f"Stopped at {max_seconds:g} s", FAINT, True)]
    ):
        x = 18.0 + LEGEND_STEP * number
        parts += [_dot(x, 63, colour, is_ring), _text(x + 12, 68, "start", INK, name)]
    for seconds in (10.0**power for power in range(math.ceil(low), math.floor(high) + 1)):
        parts.append(f'<path d="M{x_of(seconds):.1f} {TOP}V{bottom}" stroke="{GRID}"/>')
        parts.append(_text(x_of(seconds), bottom + 18, "middle", FAINT, f"{seconds:g} s"))
    for number, row in enumerate(rows):
        y = TOP + ROW * (number + 0.5)
        parts.append(f'<path d="M{LEFT} {y}H{RIGHT}" stroke="{GRID}" stroke-dasharray="1 3"/>')
        # The dots of a row are staggered, so that equal times do not hide each other.
        for place, (name, outcome) in enumerate(row.outcomes.items()):
            if outcome.seconds or outcome.timed_out:
                x, offset = x_of(outcome.seconds or max_seconds), 4 * (place - 2) if place else 0
                parts.append(_dot(x, y + offset, COLOURS[name], outcome.timed_out))
                if outcome.other_answer(row.answer or 0) is not None:
                    parts.append(_text(x + 9, y + offset + 5, "start", COLOURS[name], "another answer"))
        parts.append(_text(LEFT - 10, y + 5, "end", INK, row.title))
        parts.append(_text(WIDTH - 12, y + 5, "end", INK, row.speed_up))
    return "\n".join([*parts, "</svg>\n"])


def _dot(x: float, y: float, colour: str, is_ring: bool) -> str:
    fill = "none" if is_ring else colour
    return f'<circle cx="{x:.1f}" cy="{y}" r="5" fill="{fill}" stroke="{colour}" stroke-width="2"/>'


def _text(x: float, y: float, anchor: str, colour: str, text: str) -> str:
    return f'<text x="{x:.1f}" y="{y}" text-anchor="{anchor}" fill="{colour}">{escape(text)}</text>'
