"""Released and new daemons in one mesh."""

import os

import pytest

from aodvlab.netns.sandbox import wait_for

MODES = ["none", "erid", "standard", "strict"]

TWO_WAYS = """
[links]
src - a - b - dst
a - c - d - e - dst
"""
BOTH_WAYS = "udp src > dst rate=50/s", "udp dst > src rate=50/s"

# By default the release takes a quarter of a second of silence for a broken link or a lost receipt,
# and a busy machine holds a daemon up for longer. Tests that count losses or blame allow for that.
PATIENT = {"aodv.link-check-interval": "0", "aodv.allowed-hello-loss": "30",
           "aodv.adaptive-timeouts": "no"}
PATIENT_CONFIG = "[config]\n" + "".join(f"{key} = {value}\n" for key, value in PATIENT.items())

# The nodes that run the release. In the last two, the ends differ, and so do most neighbors.
MIXES = {"old-ends": "src dst", "old-relays": "a b c d e",
         "old-source": "src b c e", "old-destination": "a d dst"}


def reports(mesh, *kinds):
    """(Who reports, the event, about whom), for each event of these kinds so far."""
    return [(node.name, event["event"], mesh.scenario.name_of(event.get("via", event["address"])))
            for node in mesh.daemons for _, event in node.events if event["event"] in kinds]


def runs(node, version):
    return os.path.samefile(f"/proc/{node.process.pid}/exe", version.build.program("aodvd"))


def mixed(lab, old, new, text, mode, released):
    mesh = lab(text, mode=mode, builds=dict.fromkeys(released, old.build))
    assert all(runs(node, old if node.name in released else new) for node in mesh.daemons)
    return mesh


def delivery(mesh, flows, seconds):
    """The least share that one of these flows delivers."""
    results = mesh.traffic(*(f"{flow} stop={seconds}s" for flow in flows)).wait()
    return min(result.delivery for result in results)


def wait_until_links_hold(mesh, traffic):
    """Waits for two seconds of traffic in which no node sees a link break."""
    breaks, goal = None, 0

    def have_held():
        nonlocal breaks, goal
        if traffic.received >= goal:
            before, breaks = breaks, [node.counters()["link_breaks"] for node in mesh.daemons]
            goal = traffic.received + 200
            return before == breaks
    wait_for(have_held, "the links to hold")


@pytest.mark.parametrize("mix", ["old-ends", "old-relays", "old-source"])
@pytest.mark.parametrize("mode", MODES)
def test_traffic_flows_and_no_one_is_blamed(lab, old, new, flowing, mode, mix):
    mesh = mixed(lab, old, new, TWO_WAYS + PATIENT_CONFIG, mode, MIXES[mix].split())
    traffic = mesh.traffic(*BOTH_WAYS)
    flowing(traffic)
    traffic.stop(drain=0)
    # Longer than a route lasts unused, and than several HELLOs and receipts take.
    assert delivery(mesh, BOTH_WAYS, 5) >= 0.98
    assert reports(mesh, "blacklist-add", "avoid") == []

    # With default settings, the versions answer each other's link checks and mend a break.
    traffic = mesh.traffic(*BOTH_WAYS)
    for node in mesh.daemons:
        node.unset(*PATIENT)
        node.reload()
    wait_until_links_hold(mesh, traffic)
    last_relay = wait_for(lambda: (path := mesh.path("src", "dst"))[-1] == "dst" and path[-2],
                          "a whole path")
    mesh.do(f"cut {last_relay} - dst")
    flowing(traffic, 50)
    assert reports(mesh, "blacklist-add") == []
    assert [(node.name, name) for node in mesh.daemons for name, count in node.counters().items()
            if name in ("malformed", "invalid_address") and count] == []


# Routes last, so that only a defense moves the flow, even if its sender is held up.
DROPPER = f"""{TWO_WAYS}{PATIENT_CONFIG}
aodv.active-route-timeout = 1min
[node b]
adversary = dropper percent=0
aodv.broadcast-jitter = 0
"""


def relay_starts_to_drop(lab, old, new, flowing, mode, mix):
    """Gives the mesh and its traffic once b, on the short way, has begun to drop all data.

    The attacker is always the released one, so that it does not change with this tree.
    """
    mesh = mixed(lab, old, new, DROPPER, mode, ["b", *MIXES[mix].split()])
    mesh.do("cut a - c")
    traffic = mesh.traffic("udp src > dst rate=50/s")
    flowing(traffic)
    mesh.do("join a - c")
    mesh.do("reload b policy.dropper.percent=100")
    wait_for(lambda: mesh["b"].ctl("status")["policy_counters"]["dropper"]["dropped"], "a drop")
    return mesh, traffic


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("mode", ["standard", "strict"])
def test_traffic_leaves_a_dropper_and_stays_away(lab, old, new, flowing, mode, mix):
    mesh, traffic = relay_starts_to_drop(lab, old, new, flowing, mode, mix)
    flowing(traffic)
    assert delivery(mesh, BOTH_WAYS[:1], 4) >= 0.98
    assert {subject for _, _, subject in reports(mesh, "blacklist-add")} <= {"b"}


@pytest.mark.parametrize("mix", ["old-ends", "old-relays"])
def test_control_with_no_defense_the_dropper_keeps_the_traffic(lab, old, new, flowing, mix):
    mesh, _ = relay_starts_to_drop(lab, old, new, flowing, "none", mix)
    assert delivery(mesh, BOTH_WAYS[:1], 4) == 0
    assert mesh["a"].next_hop(mesh["dst"]) == mesh["b"].address


@pytest.mark.parametrize("mode", MODES)
def test_a_mesh_is_upgraded_one_node_at_a_time_under_traffic(lab, old, new, flowing, mode):
    """The release makes the keys and the state. In a chain, each new node must carry the flows."""
    mesh = lab(f"[links]\nsrc - a - b - c - dst\n{PATIENT_CONFIG}", mode=mode, build=old.build)
    traffic = mesh.traffic(*BOTH_WAYS)
    flowing(traffic)
    for name in ("b", "src", "c", "dst", "a"):
        node = mesh[name]
        assert runs(node, old)
        node.stop()
        node.use_build(new.build)
        node.start()
        assert runs(node, new)
        flowing(traffic, 50)
    assert delivery(mesh, BOTH_WAYS, 2) >= 0.98
    assert reports(mesh, "blacklist-add") == []


@pytest.mark.parametrize("mode", ["standard", "strict"])
def test_dual_stack_neighbors_do_not_disturb_a_released_node(lab, old, new, flowing, mode):
    mesh = lab("[links]\nsrc - a - dst\nsrc - b - c - dst\na - b\n[mesh]\n"
               "prefix = 10.66.0.0/24 fd66::/64\n[node a]\nstart = no\nmesh.prefix = 10.66.0.0/24",
               mode=mode)
    a = mesh["a"]
    if mode == "strict":  # an identity as the release issues it
        (a.files / "node.id").unlink()
        a.run(old.build.program("aodvctl"), "ca", "issue", a.home.parent / "mesh.ca", a.address,
              a.home / "node.id")
    a.use_build(old.build)
    a.start()
    mesh["src"].run("ping", "-c1", "-W30", str(mesh["dst"].spec.second_address.ip))
    flowing(mesh.traffic("ping src > a rate=50/s", "ping a > c rate=50/s"))
    assert (a.counters()["malformed"], a.counters()["invalid_address"]) == (0, 0)
    assert reports(mesh, "blacklist-add") == []
