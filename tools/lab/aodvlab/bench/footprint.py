"""What a mesh of nine costs: control bytes while it is idle, and memory.

idle: A 3 x 3 grid carries two flows and then rests for 10 s. Routing bytes, with IP and UDP
headers, are counted over the next 48 s.

memory: In the same grid every node pings every other. The figure is the largest `RssAnon` of the
nine.
"""

import re
import time
from functools import partial
from pathlib import Path

from ..netns.mesh import Mesh
from ..netns.sandbox import wait_for
from .context import PEERS, Context, scenario, side_by_side
from .figures import Figure, Target

_GRID = "[field]\nlayout = grid\n[mesh]\nnodes = 9\nkind = "
_SETTLE_SECONDS = 10
_IDLE_SECONDS = 48  # three of babeld's full updates


def _use(mesh: Mesh, pairs: list[tuple[str, str]]) -> None:
    traffic = mesh.traffic(*(f"ping {source} > {target} rate=2/s" for source, target in pairs))
    for (source, target), flow in zip(pairs, traffic.flows):
        wait_for(lambda: flow.received >= 5, f"replies from {target} to {source}")
    traffic.stop(drain=0)


def _idle(ctx: Context, kind: str) -> float:
    def sent() -> int:
        return sum(node.bytes for node in mesh.medium.overhead().values())

    with ctx.mesh(scenario(_GRID + kind)) as mesh:
        _use(mesh, [("n0", "n8"), ("n2", "n6")])
        time.sleep(_SETTLE_SECONDS)
        before, began = sent(), time.monotonic()
        time.sleep(_IDLE_SECONDS)
        rate = (sent() - before) / (time.monotonic() - began) / len(mesh.nodes)
    ctx.say(f"{kind}: {rate:.1f} B/s")
    return rate


def idle(ctx: Context) -> list[Figure]:
    kinds = ["aodvd", *PEERS]
    rates = side_by_side([partial(_idle, ctx, kind) for kind in kinds * ctx.repeats])
    ours, *peers = (rates[index::len(kinds)] for index in range(len(kinds)))
    return [Figure("idle_bytes", "Control bytes of an idle mesh, per node", "B/s", ours,
                   dict(zip(PEERS.values(), peers)), Target(0.2, times=PEERS["babeld"]))]


def _private_kib(pid: int) -> int:
    return int(re.findall(r"RssAnon:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())[0])


def _memory(ctx: Context, kind: str, variant: str = "release") -> float:
    with ctx.mesh(scenario(_GRID + kind), variant) as mesh:
        _use(mesh, [(a, b) for a in mesh.nodes for b in mesh.nodes if a != b])
        most = max(_private_kib(node.process.pid) for node in mesh.nodes.values() if node.process)
    ctx.say(f"{variant if kind == 'aodvd' else kind}: {most} KiB")
    return most


def memory(ctx: Context) -> list[Figure]:
    def runs(kind: str, variant: str = "release") -> list[float]:
        return side_by_side([partial(_memory, ctx, kind, variant)] * ctx.repeats, at_once=3)

    peers = {PEERS["babeld"]: runs("babeld")}
    return [Figure(f"memory_{variant}", f"Private memory with 9 nodes, {variant} build", "KiB",
                   runs("aodvd", variant), peers, Target(limit))
            for variant, limit in (("release", 1024), ("minimal", 400))]
