"""Each aodvctl command, against a running daemon."""

import json
import re
import signal
import subprocess

import pytest

from aodvlab.netns.sandbox import wait_for

A, B, C, D = (f"10.66.0.{number}" for number in range(1, 5))


@pytest.fixture
def mesh(lab):
    """A chain in which routes last, and discoveries that must fail do so soon."""
    return lab("[links]\na - b - c\n[config]\naodv.active-route-timeout = 5min\n"
               "aodv.net-diameter = 8", mode="abhm")


def test_status(mesh):
    status = mesh["b"].ctl("status")
    assert (status["address"], status["mode"], status["policies"]) == (B, "abhm", ["seq-gap"])
    assert status["version"] in mesh["b"].aodvctl("--version").stdout
    assert status["uptime_ms"] > 0 and status["counters"]["rreq_received"] == 0
    mesh["a"].ctl("discover", C)
    assert mesh["b"].counters()["rreq_received"] > 0
    text = mesh["b"].aodvctl("status").stdout
    assert all(word in text for word in (B, "abhm", "seq-gap"))


def test_status_names_the_cause_when_no_daemon_answers(mesh):
    mesh.do("stop a")
    done = mesh["a"].aodvctl("status", check=False)
    assert done.returncode != 0 and str(mesh["a"].control_socket) in done.stderr


def test_routes_and_neighbors(mesh):
    a = mesh["a"]
    assert a.route(mesh["c"]) is None
    a.run("ping", "-c1", "-W30", C)
    route = a.route(mesh["c"])
    assert (route["next_hop"], route["hops"], route["state"]) == (B, 2, "valid")
    assert re.search(rf"^{C} +{B} .*\bvalid\b", a.aodvctl("routes").stdout, re.MULTILINE)
    assert [entry["address"] for entry in mesh["b"].ctl("neighbors")["neighbors"]] == [A, C]
    text = a.aodvctl("neighbors").stdout
    assert B in text and C not in text


def test_a_lossy_link_costs_more(lab):
    def link_to(address):
        return next((row for row in a.ctl("neighbors")["neighbors"] if row["address"] == address),
                    {"cost": 0, "loss_percent": 0})

    mesh = lab("[links]\na - b - c\na - d loss=25%")
    a = mesh["a"]
    mesh.traffic("udp a > c rate=50/s", "udp a > d rate=50/s")
    wait_for(lambda: link_to(D)["cost"] > link_to(B)["cost"] >= 100 and
             5 < link_to(D)["loss_percent"] <= 100, "the loss to show")
    assert wait_for(lambda: a.route(mesh["c"]), "the route")["cost"] >= 200
    assert re.search(rf"^{C} .* \d{{3,}} +\S+$", a.aodvctl("routes").stdout, re.MULTILINE)
    assert re.search(rf"^{D} .* \d{{3,}} +[\d.]+%$", a.aodvctl("neighbors").stdout, re.MULTILINE)


def test_blacklisting_the_next_hop_moves_the_traffic(lab):
    mesh = lab("[links]\na - b - d\na - c - d\n[mesh]\nnodes = a b c d")
    a = mesh["a"]
    mesh.traffic("udp a > d")
    wait_for(lambda: mesh.path("a", "d")[-1] == "d", "a path")
    used, other = (B, "c") if mesh.path("a", "d")[1] == "b" else (C, "b")
    a.aodvctl("blacklist", "add", used, "10min")
    entry, = a.ctl("blacklist")["blacklist"]
    assert (entry["address"], entry["policy"]) == (used, "operator") and entry["reason"]
    assert 500_000 < entry["expires_in_ms"] <= 600_000
    assert used in a.aodvctl("blacklist").stdout
    wait_for(lambda: mesh.path("a", "d") == ["a", other, "d"], "the other path")

    a.aodvctl("blacklist", "remove", used)
    assert a.ctl("blacklist") == {"blacklist": []}
    again = a.aodvctl("blacklist", "remove", used, check=False)
    assert again.returncode != 0 and "not on the blacklist" in again.stderr


def test_a_blacklist_entry_expires(mesh):
    a = mesh["a"]
    a.aodvctl("blacklist", "add", B, "500ms")
    wait_for(lambda: a.ctl("blacklist") == {"blacklist": []}, "the entry to expire")
    assert a.ctl("discover", C)["found"]


def test_discover_shows_each_reply_and_its_verdict(lab):
    mesh = lab("[links]\na - b - c\na - d\n[node d]\nadversary = blackhole sequence=huge",
               mode="abhm")
    result = mesh["a"].ctl("discover", C)
    assert result["found"] and result["route"]["next_hop"] == B
    verdicts = {reply["via"]: reply["verdict"] for reply in result["replies"]
                if reply.get("policy") == "seq-gap"}
    assert verdicts[B] == "accept" != verdicts[D]
    assert B in mesh["a"].aodvctl("discover", C).stdout


@pytest.mark.parametrize("address, cause", [("10.66.0.99", "no route"),
                                            ("10.66.0", "not the address"),
                                            ("192.0.2.1", "10.66.0.0/24")])
def test_a_discovery_that_fails_says_why(mesh, address, cause):
    done = mesh["a"].aodvctl("discover", address, check=False)
    assert done.returncode != 0 and cause in done.stderr


