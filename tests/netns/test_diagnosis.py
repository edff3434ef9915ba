"""`aodvctl trace` and `health`, at the source, name the place of a fault."""

import json
import re

import pytest

from aodvlab.netns.node import HOME
from aodvlab.netns.sandbox import wait_for

CHAIN = "[links]\na - b - c - d\n"


def ask(node, *command):
    """The reply, once it is known that the exit status agrees with it."""
    done = node.aodvctl("--json", *command, check=False)
    reply = json.loads(done.stdout)
    assert done.returncode == int(bool(reply.get("problem") or reply.get("problems"))), reply
    return reply


def trace(mesh, source="a", dest="d"):
    """(The hops, the link with the problem, the whole reply), with nodes by name."""
    reply = ask(mesh[source], "trace", mesh[dest].address)
    hops = "".join(mesh.scenario.name_of(hop["address"]) for hop in reply["hops"])
    link = "".join(map(mesh.scenario.name_of, (reply["problem"] or {}).get("between", [])))
    return hops, link, reply


def problems(mesh, name="a"):
    return {(each["kind"], each["address"] and mesh.scenario.name_of(each["address"])):
            each["text"] for each in ask(mesh[name], "health")["problems"]}


def drop(node, rule):
    node.run("nft", "-f", "-", text="table inet wall { chain forward { "
             f"type filter hook forward priority 0; {rule}; }}; }}")


@pytest.mark.both_families
@pytest.mark.parametrize("mode", ["strict", "none"])
def test_a_sound_path(lab, mode):
    mesh = lab(CHAIN, mode=mode)
    hops, link, reply = trace(mesh)
    assert (hops, link, reply["reached"]) == ("bcd", "", True)
    assert all(hop["round_trip_ms"] > 0 and hop["cost"] >= 100 and hop["loss_percent"] == 0
               for hop in reply["hops"])
    assert problems(mesh) == {}
    assert mesh["a"].aodvctl("status").stdout.startswith("No problems found.")


@pytest.mark.parametrize("used", [True, False], ids=["in use", "idle"])
def test_a_cut_link(lab, flowing, used):
    mesh = lab(CHAIN + "b - side")
    if used:
        flowing(mesh.traffic("udp a > d rate=50/s"))
    else:
        mesh.do("restart c")  # so b has heard it
        wait_for(lambda: mesh["c"].address in json.dumps(mesh["b"].ctl("neighbors")), "its HELLO")
    mesh.do("cut b - c")
    if used:
        wait_for(lambda: f"lost the link to {mesh['c'].address}, which carried data"
                 in mesh["b"].log, "the log line")
    hops, link, reply = trace(mesh)
    assert (hops, link, reply["reached"]) == ("b", "bc", False)
    wait_for(lambda: ("unreachable", "d") in problems(mesh), "the discovery to fail")


@pytest.mark.both_families
@pytest.mark.parametrize("mode", ["none", "strict"])
def test_a_relay_whose_firewall_does_not_forward(lab, mode):
    mesh = lab(CHAIN, mode=mode)
    drop(mesh["c"], "drop")
    hops, link, reply = trace(mesh)
    assert (hops, link, reply["reached"]) == ("bcd", "bc", False)
    assert [hop["loss_percent"] for hop in reply["hops"]][:2] == [0, 100]
    assert "firewall" in reply["problem"]["reason"]


def test_a_dropper_with_no_way_around(lab):
    mesh = lab(CHAIN + "[node c]\nadversary = dropper")
    a = mesh["a"]
    mesh.traffic("ping a > d rate=20/s")
    wait_for(lambda: ("data-loss", "d") in problems(mesh) and ("avoided", "c") in problems(mesh),
             "the loss to show")
    assert mesh["c"].address in problems(mesh)["data-loss", "d"]
    assert ("avoided", "b") not in problems(mesh)
    assert trace(mesh)[1] == "bc"
    entry, = ask(a, "avoided")["avoided"]
    assert (entry["address"], entry["policy"]) == (mesh["c"].address, "receipts")
    wait_for(lambda: ((a.route(mesh["d"]) or {}).get("loss_percent") or 0) > 90, "the route's loss")
    metrics = a.aodvctl("metrics").stdout
    assert f'aodvd_problem{{kind="data-loss",address="{mesh["d"].address}"}} 1' in metrics
    assert f'aodvd_avoided_seconds{{address="{mesh["c"].address}"' in metrics
    assert a.aodvctl("status").stdout.startswith("- Data for")

    mesh.do("reload c policy.dropper.percent=0%")
    wait_for(lambda: ("data-loss", "d") not in problems(mesh), "the recovery")


@pytest.mark.parametrize("mode, rate, stalls", [
    ("none", 50, False), ("standard", 1, False), ("standard", 1, True)])
