"""Two gateways with NAT. A connection breaks if a node changes from one to the other."""

import socket

import pytest

from aodvlab.netns.node import is_capture
from aodvlab.netns.sandbox import PATIENCE, wait_for

pytestmark = pytest.mark.both_families

TWO = """
[links]
src - a - east
src - b - west
east:1 - server
west:1 - server
[config]
external.accept = 0.0.0.0/0
[node east west]
routes = default via 192.0.2.2
external.announce = 0.0.0.0/0
[node east]
address = 10.66.0.21 192.0.2.1/24
[node west]
address = 10.66.0.22 192.0.2.3/24
[node server]
kind = host
address = 192.0.2.2/24
"""


@pytest.fixture
def start(lab):
    def bring_up(extra=""):
        mesh = lab(TWO + extra)
        for name in ("east", "west"):
            mesh[name].forward_from("mesh1")
            mesh[name].run("nft", "-f", "-", text="""table inet nat { chain out {
                type nat hook postrouting priority 100; oifname "mesh1" masquerade; }; }""")
        return mesh
    return bring_up


def gateway_in_use(mesh, wait=PATIENCE):
    """By the source address that the server sees; None if nothing arrives."""
    with mesh["src"].open_socket() as sender, mesh["server"].open_socket() as receiver:
        receiver.bind((mesh["server"].address, 0))
        receiver.settimeout(wait)
        sender.sendto(b"x", receiver.getsockname())
        try:
            return mesh.scenario.name_of(receiver.recvfrom(1)[1][0])
        except socket.timeout:
            return None


def rest(mesh):
    wait_for(lambda: all(map(is_capture, mesh["src"].ip("route show proto 165"))), "the rest")


def test_a_node_keeps_its_gateway_over_a_rest_though_a_nearer_one_comes(start):
    mesh = start()
    mesh.do("cut b - west")
    assert gateway_in_use(mesh) == "east"
    mesh.do("join src - west")
    rest(mesh)
    assert gateway_in_use(mesh) == "east"
    mesh.do("cut a - east")
    rest(mesh)
    assert gateway_in_use(mesh) == "west"


@pytest.mark.parametrize("checks", [True, False], ids=["uplink-check", "control"])
def test_a_gateway_whose_provider_fails_is_left(start, checks):
    mesh = start("[node east west]\nexternal.uplink-check = 192.0.2.77 192.0.2.2" * checks)
    mesh.do("cut b - west")
    assert gateway_in_use(mesh) == "east"
    mesh.do("join b - west")
    traffic = mesh.traffic("udp src > server rate=20/s")
    mesh.do("cut east:1 - server")
    if not checks:
        goal = traffic.sent + 160
        wait_for(lambda: traffic.sent > goal, "8 s of traffic")
        assert gateway_in_use(mesh, 1) is None
        return
    wait_for(lambda: gateway_in_use(mesh, 0.5) == "west", "the other gateway")
    assert traffic.stop(drain=0)[0].sent - traffic.received <= 10 * 20
    mesh.do("join east:1 - server")
    wait_for(lambda: "the uplink works again" in mesh["east"].log, "the recovery")
