"""A reload drops no packet, and a kernel that refuses a request only delays it."""

import signal

import pytest

from aodvlab.netns.daemon import WITHOUT_EBPF
from aodvlab.netns.sandbox import wait_for


@pytest.fixture(params=["aodvctl", "SIGHUP"])
def reload(request):
    def apply(node, settings):
        before = node.log.count("reloaded")
        node.configure(settings)
        if request.param == "aodvctl":
            node.reload()
        else:
            node.signal(signal.SIGHUP)
        wait_for(lambda: node.log.count("reloaded") > before, "the reload")
    return apply


def test_modes_and_options_change_under_traffic(lab, flowing, reload):
    mesh = lab("[links]\na - b - c - d")
    traffic = mesh.traffic("ping a > d rate=200/s")
    flowing(traffic)
    for mode in ("none", "erid", "mr", "standard"):
        for node in mesh.daemons:
            reload(node, {"defense.mode": mode})
        assert mesh["c"].ctl("status")["mode"] == mode
        flowing(traffic)
    for node in mesh.daemons:
        reload(node, {"aodv.hello-interval": "400ms", "policy.flood-limit.rate": "20",
                      "mesh.broadcast": "limited", "daemon.log-level": "debug", "mesh.speed": "2"})
    assert mesh["c"].ctl("status")["speed"] == 2
    flowing(traffic, 300)
    assert traffic.stop()[0].lost == []


def test_the_kernel_follows_a_reload(lab, reload):
    def counts_the_network():
        return "192.0.2.0/24" in a.run("nft", "list", "table", "aodvd_flows").stdout

    a = lab("[links]\na - b\n[node a]\nstart = no")["a"]
    a.start_under(*WITHOUT_EBPF)
    reload(a, {"aodv.next-hop-wait": "200ms"})
    assert a.sysctl("net.ipv4.neigh.mesh0.retrans_time_ms") == "200"
    assert not counts_the_network()
    for networks in ("192.0.2.0/24", ""):
        reload(a, {"external.announce": networks})
        assert counts_the_network() == bool(networks)


def test_interfaces_come_and_go_under_traffic(lab, flowing, reload):
    mesh = lab("[links]\na - b - c\nb:1 - d\n[node b]\ninterfaces = 2\nmesh.interfaces = mesh0")
    b, d = mesh["b"], mesh["d"]
    traffic = mesh.traffic("ping a > c rate=200/s")
    flowing(traffic)
    assert b.sysctl("net.ipv4.conf.mesh1.forwarding") == "0"

    reload(b, {"mesh.interfaces": "mesh1 absent mesh0"})
    wait_for(lambda: d.run("ping", "-c1", "-W2", mesh["c"].address, check=False).returncode == 0,
             "a route over the new interface")
    reload(b, {"mesh.interfaces": "mesh0"})
    assert b.ip("route show proto 165 dev mesh1") == []
    assert b.sysctl("net.ipv4.conf.mesh1.forwarding") == "0"
    flowing(traffic)
    assert traffic.stop()[0].lost == []


def test_a_broken_file_at_sighup_names_its_line_and_changes_nothing(lab, flowing):
    mesh = lab("[links]\na - b - c")
    b = mesh["b"]
    traffic = mesh.traffic("ping a > c rate=200/s")
    flowing(traffic)
    (b.files / "aodvd.conf").write_text("[defense]\nmode = none\n[aodv]\n\x1b[2Jhello = 1\n")
    b.signal(signal.SIGHUP)
    wait_for(lambda: "aodvd.conf:4: " in b.log, "the error")
    assert "\x1b" not in b.log and b.ctl("status")["mode"] == "standard"
    flowing(traffic)
    assert traffic.stop()[0].lost == []


class Faulty:
    """A node whose daemon has netlink_faults.c loaded."""

    def __init__(self, mesh, name):
        self.node = mesh[name]
        self.switch = self.node.files / "faults"
        self.command = ("env", f"LD_PRELOAD={mesh.build.root}/tests/netns/netlink_faults.so",
                        f"NETLINK_FAULTS={self.node.home}/faults",
                        "ASAN_OPTIONS=verify_asan_link_order=0", mesh.build.program("aodvd"), "-c",
                        self.node.config_file)

    def launch(self, *wrapper):
        self.node.process = self.node.spawn(*wrapper, *self.command, output="log")


def test_routes_are_mended_once_netlink_works_again(lab, flowing):
    def kernel():
        return {route["dst"] for route in a.ip("route show proto 165 dev mesh0")}

    mesh = lab("[links]\nb - a - c\n[node a]\nstart = no\n"
               "[config]\naodv.active-route-timeout = 1h")
    faulty, a, b, c = Faulty(mesh, "a"), mesh["a"], mesh["b"], mesh["c"]
    mesh.do("cut a - c")
    faulty.launch(*WITHOUT_EBPF)  # so that the flow counters are read over netlink too
    a.wait_ready()
    a.run("ping", "-c1", "-W30", b.address)

    faulty.switch.write_text("0")
    a.aodvctl("blacklist", "add", b.address)
    mesh.do("join a - c")
    a.aodvctl("discover", c.address)
    a.ip("address add 192.0.2.1/32 dev lo")
    for trouble in ("remove the route", "set the route", "read the interfaces", "flow counters"):
        wait_for(lambda: trouble in a.log, f"a warning with '{trouble}'")
    assert kernel() == {b.address}

    faulty.switch.unlink()
    wait_for(lambda: kernel() == {c.address}, "the kernel to catch up")
    flowing(mesh.traffic("ping a > c rate=50/s"))


def test_a_netlink_failure_at_any_step_of_the_start_leaves_nothing_behind(lab):
    def system():
        sysctls = a.run("grep", "-r", "", "/proc/sys/net/ipv4/conf").stdout
        return a.ip("route show table all"), sysctls

    mesh = lab("[links]\na - b\n[node a]\nstart = no")
    faulty, a = Faulty(mesh, "a"), mesh["a"]
    wait_for(lambda: a.ip("link show mesh0")[0]["operstate"] == "UP", "the link")
    before = system()
    for step in range(1, 100):
        faulty.switch.write_text(str(step))
        faulty.launch()
        wait_for(lambda: a.process.wait(0) is not None or "started" in a.log, "the outcome")
        if "started" in a.log:
            break
        assert a.wait_exit((71,)) == 71
        assert a.log.count("No buffer space") == step and system() == before
    assert step > 8
