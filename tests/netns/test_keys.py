"""Keys, from the commands that make them to a mesh of real daemons under attack."""

import json
import os
import re
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from aodvlab.errors import LabError
from aodvlab.netns import runner
from aodvlab.netns.node import HOME
from aodvlab.netns.programs import Build
from aodvlab.netns.sandbox import wait_for

STANDARD = "challenge flood-limit receipts verify"
CHAIN = "[links]\na - b - c - d\n"


def run(program, *arguments, cwd=None):
    return subprocess.run([Build.find().program(program), *arguments], cwd=cwd, text=True,
                          capture_output=True)


def check(folder, *settings):
    (folder / "empty.conf").touch()
    return run("aodvd", "--check", "-c", "empty.conf", *(f"-o{each}" for each in settings),
               cwd=folder)


@pytest.fixture(autouse=True)
def needs_openssl(request, tmp_path):
    built_with = "OpenSSL" not in check(tmp_path, "defense.mode=strict").stderr
    if built_with == ("without_openssl" in request.node.name):
        pytest.skip("for the other kind of build")


@pytest.fixture
def ctl(tmp_path):
    return lambda *arguments: run("aodvctl", *arguments, cwd=tmp_path)


def secrets_in(*files):
    return [value for file in files
            for value in re.findall(r"^(?:private|mesh)-key (\w{64})$", file.read_text(), re.M)]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_build_without_openssl_refuses_by_name(tmp_path, ctl):
    for setting, name in [("mode=strict", "hmac"), ("policies=hmac", "hmac"),
                          ("policies=sign", "sign")]:
        done = check(tmp_path, f"defense.{setting}")
        assert done.returncode == 78
        assert f"policy {name} needs OpenSSL" in done.stderr
    assert "OpenSSL" in ctl("key", "new", "key").stderr
    assert check(tmp_path, "defense.mode=standard").returncode == 0


def test_three_commands_make_what_a_node_needs(tmp_path, ctl):
    made = [ctl("key", "new", "key"), ctl("ca", "new", "ca"),
            ctl("--json", "ca", "issue", "ca", "10.66.0.1", "id", "--announce", "192.0.2.7/24")]
    assert [done.returncode for done in made] == [0, 0, 0]
    assert json.loads(made[2].stdout).items() >= {
        "file": "id", "address": "10.66.0.1", "serial": 1, "announce": ["192.0.2.0/24"]}.items()
    assert "announce 192.0.2.0/24\n" in (tmp_path / "id").read_text()
    for name in ("key", "id", "ca/authority.key", "ca/mesh.key", "ca/revoked"):
        assert (tmp_path / name).stat().st_mode & 0o777 == 0o600
    checks = [check(tmp_path, "defense.mode=strict", "keys.identity=id", "keys.revoked=ca/revoked"),
              check(tmp_path, "defense.policies=hmac", "keys.mesh-key=key")]
    assert [done.returncode for done in checks] == [0, 0]
    secrets = secrets_in(tmp_path / "key", tmp_path / "id", tmp_path / "ca/authority.key")
    assert len(set(secrets)) == 4
    assert not [secret for secret in secrets for done in made + checks
                if secret in done.stdout + done.stderr]


@pytest.mark.parametrize("command, status, message", [
    ("key new id", 73, "id exists"), ("key new link", 73, "link exists"),
    ("ca new ca", 73, "ca exists"), ("ca issue ca 10.66.0.2 id", 73, "id exists"),
    ("ca issue ca 10.66.0.2 no/id", 73, "No such file"),
    ("ca issue ca 224.0.0.1 new", 64, "not a node's address"),
    ("ca issue nowhere 10.66.0.2 new", 66, "cannot open the authority"),
    ("ca issue ca 10.66.0.2 new --announce 192.0.2.0", 64, "not a prefix"),
    ("ca issue ca 10.66.0.2 new" + " --announce 0.0.0.0/0" * 9, 64, "at most 8"),
    ("ca revoke ca 10.66.0.2", 1, "no identity for"), ("ca revoke ca 2", 1, "no identity with"),
    ("ca revoke ca first", 64, "neither"), ("key new new --announce 0.0.0.0/0", 64, "only")])
def test_a_command_that_fails_changes_nothing(tmp_path, ctl, command, status, message):
    ctl("ca", "new", "ca")
    ctl("ca", "issue", "ca", "10.66.0.1", "id")
    (tmp_path / "link").symlink_to("elsewhere")
    before = contents(tmp_path)
    done = ctl(*command.split())
    assert (done.returncode, message in done.stderr) == (status, True)
    assert contents(tmp_path) == before


def test_commands_at_once_lose_nothing(tmp_path, ctl):
    ctl("ca", "new", "ca")
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda n: ctl("ca", "issue", "ca", f"10.66.0.{n}", f"{n}.id"), range(1, 9)))
        list(pool.map(lambda n: ctl("ca", "revoke", "ca", f"10.66.0.{n}"), range(1, 9)))
    listed = re.findall(r"serial (\d+)", (tmp_path / "ca/revoked").read_text())
    assert sorted(map(int, listed)) == list(range(1, 9))


