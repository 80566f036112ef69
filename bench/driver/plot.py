"""Draws side-by-side line charts with a logarithmic y axis, as SVG."""

import math
from collections.abc import Sequence
from html import escape

from .figures import Figure

Panel = dict[str, list[Figure]]  # a series for each system, with a figure for each x label

# Okabe and Ito's colours, which readers with any kind of colour vision can tell apart.
COLOURS = {"lxr": "#0072b2", "libgc": "#d55e00", "G1": "#009e73", "Shenandoah": "#cc79a7",
           "ZGC": "#e69f00", "Parallel": "#56b4e9", "Serial": "#555555"}
COLUMNS_WIDTH = 840
PANEL_HEIGHT = 230
LEFT, RIGHT, TOP, BOTTOM = 52, 24, 30, 30
HEAD = 50


def _text(x: float, y: float, words: str, anchor: str = "middle", weight: str = "normal") -> str:
    return (f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" font-weight="{weight}">'
            f"{escape(words)}</text>")


def _ticks(values: Sequence[float]) -> list[float]:
    """Round values that enclose `values`."""
    low, high = min(values), max(values)
    steps = (1,) if high > 100 * low else (1, 2, 5)
    powers = range(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)) + 2)
    marks = [step * 10.0**power for power in powers for step in steps]
    first = max(mark for mark in marks if mark <= low)
    last = min(mark for mark in marks if mark >= high and mark > first)
    return [mark for mark in marks if first <= mark <= last]


def _drawable(figure: Figure) -> bool:
    return not figure.problem and figure.interval()[0] > 0


def _panel(title: str, labels: Sequence[str], panel: Panel, width: float) -> list[str]:
    ticks = _ticks([end for series in panel.values() for figure in series if _drawable(figure)
                    for end in figure.interval()] or [1])

    def x_of(index: int) -> float:
        return LEFT + (width - LEFT - RIGHT) * index / (len(labels) - 1)

    def y_of(value: float) -> float:
        share = math.log(value / ticks[0]) / math.log(ticks[-1] / ticks[0])
        return PANEL_HEIGHT - BOTTOM - share * (PANEL_HEIGHT - TOP - BOTTOM)

    parts = [_text((LEFT + width - RIGHT) / 2, TOP - 12, title, weight="bold")]
    parts += [_text(x_of(i), PANEL_HEIGHT - BOTTOM + 18, label) for i, label in enumerate(labels)]
    for tick in ticks:
        parts += [f'<path d="M{LEFT} {y_of(tick):.1f}H{width - RIGHT:.0f}" stroke="#ddd"/>',
                  _text(LEFT - 8, y_of(tick) + 4, f"{tick:g}", "end")]
    for system, series in reversed(panel.items()):
        drawn = [(x_of(i), figure) for i, figure in enumerate(series) if _drawable(figure)]
        points = " ".join(f"{x:.1f},{y_of(figure.value):.1f}" for x, figure in drawn)
        parts += [f'<g stroke="{COLOURS[system]}" fill="{COLOURS[system]}">',
                  f'<polyline points="{points}" fill="none" '
                  f'stroke-width="{3 if system == "lxr" else 1.5}"/>']
        for x, figure in drawn:
            low, high = figure.interval()
            parts += [f'<circle cx="{x:.1f}" cy="{y_of(figure.value):.1f}" r="2.5"/>',
                      f'<path d="M{x:.1f} {y_of(low):.1f}V{y_of(high):.1f}"/>']
        parts.append("</g>")
    return parts


def _legend(systems: Sequence[str]) -> list[str]:
    parts, x = [], LEFT
    for system in systems:
        parts += [f'<path d="M{x} 38h18" stroke="{COLOURS[system]}" stroke-width="3"/>',
                  _text(x + 24, 42, system, "start")]
        x += 48 + 7 * len(system)
    return parts


def chart(title: str, labels: Sequence[str], panels: dict[str, Panel], columns: int) -> str:
    """A run that failed leaves out its point."""
    width = COLUMNS_WIDTH / columns
    height = HEAD + PANEL_HEIGHT * math.ceil(len(panels) / columns)
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{COLUMNS_WIDTH}" height="{height}" '
             'font-family="sans-serif" font-size="12" fill="#222">',
             '<rect width="100%" height="100%" fill="white"/>',
             _text(LEFT, 20, title, "start", "bold"),
             *_legend([each for each in COLOURS if any(each in one for one in panels.values())])]
    for index, (name, panel) in enumerate(panels.items()):
        x, y = width * (index % columns), HEAD + PANEL_HEIGHT * (index // columns)
        parts += [f'<g transform="translate({x:.0f} {y})">', *_panel(name, labels, panel, width),
                  "</g>"]
    return "\n".join([*parts, "</svg>\n"])
