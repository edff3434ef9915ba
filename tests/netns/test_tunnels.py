"""Two islands of a mesh, joined by a tunnel that carries no broadcast."""

import os
import select
import threading
from contextlib import ExitStack, contextmanager

import pytest

from aodvlab.netns.medium import address_command
from aodvlab.netns.sandbox import wait_for

ISLANDS = "[links]\na - b\nc - d\n[node b c]\nstart = no\nmesh.interfaces = mesh0 tun*\n"


@contextmanager
def tunnel(mesh):
    """Like WireGuard, it takes only packets with a unicast destination."""
    def carry():
        while stop not in (ready := select.select([*devices, stop], [], [])[0]):
            for device in ready:
                packet = os.read(device, 2000)
                first, last = (packet[16], packet[19]) if packet[0] >> 4 == 4 else (packet[24], 0)
                if first != 0xff and not 224 <= first < 240 and last != 255:
                    os.write(devices[1 - devices.index(device)], packet)

    with ExitStack() as stack:
        devices, (stop, stopper) = [mesh.sandbox.open_tun(name, "tun0") for name in "bc"], os.pipe()
        for fd in (*devices, stop):
            stack.callback(os.close, fd)
        for name in "bc":
            mesh[name].ip("link set tun0 up mtu 1420")
        carrier = threading.Thread(target=carry)
        carrier.start()
        stack.callback(carrier.join)
        stack.callback(os.close, stopper)
        yield


def ping(mesh, source, dest):
    mesh[source].run("ping", "-c1", "-W30", mesh[dest].address)


@pytest.mark.both_families
@pytest.mark.parametrize("addresses", ["transfer net", "none", "in the mesh"])
def test_peers_join_them(lab, family, addresses):
    mesh = lab(ISLANDS + "[node b]\nmesh.peers = 10.66.0.3\n[node c]\nmesh.peers = 10.66.0.2")
    with tunnel(mesh):
        for number, node in enumerate((mesh["b"], mesh["c"]), 1):
            if addresses == "transfer net":
                node.ip(family(f"address add 172.16.0.{number}/30 dev tun0"))
            elif addresses == "in the mesh":
                node.ip(address_command(node.spec.addresses[0], "tun0"))
        mesh.do("start b c")
        ping(mesh, "a", "d")
        assert mesh.traffic("tcp d > a size=100kB stop=60s").wait()[0].delivery == 1
        mesh.do("stop b c")


def test_control_static_routes_join_them(lab):
    mesh = lab(ISLANDS + "[node a d]\nstart = no\n[node a]\nroutes = d via b\n"
               "[node d]\nroutes = a via c")
    with tunnel(mesh):
        for name, far in (("b", "d"), ("c", "a")):
            mesh[name].sysctl("net.ipv4.ip_forward", 1)
            mesh[name].ip(f"route add {mesh[far].address} dev tun0")
        ping(mesh, "a", "d")


def test_without_peers_the_daemon_names_them(lab):
    mesh = lab(ISLANDS)
    with tunnel(mesh):
        mesh["b"].start()
        wait_for(lambda: "tun0 may carry no broadcast" in mesh["b"].log, "the warning")
        assert "peers" in mesh["b"].log
        mesh["b"].stop()
