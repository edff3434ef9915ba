"""The released aodv-lab beside the new one: scenario files, flags and the report."""

import json
import re
import shutil
import sys

import release
import shapes

# Runs a program once for each command line, all in one process, since imports are slow.
MANY = """
import contextlib, io, json, os, runpy, sys
program, outputs = sys.argv[1], []
sys.path.insert(0, os.path.dirname(program))
for words in json.loads(sys.argv[2]):
    sys.argv = [program, *words]
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            runpy.run_path(program, run_name="__main__")
        except SystemExit as end:
            assert not end.code, f"{words}: exit status {end.code}"
    outputs.append(output.getvalue())
print(json.dumps(outputs))
"""

# For the release only: saves the scenario of a sweep's last run, as `aodv-lab sweep` would.
SAVE_RUNS = """
import pathlib, sys
from aodvlab.ns3.plan import Plan
for sweep in map(pathlib.Path, sys.argv[2:]):
    last = Plan(sweep).runs("quick", False, None, {"seeds": "1", "mode": "standard"})[-1]
    pathlib.Path(sys.argv[1], sweep.name).write_text(last.text)
"""

# What the released sample scenarios leave out.
RARE = """
[LAB]
Version = 1     ; a comment
title = Every key
duration = 2min
seed = 7
[mesh]
nodes = a b c d gate peer babel n1..n13
mode = erid
kind = aodvd
prefix = 10.70.0.0/16
prefix-length = 32
keys = mesh
loss = 1%
rate = 500kbit
[config]
aodv.hello-interval = 500ms
[field]
layout = {layout}
range = 300m
[links]
a - b - c loss=10% rate=200kbit
c > d
a:1 - gate
[node a]
interfaces = 2
position = 200m, 300m
keys = yes
mode = strict
[node gate]
address = 10.70.0.99 192.0.2.1/24
routes = c via b, default via 192.0.2.2
kind = host
[node peer]
kind = ns3
[node babel]
kind = babeld
[node n1..n3]
start = no
adversary = dropper percent=30
defense.policies = seq-gap
[flows]
udp a > c rate=50/s size=100 start=1s stop=20s
ping a > b
tcp b > c size=2MB
[events]
500ms cut a - b
1s cut c > d
2s join a - b loss=5% rate=100kbit
3s loss b - c 30%
4s kill b
5s start b aodv.ttl-start=3
6s stop c
7s restart c
8s reload a b defense.mode=none
[expect]
min-delivery = 10%
max-delivery = 90%
"""
LAYOUTS = ["grid\ncolumns = 4\nspacing = 150m", "random\nsize = 600m x 400m\nconnected = yes",
           "waypoint\nmin-speed = 2m/s\nmax-speed = 5m/s\npause = 3s", "setdest\nfile = moves"]


def aodv_lab(version, command_lines):
    lines = json.dumps([list(map(str, words)) for words in command_lines])
    return json.loads(release.run(sys.executable, "-c", MANY, version.source / "tools/lab/aodv-lab",
                                  lines).stdout)


def lost_lines(before, after):
    """The lines that are gone. A line may gain words, and new lines may come between."""
    remaining = (set(line.split()) for line in after.splitlines())
    return [line for line in before.splitlines()
            if not any(set(line.split()) <= words for words in remaining)]


def assert_same_meaning(old, new, command_lines):
    outputs = zip(command_lines, aodv_lab(old, command_lines), aodv_lab(new, command_lines))
    for words, before, after in outputs:
        assert before and (words, lost_lines(before, after)) == (words, [])


def test_scenario_files_mean_what_they_meant(old, new, tmp_path):
    samples = list(old.source.glob("tools/lab/*/*.ini"))
    assert samples
    shutil.copy(old.source / "tools/ns3/papers/movement/abhm-20.tcl", tmp_path / "moves")
    for number, layout in enumerate(LAYOUTS):
        (tmp_path / f"{number}.ini").write_text(RARE.format(layout=layout),
                                                encoding=("utf-8", "utf-16")[number % 2])
    samples += tmp_path.glob("*.ini")
    assert_same_meaning(old, new, [["check", file] for file in samples])


def test_sweep_files_and_the_scenarios_that_they_saved(old, new, tmp_path):
    sweeps = list(old.source.glob("tools/ns3/papers/*.ini"))
    release.run(sys.executable, "-c", SAVE_RUNS, tmp_path, *sweeps, cwd=old.source / "tools/lab")
    assert sweeps
    few_runs = "--cut quick --set seeds=1 --set mode=standard".split()
    assert_same_meaning(old, new, [
        *(["sweep", "--list", *few_runs, file] for file in sweeps),
        *(["check", tmp_path / file.name] for file in sweeps)])


def test_every_command_has_every_flag(old, new):
    commands = re.findall(r"^    (\w+) ", aodv_lab(old, [["--help"]])[0], re.MULTILINE)
    assert {"run", "sweep"} < set(commands)
    before, after = ({(command, flag, bool(argument)) for command, text in
                      zip(commands, aodv_lab(version, [[each, "--help"] for each in commands]))
                      for flag, argument in shapes.flags(text).items()} for version in (old, new))
    assert ("run", "--pcap", True) in before
    assert sorted(before - after) == []


def test_the_report_has_every_member(old, new, witness, tmp_path):
    scenario = tmp_path / "run.ini"
    scenario.write_text(f"[lab]\nversion = 1\nduration = 3s\n[links]\na - b\n[config]\n"
                        f"defense.plugins = {witness}\n[flows]\nudp a > b\n"
                        f"[events]\n0s reload a policy.witness.convict=9\n")
    before, after = (
        shapes.members(json.loads(aodv_lab(
            version, [["run", "--json", "--build", version.build.root, scenario]])[0]), "report")
        for version in (old, new))
    assert {"report.flows[].delay_ms.p95", "report.blacklistings[].reason"} < before
    assert sorted(before - after) == []
