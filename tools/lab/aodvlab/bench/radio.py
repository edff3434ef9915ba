"""The measures on a shared radio channel: who plays each scenario, and what is asked of aodvd.

Targets for blame, lost packets, outages and changes of path must hold in every run; the others
judge the median.

- Overhead. In the four rows below 1 Mbit/s each frame costs 50 bytes more than its Ethernet size,
  as a radio's preamble and turnaround would. That weighs most on small control packets. Elsewhere a
  frame costs its size.
- Peers. aodvd starts with no routes. babeld gets 30 s to converge before the first packet, and what
  it sends meanwhile is not counted. Static routes take the path that loses least and then needs the
  fewest tries. They are left out where links change or daemons stall. The forger is silent among
  the peers.
- Repeats. Each has its own seed, which in a field also decides the layout, and its events come at
  another fraction of a second. The fields vary much from seed to seed, so judge them on several.
- Waves. Many meshes play at once, but none is made or removed meanwhile, and the fields have waves
  of their own. Each run's progress line ends with its lag, the most that the machine delayed a
  frame. If that nears the time being measured, free the machine or lower `--nodes`.
"""

import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ..errors import LabError
from . import readings, waves
from .context import Context
from .figures import Figure, Target
from .readings import settled
from .trial import BABELD, STATIC, Trial

_DEFENDED = ("standard", "strict")
_TIMING = (*_DEFENDED, "none")
MODES = (*_TIMING, "spaodv")
_NEARLY_ALL = Target(99, at_least=True)
_NEVER = Target(0, every_run=True)

Figures = Iterator[Figure]


def _delivery(trial: Trial, mode: str, target: Target | None) -> Figure:
    return trial.figure(mode, "delivery", "delivered", "%", readings.delivered, target)


def _settled_delivery(trial: Trial, mode: str, target: Target | None) -> Figure:
    return trial.figure(mode, "settled_delivery", f"delivered {_after(trial)}", "%",
                        settled(readings.delivered), target)


def _after(trial: Trial) -> str:
    return f"after {trial.plays[trial.modes[0]][0].scenario.settle:g} s"


def _blame(trial: Trial, mode: str) -> Figures:
    if mode != "none":  # which has no policy that could blame
        yield trial.figure(mode, "blamed", "honest nodes blamed", "", readings.blamed, _NEVER, ())


def _slow(trial: Trial, mode: str, strict_target: Target | None) -> Figures:
    yield _delivery(trial, mode, None if mode == "strict" else _NEARLY_ALL)
    if mode == "strict":
        yield _settled_delivery(trial, mode, strict_target)


def _control(trial: Trial, mode: str, target: Target) -> Figures:
    """`strict` is judged once under way. Few control bytes count only if the data arrives."""
    yield _delivery(trial, mode, _NEARLY_ALL)
    yield trial.figure(mode, "control", "control", "B/s", readings.control_rate,
                       None if mode == "strict" else target, [BABELD])
    if mode == "strict":
        yield trial.figure(mode, "settled_control", f"control {_after(trial)}", "B/s",
                           settled(readings.control_rate), target, [BABELD])


def _light_airtime(trial: Trial, mode: str) -> Figures:
    return _control(trial, mode, Target(2 if mode == "strict" else 1, times=BABELD))


def _busy_airtime(trial: Trial, mode: str) -> Figures:
    """This target makes no allowance for the start, so it judges the whole run too."""
    target = Target(0.2 if mode == "strict" else 0.1, times="the data")
    for figure in _control(trial, mode, target):
        if figure.unit == "B/s":
            data = settled(readings.data_rate) if "settled" in figure.key else readings.data_rate
            figure = replace(figure, peers=figure.peers | {"the data": trial.samples(mode, data)},
                             target=target)
        yield figure


def _lossy_shortcut(trial: Trial, mode: str) -> Figures:
    yield _settled_delivery(trial, mode, Target(98, at_least=True))


def _share_of_static(trial: Trial, mode: str) -> Figure:
    best = statistics.median(trial.samples(STATIC, readings.throughput))
    if not best:
        raise LabError(f"{trial.name}: static routes carried nothing")
    return trial.figure(mode, "throughput", f"TCP, as a share of static routes' {best:.0f} kbit/s",
                        "", lambda report: readings.throughput(report) / best,
                        Target(0.95, at_least=True), [BABELD])


def _retried_shortcut(trial: Trial, mode: str) -> Figures:
    yield _share_of_static(trial, mode)


def _full_queues(trial: Trial, mode: str) -> Figures:
    yield _share_of_static(trial, mode)
    yield from _blame(trial, mode)
    yield trial.figure(mode, "discoveries", "discoveries", "", readings.discoveries, beside=())


