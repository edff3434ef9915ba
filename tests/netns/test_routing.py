"""Real packets across real daemons."""

import errno
import signal
import socket
import time

import pytest

from aodvlab.netns import runner
from aodvlab.netns.sandbox import PATIENCE, wait_for

pytestmark = pytest.mark.both_families

FOUR_HOPS = "[links]\na - b - c - d - e\n"
TWO_PATHS = "[links]\na - b - e\na - c - d - e\n"


def wait_for_path(mesh, path):
    wait_for(lambda: mesh.path(path[0], path[-1]) == list(path), f"the path {path}")


def wait_for_more(traffic, packets):
    goal = traffic.received + packets
    wait_for(lambda: traffic.received >= goal, f"{packets} more packets")


def test_every_packet_of_a_long_flow_from_a_cold_start(lab):
    report = runner.run(lab(FOUR_HOPS + "[flows]\nudp a > e rate=50/s", duration="20s"))
    flow, = report.flows
    assert (flow.sent, flow.lost, flow.duplicates) == (1000, [], 0)


def test_tcp_from_a_cold_start(lab):
    flow, = lab(FOUR_HOPS).traffic("tcp a > e size=5MB stop=60s").wait()
    assert flow.received == 5_000_000


def test_a_fragmented_ping_from_a_cold_start(lab):
    mesh = lab(FOUR_HOPS)
    output = mesh["a"].run("ping", "-c1", "-W30", "-s4000", mesh["e"].address).stdout
    assert f"4008 bytes from {mesh['e'].address}: icmp_seq=1 ttl=61" in output


def test_a_first_burst_arrives_whole(lab):
    flow, = lab(FOUR_HOPS).traffic("udp a > e rate=50000/s stop=1ms").wait()
    assert (flow.sent, flow.lost) == (50, [])


@pytest.mark.parametrize("failure", ["cut a - b", "cut b - e", "cut b > e", "kill b", "stop b"])
def test_traffic_takes_the_other_path(lab, failure):
    mesh = lab(TWO_PATHS)
    mesh.do("cut c - d")
    traffic = mesh.traffic("udp a > e rate=50/s")
    wait_for_path(mesh, "abe")
    wait_for_more(traffic, 20)
    mesh.do("join c - d")
    mesh.do(failure)
    wait_for_path(mesh, "acde")
    settled = traffic.sent
    wait_for_more(traffic, 100)
    flow, = traffic.stop()
    assert [number for number in flow.lost if number > settled] == []


@pytest.mark.parametrize("mode", ["none", "standard"])
def test_a_lost_carrier_is_noticed_without_hellos_or_checks(lab, mode):
    mesh = lab("[links]\na - b - e\na:1 - c - d - e\n[node a]\ninterfaces = 2\n[config]\n"
               "aodv.hello = never\naodv.link-check-interval = 0\naodv.active-route-timeout = 5min",
               mode=mode)
    mesh.do("cut c - d")
    mesh["a"].run("ping", "-c1", "-W30", mesh["e"].address)
    assert mesh.path("a", "e") == list("abe")
    mesh.do("join c - d")
    mesh.medium.set_carrier("a", 0, False)
    wait_for(lambda: mesh["a"].route(mesh["e"])["state"] != "valid", "the route to go")
    mesh.traffic("udp a > e")
    wait_for_path(mesh, "acde")


def test_a_one_way_link_is_avoided(lab):
    mesh = lab("[links]\na - b - c - d\na > d")
    traffic = mesh.traffic("ping a > d")
    wait_for_more(traffic, 20)
    assert mesh.path("d", "a") == list("dcba")


