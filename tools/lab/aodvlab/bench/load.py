"""The daemon under load: forwarding, a large mesh, and a large routing table.

forwarding: UDP packets of 64 or 1,400 bytes cross 3 hops as fast as one core can carry them, in
bursts of 64. A chain of daemons and one with static routes take turns, 4,000 bursts each, and the
median burst counts. No radio or driver hides any cost.

message-cost: CPU time for a RREQ that moves a route to another neighbor and is passed on, with 100
and with 10,000 valid routes. Engine is the engine and its policies alone, in virtual time. Daemon
adds sockets and kernel routes. `flood-limit` runs with its rate raised, and the daemon with longer
route lifetimes; a run fails if any request is dropped or any route lost.

scale: `tools/lab/scenarios/large.ini`: a 20 x 10 grid, and 50 flows of 10 packets a second, for 30
s.
"""

import ctypes
import select
import socket
import time
from contextlib import ExitStack, closing

from .. import loader
from ..errors import LabError
from ..netns import runner
from ..netns.neighbor import Neighbor, Rreq
from ..netns.node import Node
from ..netns.programs import REPOSITORY
from ..netns.sandbox import wait_for
from .context import Context, output_of, scenario
from .figures import Figure, Target

_TWO_CHAINS = """
[mesh]
mode = {mode}
[links]
a0 - a1 - a2 - a3
s0 - s1 - s2 - s3
[node s0..s3]
kind = host
[node s0]
routes = s3 via s1
[node s1]
routes = s3 via s2
"""
_BURSTS = 4000
_PAYLOADS = 64, 1400
_LEAST_RATIOS = {"standard": 0.9, "strict": 0.8}
_ARP_SECONDS = 6  # the kernel takes a slower path until it has confirmed a neighbor

# With flood-limit's default most requests would be dropped, which costs next to nothing. The
# traversal time keeps all routes valid on a slow machine.
_ONE_DAEMON = """
[mesh]
prefix = 10.66.0.0/16
[links]
x - a - y
[node x y]
kind = host
[node a]
start = no
policy.flood-limit.rate = 100000
aodv.net-traversal-time = 5min
aodv.delete-period = 10min
aodv.path-discovery-time = 5600ms
"""
_FEW, _MANY = 100, 10_000
_WINDOW = 50  # requests on their way at once
_STRIDE = 65521  # as in message_cost.c


def _forwarding(ctx: Context, mode: str) -> dict[int, list[float]]:
    """For each size of payload, the rates of static routes and of the daemons."""
    program = ctx.build().program("tools/lab/bench/forwarding-rate")
    with ctx.mesh(scenario(_TWO_CHAINS.format(mode=mode))) as mesh, ExitStack() as stack:
        ends: list[socket.socket] = []
        for source, target in (("s0", "s3"), ("a0", "a3")):
            sender, receiver = (stack.enter_context(mesh[name].open_socket())
                                for name in (source, target))
            receiver.bind((mesh[target].address, 0))
            sender.connect(receiver.getsockname())
            ends += sender, receiver
        # Not through the lab's flows, whose timestamps would add to the cost of both paths.
        for _ in range(10 * _ARP_SECONDS):
            for sender, receiver in zip(ends[::2], ends[1::2]):
                sender.send(b"warm-up")
                wait_for(lambda: select.select([receiver], [], [], 1)[0], "a packet")
                receiver.recv(16)
            time.sleep(0.1)
        fds = [end.fileno() for end in ends]
        rates = {size: [float(rate) / 1e3 for rate in
                        output_of(program, *map(str, [_BURSTS, size, *fds]), fds=fds).split()]
                 for size in _PAYLOADS}
    for size, (static, ours) in rates.items():
        if not static or not ours:
            raise LabError("a path lost most of its packets")
        ctx.say(f"{mode}, {size} bytes: static routes {static:.0f}, aodvd {ours:.0f} kpackets/s")
    return rates


