"""Sweep files and figures, with no simulation."""

import re

import pytest

from aodvlab import loader
from aodvlab.errors import ScenarioError
from aodvlab.ns3 import figures, output, papers, plots, targets
from aodvlab.ns3.commands import PAPERS
from aodvlab.ns3.plan import Plan

SCENARIO = """[lab]
version = 1
[mesh]
nodes = ${nodes}
[field]
layout = grid
[flows]
udp n0 > n1
[sweep]
nodes = 6
"""


@pytest.fixture
def plan(tmp_path):
    def read(text):
        (tmp_path / "s.ini").write_text(SCENARIO + text)
        return Plan(tmp_path / "s.ini")
    return read


def test_a_series_beats_a_cut_and_the_command_line_beats_both(plan):
    sweep = plan("seeds = 1..3\ntuning-seeds = 9\n[cut small]\nnodes = 4\nseeds = 1\n"
                 "[series a]\n[series b]\nnodes = 8\n[series c]\ncuts = full")

    def runs(*arguments):
        return [(run.series, len(run.scenario.nodes), run.scenario.seed)
                for run in sweep.runs(*arguments)]
    assert len(runs()) == 9
    assert runs("small") == [("a", 4, 1), ("b", 8, 1)]
    assert runs("small", True, "b", {"nodes": "2, 3"}) == [("b", 2, 9), ("b", 3, 9)]


def test_the_last_nodes_attack_or_are_off(plan):
    on, off = plan("mode = ns3\nattackers = 2\nadversary = wary sequence=next, off").runs()
    assert [(node.kind, node.adversary) for node in on.scenario.nodes.values()] == (
        [("ns3", None)] * 4 + [("aodvd", "wary")] * 2)
    assert on.scenario.nodes["n5"].config["policy.wary.sequence"].text == "next"
    assert [node.starts for node in off.scenario.nodes.values()] == [True] * 4 + [False] * 2


def test_random_flows_follow_the_seed_alone(plan):
    runs = plan("mode = none, erid\nseeds = 1, 2\n"
                "background-flows = 9 udp n2..n5 start=1s..2s size=99").runs()
    flows = [run.scenario.flows for run in runs]
    assert flows[0] == flows[2] != flows[1]
    assert (runs[0].measured_flows, len(flows[0])) == (1, 10)
    assert all(1 <= flow.start <= 2 and flow.size == 99 for flow in flows[0][1:])
    assert loader.parse(runs[0].text).flows == flows[0]


def test_the_swept_mode_replaces_the_scenarios_policies(plan):
    [run] = plan("mode = erid\n[config]\ndefense.policies = seq-gap").runs()
    assert {key: line.text for key, line in run.scenario.nodes["n0"].config.items()} == {
        "defense.mode": "erid"}


def test_letter_case_does_not_matter(plan):
    [run] = plan("Far = 99m\nmode = NS3\nattackers = 1\nadversary = Off\n"
                 "[field]\nrange = ${Far}").runs()
    assert run.scenario.radio_range == 99
    assert (run.point["mode"], run.point["adversary"]) == ("ns3", "off")


def test_a_saved_run_finds_its_movement_from_any_folder(tmp_path):
    run = Plan(papers.FOLDER / "abhm.ini").runs("quick")[0]
    assert loader.parse(run.text, str(tmp_path / "run.ini")).positions(0) == (
        run.scenario.positions(0))


@pytest.mark.parametrize("text, message", [
    ("seed = 1", "s.ini:11: unknown key 'seed'; did you mean 'seeds'?"),
    ("seeds = 3..1", "s.ini:11: '3..1' must count up"),
    ("seeds = 1..3, 2", "s.ini:11: a value is listed twice"),
    ("seeds = m.tcl", "s.ini:11: 'm.tcl' is neither a number nor a movement file"),
    ("attackers = 5", "s.ini:11: the last 5 nodes are the attackers, but a flow ends at 'n1'"),
    ("adversary = wary", "s.ini:11: say how many"),
    ("cuts = quick", "s.ini:11: unknown cut 'quick'"),
    ("random-flows = 2 udp n7..n9", "s.ini:11: unknown node"),
    ("[series a]\nnodes = 0", "s.ini:4: nodes:"),
    ("seed = 1, 2\n[lab]\nseed = ${seed}", "s.ini:11: the results have a column 'seed'"),
    ("[cut a]\nnodes = 4\n[cut a]\nnodes = 5", "s.ini:14: 'nodes' is already set"),
    ("[field]\nrange = ${far}", "s.ini:12: unknown variable 'far'"),
])
def test_a_fault_names_its_line(plan, text, message):
    with pytest.raises(ScenarioError, match=re.escape(message)):
        plan(text).runs()


