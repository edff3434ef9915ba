"""A plugin that was compiled against the released header: witness.c.

Each test runs on the release too, which shows that it asks for nothing that the release lacked.
"""

import re
from collections import Counter

import pytest

import release
from aodvlab.netns.sandbox import wait_for

# The plugin cannot tell whether these work. The tests look at what a user would see.
SEEN_FROM_OUTSIDE = {"stop", "aodv_because", "aodv_settle", "aodv_convict", "aodv_report_avoiding",
                     "aodv_log"}
FOR_THE_OPERATOR = {f"AODV_EVENT_{name}" for name in ("REPLY", "AVOID", "NOTICE", "WARNING")}
NOBODY = "10.66.0.99"


@pytest.fixture(params=["old", "new"])
def version(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def declared(old):
    """The names of the header's functions, hooks and events."""
    header = (old.source / "include/aodvd/policy.h").read_text()
    names = [set(re.findall(pattern, header, re.MULTILINE)) for pattern in (
        r"^AODV_API [^(;]*\b(aodv_\w+)\(", r"\(\*(\w+)\)\(", r"^    (AODV_EVENT_\w+),")]
    assert all(names)
    return names


@pytest.fixture
def chain(lab, old, version, witness):
    """Makes a - b - c with the plugin. c is always released, so messages pass between versions.

    The stranger, next to a, does not have the plugin. The short diameter ends searches sooner.
    """
    return lambda mode="none": lab(
        f"[mesh]\nnodes = a b c stranger\nkeys = mesh\n[links]\nstranger - a - b - c\n"
        f"[config]\naodv.net-diameter = 16\n[node a b c]\ndefense.plugins = {witness}",
        mode=mode, build=version.build, builds={"c": old.build})


def counters(node):
    return Counter(node.ctl("status")["policy_counters"]["witness"])


def test_the_plugin_calls_every_function(witness, declared):
    functions, _, _ = declared
    assert set(re.findall(r"aodv_\w+", release.run("nm", "-Du", witness).stdout)) == functions


@pytest.mark.parametrize("mode", ["none", "standard"])
def test_every_hook_function_and_event_works(chain, declared, flowing, mode):
    def unseen():
        seen = counters(a) + counters(b)
        assert [name for name in seen if name.startswith("wrong_")] == []
        return wanted - set(seen)

    wanted = set().union(*declared, {"relayed", "not_seen"}) - SEEN_FROM_OUTSIDE - FOR_THE_OPERATOR
    mesh = chain(mode)
    a, b = mesh["a"], mesh["b"]
    flowing(mesh.traffic("udp a > c rate=50/s"))
    mesh.traffic("udp c > a rate=50/s")
    assert a.aodvctl("discover", NOBODY, check=False).returncode == 1
    mesh.do("reload a policy.witness.convict=4")
    wait_for(lambda: a.ctl("blacklist")["blacklist"], "the conviction")
    a.ctl("blacklist", "remove", mesh["stranger"].address)
    try:
        wait_for(lambda: unseen() <= {"AODV_EVENT_NEIGHBOR_LOST", "AODV_EVENT_ROUTE_DOWN"},
                 "all that needs a whole route")
        mesh.do("cut b - c")
        wait_for(lambda: not unseen(), "the rest of the interface")
    finally:
        print("Not seen to work:", *sorted(unseen()))


def test_a_doubt_has_its_reason_and_can_be_settled(chain):
    mesh = chain()
    result = mesh["a"].ctl("discover", mesh["c"].address)
    assert {(reply["verdict"], reply["reason"]) for reply in result["replies"]
            if reply.get("policy") == "witness"} == {("doubt", "2 hops are worth a second look")}
    # A doubt that stood would leave the route marked as doubted.
    assert result["found"]
    wait_for(lambda: not mesh["a"].ctl("discover", mesh["c"].address)["route"]["doubted"],
             "a trusted route")


def test_the_operator_sees_what_the_plugin_does(chain):
    def event(kind):
        return wait_for(lambda: next((event for _, event in a.events if event["event"] == kind and
                                      event.get("policy") == "witness"), None), f"the {kind}")

    mesh = chain()
    a, b = mesh["a"], mesh["b"]
    mesh.do("reload a policy.witness.convict=2 policy.witness.period=7min")
    assert event("notice")["reason"] == f"the witness has named {b.address}"
    assert event("avoid").items() >= {"address": NOBODY, "via": b.address, "duration_ms": 420_000,
                                      "reason": "as a precaution"}.items()
    entry, = a.ctl("blacklist")["blacklist"]
    assert entry.items() >= {"address": b.address, "policy": "witness",
                             "reason": "on orders"}.items()
    assert "avoiding" in a.log and "blacklisted" in a.log

    assert "the witness stops" not in a.log
    b.configure({"defense.plugins": ""})
    b.reload()
    wait_for(lambda: "the witness stops" in b.log, "the stop hook")


def test_the_plugin_can_refuse_messages_and_data(chain, flowing):
    mesh = chain()
    refused = mesh.traffic("udp a > stranger")
    flowing(mesh.traffic("udp a > c rate=50/s"))
    wait_for(lambda: mesh["a"].counters()["unauthenticated"], "a to refuse the stranger")
    mesh.do("reload b policy.witness.data=drop")
    assert mesh.traffic("udp a > c rate=50/s stop=500ms").wait()[0].received == 0
    assert refused.stop(drain=0)[0].received == 0


def test_the_daemon_reads_what_the_plugin_declares(version, witness):
    def check(*settings):
        return version.run("aodvd", "--check", "-v", "-c", "/dev/null",
                           f"-odefense.plugins={witness}", *(f"-o{each}" for each in settings),
                           check=False)

    printed = check("defense.policies=seq-gap", "policy.witness.doubt=no").stdout
    assert all(text in printed for text in (
        "Uses all of ABI 1", "What becomes of data packets", "\ndoubt = no\n", "\nconvict = 0\n",
        "\nperiod = 10min\n", "\ndata = pass\n"))
    # A guard comes before a judge, whatever their names.
    assert printed.index("[policy.witness]") < printed.index("[policy.seq-gap]")
    for setting, complaint in [("defense.policies=bait", "it would take the bait"),
                               ("policy.witness.convict=254", "254 is above suspicion"),
                               ("policy.witness.convict=255", "convict")]:
        refused = check(setting)
        assert (refused.returncode, complaint in refused.stderr) == (78, True)
