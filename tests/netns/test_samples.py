"""The samples of data that the daemon takes with eBPF, and what it does where it cannot."""

import array
import fcntl
import os
import select
import signal
import socket
import struct
import threading
from typing import NamedTuple

import pytest

from aodvlab.netns.sandbox import PATIENCE, wait_for
from aodvlab.scenario import Port

PUPPET = "tests/netns/puppet.so"
SENT, KEPT_BY_ALL, KEPT_BY_SECRET = 1, 2, 4
SIOCETHTOOL, ETHTOOL_STXCSUM, UDP_SEGMENT, PORT = 0x8946, 0x17, 103, 5000
UNIT_CAPABILITIES = "-all,+net_admin,+net_raw,+net_bind_service"
AS_THE_UNIT = ("setpriv", f"--bounding-set={UNIT_CAPABILITIES},+bpf")


class Sample(NamedTuple):
    fingerprint: int
    size: int
    port: int
    protocol: int
    ttl: int
    flags: int


def samples(node, direction=0):
    counters = node.ctl("status")["policy_counters"]["puppet"]
    found = [Sample(*map(int, name.split()[1:]), flags)
             for name, flags in counters.items() if name != "packets"]
    return [sample for sample in found if sample.flags & SENT == direction]


def prints(node, direction=0):
    return sorted(sample[:4] for sample in samples(node, direction))


def counted(node):
    return node.ctl("status")["policy_counters"]["puppet"]["packets"]


def without_tcx(mesh):
    return ("env", f"LD_PRELOAD={mesh.build.root}/tests/netns/no_tcx.so",
            "ASAN_OPTIONS=verify_asan_link_order=0")


def set_offloads(mesh, namespace, interface, on):
    """Segmentation needs checksum offload, so this switches both."""
    words = array.array("I", [ETHTOOL_STXCSUM, on])
    with mesh.sandbox.socket(namespace) as handle:
        fcntl.ioctl(handle, SIOCETHTOOL,
                    struct.pack("16sP16x", interface.encode(), words.buffer_info()[0]))


def watch(mesh, source, dest, *wrapper):
    """Starts the daemons with no more than the unit's privileges, to sample one flow."""
    for node in mesh.daemons:
        node.plug(PUPPET, source=int(mesh[source].spec.address), dest=int(mesh[dest].spec.address))
        node.start_under(*wrapper, *AS_THE_UNIT)
        if not (state := node.ctl("status")["samples"])["available"]:
            if "has no eBPF" in state["problem"] or not is_real_root():
                pytest.skip(state["problem"])
            pytest.fail(state["problem"])


def is_real_root():
    with open("/proc/self/uid_map") as mapping:
        return os.geteuid() == 0 and mapping.read().split() == ["0", "0", "4294967295"]


@pytest.fixture
def chain(lab):
    mesh = lab("[links]\na - b - c\n[node a b c]\nstart = no\n"
               "[config]\naodv.active-route-timeout = 1min", mode="none")
    watch(mesh, "a", "c")
    wait_for(lambda: mesh["a"].aodvctl("discover", mesh["c"].address, check=False).returncode == 0,
             "a route")
    return mesh


@pytest.fixture
def udp(chain):
    """Sends datagrams from a to c, and waits until they have arrived."""
    def send(*payloads, segment=0):
        sender.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, segment)
        for payload in payloads:
            sender.send(payload)
            left = len(payload) - len(receiver.recv(1 << 16))
            while left:
                left -= len(receiver.recv(1 << 16))

    with chain["a"].open_socket() as sender, chain["c"].open_socket() as receiver:
        receiver.bind((chain["c"].address, PORT))
        receiver.settimeout(PATIENCE)
        sender.connect(receiver.getsockname())
        yield send


def send_tcp(a, c, address, size):
    with c.open_socket(socket.SOCK_STREAM) as server, a.open_socket(socket.SOCK_STREAM) as sender:
        server.bind((address, PORT))
        server.listen()
        sender.settimeout(PATIENCE)
        sender.connect(server.getsockname())
        with server.accept()[0] as receiver:
            # Corked, so that the FIN rides on the last segment of several.
            sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 1)
            sender.sendall(os.urandom(size))
            sender.shutdown(socket.SHUT_WR)
            while receiver.recv(size):
                pass


