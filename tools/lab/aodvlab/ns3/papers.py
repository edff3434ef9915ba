"""Repeats the papers' experiments, and writes their tables, the report and the headline plot."""

import dataclasses
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

from .. import page, render
from ..netns.programs import REPOSITORY
from . import figures, output, plots, sweep
from .plan import Plan
from .simulator import VERSION
from .targets import ROWS, Row

FOLDER = REPOSITORY / "tools/ns3/papers"


def _line(rows: Sequence[Row]) -> list[str]:
    """One line for rows that differ in their axes alone, with slashes between their values."""
    def each(values: Iterable[object]) -> str:
        return " / ".join(str(value or "-") for value in values)

    def once(values: Sequence[object]) -> str:
        return each(values) if len(set(values)) > 1 else str(values[0] or "")

    first = rows[0]
    case = [first.series, *(f"{name} {once([row.axes[name] for row in rows])}"
                            for name in first.axes)]
    return [", ".join(case), first.mode, first.figure, each(row.ours for row in rows),
            once([str(row.ours.runs if row.ours else 0) for row in rows]),
            once([row.published for row in rows]),
            once([row.target for row in rows]) + (f" ({first.basis})" if first.basis else ""),
            once([row.verdict for row in rows])]


def _table(groups: Iterable[Sequence[Row]]) -> page.Table:
    return [["Case", "Mode", "Figure", "Ours", "Runs", "Published", "Target", "Result"],
            *map(_line, groups)]


def _folded(rows: Sequence[Row]) -> Iterable[list[Row]]:
    groups: dict[object, list[Row]] = {}
    for row in rows:
        groups.setdefault((row.series, row.mode, row.figure, row.basis), []).append(row)
    return groups.values()


@dataclass(frozen=True)
class Results:
    cut: str
    seeds: str  # "reporting", "tuning" or "given"
    rows: dict[str, list[Row]]  # by paper

    def count(self, verdict: str) -> int:
        return sum(row.verdict == verdict for rows in self.rows.values() for row in rows)

    def tally(self) -> str:
        met, missed, unknown = map(self.count, ("met", "missed", "no data"))
        return (f"Cut {self.cut}, {self.seeds} seeds. Of {met + missed + unknown} targets, "
                f"{met} met, {missed} missed, {unknown} with no data.")

    def table(self, paper: str) -> page.Table:
        return _table([row] for row in self.rows[paper])

    def to_text(self) -> str:
        return "".join(f"{paper}\n{render.aligned(self.table(paper))}\n\n"
                       for paper in self.rows) + self.tally()

    def to_markdown(self) -> str:
        return "\n\n".join([self.tally(), *(
            f"### {paper}\n\n{render.markdown(_table(_folded(rows)))}"
            for paper, rows in self.rows.items())]).replace("+-", "\u00b1")

    def to_json(self) -> dict[str, object]:
        return {"version": VERSION, "cut": self.cut, "seeds": self.seeds,
                "rows": [{"paper": paper} | dataclasses.asdict(row)
                         for paper, rows in self.rows.items() for row in rows]}


def write(out: Path, results: Results, points: Mapping[str, Sequence[figures.Point]]) -> None:
    (out / "results.json").write_text(json.dumps(results.to_json(), indent=2) + "\n")
    (out / "results.md").write_text(results.to_markdown() + "\n", encoding="utf-8")
    if "thesis" in points:
        (out / "headline.svg").write_text(
            plots.headline(figures.by_series(points["thesis"])["black holes"]), encoding="utf-8")
    output.write_page(out / "report.html", "The papers' experiments", "\n".join([
        f"<p>{escape(results.tally())}</p>",
        *(f"<h2>{paper}</h2>{output.html_series(some, 'h3')}"
          f"<h3>Beside the published figures</h3>{page.table(results.table(paper))}"
          for paper, some in points.items())]))


def run(names: Sequence[str], cut: str, tuning: bool, seeds: str | None, out: Path,
        settings: sweep.Settings) -> Results:
    overrides = {"seeds": seeds} if seeds else {}
    swept = sweep.perform({out / name: Plan(FOLDER / f"{name}.ini").runs(cut, tuning, None,
                                                                         overrides)
                           for name in names}, settings)
    points = {folder.name: some for folder, some in swept.items()}
    results = Results(cut, "given" if seeds else "tuning" if tuning else "reporting",
                      {name: list(ROWS[name](some)) for name, some in points.items()})
    write(out, results, points)
    return results
