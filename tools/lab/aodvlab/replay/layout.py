"""Places for nodes that have none, such that distances on the page follow distances in hops."""

import cmath
import itertools
import random
from collections.abc import Iterable, Mapping, Sequence

from ..motion import Point

_ROUNDS = 30
_MOST_TRIES = 12
_MOST_PULLS = 2_000_000  # bounds the work for a large mesh

Spring = tuple[str, str, int]  # two nodes, and the hops between them


def _hops_from(start: str, neighbors: Mapping[str, set[str]]) -> dict[str, int]:
    hops = {start: 0}
    queue = [start]
    for here in queue:
        for there in neighbors[here] - hops.keys():
            hops[there] = hops[here] + 1
            queue.append(there)
    return hops


def _springs(names: Sequence[str], links: Iterable[tuple[str, str]]) -> list[Spring]:
    neighbors: dict[str, set[str]] = {name: set() for name in names}
    for a, b in links:
        neighbors[a].add(b)
        neighbors[b].add(a)
    hops = {name: _hops_from(name, neighbors) for name in names}
    apart = 2 + max(max(row.values()) for row in hops.values()) // 2
    return [(a, b, hops[a].get(b, apart)) for a, b in itertools.combinations(names, 2)]


def _relax(names: Sequence[str], springs: list[Spring], rng: random.Random) -> dict[str, complex]:
    """Stochastic gradient descent on the stress, in steps that shrink."""
    places = {name: complex(rng.random(), rng.random()) for name in names}
    first_step = max(length for _, _, length in springs) ** 2
    for done in range(_ROUNDS):
        step = first_step * (0.05 / first_step) ** (done / (_ROUNDS - 1))
        for a, b, length in rng.sample(springs, min(len(springs), _MOST_PULLS // _ROUNDS)):
            gap = places[a] - places[b] or 1e-6
            pull = gap * (1 - length / abs(gap)) * min(1, step / length**2) / 2
            places[a] -= pull
            places[b] += pull
    return places


def arrange(names: Sequence[str], links: Iterable[tuple[str, str]]) -> dict[str, Point]:
    """A hop is about 1 long. The mesh lies on its side, with the first node in the left half."""
    if len(names) == 1:
        return {names[0]: (0.0, 0.0)}
    springs = _springs(names, links)
    tries = max(1, min(_MOST_TRIES, _MOST_PULLS // (10 * _ROUNDS * len(springs))))
    places = min((_relax(names, springs, random.Random(seed)) for seed in range(tries)),
                 key=lambda at: sum((abs(at[a] - at[b]) / hops - 1) ** 2 for a, b, hops in springs))

    center = sum(places.values()) / len(places)
    axis = cmath.rect(1, cmath.phase(sum((at - center) ** 2 for at in places.values())) / 2)
    if ((places[names[0]] - center) / axis).real > 0:
        axis = -axis
    turned = {name: (at - center) / axis for name, at in places.items()}
    return {name: (at.real, at.imag) for name, at in turned.items()}
