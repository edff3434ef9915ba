"""Fixtures for the tests with real daemons."""

import pytest

from aodvlab.netns.sandbox import wait_for


@pytest.fixture
def flowing():
    """Waits until each flow of some traffic has delivered some more packets."""
    def wait(traffic, packets=25):
        goals = [(flow, flow.received + packets) for flow in traffic.flows]
        wait_for(lambda: all(flow.received >= goal for flow, goal in goals), "traffic to flow")
    return wait
