"""Field cases in which the system changes under the daemon. See docs/limits.md."""

import array
import fcntl
import json
import signal
import socket
import struct

import pytest

from aodvlab.netns.daemon import WITHOUT_EBPF
from aodvlab.netns.medium import HUB
from aodvlab.netns.node import is_capture
from aodvlab.netns.sandbox import PATIENCE, wait_for
from aodvlab.scenario import Port

CHAIN = "[links]\na - b - c\n"
LATE_RELAY = CHAIN + "[node b]\nstart = no\n"
KNOBS = ["conf.mesh0.forwarding", "conf.mesh0.rp_filter", "conf.mesh0.send_redirects",
         "conf.all.send_redirects", "conf.mesh0.accept_redirects", "neigh.mesh0.unres_qlen_bytes"]
SIOCETHTOOL, ETHTOOL_STSO, ETHTOOL_GGRO, ETHTOOL_SGRO = 0x8946, 0x1f, 0x2b, 0x2c


def sysctls(node):
    return [node.sysctl(f"net.ipv4.{knob}") for knob in KNOBS]


def own_routes(node):
    return sorted((route["dst"], is_capture(route)) for route in node.ip("route show proto 165"))


def capture_routes(node):
    return sum(captures for _, captures in own_routes(node))


def counted(node):
    """Packets by source and destination, as the daemon's nftables set has them."""
    listing = json.loads(node.run("nft", "-j", "list", "set", "aodvd_flows", "flows").stdout)
    return {tuple(item["elem"]["val"]["concat"]): item["elem"]["counter"]["packets"]
            for item in listing["nftables"][-1]["set"].get("elem", [])}


def make_again(mesh, name):
    """The interface of a node that has lost its own, on the same port of the medium."""
    port = f"p{list(mesh.nodes).index(name) + 1}"
    mesh.sandbox.run(HUB, f"ip link add {port} up master medium type veth peer name mesh0 address "
                          f"{mesh.medium.mac(Port(name))} netns /run/netns/{name}".split())
    mesh[name].ip("link set mesh0 up")
    mesh[name].ip(f"address add {mesh[name].address}/24 broadcast + dev mesh0")


@pytest.mark.parametrize("missing, cause", [("interface", "no such interface"),
                                            ("address", "no IPv4 address")])
def test_a_start_before_the_interface_is_ready(lab, flowing, missing, cause):
    mesh = lab(LATE_RELAY)
    b = mesh["b"]
    wait_for(lambda: b.ip("link show mesh0")[0]["operstate"] == "UP", "the link")
    b.ip("link delete mesh0" if missing == "interface" else "address flush dev mesh0")
    b.launch()
    wait_for(lambda: cause in b.log, "the message")
    b.ip("address add 192.0.2.1/32 dev lo")  # news, which is no reason to say it again
    b.configure({"mesh.interfaces": "mesh0 spare"})
    b.reload()
    assert cause in b.aodvctl("status", check=False).stderr
    assert b.log.count("waiting for mesh0") == 1
    if missing == "interface":
        make_again(mesh, "b")
    else:
        b.ip(f"address add {b.address}/24 broadcast + dev mesh0")
    flowing(mesh.traffic("ping a > c rate=50/s"))


@pytest.mark.parametrize("mishap", ["flap", "rename", "remake", "tun"])
def test_routing_resumes_after(lab, flowing, mishap):
    mesh = lab(CHAIN)
    b = mesh["b"]
    traffic = mesh.traffic("ping a > c rate=50/s", "ping b > a rate=50/s")
    flowing(traffic)
    if mishap == "flap":
        b.run("ip", "-batch", "-", text="link set mesh0 down\nlink set mesh0 up\n" * 10)
    elif mishap == "rename":
        b.run("ip", "-batch", "-",
              text="link set mesh0 down\nlink set mesh0 name radio\nlink set radio up\n")
    elif mishap == "remake":
        b.ip("link delete mesh0")
        make_again(mesh, "b")
    else:
        b.ip("link delete aodv0")
    flowing(traffic)
    wait_for(lambda: capture_routes(b) == 2, "the capture routes")


