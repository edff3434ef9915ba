"""The papers' benchmark: our figures beside the published ones, and the targets for `standard`."""

import dataclasses
import json
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

from .. import page, render
from . import figures, output, plots, sweep
from .figures import Estimate, Point
from .plan import OFF, STOCK, Plan
from .simulator import VERSION

FOLDER = Path(__file__).resolve().parents[3] / "ns3/papers"

# The thesis's Tables 5.3 to 5.5, for 1 to 7 black holes at 20 m/s.
_THESIS = {
    "delivery": {"none": (7.44, 3.50, 4.03, 2.02, 1.26, 0.54, 0.00),
                 "ids": (29.84, 15.91, 14.70, 10.47, 8.15, 5.22, 3.59),
                 "r-aodv": (47.16, 48.33, 49.52, 49.28, 51.04, 48.92, 49.39),
                 "rid": (71.12, 72.27, 70.50, 72.54, 71.30, 70.46, 68.32),
                 "erid": (76.94, 75.53, 75.87, 75.68, 75.94, 76.34, 76.58)},
    "delay_ms": {"erid": (44.07, 52.24, 51.08, 55.21, 49.95, 49.98, 45.86)},
    "overhead_per_sent": {"erid": (12.20, 12.13, 11.74, 11.95, 11.91, 11.75, 11.89)},
}
# SPAODV's Table II, by nodes: with 1 attacker, and with 5.
_SPAODV = {"10": (0.01642, 0.02530), "30": (0.04712, 0.07688), "40": (0.06610, 0.10243),
           "50": (0.09101, 0.15640), "60": (0.10870, 0.16876), "70": (0.12655, 0.20152),
           "80": (0.15801, 0.27766), "90": (0.25923, 0.25949), "100": (0.18115, 0.29674)}
_RELATIONS = {">=": operator.ge, "<": operator.lt}


@dataclass(frozen=True)
class Row:
    case: str
    mode: str
    figure: str
    ours: Estimate | None
    published: str | None = None
    target: str | None = None
    verdict: str | None = None  # "met", "missed", or "no data"


def _select(points: Sequence[Point], series: str = "", **axes: str) -> list[Point]:
    """Series match by their start. Switched-off attackers must be asked for."""
    return [point for point in points if point.series.startswith(series)
            and all(point.axes.get(name) == value for name, value in axes.items())
            and ("adversary" in axes or point.axes.get("adversary") != OFF)]


def _twin(points: Sequence[Point], point: Point, **changed: str) -> Point:
    """The point of the same series that differs in these axes alone."""
    return next(other for other in points
                if other.series == point.series and other.axes == point.axes | changed)


def _row(point: Point, figure: str, published: object = None) -> Row:
    case = [point.series, *(f"{name} {point.axes[name]}" for name in ("nodes", "attackers", "speed")
                            if name in point.axes)]
    mode = point.axes["mode"] + (", attackers off" if point.axes.get("adversary") == OFF else "")
    return Row(", ".join(case), mode, figure, point.estimate(figure),
               None if published is None else str(published))


def _target(point: Point, figure: str, relation: str, bound: float | None, basis: str = "") -> Row:
    """Judges the mean. The interval beside it shows how much that says."""
    row = _row(point, figure)
    if row.ours is None or bound is None:
        verdict = "no data"
    else:
        verdict = "met" if _RELATIONS[relation](row.ours.mean, bound) else "missed"
    limit = "?" if bound is None else f"{bound:.2f}"
    return dataclasses.replace(row, verdict=verdict,
                               target=f"{relation} {limit}" + (f" ({basis})" if basis else ""))


def _mean(point: Point, figure: str, plus: float = 0) -> float | None:
    estimate = point.estimate(figure)
    return estimate.mean + plus if estimate else None


def _near_unattacked(points: Sequence[Point], point: Point, slack: float) -> Row:
    bound = _mean(_twin(points, point, mode="none", adversary=OFF), "delivery", -slack)
    return _target(point, "delivery", ">=", bound, f"none, attackers off, less {slack}")


