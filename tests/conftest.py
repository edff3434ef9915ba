"""Fixtures for the tests that use the lab."""

import ipaddress
import os
import re
import subprocess
from collections import Counter
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import pytest

from aodvlab import loader
from aodvlab.netns.mesh import Mesh
from aodvlab.netns.neighbor import Neighbor


class Family:
    """Tests are written for IPv4. Called with such a text, this gives it for its own family.

    10.66.0.9/24 becomes fd66::9/64, and 192.0.2.1/24 becomes 2001:db8::c000:201/120.
    """

    def __init__(self, version):
        self.version = version
        self.tun = "aodv0" if version == 4 else "aodv6"

    def __call__(self, text):
        if self.version == 4:
            return text
        return re.sub(r"(\d+\.\d+\.\d+\.\d+)(?:/(\d+))?", self._widen, text)

    @staticmethod
    def _widen(match):
        number, length = int(ipaddress.ip_address(match[1])), match[2] and int(match[2])
        if number == 0:
            return "::" if length is None else "::/0"
        in_mesh = match[1].startswith("10.66.0.")
        address = ipaddress.ip_address("fd66::" if in_mesh else "2001:db8::") + (
            number & 0xff if in_mesh else number)
        if length is None:
            return str(address)
        return f"{address}/{64 if in_mesh and length == 24 else 96 + length}"


@pytest.fixture
def family(request):
    return Family(getattr(request, "param", 4))


def is_worker(config):
    return hasattr(config, "workerinput")


def pytest_configure(config):
    config.addinivalue_line("markers", "both_families: runs over IPv4 and over IPv6")
    if is_worker(config):
        os.setsid()  # for first_on_the_cpu


@pytest.fixture
def first_on_the_cpu(request):
    """Starting and ending meshes keeps every core busy. A mesh that is under test runs in real
    time, so it and its worker go first. Linux shares the CPU among sessions ("autogroups"); where
    it does not, or without root, this does nothing."""
    def renice(mesh, value):
        for pid in (mesh.sandbox.pid, os.getpid()) if is_worker(request.config) else ():
            with suppress(OSError):
                Path(f"/proc/{pid}/autogroup").write_text(str(value))

    @contextmanager
    def favor(mesh):
        renice(mesh, -15)
        try:
            yield
        finally:
            renice(mesh, 0)
    return favor


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("both_families") and \
            "family" in metafunc.fixturenames:
        metafunc.parametrize("family", [4, 6], indirect=True, ids=["ipv4", "ipv6"])


def pytest_collection_modifyitems(items):
    """Every test runs over IPv6, but to save time only every fifth of its cases does."""
    def is_kept(item):
        if getattr(item, "callspec", None) is None or item.callspec.params.get("family") != 6:
            return True
        cases[item.function] += 1
        return cases[item.function] % 5 == 1

    cases = Counter()
    if not os.environ.get("AODV_TEST_ALL"):
        items[:] = filter(is_kept, items)


@pytest.fixture
def lab(family, first_on_the_cpu):
    """Brings up the mesh of a scenario, given as text with no version line.

    The test fails if a daemon crashes, exits uncleanly or draws a sanitizer report. A test that
    fails shows every node's log.

    `build` is the Build that makes the keys and that the nodes run, if not the one under test.
    `builds` gives single nodes another, by name.
    """
    faults = []

    def finish(mesh):
        faults.extend(mesh.shut_down())
        for node in mesh.nodes.values():
            if node.log:
                print(f"--- {node.name} ({node.address})\n{node.log}")

    with ExitStack() as stack:
        def bring_up(text, pcap=None, build=None, builds=None, **overrides):
            prefix = "[mesh]\nprefix = fd66::/64" if family.version == 6 else ""
            scenario = loader.parse(f"{family(text)}\n[lab]\nversion = 1\n{prefix}",
                                    overrides=overrides)
            builds = builds or {}
            held_back = [name for name in builds if scenario.nodes[name].starts]
            for name in held_back:
                scenario.nodes[name].starts = False
            mesh = stack.enter_context(Mesh(scenario, build and build.root, pcap=pcap))
            stack.callback(finish, mesh)
            for name, other in builds.items():
                mesh[name].use_build(other)
            if held_back:
                mesh.do(f"start {' '.join(held_back)}")
            stack.enter_context(first_on_the_cpu(mesh))
            return mesh
        yield bring_up
    assert not faults


@pytest.fixture
def has_moved():
    """Whether a flow has settled on a way. Relays pin a flow before its source does, and on a busy
    machine that setup can still time out. So where they have, the source must say so too."""
    def check(mesh, way):
        taken = re.findall(r"now takes a path of (\d+) hops", mesh[way[0]].log)
        return mesh.path(way[0], way[-1]) == way and (
            taken[-1:] == [str(len(way) - 1)] or not mesh[way[1]].ctl("routes")["pins"])
    return check


@pytest.fixture
def neighbor():
    """Makes a scripted AODV neighbor of a node of kind `host`."""
    with ExitStack() as stack:
        yield lambda node: stack.enter_context(closing(Neighbor(node)))


@pytest.fixture
def tshark():
    """Gives the named fields of the frames that match a display filter, one list per frame."""
    def read(pcap, display_filter, *fields):
        command = ["tshark", "-n", "-r", pcap, "-Y", display_filter, "-T", "fields",
                   *(f"-e{field}" for field in fields or ["frame.number"])]
        output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        return [line.split("\t") for line in output.splitlines()]
    return read


@pytest.fixture
def checkout():
    return Path(__file__).resolve().parents[1]