def test_a_failed_discovery_gives_host_unreachable(lab, family):
    mesh = lab("[links]\na - b\n[config]\naodv.net-diameter = 4")
    with mesh["a"].open_socket(socket.SOCK_STREAM) as sock:
        sock.settimeout(PATIENCE)
        with pytest.raises(OSError) as failure:
            sock.connect((family("10.66.0.99"), 80))
    assert failure.value.errno == errno.EHOSTUNREACH
    ping = mesh["a"].run("ping", "-c1", "-W30", family("10.66.0.98"), check=False)
    assert ("Host Unreachable" if family.version == 4 else "Address unreachable") in ping.stdout
    # Else the error could be the kernel's own, after a failed ARP.
    assert mesh["a"].counters()["discoveries_failed"] >= 2


def test_used_routes_stay_and_unused_ones_expire(lab):
    mesh = lab("[links]\na - b - c\nb - d - idle")
    mesh["a"].run("ping", "-c1", "-W30", mesh["idle"].address)
    traffic = mesh.traffic("udp a > c rate=2/s")
    wait_for(lambda: mesh.path("a", "idle") == ["a"], "the unused route to expire")
    wait_for_more(traffic, 20)  # far longer than any lifetime that the route was given
    assert [event for _, event in mesh["a"].events if event["event"] == "route-down" and
            event["address"] == mesh["c"].address] == []
    assert traffic.stop()[0].lost == []
    wait_for(lambda: mesh.path("a", "c") == ["a"], "the route to expire after its flow")


def test_routed_data_stays_in_the_kernel(lab, family):
    def packets_to_daemons():
        return [node.ip(f"-s link show {family.tun}")[0]["stats64"]["tx"]["packets"]
                for node in mesh.daemons]

    mesh = lab(FOUR_HOPS + "[config]\naodv.active-route-timeout = 1min")
    mesh["a"].run("ping", "-c1", "-W30", mesh["e"].address)
    before = packets_to_daemons()
    assert before[0] > 0
    assert mesh.traffic("udp a > e rate=500/s stop=1s").wait()[0].lost == []
    assert packets_to_daemons() == before

    for node in mesh.daemons:
        node.signal(signal.SIGSTOP)
    flow, = mesh.traffic("ping a > e rate=500/s stop=200ms").wait()
    for node in mesh.daemons:
        node.signal(signal.SIGCONT)
    assert flow.lost == []


@pytest.mark.parametrize("length", [24, 32])
@pytest.mark.parametrize("rp_filter", [0, 1])
def test_prefix_lengths_and_strict_rp_filter(lab, family, length, rp_filter):
    length = family(f"10.66.0.1/{length}").partition("/")[2]
    mesh = lab(f"{FOUR_HOPS}[mesh]\nprefix-length = {length}\n[node a b c d e]\nstart = no")
    for node in mesh.daemons:
        for scope in ("all", "default", "mesh0"):
            node.sysctl(f"net.ipv4.conf.{scope}.rp_filter", rp_filter)
    mesh.do("start a b c d e")
    flows = mesh.traffic("udp a > e stop=2s", "ping d > a stop=2s").wait()
    assert [flow.lost for flow in flows] == [[], []]
    assert mesh["c"].sysctl("net.ipv4.conf.all.rp_filter") == str(rp_filter)


@pytest.mark.parametrize("setting", ["interfaces = 2", "address = 10.66.0.3 10.66.0.103"])
def test_a_relay_between_two_interfaces(lab, setting):
    mesh = lab(f"[links]\na - b - c\nc:1 - d - e\n[node c]\n{setting}")
    flows = mesh.traffic("ping a > e stop=2s", "ping e > c stop=2s", "ping c > a stop=2s").wait()
    assert [flow.lost for flow in flows] == [[], [], []]
    assert [mesh["c"].ip(f"route get {mesh[end].address}")[0]["dev"] for end in "ae"] == [
        "mesh0", "mesh1"]


def test_an_idle_mesh_falls_silent(lab):
    def is_silent():
        before = mesh.medium.overhead()
        time.sleep(3)
        return mesh.medium.overhead() == before

    mesh = lab(FOUR_HOPS)
    assert mesh.traffic("ping a > e stop=2s").wait()[0].received > 0
    wait_for(is_silent, "three seconds with no routing packet")
