"""tools/wireshark/aodvd.lua, in tshark: on what real daemons send, and on damaged messages."""

import re
import socket
import struct
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from aodvlab.netns.daemon import WITHOUT_EBPF
from aodvlab.netns.neighbor import Rerr, Rrep, RrepAck, Rreq
from aodvlab.netns.sandbox import wait_for

CHECKOUT = Path(__file__).parents[2]
A, B, C, D, E = (f"10.66.0.{number}" for number in range(1, 6))


def dissect(pcap, display_filter="udp.port == 654 && !icmp"):
    """For each frame, its fields with their values. Fields named `aodvd.X` go by `X`."""
    done = subprocess.run(
        ["tshark", "-n", "-X", f"lua_script:{CHECKOUT}/tools/wireshark/aodvd.lua", "-r", pcap,
         "-Y", display_filter, "-T", "pdml"], check=True, capture_output=True)
    assert b"Lua" not in done.stderr, done.stderr
    frames = []
    for packet in ElementTree.fromstring(done.stdout):
        frames.append(frame := {})
        for field in packet.iter():
            frame.setdefault(field.get("name", "").removeprefix("aodvd."), []).append(
                field.get("show"))
    return frames


def faults(frame):
    """What the dissectors objected to, or did not know."""
    return frame.keys() & {
        "_ws.malformed", "_ws.lua.error", "malformed", "ext.unknown", "nested.unknown",
        "nested.later"}


def is_set(flag):
    """A flag, as any version of tshark shows it."""
    return {"0": False, "False": False, "1": True, "True": True}[flag]


class Capture:
    def __init__(self, mesh, pcap):
        mesh.shut_down()
        self.frames = dissect(pcap)
        assert not [frame for frame in self.frames
                    if faults(frame) or not {"aodv", "aodvd"} & frame.keys()]

    def values(self, *names, where=()):
        """The distinct values in the frames that have all these fields, and match `where`."""
        return {tuple(",".join(frame[name]) for name in names) for frame in self.frames
                if all(name in frame for name in names) and
                all(frame.get(name) == [value] for name, value in dict(where).items())}


@pytest.fixture
def pcap(tmp_path):
    return tmp_path / "run.pcap"


def test_erid(lab, pcap):
    mesh = lab("[links]\na - b - c\n[config]\naodv.hello-interval = 700ms\naodv.hello = always",
               mode="erid", pcap=pcap)
    assert mesh["a"].ctl("discover", C)["found"]
    capture = Capture(mesh, pcap)
    assert capture.values("ip.src", "hops", "dest", "origin", where={"type": "32"}) == {
        (C, "0", C, A), (B, "1", C, A)}
    for number, sequence, shown in capture.values("id", "dest_seq", "hash"):
        expected = 0
        for byte in struct.pack("!I4BIB", int(sequence), 10, 66, 0, 1, int(number), 32):
            expected = (expected * 16777619 + byte) % 2**32
        assert shown == expected.to_bytes(4).hex(":")
    assert capture.values("type", "ext.type") == {("32", "105,111")}
    assert capture.values("type", "nested.type") == {("32", "1")}
    assert capture.values("hello_interval") == {("700",)}
    assert capture.values("ip.src", "aodv.lifetime", "farewell") == {
        (address, "0", "") for address in (A, B, C)}


def test_probe_peak(lab, pcap):
    mesh = lab("[links]\na - b - c\na - d\n[node d]\nadversary = blackhole sequence=huge",
               mode="probe-peak", pcap=pcap)
    mesh.traffic("udp a > c")
    wait_for(lambda: mesh["a"].ctl("blacklist")["blacklist"], "the conviction")
    assert mesh["a"].ctl("discover", C)["found"]
    capture = Capture(mesh, pcap)
    assert capture.values("blacklisted") == {(D,)}
    assert (C,) in capture.values("record", where={"ip.src": B, "aodv.dest_ip": C})