def _long_delay(trial: Trial, mode: str) -> Figures:
    yield _delivery(trial, mode, _NEARLY_ALL)
    yield from _blame(trial, mode)


def _wary_forger(trial: Trial, mode: str) -> Figures:
    yield _delivery(trial, mode, _NEARLY_ALL)


def _stall(trial: Trial, mode: str) -> Figures:
    yield trial.figure(mode, "lost", "packets lost", "", readings.lost, _NEVER)
    yield from _blame(trial, mode)


def _silent_break(trial: Trial, mode: str, most_ms: float) -> Figures:
    yield trial.figure(mode, "outage", "outage", "ms", readings.outage,
                       Target(most_ms, every_run=True))


def _equal_paths(trial: Trial, mode: str) -> Figures:
    yield trial.figure(mode, "moves", f"changes of path {_after(trial)}", "", readings.moves,
                       Target(1, every_run=True), ())
    yield _settled_delivery(trial, mode, None)


@dataclass(frozen=True)
class Row:
    """Scenarios that the same modes and peers play, and that are judged alike."""

    files: Sequence[str]
    judge: Callable[[Trial, str], Figures]
    modes: Sequence[str] = _DEFENDED
    others: Sequence[str] = (BABELD, STATIC)
    babeld_duration: str | None = None

    def trials(self, ctx: Context) -> list[Trial]:
        modes = ctx.chosen(self.modes)
        return [Trial(file, ctx.repeats, modes, self.others, babeld_duration=self.babeld_duration)
                for file in self.files if modes]

    def figures(self, trials: list[Trial]) -> list[Figure]:
        return [figure for trial in trials for mode in trial.modes
                for figure in self.judge(trial, mode)]


@dataclass(frozen=True)
class MetricRow:
    """One field, played with each metric. Both meet the same layout and movement."""

    file: str
    others: Sequence[str]

    def trials(self, ctx: Context) -> list[Trial]:
        modes = ctx.chosen(_DEFENDED)
        return [Trial(self.file, ctx.repeats, modes, others, f"[config]\naodv.metric = {metric}")
                for metric, others in (("cost", self.others), ("hops", ())) if modes]

    def figures(self, trials: list[Trial]) -> list[Figure]:
        figures = []
        for mode in trials[0].modes if trials else ():
            cost, hops = (trial.figure(mode, "delivery", "delivered by link cost", "%",
                                       readings.delivered) for trial in trials)
            figures += [replace(cost, peers={"hop count": hops.samples} | cost.peers),
                        Figure(f"{cost.key}_lead", f"{self.file}, {mode}: lead over hop count",
                               "points", [a - b for a, b in zip(cost.samples, hops.samples)],
                               target=Target(0, at_least=True))]
        return figures


def _breaks(rate: int, most_ms: float) -> Row:
    return Row([f"break-hop{hop}-{rate}pps" for hop in (1, 2, 3)],
               partial(_silent_break, most_ms=most_ms), _TIMING, [BABELD], babeld_duration="45s")


ROWS: dict[str, Row | MetricRow] = {
    "slow-19k": Row(["slow-19k"], partial(_slow, strict_target=_NEARLY_ALL), _TIMING),
    "slow-9k": Row(["slow-9k"], partial(_slow, strict_target=None), _TIMING),
    "airtime-light": Row(["airtime-light"], _light_airtime),
    "airtime-busy": Row(["airtime-busy"], _busy_airtime),
    "lossy-shortcut": Row(["lossy-shortcut"], _lossy_shortcut),
    "retried-shortcut": Row(["retried-shortcut"], _retried_shortcut),
    "full-queues": Row(["full-queues"], _full_queues, _TIMING),
    "long-delay": Row(["long-delay"], _long_delay, _TIMING),
    "wary-forger": Row(["wary-forger"], _wary_forger, (*_DEFENDED, "spaodv")),
    "stall": Row(["stall-500ms", "stall-1s", "stall-2s"], _stall, _TIMING, [BABELD]),
    "break-50pps": _breaks(50, 250),
    "break-1pps": _breaks(1, 2000),
    "equal-paths": Row(["equal-paths"], _equal_paths),
    "field-still": MetricRow("field-still", (BABELD, STATIC)),
    "field-moving": MetricRow("field-moving", [BABELD]),
}


class Batch:
    """Rows whose meshes are played together, when the first row's figures are asked for."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._trials: dict[str, list[Trial]] = {}

    def figures(self, name: str, ctx: Context) -> list[Figure]:
        if not self._trials:
            self._trials = {name: ROWS[name].trials(ctx) for name in self._names}
            waves.play_all(ctx, [play for trials in self._trials.values() for trial in trials
                                 for plays in trial.plays.values() for play in plays])
        return ROWS[name].figures(self._trials[name])