def _thesis(points: Sequence[Point]) -> Iterator[Row]:
    for figure, by_mode in _THESIS.items():
        for mode, published in by_mode.items():
            for point in _select(points, "black holes", mode=mode):
                yield _row(point, figure, published[int(point.axes["attackers"]) - 1])
    for point in _select(points, "black holes", mode="standard", attackers="7"):
        yield _row(point, "reachable")
        yield _target(point, "delivery", ">=", 90)
        yield _near_unattacked(points, point, 3)
        for figure in ("delay_ms", "overhead_per_sent"):
            yield _target(point, figure, "<", _mean(_twin(points, point, mode="erid"), figure),
                          "erid")
    for mode in ("none", "standard"):
        for point in _select(points, "no attacker", mode=mode):
            yield _target(point, "delivery", ">=",
                          _mean(_twin(points, point, mode=STOCK), "delivery"), "ns-3's AODV")
    for point in points:
        if point.series == "background flows":
            yield _row(point, "delivery")


def _abhm(points: Sequence[Point]) -> Iterator[Row]:
    for mode, published in (("none", 0.0), ("abhm", 99.96)):
        for point in _select(points, mode=mode):
            yield _row(point, "delivery", published)
    for point in _select(points, mode="standard"):
        yield _target(point, "delivery", ">=", 99.96)


def _spaodv(points: Sequence[Point]) -> Iterator[Row]:
    for point in _select(points, mode="spaodv"):
        yield _row(point, "delivery_of_reachable")
        yield _row(point, "overhead_without_hellos",
                   _SPAODV[point.axes["nodes"]][point.axes["attackers"] != "1"])
    for point in _select(points, mode="standard"):
        yield _target(point, "delivery_of_reachable", ">=", 99)
        yield _row(point, "overhead")
        yield _row(point, "overhead_without_hellos")


def _brm(points: Sequence[Point]) -> Iterator[Row]:
    attacked = [point for point in points if point.axes["attackers"] != "0"]
    for point in _select(attacked, mode="brm"):
        yield _row(point, "excluded_neighbors", "75, by 600 s")
    for point in _select(attacked, mode="standard"):
        yield _target(point, "excluded_attracting", ">=", 95)
        yield _row(point, "excluded_fed")


def _peak(points: Sequence[Point]) -> Iterator[Row]:
    for series, gain in (("black holes by size", 87), ("gray holes by size", 75)):
        for point in _select(points, series, mode="probe-peak"):
            yield _row(_twin(points, point, mode="none"), "delivery")
            yield _row(point, "delivery", f"{gain}% above none")
    for point in _select(points, mode="standard"):
        yield _near_unattacked(points, point, 5)


ROWS: dict[str, Callable[[Sequence[Point]], Iterator[Row]]] = {
    "thesis": _thesis, "abhm": _abhm, "spaodv": _spaodv, "brm": _brm, "peak": _peak}


def _table(rows: Sequence[Row]) -> page.Table:
    return [["case", "mode", "figure", "ours", "published", "target", ""],
            *([row.case, row.mode, row.figure, str(row.ours or "-"), row.published or "",
               row.target or "", row.verdict or ""] for row in rows)]


def run(names: Sequence[str], cut: str, tuning: bool, overrides: Mapping[str, str], out: Path,
        settings: sweep.Settings) -> bool:
    """Whether no target was missed."""
    swept = sweep.perform({out / name: Plan(FOLDER / f"{name}.ini").runs(cut, tuning, None,
                                                                         overrides)
                           for name in names}, settings)
    points = {folder.name: some for folder, some in swept.items()}
    rows = {name: list(ROWS[name](some)) for name, some in points.items()}
    verdicts = [row.verdict for some in rows.values() for row in some if row.verdict]
    seeds = "given" if overrides else "tuning" if tuning else "reporting"
    tally = (f"Cut {cut}, {seeds} seeds. Of {len(verdicts)} targets, {verdicts.count('met')} met, "
             f"{verdicts.count('missed')} missed, {verdicts.count('no data')} with no data.")

    (out / "results.json").write_text(json.dumps({
        "version": VERSION, "cut": cut, "seeds": seeds,
        "rows": [{"paper": name} | dataclasses.asdict(row)
                 for name, some in rows.items() for row in some]}, indent=2) + "\n")
    if "thesis" in points:
        (out / "headline.svg").write_text(
            plots.svg(figures.by_series(points["thesis"])["black holes"], ["delivery"],
                      "Black holes among 40 moving nodes, in ns-3"), encoding="utf-8")
    output.write_page(out / "report.html", "The papers' experiments", "\n".join([
        f"<p>{escape(tally)}</p>",
        *(f"<h2>{name}</h2>{page.table(_table(rows[name]))}{output.html_series(some, 'h3')}"
          for name, some in points.items())]))
    for name, some in rows.items():
        print(f"{name}\n{render.aligned(_table(some))}\n")
    print(f"{tally}\nSee {out / 'report.html'}")
    return "missed" not in verdicts