def test_verify(lab, pcap):
    """Not in `standard`: there a slow search gets a flooded reply, which needs no VERIFY."""
    mesh = lab("[links]\na - b - c - d", mode="spaodv", pcap=pcap)
    assert mesh["a"].ctl("discover", D)["found"]
    capture = Capture(mesh, pcap)
    assert (B, D, A) in capture.values("origin", "dest", "searcher", where={"type": "33"})
    checks = capture.values("aodv.rreq_id", where={"aodv.dest_ip": D, "aodv.type": "1"})
    assert set() < capture.values("verify", where={"aodv.dest_ip": D}) <= checks


DROPPER = ("[links]\na - b - c - d\nb - e - f - g - d\n[config]\naodv.net-diameter = 8\n"
           "[node c]\nadversary = dropper after=1s\naodv.broadcast-jitter = 0\n")


def test_counts_and_accusations(lab, pcap):
    """A flow is watched in this way if its destination takes no samples."""
    mesh = lab(DROPPER + "[node d]\nstart = no", pcap=pcap)
    mesh["d"].start_under(*WITHOUT_EBPF)
    traffic = mesh.traffic("udp a > d rate=50/s")
    wait_for(lambda: any(event["event"] == "avoid" for _, event in mesh["b"].events),
             "a search for a detour")
    wait_for(lambda: mesh["b"].route(mesh["d"])["next_hop"] != C, "the detour")
    assert mesh["a"].aodvctl("discover", "10.66.0.99", check=False).returncode != 0
    arrived = traffic.stop(drain=0)[0].received
    capture = Capture(mesh, pcap)
    requests = capture.values("id", where={"type": "34", "origin": A, "dest": D})
    assert set() < capture.values("id", where={"type": "35", "origin": D, "dest": A}) <= requests
    assert 0 < max(int(count) for count, in capture.values("packets")) <= arrived
    promises = capture.values("answers_audits", where={"ip.src": D, "aodv.dest_ip": D})
    assert {is_set(*promise) for promise in promises} == {False}
    assert (B, B, C) in capture.values("aodv.orig_ip", "accuser", "accused")
    assert any(C in accused.split(",") for accused, in capture.values(
        "accused", where={"type": "37", "dest": D}))
    assert any("101" in types.split(",") for types, in capture.values(
        "ext.type", where={"aodv.dest_ip": "10.66.0.99"}))
    link_checks = capture.values("ip.src", "ip.dst", "ack.id", "ack.time", where={"link_check": ""})
    assert link_checks & capture.values("ip.dst", "ip.src", "ack.id", "ack.time",
                                        where={"aodv.type": "4"})


@pytest.mark.parametrize("mode", ["standard", "strict"])
def test_audits_and_steering(lab, pcap, mode):
    def pins():
        """Not the source's, which gives up a setup that a busy machine has held up."""
        return [event for _, event in mesh["b"].events if event["event"] == "pin"]

    mesh = lab(DROPPER, mode=mode, pcap=pcap)
    if not (samples := mesh["a"].ctl("status")["samples"])["available"]:
        pytest.skip(samples["problem"])
    traffic = mesh.traffic("udp a > d rate=50/s")
    wait_for(pins, "a pinned path")
    traffic.stop(drain=0)
    around = [mesh[name].address for name in "befgd"]
    capture = Capture(mesh, pcap)
    flow = {"origin": A, "dest": D}
    assert any(is_set(*promise) for promise in capture.values("answers_audits"))

    audits = capture.values("ip.src", "ip.dst", "id", "audit.print", where=flow | {"type": "39"})
    reports = capture.values("ip.dst", "ip.src", "id", where=flow | {"type": "40"})
    assert {audit[:3] for audit in audits} & reports
    assert {(asker, is_set(keyed)) for asker, keyed in capture.values(
        "audit.asker", "audit.keyed")} == {(A, mode == "strict")}
    assert {is_set(*end) for end in capture.values("entry.end", where={"ip.src": D})} == {True}
    assert (C,) in capture.values("entry.next", where={"ip.src": B})

    searches = capture.values("search", "weight.name", where=flow | {"type": "42"})
    assert set() < capture.values("search", "weight.name", where={
        "type": "43", "origin": D, "dest": A}) <= searches
    assert capture.values("path.length", "path.cost", where={"ip.src": D}) == {("0", "0")}
    assert (",".join(around[2:]),) in capture.values("path.hop", where={"ip.src": E, "type": "43"})
    setups = capture.values("search", "path.hop", where=flow | {"type": "41"})
    assert setups & {(search, ",".join(around)) for search, _ in searches}

    owners = capture.values("type", "credential.certificate.address")
    assert {("39", A), ("40", D)} <= owners if mode == "strict" else not owners


