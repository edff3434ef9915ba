"""Field cases that come from the other nodes. See docs/limits.md."""

import errno
import os
import signal
import socket
import time

import pytest

from aodvlab.netns import flood
from aodvlab.netns.neighbor import Rerr, Rrep, Rreq
from aodvlab.netns.sandbox import PATIENCE, wait_for

IP_RECVERR = 11
# Hosts that a test plays answer no link check and no ARP in time.
SCRIPTED = ("[node x y]\nkind = host\n[config]\naodv.link-check-interval = 0\naodv.reply-ack = no\n"
            "aodv.active-route-timeout = 5min\naodv.net-traversal-time = 1min\n")


def test_a_next_hop_changes_with_no_moment_without_a_route(lab, neighbor):
    def news():
        return [line for line in (a.files / "monitor").read_text().splitlines() if far in line]

    def is_listening():
        a.run("ip", "-batch", "-", text="route add blackhole 192.0.2.1\nroute del 192.0.2.1\n")
        return (a.files / "monitor").read_text()

    mesh = lab("[links]\nx - a - y\n" + SCRIPTED, mode="none")
    a, far = mesh["a"], "10.66.0.50"
    monitor = a.spawn("ip", "monitor", "route", output="monitor")
    wait_for(is_listening, "ip monitor")
    hops = [neighbor(mesh["x"]), neighbor(mesh["y"])] * 2
    for number, hop in enumerate(hops, 1):
        hop.send(Rreq(far, a.address, id=number, origin_seq=number, hops=2))
        wait_for(lambda: news() and f"via {hop.address} " in news()[-1], "the new next hop")
    monitor.signal(signal.SIGTERM)
    monitor.wait()
    assert [line.split()[:3] for line in news()] == [[far, "via", hop.address] for hop in hops]


def test_a_distant_node_that_becomes_a_neighbor_is_reached_directly(lab, flowing):
    mesh = lab("[links]\na - b - c - d")
    traffic = mesh.traffic("udp a > d rate=50/s")
    flowing(traffic)
    mesh.do("join a - d")
    wait_for(lambda: mesh.path("a", "d") == ["a", "d"], "the short route")
    flowing(traffic)


def test_a_burst_to_an_unknown_address_is_one_discovery(lab):
    a = lab("[links]\na - b\n[config]\naodv.net-diameter = 4")["a"]
    with a.open_socket() as sock:
        sock.setsockopt(socket.IPPROTO_IP, IP_RECVERR, 1)
        sock.settimeout(PATIENCE)
        a.signal(signal.SIGSTOP)
        for _ in range(100):
            sock.sendto(b"", ("10.66.0.99", 9))
        a.signal(signal.SIGCONT)
        with pytest.raises(OSError) as failure:
            sock.recv(1)
    assert failure.value.errno == errno.EHOSTUNREACH
    counters = a.counters()
    assert [counters[name] for name in ("discoveries", "discoveries_failed", "icmp_sent")] == [
        1, 1, 100]
    assert counters["rreq_sent"] <= 5  # two rings, and the whole network three times


def test_a_scan_of_a_16_keeps_to_the_rate_limit_and_lets_a_real_discovery_through(lab):
    mesh = lab("[mesh]\nprefix = 10.66.0.0/16\n[links]\na - b - c")
    a, began = mesh["a"], time.monotonic()
    before = a.counters()["rreq_sent"]
    with a.open_socket() as sock:
        for third in range(1, 255):
            for fourth in range(256):
                sock.sendto(b"", (f"10.66.{third}.{fourth}", 9))
    wait_for(lambda: a.counters()["evictions"] > 1000, "the table of discoveries to overflow")
    counters = a.counters()
    assert a.ctl("status")["gauges"]["open_discoveries"] <= 256
    assert counters["rreq_sent"] - before <= 10 * (time.monotonic() - began + 1)
    wait_for(lambda: a.run("ping", "-c1", "-W5", mesh["c"].address, check=False).returncode == 0,
             "the real discovery")
    assert a.ctl("status")["gauges"]["open_discoveries"] > 100


def test_hundreds_of_routes_break_at_once(lab, neighbor):
    mesh = lab("[mesh]\nprefix = 10.66.0.0/16\n[links]\nx - a - y\n" + SCRIPTED +
               "aodv.broadcast-jitter = 0\naodv.rerr-ratelimit = 4", mode="none")
    a, x, y = mesh["a"], neighbor(mesh["x"]), neighbor(mesh["y"])
    far = {f"10.66.{1 + number // 200}.{1 + number % 200}" for number in range(400)}
    numbered = list(enumerate(sorted(far), 1))
    for batch in (numbered[at:at + 50] for at in range(0, len(far), 50)):
        for number, dest in batch:
            x.send(Rreq(x.address, dest, id=number, origin_seq=number), ttl=5)
        for _ in batch:
            y.send(Rrep(x.address, y.expect(Rreq).dest, hops=1, lifetime_ms=600_000), to=a.address)
        for _ in batch:
            x.expect(Rrep, hops=2)
    began = time.monotonic()
    y.send(Rrep(y.address, y.address, lifetime_ms=0))  # goodbye
    errors = []
    while far - {dest for error in errors for dest, _ in error.unreachable}:
        errors.append(x.expect(Rerr))
    assert all(len(bytes(error)) <= 576 - 28 for error in errors)
    assert 4 < len(errors) <= 4 * (time.monotonic() - began + 1)
    assert not far & {route["dst"] for route in a.ip("route")}


