"""Writes a benchmark's results: JSON, a Markdown table, plots, and one HTML page with it all."""

import json
import os
import platform
import re
import statistics
from dataclasses import dataclass, field
from html import escape
from itertools import chain
from pathlib import Path
from typing import Any

from .. import page, render
from .figures import Figure, number, table

VERSION = 1

_METHOD = ("Each value is a median, with the range of all runs. In the plots a dot is one run, and "
           "a dashed line the target. docs/performance.md gives the method.")
_COLUMNS = 3


@dataclass
class Outcome:
    """Of one measure."""

    name: str
    seconds: float = 0.0
    load: float = 0.0  # the machine's load average at the start
    figures: list[Figure] = field(default_factory=list)
    error: str | None = None


def all_figures(outcomes: list[Outcome]) -> list[Figure]:
    return [figure for outcome in outcomes for figure in outcome.figures]


def machine() -> str:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (f"{len(os.sched_getaffinity(0))} cores of {(models or [platform.machine()])[0]}, "
            f"Linux {platform.release()}")


def _draw(plot: Any, figure: Figure) -> None:
    bars = {"aodvd": figure.samples} | figure.peers
    for index, samples in enumerate(bars.values()):
        median = statistics.median(samples)
        plot.barh(index, median, 0.6, color="#b5b5b5" if index else "#5b9bd9")
        plot.plot(samples, [index] * len(samples), ".", color="#222222", markersize=4)
        plot.annotate(number(median), (max(samples), index), (5, 0), textcoords="offset points",
                      va="center")
    if figure.limit is not None:
        plot.axvline(figure.limit, color="#1a7335" if figure.met else "#c23b22", linestyle="--")
    plot.set_yticks(range(len(bars)), list(bars))
    plot.set_ylim(max(3, len(bars)) - 0.5, -0.5)
    plot.set_xlim(1.2 * min(0, *figure.samples),
                  1.2 * max(figure.limit or 0, *chain(*bars.values())) or 1)
    plot.set_xlabel(figure.unit)
    plot.set_title(figure.label, fontsize=9, loc="right")


def _svg(figures: list[Figure]) -> str:
    def draw(sheet: Any) -> None:
        for index, figure in enumerate(figures, 1):
            _draw(sheet.add_subplot(rows, columns, index), figure)

    columns = min(_COLUMNS, len(figures))
    rows = -(-len(figures) // columns)
    return render.svg((4.2 * columns, 1.8 * rows), draw)


def write_data(folder: Path, outcomes: list[Outcome]) -> None:
    figures = all_figures(outcomes)
    (folder / "results.json").write_text(json.dumps({
        "version": VERSION, "machine": machine(),
        "measures": [vars(outcome) | {"figures": [figure.to_json() for figure in outcome.figures]}
                     for outcome in outcomes]}, indent=2) + "\n")
    (folder / "results.md").write_text(render.markdown(table(figures)) + "\n")


def write_pages(folder: Path, outcomes: list[Outcome]) -> None:
    figures = all_figures(outcomes)
    body = [f"<p>{escape(machine())}. {_METHOD}</p>", page.table(table(figures)),
            *(f"<p class=missed>{escape(f'{outcome.name}: {outcome.error}')}</p>"
              for outcome in outcomes if outcome.error)]
    (folder / "plots.svg").unlink(missing_ok=True)
    if figures:
        (folder / "plots.svg").write_text(drawing := _svg(figures), encoding="utf-8")
        body.append(render.inline(drawing))
    page.write(folder / "report.html", "aodvd beside its peers", "\n".join(body))
