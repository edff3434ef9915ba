"""The radio rows' own logic: who plays what, and how reports become figures. Nothing is timed."""

from dataclasses import replace

import pytest

from aodvlab import loader
from aodvlab.bench import command, peers, radio, readings, waves
from aodvlab.bench.context import Context
from aodvlab.bench.trial import BABELD, FOLDER, STATIC, Trial
from aodvlab.errors import LabError
from aodvlab.netns.programs import Build
from aodvlab.report import FlowResult, History, Overhead, Report


@pytest.fixture
def ctx(tmp_path):
    return Context(tmp_path, 1, print, ready=Build.find().root)


def made_up(scenario, lost=(), control=0, settled_control=0):
    flow = scenario.flows[0]
    sent_at = [number / flow.rate for number in range(round(flow.stop * flow.rate))]
    arrivals = [(number, time) for number, time in enumerate(sent_at) if number not in lost]
    return Report(scenario, [FlowResult.of_packets(flow, sent_at, arrivals)],
                  {"src": Overhead(1, control)},
                  settled_overhead_by_node={"src": Overhead(1, settled_control)})


def routes(scenario, time, path):
    address = {name: str(node.address) for name, node in scenario.nodes.items()}
    names = path.split()
    return [(time, here, {"event": "route-up", "address": address["dst"], "via": address[there]})
            for here, there in zip(names, names[1:])]


def test_the_rows_play_every_scenario_file_in_both_defended_modes(ctx):
    trials = [trial for row in radio.ROWS.values() for trial in row.trials(ctx)]
    assert {trial.name for trial in trials} == {path.stem for path in FOLDER.glob("*.ini")}
    for trial in trials:
        for mode in ("standard", "strict"):
            assert trial.plays[mode][0].scenario.mode == mode


def test_only_picks_single_rows_or_all_radio_rows():
    assert list(command.select(["stall", "idle"])) == ["stall", "idle"]
    assert list(command.select(["radio"])) == list(radio.ROWS)
    assert list(command.select([])) == [*command.MEASURES, *radio.ROWS]


@pytest.mark.parametrize("name", ["lossy-shortcut", "retried-shortcut"])
def test_static_routes_go_around_a_lossy_shortcut(name):
    nodes = peers.with_static_routes(loader.load(FOLDER / f"{name}.ini")).nodes
    assert [[gateway for _, gateway in nodes[end].routes] for end in ("src", "dst")] == [
        [nodes["a"].address]] * 2


def test_repeats_differ_in_seed_and_in_the_moment_of_the_break():
    plays = Trial("break-hop1-1pps", 3, ["none"], []).plays["none"]
    assert len({play.scenario.seed for play in plays}) == 3
    assert len({round(play.scenario.events[-1].time % 1, 1) for play in plays}) == 3


def test_control_bytes_are_judged_against_babeld_and_strict_only_once_under_way(ctx):
    row = radio.ROWS["airtime-light"]
    (trial,) = row.trials(ctx)
    for who, control, settled in (("standard", 6060, 0), ("strict", 99_000, 9000),
                                  (BABELD, 6000, 4500), (STATIC, 0, 0)):
        play = trial.plays[who][0]
        play.report = made_up(play.scenario, control=control, settled_control=settled)
    assert [(figure.samples, figure.limit, figure.met) for figure in row.figures([trial])
            if figure.unit == "B/s"] == [([101], 100, False), ([1650], None, None),
                                         ([200], 200, True)]


def test_the_datas_bytes_are_those_that_arrived_on_each_hop():
    report = made_up(loader.load(FOLDER / "airtime-busy.ini"), lost=range(300))
    assert readings.data_rate(report) == 5 * 228 * 3
    assert readings.settled(readings.data_rate)(report) == 300 * 228 * 3 / 45


def test_an_outage_counts_only_after_settling_and_on_a_link_in_use():
    scenario = loader.load(FOLDER / "break-hop2-50pps.ini")
    report = made_up(scenario, lost=[*range(100), *range(405, 415)])
    report.history = History(applied=[(event.time, event) for event in scenario.events])
    report.events = routes(scenario, 1, "src a b dst") + routes(scenario, 8.3, "src c d e dst")
    assert readings.outage(report) == pytest.approx(200)
    report.events = routes(scenario, 1, "src c d e dst")
    with pytest.raises(LabError, match="did not use the link"):
        readings.outage(report)


def test_moves_count_changes_of_path_after_settling():
    scenario = loader.load(FOLDER / "equal-paths.ini")
    report = made_up(scenario)
    down = {"event": "route-down", "address": str(scenario.nodes["dst"].address)}
    report.events = [*routes(scenario, 1, "src a dst"), *routes(scenario, 2, "src b dst"),
                     (6, "src", down), *routes(scenario, 7, "src b dst"),
                     *routes(scenario, 8, "src a dst"), *routes(scenario, 9, "src b dst")]
    assert readings.moves(report) == 2


def test_link_cost_must_not_deliver_less_than_hop_count(ctx):
    row = radio.ROWS["field-moving"]
    trials = row.trials(replace(ctx, modes=["standard"]))
    for trial, metric, lost in zip(trials, ("cost", "hops"), (range(4), range(2))):
        assert trial.plays["standard"][0].scenario.nodes["n0"].config["aodv.metric"].text == metric
        for (play,) in trial.plays.values():
            play.report = made_up(play.scenario, lost)
    lead = row.figures(trials)[-1]
    assert (lead.samples, lead.met) == ([-1], False)


def test_waves_keep_within_their_bound_and_large_meshes_apart(ctx):
    plays = [play for row in radio.ROWS.values() for trial in row.trials(ctx)
             for own in trial.plays.values() for play in own]
    planned = list(waves.plan(plays, 50))
    assert sorted(play.name for wave in planned for play in wave) == sorted(
        play.name for play in plays)
    for wave in planned:
        assert sum(play.size for play in wave) <= 50
        assert len({play.name.startswith("field") for play in wave}) == 1


def test_a_mesh_that_fails_costs_the_others_of_its_wave_nothing(ctx):
    text = "[lab]\nversion = 1\nduration = 1s\n[links]\na - b\n[flows]\nudp a > b\n"
    good = waves.Play("good", peers.with_static_routes(loader.parse(text)))
    bad = waves.Play("bad", loader.parse(text + "[config]\naodv.nonesuch = 1"))
    waves.play_all(ctx, [bad, good])
    assert "nonesuch" in bad.error and not good.error and good.report.received == 10
