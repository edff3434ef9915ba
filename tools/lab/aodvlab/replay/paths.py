"""Where each flow's packets would have gone, by the routes and pins that daemons announced."""

import itertools
from collections.abc import Iterator
from ipaddress import ip_network
from typing import Any, Literal, NamedTuple

from ..report import Report
from ..scenario import Address, Network, Node, Scenario


class Path(NamedTuple):
    nodes: list[str]
    end: Literal["arrives", "no route", "loop", "unknown"]


class _Tables:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._names = {str(address.ip): name for name, node in scenario.nodes.items()
                       for address in node.addresses}
        self._next_hops: dict[str, dict[Network, str]] = {name: {} for name in scenario.nodes}
        self._pins: dict[str, dict[tuple[str, str], str | None]] = {
            name: {} for name in scenario.nodes}

    def apply(self, name: str, event: dict[str, Any]) -> None:
        table = self._next_hops[name]
        if event["event"] == "table":
            table.clear()
            table |= {ip_network(dest): hop for dest, hop in event["next_hops"].items()}
            self._pins[name].clear()
        elif event["event"] == "pin":
            self._pins[name][event["source"], event["address"]] = event.get("via")
        elif event["event"] == "route-up":
            table[ip_network(event.get("network", event["address"]))] = event["via"]
        else:
            table.pop(ip_network(event.get("network", event["address"])), None)

    def _next_hop(self, node: Node, goal: Address) -> str | None:
        routes = [(network, str(gateway)) for network, gateway in node.routes]
        routes += [(address.network, str(goal)) for address in node.addresses]
        if node.kind == "aodvd":
            if goal in self._scenario.prefix:  # aodvd catches what has no route of its own
                routes = [route for route in routes
                          if route[0].prefixlen > self._scenario.prefix.prefixlen]
            routes += self._next_hops[node.name].items()
        return max((route for route in routes if goal in route[0]),
                   key=lambda route: route[0].prefixlen, default=(None, None))[1]

    def path(self, source: str, destination: str) -> Path:
        nodes, names = self._scenario.nodes, [source]
        flow = str(nodes[source].address), str(nodes[destination].address)
        while names[-1] != destination:
            if names[-1] in names[:-1]:
                return Path(names, "loop")
            if nodes[names[-1]].kind not in ("aodvd", "host"):
                return Path(names, "unknown")
            hop = (self._pins[names[-1]].get(flow) or
                   self._next_hop(nodes[names[-1]], nodes[destination].address))
            if hop not in self._names:
                return Path(names, "no route")
            names.append(self._names[hop])
        return Path(names, "arrives")


def _changes(report: Report) -> Iterator[tuple[float, str, dict[str, Any]]]:
    for time, name, next_hops in report.history.tables:
        yield time, name, {"event": "table", "next_hops": next_hops}
    for time, name, event in report.events:
        if event["event"] in ("route-up", "route-down", "pin"):
            yield max(time, 0.0), name, event


def over_time(report: Report) -> dict[tuple[str, str], list[tuple[float, Path]]]:
    """For each source and destination, its path at time 0 and after each change."""
    tables = _Tables(report.scenario)
    found = {ends: [(0.0, tables.path(*ends))]
             for ends in ((flow.source, flow.destination) for flow in report.scenario.flows)}
    changes = sorted(_changes(report), key=lambda change: change[0])
    for time, group in itertools.groupby(changes, key=lambda change: round(change[0], 3)):
        changed = set()
        for _, name, event in group:
            tables.apply(name, event)
            changed.add(name)
        for ends, paths in found.items():
            if changed & set(paths[-1][1].nodes) and (path := tables.path(*ends)) != paths[-1][1]:
                paths.append((time, path))
    return found
