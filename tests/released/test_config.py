"""Every key of the released aodvd.conf. The released `aodvd --check` says which there are."""

import re
from collections import defaultdict

import pytest

from aodvlab.netns.sandbox import wait_for


def parse(text):
    """The settings of a config file, by SECTION.KEY."""
    settings = {}
    for section, body in re.findall(r"^\[(.+)\]\n((?:(?!\[).*\n)*)", text, re.MULTILINE):
        settings |= {f"{section}.{key}": value
                     for key, value in re.findall(r"^([\w-]+) = ?(.*)$", body, re.MULTILINE)}
    return settings


@pytest.fixture
def check(old, tmp_path):
    """Runs one version's `aodvd --check` on a file with these settings, and with keys."""
    for command in ("key new mesh.key", "ca new ca", "ca issue ca 10.66.0.1 node.id"):
        old.run("aodvctl", *command.split(), cwd=tmp_path)
    keys = {"keys.mesh-key": "mesh.key", "keys.identity": "node.id", "keys.revoked": "ca/revoked"}

    def run(version, settings):
        lines = ("[{0}]\n{2} = {3}\n".format(*key.rpartition("."), value)
                 for key, value in (keys | settings).items())
        (tmp_path / "aodvd.conf").write_text("".join(lines))
        return version.run("aodvd", "--check", "-c", tmp_path / "aodvd.conf", check=False)
    return run


@pytest.fixture
def defaults(old, modes, check):
    """For each mode, all that the release prints."""
    printed = {mode: parse(check(old, {"defense.mode": mode}).stdout) for mode in modes}
    assert all(printed[mode]["defense.mode"] == mode for mode in modes)
    return printed


def misread(settings, before, after):
    """The settings that the new daemon reads otherwise than the release does.

    A key that no longer has an effect need not be printed, if a note names it instead.
    """
    assert (after.returncode, before.returncode) == (0, 0), after.stderr + before.stderr
    was, now = parse(before.stdout), parse(after.stdout)
    notes = after.stderr + "".join(re.findall(r"^#.*\n", after.stdout, re.MULTILINE))
    return {key: (was[key], now.get(key)) for key in settings.keys() & was.keys()
            if (now[key] != was[key] if key in now else key.rpartition(".")[2] not in notes)}


def test_what_the_release_prints_for_each_mode_loads(old, new, check, defaults):
    for settings in defaults.values():
        assert misread(settings, check(old, settings), check(new, settings)) == {}


def other_values(check, old, key, default):
    """Values worth trying: each choice, or each end of the range, as the release names them."""
    if duration := re.fullmatch(r"(\d+)(us|ms|s|min|h|d)", default):
        extremes = "0s", "3650d"
        complaints = "".join(check(old, {key: value}).stderr for value in extremes)
        ends = re.search(r"must be from (\w+) to (\w+)", complaints)
        return [f"{int(duration[1]) + 1}{duration[2]}", *(ends.groups() if ends else extremes)]
    complaint = check(old, {key: "?"}).stderr
    if choices := re.search(r"one of (.+), not", complaint):
        return choices[1].split(", ")
    ends = re.search(r"from (\d+) to (\d+)|(yes) or (no)", complaint)
    return [end for end in ends.groups() if end] if ends else []


def test_each_key_takes_the_values_that_it_took(old, new, check, defaults):
    """Values share a file where the release allows, since the sanitized daemon starts slowly."""
    def place(mode, batch):
        """The release refuses a few values that contradict another key, such as min above max.
        A batch that fits in no file is tried again by halves."""
        for settings in (*files, {"defense.mode": mode}):
            if (settings["defense.mode"] == mode and settings.keys().isdisjoint(dict(batch)) and
                    check(old, settings | dict(batch)).returncode == 0):
                settings.update(batch)
                if settings not in files:
                    files.append(settings)
                return
        if half := len(batch) // 2:
            place(mode, batch[:half])
            place(mode, batch[half:])

    mode_of = {key: mode for mode, settings in defaults.items() for key in settings}
    batches, files = defaultdict(list), []
    for key, mode in mode_of.items():
        for turn, value in enumerate(other_values(check, old, key, defaults[mode][key])):
            batches[mode, turn].append((key, value))
    for (mode, _), batch in batches.items():
        place(mode, batch)
    assert set().union(*files) >= {key for key in mode_of if key.startswith(("aodv.", "policy."))}
    for settings in files:
        assert misread(settings, check(old, settings), check(new, settings)) == {}


def test_a_daemon_routes_with_every_key_set(lab, old, check, defaults, compile_plugin, give,
                                            tmp_path):
    """The released sample file has every key, with examples for those that have no default."""
    sample = (old.source / "conf/aodvd.conf").read_text()
    settings = parse(re.sub(r"^#(?=\w)", "", sample, flags=re.MULTILINE))
    assert settings.keys() > {key for printed in defaults.values() for key in printed}

    mesh = lab("[links]\na - b\n[node a]\nstart = no", mode="none")
    a = mesh["a"]
    plugin = compile_plugin(old.source / "examples/hop-limit/hop_limit.c")
    settings |= {"mesh.interfaces": "mesh0", "defense.plugins": give(a, plugin),
                 "daemon.control-socket": str(a.control_socket),
                 "daemon.state-dir": str(a.home / "state"),
                 "keys.mesh-key": give(a, tmp_path / "mesh.key"),
                 "keys.identity": give(a, tmp_path / "node.id"),
                 "keys.revoked": give(a, tmp_path / "ca/revoked")}
    a.configure(settings)
    a.start()
    assert sorted(a.ctl("status")["policies"]) == ["hop-limit", "seq-gap"]
    traffic = mesh.traffic("udp a > b")
    wait_for(lambda: traffic.received, "a packet")
