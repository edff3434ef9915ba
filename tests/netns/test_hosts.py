"""Whatever works over static routes works over aodvd, with the operator's rules unchanged."""

import select
import socket

import pytest
from hosts import LAN, OUTSIDE, PORT, Chain, Conversation

from aodvlab.netns.daemon import WITHOUT_EBPF
from aodvlab.netns.medium import HUB
from aodvlab.netns.sandbox import PATIENCE, wait_for

ROUTED = f"[node a]\nexternal.announce = {LAN}\n[node c]\nexternal.announce = {OUTSIDE}\n"
GATEWAY = "[node c]\nexternal.announce = 0.0.0.0/0\n"
# IPv6 does not work without neighbor discovery, which has no state.
BASICS = "policy drop; oif lo accept; iif lo accept; ct state established,related accept; " \
    "meta l4proto ipv6-icmp @th,0,8 133-143 accept; "


def plain(chain):
    pass


def hidden_lan(chain):
    chain.nft("a", postrouting_nat='oifname "mesh0" masquerade')


def nat_gateway(chain):
    chain.ip("c", "route add default via 192.0.2.2")
    chain.nft("c", postrouting_nat='oifname "mesh1" masquerade',
              prerouting_nat='iifname "mesh1" meta l4proto { tcp, udp } dnat to 10.66.0.1')


def firewall(chain, relayed='"mesh0", "mesh1"'):
    for end in "ac":
        chain.nft(end, output_filter=BASICS + 'oifname "mesh0" ct state new accept',
                  input_filter=BASICS + 'ct state invalid drop; iifname "mesh0" accept')
    chain.nft("b", forward_filter=f'policy drop; iifname "mesh*" oifname {{ {relayed} }} accept')


def firewall_of_the_first_manual(chain):
    firewall(chain, '"mesh0", "mesh1", "aodv0"')


def container(chain):
    chain.ip("c", "link add docker0 up type bridge", "address flush dev mesh1",
             "link set mesh1 master docker0", "address add 192.0.2.1/24 dev docker0")
    chain["c"].forward_from("docker0")
    chain.nft("c", postrouting_nat='iifname "docker0" oifname != "docker0" masquerade',
              prerouting_nat=f'iifname "mesh0" meta l4proto {{ tcp, udp }} th dport {PORT} '
                             "dnat to 192.0.2.2")


def policy_rules(chain):
    chain.ip("out", "address add 203.0.113.1/32 dev lo")
    chain.ip("c", "route add default via 192.0.2.2 table 100", "rule add iif mesh0 lookup 100")


def second_address(chain):
    chain.ip("c", "address add 10.66.0.33/24 dev mesh0")


def address_on_lo(chain):
    chain.ip("c", "address add 198.51.100.7/32 dev lo")


def narrow_link(chain):
    chain.ip("b", "link set mesh1 mtu 1300")
    chain.ip("c", "link set mesh0 mtu 1300")


# The set-up, what aodvd must be told, and the arguments of a Conversation.
MATRIX = [
    (hidden_lan, "", ("lan", "c", "10.66.0.3")),
    (plain, ROUTED, ("lan", "out", "192.0.2.2")),
    (plain, "", ("a", "c", "10.66.0.3", "", "mesh0")),
    (nat_gateway, GATEWAY, ("a", "out", "192.0.2.2")),
    (nat_gateway, GATEWAY, ("out", "a", "192.0.2.1")),
    (firewall, "", ("a", "c", "10.66.0.3")),
    (firewall_of_the_first_manual, "", ("c", "a", "10.66.0.1")),
    (container, "", ("a", "out", "10.66.0.3")),
    (container, "", ("out", "a", "10.66.0.1")),
    (policy_rules, GATEWAY, ("a", "out", "203.0.113.1")),
    (narrow_link, ROUTED, ("lan", "out", "192.0.2.2")),
    (narrow_link, "", ("c", "a", "10.66.0.1")),
    (policy_rules, GATEWAY, ("out", "a", "10.66.0.1", "203.0.113.1")),
    (second_address, "", ("a", "c", "10.66.0.33")),
    (second_address, "", ("c", "a", "10.66.0.1", "10.66.0.33")),
    (address_on_lo, "[node c]\nexternal.announce = 198.51.100.7/32", ("a", "c", "198.51.100.7")),
    (address_on_lo, "[node c]\nexternal.announce = 198.51.100.0/24",
     ("c", "a", "10.66.0.1", "198.51.100.7")),
]


def blamed(chain):
    return [event for node in chain.mesh.daemons for _, event in node.events
            if event["event"] in ("avoid", "blacklist-add")]


@pytest.mark.both_families
@pytest.mark.parametrize("set_up, config, ends", MATRIX,
                         ids=[f"{row[0].__name__}-{row[2][0]}-{row[2][1]}" for row in MATRIX])
def test_from_cold_and_after_a_rest_both_ends_see_the_same(lab, family, set_up, config, ends):
    seen = []
    for static in (True, False):
        chain = Chain(lab, family, static, config)
        set_up(chain)
        chain.start()
        with Conversation(chain, *ends) as conversation:
            conversation.begin()
            conversation.go_on()
            seen.append(conversation.seen)
    assert seen[0] == seen[1]
    assert blamed(chain) == []
    assert not any("cannot" in node.log for node in chain.mesh.daemons)


