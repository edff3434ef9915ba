"""Networks behind mesh nodes, and gateways. The outside world is hosts in the lab."""

import pytest

from aodvlab.netns.node import is_capture
from aodvlab.netns.sandbox import wait_for

pytestmark = pytest.mark.both_families

LAN = """
[links]
src - a - b - router
router:1 - server
[config]
external.accept = {accept}
[node router]
address = 10.66.0.9 192.0.2.1/24
external.announce = 192.0.2.0/24
[node server]
kind = host
address = 192.0.2.2/24
routes = default via 192.0.2.1
"""

# The server is on the far side of both gateways, and answers through the one that it is told.
GATEWAYS = """
[links]
src - a - near
a - b - c - d - far
near:1 - server
far:1 - server
[config]
external.accept = 0.0.0.0/0
[node near]
address = 10.66.0.21 192.0.2.1/24
routes = default via 192.0.2.2
external.announce = 0.0.0.0/0
[node far]
address = 10.66.0.22 192.0.2.3/24
routes = default via 192.0.2.2
external.announce = 0.0.0.0/0
[node server]
kind = host
address = 192.0.2.2/24
routes = default via 192.0.2.1
"""


def bring_up(lab, text, **overrides):
    mesh = lab(text, **overrides)
    for name in {"router", "near", "far"} & set(mesh.nodes):
        mesh[name].forward_from("mesh1")
    mesh["server"].sysctl("net.ipv4.conf.all.rp_filter", 0)
    return mesh


def external_routes(node):
    return {route["dst"]: "captured" if is_capture(route) else route["gateway"]
            for route in node.ip("route show proto 165")
            if not route["dst"].startswith(("10.66.", "fd66:"))}


def pings(node, address, count=3):
    done = node.run("ping", "-n", "-c", str(count), "-i", "0.05", "-W", "8", address, check=False)
    return done.stdout.count("bytes from")


@pytest.mark.parametrize("mode", ["none", "abhm", "erid", "probe-peak", "standard", "strict"])
def test_a_lan_is_reached_both_ways_from_the_first_packet(lab, family, mode):
    mesh = bring_up(lab, LAN.format(accept="0.0.0.0/0"), mode=mode)
    assert external_routes(mesh["src"]) == {"default": "captured"}
    assert mesh.traffic("ping src > server rate=20/s stop=2s").wait()[0].delivery == 1
    assert external_routes(mesh["src"])[family("192.0.2.0/24")] == mesh["a"].address
    assert family("192.0.2.0/24") in {event.get("network") for _, event in mesh["src"].events}
    assert pings(mesh["src"], family("192.0.2.1")) == 3
    assert mesh.traffic("udp server > b rate=20/s stop=1s").wait()[0].delivery == 1


def test_an_idle_network_route_expires_and_nothing_stays_behind(lab, family):
    mesh = bring_up(lab, LAN.format(accept="192.0.2.0/24"))
    assert pings(mesh["src"], family("192.0.2.2")) == 3
    wait_for(lambda: external_routes(mesh["src"]) == {family("192.0.2.0/24"): "captured"},
             "the expiry")
    assert pings(mesh["src"], family("192.0.2.2")) == 3
    mesh["src"].stop()
    assert external_routes(mesh["src"]) == {}


@pytest.mark.parametrize("accept", ['""', "198.51.100.0/24", "192.0.2.0/25"])
def test_nothing_is_accepted_unless_configured(lab, family, accept):
    mesh = bring_up(lab, LAN.format(accept="0.0.0.0/0") + f"[node a]\nexternal.accept = {accept}")
    assert pings(mesh["src"], family("192.0.2.2"), count=1) == 0
    assert set(external_routes(mesh["a"]).values()) <= {"captured"}
    assert pings(mesh["b"], family("192.0.2.2")) == 3


def test_a_reload_starts_and_stops_accepting(lab, family):
    mesh = bring_up(lab, LAN.format(accept="0.0.0.0/0") + '[node src]\nexternal.accept = ""')
    mesh.do(family("reload src external.accept=192.0.2.0/24"))
    assert pings(mesh["src"], family("192.0.2.2")) == 3
    mesh["src"].configure({"external.accept": '""'})
    mesh["src"].reload()
    assert external_routes(mesh["src"]) == {}


