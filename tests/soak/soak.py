"""The soak test. tools/test-soak builds what it needs, and runs it."""

import argparse
import operator
import os
import random
import re
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from aodvlab import loader
from aodvlab.errors import LabError
from aodvlab.netns.mesh import Mesh
from aodvlab.netns.node import is_capture
from aodvlab.netns.sandbox import wait_for

SCENARIO = """
[lab]
version = 1
[mesh]
nodes = 30
mode = standard
[field]
layout = waypoint
size = 800m x 800m
max-speed = 10m/s
[node n25]
adversary = blackhole sequence=huge
[node n26]
adversary = grayhole
[node n27]
adversary = wary
[node n28]
adversary = framer
[node n29]
adversary = flooder
"""
STEADY = [f"n{i}" for i in range(17)]  # never restarted, so that a leak has the whole run to show
RESTLESS = [f"n{i}" for i in range(17, 25)]
ATTACKERS = [f"n{i}" for i in range(25, 30)]

ROUND = 15  # seconds; each has new flows, one restart and one reload
FLOWS = 4
EMPTY_AT_REST = ("routes", "flows", "searches", "seen_requests")  # gauges
# Verdicts and findings outlast a rest: up to about 1 KiB for each other node.
HEAP_SLACK_KIB = 32


def resident_kib(node):
    """Private memory only: the kernel may drop and reload the pages of files at any time."""
    status = Path(f"/proc/{node.process.pid}/status").read_text()
    return sum(map(int, re.findall(r"^(?:RssAnon|VmSwap):\s*(\d+)", status, re.MULTILINE)))


class Sizes(NamedTuple):
    heap_kib: int
    resident_kib: int
    descriptors: int

    @classmethod
    def of(cls, node):
        descriptors = len(os.listdir(f"/proc/{node.process.pid}/fd"))
        return cls(node.ctl("status")["gauges"]["heap_bytes"] // 1024, resident_kib(node),
                   descriptors)


def host_routes(node):
    return [route["dst"] for route in node.ip("route show proto 165")
            if route["dev"] in node.interfaces and not is_capture(route)]