def test_a_changed_address_is_served_and_the_old_one_is_not(lab):
    mesh = lab(CHAIN + "[config]\naodv.net-diameter = 4")
    a, c = mesh["a"], mesh["c"]
    a.run("ping", "-c1", "-W30", c.address)
    c.ip("address flush dev mesh0")
    c.ip("address add 10.66.0.33/24 broadcast + dev mesh0")
    wait_for(lambda: "as 10.66.0.33" in c.log, "the new address")
    wait_for(lambda: a.run("ping", "-c1", "-W1", "10.66.0.33", check=False).returncode == 0,
             "an answer from it")
    wait_for(lambda: "no route" in a.aodvctl("discover", c.address, check=False).stderr,
             "the old address to go unanswered")


@pytest.mark.parametrize("state", ["kept", "lost"])
def test_a_relay_is_killed_and_restarted_in_mid_flood(lab, flowing, state):
    mesh = lab("[links]\na - b - c - d\na - e - b")
    a, b = mesh["a"], mesh["b"]
    traffic = mesh.traffic("ping a > d rate=50/s")
    flowing(traffic)
    with a.open_socket() as sock:
        for host in range(100, 110):
            sock.sendto(b"", (f"10.66.0.{host}", 9))
    wait_for(lambda: a.ctl("status")["gauges"]["open_discoveries"] >= 10, "the floods")
    b.kill()
    if state == "lost":
        (b.files / "state/state").unlink()
    b.start()
    flowing(traffic)
    assert mesh.path("a", "d") in (list("abcd"), list("aebcd"))
    wait_for(lambda: a.ctl("status")["gauges"]["open_discoveries"] == 0, "the floods to end")
    # A storm would have relays send each request many times. Link checks count as requests too.
    heard = b.counters()
    assert heard["rreq_sent"] <= heard["rreq_received"] + 20 * b.ctl("status")["uptime_ms"] / 1000
    for node in mesh.daemons:
        assert icmp_sent(node, "OutTimeExcds") == 0


def icmp_sent(node, name):
    rows = [line.split() for line in node.run("cat", "/proc/net/snmp").stdout.splitlines()]
    names, values = (row for row in rows if row[0] == "Icmp:")
    return int(values[names.index(name)])


def test_the_sysctls_from_before_a_crash_come_back(lab):
    b = lab(LATE_RELAY)["b"]
    before = sysctls(b)
    for _ in range(2):
        b.start()
        b.kill()
    assert sysctls(b) != before
    b.start()
    b.stop()
    assert sysctls(b) == before
    assert not (b.files / "state/sysctls").exists()


def test_the_sysctls_of_another_boot_do_not(lab):
    b = lab(LATE_RELAY)["b"]
    b.start()
    b.kill()
    during, record = sysctls(b), b.files / "state/sysctls"
    record.write_text(record.read_text().replace("system ", "system 0"))
    b.start()
    b.stop()
    assert sysctls(b) == during


@pytest.mark.parametrize("trouble, warning", [("short", "cut short"), ("full", "No space left"),
                                              ("read-only", "Read-only")])
def test_trouble_with_the_state_file(lab, flowing, trouble, warning):
    mesh = lab(LATE_RELAY)
    b = mesh["b"]
    if trouble == "short":
        (b.files / "state/state").write_text("aodvd-state 1\nsequence 12")
    else:
        b.run("mount", "-t", "tmpfs", "-o", "size=4k" if trouble == "full" else "ro", "disk",
              b.home / "state")
    if trouble == "full":
        (b.files / "state/filler").write_bytes(bytes(4096))
    b.start()
    flowing(mesh.traffic("ping a > c rate=50/s"))
    assert b.log.count(warning) == 1


@pytest.mark.parametrize("command", ["ip route flush proto 165", "ip route flush table main",
                                     "nft flush ruleset"])
