"""What each paper published, and the targets for `standard`, as rows beside our figures."""

import dataclasses
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ..scenario import LITERAL
from .figures import Estimate, Point
from .plan import OFF, STOCK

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
# The same table's columns for MAODV.
_MAODV = {"10": (0.00458, 0.00458), "30": (1.75011, 3.46538), "40": (8.01002, 1.99703),
          "50": (5.02014, 7.67540), "60": (3.01203, 4.42413), "70": (1.80134, 3.82370),
          "80": (2.91570, 9.04776), "90": (4.31807, 4.50801), "100": (2.98731, 1.09789)}
# The PEAK paper gives plots, and these gains in delivery.
_PEAK = {"black holes by size": 87, "gray holes by size": 75,
         "black holes by speed": 97, "gray holes by speed": 85}
_CALM = "no attacker"
_RELATIONS = {">=": operator.ge, "<": operator.lt}


@dataclass(frozen=True)
class Row:
    series: str
    axes: dict[str, str]
    mode: str
    figure: str
    ours: Estimate | None
    published: str | None = None
    target: str | None = None
    basis: str | None = None  # where the target's bound comes from, if it was measured
    verdict: str | None = None  # "met", "missed", or "no data"


def _select(points: Sequence[Point], series: str | None = None, **axes: str) -> list[Point]:
    """Leaves out the points whose attackers are switched off."""
    return [point for point in points if series in (None, point.series)
            and all(point.axes.get(name) == value for name, value in axes.items())
            and point.axes.get("adversary") != OFF]


def _forms(points: Sequence[Point], mode: str, series: str | None = None) -> list[Point]:
    """Those of a published mode under attack: as it ships, and then as its paper has it."""
    return [point for form in (mode, mode + LITERAL) for point in _select(points, series, mode=form)
            if point.series != _CALM]


def _calm(points: Sequence[Point]) -> Iterator[Row]:
    """What each mode costs with no attacker."""
    for point in _select(points, _CALM):
        yield _row(point, "delivery")
        yield _row(point, "overhead")
        yield _row(point, "false_convictions")


def _twin(points: Sequence[Point], point: Point, **changed: str) -> Point:
    """The point of the same series that differs in these axes alone."""
    return next(other for other in points
                if other.series == point.series and other.axes == point.axes | changed)


def _row(point: Point, figure: str, published: object = None) -> Row:
    axes = {name: point.axes[name] for name in ("nodes", "attackers", "speed")
            if name in point.axes}
    mode = point.axes["mode"] + (", attackers off" if point.axes.get("adversary") == OFF else "")
    return Row(point.series, axes, mode, figure, point.estimate(figure),
               None if published is None else str(published))


def _target(point: Point, figure: str, relation: str, bound: float | None,
            basis: str | None = None) -> Row:
    """Judges the mean. The interval beside it shows how much that says."""
    row = _row(point, figure)
    if row.ours is None or bound is None:
        verdict = "no data"
    else:
        # Rounded, so that floating point cannot decide a tie.
        verdict = "met" if _RELATIONS[relation](round(row.ours.mean - bound, 9), 0) else "missed"
    limit = "?" if bound is None else f"{bound:.2f}"
    return dataclasses.replace(row, target=f"{relation} {limit}", basis=basis, verdict=verdict)


def _mean(point: Point, figure: str, plus: float = 0) -> float | None:
    estimate = point.estimate(figure)
    return estimate.mean + plus if estimate else None


def _near_unattacked(points: Sequence[Point], point: Point, slack: float) -> Row:
    bound = _mean(_twin(points, point, mode="none", adversary=OFF), "delivery", -slack)
    return _target(point, "delivery", ">=", bound, f"none, attackers off, less {slack}")


def _thesis(points: Sequence[Point]) -> Iterator[Row]:
    for figure, by_mode in _THESIS.items():
        for mode, published in by_mode.items():
            for point in _forms(points, mode, "black holes"):
                yield _row(point, figure, published[int(point.axes["attackers"]) - 1])
    for point in _select(points, "black holes", mode="standard", attackers="7"):
        yield _row(point, "reachable")
        yield _target(point, "delivery", ">=", 90)
        yield _near_unattacked(points, point, 3)
        for figure in ("delay_ms", "overhead_per_sent"):
            yield _target(point, figure, "<", _mean(_twin(points, point, mode="erid"), figure),
                          "erid")
    for point in _select(points, "black holes", mode="strict"):
        yield _row(point, "delivery")
    for mode in ("none", "standard"):
        for point in _select(points, _CALM, mode=mode):
            yield _target(point, "delivery", ">=",
                          _mean(_twin(points, point, mode=STOCK), "delivery"), "ns-3's AODV")
    for point in _select(points, "droppers", mode="standard"):
        yield _near_unattacked(points, point, 6)
    for point in points:
        if point.series in ("droppers", "background flows"):
            yield _row(point, "delivery")
    yield from _calm(points)


def _abhm(points: Sequence[Point]) -> Iterator[Row]:
    for mode, published in (("none", 0.0), ("abhm", 99.96)):
        for point in _forms(points, mode):
            yield _row(point, "delivery", published)
    for point in _select(points, mode="standard"):
        yield _target(point, "delivery", ">=", 99.96)


def _spaodv(points: Sequence[Point]) -> Iterator[Row]:
    for point in _forms(points, "eaodv"):
        yield _row(point, "delivery_of_reachable")
    for mode, overheads in (("spaodv", _SPAODV), ("maodv", _MAODV)):
        for point in _forms(points, mode):
            several = point.axes["attackers"] != "1"
            yield _row(point, "delivery_of_reachable", "close to spaodv" if mode == "maodv" else
                       f"{11 if several else 6}% above eaodv")
            yield _row(point, "overhead")
            yield _row(point, "overhead_without_hellos", overheads[point.axes["nodes"]][several])
    for point in _select(points, mode="standard"):
        yield _target(point, "delivery_of_reachable", ">=", 99)
        yield _row(point, "overhead")
        yield _row(point, "overhead_without_hellos")


def _brm(points: Sequence[Point]) -> Iterator[Row]:
    attacked = [point for point in points if point.axes["attackers"] != "0"]
    for point in _select(attacked, mode="none"):
        yield _row(point, "throughput_kbps")
    for point in _select(attacked, mode="saodv"):
        yield _row(point, "throughput_kbps", "below brm")
    for point in _forms(attacked, "brm"):
        yield _row(point, "throughput_kbps", "25% above none for each attacker")
        yield _row(point, "excluded_neighbors", "over 75, by 600 s")
    for point in _select(attacked, mode="standard"):
        yield _target(point, "excluded_attracting", ">=", 95)
        for figure in ("excluded_fed", "throughput_kbps", "false_convictions"):
            yield _row(point, figure)


def _peak(points: Sequence[Point]) -> Iterator[Row]:
    for point in _forms(points, "none") + _forms(points, "mr"):
        yield _row(point, "delivery")
    for point in _forms(points, "probe-peak"):
        yield _row(point, "delivery", f"{_PEAK[point.series]}% above none")
    for point in _select(points, mode="standard"):
        yield _near_unattacked(points, point, 5)


ROWS: dict[str, Callable[[Sequence[Point]], Iterator[Row]]] = {
    "thesis": _thesis, "abhm": _abhm, "spaodv": _spaodv, "brm": _brm, "peak": _peak}