GREEDY_GUEST = """
import os, socket, sys, time
os.setuid(65534)
sock = socket.socket(socket.AF_UNIX)
sock.connect(sys.argv[1])
began, size, replies = time.monotonic(), 0, sock.makefile("rb")
for _ in range(100):
    sock.sendall(b'{"command": "routes"}\\n')
    if b"too many" in (reply := replies.readline()):
        break
    size += len(reply)
print(size, time.monotonic() - began)
"""


@pytest.mark.skipif(os.geteuid() != 0, reason="a user namespace has no second user")
def test_another_user_gets_a_large_table_only_so_often(lab, neighbor):
    mesh = lab("[mesh]\nprefix = 10.66.0.0/16\n[links]\nx - a - y\n" + SCRIPTED, mode="none")
    a, x = mesh["a"], neighbor(mesh["x"])
    for number in range(500):
        x.send(Rreq(origin := f"10.66.{1 + number // 200}.{1 + number % 200}", a.address, hops=1))
        if number % 50 == 49:
            x.expect(Rrep, origin=origin)
    size, seconds = map(float, a.run("/usr/bin/python3", "-c", GREEDY_GUEST,
                                     a.control_socket).stdout.split())
    assert 50_000 < size <= 8192 * (120 + 50 * seconds)


@pytest.mark.parametrize("links", ["a - twin", "a - b - c - twin"])
def test_two_nodes_with_one_address_both_warn(lab, links):
    def both_warn():
        with a.open_socket() as sock:
            sock.sendto(b"", ("10.66.0.99", 9))
        return all("duplicate address" in node.log and a.address in node.log for node in (a, twin))

    mesh = lab(f"[links]\n{links}\n[node twin]\nstart = no")
    a, twin = mesh["a"], mesh["twin"]
    twin.ip("address flush dev mesh0")
    twin.ip(f"address add {a.address}/24 broadcast + dev mesh0")
    twin.start()
    wait_for(both_warn, "the warnings")


def test_text_in_a_message_reaches_no_log_and_no_terminal(lab, neighbor):
    mesh = lab("[links]\nx - a - y\n" + SCRIPTED + "daemon.log-level = debug")
    a, x = mesh["a"], neighbor(mesh["x"])
    text = b"\n<0>FORGED\x1b[2J\x9b\r"
    for kind in range(256):
        x.send(bytes([kind]) + 2 * text)
    for kind in range(128):
        x.send(Rrep(a.address, "10.66.0.50", kind, 1, extensions=bytes([kind, len(text)]) + text),
               to=a.address)
    wait_for(lambda: a.counters()["rrep_received"] and a.counters()["malformed"], "the messages")
    shown = "".join(a.aodvctl(command).stdout for command in (
        "status", "routes", "neighbors", "blacklist", "metrics", "netjson")) + a.log
    assert "10.66.0.50" in shown and "FORGED" not in shown
    assert shown.isascii() and shown.replace("\n", "").isprintable()


def first_heard(node):
    """When each neighbor first came up, in that order, in seconds on the daemon's own clock."""
    times = {}
    for _, event in list(node.events):
        if event["event"] == "neighbor-up":
            times.setdefault(event["address"], event["uptime_ms"] / 1000)
    return times


@pytest.mark.parametrize("made_up_senders", [False, True])
def test_a_flood_of_forged_packets(lab, made_up_senders):
    """A short cut of tools/lab/flood-benchmark, whose figures would not hold on a busy machine."""
    mesh = lab(flood.SCENARIO)
    outcome = flood.measure(mesh, "mixed", made_up_senders, rate=3000, seconds=3)
    relay = mesh["relay"]
    assert relay.counters()["bytes_received"] > 20_000
    assert outcome.loss < 0.01 and outcome.log_lines <= 100

    # flood-limit admits 400 newcomers at once, and 50 more each second. A busy machine stretches
    # the flood, so the seconds are those that the relay itself took to admit them.
    real = {node.address for node in mesh.nodes.values()}
    made_up = {entry["address"] for entry in relay.ctl("neighbors")["neighbors"]} - real
    wait_for(lambda: made_up <= first_heard(relay).keys(), "an event for each made-up neighbor")
    times = [when for address, when in first_heard(relay).items() if address not in real]
    assert bool(times) == made_up_senders
    # An event is stamped a moment after its cause, so the count starts after the first.
    assert all(count <= 400 + 50 * (when - times[0]) for count, when in enumerate(times))