def test_what_another_program_removes_is_put_back(lab, flowing, command):
    mesh = lab(CHAIN + "[node a]\nstart = no")
    a = mesh["a"]
    a.start_under(*WITHOUT_EBPF)
    traffic = mesh.traffic("udp a > c rate=50/s")
    flowing(traffic)
    routes = own_routes(a)
    a.run(*command.split())
    wait_for(lambda: own_routes(a) == routes, "the routes")
    flowing(traffic)
    wait_for(lambda: mesh["c"].address in a.run("nft", "list", "ruleset").stdout, "the counter")


@pytest.mark.parametrize("knob, value", [("mesh0.forwarding", 0), ("mesh0.rp_filter", 1),
                                         ("all.rp_filter", 1)])
def test_a_sysctl_that_another_program_changes_is_set_again(lab, flowing, knob, value):
    mesh = lab(CHAIN)
    b = mesh["b"]
    traffic = mesh.traffic("udp a > c rate=50/s")
    flowing(traffic)
    wanted = sysctls(b)
    if knob.endswith("rp_filter"):  # it was off, and is now made loose
        wanted[KNOBS.index("conf.mesh0.rp_filter")] = "2"
    b.sysctl(f"net.ipv4.conf.{knob}", value)
    wait_for(lambda: sysctls(b) == wanted, "the sysctl")
    flowing(traffic)


def test_each_datagram_is_counted_once_and_no_control_message_is(lab):
    mesh = lab("[links]\na - b\nb:15 - c\n[node b]\ninterfaces = 16\n"
               "external.announce = 192.0.2.0/24\n[node a b c]\nstart = no")
    a, b, c = (mesh[name] for name in "abc")
    for node in (a, b, c):
        node.start_under(*WITHOUT_EBPF)
    assert a.ctl("discover", c.address)["found"]  # the daemon itself counts what waits for a route
    with a.open_socket() as sender, c.open_socket() as receiver:
        receiver.bind((c.address, 0))
        receiver.settimeout(PATIENCE)
        for size in (0, 100, 5000) * 3:
            sender.sendto(bytes(size), receiver.getsockname())
            assert len(receiver.recv(5000)) == size
    assert [counted(node) for node in (a, b, c)] == [{(a.address, c.address): 9}] * 3


def test_tcp_segments_are_counted_one_by_one(lab):
    def ethtool(namespace, interface, command, value=0):
        words = array.array("I", [command, value])
        with mesh.sandbox.socket(namespace) as handle:
            fcntl.ioctl(handle, SIOCETHTOOL,
                        struct.pack("16sP16x", interface.encode(), words.buffer_info()[0]))
        return words[1]

    mesh = lab(CHAIN + "[node a b c]\nstart = no")
    a, b, c = (mesh[name] for name in "abc")
    ethtool("c", "mesh0", ETHTOOL_SGRO, 1)
    ethtool(HUB, "p3", ETHTOOL_STSO, 0)  # or a veth does not merge
    for node in (a, b, c):
        node.start_under(*WITHOUT_EBPF)
    with c.open_socket(socket.SOCK_STREAM) as server, a.open_socket(socket.SOCK_STREAM) as sender:
        server.bind((c.address, 0))
        server.listen()
        sender.settimeout(PATIENCE)
        sender.connect(server.getsockname())
        with server.accept()[0] as receiver:
            for _ in range(20):
                sender.sendall(bytes(30_000))
                receiver.recv(30_000, socket.MSG_WAITALL)
    wait_for(lambda: counted(c)[a.address, c.address] == counted(b)[a.address, c.address] > 400,
             "equal counts")
    c.stop()
    assert ethtool("c", "mesh0", ETHTOOL_GGRO) == 1


def test_news_that_was_lost_in_a_pause_is_made_up_for(lab, flowing):
    def news_dropped():
        table = a.run("cat", "/proc/net/netlink").stdout.splitlines()
        return sum(int(line.split()[8]) for line in table[1:])

    mesh = lab(CHAIN)
    a = mesh["a"]
    traffic = mesh.traffic("udp a > c rate=50/s")
    flowing(traffic)
    a.signal(signal.SIGSTOP)
    noise = "route add blackhole 192.0.2.1\nroute delete blackhole 192.0.2.1\n" * 2000
    wait_for(lambda: a.run("ip", "-batch", "-", text=noise) and news_dropped(), "the overflow")
    a.ip("route flush proto 165")
    a.signal(signal.SIGCONT)
    flowing(traffic)
    wait_for(lambda: capture_routes(a) == 2, "the capture routes")


