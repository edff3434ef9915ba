"""A benchmark's figures, their targets, and the verdicts."""

import statistics
from dataclasses import asdict, dataclass, field
from typing import Any

from ..page import Table

Samples = list[float]


@dataclass(frozen=True)
class Target:
    bound: float
    at_least: bool = False
    times: str | None = None  # the bound is a multiple of this peer's median
    every_run: bool = False  # else the median is judged


@dataclass(frozen=True)
class Figure:
    key: str
    label: str
    unit: str
    samples: Samples
    peers: dict[str, Samples] = field(default_factory=dict)
    target: Target | None = None

    @property
    def limit(self) -> float | None:
        """The target in the figure's own unit."""
        if not self.target:
            return None
        peer = self.target.times
        return self.target.bound * (statistics.median(self.peers[peer]) if peer else 1)

    @property
    def met(self) -> bool | None:
        if not self.target or (limit := self.limit) is None:
            return None
        judged = self.samples if self.target.every_run else [statistics.median(self.samples)]
        return min(judged) >= limit if self.target.at_least else max(judged) <= limit

    def to_json(self) -> dict[str, Any]:
        return {"key": self.key, "label": self.label, "unit": self.unit, **_summary(self.samples),
                "peers": {name: _summary(samples) for name, samples in self.peers.items()},
                "target": asdict(self.target) | {"limit": self.limit} if self.target else None,
                "met": self.met}


def _summary(samples: Samples) -> dict[str, Any]:
    return {"median": statistics.median(samples), "min": min(samples), "max": max(samples),
            "samples": samples}


def number(value: float) -> str:
    if value < 0:
        return f"-{number(-value)}"
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}" if value >= 99 else f"{value:.3g}"


def _amount(value: float, unit: str) -> str:
    return number(value) + (unit if unit in ("%", "") else f" {unit}")


def spread(samples: Samples, unit: str) -> str:
    low, high = number(min(samples)), number(max(samples))
    between = " to " if min(samples) < 0 else "-"
    median = _amount(statistics.median(samples), unit)
    return median if low == high else f"{median} ({low}{between}{high})"


def _target_text(figure: Figure) -> str:
    if not (target := figure.target) or figure.limit is None:
        return "-"
    return (f"at {'least' if target.at_least else 'most'} {_amount(figure.limit, figure.unit)}" +
            (f" ({target.bound:g} x {target.times})" if target.times else "") +
            (" in every run" if target.every_run else ""))


def table(figures: list[Figure]) -> Table:
    return [["Measure", "aodvd", "Runs", "Peer", "Target", "Result"], *(
        [figure.label, spread(figure.samples, figure.unit), str(len(figure.samples)),
         "; ".join(f"{name}: {spread(samples, figure.unit)}"
                   for name, samples in figure.peers.items()) or "-",
         _target_text(figure), {True: "met", False: "missed", None: "-"}[figure.met]]
        for figure in figures)]