def test_an_own_uplink_is_never_displaced(lab, family):
    mesh = bring_up(lab, LAN.format(accept="0.0.0.0/0") + "[node src]\naddress = 10.66.0.1 "
                    "198.51.100.1/24")
    traffic = mesh.traffic("ping src > server rate=20/s")
    wait_for(lambda: family("192.0.2.0/24") in external_routes(mesh["src"]), "the mesh route")
    mesh["src"].ip(family("route add default via 198.51.100.2 metric 20100"))
    wait_for(lambda: external_routes(mesh["src"]) == {}, "the mesh routes to go")
    assert mesh["src"].ip(family("route get 192.0.2.2"))[0]["dev"] == "mesh1"

    mesh["src"].ip(family("route del default via 198.51.100.2"))
    wait_for(lambda: family("192.0.2.0/24") in external_routes(mesh["src"]), "its return")
    traffic.stop()


def next_hop_to_default(node):
    return external_routes(node).get("default")


@pytest.mark.parametrize("mode", ["none", "standard"])
@pytest.mark.parametrize("loss", ["silence", "stop", "uplink"])
def test_a_gateway_is_used_until_it_is_lost(lab, mode, loss):
    mesh = bring_up(lab, GATEWAYS, mode=mode)
    # The first to answer is kept, and that is the far one if the near one stalls for 60 ms.
    # tests/model/test_detours.c shows that it is the near one otherwise.
    mesh.do("cut d - far")
    traffic = mesh.traffic("udp src > server rate=50/s")
    wait_for(lambda: traffic.received > 0, "a route")
    mesh.do("join d - far")
    wait_for(lambda: traffic.received >= 25, "traffic")
    assert next_hop_to_default(mesh["a"]) == mesh["near"].address
    assert traffic.sent - traffic.received <= 5

    if loss == "uplink":
        mesh["near"].run("ip", "link", "set", "mesh1", "down")
    else:
        mesh.do("cut a - near" if loss == "silence" else "stop near")
    # By a new route, or by a pin if `receipts` is quicker.
    wait_for(lambda: mesh["a"].next_hop(mesh["server"], mesh["src"]) == mesh["b"].address,
             "the other gateway")
    received = traffic.received
    wait_for(lambda: traffic.received >= received + 25, "traffic through it")
    result = traffic.stop()[0]
    assert result.sent - result.received <= 3 * 50


def test_one_route_serves_many_addresses(lab, family):
    mesh = bring_up(lab, GATEWAYS)
    mesh["server"].ip(family("route add local 203.0.113.0/24 dev lo"))
    with mesh["server"].open_socket() as inbox, mesh["src"].open_socket() as outbox:
        inbox.bind(("", 9000))
        inbox.settimeout(10)
        for host in range(1, 51):
            outbox.sendto(bytes([host]), (family(f"203.0.113.{host}"), 9000))
        assert {inbox.recv(1)[0] for _ in range(50)} == set(range(1, 51))
    assert external_routes(mesh["src"]) == {"default": mesh["a"].address}


@pytest.mark.parametrize("mode, delivery", [
    ("none", 0), ("abhm", 1), ("erid", 1), ("probe-peak", 1), ("standard", 1), ("strict", 1)])
def test_a_false_gateway_is_a_black_hole(lab, mode, delivery):
    mesh = bring_up(lab, LAN.format(accept="0.0.0.0/0") +
                    "[links]\nsrc - hole\n[node hole]\nadversary = blackhole", mode=mode)
    # A node keeps the gateway that answers first, so a black hole that stalls would lose the race.
    if mode == "none":
        mesh.do("cut b - router")
    traffic = mesh.traffic("udp src > server rate=20/s stop=2s")
    if mode == "none":
        wait_for(lambda: mesh["hole"].address in external_routes(mesh["src"]).values(), "the lie")
        mesh.do("join b - router")
    assert traffic.wait()[0].delivery == delivery


def test_a_gateway_whose_uplink_drops_the_traffic_is_believed_without_keys(lab, family):
    assert delivery_past_an_impostor(lab, family, "standard") == 0


def test_in_strict_the_identity_says_what_a_node_may_announce(lab, family):
    assert delivery_past_an_impostor(lab, family, "strict") == 1


def delivery_past_an_impostor(lab, family, mode):
    """The impostor's identity is issued before it begins to announce."""
    mesh = bring_up(lab, LAN.format(accept="0.0.0.0/0") +
                    "[links]\nsrc - impostor\n[node impostor]\naddress = 10.66.0.30 192.0.2.7/24",
                    mode=mode)
    mesh.do(family("reload impostor external.announce=192.0.2.0/24"))
    return mesh.traffic("udp src > server rate=20/s stop=2s").wait()[0].delivery
