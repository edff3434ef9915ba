"""Generated layouts and movement."""

import math

import pytest

from aodvlab import loader, motion
from aodvlab.errors import ScenarioError
from aodvlab.scenario import Topology

SETDEST = """# two nodes
$node_(0) set X_ 0.0
$node_(0) set Y_ 0.0
$node_(0) set Z_ 0.0
$node_(1) set X_ 100.0
$node_(1) set Y_ 0.0
$god_ set-dist 0 1 1
$ns_ at 4.0 "$node_(1) setdest 300.0 50.0 25.0"
$ns_ at 2.0 "$node_(1) setdest 1000.0 0.0 100.0"
$ns_ at 3.5 "$god_ set-dist 0 1 16777215"
"""


def field(nodes, keys, name="s.ini", **overrides):
    text = f"[lab]\nversion=1\n[mesh]\nnodes={nodes}\n[field]\n{keys}"
    return loader.parse(text, name, overrides)


def test_grid_links_only_the_four_nearest():
    links = Topology(field(12, "layout = grid\ncolumns = 4")).links()
    assert len(links) == 2 * (3 * 3 + 2 * 4)
    assert {link.receiver.node for link in links if link.sender.node == "n5"} == {
        "n1", "n4", "n6", "n9"}


def test_random_layout_is_seeded_and_connected():
    first, again, other = (field(30, "layout = random", seed=seed).positions(0) for seed in "112")
    assert first == again != other
    assert motion.is_connected(first, 250) and not motion.is_connected(first, 50)


def test_random_layout_that_cannot_connect():
    with pytest.raises(ScenarioError, match="s.ini:5: none of 1000"):
        field(5, "layout = random\nrange = 1m")


def test_waypoint_keeps_to_its_field_and_speed():
    scenario = field(5, "layout = waypoint\nsize = 300m x 100m\nmin-speed = 5m/s\n"
                     "max-speed = 10m/s\n[node n0]\nposition = 7, 9", duration="200s")
    assert scenario.positions(123)["n0"] == (7, 9)
    for name in ("n1", "n2", "n3", "n4"):
        points = [scenario.nodes[name].track.position(step / 10) for step in range(2000)]
        assert all(0 <= x <= 300 and 0 <= y <= 100 for x, y in points)
        speeds = sorted(10 * math.dist(*pair) for pair in zip(points, points[1:]))
        assert speeds[100] >= 5 and speeds[-1] <= 10


def test_setdest_interrupts_a_move_and_stops_at_the_goal(tmp_path):
    (tmp_path / "m.tcl").write_text(SETDEST)
    scenario = field(2, "layout = setdest\nfile = m.tcl", str(tmp_path / "s.ini"))
    for time, point in {0: (100, 0), 2: (100, 0), 3: (200, 0), 5: (300, 25), 9: (300, 50)}.items():
        assert scenario.positions(time)["n1"] == pytest.approx(point)
    assert [scenario.nodes["n1"].track.speed(time) for time in (1, 3, 5, 9)] == [0, 100, 25, 0]
    topology = Topology(scenario)
    assert len(topology.links()) == 2
    topology.move_to(4)
    assert not topology.links()


@pytest.mark.parametrize("nodes, extra, message", [
    (3, "", "places 2 nodes, but there are 3"),
    (2, "$node_(0) set X_ 1,5", "m.tcl:11: '1,5' is not a number"),
    (2, "hello", "m.tcl:11: expected"),
    (2, '$ns_ at 1 "$node_(2) setdest 1 1 1"', "node 2 has no starting position"),
])
def test_setdest_errors(nodes, extra, message, tmp_path):
    (tmp_path / "m.tcl").write_text(SETDEST + extra)
    with pytest.raises(ScenarioError, match=message):
        field(nodes, "layout = setdest\nfile = m.tcl", str(tmp_path / "s.ini"))
