"""Small sweeps in ns-3, as a user runs them."""

import csv
import os
import shutil
import subprocess

import pytest

from aodvlab.netns.programs import Build
from aodvlab.ns3.simulator import PROGRAM

# A chain of four, and a black hole next to the source.
CHAIN = """[lab]
version = 1
duration = 5s
[mesh]
nodes = 5
[field]
layout = grid
columns = 5
spacing = ${spacing}
[node n4]
position = 0m, 100m
[flows]
udp n0 > n3 rate=10/s
[sweep]
spacing = 249m
attackers = 1
adversary = blackhole forge=rrep
"""

pytestmark = pytest.mark.skipif(not (Build.find().root / PROGRAM).exists(),
                                reason="the build has no -Dns3=true")


@pytest.fixture
def sweep(checkout, tmp_path):
    def run(*settings, out="out", more="", status=0):
        (tmp_path / "s.ini").write_text(CHAIN + more)
        done = subprocess.run(
            [checkout / "tools/lab/aodv-lab", "sweep", "s.ini", "--out", out,
             *(f"--set={setting}" for setting in settings)],
            cwd=tmp_path, capture_output=True, text=True, timeout=300,
            # ns-3 does not free all that it allocates.
            env=os.environ | {"ASAN_OPTIONS": "detect_leaks=0",
                              "AODV_LAB_BUILD": str(Build.find().root)})
        assert done.returncode == status, done.stderr
        if status:
            return [], done.stderr
        with (tmp_path / out / "runs.csv").open() as file:
            return list(csv.DictReader(file)), done.stderr
    return run


def column(rows, name):
    return [float(row[name]) if row[name] else None for row in rows]


def test_a_black_hole_beats_plain_aodv_only(sweep, tmp_path):
    rows, _ = sweep("mode=none,ns3,abhm,standard", "adversary=blackhole forge=rrep,off")
    assert [row["mode"] for row in rows] == ["none", "ns3", "abhm", "standard"] * 2
    delivery = column(rows, "delivery")
    assert delivery[0] == 0 and delivery[1] < 50 and delivery[2:] == [100] * 6
    assert column(rows, "excluded_attracting")[:4] == [0, 0, 100, 100]
    assert column(rows, "false_convictions") == [0] * 8
    assert column(rows, "dropped_adversary")[0] == 50
    assert "<svg" in (tmp_path / "out/report.html").read_text()


def test_nodes_have_keys_where_the_mode_needs_them(sweep):
    rows, _ = sweep("mode=none,saodv,strict")
    assert column(rows, "delivery") == [0, 100, 100]


def test_a_literal_mode_is_another_mode(sweep):
    rows, _ = sweep("mode=ids,ids-literal", "adversary=off")
    waits_for_a_second_reply, asks_again = column(rows, "delay_ms")
    assert asks_again < waits_for_a_second_reply


def test_a_cluster_that_loses_a_worker_gives_the_same_results(sweep, lab, checkout, tmp_path):
    """The scheduler, its workers and the sweep all run on the loopback of one lab node."""
    local, _ = sweep("seeds=1..6")
    node = lab("[links]\na - b\n[mesh]\nkind = host")["a"]
    scheduler = "tcp://127.0.0.1:8786"
    done = node.run("sh", "-ec", f"""
        cd {tmp_path}; export ASAN_OPTIONS=detect_leaks=0 TMPDIR=$PWD; unset PYTHONPATH
        dask() {{ program=$1; shift; exec /usr/bin/python3 -m distributed.cli.dask_$program \\
            --host 127.0.0.1 --no-dashboard "$@" >>dask.log 2>&1; }}
        dask scheduler &
        dask worker {scheduler} --no-nanny --nthreads 1 & doomed=$!
        until grep -qs 'Registered to' dask.log; do sleep 0.1; done
        {checkout}/tools/lab/aodv-lab sweep s.ini --set=seeds=1..6 --out far \\
            --build {Build.find().root} --scheduler {scheduler} >/dev/null 2>progress & sweep=$!
        until grep -qs '^.1/6' progress || ! kill -0 $sweep; do sleep 0.01; done
        kill -KILL $doomed; grep -c '^.[0-9]/6' progress
        dask worker {scheduler} --no-nanny --nthreads 2 &
        wait $sweep""", timeout=180)
    assert int(done.stdout) < 6
    with (tmp_path / "far/runs.csv").open() as file:
        assert list(csv.DictReader(file)) == local


def test_the_range_is_250_meters(sweep):
    rows, _ = sweep("spacing=249m,251m", "adversary=off")
    assert column(rows, "delivery") == column(rows, "reachable") == [100, 0]


def test_the_radios_counts_show_that_a_relay_has_left(sweep, tmp_path):
    """n1 is the only relay until n2 arrives at 1.5 s, and is out of range from 3.5 s. A break
    that went unnoticed would leave 70% delivered."""
    places = [(0, 500), (200, 500), (200, 800), (400, 500), (2000, 0)]
    (tmp_path / "m.tcl").write_text("".join(
        f"$node_({n}) set X_ {x}\n$node_({n}) set Y_ {y}\n" for n, (x, y) in enumerate(places)) +
        '$ns_ at 0 "$node_(2) setdest 200 550 100"\n$ns_ at 2 "$node_(1) setdest 200 0 100"\n')
    rows, _ = sweep("mode=none,standard", "adversary=off", "seeds=m.tcl",
                    more="[config]\naodv.link-check-interval = 0\naodv.hello = never")
    assert column(rows, "reachable") == [100, 100]
    assert min(column(rows, "dropped_link")) > 0
    assert min(column(rows, "delivery")) >= 80


def test_a_seed_decides_the_result(sweep):
    first, second = (sweep("seeds=1,2", out=out)[0] for out in ("a", "b"))
    assert first == second
    assert first[0]["delay_ms"] != first[1]["delay_ms"]


def test_a_sweep_resumes_unless_the_code_has_changed(sweep, tmp_path):
    plugin = tmp_path / "blackhole.so"
    shutil.copy(Build.find().adversary("blackhole"), plugin)
    sweep("seeds=1")
    assert "1 done before, 1 to run" in sweep("seeds=1,2")[1]
    plugin.write_bytes(plugin.read_bytes() + b"\0")
    assert "0 done before, 1 to run" in sweep("seeds=1")[1]


@pytest.mark.parametrize("more, message", [
    ("mode = best", "unknown mode 'best'"),
    ("[config]\naodv.ttl-start = 0", "ttl-start"),
    ("[events]\n1s kill n1", "ns-3 cannot run [events]"),
])
def test_a_bad_scenario_is_refused(sweep, more, message):
    assert message in sweep(more=more, status=78)[1]
