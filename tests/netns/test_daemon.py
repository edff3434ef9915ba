"""The daemon's dealings with its system, and with what a neighbor sends."""

import signal
import socket
from contextlib import suppress

import pytest

from aodvlab.netns.neighbor import Rerr, Rrep, Rreq
from aodvlab.netns.node import is_capture
from aodvlab.netns.sandbox import PATIENCE, wait_for

SCRIPTED = "[links]\na - x\n[node x]\nkind = host\n"


def system_state(node):
    return {
        "sysctls": node.run("sh", "-c", "cd /proc/sys/net; grep -rs '' ipv?/conf ipv?/neigh "
                            "ipv4/ip_forward", check=False).stdout.splitlines(),
        "addresses": node.ip("address"),
        "routes": node.ip("route show table all"),
        "rules": node.ip("rule"),
        "ruleset": node.run("nft", "list", "ruleset").stdout,
    }


@pytest.fixture
def relay_with_settings_of_its_own(lab):
    mesh = lab("[links]\na - b - c\n[node b]\nstart = no\nroutes = 10.66.0.77 via a")
    mesh["b"].sysctl("net.ipv4.conf.mesh0.rp_filter", 1)
    mesh["b"].run("nft", "add table inet firewall")
    wait_for(lambda: mesh["b"].ip("link show mesh0")[0]["operstate"] == "UP", "the link")
    return mesh


@pytest.mark.both_families
def test_the_system_is_left_as_it_was_found(relay_with_settings_of_its_own):
    mesh = relay_with_settings_of_its_own
    relay = mesh["b"]
    before = system_state(relay)
    relay.start()
    mesh["a"].run("ping", "-c1", "-W30", mesh["c"].address)
    during = system_state(relay)
    assert all(during[part] != before[part] for part in ("sysctls", "routes"))
    assert (during["ruleset"] != before["ruleset"]) != relay.ctl("status")["samples"]["available"]
    assert relay.stop() == 0
    assert system_state(relay) == before


@pytest.mark.both_families
def test_a_start_after_a_crash_removes_only_its_own_routes(relay_with_settings_of_its_own):
    mesh = relay_with_settings_of_its_own
    relay = mesh["b"]
    before = relay.ip("route")
    relay.start()
    mesh["a"].run("ping", "-c1", "-W30", mesh["c"].address)
    relay.kill()
    assert relay.ip("route") != before
    mesh.do("stop a c")
    relay.start()
    assert [route for route in relay.ip("route") if not is_capture(route)] == before


@pytest.mark.parametrize("ending", ["kill", "stop"])
def test_the_sequence_number_outlives(lab, neighbor, ending):
    def ask(**fields):
        x.send(Rreq(x.address, mesh["a"].address, **fields))
        return x.expect(Rrep, origin=x.address).dest_seq

    mesh = lab(SCRIPTED + "[config]\naodv.reply-ack = no")
    x = neighbor(mesh["x"])
    assert ask(id=1) < 5000
    raised = ask(id=2, origin_seq=2, dest_seq=5000, flags="")
    assert raised >= 5000
    mesh.do(f"{ending} a")
    mesh.do("start a")
    assert ask(id=3, origin_seq=3) >= raised


@pytest.mark.parametrize("missing", ["net_admin", "net_raw", "net_bind_service"])
def test_a_missing_privilege_gets_one_line(lab, missing):
    mesh = lab("[links]\na - b\n[node a]\nstart = no")
    node = mesh["a"]
    before = system_state(node)["sysctls"]
    done = node.run("setpriv", f"--bounding-set=-{missing}", f"--inh-caps=-{missing}",
                    mesh.build.program("aodvd"), "-c", node.config_file, check=False)
    assert done.returncode != 0
    line, = done.stderr.splitlines()
    assert f"CAP_{missing.upper()}" in line
    assert system_state(node)["sysctls"] == before


def test_malformed_packets_are_counted_and_dropped(lab, neighbor):
    mesh = lab(SCRIPTED)
    a, x = mesh["a"], neighbor(mesh["x"])
    request = bytes(Rreq("10.66.0.50", a.address))
    whole = [request, bytes(Rrep(a.address, "10.66.0.51")), bytes(Rerr([("10.66.0.52", 1)] * 2))]
    malformed = [message[:size] for message in whole for size in range(1, len(message))]
    malformed += [b"", b"\x04", bytes(Rerr()), request + b"\x60\x09short"]
    for datagram in malformed:
        x.send(datagram)
    x.send(request.ljust(3000, b"\0"))
    # Datagrams are handled in order, so the answer to this one comes after all the others.
    x.send(Rreq(x.address, a.address))
    x.expect(Rrep, origin=x.address)
    counters = a.counters()
    assert (counters["malformed"], counters["rreq_received"]) == (len(malformed), 1)
    assert counters["oversize_datagrams"] == 1
    assert {route["destination"] for route in a.ctl("routes")["routes"]} <= {x.address}
    assert a.log.count("dropped") < 10


@pytest.mark.parametrize("origin, hops", [("224.0.0.1", 0), ("127.0.0.1", 0), ("0.0.0.0", 0),
                                          ("192.0.2.1", 0), ("10.66.0.255", 0), ("10.66.0.9", 255)])
def test_impossible_fields_make_no_route(lab, neighbor, origin, hops):
    mesh = lab(SCRIPTED)
    a, x = mesh["a"], neighbor(mesh["x"])
    x.send(Rreq(origin, a.address, hops=hops))
    wait_for(lambda: a.counters()["invalid_address"] == 1, "the count")
    assert origin not in [route["dst"] for route in a.ip("route")]


@pytest.mark.parametrize("broadcast", ["255.255.255.255", "10.66.0.255"])
def test_both_kinds_of_broadcast_are_heard(lab, neighbor, broadcast):
    mesh = lab(SCRIPTED)
    x = neighbor(mesh["x"])
    x.send(Rreq(x.address, "10.66.0.99", id=42), to=broadcast, ttl=5)
    assert x.expect(Rreq, origin=x.address, id=42).hops == 1
    assert (x.heard[-1].to, x.heard[-1].ttl) == ("10.66.0.255", 4)


def test_sighup_reloads(lab):
    node = lab("[links]\na - b", mode="none")["a"]
    node.configure({"defense.mode": "abhm"})
    node.signal(signal.SIGHUP)
    wait_for(lambda: node.ctl("status")["mode"] == "abhm", "the new mode")


@pytest.mark.parametrize("abstract", [False, True], ids=["path", "abstract"])
def test_systemd_is_told_of_readiness_life_and_the_end(lab, abstract):
    node = lab("[links]\na - b\n[node a]\nstart = no")["a"]
    with node.open_socket(socket.SOCK_DGRAM, family=socket.AF_UNIX) as manager:
        manager.bind("\0notify" if abstract else str(node.files / "notify"))
        manager.settimeout(PATIENCE)
        node.start_under("env", "WATCHDOG_USEC=9000000",
                         f"NOTIFY_SOCKET={'@notify' if abstract else node.home / 'notify'}")
        told = []
        while told.count(b"WATCHDOG=1") < 2 or b"READY=1\nSTATUS=Routing" not in told:
            told.append(manager.recv(256))
        manager.setblocking(False)
        with suppress(BlockingIOError):
            while manager.recv(256):
                pass
        node.stop()
        told = [manager.recv(256)]
        while told[-1] == b"WATCHDOG=1":
            told.append(manager.recv(256))
        assert told[-1] == b"STOPPING=1"
