"""The one-line statements of a scenario: links, flows and events."""

import itertools
import re
from collections.abc import Callable, Collection

from . import values
from .errors import located, unknown
from .scenario import Event, Flow, Link, LinkEvent, NodeEvent, Port, Quality, Scenario
from .syntax import Line, split_options

MAX_NODES = 1000  # a bridge has 1023 ports
MIN_PAYLOAD = 8  # room for the flow and packet numbers
MAX_PAYLOAD = 65507
LINK_ACTIONS = ("cut", "join", "loss")
NODE_ACTIONS = ("kill", "stop", "start", "restart", "reload", "stall")
LONGEST_SPELL = 24 * 3600.0  # of a stall, a delay or a fade

_ARROW = r"<->|<>|->|<-|--|[-<>]"


def node_name(text: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,31}", text):
        raise ValueError(f"'{text}' is not a node name: a letter, then up to 31 letters, digits "
                         "or underscores")
    return text


def node_names(text: str) -> list[str]:
    """A list such as `a b n2..n5`."""
    names = []
    for item in values.words(text):
        if match := re.fullmatch(r"([a-z_]+)([0-9]+)\.\.\1([0-9]+)", item):
            first, last = int(match[2]), int(match[3])
            if not 0 <= last - first < MAX_NODES:
                raise ValueError(f"'{item}' must count up, over at most {MAX_NODES} nodes")
            names += [node_name(f"{match[1]}{number}") for number in range(first, last + 1)]
        else:
            names.append(node_name(item))
    if not names:
        raise ValueError("expected one or more node names")
    return names


def known_node(name: str, names: Collection[str]) -> str:
    if name not in names:
        raise ValueError(unknown("node", name, names))
    return name


def _port(text: str) -> Port:
    name, colon, number = text.partition(":")
    return Port(node_name(name), values.integer(0, 15)(number) if colon else 0)


def chain(text: str) -> list[Link]:
    """The links of `a - b > c:1`, in the order written."""
    parts = [part.strip() for part in re.split(f"({_ARROW})", text)]
    if len(parts) < 3 or not all(re.fullmatch(r"\S+", part) for part in parts):
        raise ValueError(f"expected links such as 'a - b > c', and options such as loss=10%, "
                         f"not '{text}'")
    links = []
    for (left, right), arrow in zip(itertools.pairwise(map(_port, parts[::2])), parts[1::2]):
        if left.node == right.node:
            raise ValueError(f"'{left.node}' cannot link to itself")
        if arrow not in ("<", "<-"):
            links.append(Link(left, right))
        if arrow not in (">", "->"):
            links.append(Link(right, left))
    return links


def check_ports(links: Collection[Link], scenario: Scenario) -> None:
    for port in itertools.chain.from_iterable(links):
        node = scenario.nodes[known_node(port.node, scenario.nodes)]
        if port.interface >= len(node.addresses):
            raise ValueError(f"'{port.node}' has no interface {port.interface}; set "
                             f"interfaces = {port.interface + 1} in [node {port.node}]")


def link_rate(scenario: Scenario) -> Callable[[str], float]:
    def parse(text: str) -> float:
        if not scenario.channel:
            return values.bit_rate(text)
        if (rate := values.channel_rate(text)) > scenario.channel.rate:
            raise ValueError(f"'{text}' is more than the rate of the channel")
        return rate
    return parse


def parse_links(line: Line, scenario: Scenario) -> dict[Link, Quality]:
    head, options = split_options(line)
    default = scenario.quality
    quality = Quality(options.get("loss", values.share, default.loss),
                      options.get("rate", link_rate(scenario), default.rate))
    options.finish()
    with located(line.where):
        return dict.fromkeys(chain(head), quality)