def test_strict(lab, pcap):
    mesh = lab("[links]\na - b - c\n[config]\nexternal.accept = 192.0.2.0/24\naodv.hello = always\n"
               "[node c]\naddress = 10.66.0.3 192.0.2.1/24\nexternal.announce = 192.0.2.0/24",
               mode="strict", pcap=pcap)
    assert mesh["a"].ctl("discover", "192.0.2.1")["found"]
    key = re.search(r"public-key (\w+)", (mesh["c"].files / "node.id").read_text())[1]
    capture = Capture(mesh, pcap)
    for frame in capture.frames:
        assert len(frame["hmac.mac"]) == 1
        if "hop.mac" in frame:
            assert frame["ip.dst"][0] in (A, B, C) and "hop.signature" not in frame
        else:
            assert frame["hop.certificate.address"] == frame["ip.src"]
    fields = ("author.position", "prefix_length", "author.certificate.network",
              "author.certificate.prefix_length", "author.certificate.key")
    from_c, from_b, from_a = (
        (sender, hops, hops, "24", "192.0.2.0", "24", bytes.fromhex(key).hex(":"))
        for sender, hops in zip((C, B, A), "012"))
    # If the first replies are slow, a flooded one takes their place. Even the searcher
    # passes that on, for the nodes behind it.
    unicast, flooded = (
        capture.values("ip.src", hops, *fields) for hops in ("aodv.hopcount", "hops"))
    assert unicast | (flooded - {from_a}) == {from_c, from_b}
    assert len(capture.values("ip.src", "hmac.index")) == 3
    assert capture.values("ip.src", "link_address") == capture.values("ip.src", "eth.src")
    assert len(capture.values("ip.src", "hmac.counter")) == len(capture.frames)
    challenges, answers = (
        {(frame["nonce"][0], frame["nonce"][1]) for frame in capture.frames
         if frame.get("answer") in values} for values in ((["0"], ["False"]), (["1"], ["True"])))
    assert set() < answers <= challenges
    hellos = capture.values("aodv.dest_seqno", "ticket.seq", where={"aodv.type": "2"})
    assert hellos and all(own == proven for own, proven in hellos)


@pytest.mark.parametrize("family", [6], indirect=True)
def test_ipv6(lab, family, pcap, tshark):
    mesh = lab(DROPPER + "[config]\nexternal.accept = ::/0\n[node d]\n"
               "address = 10.66.0.4 192.0.2.1/24\nexternal.announce = 192.0.2.0/24",
               mode="strict", pcap=pcap)
    a, b, d = (mesh[name].address for name in "abd")
    assert mesh["a"].ctl("discover", family("192.0.2.1"))["found"]
    traffic = mesh.traffic("udp a > d rate=50/s")
    wait_for(lambda: mesh["b"].ctl("routes")["pins"], "a pinned path")
    traffic.stop(drain=0)
    capture = Capture(mesh, pcap)
    assert capture.values("gateway6") == {(d,)} and capture.values("audit.asker6") == {(a,)}
    assert (",".join(mesh[name].address for name in "befgd"),) in capture.values("path.hop6")
    assert capture.values("ipv6.src", "farewell") >= {(a, ""), (b, "")}

    # Wireshark's own dissector, with no script of ours.
    assert tshark(pcap, "_ws.malformed") == []
    assert {kind for kind, in tshark(pcap, "aodv && !icmpv6", "aodv.type")} >= set("1234")
    assert [d, a] in tshark(pcap, "aodv.type == 1", "aodv.dest_ipv6", "aodv.orig_ipv6")


