"""The figures that the radio rows take from a report.

  Figure            How it is counted
  Control bytes     Every packet that any node sends to the routing port, with its IP and UDP
                    headers, from the first data packet to the end of the run, over that time. A
                    broadcast counts once, and so does a retried frame. Frames that a full queue
                    drops count too. Ethernet headers and ARP do not
  The data's bytes  The packets that arrived, with their IP and UDP headers, once for each of the 3
                    hops: 6,840 B/s if all do
  Delivered         Of all packets, the first included, or of those due after the stated time
  Throughput        TCP payload over the flow's time, discovery included. TCP uses CUBIC, which
                    fills queues
  Blamed            The times that an honest node avoided or blacklisted an honest node
  Outage            The longest time after 5 s from when an awaited packet was sent, or the one
                    before it arrived, to the next arrival. At one packet a second, each lost packet
                    adds a second. A run fails if the flow did not use the link that was cut
  Changes of path   From the routes that the daemons announce. Losing a path and finding the same
                    one again is no change
"""

import itertools

from ..errors import LabError
from ..replay import paths
from ..report import Report
from ..scenario import LinkEvent
from . import peers
from .trial import Reading

_IP_AND_UDP_HEADERS = 28


def settled(read: Reading) -> Reading:
    """The same, but only of the time after the scenario's `settle`."""
    def read_settled(report: Report) -> float:
        if not (part := report.settled):
            raise LabError("the scenario needs a 'settle' time within the run")
        return read(part)
    return read_settled


def delivered(report: Report) -> float:
    return 100 * report.received / report.sent


def lost(report: Report) -> float:
    return report.sent - report.received


def blamed(report: Report) -> float:
    blame = report.honest_blamed
    return blame.avoided + blame.blacklisted


def discoveries(report: Report) -> float:
    return report.discoveries


def throughput(report: Report) -> float:
    return sum(flow.throughput for flow in report.flows) / 1e3


def control_rate(report: Report) -> float:
    return report.overhead.bytes / report.scenario.duration


def data_rate(report: Report) -> float:
    """The IP bytes a second of the packets that arrived, once for each hop of the shortest path."""
    def hops(source: str, destination: str) -> int:
        return len(peers.best_path(report.scenario, source, destination, peers.by_hops)) - 1

    return sum((result.received_bytes + _IP_AND_UDP_HEADERS * result.received) *
               hops(result.flow.source, result.flow.destination)
               for result in report.flows) / report.scenario.duration


def _paths(report: Report) -> list[tuple[float, list[str]]]:
    """The first flow's path, each time that it changes to one that arrives."""
    changes = next(iter(paths.over_time(report).values()))
    return [(time, path.nodes) for time, path in changes if path.end == "arrives"]


def moves(report: Report) -> float:
    """How often the path changed after the `settle` time. Losing and regaining it is no move."""
    return sum(time > (report.scenario.settle or 0) and new != old
               for (_, old), (time, new) in itertools.pairwise(_paths(report)))


def outage(report: Report) -> float:
    """In ms, after the last cut. Cutting a link that was not in use would prove nothing."""
    when, cut = [(time, event) for time, event in report.history.applied
                 if isinstance(event, LinkEvent)][-1]
    if any(node.kind == "aodvd" for node in report.scenario.nodes.values()):
        before = [path for time, path in _paths(report) if time < when]
        used = any((link.sender.node, link.receiver.node) in itertools.pairwise(path)
                   for link in cut.links for path in before[-1:])
    else:
        used = report.received < report.sent
    if not used:
        raise LabError("the flow did not use the link that was cut")
    return settled(lambda part: 1e3 * part.longest_outage)(report)
