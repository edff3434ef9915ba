"""What a run measured, as figures, as a table and as JSON. Back ends fill in the raw records."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from .render import aligned
from .scenario import Event, Flow, Link, Quality, Scenario

VERSION = 1


@dataclass
class FlowResult:
    """`sent` and `received` count packets, or bytes for TCP. A ping's delay is its round trip."""

    flow: Flow
    sent: int
    received: int
    received_bytes: int
    span: float  # seconds that the flow was active
    longest_outage: float
    delays: list[float] = field(default_factory=list)
    lost: list[int] = field(default_factory=list)  # packet numbers, from 0
    duplicates: int = 0
    # The records of a UDP or ping flow, as of_packets() takes them.
    sent_at: Sequence[float] = ()
    arrivals: Sequence[tuple[int, float]] = ()

    @classmethod
    def of_packets(cls, flow: Flow, sent_at: Sequence[float],
                   arrivals: Sequence[tuple[int, float]]) -> "FlowResult":
        """`arrivals` holds (packet number, time), in the order of arrival."""
        first: dict[int, float] = {}
        outage, last_arrival, awaited = 0.0, -math.inf, 0
        # An outage runs while a packet is awaited and none arrives, so neither the gaps of a
        # slow flow nor a sender that the machine held up count as one.
        for number, time in arrivals:
            first.setdefault(number, time)
            if number >= awaited:
                outage = max(outage, time - max(last_arrival, sent_at[awaited]))
                last_arrival, awaited = time, number + 1
        if awaited < len(sent_at):
            outage = max(outage, sent_at[-1] + 1 / flow.rate - max(last_arrival, sent_at[awaited]))
        return cls(flow, len(sent_at), len(first), len(first) * (flow.size or 0),
                   flow.stop - flow.start, outage,
                   delays=[time - sent_at[number] for number, time in sorted(first.items())],
                   lost=[number for number in range(len(sent_at)) if number not in first],
                   duplicates=len(arrivals) - len(first), sent_at=sent_at, arrivals=arrivals)

    def after(self, time: float) -> "FlowResult":
        """Of the UDP or ping packets that were due from `time` on, which is before the stop."""
        flow = self.flow
        skipped = max(0, math.ceil(round((time - flow.start) * flow.rate, 6)))
        return self.of_packets(replace(flow, start=max(flow.start, time)), self.sent_at[skipped:],
                               [(number - skipped, when) for number, when in self.arrivals
                                if number >= skipped])

    @property
    def delivery(self) -> float:
        return self.received / self.sent if self.sent else 0.0

    @property
    def throughput(self) -> float:
        """Bits of payload per second."""
        return 8 * self.received_bytes / self.span


@dataclass(frozen=True)
class Overhead:
    """Routing packets sent, once for each hop, and their size with IP and UDP headers."""

    packets: int = 0
    bytes: int = 0

    def __sub__(self, other: "Overhead") -> "Overhead":
        return Overhead(self.packets - other.packets, self.bytes - other.bytes)


@dataclass(frozen=True)
class ChannelUse:
    frames: int  # that the queues took
    tries: int
    dropped: int  # by full queues
    airtime: float
    lag: float  # the most that the machine held up a frame, since the lab came up

    def __sub__(self, other: "ChannelUse") -> "ChannelUse":
        return ChannelUse(self.frames - other.frames, self.tries - other.tries,
                          self.dropped - other.dropped, self.airtime - other.airtime, self.lag)


@dataclass(frozen=True)
class Blame:
    """How often honest nodes acted against honest nodes."""

    avoided: int
    blacklisted: int


@dataclass(frozen=True)
class Conviction:
    time: float
    node: str
    subject: str  # a node's name, or an address that is no node's
    policy: str
    reason: str


@dataclass
class History:
    """What was done to the mesh, with the times at which it really happened."""

    applied: list[tuple[float, Event]] = field(default_factory=list)
    # The links that changed; None for one that is gone.
    links: list[tuple[float, dict[Link, Quality | None]]] = field(default_factory=list)
    # Where monitoring began or ended: (time, node, next hops by destination).
    tables: list[tuple[float, str, dict[str, str]]] = field(default_factory=list)


