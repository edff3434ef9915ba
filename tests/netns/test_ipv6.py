"""What only IPv6 has, and meshes that have both families."""

import json
import socket
import struct

import pytest

from aodvlab.netns.sandbox import wait_for

DUAL = "[mesh]\nprefix = 10.66.0.0/24 fd66::/64\n"
CHAIN = "[links]\na - b - c\n"
only_ipv6 = pytest.mark.parametrize("family", [6], indirect=True)


def ping(node, address, *options):
    node.run("ping", "-c1", "-W30", *options, address)


def snmp6(node, name):
    words = node.run("cat", "/proc/net/snmp6").stdout.split()
    return int(words[words.index(name) + 1])


@pytest.mark.parametrize("mode", ["standard", "strict"])
def test_one_daemon_and_one_identity_serve_both_families(lab, mode):
    mesh = lab(DUAL + CHAIN, mode=mode)
    a = mesh["a"]
    for address in ("10.66.0.3", "fd66::3"):
        ping(a, address)
    assert {"10.66.0.3", "fd66::3"} <= {route["destination"] for route in a.ctl("routes")["routes"]}
    assert [each["address"] for each in a.ctl("status")["families"]] == ["10.66.0.1", "fd66::1"]
    assert a.ctl("discover", "fd66::3")["found"]
    assert "fd66::3/128" in json.dumps(json.loads(a.aodvctl("netjson").stdout))
    assert snmp6(mesh["b"], "Icmp6OutRedirects") == 0


def test_a_reload_adds_and_removes_a_family_under_traffic(lab, flowing):
    mesh = lab(DUAL + CHAIN + "[config]\nmesh.prefix = 10.66.0.0/24")
    traffic = mesh.traffic("ping a > c rate=50/s")
    flowing(traffic)
    for prefixes in ("10.66.0.0/24 fd66::/64", "10.66.0.0/24"):
        for node in mesh.daemons:
            node.configure({"mesh.prefix": prefixes})
            node.reload()
        if ":" in prefixes:
            ping(mesh["a"], "fd66::3")
    assert mesh["b"].run("ip", "-6", "route", "show", "table", "all", "proto", "165").stdout == ""
    flowing(traffic)
    assert traffic.stop()[0].lost == []


@only_ipv6
def test_it_waits_out_duplicate_address_detection(lab):
    mesh = lab(CHAIN + "[node c]\nstart = no")
    c = mesh["c"]
    c.sysctl("net.ipv6.conf.mesh0.accept_dad", 1)
    c.sysctl("net.ipv6.conf.mesh0.dad_transmits", 1000)
    c.ip("address delete fd66::3/64 dev mesh0")
    c.ip("address add fd66::3/64 dev mesh0")
    c.launch()
    wait_for(lambda: "duplicate address detection" in c.log, "the message")
    c.sysctl("net.ipv6.conf.mesh0.dad_transmits", 1)
    c.ip("address delete fd66::3/64 dev mesh0")
    c.ip("address add fd66::3/64 dev mesh0")
    c.wait_ready()
    ping(mesh["a"], "fd66::3")


@only_ipv6
def test_a_temporary_address_is_served_but_is_not_the_nodes_own(lab):
    def temporary():
        return [address["local"] for address in c.ip("address show mesh0")[0]["addr_info"]
                if address.get("temporary") and not address.get("tentative")]

    mesh = lab(CHAIN)
    c = mesh["c"]
    c.sysctl("net.ipv6.conf.mesh0.use_tempaddr", 2)
    c.ip("address change fd66::3/64 dev mesh0 mngtmpaddr nodad")
    address, = wait_for(temporary, "a temporary address")
    wait_for(lambda: c.run("ping", "-c1", "-W1", "-I", address, "fd66::1", check=False)
             .returncode == 0, "an answer to it")
    assert c.ctl("status")["address"] == "fd66::3"


@only_ipv6
def test_router_advertisements_on_another_interface_still_count(lab):
    mesh = lab(CHAIN + "b:1 - router\n[node b]\naddress = 10.66.0.2 192.0.2.1/24\n"
               "[node router]\nkind = host\naddress = 192.0.2.2/24")
    b, router = mesh["b"], mesh["router"]
    ping(mesh["a"], "fd66::3")

    def advertise():
        with router.open_socket(socket.SOCK_RAW, socket.IPPROTO_ICMPV6) as sock:
            sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, 255)
            sock.sendto(struct.pack("!BxxxBxH8x", 134, 64, 1800),
                        ("ff02::1", 0, 0, router.ip("link show mesh0")[0]["ifindex"]))
        return b.ip("route show default proto ra")
    assert wait_for(advertise, "the default route")[0]["dev"] == "mesh1"
    ping(b, router.address)


def test_two_families_share_the_checks_of_a_link(lab, flowing):
    def checks_per_packet():
        flowing(traffic, 100)
        before = a.counters()["ack_received"] + a.counters()["ack_sent"], traffic.sent
        flowing(traffic, 100)
        return (a.counters()["ack_received"] + a.counters()["ack_sent"] - before[0]) / (
            traffic.sent - before[1])

    mesh = lab(DUAL + "[links]\na - b\n[config]\naodv.metric = cost", mode="none")
    a = mesh["a"]
    traffic = mesh.traffic("udp a > b rate=50/s")
    alone = checks_per_packet()
    a.spawn("ping", "-q", "-i0.02", "fd66::2", output="ping")
    wait_for(lambda: 0 < checks_per_packet() < 1.5 * alone, "the families to share")