def test_a_relay_that_spares_the_probes(lab, mode, rate, stalls):
    mesh = lab(CHAIN, mode=mode)
    drop(mesh["c"], "udp dport 9000 drop")
    traffic = mesh.traffic(f"udp a > d rate={rate}/s")
    if stalls:
        wait_for(lambda: traffic.sent >= 2, "traffic")
        mesh.do("stall d 0.9s")
    if mode == "standard":  # too few packets to show in one trace
        # A stalled relay is reported too, as "may be lost", until its receipts come again.
        wait_for(lambda: "is lost or changed" in problems(mesh).get(("data-loss", "d"), ""),
                 "receipts to find the link")
    assert trace(mesh)[:2] == ("bcd", "bc")


@pytest.mark.parametrize("odd", ["b", "c"])
def test_a_wrong_key(lab, odd):
    mesh = lab(CHAIN + "[node a]\nstart = no", mode="strict")
    node = mesh[odd]
    node.aodvctl("ca", "new", HOME / "other")
    node.aodvctl("ca", "issue", HOME / "other", node.address, node.home / "other.id")
    node.configure({"keys.identity": str(node.home / "other.id")})
    mesh.do(f"restart {odd}")
    mesh.do("start a")
    _, link, reply = trace(mesh)
    assert link == {"b": "ab", "c": "bc"}[odd] and "keys are wrong" in reply["problem"]["reason"]
    assert (("keys", "b") in problems(mesh)) == (odd == "b")


def test_a_one_way_link(lab):
    """b hears c, whose own traffic makes it try the link."""
    mesh = lab("[links]\na - b\nc > b\nc - d")
    mesh.traffic("udp c > a", "udp b > c")
    wait_for(lambda: ("one-way-link", "c") in problems(mesh, "b"), "the link to be known")
    _, link, reply = trace(mesh)
    assert link == "bc" and "one way only" in reply["problem"]["reason"]


def test_a_poor_link(lab):
    mesh = lab("[links]\na - b loss=35%")
    mesh.traffic("udp a > b rate=50/s")
    assert "% of its frames" in wait_for(lambda: problems(mesh).get(("poor-link", "b")), "the link")


def test_the_nodes_own_problems(lab):
    mesh = lab("[links]\na - b\n[node a]\nmesh.interfaces = mesh0 wlan7\npolicy.sign.require = no",
               mode="strict")
    assert problems(mesh).keys() == {("interface", None), ("config", None)}
    assert "wlan7" in problems(mesh)["interface", None] and "require = no" in mesh["a"].log
    mesh["b"].ip("address flush dev mesh0")
    mesh["b"].ip("address add 10.66.0.77/24 dev mesh0")
    wait_for(lambda: ("identity", "10.66.0.77") in problems(mesh, "b"), "the new address")


@pytest.mark.both_families
@pytest.mark.parametrize("drops", [False, True])
def test_past_a_relay_that_knows_no_traces(lab, drops):
    mesh = lab("[links]\na - b - c - d - e", mode="none")
    mesh["c"].run("nft", "-f", "-", text="table inet old { chain output { "
                  "type filter hook output priority 0; "
                  "udp dport 654 @th,64,8 { 44, 45 } drop; }; }")
    if drops:
        drop(mesh["d"], "drop")
    hops, link, reply = trace(mesh, dest="e")
    assert (hops, link, reply["reached"]) == (("bcd", "de", False) if drops else ("bcde", "", True))
    assert [hop["answered_by"] for hop in reply["hops"]][:3] == ["aodvd", "icmp", "icmp"]


def test_traces_are_rate_limited(lab):
    a = lab("[links]\na - b")["a"]
    clients = [a.connect() for _ in range(20)]
    for client in clients:
        client.sendall(b'{"command": "trace", "address": "10.66.0.2"}\n')
    replies = []
    for client in clients:
        with client, client.makefile() as lines:
            replies.append(json.loads(lines.readline()))
    assert sum("too many traces" in reply.get("error", "") for reply in replies) >= 10
    assert any(reply.get("reached") for reply in replies)


def test_the_manual_shows_real_output(lab, checkout):
    def without_figures(text):
        return re.sub(r" +", " ", re.sub(r"(?<![\d.])\d+(\.\d)?(?![\d.])", "N", text))

    mesh = lab(CHAIN)
    drop(mesh["c"], "drop")
    mesh.traffic("ping a > d rate=20/s")
    wait_for(lambda: {("data-loss", "d"), ("avoided", "c")} == problems(mesh).keys() and
             "is lost" in problems(mesh)["data-loss", "d"], "the loss to show")
    manual = without_figures((checkout / "docs/troubleshooting.md").read_text())
    assert without_figures(mesh["a"].aodvctl("health", check=False).stdout) in manual
