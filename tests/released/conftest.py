"""Fixtures for the tests that hold this tree to the release."""

import re
import shutil

import pytest

import release
from aodvlab.netns.sandbox import wait_for


@pytest.fixture(scope="session")
def old():
    """The release. A test that asks for it is skipped where there is no git history."""
    try:
        return release.released()
    except release.NoHistory as reason:
        pytest.skip(str(reason))


@pytest.fixture(scope="session")
def new():
    """The tree and the build under test."""
    return release.current()


@pytest.fixture(scope="session")
def modes(old):
    """The names of the released modes. No released program lists them, so its source does."""
    found = re.findall(r'^    \{"([\w-]+)", \{', (old.source / "src/policy/registry.c").read_text(),
                       re.MULTILINE)
    assert {"none", "strict"} < set(found)
    return found


@pytest.fixture(scope="session")
def compile_plugin(old, tmp_path_factory):
    """Compiles a plugin as its author did, with the released header and nothing else."""
    def build(source):
        plugin = tmp_path_factory.mktemp("plugin") / f"{source.stem}.so"
        release.run("cc", "-std=c11", "-Wall", "-Wextra", "-Wno-missing-field-initializers",
                    "-Werror", "-shared", "-fPIC", "-I", old.source / "include", "-o", plugin,
                    source)
        plugin.chmod(0o755)
        return plugin
    return build


@pytest.fixture(scope="session")
def witness(compile_plugin, new):
    """The plugin that uses all of the released header."""
    return compile_plugin(new.source / "tests/released/witness.c")


@pytest.fixture
def give():
    """Copies a file to a node, with its permissions, and returns its name there."""
    def copy(node, file):
        shutil.copy(file, node.files)
        return str(node.home / file.name)
    return copy


@pytest.fixture
def flowing():
    """Waits until each flow of some traffic has delivered some more packets."""
    def wait(traffic, packets=25):
        goals = [(flow, flow.received + packets) for flow in traffic.flows]
        wait_for(lambda: all(flow.received >= goal for flow, goal in goals), "traffic to flow")
    return wait
