"""Fixtures for the tests that use the lab."""

import subprocess
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from aodvlab import loader
from aodvlab.netns.mesh import Mesh
from aodvlab.netns.neighbor import Neighbor


@pytest.fixture
def lab():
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
            scenario = loader.parse(f"{text}\n[lab]\nversion = 1", overrides=overrides)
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
            return mesh
        yield bring_up
    assert not faults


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
