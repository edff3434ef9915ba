"""Relays that harm data, for tools/lab/attack-benchmark and the tests."""

import itertools
import math
import random
from collections.abc import Iterable
from dataclasses import dataclass

from .mesh import Mesh
from .sandbox import wait_for
from .traffic import Traffic

FLOW = "udp src > dst rate=50/s size=1000"
TWO_WAYS = """
[links]
src - a - h - b - dst
a - c - d - e - b
"""


@dataclass(frozen=True)
class Attack:
    """What the relay h does: a firewall rule beside an honest daemon, or options of `dropper`."""

    rule: str = ""
    dropper: str = ""
    cover: str = ""  # a flow that it spares
    within: float = 2  # seconds in which the flow should have left it

    @property
    def scenario(self) -> str:
        return TWO_WAYS + ("[node h]\nadversary = dropper percent=0\n" if self.dropper else "")

    def take_flow(self, mesh: Mesh, flow: str = FLOW) -> Traffic:
        """Starts the flow while h is on the only way, and then opens the other."""
        mesh.do("cut a - c")
        traffic = mesh.traffic(flow, *filter(None, [self.cover]))
        wait_for(lambda: traffic.flows[0].received, "the flow")
        mesh.do("join a - c")
        return traffic

    def begin(self, mesh: Mesh) -> None:
        if self.rule:
            mesh["h"].run("nft", "-f", "-", text="table inet attack { chain forward { "
                          f"type filter hook forward priority 0; {self.rule}; }}; }}")
        else:
            options = dict(word.split("=") for word in f"percent=100 {self.dropper}".split())
            mesh.do("reload h " + " ".join(f"policy.dropper.{key}={value}"
                                           for key, value in options.items()))


ATTACKS = {
    "drop": Attack(rule="drop"),
    "payload": Attack(rule="udp checksum set 0 @th,96,32 set 0xeeeeeeee"),
    "port": Attack(rule="udp dport set 9"),
    "ttl": Attack(rule="ip ttl set 1; ip6 hoplimit set 1"),
    "replace": Attack(dropper="harm=replace"),
    "checksum": Attack(dropper="harm=checksum"),
    "turns": Attack(dropper="turn=400ms"),
    "alternate": Attack(dropper="alternate=yes"),
    "no-receipts": Attack(dropper="receipts=drop"),
    "false-reports": Attack(dropper="harm=payload reports=sent offers=short"),
    "accusations": Attack(dropper="accuse=300ms far=yes repeat=yes"),
    "errors": Attack(dropper="errors=1ms"),
    "12%": Attack(rule="numgen random mod 100 < 12 drop", within=30),
    "5%": Attack(rule="numgen random mod 100 < 5 drop", within=30),
    "large": Attack(rule="meta length > 500 drop", cover="udp src > dst rate=200/s size=64",
                    within=30),
}

# S and D are the ends, x is a dropper, and each node hears the four beside it.
WINDING = ["S.....", "xxxxx.", "......", ".xxxxx", ".....D"]


def _scenario(links: Iterable[tuple[str, str]], droppers: Iterable[str]) -> str:
    return "\n".join(["[links]", *(f"{a} - {b}" for a, b in links), f"[node {' '.join(droppers)}]",
                      "adversary = dropper", "aodv.broadcast-jitter = 0", ""])


def grid(rows: list[str]) -> str:
    cells = {(x, y): {"S": "src", "D": "dst"}.get(cell, f"{'h' if cell == 'x' else 'n'}{y}{x}")
             for y, row in enumerate(rows) for x, cell in enumerate(row)}
    return _scenario(((name, cells[beside]) for (x, y), name in cells.items()
                      for beside in ((x + 1, y), (x, y + 1)) if beside in cells),
                     (name for name in cells.values() if name.startswith("h")))


def _hops(links: list[tuple[str, str]], through: set[str]) -> float:
    reached = {"src"}
    for hops in range(1, len(through)):
        reached |= {far for link in links for near, far in (link, link[::-1])
                    if near in reached and far in through}
        if "dst" in reached:
            return hops
    return math.inf


def crowd(seed: int, nodes: int = 50, droppers: int = 16, neighbors: float = 8) -> str:
    """Nodes at random places. There is an honest way, and a shorter one through a dropper."""
    dice = random.Random(seed)
    hostile = [f"h{i}" for i in range(droppers)]
    honest = ["src", "dst", *(f"n{i}" for i in range(nodes - droppers - 2))]
    side = math.sqrt(math.pi * nodes / neighbors)
    while True:
        places = {name: (dice.uniform(0, side), dice.uniform(0, side)) for name in honest + hostile}
        links = [(a, b) for a, b in itertools.combinations(places, 2)
                 if math.dist(places[a], places[b]) <= 1]
        if {name for link in links for name in link} == set(places) and \
                _hops(links, set(places)) < _hops(links, set(honest)) < math.inf:
            return _scenario(links, hostile)
