"""aodvd against two independent readings of RFC 3561: ns-3's AODV and tshark's dissector."""

import subprocess

import pytest

from aodvlab.netns.neighbor import Rreq
from aodvlab.netns.programs import Build
from aodvlab.netns.sandbox import wait_for

FIELDS = ("type", "flags", "hopcount", "prefix_sz", "rreq_id", "dest_ip", "dest_seqno", "orig_ip",
          "orig_seqno", "lifetime", "destcount", "unreach_dest_ip")
OURS = "udp.port == 654 && !icmp"
FAULTY = f"{OURS} && (_ws.malformed || _ws.expert.severity >= warning)"


@pytest.mark.parametrize("ns3", ["a", "b", "c", "e", "b d", "a c e", "b c d"])
def test_pings_cross_a_chain_with_ns3_at(lab, ns3):
    mesh = lab(f"[links]\na - b - c - d - e\n[node {ns3}]\nkind = ns3")
    traffic = mesh.traffic("ping a > e rate=5/s")
    wait_for(lambda: traffic.received > 0, "the first reply")
    # Longer than any route's first lifetime, so each side must keep the other's routes alive.
    first = traffic.sent
    wait_for(lambda: traffic.sent > first + 50, "10 s of pings")
    flow, = traffic.stop()
    assert [number for number in flow.lost if number >= first] == []


@pytest.fixture
def compare_decoders(tshark):
    """Checks that our decoder and tshark read a capture alike, and gives the message types."""
    def compare(pcap):
        frames = tshark(pcap, "aodv && !icmp", "udp.payload", *(f"aodv.{name}" for name in FIELDS))
        theirs = [{name: value for name, value in zip(FIELDS, frame[1:]) if value}
                  for frame in frames]
        for message in theirs:
            if "flags" in message:  # tshark's field takes in the byte after the flags
                message["flags"] = str(int(message["flags"]) >> 8)
        decoded = subprocess.run([Build.find().program("tests/netns/decode")], check=True,
                                 input="".join(frame[0] + "\n" for frame in frames), text=True,
                                 stdout=subprocess.PIPE).stdout
        assert [dict(item.split("=") for item in line.split())
                for line in decoded.splitlines()] == theirs
        return [int(message["type"]) for message in theirs]
    return compare


def test_our_decoder_agrees_with_tshark_on_ns3s_captures(checkout, compare_decoders):
    captures = sorted((checkout.parent / "shared/captures").glob("*.pcap"))
    if not captures:
        pytest.skip("../shared/captures/ is absent; ns-3's traces are GPL, so are not in this tree")
    types = [kind for capture in captures for kind in compare_decoders(capture)]
    assert [types.count(kind) for kind in (1, 2, 3, 4)] == [34, 18 + 139, 4, 5]


@pytest.mark.parametrize("mode, undissected", [("none", []), ("standard", range(32, 48))])
def test_tshark_finds_nothing_wrong_with_our_traffic(lab, tshark, compare_decoders, tmp_path, mode,
                                                     undissected):
    pcap = tmp_path / "run.pcap"
    mesh = lab("[links]\na - b - c - d\n[config]\naodv.hello = always", pcap=pcap, mode=mode)
    traffic = mesh.traffic("ping a > d")
    wait_for(lambda: traffic.received >= 20, "replies")
    mesh.do("cut c - d")
    wait_for(lambda: mesh["a"].counters()["rerr_received"], "a RERR")
    traffic.stop(drain=0)
    mesh.shut_down()
    assert tshark(pcap, FAULTY) == []
    # tshark knows RFC 3561's message types, but not those that policies add.
    for payload, in tshark(pcap, f"{OURS} && !aodv", "udp.payload"):
        assert int(payload[:2], 16) in undissected
    assert tshark(pcap, "aodv.type == 2 && aodv.dest_ip == aodv.orig_ip && ip.ttl == 1")  # HELLOs
    assert set(compare_decoders(pcap)) == {1, 2, 3, 4}


def test_tshark_would_find_a_malformed_message(lab, neighbor, tshark, tmp_path):
    mesh = lab("[mesh]\nkind = host\n[links]\na - b", pcap=tmp_path / "run.pcap")
    a, b = map(neighbor, mesh.nodes.values())
    request = bytes(Rreq(a.address, b.address))
    for datagram in (request, request[:20]):
        a.send(datagram)
        b.receive()
    mesh.end_capture()
    assert tshark(tmp_path / "run.pcap", FAULTY, "udp.length") == [["28"]]
