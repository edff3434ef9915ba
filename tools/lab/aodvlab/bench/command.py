"""The command `bench`."""

import argparse
import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from .. import render
from ..errors import LabError
from ..netns.programs import REPOSITORY
from ..ns3.commands import count
from . import footprint, latency, load, output, radio, thesis
from .context import MOST_NODES, Context
from .figures import Figure, table
from .output import Outcome

Measure = Callable[[Context], list[Figure]]

MEASURES: dict[str, Measure] = {
    "first-ping": latency.first_ping, "outage": latency.outage, "idle": footprint.idle,
    "memory": footprint.memory, "forwarding": load.forwarding, "message-cost": load.message_cost,
    "scale": load.scale, "thesis": thesis.compare}
ALL_RADIO_ROWS = "radio"


def select(only: Sequence[str]) -> dict[str, Measure]:
    """The measures of these names, or else all."""
    names = [each for name in only or [*MEASURES, ALL_RADIO_ROWS]
             for each in (radio.ROWS if name == ALL_RADIO_ROWS else [name])]
    batch = radio.Batch([name for name in names if name in radio.ROWS])
    return {name: MEASURES.get(name) or partial(batch.figures, name) for name in names}


def perform(measures: Mapping[str, Measure], ctx: Context, folder: Path) -> list[Outcome]:
    """A measure that fails, or an interrupt, does not cost the results of the others."""
    outcomes: list[Outcome] = []
    for index, (name, measure) in enumerate(measures.items(), 1):
        outcome, began = Outcome(name, load=round(os.getloadavg()[0], 2)), time.monotonic()
        ctx.say(f"[{index}/{len(measures)}] {name} (load average {outcome.load:g})")
        try:
            outcome.figures = measure(ctx)
        except (LabError, OSError) as error:
            outcome.error = str(error)
            ctx.say(f"{name} failed: {error}")
        outcome.seconds = round(time.monotonic() - began, 1)
        outcomes.append(outcome)
        output.write_data(folder, outcomes)
        # Plots take seconds, and the radio rows all end at once.
        if index == len(measures) or name not in radio.ROWS:
            output.write_pages(folder, outcomes)
    return outcomes


def passed(outcomes: list[Outcome]) -> bool:
    return not any(outcome.error for outcome in outcomes) and all(
        figure.met is not False for figure in output.all_figures(outcomes))


def _bench(args: argparse.Namespace) -> int:
    def say(text: str) -> None:
        minutes, seconds = divmod(int(time.monotonic() - began), 60)
        sys.stderr.write(f"{minutes:2}:{seconds:02}  {text}\n")

    began = time.monotonic()
    render.require_libraries()
    args.out.mkdir(parents=True, exist_ok=True)
    ctx = Context(args.builds, args.repeats, say, args.build, args.mode or (), args.nodes)
    ctx.build().program("aodvd")
    outcomes = perform(select(args.only or ()), ctx, args.out)
    rows = table(output.all_figures(outcomes))
    print(render.markdown(rows) if args.markdown else render.aligned(rows))
    for outcome in outcomes:
        if outcome.error:
            say(f"{outcome.name} failed: {outcome.error}")
    say(f"see {args.out / 'report.html'}")
    return 0 if passed(outcomes) else 1


def add_to(command: Callable[..., argparse.ArgumentParser]) -> None:
    bench = command("bench", _bench, "measure the real daemon beside babeld and ns-3's AODV")
    bench.add_argument("--only", action="append", metavar="MEASURE",
                       choices=[*MEASURES, ALL_RADIO_ROWS, *radio.ROWS],
                       help="run this measure only: %(choices)s")
    bench.add_argument("--mode", action="append", choices=radio.MODES,
                       help="run forwarding, the radio rows and the thesis in this mode only")
    bench.add_argument("--build", type=Path, metavar="DIR",
                       help="measure this ready build, in place of a release build of this tree")
    bench.add_argument("--nodes", type=count, default=MOST_NODES, metavar="N",
                       help="the most nodes that the radio rows run at once (default: %(default)s)")
    bench.add_argument("--repeats", type=count, default=3, metavar="N",
                       help="runs of each measure (default: 3); the quick ones get three times N")
    bench.add_argument("--markdown", action="store_true", help="print the table as Markdown")
    bench.add_argument("--out", type=Path, default=Path("results/bench"), metavar="DIR",
                       help="default: results/bench/")
    bench.add_argument("--builds", type=Path, default=REPOSITORY / "build-bench", metavar="DIR",
                       help="where to build the release and minimal variants "
                            "(default: build-bench/)")
