"""Files that the released programs write during the test, read by the new ones."""

import ctypes
import fcntl
import json
import struct

import pytest

from aodvlab.netns.sandbox import wait_for

SIOCETHTOOL, ETHTOOL_GGRO, ETHTOOL_SGRO = 0x8946, 0x2b, 0x2c


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_the_sequence_number_goes_on(lab, old, new, end):
    def stored():
        return int(state.read_text().split()[-1])

    mesh = lab("[links]\na - b\n[node a]\nstart = no", build=old.build)
    a = mesh["a"]
    # A high number shows a reader that starts from zero, or that cuts the number short.
    state = a.files / "state/state"
    state.write_text("aodvd-state 1\nsequence 3000000000\n")
    a.start()
    assert a.ctl("discover", mesh["b"].address)["found"]
    mesh.do(f"{end} a")
    written = stored()
    assert written > 3000000000

    a.use_build(new.build)
    a.start()
    assert written <= a.ctl("status")["sequence"] < written + 100
    assert a.ctl("discover", mesh["b"].address)["found"]


def ethtool(node, command, value=0):
    data = (ctypes.c_uint32 * 2)(command, value)
    with node.open_socket() as sock:
        fcntl.ioctl(sock, SIOCETHTOOL, struct.pack("16sP16x", b"mesh0", ctypes.addressof(data)))
    return data[1]


def kernel_settings(node):
    lines = node.run("grep", "-r", "", "/proc/sys/net/ipv4/conf", "/proc/sys/net/ipv4/neigh").stdout
    return {*lines.splitlines(), f"gro:{ethtool(node, ETHTOOL_GGRO)}"}


def test_what_a_crashed_release_changed_is_undone(lab, old, new):
    mesh = lab("[links]\na - b\n[node a]\nstart = no", build=old.build)
    a = mesh["a"]
    for key, value in {"mesh0.forwarding": 0, "mesh0.rp_filter": 1, "mesh0.accept_redirects": 1,
                       "mesh0.send_redirects": 1, "all.send_redirects": 1}.items():
        a.sysctl(f"net.ipv4.conf.{key}", value)
    ethtool(a, ETHTOOL_SGRO, 1)
    before = kernel_settings(a)
    a.start()
    assert a.ctl("discover", mesh["b"].address)["found"]
    a.kill()
    assert "gro:1" in before - kernel_settings(a) and a.ip("route show proto 165")
    assert "rp_filter 1" in (a.files / "state/sysctls").read_text()

    a.use_build(new.build)
    a.start()
    a.stop()
    assert kernel_settings(a) == before
    assert a.ip("route show proto 165") == []


def test_a_mesh_key_is_the_same_key_to_both(lab, old, give, flowing, tmp_path):
    for key in ("ours", "theirs"):
        old.run("aodvctl", "key", "new", tmp_path / key)
    mesh = lab("[links]\na - b - stranger", builds={"a": old.build})
    for node in mesh.daemons:
        key = tmp_path / ("theirs" if node.name == "stranger" else "ours")
        node.configure({"defense.policies": "hmac", "keys.mesh-key": give(node, key)})
    mesh.do("restart a b stranger")
    refused = mesh.traffic("udp b > stranger", "udp stranger > b")
    flowing(mesh.traffic("udp a > b rate=50/s", "udp b > a rate=50/s"))
    wait_for(lambda: mesh["b"].counters()["unauthenticated"], "b to refuse the stranger")
    assert refused.stop(drain=0)[0].received == 0


@pytest.fixture
def ctl(tmp_path):
    """Runs a key command of one version's aodvctl, and gives its JSON."""
    return lambda version, command: json.loads(
        version.run("aodvctl", "--json", *command.split(), cwd=tmp_path).stdout)


GATEWAY = """
[mesh]
nodes = a b gateway thief server
[links]
a - b - gateway
thief - b
gateway:1 - server
[config]
external.accept = 192.0.2.0/24
[node gateway]
address = 10.66.0.3 192.0.2.1/24
external.announce = 192.0.2.0/24
[node server]
kind = host
address = 192.0.2.2/24
routes = default via 192.0.2.1
"""


@pytest.mark.parametrize("released", ["", "b", "a gateway"], ids=["none", "relay", "ends"])
def test_identities_keep_their_networks_and_revocations(lab, old, ctl, give, flowing, tmp_path,
                                                        released):
    mesh = lab(GATEWAY, builds=dict.fromkeys(released.split(), old.build))
    ctl(old, "ca new ca")
    for node in mesh.daemons:
        networks = "--announce 198.51.100.0/24 --announce 192.0.2.0/24" * (node.name == "gateway")
        ctl(old, f"ca issue ca {node.address} {node.name}.id {networks}")
    ctl(old, f"ca revoke ca {mesh['thief'].address}")
    for node in mesh.daemons:
        node.configure({"defense.mode": "strict",
                        "keys.identity": give(node, tmp_path / f"{node.name}.id")})
        if node.name != "thief":
            node.configure({"keys.revoked": give(node, tmp_path / "ca/revoked")})
    mesh.do("restart a b gateway thief")
    mesh["gateway"].sysctl("net.ipv4.conf.mesh1.forwarding", 1)

    refused = mesh.traffic("udp b > thief", "udp thief > b")
    flowing(mesh.traffic("ping a > server rate=50/s"))
    wait_for(lambda: "revoked" in mesh["b"].log, "b to refuse the thief")
    assert refused.stop(drain=0)[0].received == 0

    # The control: only the list kept the thief out.
    mesh["b"].configure({"keys.revoked": ""})
    mesh.do("restart b thief")
    flowing(mesh.traffic("udp b > thief rate=50/s"))


def test_the_new_aodvctl_carries_on_a_released_authority(old, new, ctl, tmp_path):
    def accepted(version):
        """The identities with which a daemon would start, given the authority's list."""
        return [name for name in "abcde" if version.run(
            "aodvd", "--check", "-c", "/dev/null", "-o", "defense.mode=strict",
            "-o", f"keys.identity={tmp_path / name}", "-o", f"keys.revoked={tmp_path}/ca/revoked",
            check=False).returncode == 0]

    ctl(old, "ca new ca")
    ctl(old, "ca issue ca 10.66.0.1 a")
    ctl(old, "ca issue ca 10.66.0.2 b --announce 192.0.2.0/24")
    ctl(old, "ca issue ca 10.66.0.2 c")
    ctl(old, "ca issue ca 10.66.0.4 d")
    ctl(old, "ca revoke ca 10.66.0.1")

    assert ctl(new, "ca issue ca 10.66.0.5 e")["serial"] == 5
    assert accepted(new) == accepted(old) == ["b", "c", "d", "e"]
    # To find these by address, it must read the certificates that the release filed.
    assert sorted(ctl(new, "ca revoke ca 10.66.0.2")["serials"]) == [2, 3]
    assert accepted(new) == accepted(old) == ["d", "e"]


def test_an_identity_from_the_new_aodvctl_joins_a_released_mesh(lab, old, new, ctl, give, flowing,
                                                                tmp_path):
    mesh = lab("[links]\na - b", builds={"a": old.build})
    ctl(old, "ca new ca")
    for node, issuer in zip(mesh.daemons, (old, new)):
        ctl(issuer, f"ca issue ca {node.address} {node.name}.id")
        node.configure({"defense.mode": "strict",
                        "keys.identity": give(node, tmp_path / f"{node.name}.id")})
    mesh.do("restart a b")
    flowing(mesh.traffic("udp a > b rate=50/s", "udp b > a rate=50/s"))
