"""What the daemon does below IP: ARP on lossy links, the watch for its address, and false ARP."""

import pytest

from aodvlab.netns.daemon import WITHOUT_EBPF
from aodvlab.netns.neighbor import Rreq
from aodvlab.netns.sandbox import PATIENCE, wait_for
from aodvlab.scenario import Port


def test_arp_outlasts_more_lost_frames_than_the_kernels_three(lab):
    mesh = lab("[links]\na - b\n[node b]\nkind = host")
    mesh["b"].run("nft", "-f", "-", text="""table arp deaf { chain input {
        type filter hook input priority 0;
        arp daddr ip %s numgen inc mod 1000 < 6 drop; }; }""" % mesh["b"].address)
    mesh["a"].run("ping", "-r", "-I", "mesh0", "-c1", "-W30", mesh["b"].address)


@pytest.mark.parametrize("ebpf", [True, False], ids=["ebpf", "socket"])
def test_a_broadcast_from_the_nodes_own_address_is_noticed(lab, neighbor, ebpf):
    mesh = lab("[links]\na - x\n[node x]\nkind = host\n[node a]\nstart = no")
    mesh["a"].start_under(*(() if ebpf else WITHOUT_EBPF))
    x = neighbor(mesh["x"])
    x.send(Rreq(origin=x.address, dest="10.66.0.9"))
    wait_for(lambda: mesh["a"].counters()["rreq_received"], "the request")
    assert mesh["a"].counters()["address_conflicts"] == 0

    mesh["x"].run("sh", "-c", "ip address flush dev mesh0; "
                  f"ip address add {mesh['a'].address}/24 dev mesh0")
    x.send(Rreq(origin=mesh["a"].address, dest="10.66.0.9"))
    wait_for(lambda: mesh["a"].counters()["address_conflicts"], "the conflict")


# m hears all three, and claims the address of each.
SPOOFED = "[links]\na - b - c\nm - a\nm - b\nm - c\n[node m]\nkind = arp-spoofer\nstart = no\n"
KEYED = ("[mesh]\nkeys = mesh\n"
         "[config]\ndefense.policies = challenge flood-limit receipts verify hmac\n")


def arp_entry(node, other):
    return next(iter(node.ip(f"neigh show {other.address} nud all")), {})


def false_claims(node):
    if node.spec.address.version == 4:
        return node.counters()["address_conflicts"]
    counters = node.run("cat", "/proc/net/snmp6").stdout.split()
    return int(counters[counters.index("Icmp6InNeighborAdvertisements") + 1])


def is_fixed(node, other):
    return arp_entry(node, other).get("protocol") == "165" and \
        arp_entry(node, other)["state"] == ["NOARP"]


@pytest.mark.both_families
@pytest.mark.parametrize("when", ["before", "during"])
@pytest.mark.parametrize("defense", ["[mesh]\nmode = strict", KEYED], ids=["strict", "hmac"])
def test_false_arp_costs_no_packet_with_keys(lab, flowing, defense, when):
    mesh = lab(SPOOFED + defense + "\n[node a b c]\nstart = no")
    if when == "before":
        mesh.do("start m")
    mesh.do("start a b c")
    traffic = mesh.traffic("ping a > c rate=100/s")
    flowing(traffic)
    if when == "during":
        mesh.do("start m")
    wait_for(lambda: all(false_claims(node) > 10 for node in mesh.daemons), "the attack")
    flowing(traffic)
    assert traffic.stop()[0].lost == []


@pytest.mark.both_families
def test_false_arp_takes_the_packets_without_keys(lab, flowing):
    mesh = lab(SPOOFED)
    traffic = mesh.traffic("ping a > c rate=100/s")
    flowing(traffic)
    mesh.do("start m")
    wait_for(lambda: traffic.sent - traffic.received > 50, "losses")
    wait_for(lambda: arp_entry(mesh["a"], mesh["b"]).get("lladdr") == mesh.medium.mac(Port("m")),
             "the false entry")


@pytest.mark.both_families
@pytest.mark.parametrize("restart", [False, True], ids=["running", "restarted"])
def test_a_fixed_address_follows_its_owner(lab, flowing, restart):
    mesh = lab("[links]\na - b - c\n" + KEYED)
    a, b = mesh["a"], mesh["b"]
    traffic = mesh.traffic("ping a > c rate=100/s")
    flowing(traffic)
    if restart:
        b.kill()
    b.ip("link set mesh0 address 02:00:00:00:aa:bb")
    if restart:
        b.start()
    wait_for(lambda: arp_entry(a, b).get("lladdr") == "02:00:00:00:aa:bb", "the new address")
    flowing(traffic)
    assert is_fixed(a, b)


@pytest.mark.both_families
def test_fixed_addresses_yield_to_the_operator_and_leave_no_trace(lab, flowing):
    mesh = lab("[links]\nb - a - c\n[node a]\nstart = no\n" + KEYED)
    a, b, c = (mesh[name] for name in "abc")
    a.ip(f"neigh add {c.address} dev mesh0 lladdr {mesh.medium.mac(Port('c'))} nud permanent")
    operators = arp_entry(a, c)
    a.start()
    traffic = mesh.traffic("ping b > c rate=100/s")
    flowing(traffic)
    assert is_fixed(a, b)
    a.ip(f"neigh delete {b.address} dev mesh0")
    wait_for(lambda: is_fixed(a, b), "the entry to come back")

    a.configure({"daemon.log-level": "debug"})
    a.reload()
    b.stall(PATIENCE)
    wait_for(lambda: f"{b.address} answers a probe" in a.log, "a probe")
    b.resume()

    a.configure({"defense.policies": "verify"})
    a.reload()
    assert not is_fixed(a, b)
    a.configure({"defense.policies": "hmac"})
    a.reload()
    wait_for(lambda: is_fixed(a, b), "the entry")
    a.stop()
    assert not is_fixed(a, b)

    a.start()
    wait_for(lambda: is_fixed(a, b), "the entry")
    a.kill()
    mesh.do("stop b c")
    assert is_fixed(a, b)
    a.start()
    assert not is_fixed(a, b) and arp_entry(a, c) == operators
