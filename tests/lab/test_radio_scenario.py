"""What a scenario says of its channel, of loss by distance, and of stalls."""

import pytest

from aodvlab import describe, loader
from aodvlab.errors import ScenarioError
from aodvlab.scenario import Channel, Link, Port, Quality, Topology

START = "[lab]\nversion = 1\n[links]\na - b - c\n"  # four lines


def test_a_channel_and_a_stall_are_read_and_described():
    scenario = loader.parse(START + """a - c rate=1.2kbit
        [Channel]
        rate = 9.6 kbit/s
        overhead = 30
        queue = 8
        delay = 350ms
        tries = 7
        fade = 500ms
        fade-gap = 1min
        turns = two-hops
        [events]
        5s stall a b 0.5 s
        5.5s stall b 2s
        6s kill b""")
    assert scenario.channel == Channel(9600, 30, 8, pytest.approx(0.35), 7, 0.5, 60, "two-hops")
    assert scenario.links[Link(Port("a"), Port("c"))] == Quality(0, 1200)
    lines = describe.everything(scenario)
    assert "  5s stall a b 0.5s" in lines
    assert ("Channel: rate=9.6kbit overhead=30 queue=8 delay=350ms tries=7 turns=two-hops "
            "fade=0.5s fade-gap=60s") in lines


@pytest.mark.parametrize("text, error", [
    ("[channel]\ndelay = 1ms", ":5: .*needs a rate"),
    ("[channel]\nrate = fast", ":6: rate: 'fast' is not a bit rate"),
    ("[channel]\nrate = 10bit", ":6: rate: .*between"),
    ("[channel]\nrate = 1Mbit\nqueue = 0", ":7: queue"),
    ("[channel]\nrate = 1Mbit\ntries = 0", ":7: tries"),
    ("[channel]\nrate = 1Mbit\ndelay = 99h", ":7: delay"),
    ("[channel]\nrate = 1Mbit\nturns = some", ":7: turns"),
    ("[channel]\nrate = 1Mbit\nretries = 3", ":7: .*retries"),
    ("[channel]\nrate = 1Mbit\nfade = 1s", ":5: .*both"),
    ("[channel]\nrate = 1Mbit\nfade = 1s\nfade-gap = 0", ":8: fade-gap"),
    ("a - c rate=2Mbit\n[channel]\nrate = 1Mbit", ":5: .*more than the rate of the channel"),
    ("a - c rate=9.6kbit", ":5: .*between 16kbit"),
    ("[field]\nlayout = grid\nclear-range = 9m", ":7: .*needs 'edge-loss'"),
    ("[field]\nlayout = grid\nedge-loss = 9%\nclear-range = 250m", ":8: .*less than the range"),
    ("[events]\n1s stall b", ":6: .*'stall b 2s'"),
    ("[events]\n1s stall b 0s", ":6: .*more than 0"),
    ("[events]\n1s stall b 2", ":6: .*not a duration"),
    ("[events]\n1s stall x 2s", ":6: .*'x'"),
    ("[events]\n1s stop b\n2s stall b 2s", ":7: .*not running"),
    ("[events]\n1s stall b 2s\n2s reload b", ":7: .*stalled until 3s"),
    ("[events]\n1s stall b 2s\n[node b]\nkind = host", ":6: .*runs no aodvd"),
])
def test_a_mistake_is_named_with_its_line(text, error):
    with pytest.raises(ScenarioError, match=error):
        loader.parse(START + text)


def test_loss_grows_with_distance_on_top_of_the_meshs_own():
    links = Topology(loader.parse("""[lab]\nversion = 1
        [mesh]
        nodes = 6
        loss = 10%
        [field]
        layout = grid
        columns = 6
        spacing = 50m
        clear-range = 100m
        edge-loss = 90%
        [links]
        n1 - n5 loss=1%""")).links()
    assert [links[Link(Port("n0"), Port(f"n{n}"))].loss for n in range(1, 6)] == pytest.approx(
        [0.1, 0.1, 1 - 0.9 * 0.7, 1 - 0.9 * 0.4, 1 - 0.9 * 0.1])
    assert links[Link(Port("n5"), Port("n1"))].loss == 0.01
