"""No flag, command, metric or JSON member of aodvd and aodvctl is gone.

Each test asks the released program what there is, and then asks the same of the new one.
"""

import json
import re

import pytest

import shapes
from aodvlab.netns.sandbox import wait_for


@pytest.mark.parametrize("program", ["aodvd", "aodvctl"])
def test_every_flag_is_taken(old, new, program):
    flags = shapes.flags(old.run(program, "--help").stdout)
    assert {"-h", "--version"} < flags.keys()
    assert flags.keys() <= shapes.flags(new.run(program, "--help").stdout).keys()
    for flag, argument in flags.items():
        # --version ends the run. Should the flag swallow it, the unknown flag does instead.
        words = [flag, *(["mesh.speed=1"] if argument else []), "--version", "--no-such-flag"]
        before, after = (version.run(program, *words).stdout for version in (old, new))
        assert after.split()[0] == before.split()[0]


def test_the_flags_of_aodvd_do_what_they_did(old, new, tmp_path):
    (tmp_path / "file").write_text("[mesh]\ninterfaces = wlan0\nspeed = 3\nbroadcast = limited\n")
    lines = {"interfaces = wlan1 wlan2", "speed = 4", "broadcast = limited", "log-level = debug"}
    for flags in ("-c file -o mesh.speed=4 -v", "--config file --option mesh.speed=4 --verbose"):
        for version in (old, new):
            done = version.run("aodvd", "--check", *flags.split(), "wlan1", "wlan2", cwd=tmp_path)
            assert lines <= set(done.stdout.splitlines())


# Routes and neighbors last, so that no listing is empty, and searches that must fail end soon.
MESH = """
[mesh]
nodes = a b c
keys = yes
[links]
a - b - c
[config]
aodv.active-route-timeout = 5min
aodv.net-diameter = 8
external.accept = 192.0.2.0/24
[node c]
address = 10.66.0.3 192.0.2.1/24
external.announce = 192.0.2.0/24
"""


def commands(old):
    """Each command of the released --help, as its words and the names of its arguments."""
    listed = re.findall(r"^  ([a-z]+(?: [a-z]+)?)((?: [A-Z\[]\S*)*)  ",
                        old.run("aodvctl", "--help").stdout, re.MULTILINE)
    assert ("ca issue", " DIR ADDRESS FILE") in listed
    return [(words, re.sub(r"[][]", "", arguments).split()) for words, arguments in listed]


def answers(lab, old, daemon, client):
    """Runs every command, as text and as JSON, and gives the members of the JSON."""
    mesh = lab(MESH, build=daemon.build)
    a, found = mesh["a"], set()

    def ask(*words, check=True):
        return a.run(client.build.program("aodvctl"), "-s", a.control_socket, *words, check=check)

    ask("blacklist", "add", "10.66.0.50")
    mesh.traffic("udp a > b")
    wait_for(lambda: any(neighbor["round_trip_ms"] for neighbor in a.ctl("neighbors")["neighbors"]),
             "a round trip to be measured")
    for form in ("--json", "--"):
        for name, arguments in commands(old):
            if name == "monitor":  # it never ends, and has a test of its own
                continue
            address = mesh["c"].address if name == "discover" else "10.66.0.51"
            examples = {"ADDRESS": address, "ADDRESS|SERIAL": address, "DURATION": "90s",
                        "METERS_PER_SECOND": "1.5", "DIR": a.home / f"authority{form}",
                        "FILE": a.home / f"{name}{form}"}
            output = ask(form, *name.split(), *(examples[each] for each in arguments)).stdout
            if form == "--json":
                found |= shapes.members(json.loads(output), name)
    failure = ask("--json", "blacklist", "remove", "10.66.0.52", check=False)
    return (found | shapes.members(json.loads(failure.stdout), "a failure") |
            {f"a failure exits with {failure.returncode}"})


@pytest.mark.parametrize("client", ["new", "old"])
def test_every_command_gives_every_member(lab, old, new, request, client):
    """The released aodvctl stands for all programs that speak the control protocol themselves."""
    before = answers(lab, old, old, old)
    assert {"routes.routes[].hops: number", "discover.replies[].verdict: text"} < before
    assert sorted(before - answers(lab, old, new, request.getfixturevalue(client))) == []


def printed(node, command):
    return json.loads(node.aodvctl("--json", command).stdout)


def test_aodvctl_prints_the_replies_that_other_tests_read_from_the_socket(lab):
    def names(reply):
        """The values change from one call to the next."""
        return re.findall(r'"([^"]+)": ', json.dumps(reply))

    a = lab("[links]\na - b\n[config]\naodv.active-route-timeout = 1h", mode="none")["a"]
    assert a.ctl("discover", "10.66.0.2")["found"]
    a.aodvctl("blacklist", "add", "10.66.0.9")
    for command in ("status", "routes", "neighbors", "blacklist"):
        assert names(printed(a, command)) == names(a.ctl(command))


def test_every_metric_and_counter_of_every_mode(lab, old, new, modes):
    mesh = lab("[links]\nold - new\n[mesh]\nkeys = yes", builds={"old": old.build})
    for mode in modes:
        mesh.do(f"reload old new defense.mode={mode}")
        before, after = (shapes.members(printed(node, "status"), "status") |
                         shapes.metrics(node.aodvctl("metrics").stdout.replace(node.address, ""))
                         for node in (mesh["old"], mesh["new"]))
        assert "# TYPE aodvd_discoveries_total counter" in before
        assert (mode, sorted(before - after)) == (mode, [])


def provoke_every_event(lab, version, witness):
    """Gives a function that lists the members of each kind of event that `monitor` has shown."""
    def shown():
        lines = (a.files / "monitor").read_text().split("\n")[:-1]
        return set().union(*(shapes.members(event, event["event"])
                             for event in map(json.loads, lines)))

    mesh = lab(f"{MESH}[config]\ndefense.plugins = {witness}\n[node b]\nstart = no", mode="none",
               build=version.build)
    a, b = mesh["a"], mesh["b"]
    a.spawn(version.build.program("aodvctl"), "-s", a.control_socket, "--json", "monitor",
            output="monitor")
    wait_for(lambda: a.aodvctl("blacklist", "add", "10.66.0.50", "1ms") and shown(), "the monitor")
    b.start()
    a.ctl("discover", "192.0.2.1")
    a.aodvctl("discover", "10.66.0.99", check=False)
    with b.open_socket() as sock:  # a message that is cut short draws a warning
        sock.sendto(b"\x01", (a.address, 654))
    mesh.do("reload a policy.witness.convict=2 policy.witness.period=100ms")
    return shown


def test_every_event_has_every_member(lab, old, new, witness):
    manual = " ".join((old.source / "man/aodvctl.8.scd").read_text().split())
    kinds = set(re.split(", | and ", re.search(r"The events are (.*?)\.", manual)[1]))
    before, after = (provoke_every_event(lab, version, witness) for version in (old, new))
    try:
        wait_for(lambda: kinds <= before(), "the release to show each kind of event")
        wait_for(lambda: before() <= after(), "the same members from the new daemon")
    finally:
        print("Not provoked:", *sorted(kinds - before()), "\nGone:", *sorted(before() - after()))