def parse_flow(line: Line, scenario: Scenario) -> Flow:
    head, options = split_options(line)
    with located(line.where):
        match = re.fullmatch(r"(\w+)\s+(\w+)\s*-?>\s*(\w+)", head)
        if not match:
            raise ValueError(f"expected a flow such as 'udp a > b rate=50/s', not '{head}'")
        protocol = values.choice("udp", "ping", "tcp")(match[1])
        source, destination = (known_node(name, scenario.nodes) for name in match.group(2, 3))
        if source == destination:
            raise ValueError("a flow needs two different nodes")

        start = options.get("start", values.duration, 0.0)
        stop = options.get("stop", values.duration, scenario.duration)
        if not start < stop <= scenario.duration:
            raise ValueError(f"a flow must start before it stops, and stop within the run's "
                             f"{scenario.duration:g}s")
        if protocol == "tcp":
            size = options.get("size", values.size, None)
            congestion = options.get("congestion", values.word, None)
            options.finish()
            if size == 0:
                raise ValueError("size must be more than 0")
            if "ns3" in (scenario.nodes[source].kind, scenario.nodes[destination].kind):
                raise ValueError("an ns3 node can relay a tcp flow, but cannot be one of its ends")
            return Flow(protocol, source, destination, start, stop, size=size,
                        congestion=congestion)

        rate = options.get("rate", values.positive(values.packet_rate), 10.0)
        size = options.get("size", values.size, 512 if protocol == "udp" else 56)
        options.finish()
        if not MIN_PAYLOAD <= size <= MAX_PAYLOAD:
            raise ValueError(f"size must be from {MIN_PAYLOAD} to {MAX_PAYLOAD} bytes")
        return Flow(protocol, source, destination, start, stop, rate, size)


def _stall(text: str) -> tuple[str, float]:
    """Splits `a b 2s` into the nodes and the length."""
    if not (match := re.fullmatch(r"(.*?\S) ([0-9.].*)", text)):
        raise ValueError("expected nodes and then a duration, as in 'stall b 2s'")
    return match[1], values.positive(values.duration_up_to(LONGEST_SPELL))(match[2])


def parse_action(line: Line, scenario: Scenario, time: float = 0.0) -> Event:
    """An event without its time, such as `cut a - b` or `reload c defense.mode=none`."""
    head, options = split_options(line)
    action, _, subject = " ".join(head.split()).partition(" ")
    with located(line.where):
        if action in NODE_ACTIONS:
            subject, length = _stall(subject) if action == "stall" else (subject, 0.0)
            names = tuple(known_node(name, scenario.nodes) for name in node_names(subject))
            config = options.dotted() if action in ("start", "restart", "reload") else {}
            options.finish()
            for node in map(scenario.nodes.__getitem__, names):
                if node.kind == "host" or node.kind != "aodvd" and (config or action == "reload"):
                    raise ValueError(f"'{node.name}' runs no aodvd")
            return NodeEvent(time, line.text, action, names, config, length)
        if action not in LINK_ACTIONS:
            raise ValueError(unknown("event", action, LINK_ACTIONS + NODE_ACTIONS))

        loss = rate = None
        if action == "join":
            loss = options.get("loss", values.share, None)
            rate = options.get("rate", link_rate(scenario), None)
        elif action == "loss":
            match = re.fullmatch(r"(.*\S) (\S+ ?%|0)", subject)
            if not match:
                raise ValueError("expected a percentage last, as in 'loss a - b 10%'")
            subject, loss = match[1], values.share(match[2])
        options.finish()
        links = chain(re.sub(r"^([\w:]+) ([\w:]+)$", r"\1 - \2", subject))
        check_ports(links, scenario)
        return LinkEvent(time, line.text, action, tuple(links), loss, rate)


def parse_event(line: Line, scenario: Scenario) -> Event:
    with located(line.where):
        match = re.fullmatch(r"([0-9][0-9.,]*(?:\s*(?:ms|sec|s|min|m|h))?)[\s:=]+(\S.*)",
                             line.text, re.IGNORECASE)
        if not match:
            raise ValueError(f"expected an event such as '5s cut a - b', not '{line.text}'")
        time = values.duration(match[1])
        if time > scenario.duration:
            raise ValueError(f"{match[1]} is after the end of the run, {scenario.duration:g}s")
    return parse_action(Line(match[2], line.where), scenario, time)