@pytest.mark.parametrize("settings, message", [
    ([], "without the policy sign"), (["keys.mesh-key=ca/mesh.key"], "needs identity"),
    (["keys.identity=open"], "other users can read"),
    (["keys.identity=id", "keys.mesh-key=open"], "other users can read"),
    (["keys.identity=ca/authority.key"], "not an identity"),
    (["keys.identity=id", "keys.mesh-key=id"], "not a mesh key"),
    (["keys.identity=edited"], "has been changed"),
    (["keys.identity=id", "keys.revoked=other/revoked"], "another authority"),
    (["keys.identity=id", "keys.revoked=ca/revoked"], "own identity has been revoked")])
def test_a_wrong_key_file_is_refused(tmp_path, ctl, settings, message):
    for command in ("ca new ca", "ca new other", "ca issue ca 10.66.0.1 id", "ca revoke ca 1"):
        ctl(*command.split())
    identity = (tmp_path / "id").read_text()
    for name, text, mode in [("open", identity, 0o644),
                             ("edited", identity.replace("10.66.0.1", "10.66.0.2"), 0o600)]:
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(mode)
    done = check(tmp_path, "defense.mode=strict", *settings)
    assert (done.returncode, message in done.stderr) == (78, True)
    assert not [secret for secret in secrets_in(tmp_path / "id") if secret in done.stderr]


def counters(node, policy):
    return node.ctl("status")["policy_counters"][policy]


def test_an_identity_alone_is_enough_and_stays_secret(lab):
    mesh = lab(CHAIN + "[node a]\nstart = no", mode="strict")
    mesh["a"].configure({"keys.mesh-key": ""})
    for node in mesh.daemons[1:]:
        node.configure({"keys.mesh-key": ""})
        node.reload()
    mesh["a"].start()
    assert mesh.traffic("udp a > d stop=1s").wait()[0].delivery == 1

    node = mesh["a"]
    shown = node.log + json.dumps(node.events) + "".join(
        node.aodvctl(*options, command).stdout for options in ([], ["--json"])
        for command in ("status", "metrics", "routes", "neighbors", "netjson"))
    secrets = secrets_in(node.files / "node.id")
    assert len(secrets) == 2 and "strict" in shown
    assert not [secret for secret in secrets if secret[:16] in shown.lower()]


def test_an_identity_for_another_address_is_named(lab):
    mesh = lab("[links]\na - b\n[node a]\nstart = no", mode="strict")
    mesh["a"].configure({"keys.identity": str(mesh["b"].home / "node.id")})
    mesh["a"].start()
    wait_for(lambda: f"the identity is for {mesh['b'].address}" in mesh["a"].log, "a's complaint")
    wait_for(lambda: "not signed by an identity for" in mesh["b"].log, "b's complaint")
    assert mesh["b"].ctl("neighbors")["neighbors"] == []


OUTSIDER = """
[links]
src - a - b - c - dst
src - x - a
[node x]
adversary = outsider replay=no spoof=no
[flows]
udp src > dst rate=50/s
"""


def test_an_outsider_gets_no_route(lab):
    mesh = lab(OUTSIDER, mode="strict", duration="3s")
    report = runner.run(mesh)
    assert report.delivery >= 0.99
    assert "from " + mesh["x"].address in mesh["src"].log
    assert not [event for _, name, event in report.events
                if name != "x" and mesh["x"].address in (event.get("via"), event.get("address"))]


def test_control_with_no_key_the_outsider_takes_the_traffic(lab):
    assert runner.run(lab(OUTSIDER, mode="standard", duration="3s")).delivery <= 0.05


@pytest.mark.parametrize("mode, fooled", [("standard", True), ("strict", False)])
def test_a_recording_makes_no_route_after_a_restart(lab, neighbor, mode, fooled):
    mesh = lab("[links]\na - b - x - a\n[node x]\nkind = host", mode=mode)
    a, b, x = mesh["a"], mesh["b"], neighbor(mesh["x"])
    with a.open_socket() as sock:
        sock.sendto(b"x", ("10.66.0.99", 9))
    heard = wait_for(lambda: (each := x.receive()) and each.sender == a.address and
                     bytes(each.message)[0] == 1 and each, "a's request")
    mesh.do("kill a")
    mesh.do("restart b")

    with mesh["x"].open_socket() as sock:
        sock.setsockopt(socket.SOL_IP, socket.IP_TRANSPARENT, 1)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        sock.setsockopt(socket.SOL_IP, socket.IP_TTL, heard.ttl)
        x.close()
        sock.bind((a.address, 654))
        sock.sendto(bytes(heard.message), (heard.to, 654))
    wait_for(lambda: b.counters()["rreq_received"] > 0, "the recording")
    assert (b.route(a) is not None) == fooled
    if not fooled:
        assert counters(b, "hmac")["mac_wrong"] == 0
        assert counters(b, "hmac")["challenges"] > 0


