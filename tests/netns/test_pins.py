"""Flows that a policy sends to a neighbor of its own choice."""

import pytest

from aodvlab import loader
from aodvlab.netns.sandbox import PATIENCE, wait_for
from aodvlab.replay import paths
from aodvlab.report import Report

PUPPET = "tests/netns/puppet.so"
DETOURS = "[links]\ns - a - d\na - x - d\na - y - d\n"


def pin(node, source, dest, via):
    node.plug(PUPPET, source=int(source.spec.address), dest=int(dest.spec.address),
              via=int(via.spec.address) if via else 0)
    wait_for(lambda: [pin["next_hop"] for pin in node.ctl("routes")["pins"]] ==
             ([via.address] if via else []), "the pin")


def traces(node):
    return [rule for rule in node.ip("rule") if rule["priority"] == 32765] + [
        route for route in node.ip("route show table all proto 165") if route["dst"] == "default"]


@pytest.fixture
def mesh(lab, flowing):
    mesh = lab(DETOURS, mode="none")
    flowing(mesh.traffic(*(f"ping {ends} rate=10/s"
                           for ends in ("a > x", "a > y", "x > d", "y > d", "a > d"))), 1)
    return mesh


def test_a_pin_moves_one_flow_and_loses_nothing(mesh, flowing):
    s, a, d, x, y = (mesh[name] for name in "sadxy")
    traffic = mesh.traffic("udp s > d rate=500/s")
    flowing(traffic)
    for via in (x, y, d, x):
        pin(a, s, d, via)
        assert a.next_hop(d, s) == via.address and a.next_hop(d) == d.address
        flowing(traffic)
    assert mesh.path("s", "d") == list("saxd")
    assert a.ctl("routes")["pins"] == [{"source": s.address, "destination": d.address,
                                        "next_hop": x.address, "interface": "mesh0"}]
    assert a.aodvctl("routes").stdout.split()[-4:] == [s.address, d.address, x.address, "mesh0"]
    pin(a, s, d, None)
    assert mesh.path("s", "d") == list("sad") and not traces(a)
    assert traffic.stop()[0].lost == []

    def announced():
        return [(event["source"], event["address"], event.get("via"))
                for _, event in a.events if event["event"] == "pin"]
    wait_for(lambda: len(announced()) == 5, "the events")
    assert announced() == [(s.address, d.address, via and via.address)
                           for via in (x, y, d, x, None)]


def test_a_pin_takes_every_local_socket_but_no_control_message(mesh):
    def seen_at_x(name):
        return "packets 0 " not in x.run("nft", "list", "counter", "watch", name).stdout

    a, d, x = (mesh[name] for name in "adx")
    x.run("nft", "-f", "-", text="""table ip watch { counter control {}; counter data {};
        chain transit { type filter hook forward priority 0;
        counter name udp dport map { 654 : "control", 9 : "data" }; }; }""")
    pin(a, a, d, x)
    with d.open_socket() as receiver:
        receiver.bind((d.address, 9))
        receiver.settimeout(PATIENCE)
        for prepare in (lambda sock: None, lambda sock: sock.bind((a.address, 0)),
                        lambda sock: sock.connect((d.address, 9))):
            x.run("nft", "reset", "counters")
            with a.open_socket() as sender:
                prepare(sender)
                sender.sendto(b"data", (d.address, 9))
            assert receiver.recv(4) == b"data" and seen_at_x("data")
    # In answer to this, a sends a RREP to d.
    assert d.ctl("discover", a.address)["found"]
    assert not seen_at_x("control")


def test_a_pin_is_put_back_and_leaves_no_trace(mesh):
    a, d, x = (mesh[name] for name in "adx")
    pin(a, a, d, x)
    for commands in ("rule delete priority 32765\n" * 2, "route flush table 654000\n",
                     "link set mesh0 down\nlink set mesh0 up\n"):
        a.run("ip", "-batch", "-", text=commands)
        wait_for(lambda: len(traces(a)) == 3 and a.next_hop(d) == x.address, "the pin")
    a.stop()
    assert not traces(a)

    a.start()
    pin(a, a, d, x)
    a.kill()
    assert traces(a)
    a.ip("rule add priority 32765 to 192.0.2.1 table 7")
    a.plug(PUPPET, via=0)
    a.start()
    assert [trace["table"] for trace in traces(a)] == ["7"]


def test_the_replay_follows_pins():
    a, b, c = (f"10.66.0.{number}" for number in (1, 2, 3))
    scenario = loader.parse("[lab]\nversion = 1\n[links]\na - b - c - a\n[flows]\nudp a > c")
    report = Report(scenario, [], {}, events=[
        (1, "a", {"event": "pin", "source": a, "address": c, "via": b}),
        (2, "b", {"event": "pin", "source": b, "address": c, "via": a}),
        (3, "a", {"event": "pin", "source": a, "address": c})])
    report.history.tables = [(0, "a", {c: c}), (0, "b", {c: c})]
    assert [(time, "".join(path.nodes)) for time, path in paths.over_time(report)["a", "c"]][1:] \
        == [(0, "ac"), (1, "abc"), (3, "ac")]
