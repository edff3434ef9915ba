"""One scenario of tools/lab/scenarios/radio/, as aodvd's modes and its peers each play it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from .. import loader
from ..errors import LabError
from ..netns.programs import REPOSITORY
from ..report import Report
from ..scenario import Scenario
from ..syntax import read_text
from . import peers
from .figures import Figure, Samples, Target
from .waves import Play

FOLDER = REPOSITORY / "tools/lab/scenarios/radio"
BABELD, STATIC = "babeld", "static routes"

Reading = Callable[[Report], float]

_PEERS = {BABELD: peers.with_babeld, STATIC: peers.with_static_routes}
# Multiples of this, less their whole parts, spread evenly over a second however many there are.
_GOLDEN = 0.618034


class Trial:
    def __init__(self, name: str, repeats: int, modes: Sequence[str], others: Sequence[str],
                 extra: str = "", babeld_duration: str | None = None) -> None:
        """`extra` is added to the file's text."""
        self.name = name
        self.modes = modes
        self.others = others
        self.plays: dict[str, list[Play]] = {}
        for who in (*modes, *others):
            overrides = {"mode": who} if who in modes else {}
            if who == BABELD and babeld_duration:
                overrides["duration"] = babeld_duration
            setting = f", {extra.splitlines()[-1]}" if extra and who in modes else ""
            self.plays[who] = [Play(f"{name}, {who}{setting}, seed {seed}",
                                    self._scenario(who, seed, overrides, extra))
                               for seed in range(1, repeats + 1)]

    def _scenario(self, who: str, seed: int, overrides: Mapping[str, str], extra: str) -> Scenario:
        path = FOLDER / f"{self.name}.ini"
        scenario = loader.parse(f"{read_text(path)}\n{extra}", str(path),
                                {"seed": str(seed), **overrides})
        # Each repeat's later events fall at another point between two checks or packets.
        shift = (seed - 1) * _GOLDEN % 1
        scenario.events = [replace(event, time=event.time and event.time + shift)
                           for event in scenario.events]
        return _PEERS[who](scenario) if who in _PEERS else scenario

    def samples(self, who: str, read: Reading) -> Samples:
        samples = []
        for play in self.plays[who]:
            try:
                if play.error or not play.report:
                    raise LabError(play.error or "it was not played")
                samples.append(read(play.report))
            except LabError as error:
                raise LabError(f"{play.name}: {error}") from None
        return samples

    def figure(self, mode: str, key: str, what: str, unit: str, read: Reading,
               target: Target | None = None, beside: Sequence[str] | None = None) -> Figure:
        """By default it stands beside all the peers that played."""
        return Figure(f"{self.name}_{mode}_{key}".replace("-", "_"), f"{self.name}, {mode}: {what}",
                      unit, self.samples(mode, read),
                      {who: self.samples(who, read)
                       for who in (self.others if beside is None else beside)}, target)
