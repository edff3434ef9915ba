"""Where nodes are: grids, seeded random layouts, random waypoint and setdest files."""

import bisect
import itertools
import math
import random
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from . import syntax
from .errors import ScenarioError, located

Point = tuple[float, float]

_PLACEMENT_TRIES = 1000


@dataclass
class Track:
    """Straight lines at steady speed between timed points; at rest after the last."""

    times: list[float]
    points: list[Point]

    @classmethod
    def still(cls, point: Point) -> "Track":
        return cls([0.0], [point])

    @property
    def moves(self) -> bool:
        return len(self.times) > 1

    def position(self, time: float) -> Point:
        after = max(1, bisect.bisect_right(self.times, time))
        if after == len(self.times):
            return self.points[-1]
        (x0, y0), (x1, y1) = self.points[after - 1:after + 1]
        done = (time - self.times[after - 1]) / (self.times[after] - self.times[after - 1])
        return x0 + (x1 - x0) * done, y0 + (y1 - y0) * done

    def speed(self, time: float) -> float:
        after = max(1, bisect.bisect_right(self.times, time))
        if after == len(self.times):
            return 0.0
        return (math.dist(self.points[after - 1], self.points[after]) /
                (self.times[after] - self.times[after - 1]))

    def head_for(self, time: float, goal: Point, speed: float) -> None:
        """Gives up any move that is under way at `time`, as setdest does."""
        here = self.position(time)
        kept = bisect.bisect_left(self.times, time)
        self.times[kept:], self.points[kept:] = [time], [here]
        if speed > 0 and goal != here:
            self.times.append(time + math.dist(here, goal) / speed)
            self.points.append(goal)


def in_range(positions: Mapping[str, Point], reach: float) -> Iterator[tuple[str, str]]:
    for (a, here), (b, there) in itertools.combinations(positions.items(), 2):
        if math.dist(here, there) <= reach:
            yield a, b


def is_connected(positions: Mapping[str, Point], reach: float) -> bool:
    unseen = list(positions.values())
    frontier = [unseen.pop()]
    while frontier and unseen:
        here = frontier.pop()
        frontier += [point for point in unseen if math.dist(here, point) <= reach]
        unseen = [point for point in unseen if math.dist(here, point) > reach]
    return not unseen


def grid(names: Sequence[str], columns: int, spacing: float) -> dict[str, Point]:
    return {name: (index % columns * spacing, index // columns * spacing)
            for index, name in enumerate(names)}


def _anywhere(area: Point, rng: random.Random) -> Point:
    return rng.uniform(0, area[0]), rng.uniform(0, area[1])


def scatter(names: Sequence[str], area: Point, fixed: Mapping[str, Point], seed: int,
            connected_within: float | None) -> dict[str, Point]:
    rng = random.Random(seed)
    for _ in range(_PLACEMENT_TRIES):
        positions = {name: _anywhere(area, rng) for name in names} | dict(fixed)
        if connected_within is None or is_connected(positions, connected_within):
            return positions
    raise ValueError(f"none of {_PLACEMENT_TRIES} random layouts was connected; raise the range, "
                     "shrink the field, or set connected = no")


def random_waypoint(start: Point, area: Point, speeds: tuple[float, float], pause: float,
                    duration: float, seed: str) -> Track:
    rng = random.Random(seed)
    track = Track.still(start)
    time = 0.0
    while time < duration:
        track.head_for(time, _anywhere(area, rng), rng.uniform(*speeds))
        time = track.times[-1] + pause
    return track


_PLACE = re.compile(r"\$node_\((\d+)\)\s+set\s+([XYZ])_\s+(\S+)")
_MOVE = re.compile(r'\$ns_?\s+at\s+(\S+)\s+"\$node_\((\d+)\)\s+setdest\s+(\S+)\s+(\S+)\s+(\S+)\s*"')


def _number(text: str, low: float = -math.inf) -> float:
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", text):
        raise ValueError(f"'{text}' is not a number")
    if float(text) < low:
        raise ValueError(f"'{text}' must not be negative")
    return float(text)


def read_setdest(path: Path) -> list[Track]:
    """The tracks of an ns-2 movement file, by node number."""
    starts: dict[tuple[int, str], float] = {}
    moves: list[tuple[float, int, Point, float]] = []
    for line in syntax.lines(syntax.read_text(path), str(path)):
        with located(line.where):
            if match := _PLACE.fullmatch(line.text):
                starts[int(match[1]), match[2]] = _number(match[3])
            elif match := _MOVE.fullmatch(line.text):
                goal = _number(match[3]), _number(match[4])
                moves.append((_number(match[1], 0), int(match[2]), goal, _number(match[5], 0)))
            elif "god_" not in line.text:  # ns-2's table of shortest paths
                raise ValueError("expected '$node_(N) set X_ ...' or a setdest command")

    numbers = [number for number, _ in starts] + [move[1] for move in moves]
    tracks = []
    for number in range(max(numbers, default=0) + 1):
        if (number, "X") not in starts or (number, "Y") not in starts:
            raise ScenarioError(f"{path}: node {number} has no starting position")
        tracks.append(Track.still((starts[number, "X"], starts[number, "Y"])))
    for time, number, goal, speed in sorted(moves, key=lambda move: move[0]):
        tracks[number].head_for(time, goal, speed)
    return tracks
