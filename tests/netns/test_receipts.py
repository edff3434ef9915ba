"""Relays that harm data, with real daemons. tests/model has many more, and holds the times."""

import pytest

from aodvlab.netns.attacks import ATTACKS, Attack
from aodvlab.netns.sandbox import wait_for

pytestmark = pytest.mark.both_families

AROUND = ["src", "a", "c", "d", "e", "b", "dst"]
NO_RECEIPTS = "[config]\ndefense.policies = challenge flood-limit verify\n"


def named(mesh):
    return {mesh.scenario.name_of(event["via"]) for node in mesh.daemons
            for _, event in node.events if event["event"] == "avoid"}


@pytest.mark.parametrize("mode, name", [
    ("strict", "payload"), ("strict", "false-reports"), ("strict", "large"),
    ("standard", "port"), ("standard", "alternate"), ("standard", "12%")])
def test_a_flow_leaves_a_relay_that_harms_it(lab, has_moved, mode, name):
    attack = ATTACKS[name]
    mesh = lab(attack.scenario, mode=mode)
    traffic = attack.take_flow(mesh)
    attack.begin(mesh)
    wait_for(lambda: has_moved(mesh, AROUND), "the way around", timeout=60)
    later = mesh.traffic("udp src > dst rate=50/s size=1000 stop=2s").wait()[0]
    traffic.stop(drain=0)
    assert later.delivery >= 0.98
    assert named(mesh) <= {"h"}


@pytest.mark.parametrize("name, at_most", [
    ("payload", 0), ("port", 0), ("large", 0), ("12%", 0.97)])
def test_control_without_receipts_the_relay_keeps_the_flow(lab, name, at_most):
    attack = ATTACKS[name]
    mesh = lab(attack.scenario + NO_RECEIPTS)
    traffic = attack.take_flow(mesh)
    attack.begin(mesh)
    later = mesh.traffic("udp src > dst rate=200/s size=1000 stop=2s").wait()[0]
    traffic.stop(drain=0)
    assert later.delivery <= at_most


def test_tcp_gets_past_a_relay_that_drops_only_full_segments(lab):
    """The handshake and the acknowledgments pass, and the sender falls almost silent."""
    attack = Attack(rule="meta length > 500 drop")
    mesh = lab(attack.scenario, mode="strict")
    attack.take_flow(mesh, "udp src > dst rate=2/s size=64")
    attack.begin(mesh)
    assert mesh.traffic("tcp src > dst size=300kB stop=90s").wait()[0].delivery == 1
    assert "h" not in mesh.path("src", "dst")


GATEWAY = """
[links]
src - a - h - gate
a - c - d - gate
gate:1 - server
[config]
external.accept = 192.0.2.0/24
[node gate]
address = 10.66.0.9 192.0.2.1/24
external.announce = 192.0.2.0/24
[node server]
kind = host
address = 192.0.2.2/24
routes = default via 192.0.2.1
"""


def test_flows_through_a_gateway_leave_it_in_both_directions(lab, flowing):
    mesh = lab(GATEWAY, mode="strict")
    mesh["gate"].forward_from("mesh1")
    mesh.do("cut a - c")
    traffic = mesh.traffic("udp src > server rate=50/s", "udp server > src rate=50/s")
    flowing(traffic)
    mesh.do("join a - c")
    ATTACKS["payload"].begin(mesh)
    wait_for(lambda: len(mesh["c"].ctl("routes")["pins"]) == 2, "both flows to go around")
    flowing(traffic, 50)
    traffic.stop(drain=0)
