"""Meshes on a [channel], and stalls. A busy machine adds delay, so no delay has an upper bound."""

import os
import signal
from pathlib import Path

import pytest

from aodvlab import loader
from aodvlab.errors import LabError
from aodvlab.netns import runner
from aodvlab.netns.mesh import Mesh
from aodvlab.netns.sandbox import wait_for
from aodvlab.report import Overhead

CHAIN = "a - b - c\n[node a]\nroutes = c via b\n[node c]\nroutes = a via b\n"


def hosts(channel, links):
    return f"[mesh]\nkind = host\n[channel]\n{channel}\n[links]\n{links}\n"


def is_stopped(node):
    return Path(f"/proc/{node.process.pid}/stat").read_text().rpartition(")")[2].split()[0] == "T"


def test_udp_fragments_and_tcp_cross_a_channel_intact(lab):
    mesh = lab(hosts("rate = 20Mbit\nqueue = 1000", CHAIN))
    traffic = mesh.traffic("udp a > c rate=100/s stop=1s", "ping c > a size=4001 stop=1s",
                           "tcp a > c size=200kB congestion=reno")
    wait_for(lambda: [flow.received for flow in traffic.flows] == [100, 10, 200_000], "all of it")
    # Segments larger than the MTU would have made fewer frames.
    assert mesh.medium.mover.use().frames >= 2 * (100 + 2 * 30 + 200_000 / 1500)


def test_a_frame_costs_its_airtime_and_the_delay_at_each_hop(lab):
    mesh = lab(hosts("rate = 80kbit\noverhead = 58\ndelay = 50ms", CHAIN))
    traffic = mesh.traffic("udp a > c rate=2/s size=900 stop=2s")
    wait_for(lambda: traffic.received == 4, "the packets")
    assert min(traffic.stop()[0].delays) >= 2 * (0.1 + 0.05)
    use = mesh.medium.mover.use()
    arp = use.frames - 8
    assert arp >= 4 and use.airtime == pytest.approx(8 * 0.1 + arp * 0.01)


def test_a_full_queue_drops_frames(lab, neighbor):
    mesh = lab(hosts("rate = 300bit\nqueue = 3", "a - b"))
    a = neighbor(mesh["a"])
    for _ in range(10):
        a.send(bytes(1400))
    wait_for(lambda: mesh.medium.mover.use().dropped == 7, "the drops")
    assert mesh.medium.mover.use().frames == 3
    assert mesh.medium.overhead()["a"] == Overhead(10, 10 * 1428)


def test_links_are_one_way_and_follow_events(lab, neighbor, tshark, tmp_path):
    mesh = lab(hosts("rate = 1Mbit", "a - b - c\na > d\ne > a"), pcap=tmp_path / "run.pcap")
    a, b, c, d, e = map(neighbor, mesh.nodes.values())
    a.send(b"one")
    assert b.receive().message == d.receive().message == b"one"
    for event in ("cut a - b", "loss a > d 100%", "join a - c", "join a > e"):
        mesh.do(event)
    a.send(b"two")
    assert c.receive().message == e.receive().message == b"two"
    assert b.receive(0.2) is None and d.receive(0.2) is None
    mesh.end_capture()
    assert len(tshark(tmp_path / "run.pcap", "udp.port == 654")) == 2


def test_retries_carry_unicasts_over_a_lossy_link(lab):
    mesh = lab(hosts("rate = 10Mbit\ntries = 40\nqueue = 200", "b > a loss=50%\na > b"))
    traffic = mesh.traffic("ping a > b rate=100/s stop=1s")
    wait_for(lambda: traffic.received == 100, "every reply")
    use = mesh.medium.mover.use()
    assert use.tries - use.frames >= 50


def test_a_node_that_moves_away_loses_more_and_then_all(lab, tmp_path):
    (tmp_path / "m.tcl").write_text("".join(f"$node_({n}) set {axis}_ 0\n" for n in range(2)
                                            for axis in "XY") +
                                    '$ns_ at 0 "$node_(1) setdest 900 0 1"')
    mesh = lab("[mesh]\nkind = host\nnodes = 2\n[channel]\nrate = 10Mbit\nqueue = 500\n[field]\n"
               f"layout = setdest\nfile = {tmp_path}/m.tcl\nclear-range = 50m\nedge-loss = 100%")

    def delivered_at(meters):
        mesh.move_to(meters)
        return mesh.traffic("udp n0 > n1 rate=200/s stop=1s").wait()[0].received

    assert delivered_at(50) == 200
    assert 70 <= delivered_at(150) <= 130
    assert delivered_at(251) == 0


@pytest.mark.parametrize("kind", ["aodvd", "babeld", "ns3"])
def test_each_kind_of_node_routes_over_a_channel(lab, kind):
    mesh = lab(f"[mesh]\nkind = {kind}\n[channel]\nrate = 2Mbit\n[links]\na - b - c")
    traffic = mesh.traffic("ping a > c")
    wait_for(lambda: traffic.received >= 5, "replies", timeout=120)
    assert mesh.medium.overhead()["b"].packets > 0


def test_the_report_tells_of_the_channel_and_of_the_time_after_settling(lab):
    mesh = lab("[lab]\nsettle = 2s\n[mesh]\nmode = none\n[channel]\nrate = 2Mbit\n"
               "[links]\na - b - c\n[flows]\nudp a > c", duration="3s")
    data = runner.run(mesh).to_json()
    assert data["discoveries"] >= 1 and data["channel"]["frames"] >= data["received"] > 0
    assert (data["sent"], data["settled"]["sent"]) == (30, 10)
    assert data["settled"]["overhead"]["bytes"] < data["overhead"]["bytes"]


def test_a_build_without_the_mover_gets_one(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with Mesh(loader.parse("[lab]\nversion = 1\n" + hosts("rate = 1Mbit", "a - b")),
              build=tmp_path) as mesh:
        traffic = mesh.traffic("ping a > b")
        wait_for(lambda: traffic.received, "a reply")
        assert mesh.shut_down() == []


def test_an_unknown_congestion_control_is_named(lab):
    with pytest.raises(LabError, match="congestion control 'nonesuch'"):
        lab(hosts("rate = 1Mbit", "a - b")).traffic("tcp a > b congestion=nonesuch")


def test_a_stall_ends_by_itself(lab):
    mesh = lab("[links]\na - b")
    # A short stall could pass unseen, so b is stopped first, and only the stall can wake it.
    os.kill(mesh["b"].process.pid, signal.SIGSTOP)
    wait_for(lambda: is_stopped(mesh["b"]), "b to stop")
    mesh.do("stall b 200ms")
    wait_for(lambda: not is_stopped(mesh["b"]) and not mesh["b"].stalled, "b to go on")
    assert mesh["b"].counters()


def test_a_stalled_daemon_holds_up_neither_the_run_nor_its_end(lab):
    mesh = lab("[mesh]\nnodes = 2\n[field]\nlayout = waypoint\n[events]\n0s stall n1 1h",
               duration="1s")
    report = runner.play(mesh)
    wait_for(lambda: is_stopped(mesh["n1"]), "n1 to stop")
    assert len(report.history.applied) == 1 and not is_stopped(mesh["n0"])
    assert mesh.shut_down() == []
