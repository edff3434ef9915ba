"""Draws a figure of some points as SVG: a line, or a bar, for each mode."""

import re
import textwrap
from collections.abc import Sequence
from itertools import cycle
from typing import Any

from .. import render
from ..scenario import LITERAL
from . import figures
from .figures import Point
from .plan import OFF, STOCK

# These modes keep their color from plot to plot. The rest take the others in turn.
_COLORS = {"standard": "#0b5cad", "none": "#c23b22", STOCK: "#4f9a9c", "strict": "#111111"}
_OTHER_COLORS = ("#c97400", "#2e8b57", "#8a5fbf", "#8c6d46", "#d95fa8", "#a3a019", "#58b4e8")
_DASHES = ("-", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
_COLUMNS = 3
_LOG_SPREAD = 30
_MARKERS = "os^Dv<>PX*"
_FULL_NAMES = {"strict": "strict (with keys)",
               "standard": "standard (the default)", "erid": "erid (Enhanced RID-AODV)",
               "rid": "rid (RID-AODV)", "r-aodv": "r-aodv (Reverse AODV)", "ids": "ids (IDSAODV)",
               "none": "none (plain AODV)", "none, attackers off": "none, with the attackers off"}
_LABEL_GAP = 6.5  # in points of delivery

Lines = dict[str, list[Point]]


def x_axis(points: Sequence[Point]) -> str | None:
    """Of the axes that vary, the one with the most values."""
    sizes = {name: len({point.axes.get(name) for point in points})
             for name in figures.varying(points) if name not in ("mode", "adversary")}
    return max(sizes, key=sizes.__getitem__) if sizes else None


def lines(points: Sequence[Point]) -> Lines:
    """Each is named by its mode, and by whatever else varies within that mode."""
    across = x_axis(points)
    found: Lines = {}
    for point in points:
        mode = point.axes["mode"]
        parts = ["ns-3's AODV" if mode == STOCK else mode]
        on = [other for other in points
              if other.axes["mode"] == mode and other.axes.get("adversary") != OFF]
        siblings = [other for other in points if other.axes["mode"] == mode]
        for name in figures.varying(siblings):
            if name == "adversary" and name in figures.varying(on) and point in on:
                parts.append(point.axes.get(name, ""))
            elif name not in ("adversary", across):
                parts.append(f"{name} {point.axes.get(name, '')}")
        if point not in on:
            parts.append("attackers off")
        found.setdefault(", ".join(parts), []).append(point)
    return found


def _styles(named: Lines) -> dict[str, dict[str, Any]]:
    """A mode has one color for all its lines, which differ in their dashes and their markers."""
    styles: dict[str, dict[str, Any]] = {}
    colors, spare = dict(_COLORS), cycle(_OTHER_COLORS)
    for name, (point, *_) in named.items():
        mode, off = point.axes["mode"].removesuffix(LITERAL), point.axes.get("adversary") == OFF
        if mode not in colors:
            colors[mode] = next(spare)
        color = "#6b6b6b" if off else colors[mode]
        alike = sum(style["color"] == color for style in styles.values())
        styles[name] = {"color": color, "marker": _MARKERS[len(styles) % len(_MARKERS)],
                        "linestyle": "--" if off and not alike else _DASHES[alike % len(_DASHES)],
                        "linewidth": 2.2 if mode == "standard" else 1.2, "markersize": 5,
                        "markerfacecolor": "none"}
    return styles


def _draw(plot: Any, points: Sequence[Point], figure: str) -> None:
    named, across = lines(points), x_axis(points)
    ticks = list(dict.fromkeys(point.axes.get(across or "", "") for point in points))
    leading = [re.fullmatch(r"([0-9]+(?:\.[0-9]+)?)\S*", tick) for tick in ticks]
    places = {tick: float(match[1]) for tick, match in zip(ticks, leading) if match}
    if len(set(places.values())) < len(ticks):
        places = {tick: index for index, tick in enumerate(ticks)}
    for index, (name, style) in enumerate(_styles(named).items()):
        known = sorted(((places[point.axes.get(across or "", "")] if across else index, estimate)
                        for point in named[name] if (estimate := point.estimate(figure))),
                       key=lambda pair: pair[0])
        xs, means = [x for x, _ in known], [estimate.mean for _, estimate in known]
        margins = list(zip(*(estimate.reach for _, estimate in known))) or None
        if across:
            plot.errorbar(xs, means, margins, label=name, capsize=2, elinewidth=0.6, **style)
        else:
            plot.barh([index], means or [0], xerr=margins, color=style["color"], capsize=2)
    percent = figures.is_percent(figure)
    if across:
        plot.set_xticks(list(places.values()), [tick[:16] for tick in places])
        plot.set_xlabel(across)
        plot.set_ylim(0, 103 if percent else None)
        # Per packet delivered, a mode that delivers next to nothing would flatten the rest.
        sizes = [estimate.mean for point in points
                 if (estimate := point.estimate(figure)) and estimate.mean > 0]
        if figure.startswith("overhead") and sizes and max(sizes) > _LOG_SPREAD * min(sizes):
            plot.set_ylim(min(sizes) / 2, max(sizes) * 2)
            plot.set_yscale("log")
            plot.yaxis.set_major_formatter("{x:g}")
            plot.yaxis.set_minor_formatter("")
    else:
        plot.set_yticks(range(len(named)), list(named))
        plot.invert_yaxis()
        plot.set_xlim(0, 103 if percent else None)
    plot.grid(axis="y" if across else "x", color="#e4e4e4")
    plot.set_axisbelow(True)


def svg(points: Sequence[Point], shown: Sequence[str]) -> str:
    """One plot for each figure, three to a row. Delivery has a row to itself."""
    others = [figure for figure in shown if figure != "delivery"]
    rows = [["delivery"] * _COLUMNS] if "delivery" in shown else []
    rows += [[*others[start:start + _COLUMNS], ".", "."][:_COLUMNS]
             for start in range(0, len(others), _COLUMNS)]
    across = x_axis(points)

    def draw(sheet: Any) -> None:
        plots = sheet.subplot_mosaic(rows)
        for figure, plot in plots.items():
            _draw(plot, points, figure)
            plot.set_title(textwrap.fill(figures.LABELS[figure], 40), loc="left",
                           fontsize=12 if figure == "delivery" else 9)
        if across:
            plots[[figure for figure in rows[0] if figure != "."][-1]].legend(
                loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False, handlelength=3.5)

    height = max(3, 0.24 * len(lines(points)) + 0.8)
    return render.svg((12.4, height * len(rows)), draw)


def _spread(heights: Sequence[float]) -> list[float]:
    """Takes heights from low to high, and moves them apart, within the plot."""
    placed = list(heights)
    for index in range(1, len(placed)):
        placed[index] = max(placed[index], placed[index - 1] + _LABEL_GAP)
    return [min(height, 100 - _LABEL_GAP * above)
            for above, height in zip(reversed(range(len(placed))), placed)]


def headline(points: Sequence[Point]) -> str:
    """Delivery in the thesis's scenario. Each line has its name at its end."""
    points = [point for point in points if not point.axes["mode"].endswith(LITERAL)]
    named = lines(points)
    styles = _styles(named)
    ends = sorted((estimate.mean, name) for name, some in named.items()
                  if (estimate := some[-1].estimate("delivery")))

    def draw(sheet: Any) -> None:
        sheet.get_layout_engine().set(w_pad=0.12, h_pad=0.08)
        plot = sheet.add_subplot()
        _draw(plot, points, "delivery")
        for (_, name), height in zip(ends, _spread([mean for mean, _ in ends])):
            plot.text(1.01, height, _FULL_NAMES.get(name, name), color=styles[name]["color"],
                      transform=plot.get_yaxis_transform(), va="center", fontsize=10.5,
                      fontweight="bold" if name == "standard" else "normal")
        plot.tick_params(labelsize=10)
        plot.set_xlabel("Black holes", fontsize=11)
        plot.set_ylabel("Packets delivered (%)", fontsize=11)
        plot.set_title(f"In ns-3; mean of {len(points[0].runs)} runs, with "
                       f"{figures.CONFIDENCE:.0%} confidence intervals", color="#555555")
        sheet.suptitle("Each defense mode against black holes, in a moving mesh of 40 nodes",
                       fontsize=12)

    # As outlines, the text takes the same room whatever fonts the reader has.
    return render.svg((8, 4.2), draw, outlines=True)