@dataclass
class Report:
    scenario: Scenario
    flows: list[FlowResult]
    overhead_by_node: dict[str, Overhead]
    blacklistings: list[Conviction] = field(default_factory=list)
    # What `aodvctl --json monitor` gave: (time, node, event).
    events: list[tuple[float, str, dict[str, Any]]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # crashes and sanitizer reports
    history: History = field(default_factory=History)
    channel: ChannelUse | None = None
    settled_overhead_by_node: dict[str, Overhead] | None = None

    @property
    def settled(self) -> "Report | None":
        """The packets and overhead after the scenario's `settle` time, if the run got that far."""
        settle, overhead = self.scenario.settle, self.settled_overhead_by_node
        if settle is None or overhead is None:
            return None
        return Report(replace(self.scenario, duration=self.scenario.duration - settle),
                      [result.after(settle) for result in self._packet_flows
                       if result.flow.stop > settle], overhead)

    @property
    def _packet_flows(self) -> list[FlowResult]:
        return [result for result in self.flows if result.flow.protocol != "tcp"]

    @property
    def sent(self) -> int:
        return sum(result.sent for result in self._packet_flows)

    @property
    def received(self) -> int:
        return sum(result.received for result in self._packet_flows)

    @property
    def delivery(self) -> float | None:
        """Over all UDP and ping packets."""
        return self.received / self.sent if self.sent else None

    @property
    def overhead(self) -> Overhead:
        nodes = self.overhead_by_node.values()
        return Overhead(sum(node.packets for node in nodes), sum(node.bytes for node in nodes))

    @property
    def longest_outage(self) -> float:
        return max((result.longest_outage for result in self.flows), default=0)

    @property
    def discoveries(self) -> int:
        """That honest nodes began."""
        return len(self._by_honest_nodes("discovery-start"))

    @property
    def honest_blamed(self) -> Blame:
        def count(kind: str, key: str) -> int:
            return sum(self._is_honest(self.scenario.name_of(event[key]))
                       for event in self._by_honest_nodes(kind))
        return Blame(count("avoid", "via"), count("blacklist-add", "address"))

    def _by_honest_nodes(self, kind: str) -> list[dict[str, Any]]:
        return [event for _, name, event in self.events
                if event["event"] == kind and self._is_honest(name)]

    def _is_honest(self, name: str) -> bool:
        return name in self.scenario.nodes and not self._is_adversary(name)

    def failures(self) -> list[str]:
        """The faults, and what the scenario expected but did not get."""
        low, high = self.scenario.min_delivery, self.scenario.max_delivery
        delivery = self.delivery or 0.0
        missed = []
        if low is not None and delivery < low:
            missed.append(f"delivery was {delivery:.2%}; expected at least {100 * low:g}%")
        if high is not None and delivery > high:
            missed.append(f"delivery was {delivery:.2%}; expected at most {100 * high:g}%")
        return self.faults + missed

    def _is_adversary(self, name: str) -> bool:
        return name in self.scenario.nodes and self.scenario.nodes[name].adversary is not None

    def to_json(self) -> dict[str, Any]:
        scenario, settled, use = self.scenario, self.settled, self.channel
        return {
            "version": VERSION, "scenario": scenario.name, "mode": scenario.mode,
            "seed": scenario.seed, "duration_ms": _ms(scenario.duration),
            "nodes": len(scenario.nodes), "sent": self.sent, "received": self.received,
            "delivery": self.delivery,
            "throughput_bps": round(sum(result.throughput for result in self.flows)),
            "delay_ms": _spread([delay for result in self.flows for delay in result.delays]),
            "longest_outage_ms": _ms(self.longest_outage),
            "overhead": asdict(self.overhead) | {
                "by_node": {name: asdict(sent) for name, sent in self.overhead_by_node.items()}},
            "flows": [{
                "protocol": result.flow.protocol, "source": result.flow.source,
                "destination": result.flow.destination, "sent": result.sent,
                "received": result.received, "duplicates": result.duplicates,
                "delivery": result.delivery, "throughput_bps": round(result.throughput),
                "delay_ms": _spread(result.delays),
                "longest_outage_ms": _ms(result.longest_outage),
            } for result in self.flows],
            "blacklistings": [{
                "time_ms": _ms(entry.time), "node": entry.node, "subject": entry.subject,
                "adversary": self._is_adversary(entry.subject), "policy": entry.policy,
                "reason": entry.reason,
            } for entry in self.blacklistings],
            "discoveries": self.discoveries, "honest_blamed": asdict(self.honest_blamed),
            "channel": use and {
                "frames": use.frames, "tries": use.tries, "dropped": use.dropped,
                "airtime_ms": _ms(use.airtime), "lag_ms": _ms(use.lag)},
            "settled": settled and {
                "after_ms": _ms(scenario.settle or 0), "sent": settled.sent,
                "received": settled.received, "delivery": settled.delivery,
                "longest_outage_ms": _ms(settled.longest_outage),
                "overhead": asdict(settled.overhead)},
            "failures": self.failures(),
        }

    def flow_table(self) -> list[list[str]]:
        return [["FLOW", "SENT", "RECEIVED", "DELIVERY", "THROUGHPUT", "MEDIAN DELAY", "MAX DELAY",
                 "LONGEST OUTAGE"], *map(_flow_row, self.flows)]

    def blacklist_table(self) -> list[list[str]]:
        return [["TIME", "NODE", "BLACKLISTED", "POLICY", "REASON"], *(
            [f"{entry.time:.2f} s", entry.node,
             entry.subject + (" (adversary)" if self._is_adversary(entry.subject) else ""),
             entry.policy, entry.reason] for entry in self.blacklistings)]

    def totals(self) -> list[str]:
        lines = []
        if self.delivery is not None:
            lines.append(f"Delivered {self.received} of {self.sent} packets "
                         f"({percent_text(self.delivery)})")
        overhead = self.overhead
        share = (f" ({overhead.packets / self.received:.2f} packets for each one delivered)"
                 if self.received else "")
        lines.append(f"Routing overhead: {overhead.packets} packets, {overhead.bytes} bytes{share}")
        if settled := self.settled:
            delivered = ("" if settled.delivery is None else
                         f"delivered {settled.received} of {settled.sent} "
                         f"({percent_text(settled.delivery)}), "
                         f"longest outage {time_text(settled.longest_outage)}, ")
            lines.append(f"After {self.scenario.settle:g} s: {delivered}overhead "
                         f"{settled.overhead.packets} packets, {settled.overhead.bytes} bytes")
        if use := self.channel:
            lines.append(f"Channel: {use.frames} frames in {use.tries} tries and "
                         f"{time_text(use.airtime)} of airtime; "
                         f"{use.dropped} dropped by full queues")
        blame = self.honest_blamed
        lines.append(f"Discoveries: {self.discoveries}; honest nodes avoided: {blame.avoided}, "
                     f"blacklisted: {blame.blacklisted}")
        return lines

    def to_text(self) -> str:
        lines = [aligned(self.flow_table(), numbers_from=1), ""] if self.flows else []
        lines += self.totals()
        if self.blacklistings:
            lines += ["", aligned(self.blacklist_table())]
        else:
            lines.append("No node was blacklisted")
        return "\n".join(lines)


def _flow_row(result: FlowResult) -> list[str]:
    flow, delays, rate = result.flow, result.delays, result.throughput
    unit = " B" if flow.protocol == "tcp" else ""
    return [f"{flow.protocol} {flow.source} > {flow.destination}", f"{result.sent}{unit}",
            f"{result.received}{unit}", percent_text(result.delivery), rate_text(rate),
            time_text(statistics.median(delays)) if delays else "-",
            time_text(max(delays)) if delays else "-", time_text(result.longest_outage)]


def percent_text(share: float) -> str:
    """Rounds down, so that 100% means that nothing was lost."""
    return f"{math.floor(round(share * 1000, 6)) / 10:.1f}%"


def rate_text(bits: float) -> str:
    return f"{bits / 1e6:.1f} Mbit/s" if bits >= 1e6 else f"{bits / 1e3:.1f} kbit/s"


def time_text(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1e3:.2f} ms"


def _ms(seconds: float) -> float:
    return round(seconds * 1e3, 3)


def _spread(delays: Sequence[float]) -> dict[str, float] | None:
    if not delays:
        return None
    ordered = sorted(delays)
    return {"mean": _ms(statistics.fmean(ordered)), "median": _ms(statistics.median(ordered)),
            "p95": _ms(ordered[math.ceil(0.95 * len(ordered)) - 1]), "max": _ms(ordered[-1])}
