"""Turns a simulation's counts into figures, and the runs of each point into estimates."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from scipy import special

from .plan import Run
from .simulator import Result

CONFIDENCE = 0.95
# By the name in CSV and JSON. A figure is None where it has no meaning, as delay with no packets.
LABELS = {
    "delivery": "Delivery (%)",
    "delivery_of_reachable": "Delivery of what was reachable (%)",
    "reachable": "Sent while an honest path existed (%)",
    "throughput_kbps": "Throughput (kbit/s)",
    "delay_ms": "Delay (ms)",
    "overhead_per_sent": "Control packets per packet sent",
    "overhead": "Control packets per packet delivered",
    "overhead_without_hellos": "Control packets per packet delivered, no HELLOs",
    "overhead_bytes": "Control bytes per packet delivered",
    "overhead_bytes_without_hellos": "Control bytes per packet delivered, no HELLOs",
    "detection_s": "Time to detection (s)",
    "excluded_attracting": "Attracting bad neighbors excluded in time (%)",
    "excluded_fed": "Bad neighbors that took data, excluded in time (%)",
    "excluded_neighbors": "All bad neighbors excluded by the end (%)",
    "false_convictions": "False convictions",
}
_MESSAGES = ("rreq", "rrep", "rerr", "hello", "r_rreq", "other", "adversary")
_DROPS = ("link", "queue", "no_route", "adversary")

Figures = dict[str, float | None]


def is_percent(figure: str) -> bool:
    return LABELS.get(figure, "").endswith("(%)")


def _ratio(part: float, whole: float, scale: float = 1) -> float | None:
    return scale * part / whole if whole else None


def _first(encounter: dict[str, Any], *what: str) -> float:
    return min((float(encounter[key]) for key in what if encounter[key] is not None),
               default=math.inf)


def _detection(encounters: list[dict[str, Any]], deadline: float, end: float) -> Figures:
    def excluded(by: float, *after: str) -> float | None:
        due = [pair for pair in encounters if _first(pair, *after) <= by]
        return _ratio(sum(_first(pair, "excluded") <= by for pair in due), len(due), 100)

    waits = [wait for pair in encounters
             if 0 <= (wait := _first(pair, "excluded") - _first(pair, "offered", "fed")) < math.inf]
    return {"detection_s": _ratio(sum(waits), len(waits)),
            "excluded_attracting": excluded(deadline, "offered", "fed"),
            "excluded_fed": excluded(deadline, "fed"),
            "excluded_neighbors": excluded(end, "met")}


def of_run(run: Run, result: Result) -> Figures:
    """Those of LABELS, then the counts behind them."""
    def total(key: str, flows: int | None = run.measured_flows) -> float:
        counts: list[float] = [flow[key] for flow in result["flows"][:flows]]
        return sum(counts)

    def control(unit: str, *without: str) -> float:
        return sum(int(count) for kind, count in result[f"control_{unit}"].items()
                   if kind not in ("adversary", *without))

    measured = run.scenario.flows[:run.measured_flows]
    span = max(flow.stop for flow in measured) - min(flow.start for flow in measured)
    carried = total("received", None)
    return {
        "delivery": _ratio(total("received"), total("sent"), 100),
        "delivery_of_reachable": _ratio(total("reachable_received"), total("reachable"), 100),
        "reachable": _ratio(total("reachable"), total("sent"), 100),
        "throughput_kbps": _ratio(total("bytes"), span, 8 / 1000),
        "delay_ms": _ratio(total("total_delay"), total("received"), 1000),
        "overhead_per_sent": _ratio(control("packets"), total("sent", None)),
        "overhead": _ratio(control("packets"), carried),
        "overhead_without_hellos": _ratio(control("packets", "hello"), carried),
        "overhead_bytes": _ratio(control("bytes"), carried),
        "overhead_bytes_without_hellos": _ratio(control("bytes", "hello"), carried),
        **_detection(result["encounters"], run.exclusion_time, run.scenario.duration),
        "false_convictions": result["false_convictions"],
        "sent": total("sent"),
        "received": total("received"),
        "control_packets": control("packets"),
        "control_bytes": control("bytes"),
        **{f"{kind}_packets": result["control_packets"].get(kind, 0) for kind in _MESSAGES},
        **{f"dropped_{cause}": result["drops"].get(cause, 0) for cause in _DROPS},
    }


@dataclass(frozen=True)
class Estimate:
    """A mean over seeds, and half the width of its confidence interval (Student's t)."""

    mean: float
    margin: float | None
    runs: int
    # The least and the greatest sample, where the interval would hold impossible values. That
    # happens with few runs, or with runs that deliver either all or nothing.
    span: tuple[float, float] | None = None

    @classmethod
    def of(cls, samples: Iterable[float | None], most: float = math.inf) -> "Estimate | None":
        known = [sample for sample in samples if sample is not None]
        if len(known) < 2:
            return cls(known[0], None, 1) if known else None
        quantile = float(special.stdtrit(len(known) - 1, (1 + CONFIDENCE) / 2))
        mean = statistics.fmean(known)
        margin = quantile * statistics.stdev(known) / math.sqrt(len(known))
        return cls(mean, margin, len(known),
                   None if margin <= min(mean, most - mean) else (min(known), max(known)))

    @property
    def reach(self) -> tuple[float, float]:
        """How far an error bar goes below the mean, and above it."""
        if self.span:
            return max(self.mean - self.span[0], 0), max(self.span[1] - self.mean, 0)
        return self.margin or 0, self.margin or 0

    def __str__(self) -> str:
        digits = 3 if 0 < abs(self.mean) < 1 else 2 if abs(self.mean) <= 100 else 0
        if self.span:
            return f"{self.mean:.{digits}f} ({self.span[0]:.{digits}f}..{self.span[1]:.{digits}f})"
        margin = "" if self.margin is None else f" +-{self.margin:.{digits}f}"
        return f"{self.mean:.{digits}f}{margin}"


@dataclass(frozen=True)
class Point:
    """The runs that differ in nothing but their seed."""

    series: str
    axes: dict[str, str]
    runs: dict[str, Figures]  # by seed

    def estimate(self, figure: str) -> Estimate | None:
        return Estimate.of((figures[figure] for figures in self.runs.values()),
                           100 if is_percent(figure) else math.inf)


def points(runs: Sequence[Run], results: Sequence[Result]) -> list[Point]:
    found: dict[str, Point] = {}
    for run, result in zip(runs, results):
        point = found.setdefault(repr((run.series, sorted(run.point.items()))),
                                 Point(run.series, run.point, {}))
        point.runs[run.seed] = of_run(run, result)
    return list(found.values())


def by_series(everything: Sequence[Point]) -> dict[str, list[Point]]:
    return {name: [point for point in everything if point.series == name]
            for name in dict.fromkeys(point.series for point in everything)}


def axis_names(some: Sequence[Point]) -> list[str]:
    return list(dict.fromkeys(name for point in some for name in point.axes))


def varying(some: Sequence[Point]) -> list[str]:
    return [name for name in axis_names(some) if len({point.axes.get(name) for point in some}) > 1]