@pytest.mark.parametrize("offloads", ["", "a", "a b"], ids=["none", "source", "all"])
def test_every_node_has_the_same_fingerprints(chain, udp, offloads):
    a, b, c = (chain[name] for name in "abc")
    for name in offloads.split():
        set_offloads(chain, name, "mesh0", True)
    udp(*(os.urandom(size) for size in (0, 1, 7, 8, 55, 56, 57, 1472)))
    udp(os.urandom(4000))  # three fragments
    udp(os.urandom(4321), segment=1000)  # five segments
    a.run("ping", "-c1", "-W30", "-s999", c.address)
    assert [counted(node) for node in (a, b, c)] == [8 + 1 + 5 + 1] * 3
    assert sorted(sample.size for sample in samples(c)) == sorted(
        [28, 29, 35, 36, 83, 84, 85, 1500, 1500, 1500, 1068, *[1028] * 4, 349, 1027])
    assert {sample[2:5] for sample in samples(c)} == {(PORT, 17, 63), (0, 17, 63), (0, 1, 63)}
    assert len({sample.fingerprint for sample in samples(c)}) == 17
    assert {sample.flags for sample in samples(a, SENT)} == {SENT | KEPT_BY_ALL}

    send_tcp(a, c, c.address, 30_000)
    wait_for(lambda: prints(a, SENT) == prints(b) == prints(b, SENT) == prints(c), "agreement")
    assert sum(sample.size for sample in samples(c) if sample.protocol == 6) > 30_000
    assert max(sample.size for sample in samples(c)) == 1500
    wait_for(lambda: counted(a) == counted(b) == counted(c) == len(samples(c)) - 2, "equal counts")


def checksum(data):
    return 0xffff - sum(struct.unpack(f"!{len(data) // 2}H", data)) % 0xffff


def test_what_a_relay_spoils_shows(lab):
    mesh = lab("[links]\nx - c\n[node x]\nkind = host\n[node c]\nstart = no", mode="none")
    x, c = mesh["x"], mesh["c"]
    watch(mesh, "x", "c")
    ends = x.spec.address.packed + c.spec.address.packed
    mac = bytes.fromhex(mesh.medium.mac(Port("c")).replace(":", ""))

    def frame(protocol, body, to=mac, tag=b"", ttl=9, tos=0, ip_sum=None, body_sum=None):
        pseudo = b"" if protocol == 1 else ends + struct.pack("!HH", protocol, len(body))
        at = {1: 2, 6: 16, 17: 6}[protocol]
        field = {None: checksum(pseudo + body), "pseudo": 0xffff - checksum(pseudo)}.get(
            body_sum, body_sum)
        ip = struct.pack("!BBHHHBB", 0x45, tos, 20 + len(body), 7, 0, ttl, protocol)
        return b"".join([to, b"\2" * 6, tag, b"\x08\x00", ip,
                         struct.pack("!H", ip_sum or checksum(ip + ends)), ends,
                         body[:at], struct.pack("!H", field), body[at + 2:]])

    def sampled(data):
        """A packet of another size follows, to show that this one has had its turn."""
        def taken():
            fresh = samples(c)[before:]
            return fresh if fresh and fresh[-1].size == 28 else None

        before = len(samples(c))
        wire.send(data)
        wire.send(frame(1, bytes([0, 0, 0, 0, 0, 1, 0, 1])))
        return [sample.fingerprint for sample in wait_for(taken, "the sample")[:-1]]

    def flipped(body, at, bits=1):
        return body[:at] + bytes([body[at] ^ bits]) + body[at + 1:]

    bodies = {1: b"\0\0\0\0ping" + bytes(100), 17: struct.pack("!4H", 9, 9, 108, 0) + bytes(100),
              6: struct.pack("!HHIIBBHHH", 9, 9, 1, 1, 0x50, 0x98, 99, 0, 0) + bytes(100)}
    with x.open_socket(socket.SOCK_RAW, family=socket.AF_PACKET) as wire:
        wire.bind(("mesh0", 0))
        for protocol, body in bodies.items():
            whole, = sampled(frame(protocol, body))
            assert sampled(frame(protocol, body, ttl=3, tos=0x20) + b"padding") == [whole]
            for at in {1: [5, -1], 6: [3, 13, -1], 17: [3, -1]}[protocol]:  # 13 has TCP's FIN
                assert sampled(frame(protocol, flipped(body, at % len(body)))) not in ([], [whole])
            for harm in ({"body_sum": 1}, {"body_sum": "pseudo"}, {"ip_sum": 1}, {"to": b"\2" * 6},
                         {"tag": b"\x81\x00\x00\x05"}):
                assert sampled(frame(protocol, body, **harm)) == [], (protocol, harm)


def test_a_fast_flow_is_thinned_alike_on_every_node(chain, udp):
    def promised(flag):
        return {sample.fingerprint for sample in samples(a, SENT) if sample.flags & flag}

    a, b, c = (chain[name] for name in "abc")
    for end in (a, c):
        end.plug(PUPPET, secret=1234)
    wait_for(lambda: udp(b"again") or promised(KEPT_BY_SECRET), "the secret")
    # 64 at a time, and with no wait, so that the flow is fast on any machine.
    with a.open_socket() as sender:
        sender.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 16)
        for _ in range(100):
            sender.sendto(os.urandom(64 * 16), (c.address, PORT))
    wait_for(lambda: counted(a) == counted(c) > 6400, "the packets")
    at_relay, at_end = ({sample.fingerprint for sample in samples(node)} for node in (b, c))
    assert 256 < len(at_relay) < len(at_end) < 4000
    assert promised(KEPT_BY_ALL) <= at_relay & at_end and len(promised(KEPT_BY_ALL)) > 64
    assert promised(KEPT_BY_SECRET) <= at_end and promised(KEPT_BY_SECRET) - at_relay


