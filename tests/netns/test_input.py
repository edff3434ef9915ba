"""Configs and commands as people write them."""

import json
import subprocess

import pytest

from aodvlab.netns.programs import Build
from aodvlab.netns.sandbox import wait_for


def run(program, *arguments, cwd=None):
    return subprocess.run([Build.find().program(program), *arguments], cwd=cwd, text=True,
                          capture_output=True)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    if run("aodvctl", "ca", "new", "ca", cwd=folder).returncode != 0:
        pytest.skip("this build has no OpenSSL")
    run("aodvctl", "ca", "issue", "ca", "10.66.0.1", "id", cwd=folder)
    return folder


@pytest.fixture
def check(tmp_path):
    def check_text(text, *arguments):
        (tmp_path / "aodvd.conf").write_text(text)
        return run("aodvd", "--check", "-c", tmp_path / "aodvd.conf", *arguments)
    return check_text


IDENTITY = "[keys]\nidentity = {0}/id\n"


@pytest.mark.parametrize("text, doubt", [
    (IDENTITY + "[defense]\nmode = strict", None),
    ("[defense]\npolicies = hmac\n[keys]\nmesh-key = {0}/ca/mesh.key", None),
    (IDENTITY, "any node in range can join"),
    (IDENTITY + "[defense]\npolicies = hmac", "any node with the mesh key can join"),
    ("[keys]\nmesh-key = {0}/ca/mesh.key", "any node in range can join"),
    ("[keys]\nrevoked = {0}/ca/revoked", "no node is shut out"),
    ("[defense]\nmode = strict\npolicies = seq-gap", "mode = strict has no effect"),
    (IDENTITY + "[defense]\npolicies = sign", "without hmac"),
    (IDENTITY + "[defense]\nmode = strict\n[policy.hmac]\nrequire = no", "require = no"),
    ("[external]\naccept = ::/0", "no IPv6 prefix"),
    ("[external]\nuplink-check = 192.0.2.1", "announces nothing"),
])
def test_a_config_that_does_not_do_what_it_seems_to(check, keys, text, doubt):
    done = check(text.format(keys))
    assert done.returncode == 0
    assert (done.stderr.startswith("warning: ") and doubt in done.stderr) if doubt \
        else not done.stderr


def test_strict_with_no_keys_advises_an_identity(check, keys):
    advice = check("[defense]\nmode = strict").stderr
    assert advice.index("ca issue") < advice.index("key new")


@pytest.mark.parametrize("text, shown", [
    ("[mesh]\ninterfaces = wlan0\ninterfaces = wlan1, mesh*", "interfaces = wlan0 wlan1 mesh*"),
    ("[mesh]\nprefix = 10.66.0.0/24\nprefix = fd66::/64", "prefix = 10.66.0.0/24 fd66::/64"),
    ("[aodv]\nhello-interval = 2 seconds", "hello-interval = 2s"),
    ("[aodv]\nhello-interval = 1.5 Minutes", "hello-interval = 90s"),
    ("[policy.receipts]\ntolerance = 20%", "tolerance = 20"),
    ("[policy.receipts]\ntolerance = 20 %", "tolerance = 20"),
])
def test_ordinary_values(check, text, shown):
    assert shown in check(text).stdout.splitlines()


@pytest.mark.parametrize("text", ["[aodv]\nttl-start = 20%", "[defense]\nmode = none\nmode = ids"])
def test_what_has_no_one_meaning_is_refused(check, text):
    assert check(text).returncode == 78


def test_drop_ins_come_after_the_file_in_the_order_of_their_names(check, tmp_path):
    folder = tmp_path / "aodvd.conf.d"
    folder.mkdir()
    for name, mode in (("20.conf", "ids"), ("10.conf", "abhm"),
                       ("30.conf~", "x"), (".a.conf", "x")):
        (folder / name).write_text(f"[defense]\nmode = {mode}")
    text = "[mesh]\ninterfaces = wlan0\n[defense]\nmode = none"
    assert {"mode = ids", "interfaces = wlan0"} <= set(check(text).stdout.splitlines())
    assert "mode = brm" in check(text, "-odefense.mode=brm").stdout
    (folder / "40.conf").write_text("\n[defense]\nmood = ids")
    assert check(text).stderr.startswith(f"{folder}/40.conf:3: ")


def test_a_pattern_takes_an_interface_that_comes_later(lab):
    a = lab("[links]\na - b\n[node a]\nmesh.interfaces = mesh*")["a"]
    a.ip("link add mesh7 up type veth peer name other")
    a.ip("link set other up")
    a.ip("address add 10.66.0.71/24 dev mesh7")
    wait_for(lambda: [(each["name"], each["active"]) for each in a.ctl("status")["interfaces"]] ==
             [("mesh0", True), ("mesh7", True)], "the new interface")


