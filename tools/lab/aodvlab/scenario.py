"""What a scenario is, whatever runs it. Times are in seconds from the start of the run."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from ipaddress import (IPv4Address, IPv4Interface, IPv4Network, IPv6Address, IPv6Interface,
                       IPv6Network)
from pathlib import Path
from typing import NamedTuple

from . import motion
from .syntax import Line

Address = IPv4Address | IPv6Address
Interface = IPv4Interface | IPv6Interface
Network = IPv4Network | IPv6Network

# aodvd's settings by SECTION.KEY. Each remembers its line, so that an error can name it.
Config = dict[str, Line]
DEFENSE_KEYS = ("defense.mode", "defense.policies")  # a daemon takes one or the other
LITERAL = "-literal"  # after a mode's name, it stands for defense.literal = yes


class Port(NamedTuple):
    """One interface of one node."""

    node: str
    interface: int = 0

    def __str__(self) -> str:
        return f"{self.node}:{self.interface}" if self.interface else self.node


class Link(NamedTuple):
    """One direction: the receiver hears the sender."""

    sender: Port
    receiver: Port

    def reverse(self) -> "Link":
        return Link(self.receiver, self.sender)


@dataclass(frozen=True)
class Quality:
    loss: float = 0.0
    rate: float | None = None  # bits per second


@dataclass(frozen=True)
class Channel:
    """A radio channel on which the nodes take turns."""

    rate: float  # bits per second
    overhead: int = 0  # bytes for each try, beyond the Ethernet frame
    queue: int = 50  # frames at each interface
    delay: float = 0.0
    tries: int = 1  # for each unicast
    fade: float = 0.0  # the mean length of a link's fades
    fade_gap: float = 0.0  # the mean time between them
    turns: str = "all"  # or "two-hops"


@dataclass(frozen=True)
class Falloff:
    """Loss that grows in a straight line with distance."""

    clear_range: float  # where it starts
    edge_loss: float  # what it reaches at the limit of the range

    def loss(self, distance: float, reach: float) -> float:
        """In whole percent, so that a moving node does not change all its links at each step."""
        beyond = max(0.0, distance - self.clear_range) / (reach - self.clear_range)
        return round(self.edge_loss * beyond, 2)


@dataclass
class Node:
    name: str
    addresses: list[Interface]  # one for each interface
    kind: str = "aodvd"
    config: Config = field(default_factory=dict)
    adversary: str | None = None
    keys: str = "no"  # "no", "mesh" for the mesh key, or "yes" for an identity too
    starts: bool = True
    routes: list[tuple[Network, Address]] = field(default_factory=list)
    track: motion.Track | None = None
    adversary_where: str = ""  # the line that names it
    second_address: Interface | None = None  # in the second prefix of a dual-stack mesh

    @property
    def address(self) -> Address:
        return self.addresses[0].ip

    @property
    def all_addresses(self) -> list[Interface]:
        return [*self.addresses, self.second_address] if self.second_address else self.addresses

    @property
    def announced(self) -> list[str]:
        """The networks behind it, as written."""
        setting = self.config.get("external.announce")
        return setting.text.replace(",", " ").split() if setting else []


@dataclass(frozen=True)
class Flow:
    protocol: str  # "udp", "ping" or "tcp"
    source: str
    destination: str
    start: float
    stop: float
    rate: float = 10.0  # packets per second; not for TCP
    size: int | None = None  # of each payload; for TCP, of the transfer, or None for no limit
    congestion: str | None = None  # TCP's congestion control, if not the machine's default


@dataclass(frozen=True)
class LinkEvent:
    time: float
    text: str
    action: str  # "cut", "join" or "loss"
    links: tuple[Link, ...]
    loss: float | None = None
    rate: float | None = None


@dataclass(frozen=True)
class NodeEvent:
    time: float
    text: str
    action: str  # "kill", "stop", "start", "restart", "reload" or "stall"
    nodes: tuple[str, ...]
    config: Config = field(default_factory=dict)
    length: float = 0.0  # of a stall


Event = LinkEvent | NodeEvent


@dataclass
class Scenario:
    name: str
    prefix: Network
    nodes: dict[str, Node]
    title: str = ""
    mode: str = "standard"
    seed: int = 1
    duration: float = 10.0
    settle: float | None = None  # figures are also given for the time after this
    channel: Channel | None = None  # without one, links are instant
    quality: Quality = Quality()  # of links that give none of their own
    links: dict[Link, Quality] = field(default_factory=dict)
    radio_range: float | None = None  # set if the nodes have tracks
    falloff: Falloff | None = None
    flows: list[Flow] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    min_delivery: float | None = None
    max_delivery: float | None = None
    second_prefix: Network | None = None  # of the other family; flows use the first

    @property
    def folder(self) -> Path:
        """What the paths in it are relative to."""
        return Path(self.name).parent

    @property
    def moves(self) -> bool:
        return any(node.track and node.track.moves for node in self.nodes.values())

    def positions(self, time: float) -> dict[str, motion.Point]:
        return {name: node.track.position(time) for name, node in self.nodes.items() if node.track}

    def name_of(self, address: str) -> str:
        """The name of the node with this address, or else the address."""
        return next((name for name, node in self.nodes.items()
                     if any(str(own.ip) == address for own in node.all_addresses)), address)


class Topology:
    """Who hears whom as a run goes on: links as written or in radio range, then the events."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._joined = set(scenario.links)
        self._cut: set[Link] = set()
        self._quality = dict(scenario.links)
        self._in_range: dict[Link, float] = {}  # with the loss that is due to distance
        self.move_to(0)

    def move_to(self, time: float) -> None:
        if (reach := self._scenario.radio_range) is not None:
            at, falloff = self._scenario.positions(time), self._scenario.falloff
            self._in_range = {}
            for a, b in motion.in_range(at, reach):
                link = Link(Port(a), Port(b))
                loss = falloff.loss(math.dist(at[a], at[b]), reach) if falloff else 0.0
                self._in_range[link] = self._in_range[link.reverse()] = loss

    def require(self, links: Collection[Link]) -> None:
        """Raises ValueError unless each link exists, in one direction at least."""
        there = self._joined | self._in_range.keys()
        for link in links:
            if link not in there and (link.reverse() not in there or link.reverse() not in links):
                raise ValueError(f"there is no link from {link.sender} to {link.receiver}")

    def apply(self, event: LinkEvent) -> None:
        if event.action == "cut":
            self._cut.update(event.links)
        elif event.action == "join":
            self._cut.difference_update(event.links)
            self._joined.update(event.links)
        for link in event.links:
            old = self._quality.get(link, self._scenario.quality)
            self._quality[link] = Quality(old.loss if event.loss is None else event.loss,
                                          event.rate or old.rate)

    def links(self) -> dict[Link, Quality]:
        return {link: self._present_quality(link)
                for link in (self._joined | self._in_range.keys()) - self._cut}

    def _present_quality(self, link: Link) -> Quality:
        quality = self._quality.get(link, self._scenario.quality)
        if link in self._joined or not (far := self._in_range[link]):
            return quality
        return replace(quality, loss=round(1 - (1 - quality.loss) * (1 - far), 12))
