"""A report as data for replay.js. What changes is a list of [time, value...], in order of time."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

from ..report import Report
from ..scenario import NodeEvent, Scenario
from . import layout, paths

_MOST_BARS = 120
_BAR_WIDTHS = [digit * 10.0**power for power in range(-1, 6) for digit in (1, 2, 5)]
_ADDRESS = re.compile(r"\b\d+\.\d+\.\d+\.\d+\b(?!/)")

Json = dict[str, Any]


def _time(seconds: float) -> float:
    return round(max(seconds, 0.0), 3)


def _tracks(report: Report) -> dict[str, list[list[float]]]:
    scenario = report.scenario
    if scenario.radio_range is not None:
        # The page's y axis points down.
        return {name: [[time, round(x, 2), round(-y, 2)]
                       for time, (x, y) in zip(node.track.times, node.track.points)]
                for name, node in scenario.nodes.items() if node.track}
    names = list(dict.fromkeys([*(flow.source for flow in scenario.flows), *scenario.nodes]))
    links = {(link.sender.node, link.receiver.node)
             for _, changes in report.history.links for link in changes}
    return {name: [[0, round(x, 3), round(y, 3)]]
            for name, (x, y) in layout.arrange(names, links).items()}


def _nodes(report: Report) -> list[Json]:
    tracks = _tracks(report)
    running = {name: [[0.0, node.starts]] for name, node in report.scenario.nodes.items()}
    for time, event in report.history.applied:
        if isinstance(event, NodeEvent) and event.action not in ("reload", "stall"):
            for name in event.nodes:
                running[name].append([_time(time), event.action in ("start", "restart")])
    return [{"name": name, "address": str(node.address), "kind": node.kind,
             "adversary": node.adversary, "track": tracks[name], "running": running[name]}
            for name, node in report.scenario.nodes.items()]


def _links(report: Report) -> list[Json]:
    """For each pair of nodes: [time, a reaches b, b reaches a, whether it is lossy or slow]."""
    states: dict[tuple[str, str], list[list[float]]] = defaultdict(list)
    present: dict[tuple[str, str], Json] = defaultdict(dict)
    for time, changes in report.history.links:
        for link, quality in changes.items():
            present[link.sender.node, link.receiver.node][str(link)] = quality
        for a, b in sorted({tuple(sorted((link.sender.node, link.receiver.node)))
                            for link in changes}):
            there, back = ([quality for quality in present[way].values() if quality]
                           for way in ((a, b), (b, a)))
            poor = any(quality.loss or quality.rate for quality in there + back)
            state = [int(bool(there)), int(bool(back)), int(poor)]
            if not states[a, b] or states[a, b][-1][1:] != state:
                states[a, b].append([_time(time), *state])
    return [{"a": a, "b": b, "states": changes} for (a, b), changes in states.items()]


def _routes(report: Report) -> list[Json]:
    return [{"source": source, "destination": destination,
             "active": [[flow.start, flow.stop] for flow in report.scenario.flows
                        if (flow.source, flow.destination) == (source, destination)],
             "paths": [[time, *path] for time, path in changes]}
            for (source, destination), changes in paths.over_time(report).items()]


def _delivery(report: Report) -> Json:
    """UDP and ping packets, by when they were due to be sent."""
    duration = report.scenario.duration
    results = [result for result in report.flows if result.flow.protocol != "tcp"]
    fastest = max((result.flow.rate for result in results), default=1.0)
    width = next((width for width in _BAR_WIDTHS
                  if width * _MOST_BARS >= duration and width * fastest >= 1), duration)
    sent = [0] * math.ceil(round(duration / width, 6))
    lost = sent.copy()
    for result in results:
        for counts, numbers in (sent, range(result.sent)), (lost, result.lost):
            for number in numbers:
                due = result.flow.start + number / result.flow.rate
                counts[min(math.floor(round(due / width, 6)), len(counts) - 1)] += 1
    return {"width": width, "sent": sent, "lost": lost}


def _with_names(scenario: Scenario, text: str) -> str:
    return _ADDRESS.sub(lambda match: scenario.name_of(match[0]), text)


def _log(report: Report) -> Iterator[Json]:
    scenario = report.scenario
    for time, applied in report.history.applied:
        yield {"time": _time(time), "kind": "event", "what": applied.text}
    for time, name, event in report.events:
        subject = scenario.name_of(event.get("address", ""))
        why = _with_names(scenario, event.get("reason", ""))
        policy = event.get("policy", "")
        period = event["duration_ms"] / 1000 if "duration_ms" in event else None
        if event["event"] == "blacklist-add":
            kind, what = "blacklist", f"{name} blacklists {subject}"
            what += f" for {period:g} s" if period else ""
        elif event["event"] == "blacklist-remove":
            kind, what = "release", f"{name} releases {subject}"
        elif event["event"] == "avoid":
            destination, subject = subject, scenario.name_of(event["via"])
            kind, what = "detour", f"{name} seeks a detour to {destination} around {subject}"
        elif event["event"] in ("notice", "warning"):
            kind, what = "notice", f"{name} logs"
        else:
            continue
        yield {"time": _time(time), "kind": kind, "node": name, "subject": subject, "what": what,
               "why": f"{policy}: {why}" if policy and why else why, "period": period}


def of(report: Report) -> Json:
    log = sorted(_log(report), key=itemgetter("time"))
    return {
        # Late packets are waited for, and the daemons go on meanwhile.
        "duration": max([report.scenario.duration, *(entry["time"] for entry in log)]),
        "range": report.scenario.radio_range, "nodes": _nodes(report), "links": _links(report),
        "routes": _routes(report), "delivery": _delivery(report), "log": log,
    }