def test_commands_as_people_type_them(lab):
    mesh = lab("[links]\na - b - c\n[config]\naodv.active-route-timeout = 1min")
    a = mesh["a"]
    (a.files / "hosts").write_text("10.66.0.3 far\n")
    a.run("mount", "--bind", a.home / "hosts", "/etc/hosts")
    assert a.ctl("discover", "far")["found"]
    for words in ("show routes", "route", "ro", "route show", "routes list", "ROUTES"):
        assert len(json.loads(a.aodvctl("-j", *words.split()).stdout)["routes"]) == 2
    for name in ("10.66.0.3", "far"):
        assert [row["destination"] for row in a.ctl("routes", name)["routes"]] == ["10.66.0.3"]
    for words in ("neigh", "neighbours", "show neighbor"):
        assert "10.66.0.2" in a.aodvctl(*words.split()).stdout
    a.aodvctl("blacklist", "add", "far", "2 minutes")
    a.aodvctl("blacklist", "del", "far")
    assert a.ctl("blacklist") == {"blacklist": []}


@pytest.mark.parametrize("words, status, answer", [
    ("help", 0, "trace ADDRESS"), ("version", 0, "aodvctl 0."),
    ("r", 64, "'routes' or 'reload'"), ("blacklist drop 10.66.0.1", 64, "blacklist remove ADDRESS"),
    ("ca", 64, "ca list DIR"), ("x", 64, "try 'aodvctl --help'"), ("helth", 64, "'health'"),
    ("routes 10.66.0", 64, "neither an address")])
def test_what_aodvctl_answers_by_itself(words, status, answer):
    done = run("aodvctl", *words.split())
    assert done.returncode == status and answer in done.stdout + done.stderr


def test_ca_list_and_key_show_tell_no_secret(keys):
    listed = json.loads(run("aodvctl", "-j", "ca", "list", "ca", cwd=keys).stdout)
    entry, = listed["identities"]
    shown = run("aodvctl", "key", "show", "id", cwd=keys).stdout
    assert entry["addresses"] == ["10.66.0.1"] and entry["key_fingerprint"] in shown
    assert listed["authority_fingerprint"] in shown
    words = (keys / "id").read_text().split()
    assert not any(words[words.index(name) + 1][:8] in shown
                   for name in ("private-key", "mesh-key"))


@pytest.mark.parametrize("mangle", [
    lambda text: "\r\n".join(line[at:at + 72] for line in text.splitlines()
                             for at in range(0, len(line), 72)).encode(),
    lambda text: text.encode("utf-16"), lambda text: text.replace(" ", "\xa0").encode(),
], ids=["wrapped", "UTF-16", "no-break spaces"])
def test_an_identity_that_has_been_through_e_mail(check, keys, tmp_path, mangle):
    (tmp_path / "id").touch(0o600)
    (tmp_path / "id").write_bytes(mangle((keys / "id").read_text()))
    assert check(IDENTITY.format(tmp_path) + "[defense]\nmode = strict").returncode == 0


@pytest.mark.parametrize("flags, instead", [("-w", "external.announce"), ("-r 3", "aodvctl routes"),
                                            ("-d --no-worb", "reboot"),
                                            ("-o -d", "hello = active")])
def test_a_flag_of_aodv_uu_gets_its_equivalent(flags, instead):
    done = run("aodvd", "--check", *flags.split())
    assert done.returncode == 64 and "AODV-UU" in done.stderr and instead in done.stderr


def test_as_mininet_wifi_starts_it(lab):
    """`aodvd -d` in each namespace, with one file system and no config."""
    def ctl(node, *words):
        return node.run(mesh.build.program("aodvctl"), "--json", *words, check=False)

    mesh = lab("[links]\na - b - c\n[mesh]\nkind = host")
    a, b, c = mesh.nodes.values()
    aodvd = mesh.build.program("aodvd"), "-c", "/dev/null"
    a.run("mount", "-t", "tmpfs", "shared", "/var/lib")
    refusal = a.run(*aodvd, "-d", check=False)
    assert refusal.returncode == 78 and "no interface" in refusal.stderr
    for node in (a, b):
        node.run("ip", "-batch", "-", text="link set mesh0 down\n"
                 f"link set mesh0 up name {node.name}-wlan0\n")
        node.run(*aodvd, "-d")
    c.run(*aodvd, "-d", "-i", "mesh0")
    assert c.run(*aodvd, "-d", "-i", "mesh0", check=False).returncode == 69
    wait_for(lambda: all(ctl(node, "status").returncode == 0 for node in (a, b, c)), "the daemons")
    a.run("ping", "-c1", "-W30", c.address)
    assert len(a.run("sh", "-c", "ls /var/lib/aodvd/*/state").stdout.split()) == 3
    for node in (a, b, c):
        status = json.loads(ctl(node, "status").stdout)
        assert status["address"] == node.address
        node.run("sh", "-c", f"kill {status['pid']}")
        wait_for(lambda: ctl(node, "status").returncode == 69, "its end")
