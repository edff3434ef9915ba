"""One black hole beside the source, with and without a defense."""

from pathlib import Path

import pytest

from aodvlab import loader
from aodvlab.netns import runner
from aodvlab.netns.mesh import Mesh

pytestmark = pytest.mark.both_families

DEMO = Path(__file__).parents[2] / "tools/lab/demo"
SCENARIO = """
[links]
src - a - b - dst
src - hole
[node hole]
adversary = blackhole sequence=huge
[flows]
udp src > dst rate=50/s
"""


def test_plain_aodv_loses_the_traffic(lab):
    mesh = lab(SCENARIO, mode="none")
    report = runner.run(mesh)
    assert report.delivery <= 0.05
    assert report.blacklistings == []
    assert {event["via"] for _, name, event in report.events
            if name == "src" and event["event"] == "route-up" and
            event["address"] == mesh["dst"].address} == {mesh["hole"].address}


@pytest.mark.parametrize("mode", ["abhm", "standard"])
def test_a_defense_delivers_it(lab, mode):
    report = runner.run(lab(SCENARIO, mode=mode))
    assert report.delivery >= 0.99
    assert {(entry.node, entry.subject) for entry in report.blacklistings} == {("src", "hole")}
    assert all(entry.policy and entry.reason for entry in report.blacklistings)


@pytest.mark.parametrize("act", sorted(DEMO.glob("*.ini")), ids=lambda act: act.stem)
def test_each_act_of_the_demo_shows_what_it_says(act, first_on_the_cpu):
    scenario = loader.load(act)
    assert (scenario.min_delivery, scenario.max_delivery) != (None, None)
    with Mesh(scenario) as mesh, first_on_the_cpu(mesh):
        assert runner.run(mesh, print).failures() == []
