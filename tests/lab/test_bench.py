"""The benchmark's own logic. Nothing here is timed."""

import json
import subprocess
import sys
import threading

import pytest

from aodvlab.bench import command, latency, thesis
from aodvlab.bench.context import Context, side_by_side
from aodvlab.bench.figures import Figure, Target, table
from aodvlab.errors import LabError
from aodvlab.netns.programs import Build
from aodvlab.report import FlowResult
from aodvlab.scenario import Flow


@pytest.mark.parametrize("samples, target, met", [
    ([1, 5, 9], Target(5), True),
    ([1, 6, 9], Target(5), False),
    ([1, 5, 9], Target(5, every_run=True), False),
    ([1, 5, 9], Target(5, at_least=True), True),
    ([1, 4, 9], Target(5, at_least=True), False),
    ([1, 5, 9], Target(5, at_least=True, every_run=True), False),
    ([0, 0, 0], Target(0, every_run=True), True),
    ([20], Target(0.1, times="peer"), True),
    ([21], Target(0.1, times="peer"), False),
    ([21], None, None),
])
def test_verdict(samples, target, met):
    assert Figure("key", "Label", "ms", samples, {"peer": [100, 200, 900]}, target).met is met


def test_table_shows_median_range_peer_and_target():
    figure = Figure("key", "Wait", "ms", [90, 140.5, 150], {"peer": [1310]},
                    Target(0.1, times="peer"))
    assert table([figure])[1] == ["Wait", "140.5 ms (90-150)", "3", "peer: 1,310 ms",
                                  "at most 131 ms (0.1 x peer)", "missed"]


def test_first_reply_counts_from_the_first_request():
    flow = Flow("ping", "a", "b", 0, 1, rate=10)
    result = FlowResult.of_packets(flow, [0, 0.1, 0.2, 0.3], [(3, 0.35), (2, 0.5)])
    assert latency.first_reply(result) == pytest.approx(0.35)


def test_a_failed_measure_costs_no_other_results(tmp_path):
    def broken(_):
        raise LabError("babeld is missing")

    def good(_):
        return [Figure("wait", "Wait", "ms", [1, 2, 6], {"peer": [50]}, Target(2))]

    outcomes = command.perform({"broken": broken, "good": good}, Context(tmp_path, 1, print),
                               tmp_path)
    assert not command.passed(outcomes) and command.passed(outcomes[1:])
    first, second = json.loads((tmp_path / "results.json").read_text())["measures"]
    assert first["error"] == "babeld is missing"
    assert [second["figures"][0][key] for key in ("median", "max", "met")] == [2, 6, True]
    assert "| Wait | 2 ms (1-6) | 3 |" in (tmp_path / "results.md").read_text()
    report = (tmp_path / "report.html").read_text()
    assert "<svg" in report and "babeld is missing" in report

    outcomes[1].figures.append(Figure("slow", "Slow", "ms", [3], target=Target(2)))
    assert not command.passed(outcomes[1:])


def test_no_mesh_of_a_failed_measure_runs_on_into_the_next():
    returned, ended = threading.Event(), []

    def broken():
        raise LabError("a daemon crashed")

    with pytest.raises(LabError, match="crashed"):
        side_by_side([broken, lambda: ended.append(returned.wait(0.2))])
    assert ended == [False]


def test_an_interrupt_does_not_wait_for_meshes(checkout):
    script = ("import os, signal, time; from aodvlab.bench.context import side_by_side\n"
              "signal.signal(signal.SIGTERM, lambda *_: exit(3))\n"
              "side_by_side([lambda: (os.kill(os.getpid(), signal.SIGTERM), time.sleep(999))])")
    assert subprocess.run([sys.executable, "-c", script], cwd=checkout / "tools/lab",
                          timeout=60).returncode == 3


def test_thesis_covers_each_mode_with_and_without_black_holes():
    cases = [(run.scenario.mode, sum(node.adversary == "blackhole"
                                     for node in run.scenario.nodes.values()))
             for run in thesis.runs(2)]
    assert sorted(cases) == sorted(2 * [(mode, holes) for mode in ("none", "standard", "strict")
                                        for holes in (0, 7)])


def test_the_engine_takes_every_request_of_the_cost_measure():
    """The program fails if a request is dropped or a route lost, which would lower the cost."""
    program = Build.find().program("tools/lab/bench/message-cost")
    assert float(subprocess.check_output([program, "10000", "100"])) > 0
