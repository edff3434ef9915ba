"""The aodv-lab command, as a user runs it."""

import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from aodvlab.netns.programs import Build
from aodvlab.netns.sandbox import wait_for

PAIR = "[lab]\nversion = 1\nduration = 1s\n[links]\na - b\n[flows]\nping a > b\n"
HOSTS = PAIR + "[mesh]\nkind = host\n"


@pytest.fixture
def program(checkout):
    return checkout / "tools/lab/aodv-lab"


@pytest.fixture
def aodv_lab(program, tmp_path):
    def run(*arguments, scenario=None):
        if scenario:
            (tmp_path / "s.ini").write_text(scenario)
        return subprocess.run([program, *arguments], cwd=tmp_path, capture_output=True, text=True)
    return run


def test_run_reports_json_and_saves_logs(aodv_lab, tmp_path):
    done = aodv_lab("run", "s.ini", "--json", "--duration", "2s", "--logs", "logs", scenario=PAIR)
    report = json.loads(done.stdout)
    assert (done.returncode, report["version"], report["received"]) == (0, 1, 20)
    assert report["overhead"]["by_node"]["a"]["packets"] > 0
    assert "10.66.0.1" in (tmp_path / "logs/a.log").read_text()


def test_run_compares_modes_in_one_table_and_one_page(aodv_lab, tmp_path):
    attacked = ("[lab]\nversion = 1\nduration = 2s\n[links]\nhole - a - b - c\n[flows]\n"
                "udp a > c\n[node hole]\nadversary = blackhole\n[expect]\nmin-delivery = 50%\n")
    done = aodv_lab("run", "s.ini", "--mode", "none,standard", "--html", "both.html",
                    "--logs", "logs", scenario=attacked)
    assert done.returncode == 0, done.stderr
    delivery = {line.split()[0]: float(line.split()[1].rstrip("%"))
                for line in done.stdout.splitlines()[1:]}
    assert list(delivery) == ["none", "standard"] and delivery["none"] < 50 < delivery["standard"]
    assert (tmp_path / "both.html").read_text().count("<svg") == 2
    assert (tmp_path / "logs/none/a.log").exists() and (tmp_path / "logs/standard/a.log").exists()


def test_a_comparison_checks_every_mode_before_it_runs_one(aodv_lab):
    done = aodv_lab("run", "s.ini", "--mode", "none,standrad", scenario=PAIR)
    assert done.returncode == 78 and "standrad" in done.stderr and "Running" not in done.stderr


def test_run_saves_a_page_even_if_it_fails(aodv_lab, tmp_path):
    done = aodv_lab("run", "s.ini", "--html", "run.html",
                    scenario=HOSTS + "[expect]\nmax-delivery = 5%")
    page = (tmp_path / "run.html").read_text()
    assert done.returncode == 1 and "Delivered 10 of 10" in page and "at most 5%" in page


def test_a_page_that_cannot_be_saved_is_refused_before_the_run(aodv_lab):
    done = aodv_lab("run", "s.ini", "--html", "no/run.html", scenario=HOSTS)
    assert (done.returncode, done.stdout, done.stderr) == (
        1, "", "aodv-lab: no/run.html: No such file or directory\n")


def test_a_missed_expectation_fails_the_run(aodv_lab):
    done = aodv_lab("run", "s.ini", scenario=HOSTS + "[expect]\nmax-delivery = 5%")
    assert "Delivered 10 of 10" in done.stdout
    assert (done.returncode, done.stderr) == (
        1, "aodv-lab: delivery was 100.00%; expected at most 5%\n")


def test_a_bad_scenario_gets_one_line(aodv_lab):
    done = aodv_lab("run", "s.ini", scenario=PAIR + "udp a > c")
    assert (done.returncode, done.stderr) == (78, "s.ini:8: unknown node 'c'; choose from a, b\n")


