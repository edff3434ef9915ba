"""Plays many light meshes at once.

While a mesh is made or removed, the kernel holds up other meshes' changes of routes. So the
meshes of a wave all come up before the first one plays, and stay until the last one has ended.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from ..errors import LabError
from ..netns import runner
from ..netns.mesh import Mesh
from ..netns.sandbox import wait_for
from ..report import Report
from ..scenario import Scenario
from . import peers
from .context import Context, side_by_side

# babeld gets this long to measure its links and finish its first updates, before any traffic.
BABELD_HEAD_START = 30.0
_STAGGER = 0.13  # between the starts of two meshes, so that their events do not coincide
_LARGE = 12  # meshes with more nodes are too busy to share the machine with small ones
_MAKERS = 4


@dataclass
class Play:
    """One run of one scenario. It ends with either a report or an error."""

    name: str
    scenario: Scenario
    report: Report | None = None
    error: str | None = None

    @property
    def head_start(self) -> float:
        kinds = {node.kind for node in self.scenario.nodes.values()}
        return BABELD_HEAD_START if "babeld" in kinds else 0

    @property
    def seconds(self) -> float:
        return self.head_start + self.scenario.duration

    @property
    def size(self) -> int:
        return len(self.scenario.nodes)


def plan(plays: Sequence[Play], most_nodes: int) -> Iterator[list[Play]]:
    """Plays of like length go together, since a wave lasts as long as its longest."""
    wave: list[Play] = []
    for play in sorted(plays, key=lambda play: (play.size > _LARGE, -play.seconds)):
        if wave and (sum(other.size for other in wave) + play.size > most_nodes or
                     (play.size > _LARGE) != (wave[0].size > _LARGE)):
            yield wave
            wave = []
        wave.append(play)
    if wave:
        yield wave


class _Run:
    def __init__(self, ctx: Context, play: Play) -> None:
        self._ctx = ctx
        self._play = play
        self._mesh: Mesh | None = None
        self._came_up = 0.0

    def _attempt(self, step: Callable[[], None]) -> None:
        try:
            step()
        except (LabError, OSError) as error:
            self._play.error = self._play.error or str(error)
            self._ctx.say(f"{self._play.name} failed: {error}")

    def come_up(self) -> None:
        def step() -> None:
            self._mesh = Mesh(self._play.scenario, self._ctx.build().root)
            self._came_up = time.monotonic()
        self._attempt(step)

    def play(self, wait: float) -> None:
        if self._mesh:
            time.sleep(max(wait, self._came_up + self._play.head_start - time.monotonic()))
            self._attempt(partial(self._measure, self._mesh))

    def _measure(self, mesh: Mesh) -> None:
        if self._play.head_start:
            # Over very lossy links a route may never come, which is then babeld's result.
            with suppress(LabError):
                wait_for(lambda: all(mesh.path(a, b)[-1] == b
                                     for a, b in peers.flow_ends(mesh.scenario)), "routes", 10)
        self._play.report = report = runner.play(mesh)
        blame = report.honest_blamed
        arrived = (f"{report.received} of {report.sent} packets" if report.sent else
                   f"{sum(flow.throughput for flow in report.flows) / 1e3:.0f} kbit/s")
        self._ctx.say(f"{self._play.name}: {arrived}, {report.overhead.bytes} B of control, "
                      f"{report.discoveries} discoveries, "
                      f"{blame.avoided + blame.blacklisted} blamed" +
                      (f", lag {1e3 * report.channel.lag:.0f} ms" if report.channel else ""))

    def go_down(self) -> None:
        def step(mesh: Mesh) -> None:
            with mesh:
                if faults := mesh.shut_down():
                    raise LabError("; ".join(faults))
        if self._mesh:
            self._attempt(partial(step, self._mesh))


def play_all(ctx: Context, plays: Sequence[Play]) -> None:
    waves = list(plan(plays, ctx.most_nodes))
    for number, wave in enumerate(waves, 1):
        ctx.say(f"wave {number} of {len(waves)}: {len(wave)} meshes, {wave[0].seconds:g} s")
        runs = [_Run(ctx, play) for play in wave]
        side_by_side([run.come_up for run in runs], _MAKERS)
        side_by_side([partial(run.play, index * _STAGGER) for index, run in enumerate(runs)])
        side_by_side([run.go_down for run in runs], 2 * _MAKERS)