def forwarding(ctx: Context) -> list[Figure]:
    figures = []
    for mode in ctx.chosen(list(_LEAST_RATIOS)):
        runs = [_forwarding(ctx, mode) for _ in range(ctx.repeats)]
        for size in _PAYLOADS:
            static, ours = [run[size][0] for run in runs], [run[size][1] for run in runs]
            # The first case has the plain names, under which it was released.
            suffix = "" if (mode, size) == ("standard", 64) else f"_{mode}_{size}"
            figures += [
                Figure(f"forwarding_rate{suffix}",
                       f"Forwarding rate over 3 hops, {mode}, {size:,} bytes", "kpackets/s", ours,
                       {"static routes": static}),
                Figure(f"forwarding_ratio{suffix}", "The same, over static routes' in the same run",
                       "", [a / b for a, b in zip(ours, static)],
                       target=Target(_LEAST_RATIOS[mode], at_least=True))]
    return figures


def scale(ctx: Context) -> list[Figure]:
    shares = []
    for _ in range(ctx.repeats):
        with ctx.mesh(loader.load(REPOSITORY / "tools/lab/scenarios/large.ini")) as mesh:
            report = runner.run(mesh)
        ctx.say(f"{report.received} of {report.sent} packets")
        shares.append(100 * report.received / report.sent)
    return [Figure("scale_delivery", "Delivery with 200 daemons and 50 flows", "%", shares,
                   target=Target(99, at_least=True))]


def _cpu_seconds(pid: int) -> float:
    clock = ctypes.c_int()
    if ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock)) != 0:
        raise LabError(f"cannot read the CPU time of process {pid}")
    return time.clock_gettime(clock.value)


def _request(number: int, routes: int) -> tuple[int, Rreq]:
    """Which of two neighbors sends what: the requests of message_cost.c."""
    def address(index: int) -> str:
        return f"10.66.{1 + index // 256}.{index % 256}"

    turn, origin = number // routes, number * _STRIDE % routes
    return (origin + turn) % 2, Rreq(address(origin), address((origin + 1) % routes), turn + 1,
                                     turn + 1, turn, hops=3, flags="D")


def _feed(neighbors: list[Neighbor], numbers: range, routes: int) -> None:
    """Returns once the daemon has passed on every request."""
    for start in numbers[::_WINDOW]:
        for number in range(start, start + _WINDOW):
            sender, request = _request(number, routes)
            neighbors[sender].send(request, ttl=10)
        for _ in range(_WINDOW):
            neighbors[0].expect(Rreq, hops=4)
        neighbors[0].heard.clear()


def _daemon_cost(ctx: Context, routes: int) -> float:
    with ctx.mesh(scenario(_ONE_DAEMON)) as mesh, ExitStack() as stack:
        daemon = mesh["a"]
        daemon.launch()
        Node.wait_ready(daemon)  # with no monitor, whose events would be most of the cost
        assert daemon.process
        time.sleep(1)  # a daemon that has just started learns nothing at second hand
        neighbors = [stack.enter_context(closing(Neighbor(mesh[name]))) for name in "xy"]
        _feed(neighbors, range(_MANY), routes)
        before = _cpu_seconds(daemon.process.pid)
        _feed(neighbors, range(_MANY, 2 * _MANY), routes)
        spent = _cpu_seconds(daemon.process.pid) - before
        if (held := sum("gateway" in route for route in daemon.ip("route"))) != routes:
            raise LabError(f"the kernel holds {held} routes, not {routes}")
    return 1e6 * spent / _MANY


def _engine_cost(ctx: Context, routes: int) -> float:
    program = ctx.build().program("tools/lab/bench/message-cost")
    return float(output_of(program, str(routes), "200000")) / 1e3


def message_cost(ctx: Context) -> list[Figure]:
    figures, peer = [], f"at {_FEW} routes"
    for part, cost, count in (("engine", _engine_cost, 3 * ctx.repeats),
                              ("daemon", _daemon_cost, ctx.repeats)):
        few, many = [], []
        for _ in range(count):
            few.append(cost(ctx, _FEW))
            many.append(cost(ctx, _MANY))
            ctx.say(f"{part}: {few[-1]:.2f} us {peer}, {many[-1]:.2f} us at {_MANY:,}")
        figures.append(Figure(f"message_cost_{part}",
                              f"CPU per message at {_MANY:,} routes, {part}", "us", many,
                              {peer: few}, Target(2, times=peer)))
    return figures
