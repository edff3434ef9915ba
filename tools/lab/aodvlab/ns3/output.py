"""Writes a sweep's results: CSV, a table for the terminal, and one self-contained HTML page."""

import csv
from collections.abc import Callable, Sequence
from html import escape
from pathlib import Path

from .. import page, render
from ..page import Table
from . import figures, plots
from .figures import Point
from .plan import Run
from .simulator import VERSION, Result

_BRIEF = {"delivery": "delivery %", "delivery_of_reachable": "of reachable %",
          "delay_ms": "delay ms", "overhead": "overhead", "overhead_without_hellos": "no HELLOs",
          "false_convictions": "false convictions"}
_METHOD = (f"Simulated in ns-3. Each value is a mean over seeds, with its {figures.CONFIDENCE:.0%} "
           "confidence interval. Where that would hold impossible values, the least and the "
           "greatest run stand in its place, as in 66.67 (0.00..100.00). Overhead counts what "
           "honest nodes send, once for each hop. docs/simulation.md defines the figures.")
_FIGURES_IN_A_TABLE = 5


def _write_csv(path: Path, rows: Sequence[dict[str, object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, ["version", *rows[0]])
        writer.writeheader()
        writer.writerows({"version": VERSION} | row for row in rows)


def write_tables(folder: Path, runs: Sequence[Run], results: Sequence[Result],
                 points: Sequence[Point]) -> None:
    axes = figures.axis_names(points)
    _write_csv(folder / "runs.csv", [
        {"series": run.series, **{name: run.point.get(name) for name in axes}, "seed": run.seed,
         **figures.of_run(run, result), "key": result["key"]}
        for run, result in zip(runs, results)])
    rows = []
    for point in points:
        row: dict[str, object] = {"series": point.series}
        row |= {name: point.axes.get(name) for name in axes}
        row["runs"] = len(point.runs)
        for figure in figures.LABELS:
            estimate = point.estimate(figure)
            row[figure] = estimate and estimate.mean
            row[f"{figure}_ci95"] = estimate and estimate.margin
        rows.append(row)
    _write_csv(folder / "summary.csv", rows)


def _table(points: Sequence[Point], headings: dict[str, str]) -> Table:
    axes = figures.varying(points) or ["mode"]
    return [[*axes, "runs", *headings.values()],
            *([*(point.axes.get(name, "") for name in axes), str(len(point.runs)),
               *(str(point.estimate(figure) or "-") for figure in headings)] for point in points)]


def to_text(points: Sequence[Point]) -> str:
    return "\n\n".join(f"{name}\n{render.aligned(_table(some, _BRIEF))}"
                       for name, some in figures.by_series(points).items())


def _has(figure: str, nonzero: bool = False) -> Callable[[Point], bool]:
    return lambda point: bool((estimate := point.estimate(figure)) and
                              (estimate.mean or not nonzero))


def html_series(points: Sequence[Point], heading: str = "h2") -> str:
    parts = []
    for name, some in figures.by_series(points).items():
        known = [figure for figure in figures.LABELS if any(map(_has(figure), some))]
        drawn = [figure for figure in known
                 if figure == "delivery" or any(map(_has(figure, nonzero=True), some))]
        fixed = [f"{axis} = {value}" for axis, value in some[0].axes.items()
                 if axis not in figures.varying(some)]
        seeds = ", ".join(dict.fromkeys(seed for point in some for seed in point.runs))
        parts += [f"<{heading}>{escape(name)}</{heading}>",
                  f"<p>{escape('; '.join([*fixed, f'seeds {seeds}']))}</p>"]
        for start in range(0, len(known), _FIGURES_IN_A_TABLE):
            group = known[start:start + _FIGURES_IN_A_TABLE]
            if plotted := [figure for figure in group if figure in drawn]:
                parts.append(render.inline(plots.svg(some, plotted)))
            parts.append(page.table(_table(some, {each: figures.LABELS[each] for each in group})))
    return "\n".join(parts)


def write_page(path: Path, title: str, body: str) -> None:
    page.write(path, title, f"<p>{escape(_METHOD)}</p>\n{body}")