def test_trace(lab, pcap):
    mesh = lab("[links]\na - b - c", mode="none", pcap=pcap)
    assert mesh["a"].ctl("trace", C)["reached"]
    capture = Capture(mesh, pcap)
    assert capture.values("origin", "word.previous", "word.next") == {
        (B, A, C), (C, B, "0.0.0.0")}
    assert capture.values("trace.nonce", where={"type": "44"}) == capture.values(
        "trace.nonce", where={"type": "45"})


def test_measures(lab, pcap):
    mesh = lab("[links]\na - b - c\n[config]\naodv.metric = cost", mode="none", pcap=pcap)
    traffic = mesh.traffic("udp a > c rate=50/s")
    wait_for(lambda: mesh["a"].counters()["other_sent"], "a broadcast link check")
    traffic.stop(drain=0)
    capture = Capture(mesh, pcap)
    assert (A, B) in capture.values("origin", "dest", where={"type": "38", "link_check": ""})
    assert all("report.tries" in frame for frame in capture.frames
               if "link_check" in frame and "ack.id" in frame)
    assert capture.values("report.frames", where={"aodv.type": "4", "ip.src": B})
    for sender in (A, B, C):
        counters = [int(frame["beacon.counter"][0]) for frame in capture.frames
                    if frame["ip.src"] == [sender] and "beacon.counter" in frame]
        assert counters and counters == [(1 + n) % 256 for n in range(len(counters))]
    costs = capture.values("ip.src", "aodv.hopcount", "cost.hops", "cost",
                           where={"aodv.type": "2", "aodv.dest_ip": C})
    assert {cost[:3] for cost in costs} == {(C, "0", "0"), (B, "1", "1")}
    assert all(int(cost) == 0 if sender == C else int(cost) >= 100 for sender, *_, cost in costs)


def test_link_key(lab, pcap):
    mesh = lab("[links]\na - b", mode="strict", pcap=pcap)
    traffic = mesh.traffic("udp a > b rate=50/s")
    wait_for(lambda: mesh["a"].counters()["ack_received"] >= 20, "some link checks")
    traffic.stop(drain=0)
    capture = Capture(mesh, pcap)
    offers = capture.values("ip.src", "link_key")
    keys = dict(offers)
    assert len(offers) == len(keys) == 2
    held = capture.values("ip.dst", "link_key.held")
    assert held and all(keys[owner].startswith(start) for owner, start in held)
    assert {ends[:2] for ends in capture.values("ip.src", "ip.dst", "hop.mac")} == {(A, B), (B, A)}
    assert not capture.values("link_key", "hop.mac")


def write_pcap(path, datagrams):
    dump = "".join(f"0 {datagram.hex(' ')}\n" for datagram in datagrams)
    subprocess.run(["text2pcap", "-q", "-4", f"{A},{B}", "-u", "654,654", "-", path], check=True,
                   input=dump, text=True, capture_output=True)
    return path


def own(kind, extensions=b"", flags=0):
    return bytes([kind, flags]) + bytes(Rreq(A, B, extensions=extensions))[2:]


def packed(*addresses):
    return b"".join(map(socket.inet_aton, addresses))


def extension(kind, value):
    return bytes([kind, len(value)]) + value


def nested(kind, value):
    return extension(111, extension(kind, bytes(value)))


def declared(prefix):
    """The numbers that the daemon's sources give to added messages, or to either kind of
    extension."""
    text = "".join((CHECKOUT / name).read_text() for name in (
        "src/wire/numbers.h", "src/wire/message.h", "include/aodvd/policy.h"))
    numbers = {int(number) for number in re.findall(rf"\b(?:AODV_)?{prefix}_\w+ = (\d+)", text)}
    assert len(numbers) >= 5
    return sorted(number for number in numbers if prefix == "NESTED" or 32 <= number < 128)


def test_every_type_is_known(pcap):
    messages, extensions = declared("MSG"), declared("EXT")
    frames = dissect(write_pcap(pcap, [own(kind) for kind in [*messages, 47]] +
                                [own(32, extension(kind, b"?")) for kind in [*extensions, 127]]))
    assert [frame.get("type") for frame in frames[:len(messages) + 1]] == [
        *([str(kind)] for kind in messages), None]
    assert [int(frame["ext.type"][0]) for frame in frames if "ext.unknown" in frame] == [127]


