"""The figures of a report, from records whose answers are known."""

import pytest

from aodvlab import loader
from aodvlab.report import FlowResult, Overhead, Report
from aodvlab.scenario import Flow

FLOW = Flow("udp", "a", "b", start=0, stop=10, rate=1, size=100)


def result(arrivals, sent_at=range(10)):
    return FlowResult.of_packets(FLOW, sent_at, list(arrivals))


@pytest.mark.parametrize("arrivals, outage", [
    ([(n, n + 0.25) for n in range(10)], 0.25),
    ([(n, n + 0.25) for n in (0, 1, 5, 6, 7, 8, 9)], 3.25),
    ([(n, max(n, 2.5)) for n in range(10)], 2.5),
    ([(n, n) for n in range(6)], 4),
    ([], 10),
], ids=["none", "lost in the middle", "held at first", "lost at the end", "all lost"])
def test_longest_outage(arrivals, outage):
    assert result(arrivals).longest_outage == outage


def test_a_stalled_sender_is_no_outage():
    sent_at = [0, 1, 8, 8, 8, 8, 8, 8, 8, 9]
    assert result(enumerate(sent_at), sent_at).longest_outage == 0


def test_duplicates_count_once():
    flow = result([(0, 0.5), (2, 2.25), (0, 3), (1, 3)])
    assert (flow.received, flow.duplicates, flow.delays) == (3, 1, [0.5, 2, 0.25])
    assert (flow.delivery, flow.throughput, flow.lost) == (0.3, 240, [3, 4, 5, 6, 7, 8, 9])


def test_totals_leave_tcp_bytes_out_of_delivery():
    scenario = loader.parse("[lab]\nversion=1\n[links]\na-b\n[flows]\nudp a>b\n"
                            "[expect]\nmin-delivery = 99%")
    tcp = FlowResult(Flow("tcp", "a", "b", 0, 10), 5000, 5000, 5000, 1, 0)
    report = Report(scenario, [result((n, n + 0.002) for n in range(5)), tcp],
                    {"a": Overhead(2, 100), "b": Overhead(1, 48)})
    data = report.to_json()
    assert (data["sent"], data["delivery"], data["delay_ms"]["median"]) == (10, 0.5, 2)
    assert (data["overhead"]["packets"], data["overhead"]["bytes"]) == (3, 148)
    assert data["failures"] == ["delivery was 50.00%; expected at least 99%"]
    assert "Delivered 5 of 10 packets (50.0%)" in report.to_text()


def test_figures_after_a_time_leave_out_the_packets_due_before_it():
    flow = result([(3, 3), (0, 4), (4, 4), (6, 6), (7, 7), (8, 8), (9, 9)])
    assert (flow.longest_outage, flow.received) == (3, 7)
    late = flow.after(3.5)
    assert (late.sent, late.lost, late.longest_outage, late.span) == (6, [1], 1, 6.5)


def test_only_what_honest_nodes_do_to_honest_nodes_counts_as_blame():
    scenario = loader.parse("[lab]\nversion=1\n[links]\na-b-x\n[node x]\nadversary = framer")
    a, b, x = (str(node.address) for node in scenario.nodes.values())
    report = Report(scenario, [], {}, events=[(0, name, event) for name, event in [
        ("a", {"event": "avoid", "address": x, "via": b}),
        ("a", {"event": "avoid", "address": x, "via": b}),
        ("b", {"event": "avoid", "address": a, "via": x}),
        ("b", {"event": "blacklist-add", "address": a}),
        ("b", {"event": "blacklist-add", "address": x}),
        ("x", {"event": "blacklist-add", "address": b}),
        ("a", {"event": "discovery-start", "address": x}),
        ("x", {"event": "discovery-start", "address": a})]])
    data = report.to_json()
    assert (data["honest_blamed"], data["discoveries"]) == ({"avoided": 2, "blacklisted": 1}, 1)