def test_figures(plan):
    [run] = plan("exclusion-time = 5s\nbackground-flows = 1 udp n2..n3").runs()
    flow = {"sent": 100, "received": 50, "reachable": 60, "reachable_received": 45,
            "bytes": 25000, "total_delay": 1.0}
    pairs = [(0, 1, None, 2), (0, 1, 3, 7), (0, None, None, None), (0, 6, None, None)]
    found = figures.of_run(run, {
        "flows": [flow, flow | {"received": 30}], "drops": {}, "false_convictions": 0,
        "control_packets": {"rreq": 40, "hello": 120, "adversary": 999},
        "control_bytes": {"rreq": 800, "hello": 1600},
        "encounters": [dict(zip(("met", "offered", "fed", "excluded"), pair)) for pair in pairs]})
    assert {name: found[name] for name in figures.LABELS} == {
        "delivery": 50, "delivery_of_reachable": 75, "reachable": 60, "throughput_kbps": 20,
        "delay_ms": 20, "overhead_per_sent": 0.8, "overhead": 2, "overhead_without_hellos": 0.5,
        "overhead_bytes": 30, "overhead_bytes_without_hellos": 10, "detection_s": 3.5,
        "excluded_attracting": 50, "excluded_fed": 0, "excluded_neighbors": 50,
        "false_convictions": 0}


def test_confidence_interval():
    estimate = figures.Estimate.of([1, 2, None, 3])
    assert (estimate.mean, estimate.runs) == (2, 3)
    assert estimate.margin == pytest.approx(4.303 / 3 ** 0.5, abs=1e-3)
    assert figures.Estimate.of([1]).margin is None
    assert figures.Estimate.of([None]) is None


def test_no_interval_holds_impossible_values():
    assert str(figures.Estimate.of([100, 100, 0], 100)) == "66.67 (0.00..100.00)"
    assert str(figures.Estimate.of([100, 100, 99], 100)) == "99.67 (99.00..100.00)"
    assert str(figures.Estimate.of([1, 1, 7])) == "3.00 (1.00..7.00)"
    assert str(figures.Estimate.of([49, 50, 51], 100)) == "50.00 +-2.48"


def test_a_report_leads_with_delivery_and_draws_no_empty_plot():
    points = invented("abhm", 90)
    for point in points:
        point.runs["1"] |= {"false_convictions": 0, "detection_s": None}
    html = output.html_series(points)
    drawn = "".join(re.findall(r"<svg.*?</svg>", html, re.DOTALL))
    assert drawn.index("Delivery (%)") < drawn.index("Throughput")
    assert "False convictions" in html and "False convictions" not in drawn
    assert "Time to detection" not in html


def test_no_two_lines_look_alike():
    styles = plots._styles(plots.lines(figures.by_series(invented("thesis", 90))["black holes"]))
    assert len({(style["color"], style["linestyle"]) for style in styles.values()}) == len(styles)


def invented(paper, standard):
    """Points in which every figure is 50, except those of `standard`."""
    runs = Plan(papers.FOLDER / f"{paper}.ini").runs("quick", overrides={"seeds": "1"})
    return [figures.Point(run.series, run.point, dict.fromkeys("12", dict.fromkeys(
        figures.LABELS, standard if run.point["mode"] == "standard" else 50))) for run in runs]


@pytest.mark.parametrize("name", PAPERS)
def test_each_paper_has_the_points_that_its_targets_need(name):
    def verdicts(standard):
        return {row.verdict for row in targets.ROWS[name](invented(name, standard))
                if row.mode == "standard" and row.target and row.target.startswith(">=")}
    assert (verdicts(100), verdicts(40)) == ({"met"}, {"missed"})


def test_markdown_has_one_line_for_each_mode_and_figure():
    rows = {"thesis": list(targets.ROWS["thesis"](invented("thesis", 90)))}
    lines = papers.Results("quick", "given", rows).to_markdown().replace("\u00b10.00", "~")
    assert "Of 7 targets, 5 met, 2 missed, 0 with no data." in lines
    assert ("| black holes, attackers 1 / 4 / 7, speed 20m/s | erid | delivery | "
            "50.00 ~ / 50.00 ~ / 50.00 ~ | 2 | 76.94 / 75.68 / 76.58 |  |  |") in lines
    assert "| 90.00 ~ | 2 |  | >= 47.00 (none, attackers off, less 3) | met |" in lines


def test_the_headline_names_each_line():
    drawing = plots.headline(figures.by_series(invented("thesis", 90))["black holes"])
    for name in ("standard (", "erid (", "rid (", "r-aodv (", "ids (", "none (", "none, with"):
        assert f"<!-- {name}" in drawing