def test_every_nested_type_is_known(pcap):
    kinds = [*declared("NESTED"), 128]
    frames = dissect(write_pcap(pcap, [own(32, nested(kind, bytes(36))) for kind in kinds]))
    assert [int(frame["nested.type"][0]) for frame in frames] == kinds
    assert [frame["nested.type"] for frame in frames if "nested.unknown" in frame] == [["128"]]


def test_every_type_is_documented():
    text = (CHECKOUT / "docs/wire-format.md").read_text()
    rows = {int(number) for number in re.findall(r"^\| (\d+) \|(?:.*\|){4}", text, re.MULTILINE)}
    assert rows == {*declared("MSG"), *declared("EXT"), *declared("NESTED")}


def group(frame, prefix):
    """The fields whose names begin so, by the rest of their names."""
    return {name.removeprefix(prefix): value for name, (value, *_) in frame.items()
            if name.startswith(prefix)}


def test_beacons_and_reports_show_their_units(pcap):
    known, unknown = dissect(write_pcap(pcap, [
        own(38, extension(111, extension(1, bytes(beacon)) + extension(2, bytes(report))))
        for beacon, report in (([3, 0x80, 250, 21, 200, 1, 65], [0x40, 96, 50, 40, 5, 0, 1]),
                               ([0, 0x7f, 0, 201, 255, 0, 0], [0xbf, 0, 255, 0, 201, 0, 0]))]))
    for frame, flags in ((known, [True, False, True]), (unknown, [False, True, False])):
        assert not faults(frame)
        assert [is_set(*frame.pop(name)) for name in (
            "beacon.needs_hellos", "report.needs_hellos", "report.confirms")] == flags
    assert group(known, "beacon.") == {
        "hops": "3", "counter": "250", "loss": "10.5", "leak": "100", "byte_time": "40.125"}
    assert group(known, "report.") == {
        "tries": "96", "tries_lost": "25", "frames": "40", "frames_lost": "2.5",
        "byte_time": "0.125"}
    assert group(unknown, "beacon.") == {"hops": "0", "counter": "0"}
    assert group(unknown, "report.") == {"tries": "0", "frames": "0"}


def test_the_other_nested_extensions(pcap):
    key = bytes(range(36))
    reroute, padded, offer, answer = dissect(write_pcap(pcap, [
        bytes(Rreq(A, B, extensions=extensions)) for extensions in (
            extension(111, extension(5, b"\0") + extension(4, bytes([2, 0, 1, 0, 44, 7]))),
            nested(3, bytes(128)), nested(6, key[:32]), nested(6, key))]))
    assert "reroute" in reroute
    assert [reroute[name] for name in ("cost.hops", "cost", "nested.later")] == [
        ["2"], ["65580"], ["07"]]
    assert "padding" in padded and padded["nested.length"] == ["128"]
    assert offer["link_key"] == answer["link_key"] == [key[:32].hex(":")]
    assert "link_key.held" not in offer and answer["link_key.held"] == [key[32:].hex(":")]
    assert not any(faults(frame) for frame in (padded, offer, answer))


def test_fields_that_share_a_byte(pcap):
    survey, check = dissect(write_pcap(pcap, [
        own(38, extension(104, struct.pack("!HI", 7, time)), flags)
        for flags, time in ((0x80, 0x1000 + 3), (0, 0xffffffff))]))
    for frame, flag, numbers in ((survey, True, ["4099", "3"]),
                                 (check, False, ["4294967295", "31"])):
        assert "link_check" in frame and not faults(frame)
        assert is_set(*frame["survey"]) == flag
        assert [frame[name][0] for name in ("ack.time", "ack.try")] == numbers