class Soak:
    def __init__(self, mesh, seed):
        self.mesh = mesh
        self.random = random.Random(seed)
        self.began = time.monotonic()
        self.tally = Counter()
        self.failures = []

    def play_round(self, number):
        pairs = [self.random.sample(STEADY + RESTLESS, 2) for _ in range(FLOWS)]
        traffic = self.mesh.traffic(*(f"udp {a} > {b} rate=10/s" for a, b in pairs))
        self.move_until((number + 0.4) * ROUND)

        victim = self.random.choice(RESTLESS)
        upset = "stop" if number % 2 else "kill"
        self.tally[f"routes at {upset}"] += len(host_routes(self.mesh[victim]))
        self.mesh.do(f"{upset} {victim}")
        self.move_until((number + 0.6) * ROUND)
        self.mesh.do(f"start {victim}")
        self.mesh.do(f"reload {self.random.choice(STEADY)}")
        self.tally[upset] += 1
        self.move_until((number + 1) * ROUND)

        for flow in traffic.stop(drain=0):
            self.tally.update(sent=flow.sent, received=flow.received)
        self.look_at_daemons()

    def move_until(self, end):
        while (now := time.monotonic() - self.began) < end:
            self.mesh.move_to(now)
            time.sleep(0.25)

    def look_at_daemons(self):
        for node in self.mesh.daemons:
            if (status := node.process.wait(0)) is not None:
                raise LabError(f"{node.name} exited with status {status}:\n{node.log[-2000:]}")
            self.tally.update(event["event"] for _, event in node.events)
            node.events = []

    def play(self, rounds):
        for number in rounds:
            self.play_round(number)
            if (elapsed := (number + 1) * ROUND) % 60 == 0:
                kib = [resident_kib(self.mesh[name]) for name in STEADY]
                print(f"{elapsed // 60:3} min: {min(kib)} to {max(kib)} KiB resident")

    def rest(self):
        """With no traffic and no attacker, every route must expire in the running daemons.

        Only then do sizes compare, since under a flood they follow the flood.
        """
        def count():
            return sum(len(host_routes(self.mesh[name])) for name in STEADY + RESTLESS)

        def leftovers():
            return [f"{name} keeps {size} {gauge}" for name in STEADY
                    for gauge, size in self.mesh[name].ctl("status")["gauges"].items()
                    if size and gauge in EMPTY_AT_REST]

        began, before = time.monotonic(), count()
        self.mesh.do(f"stop {' '.join(ATTACKERS)}")
        with suppress(LabError):
            wait_for(lambda: count() == 0, "the routes to expire", timeout=120)
        left = {node.name: host_routes(node) for node in self.mesh.daemons}
        self.failures += [f"{name} has stale routes to {' '.join(routes)}"
                          for name, routes in left.items() if routes]
        print(f"Kernel routes: {before} under traffic, {sum(map(len, left.values()))} at rest")

        with suppress(LabError):
            wait_for(lambda: not leftovers(), "the tables to empty", timeout=120)
        self.failures += leftovers()
        # Policies remember links and liars for up to 45 minutes, in bounded tables. A change of
        # mode frees those, and leaves what has leaked.
        self.mesh.do(f"reload {' '.join(STEADY)} defense.mode=none")
        sizes = {name: Sizes.of(self.mesh[name]) for name in STEADY}
        self.mesh.do(f"reload {' '.join(STEADY)} defense.mode=standard")
        assert all(size.heap_kib for size in sizes.values()), "this C library hides its heap"
        print("At rest:", ", ".join(f"{what} {min(values)} to {max(values)}"
                                    for what, values in zip(Sizes._fields, zip(*sizes.values()))))
        self.began += time.monotonic() - began
        return sizes

    def check_growth(self, before, after):
        growth = {name: Sizes(*map(operator.sub, after[name], before[name])) for name in STEADY}
        print("Growth:", ", ".join(f"{what} {min(values):+} to {max(values):+}"
                                   for what, values in zip(Sizes._fields, zip(*growth.values()))))
        self.failures += [f"{name} grew by {more}" for name, more in growth.items()
                          if more.heap_kib > HEAP_SLACK_KIB or more.descriptors > 0]

    def check_activity(self):
        """An idle mesh would pass every other check."""
        tally = self.tally
        print(f"Delivered {tally['received']} of {tally['sent']} packets; "
              f"{tally['route-up']} routes set, {tally['blacklist-add']} blacklistings; "
              f"{tally['stop']} clean restarts, and {tally['kill']} kills that left "
              f"{tally['routes at kill']} routes behind")
        self.failures += [f"the run had no '{what}'" for what in
                          ("received", "route-up", "blacklist-add", "routes at kill")
                          if not tally[what]]


def main():
    parser = argparse.ArgumentParser(prog="tools/test-soak")
    parser.add_argument("--build", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--minutes", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if args.minutes < 1:
        parser.error("--minutes must be at least 1")

    scenario = loader.parse(SCENARIO, overrides={"seed": str(args.seed),
                                                 "duration": f"{args.minutes}min"})
    with Mesh(scenario, args.build, logs=args.build / "logs") as mesh:
        soak = Soak(mesh, args.seed)
        rounds = args.minutes * 60 // ROUND
        # The first half is for the tables that are kept by address to fill.
        soak.play(range(rounds // 2))
        halfway = soak.rest()
        mesh.do(f"start {' '.join(ATTACKERS)}")
        soak.play(range(rounds // 2, rounds))
        soak.check_growth(halfway, soak.rest())
        soak.check_activity()
        failures = soak.failures + mesh.shut_down()
        failures += [f"{node.name} left routes when it stopped" for node in mesh.daemons
                     if node.ip("route show proto 165")]
    print("\n".join(f"FAILED: {failure}" for failure in failures) or "Passed")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
