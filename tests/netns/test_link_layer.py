"""What the daemon asks of the link layer: probes, the pace of ARP, and priority for control."""

import re

import pytest

from aodvlab.netns.sandbox import wait_for

RETRANS_TIME = "net.ipv4.neigh.mesh0.retrans_time_ms"
CHAIN = "[links]\na - b - c\n[config]\ndaemon.log-level = debug"
PROBES = "arp.opcode == 1 && arp.src.proto_ipv4 == 0.0.0.0"


def answers(node, neighbor):
    return node.log.count(f"{neighbor.address} answers a probe")


def has_lost(node, neighbor):
    return any(event["event"] == "neighbor-lost" and event["address"] == neighbor.address
               for _, event in node.events)


@pytest.mark.parametrize("learned", ["from news", "before the start"])
def test_a_stalled_relays_kernel_answers_for_it(lab, flowing, tshark, tmp_path, learned):
    mesh = lab(CHAIN, pcap=tmp_path / "pcap")
    a, b = mesh["a"], mesh["b"]
    mac = b.ip("link show mesh0")[0]["address"]
    if learned == "before the start":
        a.stop()
        a.ip(f"neigh replace {b.address} lladdr {mac} dev mesh0 nud permanent")
        a.start()
    traffic = mesh.traffic("udp a > c rate=50/s")
    flowing(traffic)
    before = answers(a, b)
    b.stall(60)
    wait_for(lambda: answers(a, b) > before, "an answer to a probe")
    flowing(traffic, 50)
    b.resume()
    flowing(traffic)
    assert traffic.stop()[0].lost == [] and not has_lost(a, b)
    mesh.end_capture()
    own = a.ip("link show mesh0")[0]["address"]
    assert tshark(tmp_path / "pcap", f"{PROBES} && eth.src == {own}", "eth.dst")[-1] == [mac]


def test_a_relay_whose_kernel_is_silent_too_is_lost(lab, flowing):
    mesh = lab(CHAIN)
    a, b = mesh["a"], mesh["b"]
    flowing(mesh.traffic("udp a > c rate=50/s"))
    b.sysctl("net.ipv4.conf.mesh0.arp_ignore", 8)
    b.stall(60)
    wait_for(lambda: has_lost(a, b), "the loss of the link")


def test_a_link_without_arp_is_not_probed(lab, flowing, tshark, tmp_path):
    mesh = lab(CHAIN + "\n[node a]\nstart = no", pcap=tmp_path / "pcap")
    a, b = mesh["a"], mesh["b"]
    own, mac = (node.ip("link show mesh0")[0]["address"] for node in (a, b))
    a.ip("link set mesh0 arp off")
    for everyone in ("10.66.0.255", "255.255.255.255"):
        a.ip(f"neigh replace {everyone} lladdr ff:ff:ff:ff:ff:ff dev mesh0 nud permanent")
    a.ip(f"neigh replace {b.address} lladdr {mac} dev mesh0 nud permanent")
    b.ip(f"neigh replace {a.address} lladdr {own} dev mesh0 nud permanent")
    a.start()
    flowing(mesh.traffic("udp a > c rate=50/s"))
    b.stall(60)
    wait_for(lambda: has_lost(a, b), "the loss of the link")
    mesh.end_capture()
    assert not tshark(tmp_path / "pcap", f"{PROBES} && eth.src == {own}")


@pytest.mark.parametrize("channel, round_trip_ms", [
    ("rate = 9.6kbit", 100), ("rate = 1Mbit\ndelay = 300ms", 600)], ids=["slow", "distant"])
def test_arp_waits_for_a_slow_neighbor(lab, channel, round_trip_ms):
    mesh = lab(f"[links]\na - b\n[channel]\n{channel}\n[node a]\nstart = no")
    a = mesh["a"]
    a.sysctl(RETRANS_TIME, 3000)
    a.start()
    assert int(a.sysctl(RETRANS_TIME)) < 100
    mesh.traffic("udp a > b rate=2/s size=50")
    wait_for(lambda: int(a.sysctl(RETRANS_TIME)) >= round_trip_ms, "a slower ARP")
    a.stop()
    assert a.sysctl(RETRANS_TIME) == "3000"


def test_an_interval_that_only_a_slow_link_changed_is_restored_after_a_crash(lab):
    mesh = lab("[links]\na - b\n[channel]\nrate = 1Mbit\ndelay = 200ms\n"
               "[node a]\nstart = no\naodv.next-hop-wait = 100ms")
    a = mesh["a"]
    a.sysctl(RETRANS_TIME, 100)
    a.start()
    traffic = mesh.traffic("udp a > b")
    wait_for(lambda: int(a.sysctl(RETRANS_TIME)) >= 400, "a slower ARP")
    traffic.stop(drain=0)
    mesh.do("cut a - b")
    a.ctl("status")  # By its answer, the daemon has finished recording the change.
    a.kill()
    a.start()
    a.stop()
    assert a.sysctl(RETRANS_TIME) == "100"


def test_arp_looks_for_a_neighbor_that_has_left_mostly_by_broadcast(lab, tshark, tmp_path):
    mesh = lab("[links]\na - b\n[node b]\nkind = host", pcap=tmp_path / "pcap")
    a, b = mesh["a"], mesh["b"]
    mac = b.ip("link show mesh0")[0]["address"]
    mesh.do("cut a - b")
    a.ip(f"neigh replace {b.address} lladdr {mac} dev mesh0 nud probe")
    wait_for(lambda: a.ip(f"neigh show {b.address}")[0]["state"] == ["FAILED"], "ARP to give up")
    mesh.end_capture()
    assert tshark(tmp_path / "pcap", f"arp.dst.proto_ipv4 == {b.address}", "eth.dst") == (
        [[mac]] * 3 + [["ff:ff:ff:ff:ff:ff"]] * 37)


def test_control_is_marked_to_go_ahead_of_data(lab, flowing):
    mesh = lab("[links]\na - b\n[node a]\nstart = no")
    a = mesh["a"]
    a.run("nft", "-f", "-", text="""table ip marks { chain out {
        type filter hook postrouting priority 0;
        udp dport 654 ip dscp cs6 meta priority 0:7 counter accept;
        udp dport 654 counter accept;
        meta l4proto udp ip dscp cs0 meta priority none counter; }; }""")
    a.start()
    flowing(mesh.traffic("udp a > b rate=50/s"))
    marked, unmarked, data = map(int, re.findall(
        r"packets (\d+)", a.run("nft", "list", "table", "marks").stdout))
    assert marked > 0 and unmarked == 0 and data >= 25
