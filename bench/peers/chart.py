#!/usr/bin/env python3
"""Turns the lines of `compare.py --json`, on standard input, into an SVG bar chart."""

import json
import math
import sys
from html import escape
from typing import Iterator

from compare import APPLICATIONS, FORK_JOIN

Rows = dict[str, dict[str, dict[str, float]]]

SERIES = {"weft-workloads": ("fibers", "#1f6feb"), "weft-workloads-co": ("coroutines", "#e08a1e")}
WIDTH, TOP, ROW, BAR = 720, 56, 34, 12
EVEN_X, PER_DOUBLING = 420, 62


def x_of(ratio: float) -> float:
    return max(110.0, min(WIDTH - 50.0, EVEN_X + PER_DOUBLING * math.log2(ratio)))


def text(x: float, y: float, words: str, anchor: str = "start", colour: str = "#24292f") -> str:
    return (f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{colour}">'
            f"{escape(words)}</text>")


def bar(y: float, ratio: float, colour: str) -> Iterator[str]:
    left, right = sorted((EVEN_X, x_of(ratio)))
    yield (f'<rect x="{left:.0f}" y="{y}" width="{max(right - left, 1):.0f}" height="{BAR}" '
           f'fill="{colour}"/>')
    yield text(right + 5, y + BAR - 2, f"{ratio:.2f}x")


def sections_of(rows: Rows) -> dict[str, Rows]:
    sections: dict[str, Rows] = {}
    for workload, results in rows.items():
        heading = ("Applications" if workload in APPLICATIONS
                   else "Fork-join" if workload in FORK_JOIN else "Primitives")
        sections.setdefault(heading, {})[workload] = results
    return sections


def section(top: int, heading: str, rows: Rows) -> Iterator[str]:
    yield f'<g font-weight="bold">{text(16, top + BAR + 4, heading)}</g>'
    for row, (workload, results) in enumerate(rows.items(), 1):
        y = top + ROW * row
        yield text(16, y + BAR + 4, workload)
        for place, (program, (_, colour)) in enumerate(SERIES.items()):
            if results.get(program, {}).get("speedup"):
                yield from bar(y + (BAR + 1) * place, results[program]["speedup"], colour)


def chart(rows: Rows) -> Iterator[str]:
    sections = sections_of(rows)
    bottom = TOP + ROW * (len(sections) + len(rows))
    yield (f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{bottom + 26}" '
           'font-family="sans-serif" font-size="12">')
    yield '<rect width="100%" height="100%" fill="white"/>'
    yield text(16, 24, "Speed as a multiple of the best peer (logarithmic; right is faster)")
    for place, (label, colour) in enumerate(SERIES.values()):
        yield text(540 + 60 * place, 24, label, colour=colour)
    for ratio in (2.0**power for power in range(-5, 5)):
        shade = "#57606a" if ratio == 1 else "#e4e8ec"
        yield f'<path d="M{x_of(ratio):.0f} {TOP - 10}V{bottom}" stroke="{shade}"/>'
        label = f"{ratio:g}x" if ratio >= 1 else f"1/{1 / ratio:g}"
        yield text(x_of(ratio), bottom + 16, label, "middle")
    top = TOP
    for heading, its_rows in sections.items():
        yield from section(top, heading, its_rows)
        top += ROW * (1 + len(its_rows))
    yield "</svg>"


if __name__ == "__main__":
    print("\n".join(chart({k: v for line in sys.stdin for k, v in json.loads(line).items()})))
