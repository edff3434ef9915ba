"""What the daemon does below IP: ARP on lossy links, and the watch for its own address."""

from aodvlab.netns.neighbor import Rreq
from aodvlab.netns.sandbox import wait_for


def test_arp_outlasts_more_lost_frames_than_the_kernels_three(lab):
    mesh = lab("[links]\na - b\n[node b]\nkind = host")
    mesh["b"].run("nft", "-f", "-", text="""table arp deaf { chain input {
        type filter hook input priority 0;
        arp daddr ip %s numgen inc mod 1000 < 6 drop; }; }""" % mesh["b"].address)
    mesh["a"].run("ping", "-r", "-I", "mesh0", "-c1", "-W30", mesh["b"].address)


def test_a_broadcast_from_the_nodes_own_address_is_noticed(lab, neighbor):
    mesh = lab("[links]\na - x\n[node x]\nkind = host")
    x = neighbor(mesh["x"])
    x.send(Rreq(origin=x.address, dest="10.66.0.9"))
    wait_for(lambda: mesh["a"].counters()["rreq_received"], "the request")
    assert mesh["a"].counters()["address_conflicts"] == 0

    mesh["x"].run("sh", "-c", "ip address flush dev mesh0; "
                  f"ip address add {mesh['a'].address}/24 dev mesh0")
    x.send(Rreq(origin=mesh["a"].address, dest="10.66.0.9"))
    wait_for(lambda: mesh["a"].counters()["address_conflicts"], "the conflict")
