"""The aodv-lab command."""

import argparse
import io
import json
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from . import comparison, demo, describe, loader, replay, validation
from .bench import command as benchmark
from .errors import LabError, ScenarioError
from .netns import runner, session
from .netns.mesh import Mesh
from .netns.programs import Build
from .ns3 import commands as simulations
from .report import Report
from .scenario import Scenario

EXIT_FAILED, EXIT_BAD_SCENARIO = 1, 78
_OVERRIDES = ("mode", "seed", "duration")


def _load_each_mode(args: argparse.Namespace) -> list[Scenario]:
    given = {key: value for key in _OVERRIDES if (value := getattr(args, key)) is not None}
    modes = dict.fromkeys(given.get("mode", "").replace(",", " ").split())
    return ([loader.load(args.scenario, given | {"mode": mode}) for mode in modes] or
            [loader.load(args.scenario, given)])


def _load(args: argparse.Namespace) -> Scenario:
    first, *others = _load_each_mode(args)
    if others:
        raise ScenarioError("command line: only 'aodv-lab run' takes several modes")
    return first


def _complain(failures: list[str]) -> int:
    for failure in failures:
        print(f"aodv-lab: {failure}", file=sys.stderr)
    return EXIT_FAILED if failures else 0


def _check(args: argparse.Namespace) -> int:
    scenario, build = _load(args), Build.find(args.build)
    if build.has("aodvd"):
        validation.validate(scenario, build)
    else:
        print(f"aodv-lab: warning: {build.root} has no aodvd, so modes, adversaries and options "
              "were not checked", file=sys.stderr)
    print(*describe.everything(scenario), sep="\n")
    return 0


def _play(args: argparse.Namespace, scenario: Scenario, pcap: Path | None,
          logs: Path | None) -> Report:
    def say(text: str) -> None:
        print(text, file=sys.stderr if args.json else sys.stdout, flush=True)

    with Mesh(scenario, args.build, pcap, logs) as mesh:
        report = runner.run(mesh, say if args.watch else None)
    if args.watch:
        say("")
    return report


def _compare(args: argparse.Namespace, scenarios: list[Scenario]) -> int:
    """[expect] is written for one mode, so only a fault fails a comparison."""
    for scenario in scenarios:
        validation.validate(scenario, Build.find(args.build))
    reports = []
    for scenario in scenarios:
        print(f"Running {scenario.mode} for {scenario.duration:g} s", file=sys.stderr, flush=True)
        pcap = args.pcap and args.pcap.with_stem(f"{args.pcap.stem}-{scenario.mode}")
        reports.append(_play(args, scenario, pcap, args.logs and args.logs / scenario.mode))
    print(json.dumps(comparison.to_json(reports), indent=2) if args.json
          else comparison.to_text(reports), flush=True)
    if args.html:
        comparison.write_page(args.html, reports)
    return _complain([f"{report.scenario.mode}: {fault}"
                      for report in reports for fault in report.faults])


def _run(args: argparse.Namespace) -> int:
    scenario, *others = _load_each_mode(args)
    if args.html:
        args.html.open("a").close()  # fail now, not after the run
    if scenario.title and not args.json:
        print(scenario.title + "\n", flush=True)
    if others:
        return _compare(args, [scenario, *others])
    report = _play(args, scenario, args.pcap, args.logs)
    print(json.dumps(report.to_json(), indent=2) if args.json else report.to_text(), flush=True)
    if args.html:
        replay.write(args.html, report)
    return _complain(report.failures())


def _demo(args: argparse.Namespace) -> int:
    return _complain(demo.play(args.build))


def _up(args: argparse.Namespace) -> int:
    scenario = _load(args)
    session.up(args.name, lambda: Mesh(scenario, args.build, args.pcap, args.logs))
    print(describe.nodes(scenario))
    return 0


def _exec(args: argparse.Namespace) -> int:
    session.execute(args.name, args.node, args.command or ["bash"])


def _event(args: argparse.Namespace) -> int:
    session.request(args.name, "event", " ".join(args.event))
    return 0


def _down(args: argparse.Namespace) -> int:
    return _complain(session.request(args.name, "down")["faults"])


def _parser() -> argparse.ArgumentParser:
    built = argparse.ArgumentParser(add_help=False)
    built.add_argument("--build", type=Path, metavar="DIR",
                       help="where aodvd was built (default: $AODV_LAB_BUILD, or build/)")
    scenario = argparse.ArgumentParser(add_help=False, parents=[built])
    scenario.add_argument("scenario", type=Path, metavar="SCENARIO")
    for key in _OVERRIDES:
        scenario.add_argument(f"--{key}", help=f"in place of the scenario's {key}")
    mesh = argparse.ArgumentParser(add_help=False)
    mesh.add_argument("--pcap", type=Path, metavar="FILE", help="save every frame that is sent")
    mesh.add_argument("--logs", type=Path, metavar="DIR", help="save each node's log")
    named = argparse.ArgumentParser(add_help=False)
    named.add_argument("--name", default="default", help="which lab, where several are up")

    parser = argparse.ArgumentParser(
        prog="aodv-lab", description="Runs meshes of real routing daemons in network namespaces.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, handler: Callable[[argparse.Namespace], int], summary: str,
                *parents: argparse.ArgumentParser) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, parents=parents)
        added.set_defaults(handler=handler)
        return added

    command("demo", _demo, "show routing, two attacks and their defenses", built)
    run = command("run", _run, "run a scenario; with --mode A,B,... compare modes on it",
                  scenario, mesh)
    run.add_argument("--json", action="store_true", help="report as one JSON object")
    run.add_argument("--html", type=Path, metavar="FILE",
                     help="save a page that replays the run, or compares the modes")
    run.add_argument("--watch", action="store_true", help="show progress and paths each second")
    command("check", _check, "show how a scenario is understood", scenario)
    command("up", _up, "start a scenario's nodes and links, and leave them up",
            scenario, mesh, named)
    execute = command("exec", _exec, "run a command, or a shell, at a node", named)
    execute.add_argument("node", metavar="NODE")
    execute.add_argument("command", nargs=argparse.REMAINDER, metavar="COMMAND")
    event = command("event", _event, "apply an event now, such as: cut a b", named)
    event.add_argument("event", nargs="+", metavar="EVENT")
    command("down", _down, "end the lab that is up", named)
    simulations.add_to(command)
    benchmark.add_to(command)
    return parser


def main() -> int:
    args = _parser().parse_args()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a title, in an ASCII locale
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        return int(args.handler(args))
    except ScenarioError as error:
        print(error, file=sys.stderr)
        return EXIT_BAD_SCENARIO
    except LabError as error:
        return _complain([str(error)])
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except OSError as error:
        return _complain([f"{error.filename}: {error.strerror}" if error.filename else str(error)])
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
