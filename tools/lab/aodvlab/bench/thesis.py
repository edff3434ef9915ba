"""A check on the simulation: the same thesis scenarios, with real daemons and in ns-3.

thesis: The scenario of `thesis.ini` with one movement file for each repeat (there are five), in
ns-3 and with 40 real daemons, in modes `none`, `standard` and `strict`, with 0 and 7 black holes.
The real links are instant. Control packets are those of all nodes, attackers included, over the
packets delivered. With 7 black holes the targets are 90% delivered, at most 3 points behind the
simulation of the same movement, and at most 6 control packets for each delivered, which is half of
what release 0.1.0 sends.
"""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

from ..netns import runner
from ..netns.programs import REPOSITORY
from ..ns3.plan import Plan, Run
from ..ns3.simulator import Simulator
from ..ns3.workers import Local
from .context import Context, side_by_side
from .figures import Figure, Target

_PAPERS = REPOSITORY / "tools/ns3/papers"
# More would compete for two cores, and the figures would show the machine.
_AT_ONCE = 2
_MODES = ("none", "standard", "strict")
_JUDGED = (("standard", "7"), ("strict", "7"))
_DELIVERY = Target(90, at_least=True)
_POINTS_BEHIND = Target(3)
# Half of the 12 that release 0.1.0 sends.
_CONTROL = Target(6)


class _Result(NamedTuple):
    delivery: float  # percent
    control: float  # packets of all nodes, for each packet delivered
    reachable: float = 0.0  # percent; only the simulation knows


def runs(files: int, modes: Sequence[str] = _MODES) -> list[Run]:
    movement = sorted(_PAPERS.glob("movement/m[0-9]*.tcl"))[:files]
    return Plan(_PAPERS / "thesis.ini").runs(only="no attacker", overrides={
        "mode": ", ".join(modes), "attackers": "0, 7",
        "seeds": ", ".join(str(path.relative_to(_PAPERS)) for path in movement)})


def _case(run: Run) -> tuple[str, str]:
    return run.point["mode"], run.point["attackers"]


def _name(run: Run) -> str:
    return "{}, {} black holes".format(*_case(run))


def _play(ctx: Context, run: Run) -> _Result:
    with ctx.mesh(run.scenario) as mesh:
        report = runner.run(mesh)
    ctx.say(f"{run.seed}, {_name(run)}: {report.received} of {report.sent} packets, "
            f"{report.overhead.packets} control packets")
    return _Result(100 * report.received / report.sent,
                   report.overhead.packets / max(1, report.received))


def _simulate(ctx: Context, simulator: Simulator, run: Run) -> _Result:
    from ..ns3.figures import of_run  # needs SciPy
    result = simulator.run(simulator.job(run.scenario), _name(run))
    found = of_run(run, result)
    delivery = found["delivery"] or 0.0
    ctx.say(f"{run.seed}, {_name(run)}: {delivery:.1f}% in simulation")
    return _Result(delivery, sum(result["control_packets"].values()) / (found["received"] or 1),
                   found["reachable"] or 0.0)


def _figures(run: Run, played: list[_Result], simulated: list[_Result]) -> list[Figure]:
    key, label = "thesis_{}_{}".format(*_case(run)), f"Thesis movement, mode {_name(run)}"
    judged = _case(run) in _JUDGED
    figures = [Figure(key, label, "%", [ours.delivery for ours in played],
                      {"simulated": [theirs.delivery for theirs in simulated],
                       "a path exists": [theirs.reachable for theirs in simulated]},
                      _DELIVERY if judged else None)]
    if judged:
        figures.append(Figure(f"{key}_behind", f"{label}: behind the simulation", "points",
                              [theirs.delivery - ours.delivery
                               for ours, theirs in zip(played, simulated)], target=_POINTS_BEHIND))
    if judged or _case(run)[1] == "0":  # else next to nothing arrives
        figures.append(Figure(f"{key}_control", f"{label}: control packets for each delivered", "",
                              [ours.control for ours in played],
                              {"simulated": [theirs.control for theirs in simulated]},
                              _CONTROL if judged else None))
    return figures


def compare(ctx: Context) -> list[Figure]:
    if not (modes := ctx.chosen(_MODES)):
        return []
    planned = runs(ctx.repeats, modes)
    with closing(Simulator(ctx.build(simulator=True), Local(2))) as simulator:
        simulated = side_by_side([partial(_simulate, ctx, simulator, run) for run in planned], 2)
    played = side_by_side([partial(_play, ctx, run) for run in planned], _AT_ONCE)
    figures = []
    for (mode, attackers), first in {_case(run): run for run in planned}.items():
        figures += _figures(
            first, [ours for run, ours in zip(planned, played) if _case(run) == (mode, attackers)],
            [theirs for run, theirs in zip(planned, simulated) if _case(run) == (mode, attackers)])
    return figures