def test_extension_99_is_a_promise_except_on_a_request_that_accuses(pcap):
    accusation = extension(100, packed(A, C))
    unsure, lost_all, request, reply = dissect(write_pcap(pcap, [
        *(bytes(Rreq(A, B, extensions=extension(99, bytes([byte])) + more))
          for byte, more in ((0x40 + 5, accusation), (0x80 + 63, accusation), (1, b""))),
        own(37, extension(99, b"\0") + accusation)]))
    for frame, flags, hops in ((unsure, [True, False], "5"), (lost_all, [False, True], "63")):
        assert "answers_audits" not in frame and not faults(frame)
        assert [is_set(*frame[name]) for name in ("accuser_unsure", "accuser_lost_all")] == flags
        assert frame["accuser_hops"] == [hops]
    assert [is_set(*frame["answers_audits"]) for frame in (request, reply)] == [True, False]
    assert "accuser_hops" not in request | reply


def test_a_body_is_joined_from_its_parts(pcap):
    prints = [number.to_bytes(4) for number in range(64)]
    whole = packed(A) + bytes([0, 2]) + packed(B, C) + (77).to_bytes(4) + b"".join(prints)
    frame, = dissect(write_pcap(pcap, [
        own(39, extension(97, whole[255:]) + extension(96, whole[:255]), 0xa0)]))
    assert not faults(frame)
    assert [is_set(*frame[f"audit.{name}"]) for name in ("keyed", "pinned", "insistent")] == [
        True, False, True]
    assert [frame[name] for name in ("audit.asker", "path.hop", "search")] == [[A], [B, C], ["77"]]
    assert frame["audit.print"] == [each.hex(":") for each in prints]


def test_a_report_shows_what_needs_no_audit(pcap):
    frame, = dissect(write_pcap(pcap, [
        own(40, extension(96, b"\x48" + packed(C) + bytes([21, 0xf0, 0x21])), 0x40)]))
    assert not faults(frame) and is_set(*frame["down"]) and not is_set(*frame["complete"])
    entry = group(frame, "entry.")
    assert [entry.pop(name) for name in ("next", "loss", "rest")] == [C, "10.5", "f0:21"]
    assert {name for name, flag in entry.items() if is_set(flag)} == {"has_some", "dropped"}


def test_an_offer_shows_its_weights_and_path(pcap):
    frame, = dissect(write_pcap(pcap, [own(43, extension(96, bytes([1, 2, 3, 80, 4, 5, 6, 0])) +
                                           nested(8, (250).to_bytes(4) + b"\2" + packed(C, D)))]))
    assert not faults(frame)
    assert [frame[name] for name in ("weight.name", "weight", "path.cost", "path.hop")] == [
        ["01:02:03", "04:05:06"], ["1024", "1"], ["250"], [C, D]]


CREDENTIAL = bytes(32 + 64 + 106)


@pytest.mark.parametrize("kind, whole, right", [
    (39, packed(A) + bytes(2 + 8), [6, 10, 14]),
    (39, packed(A) + b"\xff\0" + CREDENTIAL, [6, 208]),
    (40, bytes(7), [6, 7]),
    (40, bytes([0x81, len(CREDENTIAL)]) + CREDENTIAL, [204]),
    (41, packed(A) + b"\0\2" + packed(B, C) + bytes(4), [18]),
    (42, bytes(8), [0, 4, 8]),
], ids=["audit", "introduction", "report", "credential", "setup", "search"])
def test_a_body_cut_at_any_byte_is_called_malformed(pcap, kind, whole, right):
    sizes = range(len(whole) + 1)
    frames = dissect(write_pcap(pcap, [own(kind, extension(96, whole[:size])) for size in sizes]))
    assert [size for size, frame in zip(sizes, frames, strict=True) if not faults(frame)] == right
    assert not any("_ws.lua.error" in frame for frame in frames)


def test_lists_show_every_entry(pcap):
    frame, = dissect(write_pcap(pcap, [bytes(Rerr([(C, 7), (D, 8)], extensions=(
        extension(106, bytes([10, 66, 0, 4, 10, 66, 0, 5])) + extension(105, bytes(range(16))))))]))
    assert (frame["aodv.unreach_dest_ip"], frame["blacklisted"]) == ([C, D], [D, E])
    assert frame["hash"] == [bytes(range(start, start + 8)).hex(":") for start in (0, 8)]


