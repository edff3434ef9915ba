"""Plays a scenario's flows, events and movement on its mesh, and reports what came of it."""

import math
import time
from collections.abc import Callable, Collection
from typing import Any

from ..report import Conviction, History, Overhead, Report
from ..scenario import Event, Link, NodeEvent, Quality
from .mesh import Mesh
from .traffic import Traffic

MOVE_INTERVAL = 0.1
_FLOWS_WORTH_A_PATH = 3


def run(mesh: Mesh, say: Callable[[str], None] | None = None) -> Report:
    """Ends with the mesh shut down. `say` gets a commentary as the run goes on."""
    report = play(mesh, say)
    report.faults = mesh.shut_down()
    return report


def play(mesh: Mesh, say: Callable[[str], None] | None = None) -> Report:
    """Leaves the mesh up, so the report has no faults yet."""
    scenario, mover = mesh.scenario, mesh.medium.mover
    overhead_before = mesh.medium.overhead()
    overhead_unsettled = None
    use_before = mover.use() if mover else None
    historian = _Historian(mesh)
    traffic = mesh.start_flows(scenario.flows)
    commentary = _Commentary(mesh, traffic, say) if say else None
    events = list(scenario.events)
    next_move = 0.0 if scenario.moves else math.inf
    next_comment = 1.0 if commentary else math.inf
    settles = scenario.settle or math.inf

    while True:
        due = min(events[0].time if events else math.inf, next_move, next_comment, settles)
        time.sleep(max(0.0, traffic.began + min(due, scenario.duration) - time.monotonic()))
        now = time.monotonic() - traffic.began
        if due > scenario.duration:
            break
        if commentary and due == next_comment:
            commentary.progress(due)
            next_comment += 1
        elif due == settles:
            overhead_unsettled, settles = mesh.medium.overhead(), math.inf
        elif due == next_move:
            mesh.move_to(now)
            historian.note_links(now)
            next_move = now + MOVE_INTERVAL
        else:
            event = events.pop(0)
            mesh.apply(event)
            historian.note_event(time.monotonic() - traffic.began, event)
            if commentary:
                commentary.say(event.time, event.text)

    overhead = mesh.medium.overhead()
    use = mover.use() - use_before if mover and use_before else None
    report = Report(scenario, traffic.wait(), _since(overhead_before, overhead),
                    history=historian.history, channel=use)
    if overhead_unsettled:
        report.settled_overhead_by_node = _since(overhead_unsettled, overhead)
    report.events = _events(mesh, traffic.began)
    report.blacklistings = _convictions(mesh, report.events)
    return report


def _since(before: dict[str, Overhead], now: dict[str, Overhead]) -> dict[str, Overhead]:
    return {name: sent - before[name] for name, sent in now.items()}


def _events(mesh: Mesh, began: float) -> list[tuple[float, str, dict[str, Any]]]:
    return sorted(((when - began, node.name, event)
                   for node in mesh.daemons for when, event in list(node.events)),
                  key=lambda entry: entry[0])


def _convictions(mesh: Mesh, events: list[tuple[float, str, dict[str, Any]]]) -> list[Conviction]:
    return [Conviction(when, name, mesh.scenario.name_of(event["address"]), event["policy"],
                       event["reason"])
            for when, name, event in events if event["event"] == "blacklist-add"]


class _Historian:
    def __init__(self, mesh: Mesh) -> None:
        self.history = History()
        self._mesh = mesh
        self._links: dict[Link, Quality] = {}
        self.note_links(0.0)
        self._note_tables(0.0, mesh.nodes)

    def note_links(self, when: float) -> None:
        old, self._links = self._links, self._mesh.links
        if changes := {link: self._links.get(link) for link in old.keys() | self._links.keys()
                       if old.get(link) != self._links.get(link)}:
            self.history.links.append((when, changes))

    def note_event(self, when: float, event: Event) -> None:
        self.history.applied.append((when, event))
        if not isinstance(event, NodeEvent):
            self.note_links(when)
        elif event.action not in ("kill", "stall"):  # these leave the routes in the kernel
            self._note_tables(when, event.nodes)

    def _note_tables(self, when: float, names: Collection[str]) -> None:
        """A daemon may learn routes before the lab monitors it."""
        self.history.tables += [(when, node.name, node.next_hops())
                                for node in self._mesh.daemons if node.name in names]


class _Commentary:
    def __init__(self, mesh: Mesh, traffic: Traffic, output: Callable[[str], None]) -> None:
        self._mesh = mesh
        self._traffic = traffic
        self._output = output
        self._convictions_told = 0

    def say(self, when: float, text: str) -> None:
        self._output(f"{when:6.1f} s  {text}")

    def progress(self, when: float) -> None:
        flows = self._traffic.flows
        packets = [flow for flow in flows if flow.flow.protocol != "tcp"] or flows
        sent, received = sum(flow.sent for flow in packets), sum(flow.received for flow in packets)
        paths = []
        if len(flows) <= _FLOWS_WORTH_A_PATH:
            convictions = _convictions(self._mesh, _events(self._mesh, self._traffic.began))
            for entry in convictions[self._convictions_told:]:
                self.say(entry.time, f"{entry.node} blacklists {entry.subject}")
            self._convictions_told = len(convictions)
            ends = dict.fromkeys((flow.flow.source, flow.flow.destination) for flow in flows
                                 if flow.flow.start < when <= flow.flow.stop)
            paths = [self._path(*pair) for pair in ends]
        self.say(when, f"sent {sent:4}  received {received:4}   {';  '.join(paths)}".rstrip())

    def _path(self, source: str, destination: str) -> str:
        path = self._mesh.path(source, destination)
        return " > ".join(path if path[-1] == destination else [*path, "?"])