def test_monitor(mesh):
    def output(name):
        return (a.files / name).read_text()

    def both_are_listening():
        a.aodvctl("blacklist", "add", D, "1ms")
        return D in output("text") and D in output("json")

    a = mesh["a"]
    command = mesh.build.program("aodvctl"), "-s", a.control_socket
    monitors = [a.spawn(*command, "monitor", output="text"),
                a.spawn(*command, "--json", "monitor", output="json")]
    wait_for(both_are_listening, "the monitors")
    a.run("ping", "-c1", "-W30", C)
    wait_for(lambda: "discovery-found" in output("json") and C in output("text"), "the events")
    for monitor in monitors:
        monitor.signal(signal.SIGTERM)
        monitor.wait()
    events = [json.loads(line) for line in output("json").splitlines()]
    assert {"discovery-start", "route-up", "discovery-found"} <= {
        event["event"] for event in events if event.get("address") == C}


def test_a_monitor_that_cannot_write_says_so(mesh):
    a = mesh["a"]
    monitor = a.spawn("sh", "-c", 'exec "$@" >/dev/full', "sh", mesh.build.program("aodvctl"), "-s",
                      a.control_socket, "monitor", output="monitor")
    wait_for(lambda: a.aodvctl("blacklist", "add", "10.66.0.99") and monitor.wait(0), "its end")
    assert monitor.wait() == 74
    assert "cannot write the output: No space" in (a.files / "monitor").read_text()


def test_reload_loses_no_packet(mesh):
    traffic = mesh.traffic("udp a > c rate=200/s")
    wait_for(lambda: traffic.received, "the flow")
    mesh.do("reload a b c defense.mode=none")
    assert mesh["b"].ctl("status")["policies"] == []
    reloaded = traffic.sent
    wait_for(lambda: traffic.sent > reloaded + 100, "more of the flow")
    assert traffic.stop()[0].lost == []


def test_a_broken_reload_keeps_the_old_config(mesh):
    mesh["a"].configure({"defense.mode": "none", "aodv.ttl-start": "many"})
    done = mesh["a"].aodvctl("reload", check=False)
    assert done.returncode != 0 and re.search(r"aodvd\.conf:\d+: .*ttl-start", done.stderr)
    assert mesh["a"].ctl("status")["mode"] == "abhm"


def test_speed(mesh):
    mesh["a"].aodvctl("speed", "12.5")
    assert mesh["a"].aodvctl("speed", "fast", check=False).returncode != 0
    assert mesh["a"].ctl("status")["speed"] == 12.5


def test_a_moving_node_is_told_its_speed(lab):
    mesh = lab("[mesh]\nnodes = 2\n[field]\nlayout = waypoint\nmin-speed = 7m/s\nmax-speed = 7m/s")
    mesh.move_to(1)
    assert mesh["n1"].ctl("status")["speed"] == pytest.approx(7)


def promtool(text):
    done = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True,
                          text=True)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("policies", [
    "", "challenge flood-limit receipts verify hmac sign",
    "reverse second-reply hash-check rtt-check", "bait peak probe seq-gap share-blacklist"])
def test_promtool_accepts_the_metrics(lab, policies):
    mesh = lab("[links]\na - b - c\n[mesh]\nkeys = yes\n[config]\n" +
               (f"defense.policies = {policies}" if policies else "defense.mode = none"))
    assert mesh["a"].ctl("discover", C)["found"]
    text = mesh["a"].aodvctl("metrics").stdout
    assert re.search(r"^aodvd_discoveries_total [1-9]\d*$", text, re.MULTILINE)
    assert promtool(text) == (0, "")
    assert promtool(text.replace("_total", ""))[0] != 0
    series = [line.rpartition(" ")[0] for line in text.splitlines() if not line.startswith("#")]
    assert len(series) == len(set(series))  # which Prometheus requires, and promtool does not


def test_netjson_has_what_its_schemas_require(lab):
    """The two nodes a and b hear each other on two interfaces, yet entries must be unique."""
    mesh = lab("[links]\na - b - c\na:1 - b:1\n[node a b]\ninterfaces = 2\n[config]\n"
               "aodv.active-route-timeout = 5min\naodv.hello = always\n"
               "aodv.allowed-hello-loss = 20\nexternal.accept = 192.0.2.0/24\n"
               "[node c]\naddress = 10.66.0.3 192.0.2.1/24\nexternal.announce = 192.0.2.0/24")
    a = mesh["a"]
    wait_for(lambda: [entry["state"] for entry in a.ctl("neighbors")["neighbors"]] == ["up"] * 2,
             "both links")
    assert a.ctl("discover", C)["found"] and a.ctl("discover", "192.0.2.1")["found"]
    whole = json.loads(a.aodvctl("netjson").stdout)
    assert whole["type"] == "NetworkCollection"
    table, graph = whole["collection"]
    head = {"protocol": "AODV", "version": a.ctl("status")["version"], "metric": "hop",
            "router_id": A}

    routes = table.pop("routes")
    assert table == head | {"type": "NetworkRoutes"}
    assert all(route.pop("device") in a.interfaces for route in routes)
    assert sorted(routes, key=lambda route: route["destination"]) == [
        {"destination": destination, "next": B, "cost": cost}
        for destination, cost in [(f"{B}/32", 1), (f"{C}/32", 2), ("192.0.2.0/24", 2)]]
    assert graph == head | {"type": "NetworkGraph", "nodes": [{"id": A}, {"id": B}],
                            "links": [{"source": A, "target": B, "cost": 1}]}
