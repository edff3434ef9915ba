"""How long traffic waits: for its first route, and after a link breaks.

first-ping: A fresh chain of 9 nodes, with no routes and empty ARP tables. One second after the
start, one end pings the other ten times a second. The time runs from the first request to the first
reply. A second figure pings at once and counts from the programs' launch, which includes babeld's
convergence and the 320 ms for which a new aodvd only listens.

outage: 100 packets a second cross 3 hops, and the middle link goes silent at a random moment; a
4-hop detour exists. The outage is the longest gap at the receiver. With no link checks
(`link-check-interval = 0`), an audit or a missed HELLO shows the break. ns-3's AODV is left out:
with no link layer to tell it, it keeps using the dead link. For false breaks, every link loses 10%
of its frames each way for 60 s, and every neighbor that any daemon declares lost counts.
"""

import random
import time
from collections.abc import Callable
from functools import partial

from ..errors import LabError
from ..netns.mesh import Mesh
from ..netns.sandbox import wait_for
from ..report import FlowResult
from .context import PEERS, Context, scenario, side_by_side
from .figures import Figure, Target

_CHAIN = "[links]\n" + " - ".join(f"n{number}" for number in range(9))
_DETOUR = "[links]\nsrc - a - b - dst\na - c - d - dst"
# ns-3's AODV is left out: with no link layer to tell it, it goes on using the dead link.
_CONTENDERS = {"aodvd": "", "babeld": "[mesh]\nkind = babeld",
               "no link checks": "[config]\naodv.link-check-interval = 0ms"}
_SHORT_PATH = ["src", "a", "b", "dst"]
_STREAM = "udp src > dst rate=100/s"
_LOSSY_SECONDS = 60
_PATIENCE = 180.0  # babeld takes its time


def first_reply(result: FlowResult) -> float:
    """Seconds from the first request to the first reply, whichever request that answers."""
    answered = sorted(set(range(result.sent)) - set(result.lost))
    return min(number / result.flow.rate + delay for number, delay in zip(answered, result.delays))


def _ping(ctx: Context, kind: str, from_launch: bool) -> float:
    with ctx.mesh(scenario(f"[mesh]\nkind = {kind}\n{_CHAIN}\n[node n0..n8]\nstart = no")) as mesh:
        launched = time.monotonic()
        mesh.do("start n0..n8")
        time.sleep(0 if from_launch else 1)
        traffic = mesh.traffic("ping n0 > n8 rate=10/s")
        wait_for(lambda: traffic.received, f"a reply through {kind}", _PATIENCE)
        wait = first_reply(traffic.stop(drain=0)[0])
    wait += traffic.began - launched if from_launch else 0
    ctx.say(f"{kind}{', from launch' if from_launch else ''}: {1e3 * wait:.0f} ms")
    return 1e3 * wait


def first_ping(ctx: Context) -> list[Figure]:
    def runs(kind: str, from_launch: bool, count: int) -> list[float]:
        return [_ping(ctx, kind, from_launch) for _ in range(count)]

    ns3, repeats = PEERS["ns3"], ctx.repeats
    babeld = side_by_side([partial(_ping, ctx, "babeld", True)] * repeats)
    return [Figure("first_ping", "First ping reply over 8 hops", "ms",
                   runs("aodvd", False, 3 * repeats), {ns3: runs("ns3", False, repeats)},
                   Target(0.1, times=ns3)),
            Figure("first_ping_from_launch", "The same, counted from the programs' launch", "ms",
                   runs("aodvd", True, repeats),
                   {ns3: runs("ns3", True, repeats), PEERS["babeld"]: babeld})]


def _outage(ctx: Context, kind: str, seed: int) -> float:
    with ctx.mesh(scenario(f"{_CONTENDERS[kind]}\n{_DETOUR}", seed)) as mesh:
        warm_up = mesh.traffic(_STREAM)
        wait_for(lambda: warm_up.received, f"a route through {kind}", _PATIENCE)
        if kind == "babeld":
            time.sleep(10)  # until the detour is known too
            wait_for(lambda: mesh.path("src", "dst") == _SHORT_PATH, "the short path", _PATIENCE)
        traffic = mesh.traffic(_STREAM)
        warm_up.stop(drain=0)
        # The cut falls anywhere between two checks or HELLOs.
        time.sleep(2 + random.Random(seed).uniform(0, 4 if kind == "babeld" else 1))
        mesh.do("cut a - b")
        before = traffic.received
        wait_for(lambda: traffic.received > before + 100, f"{kind} to recover", _PATIENCE)
        result = traffic.stop(drain=0.1)[0]
    if not result.lost:
        raise LabError(f"{kind} did not use the link that was cut")
    ctx.say(f"{kind}: {1e3 * result.longest_outage:.0f} ms")
    return 1e3 * result.longest_outage


def _breaks(mesh: Mesh) -> list[str]:
    """A neighbor that is forgotten after a long silence is no break."""
    return [f"{node.name} lost {mesh.scenario.name_of(event['address'])}: {event['reason']}"
            for node in mesh.daemons for _, event in list(node.events)
            if event["event"] == "neighbor-lost" and event["reason"] != "silent"]


def _false_breaks(ctx: Context, seed: int) -> float:
    with ctx.mesh(scenario(f"[mesh]\nloss = 10%\n{_DETOUR}", seed)) as mesh:
        traffic = mesh.traffic(_STREAM)
        wait_for(lambda: traffic.received, "a route over lossy links")
        time.sleep(_LOSSY_SECONDS)
        breaks, result = _breaks(mesh), traffic.stop(drain=0)[0]
    ctx.say("; ".join([f"10% loss: {result.delivery:.0%} delivered, {len(breaks)} false breaks",
                       *breaks]))
    return len(breaks)


def outage(ctx: Context) -> list[Figure]:
    def runs(kind: str, count: int) -> list[float]:
        return [_outage(ctx, kind, seed) for seed in range(1, count + 1)]

    def together(kind: str) -> list[float]:
        return side_by_side([partial(_outage, ctx, kind, seed) for seed in seeds])

    seeds = range(1, ctx.repeats + 1)
    jobs: list[Callable[[], list[float]]] = [
        partial(runs, "no link checks", ctx.repeats), partial(together, "babeld"),
        lambda: side_by_side([partial(_false_breaks, ctx, seed) for seed in seeds])]
    hellos, babeld, breaks = side_by_side(jobs)
    # Alone: while another mesh is made or removed, the kernel holds up changes of routes.
    ours = runs("aodvd", 3 * ctx.repeats)
    return [Figure("outage", "Outage after a silent break", "ms", ours,
                   {"no link checks": hellos, "babeld": babeld}, Target(500, every_run=True)),
            Figure("false_breaks", f"False breaks in {_LOSSY_SECONDS} s at 10% loss", "", breaks,
                   target=Target(0, every_run=True))]
