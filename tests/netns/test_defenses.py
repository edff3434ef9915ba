"""Every keyless mode against its attackers, with real daemons. tests/model has many more meshes."""

import pytest

from aodvlab.netns import runner
from aodvlab.netns.sandbox import wait_for

pytestmark = pytest.mark.both_families

HUGE = "blackhole sequence=huge forge=rrep"
BOTH = "blackhole sequence=huge forge=both"
SMALL = "blackhole sequence=small"
NEXT = "blackhole sequence=next"
WARY = "wary sequence=small"
COLLUDERS = "colluders sequence=small wary=yes"

# brm probes every 30 to 90 s by default.
QUICK_PROBES = "[config]\npolicy.probe.min-normal = 1s\npolicy.probe.max-normal = 2s"


def forged(attacker, count, extra=""):
    holes = ["src - h1", "src - h2 - h1", "a - h3", "b - h4 - h3", "c - h5"][:count]
    return "\n".join(["[links]", "src - a - b - c - dst", *holes,
                      f"[node {' '.join(f'h{i + 1}' for i in range(count))}]",
                      f"adversary = {attacker}",
                      "[flows]", "udp src > dst rate=50/s", extra])


def assert_only_adversaries_are_blamed(report):
    assert all(entry.subject.startswith("h") for entry in report.blacklistings)
    assert all(entry.policy and entry.reason for entry in report.blacklistings)


@pytest.mark.parametrize("attacker, count", [
    (HUGE, 1), (BOTH, 5), (SMALL, 1), (NEXT, 5), (WARY, 5), (COLLUDERS, 5)])
def test_control_with_no_defense_the_traffic_is_lost(lab, attacker, count):
    assert runner.run(lab(forged(attacker, count), mode="none", duration="3s")).delivery <= 0.05


@pytest.mark.parametrize("mode, attacker, count", [
    *((mode, attacker, count) for count in (1, 5) for mode, attacker in [
        ("abhm", HUGE), ("ids", HUGE), ("r-aodv", HUGE), ("rid", HUGE), ("erid", BOTH),
        ("mr", HUGE), ("eaodv", NEXT), ("probe-peak", SMALL), ("spaodv", NEXT)]),
    ("erid", COLLUDERS, 5), ("spaodv", COLLUDERS, 5),
    ("maodv", NEXT, 1), ("saodv", SMALL, 1), ("abhm-literal", HUGE, 1),
    ("standard", NEXT, 5), ("standard", WARY, 5), ("standard", COLLUDERS, 5)])
def test_a_mode_beats_its_attacker(lab, mode, attacker, count):
    report = runner.run(lab(forged(attacker, count), mode=mode, duration="3s"))
    assert report.delivery >= 0.99
    assert_only_adversaries_are_blamed(report)


def blacklist(node):
    return {entry["address"]: entry for entry in node.ctl("blacklist")["blacklist"]}


@pytest.mark.parametrize("count", [1, 5])
def test_brm_delivers_once_it_has_found_the_black_holes(lab, count):
    mesh = lab(forged(SMALL, count, QUICK_PROBES), mode="brm", duration="3s")
    pairs = [("src", "h1"), ("src", "h2"), ("a", "h3"), ("b", "h4"), ("c", "h5")]
    for judge, hole in pairs[:count]:
        wait_for(lambda: mesh[hole].address in blacklist(mesh[judge]), f"{judge} to find {hole}")
    entry = blacklist(mesh["src"])[mesh["h1"].address]
    assert entry["policy"] == "probe" and "answered a probe" in entry["reason"]
    assert entry["reason"] in mesh["src"].log
    report = runner.run(mesh)
    assert report.delivery >= 0.99
    assert_only_adversaries_are_blamed(report)


TWO_WAYS = """
[links]
src - a - h - dst
a - b - c - d - dst
[node h]
aodv.broadcast-jitter = 0
adversary = {}
"""
SHORT, LONG = ["src", "a", "h", "dst"], ["src", "a", "b", "c", "d", "dst"]