def test_plain_aodv_is_left_to_wireshark(pcap):
    hello, padded_ack = dissect(write_pcap(pcap, [
        bytes(Rrep(A, A, extensions=extension(2, (1500).to_bytes(4)))),
        bytes(RrepAck(bytes([109, 200, 1]) * 16))]))
    assert hello["aodv.hello_interval"] == ["1500"] and padded_ack["aodv.type"] == ["4"]
    assert not any("aodvd" in frame or faults(frame) for frame in (hello, padded_ack))


SIGNED = extension(110, bytes(64) + bytes([1, 1]) + bytes(40 + 5 + 64))


@pytest.mark.parametrize("whole, fixed", [
    (own(35, SIGNED), 24), (own(36, SIGNED), 24), (own(38, nested(2, bytes(7))), 24),
    (bytes(Rrep(A, B, extensions=SIGNED)), 20),
], ids=["receipt", "freshness", "link check", "RREP"])
def test_a_message_cut_at_any_byte_is_called_malformed(pcap, whole, fixed):
    sizes = range(1, len(whole) + 1)
    frames = dissect(write_pcap(pcap, [whole[:size] for size in sizes]))
    assert [size for size, frame in zip(sizes, frames, strict=True) if not faults(frame)] == [
        fixed, len(whole)]
    assert not any("_ws.lua.error" in frame for frame in frames)


def test_an_extension_of_any_wrong_length_is_called_malformed(pcap):
    certificate = 106  # these zeros announce no network
    right = {95: [4], 96: [4], 97: [1], 98: [4], 99: [1], 101: [1], 102: [1], 104: [6], 107: [4],
             108: [12], 105: [4, *range(8, 256, 8)], 109: range(32, 256, 16),
             100: range(8, 256, 8), 106: range(4, 256, 4),
             103: [102 + certificate], 110: [16, 64 + certificate],
             111: []}  # zeros are nested extensions with no value
    cases = [(kind, size) for kind in declared("EXT") for size in range(256)]
    write_pcap(pcap, [own(32, extension(kind, bytes(size))) for kind, size in cases])
    frames = dissect(pcap, "!aodvd.malformed || _ws.lua.error")
    assert [cases[int(frame["frame.number"][0]) - 1] for frame in frames] == [
        (kind, size) for kind, size in cases if size in right[kind]]


def test_a_nested_extension_that_is_too_short_is_called_malformed(pcap):
    least = {1: 7, 2: 7, 3: 1, 4: 5, 5: 1, 6: 32, 7: 1, 8: 5}
    cases = [(kind, size) for kind in declared("NESTED") for size in range(254)]
    write_pcap(pcap, [own(32, nested(kind, bytes(size))) for kind, size in cases])
    frames = dissect(pcap, "aodvd.malformed || _ws.lua.error")
    assert [cases[int(frame["frame.number"][0]) - 1] for frame in frames] == [
        (kind, size) for kind, size in cases if size < least[kind]]
    assert not any("_ws.lua.error" in frame for frame in frames)


def test_a_nested_extension_may_not_reach_beyond_its_holder(pcap):
    run = extension(4, bytes(5)) + extension(1, bytes(7))
    sizes = range(1, len(run) + 1)
    frames = dissect(write_pcap(pcap, [
        own(32, extension(111, run[:size]) + SIGNED) for size in sizes]))
    assert [size for size, frame in zip(sizes, frames, strict=True) if not faults(frame)] == [7, 16]
    assert all("hop.signature" in frame and "_ws.lua.error" not in frame for frame in frames)


@pytest.mark.parametrize("kept", [10, 25, 100])
def test_a_short_snapshot_is_no_fault(pcap, tmp_path, kept):
    write_pcap(tmp_path / "whole", [own(35, SIGNED)])
    subprocess.run(["editcap", "-s", str(14 + 20 + 8 + kept), tmp_path / "whole", pcap], check=True)
    frame, = dissect(pcap)
    assert frame["type"] == ["35"] and "uncaptured" in frame and not faults(frame)