def in_container(mesh, node):
    return ("unshare", "--mount", "sh", "-c", 'mount --bind -o ro /proc/sys /proc/sys && exec "$@"',
            "sh", mesh.build.program("aodvd"), "-c", node.config_file)


def test_read_only_sysctls(lab, flowing):
    mesh = lab(LATE_RELAY)
    b = mesh["b"]
    wait_for(lambda: b.ip("link show mesh0")[0]["operstate"] == "UP", "the link")
    refusal = b.run(*in_container(mesh, b), check=False)
    assert refusal.returncode == 77
    named = [word.rstrip(":").split("=") for word in refusal.stderr.split() if "net.ipv4" in word]
    assert ["net.ipv4.conf.mesh0.forwarding", "1"] in named
    for key, value in named:
        b.sysctl(key, value)
    b.process = b.spawn(*in_container(mesh, b), output="log")
    flowing(mesh.traffic("ping a > c rate=50/s"))


@pytest.mark.parametrize("shared", ["interface", "socket"])
def test_a_second_daemon_is_refused(lab, flowing, shared):
    mesh = lab(CHAIN + "c - other\n[node other]\nstart = no")
    b = mesh["b"]
    traffic = mesh.traffic("udp a > c rate=50/s")
    flowing(traffic)
    before = sysctls(b), (b.files / "state/sysctls").read_text()
    where, path = (b, b.home / "second") if shared == "interface" else (mesh["other"],
                                                                        b.control_socket)
    done = where.run(mesh.build.program("aodvd"), "-c", b.config_file,
                     f"-odaemon.control-socket={path}", check=False)
    assert done.returncode == 69 and "already running" in done.stderr
    assert (sysctls(b), (b.files / "state/sysctls").read_text()) == before
    assert b.route(mesh["c"])["state"] == "valid"
    flowing(traffic)


def test_rude_control_clients_are_dropped_and_delay_nothing(lab):
    mesh = lab(CHAIN)
    b = mesh["b"]
    with b.connect() as stalled, b.connect() as junk, b.connect() as endless:
        stalled.sendall(b'{"command"')
        junk.sendall(b"\xff\x00\x1b[2J\n")
        with pytest.raises(ConnectionError):
            for _ in range(100):
                endless.sendall(bytes(1 << 20))
        mesh["a"].run("ping", "-c1", "-W30", mesh["c"].address)
        assert "error" in json.loads(junk.recv(4096)) and junk.recv(1) == b""
        assert stalled.recv(1) == b""
    assert b.counters()["control_clients_dropped"] == 3


def test_other_users_may_look_but_not_touch(lab):
    def as_nobody(*command):
        # By descriptor, as nobody may not be able to reach the build folder.
        return b.run("sh", "-c", 'exec setpriv --reuid=65534 --regid=65534 --clear-groups '
                     '/proc/self/fd/3 "$@" 3<"$0"', mesh.build.program("aodvctl"), "-s",
                     b.control_socket, *command, check=False)

    mesh = lab(CHAIN)
    b = mesh["b"]
    if b.run("setpriv", "--reuid=65534", "true", check=False).returncode != 0:
        pytest.skip("a user namespace has no second user")
    b.aodvctl("blacklist", "add", "10.66.0.8")
    for command in ("reload", "speed 3", "discover 10.66.0.3", "blacklist add 10.66.0.9",
                    "blacklist remove 10.66.0.8"):
        assert "permission denied: only root" in as_nobody(*command.split()).stderr
    listing = as_nobody("blacklist").stdout
    assert "10.66.0.8" in listing and "10.66.0.9" not in listing
    assert "reloaded" not in b.log and b.ctl("status")["speed"] == 0