INSIDERS = """
[links]
src - a - h1 - h2 - dst
a - b - c - d - e - dst
b - h1
h2 - d
[node h1 h2]
adversary = insider spoof=no
aodv.broadcast-jitter = 0
[mesh]
keys = yes
"""


def test_traffic_leaves_two_insiders_and_stays_away(lab):
    mesh = lab(INSIDERS, mode="strict")
    traffic = mesh.traffic("udp src > dst rate=50/s")
    sent = lost = 0

    def has_settled():
        """The first route may be the honest one, and the insiders' turn may come later."""
        nonlocal sent, lost
        if traffic.sent - traffic.received - lost > 0.05 * 400:
            sent, lost = traffic.sent, traffic.sent - traffic.received
        lost = min(lost, traffic.sent - traffic.received)  # some only waited for a route
        return traffic.sent >= sent + 400

    wait_for(has_settled, "eight seconds in which 95% arrive")
    # docs/security.md: two rounds for each insider, of at most 2 s each.
    assert len(traffic.stop()[0].lost) <= 2 * 2 * 2 * 50
    assert counters(mesh["h1"], "insider")["forged"] > 0
    assert not [event for node in mesh.daemons for _, event in node.events
                if event["event"] == "blacklist-add"]


def test_control_a_mesh_key_does_not_stop_insiders(lab):
    mesh = lab(f"{INSIDERS}[config]\ndefense.policies = {STANDARD} hmac")
    assert mesh.traffic("udp src > dst rate=50/s stop=6s").wait()[0].delivery <= 0.1


def test_keys_are_switched_on_and_rotated_with_no_packet_lost(lab):
    mesh = lab(CHAIN)
    old, new = HOME / "old.key", HOME / "new.key"
    for key in (old, new):
        mesh["a"].aodvctl("key", "new", key)
    traffic = mesh.traffic("udp a > d rate=50/s", "udp d > a rate=50/s")
    for settings in ({"defense.policies": f"{STANDARD} hmac", "keys.mesh-key": str(old),
                      "policy.hmac.require": "no"},
                     {"policy.hmac.require": "yes"},
                     {"keys.mesh-key": f"{old} {new}"},
                     {"keys.mesh-key": str(new)}):
        for name in "bdac":
            mesh[name].configure(settings)
            mesh[name].reload()
            until = traffic.sent + 60
            wait_for(lambda: traffic.sent >= until, "more traffic")
    assert [flow.delivery for flow in traffic.stop()] == [1, 1]
    assert [node.counters()["link_breaks"] for node in mesh.daemons] == [0] * 4

    # The old key is no use now.
    mesh["d"].configure({"keys.mesh-key": str(old)})
    mesh.do("restart d")
    assert mesh.traffic("udp d > a stop=1s").wait()[0].delivery == 0
    assert "fits none of this node's keys" in mesh["c"].log


def test_the_wall_clock_has_no_effect(lab):
    mesh = lab(CHAIN + "[node b d]\nstart = no", mode="strict")
    wrong = ["env", f"LD_PRELOAD={mesh.build.root}/tests/netns/wrong_clock.so",
             f"ASAN_OPTIONS={os.environ.get('ASAN_OPTIONS', '')}:verify_asan_link_order=0"]
    assert mesh["b"].run(*wrong, "date", "+%Y").stdout.strip() in ("1971", "2037")
    for node in (mesh["b"], mesh["d"]):
        node.process = node.spawn(*wrong, mesh.build.program("aodvd"), "-c", node.config_file,
                                  output="log")
        node.wait_ready()
    assert mesh.traffic("udp a > d rate=50/s stop=3s").wait()[0].delivery == 1


def test_a_revoked_node_is_shut_out_until_it_has_a_new_identity(lab):
    mesh = lab("[links]\na - x - d\na - b - c - d", mode="strict")
    a, x, authority = mesh["a"], mesh["x"], HOME / "mesh.ca"
    assert mesh.traffic("udp x > a stop=1s").wait()[0].delivery == 1

    a.aodvctl("ca", "revoke", authority, x.address)
    for node in mesh.daemons:
        node.configure({"keys.revoked": str(authority / "revoked")})
        if node is not x:
            node.reload()
    with pytest.raises(LabError, match="own identity has been revoked"):
        x.reload()
    traffic = mesh.traffic("udp a > d", "udp x > a")
    wait_for(lambda: mesh.path("a", "d") == ["a", "b", "c", "d"] and not x.next_hop(a), "a detour")
    traffic.stop(drain=0)
    assert mesh.traffic("udp x > a stop=1s").wait()[0].delivery == 0
    assert "revoked identity" in a.log

    a.aodvctl("ca", "issue", authority, x.address, x.home / "new.id")
    x.configure({"keys.identity": str(x.home / "new.id")})
    x.reload()
    traffic = mesh.traffic("udp x > a")
    wait_for(lambda: traffic.received > 0, "its return", timeout=60)
    traffic.stop(drain=0)
