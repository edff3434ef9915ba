"""A scenario as aodvd's peers would play it: with babeld, or with static routes."""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from ipaddress import ip_network

from ..scenario import Node, NodeEvent, Quality, Scenario, Topology

LinkCost = Callable[[Quality], float]


def by_hops(_: Quality) -> float:
    return 1


def by_loss_and_airtime(tries: int) -> LinkCost:
    """The tries that a frame needs on average, and one more for each percent that is still lost."""
    return lambda quality: 1 / (1 - quality.loss) - 100 * math.log(1 - quality.loss ** tries)


def best_path(scenario: Scenario, source: str, destination: str, cost: LinkCost) -> list[str]:
    """Over the links at the start, and around adversaries. It is empty if there is none."""
    links = Topology(scenario).links()
    frontier, reached = [(0.0, [source])], set()
    while frontier:
        spent, path = heapq.heappop(frontier)
        if path[-1] == destination:
            return path
        if path[-1] not in reached and not scenario.nodes[path[-1]].adversary:
            reached.add(path[-1])
            for link, quality in links.items():
                if link.sender.node == path[-1] and link.reverse() in links and quality.loss < 1:
                    heapq.heappush(frontier, (spent + cost(quality), [*path, link.receiver.node]))
    return []


def flow_ends(scenario: Scenario) -> list[tuple[str, str]]:
    """Each flow's ends, both ways round."""
    pairs = [(flow.source, flow.destination) for flow in scenario.flows]
    return list(dict.fromkeys(pairs + [(b, a) for a, b in pairs]))


def _bare(node: Node, kind: str) -> Node:
    return Node(node.name, node.addresses, kind, track=node.track)


def with_babeld(scenario: Scenario) -> Scenario:
    """The adversaries speak no Babel, so they stay silent."""
    return replace(scenario, nodes={name: _bare(node, "host" if node.adversary else "babeld")
                                    for name, node in scenario.nodes.items()})


def with_static_routes(scenario: Scenario) -> Scenario:
    """Events for daemons are left out, since there are none."""
    cost = by_loss_and_airtime(scenario.channel.tries if scenario.channel else 1)
    nodes = {name: _bare(node, "host") for name, node in scenario.nodes.items()}
    for source, destination in flow_ends(scenario):
        network = ip_network(nodes[destination].address)
        path = best_path(scenario, source, destination, cost)
        for here, there in zip(path, path[1:]):
            if network not in dict(nodes[here].routes):
                nodes[here].routes.append((network, nodes[there].address))
    return replace(scenario, nodes=nodes,
                   events=[event for event in scenario.events if not isinstance(event, NodeEvent)])