def take_the_short_way(mesh):
    """Starts a flow while the short way is the only one."""
    mesh.do("cut a - b")
    traffic = mesh.traffic("udp src > dst rate=50/s")
    wait_for(lambda: mesh["a"].next_hop(mesh["dst"]) == mesh["h"].address, "the short way")
    mesh.do("join a - b")
    return traffic


@pytest.mark.parametrize("mode, attacker", [
    ("standard", "dropper after=1s"), ("standard", "dropper after=1s percent=30"),
    ("standard", "dropper after=1s receipts=drop errors=700ms"),
    ("probe-peak", "grayhole turn=4s")])
def test_traffic_leaves_a_relay_that_drops_it_and_stays_away(lab, has_moved, mode, attacker):
    mesh = lab(TWO_WAYS.format(attacker), mode=mode)
    traffic = take_the_short_way(mesh)
    wait_for(lambda: has_moved(mesh, LONG), "the long way", timeout=60)
    traffic.stop()
    later = mesh.traffic("udp src > dst rate=50/s stop=4s")
    assert later.wait()[0].delivery >= 0.99


@pytest.mark.parametrize("attacker, at_most", [
    ("dropper", 0.05), ("dropper percent=30", 0.85), ("grayhole turn=2s", 0.85)])
def test_control_with_no_defense_the_relay_keeps_the_traffic(lab, attacker, at_most):
    mesh = lab(TWO_WAYS.format(attacker), mode="none")
    traffic = take_the_short_way(mesh)
    wait_for(lambda: traffic.sent >= 300, "300 packets")
    assert traffic.stop()[0].delivery <= at_most


@pytest.mark.parametrize("mode", ["mr", "probe-peak", "standard"])
def test_a_framer_gets_no_one_blacklisted(lab, mode):
    mesh = lab("[links]\nsrc - a - b - dst\nsrc - h - a\n[node h]\nadversary = framer\n"
               "[flows]\nudp src > dst", mode=mode, duration="4s")
    report = runner.run(mesh)
    assert report.blacklistings == []
    assert report.delivery >= 0.99


@pytest.mark.parametrize("mode, stall", [
    ("abhm", None), ("erid", None), ("probe-peak", None), ("probe-peak", "400ms"),
    ("standard", None)])
def test_a_destination_with_a_high_number_is_reached(lab, family, mode, stall):
    """A doubted reply waits the longer, the slower a neighbor was to pass on the request."""
    mesh = lab("[links]\nsrc - a - b - c - dst\n[node dst]\nstart = no", mode=mode)
    folder = mesh["dst"].files / ("state" if family.version == 4 else "state/ipv6")
    folder.mkdir(exist_ok=True)
    (folder / "state").write_text("aodvd-state 1\nsequence 3000000000\n")
    mesh["dst"].start()
    if stall:
        mesh.do(f"stall a {stall}")
    traffic = mesh.traffic("udp src > dst stop=3s")
    wait_for(lambda: traffic.received, "the first packet", timeout=30)
    assert traffic.wait()[0].delivery == 1
    assert [event for _, event in mesh["src"].events
            if event["event"] == "route-up" and event["sequence"] >= 3000000000]
    assert not any(blacklist(node) for node in mesh.daemons)


def test_speed_raises_the_hash_threshold(lab, family):
    mesh = lab(f"[links]\nsrc - h\n[node h]\nadversary = {BOTH}", mode="erid")
    mesh["src"].ctl("speed", "12")

    def convicted():
        with mesh["src"].open_socket() as sock:
            sock.sendto(b"x", (family("10.66.0.99"), 9))
        return blacklist(mesh["src"]).get(mesh["h"].address)
    assert "sent 16 wrong hashes" in wait_for(convicted, "the conviction", timeout=60)["reason"]