def test_samples_outlast_a_stall(chain, udp):
    chain["b"].signal(signal.SIGSTOP)
    udp(*[b"data"] * 200)
    chain["b"].signal(signal.SIGCONT)
    assert prints(chain["b"]) == prints(chain["a"], SENT) and len(prints(chain["b"])) == 200
    assert chain["b"].counters()["samples_lost"] == 0


def test_a_tunnel_that_offloads_is_promised_nothing_false(chain):
    a, c = chain["a"], chain["c"]
    for number, (end, other) in enumerate([(a, c), (c, a)], 1):
        if end.run(*f"ip link add tunnel up type vxlan id 1 remote {other.address} dstport 4789 "
                   "udpcsum".split(), check=False).returncode != 0:
            pytest.skip("this kernel has no VXLAN")
        end.ip(f"address add 192.0.2.{number}/24 dev tunnel")
    send_tcp(a, c, "192.0.2.2", 30_000)
    wait_for(lambda: set(prints(a, SENT)) <= set(prints(c)), "agreement")
    assert len(prints(c)) > 20


def test_a_link_with_no_ethernet_header(lab):
    def carry():
        while (ready := select.select([*devices, stop], [], [])[0]) and stop not in ready:
            for device in ready:
                os.write(devices[1 - devices.index(device)], os.read(device, 2000))

    mesh = lab("[links]\na - c\n[node a c]\nstart = no\nmesh.interfaces = radio", mode="none")
    a, c = mesh["a"], mesh["c"]
    devices, (stop, stopper) = [], os.pipe()
    for node in (a, c):
        devices.append(mesh.sandbox.open_tun(node.name, "radio"))
        node.run("ip", "-batch", "-", text="address flush dev mesh0\nlink set radio up\n"
                 f"address add {node.address}/24 broadcast + dev radio\n")
    carrier = threading.Thread(target=carry)
    carrier.start()
    try:
        watch(mesh, "a", "c")
        a.run("ping", "-c1", "-W30", c.address)
        assert prints(a, SENT) == prints(c) != [] and counted(a) == counted(c) == 1
        mesh.do("stop a c")
    finally:
        os.close(stopper)
        carrier.join()
        for fd in (*devices, stop):
            os.close(fd)


def test_before_tcx_it_uses_filters_beside_the_operators(lab):
    def filters():
        listed = "".join(a.run("tc", "filter", "show", "dev", "mesh0", way).stdout
                         for way in ("ingress", "egress"))
        return listed.count(" handle 0xa"), listed.count(" handle 0x1 ")

    mesh = lab("[links]\na - c\n[node a c]\nstart = no", mode="none")
    a, c = mesh["a"], mesh["c"]
    watch(mesh, "a", "c", *without_tcx(mesh))
    a.run("tc", "qdisc", "delete", "dev", "mesh0", "clsact")
    wait_for(lambda: filters() == (2, 0), "the filters to come back")
    a.run("tc", "filter", "add", "dev", "mesh0", "egress", "bpf", "bytecode", "1,6 0 0 0")
    a.run("ping", "-c1", "-W30", c.address)
    assert prints(a, SENT) == prints(c) != []
    a.kill()
    a.run("ping", "-c1", "-W30", c.address)
    a.start_under(*without_tcx(mesh))
    assert filters() == (2, 1)
    a.stop()
    assert filters() == (0, 1)

    a.run("tc", "-batch", "-", text="qdisc delete dev mesh0 clsact\nqdisc add dev mesh0 ingress\n")
    a.start_under(*without_tcx(mesh))
    assert "cannot attach" in a.ctl("status")["samples"]["problem"] and filters() == (0, 0)
    a.run("ping", "-c1", "-W30", c.address)
    assert counted(a) == 1


def test_without_ebpf_it_routes_and_says_what_it_cannot_detect(lab):
    def counts_the_network():
        return "192.0.2.0/24" in a.run("nft", "list", "table", "aodvd_flows").stdout

    mesh = lab("[links]\na - c\n[node a]\nstart = no", mode="none")
    a, c = mesh["a"], mesh["c"]
    a.start_under("setpriv", f"--bounding-set={UNIT_CAPABILITIES}")
    assert "cannot detect" not in a.log and "Samples" not in a.aodvctl("status").stdout
    a.plug(PUPPET, source=int(a.spec.address), dest=int(c.spec.address))
    a.run("ping", "-c1", "-W30", c.address)
    assert counted(a) == 1 and samples(a, SENT) == []
    for networks in ("192.0.2.0/24", ""):
        a.configure({"external.announce": networks})
        a.reload()
        assert counts_the_network() == bool(networks)
    assert a.log.count("cannot detect data that a relay has changed or replaced") == 1
    assert "changed or replaced data goes unnoticed" in a.aodvctl("status").stdout
    assert not a.ctl("status")["samples"]["available"]