def test_a_title_in_an_ascii_locale(aodv_lab, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    done = aodv_lab("check", "s.ini", scenario=PAIR + "[lab]\ntitle = caf\xe9")
    assert done.stdout.startswith("caf\\xe9\n")


def test_a_setting_that_aodvd_refuses_is_traced_to_its_line(aodv_lab):
    done = aodv_lab("run", "s.ini", scenario=PAIR + "[node b]\naodv.ttl-strat = 3")
    assert done.returncode == 1
    assert "s.ini:9: " in done.stderr and "ttl-start" in done.stderr


@pytest.mark.parametrize("ending, fault", [
    ("kill -SEGV $$", "exited with status -11"),
    ("echo x.c:1:1: runtime error: overflow", "x.c:1:1: runtime error: overflow"),
    ("echo ERROR: LeakSanitizer: leaks", "ERROR: LeakSanitizer: leaks"),
])
def test_a_crash_or_a_sanitizer_report_fails_the_run(ending, fault, aodv_lab, tmp_path,
                                                     monkeypatch):
    (tmp_path / "babeld").write_text(f"""#!/bin/sh
        trap '{ending}; exit' TERM
        echo 1 >/proc/sys/net/ipv4/ip_forward
        sleep 100 & wait""")
    (tmp_path / "babeld").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    done = aodv_lab("run", "s.ini", scenario=HOSTS + "[node b]\nkind = babeld")
    assert done.returncode == 1 and f"aodv-lab: b: {fault}\n" in done.stderr


def test_plugins_are_found_beside_the_scenario(aodv_lab, tmp_path):
    (folder := tmp_path / "study").mkdir()
    shutil.copy(Build.find().adversary("dropper"), folder / "mine.so")
    (folder / "s.ini").write_text(PAIR + "[node a]\ndefense.plugins = mine.so\n"
                                  "policy.dropper.after = 1s\n[node b]\nadversary = blackhole")
    assert aodv_lab("run", "study/s.ini").returncode == 0
    (folder / "blackhole.so").write_text("not a plugin")
    done = aodv_lab("run", "study/s.ini")
    assert done.returncode == 1 and "blackhole.so" in done.stderr


def test_up_exec_event_down(aodv_lab, tmp_path):
    name = f"--name=test-{os.getpid()}"
    ping = "exec", name, "a", "ping", "-c1", "10.66.0.2"
    assert aodv_lab("up", name, "s.ini", scenario=PAIR).returncode == 0
    try:
        assert "already up" in aodv_lab("up", name, "s.ini").stderr
        assert aodv_lab(*ping).returncode == 0
        status = json.loads(aodv_lab("exec", name, "b", "aodvctl", "--json", "status").stdout)
        assert status["address"] == "10.66.0.2"
        done = aodv_lab("exec", name, "a", "sh", "-c", "pwd; exit 7")
        assert (done.returncode, done.stdout) == (7, f"{tmp_path}\n")
        assert "unknown node 'z'" in aodv_lab("exec", name, "z", "true").stderr
        assert "'nope'" in aodv_lab("event", name, "reload", "b", "aodv.nope=1").stderr
        assert aodv_lab("event", name, "reload", "b").returncode == 0
        assert aodv_lab("event", name, "cut", "a", "b").returncode == 0
        assert aodv_lab(*ping, "-W1").returncode == 1
    finally:
        assert aodv_lab("down", name).returncode == 0
    assert "is not up" in aodv_lab("down", name).stderr


def descendants(pid):
    children = [int(child) for task in Path(f"/proc/{pid}/task").iterdir()
                for child in (task / "children").read_text().split()]
    return children + [later for child in children for later in descendants(child)]


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_run_leaves_nothing(interrupt, program, tmp_path):
    (tmp_path / "s.ini").write_text(PAIR.replace("ping a > b", ""))
    # A shell's background jobs ignore SIGINT, and so would the run if the tests are one.
    with subprocess.Popen(["env", "--default-signal=INT", program, "run", "--watch",
                           "--duration=2min", tmp_path / "s.ini"],
                          env=os.environ | {"TMPDIR": str(tmp_path)}, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        try:
            run.stdout.readline()
            processes = descendants(run.pid)
        finally:
            run.send_signal(interrupt)
        assert run.stderr.read() == ""
    assert run.returncode in (-interrupt, 128 + interrupt)
    assert len(processes) == 4  # unshare, the keeper and two daemons
    wait_for(lambda: all(map(has_ended, processes)), "the lab's processes to end")
    assert [path.name for path in tmp_path.iterdir()] == ["s.ini"]
    assert not Path("/run/aodv-lab").exists()


def test_the_lab_issues_keys_for_mode_strict(aodv_lab):
    done = aodv_lab("run", "s.ini", "--json", "--mode=strict", "--duration=3s",
                    scenario=PAIR + "ping c > b\n[links]\nb - c\n[node c]\nmode = none\nkeys = no")
    assert done.returncode == 0, done.stderr
    keyed, keyless = json.loads(done.stdout)["flows"]
    assert (keyed["delivery"], keyless["delivery"]) == (1, 0)


@pytest.mark.parametrize("text, complaint", [
    ("[mesh]\nmode = strickt", "did you mean 'strict'?"),
    ("[node b]\nadversary = blackhol", "did you mean 'blackhole'?"),
    ("[node b]\nadversary = dropper precent=5", "did you mean 'percent'?"),
    ("[events]\n1s reload a aodv.helo=never", "did you mean 'hello'?")])
def test_check_finds_what_a_daemon_would_refuse(aodv_lab, text, complaint):
    done = aodv_lab("check", "s.ini", scenario=f"{text}\n{PAIR}")
    assert done.returncode == 78
    assert done.stderr.startswith("s.ini:2: ") and complaint in done.stderr
