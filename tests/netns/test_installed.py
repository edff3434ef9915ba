"""What `meson install` delivers: a hardened unit, and all that a plugin's author needs."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from aodvlab.errors import LabError
from aodvlab.netns.neighbor import Rrep, Rreq
from aodvlab.netns.programs import Build
from aodvlab.netns.sandbox import wait_for

EXAMPLE = Path(__file__).parents[2] / "examples/hop-limit"


def run(*argv, **environment):
    done = subprocess.run(argv, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def root(tmp_path):
    run("meson", "install", "-C", Build.find().root, "--no-rebuild", "--destdir", tmp_path / "root")
    return tmp_path / "root"


def build_example(root):
    """From a copy outside the checkout, with nothing but the installed files."""
    source = shutil.copytree(EXAMPLE, root.parent / "hop-limit")
    run("meson", "setup", "--werror", source / "build", source, PKG_CONFIG_SYSROOT_DIR=str(root),
        PKG_CONFIG_LIBDIR=str(next(root.rglob("aodvd.pc")).parent))
    run("ninja", "-C", source / "build")
    return source / "build/hop-limit.so"


def load(node, plugin):
    """A copy, since aodvd trusts no folder of another user's, as /tmp is in a user namespace."""
    shutil.copyfile(plugin, node.files / plugin.name)
    (node.files / plugin.name).chmod(0o500)
    node.configure({"defense.plugins": str(node.home / plugin.name),
                    "policy.hop-limit.max-hops": "2"})
    node.reload()


def doubts(node):
    return node.ctl("status")["policy_counters"]["hop-limit"]["doubted"]


def exposure(unit):
    report = run("systemd-analyze", "security", "--offline=true", unit)
    return float(re.search(r"Overall exposure level for \S+: ([\d.]+)", report)[1])


def test_the_unit_is_hardened(root):
    unit = next(root.rglob("aodvd.service"))
    assert exposure(unit) <= 2.5
    unit.write_text("[Service]\nExecStart=/bin/true\n")
    assert exposure(unit) > 9


def test_the_dissector_is_installed(root):
    assert list(root.rglob("share/aodvd/aodvd.lua"))


def test_no_adversary_is_installed_unless_the_lab_is_asked_for(checkout, tmp_path):
    run("meson", "setup", "-Dtests=disabled", tmp_path / "build", checkout)
    paths = json.loads(run("meson", "introspect", "--installed", tmp_path / "build")).values()
    assert "/usr/local/bin/aodvctl" in paths
    assert not [path for path in paths if path.endswith(".so") or "lab" in path]


def test_the_installed_lab_needs_no_checkout(root, tmp_path):
    if not (program := next(root.rglob("bin/aodv-lab"), None)):
        pytest.skip("the build has no -Dlab=true")
    act = next(root.rglob("share/aodv-lab")) / "demo/3-defense.ini"
    done = subprocess.run([program, "run", act, "--json", "--duration", "3s"], cwd=tmp_path,
                          env=os.environ | {"AODV_LAB_BUILD": "", "PYTHONPATH": ""},
                          capture_output=True, text=True)
    assert done.stdout, done.stderr
    assert [entry["adversary"] for entry in json.loads(done.stdout)["blacklistings"]][:1] == [True]
    assert list(root.rglob("man1/aodv-lab.1"))


@pytest.mark.parametrize("plugged", [True, False], ids=["plugin", "control"])
def test_the_example_passes_over_a_fresher_but_longer_route(lab, neighbor, root, plugged):
    mesh = lab("[links]\n far - a - near \n [node far near]\n kind = host\n"
               "[config]\n aodv.link-check-interval = 0", mode="none")
    a, far, near, dest = mesh["a"], neighbor(mesh["far"]), neighbor(mesh["near"]), "10.66.0.99"
    if plugged:
        load(a, build_example(root))

    def replies():
        return {event["via"] for _, event in a.events if event["event"] == "reply"}

    with a.open_socket() as sock:
        sock.sendto(b"data", (dest, 9))
    for peer, hops, seq in (near, 1, 10), (far, 2, 20):
        peer.expect(Rreq, dest=dest)
        peer.send(Rrep(a.address, dest, seq, hops, lifetime_ms=60000), to=a.address)
    wait_for(lambda: replies() == {near.address, far.address}, "both replies")

    route = next(route for route in a.ctl("routes")["routes"] if route["destination"] == dest)
    assert route["next_hop"] == (near if plugged else far).address
    assert not plugged or doubts(a) == 1


def test_the_example_takes_a_long_route_if_there_is_no_other(lab, root):
    mesh = lab("[links]\n a - b - c - d \n control - b", mode="none")
    load(mesh["a"], build_example(root))
    found = {name: mesh[name].ctl("discover", mesh["d"].address) for name in ("a", "control")}

    assert [(found[name]["route"]["hops"], found[name]["route"]["doubted"])
            for name in ("a", "control")] == [(3, True), (3, False)]
    assert ("hop-limit", "doubt", "3 hops; the limit is 2") in [
        (reply["policy"], reply["verdict"], reply["reason"]) for reply in found["a"]["replies"]]
    assert mesh.traffic("ping a > d stop=1s").wait()[0].received > 0


def test_a_verbose_check_describes_a_plugin(lab, root):
    node = lab("[links]\na - b")["a"]
    load(node, build_example(root))
    check = (Build.find().root / "aodvd", "--check", "-c", node.home / "aodvd.conf")
    assert "# The longest route that is taken without doubt\nmax-hops = 2\n" in \
        node.run(*check, "-v").stdout
    assert "longest route" not in node.run(*check).stdout


def test_a_plugin_for_another_abi_is_refused(lab, root):
    header = next(root.rglob("policy.h"))
    header.write_text(re.sub(r"(#define AODV_POLICY_ABI) \d+", r"\1 999", header.read_text()))
    mesh = lab("[links]\n a - b", mode="none")
    with pytest.raises(LabError, match="built for ABI 999"):
        load(mesh["a"], build_example(root))
    assert mesh["a"].ctl("status")["policies"] == []
    assert mesh["a"].ctl("discover", mesh["b"].address)["found"]