@pytest.fixture(params=[True, False], ids=["static", "aodvd"])
def static(request):
    return request.param


def test_a_packet_that_waited_does_not_slip_past_the_firewall(lab, family, static):
    chain = Chain(lab, family, static, ROUTED)
    chain.nft("a", forward_filter='oifname "mesh0" udp dport 9 drop')
    chain.start()
    with chain["lan"].open_socket() as sender, chain["c"].open_socket() as barred, \
            chain["c"].open_socket() as allowed:
        barred.bind(("", 9))
        allowed.bind(("", 10))
        with chain.cold():
            for port in (9, 10):
                sender.sendto(b"x", ("10.66.0.3", port))
        assert select.select([barred, allowed], [], [], PATIENCE)[0] == [allowed]


def test_a_saved_ruleset_loads_before_the_radio_exists(lab, family, static):
    chain = Chain(lab, family, static)
    hidden_lan(chain)
    chain.start(*WITHOUT_EBPF)
    a = chain["a"]
    saved = a.run("nft", "list", "ruleset").stdout
    assert ("aodvd" in saved) != static
    if not static:
        a.stop()
    a.run("ip", "-batch", "-", text="link set mesh0 down\nlink set mesh0 name absent\n")
    a.run("nft", "-f", "-", text="flush ruleset\n" + saved)
    assert "table ip own" in a.run("nft", "list", "tables").stdout
    if not static:
        a.run("ip", "-batch", "-", text="link set absent name mesh0\nlink set mesh0 up\n")
        a.start_under(*WITHOUT_EBPF)
        a.run("ping", "-c1", "-W30", "10.66.0.3")


def bridged_radio(chain):
    c = chain["c"]
    chain.ip("c", "address flush dev mesh0", "link set mesh0 down", "link set mesh0 name port",
             "link add mesh0 up type bridge", "link set port up master mesh0",
             "address add 10.66.0.3/24 dev mesh0")
    c.run("ethtool", "-K", "port", "gro", "on")
    chain.mesh.sandbox.run(HUB, ["ethtool", "-K", chain.mesh.medium.port_name("c"), "tso", "off"])


@pytest.mark.parametrize("wrapper", [(), WITHOUT_EBPF], ids=["ebpf", "nftables"])
@pytest.mark.parametrize("set_up, server", [(container, "out"), (bridged_radio, "c")])
def test_no_one_is_blamed_for_what_the_destination_does(lab, family, set_up, server, wrapper):
    def answers():
        counters = chain["a"].ctl("status")["policy_counters"]["receipts"]
        return counters["received"]

    def transfer():
        conversation.transfer(conversation.tcp, conversation.accepted)
        return answers() >= goal or "cannot be counted exactly" in chain["c"].log

    chain = Chain(lab, family, False)
    set_up(chain)
    chain.start(*wrapper)
    with Conversation(chain, "a", server, "10.66.0.3") as conversation:
        conversation.begin()
        goal = answers() + 6
        wait_for(transfer, "some receipts")
    assert blamed(chain) == []
    assert ("cannot be counted" in chain["c"].log) == (set_up is bridged_radio and bool(wrapper))


def test_a_learned_path_mtu_is_no_route(lab, family, static):
    def ping(*options):
        return chain["a"].run("ping", "-c1", "-W30", *options, "192.0.2.2", check=False)

    chain = Chain(lab, family, static, ROUTED)
    chain.ip("c", "link set mesh1 mtu 1492")
    chain.start()
    assert "mtu = 1492" in ping("-s1472", "-Mdo").stdout
    chain.ip("a", "address add 198.51.100.1/32 dev lo")
    chain.rest()
    assert ping().returncode == 0


def test_multicast_and_broadcast_leave_as_with_no_daemon(lab, family, static):
    chain = Chain(lab, family, static, "[node c]\nexternal.announce = 0.0.0.0/0")
    chain.start()
    with chain["a"].open_socket() as sender, chain["b"].open_socket() as receiver:
        receiver.bind(("", PORT))
        receiver.settimeout(PATIENCE)
        index = chain["b"].ip("link show mesh0")[0]["ifindex"]
        receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                            socket.inet_aton("239.1.2.3") + bytes(4) + index.to_bytes(4, "little"))
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        for address in ("239.1.2.3", "10.66.0.255", "255.255.255.255"):
            sender.sendto(address.encode(), (address, PORT))
            data, (source, _) = receiver.recvfrom(99)
            assert (data, source) == (address.encode(), "10.66.0.1")


def test_proxy_arp_is_no_duplicate_address(lab, family):
    chain = Chain(lab, family, False)
    for node in chain.mesh.daemons:
        for knob in ("proxy_arp", "proxy_arp_pvlan"):
            node.sysctl(f"net.ipv4.conf.all.{knob}", 1)
        node.sysctl("net.ipv4.neigh.mesh0.proxy_delay", 0)
    chain.start()
    chain["a"].run("ping", "-c1", "-W30", "10.66.0.3")
    chain["a"].stop()
    chain["a"].start()  # it probes for its own address, to which b now has a route
    chain["a"].run("ping", "-c1", "-W30", "10.66.0.3")
    assert [node.counters()["address_conflicts"] for node in chain.mesh.daemons] == [0, 0, 0]
