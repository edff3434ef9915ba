"""The lab's medium and instruments, with static routes in place of a daemon."""

import pytest

from aodvlab.errors import LabError
from aodvlab.netns import runner
from aodvlab.netns.neighbor import Rerr, Rrep, RrepAck, Rreq
from aodvlab.netns.sandbox import wait_for
from aodvlab.report import Overhead

HOSTS = "[mesh]\nkind = host\n[links]\n"
CHAIN = HOSTS + "a - b - c\n[node a]\nroutes = c via b\n[node c]\nroutes = a via b\n"


def test_flows_cross_a_chain(lab):
    mesh = lab(CHAIN + "[flows]\nudp a > c rate=100/s\nping c > a size=4001\ntcp a > c size=1MB",
               duration="2s")
    assert mesh.path("a", "c") == ["a", "b", "c"]
    report = runner.run(mesh)
    assert [(flow.sent, flow.received) for flow in report.flows] == [
        (200, 200), (20, 20), (10**6, 10**6)]
    assert report.overhead == Overhead(0, 0)


def test_a_broadcast_reaches_only_those_who_hear_the_sender(lab, neighbor):
    mesh = lab(HOSTS + "a - b - c\na > d\ne > a")
    a, b, c, d, e = map(neighbor, mesh.nodes.values())
    a.send(b"hello")
    assert b.receive().message == d.receive().message == b"hello"
    assert c.receive(0.2) is None and e.receive(0.2) is None
    assert mesh.medium.overhead()["a"] == Overhead(1, 20 + 8 + 5)
    assert mesh.medium.overhead()["b"] == Overhead(0, 0)


def test_loss_is_seeded(lab, neighbor):
    def survivors(seed):
        a, b = map(neighbor, lab(HOSTS + "a > b loss=30%", seed=seed).nodes.values())
        for number in range(200):
            a.send(bytes([99, number]))
        return {heard.message for heard in iter(lambda: b.receive(0.5), None)}

    first = survivors("1")
    assert 120 <= len(first) <= 160
    assert first == survivors("1") != survivors("2")


def test_a_slow_link_drops_the_excess(lab):
    mesh = lab(HOSTS + "a - b rate=100kbit\n[flows]\nudp a > b rate=100/s size=1222", duration="3s")
    # 10 packets a second fit, after a first second's worth.
    assert 30 <= runner.run(mesh).received <= 60


def test_events_and_movement_change_the_links(lab, tmp_path):
    (tmp_path / "m.tcl").write_text("".join(f"$node_({n}) set {axis}_ 0\n" for n in range(3)
                                            for axis in "XY") +
                                    '$ns_ at 1 "$node_(2) setdest 900 0 250"')
    mesh = lab(f"""[mesh]
        kind = host
        nodes = 3
        [field]
        layout = setdest
        file = {tmp_path}/m.tcl
        [flows]
        udp n0 > n1
        udp n0 > n2
        [events]
        2s cut n0 n1
        4s join n0 n1""", duration="6s")
    cut, left = runner.run(mesh).flows
    assert 30 in cut.lost and not {10, 59} & set(cut.lost)
    assert 10 not in left.lost and set(range(30, 60)) <= set(left.lost)


def test_the_capture_holds_each_frame_once(lab, neighbor, tshark, tmp_path):
    mesh = lab(HOSTS + "a - b\na - c", pcap=tmp_path / "run.pcap")
    a, b = neighbor(mesh["a"]), neighbor(mesh["b"])
    messages = [Rreq("10.66.0.1", "10.66.0.9", id=7, flags="GU"), RrepAck(),
                Rrep("10.66.0.8", "10.66.0.9", dest_seq=5, flags="A"), Rerr([("10.66.0.9", 6)])]
    for message in messages:
        a.send(message, ttl=3)
        heard = b.receive()
        assert (heard.message, heard.sender, heard.ttl) == (message, a.address, 3)
    mesh.end_capture()
    assert tshark(tmp_path / "run.pcap", "aodv", "aodv.type", "aodv.flags", "aodv.dest_seqno") == [
        ["1", str(0x2800), "0"], ["4", "", ""], ["2", str(0x4000), "5"], ["3", "0", "6"]]


def test_babeld_routes_and_its_overhead_counts(lab):
    mesh = lab("[mesh]\nkind = babeld\nprefix-length = 32\n[links]\na - b - c")
    wait_for(lambda: mesh.path("a", "c") == ["a", "b", "c"], "Babel to converge", timeout=120)
    assert mesh.traffic("udp a > c stop=1s").wait()[0].delivery == 1
    assert mesh.medium.overhead()["b"].packets > 0


def test_ns3_nodes_route_among_themselves(lab):
    mesh = lab("[mesh]\nkind = ns3\n[links]\na - b - c")
    traffic = mesh.traffic("ping a > c", "udp c > a")
    wait_for(lambda: all(flow.received >= 5 for flow in traffic.flows), "both flows")


def test_a_failed_command_says_why(lab):
    node = lab(HOSTS + "a - b")["a"]
    with pytest.raises(LabError, match="exit status 3: oh"):
        node.run("sh", "-c", "echo oh >&2; exit 3")
    with pytest.raises(LabError, match="cannot run no-such-program"):
        node.run("no-such-program")
