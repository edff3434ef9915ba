"""The commands `sweep` and `papers`."""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from .. import render
from ..netns.programs import Build
from .plan import WHOLE, Plan

# These need SciPy and Matplotlib, which the rest of the lab does without.
if TYPE_CHECKING:
    from .sweep import Settings

PAPERS = ("thesis", "abhm", "spaodv", "brm", "peak")


def _settings(args: argparse.Namespace, out: Path) -> "Settings":
    render.require_libraries()
    from .sweep import Settings
    return Settings(Build.find(args.build), out / "runs", args.jobs, args.trace, args.scheduler)


def _sweep(args: argparse.Namespace) -> int:
    out = args.out or Path("results", args.scenario.stem)
    runs = Plan(args.scenario).runs(args.cut, args.tuning, args.series, dict(args.set))
    settings = _settings(args, out)
    from . import output, sweep
    if args.list:
        print(*map(sweep.describe, runs), sep="\n")
    else:
        print(output.to_text(sweep.perform({out: runs}, settings)[out]))
        print(f"\nSee {out / 'report.html'}")
    return 0


def _papers(args: argparse.Namespace) -> int:
    out = args.out or Path("results", f"papers-{args.cut}{'-tuning' if args.tuning else ''}")
    settings = _settings(args, out)
    from . import papers
    results = papers.run(args.only or PAPERS, args.cut, args.tuning, args.seeds, out, settings)
    print(results.to_markdown() if args.markdown else results.to_text(), flush=True)
    print(f"See {out / 'report.html'}", file=sys.stderr)
    return 1 if results.count("missed") else 0


def _assignment(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected KEY=VALUES, not '{text}'")
    return key.strip().lower(), value.strip()


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number from 1 up")
    return int(text)


def add_to(command: Callable[..., argparse.ArgumentParser]) -> None:
    sweep = command("sweep", _sweep, "simulate a scenario in ns-3 over modes, attackers and seeds")
    sweep.add_argument("scenario", type=Path, metavar="SCENARIO")
    sweep.add_argument("--set", type=_assignment, action="append", default=[], metavar="KEY=VALUES",
                       help="in place of the file's, as in mode=none,standard or seeds=1..5")
    sweep.add_argument("--series", metavar="NAME", help="run this series only")
    sweep.add_argument("--list", action="store_true", help="name the runs, and start none")
    papers = command("papers", _papers, "repeat the papers' experiments in ns-3")
    papers.add_argument("--only", action="append", choices=PAPERS, help="run this paper only")
    papers.add_argument("--seeds", metavar="LIST", help="in place of the files' seeds")
    papers.add_argument("--markdown", action="store_true", help="print the tables as Markdown")
    for parser, cut in ((sweep, WHOLE), (papers, "quick")):
        parser.add_argument("--cut", default=cut, metavar="NAME",
                            help=f"how much to run (default: {cut})")
        parser.add_argument("--tuning", action="store_true",
                            help="use the tuning seeds, not the reporting seeds")
        parser.add_argument("--out", type=Path, metavar="DIR", help="default: under results/")
        parser.add_argument("--jobs", type=count, default=len(os.sched_getaffinity(0)),
                            metavar="N", help="simulations at once (default: one for each core)")
        parser.add_argument("--scheduler", metavar="ADDRESS",
                            help="run on the Dask cluster there, as in tcp://192.0.2.1:8786")
        parser.add_argument("--trace", action="store_true",
                            help="keep each run's events, as runs/KEY.log")
        parser.add_argument("--build", type=Path, metavar="DIR",
                            help="a build with -Dns3=true (default: $AODV_LAB_BUILD, or build/)")
