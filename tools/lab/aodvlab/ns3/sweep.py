"""Carries out sweeps, and leaves each one's results in a folder."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from ..netns.programs import Build
from . import figures, output
from .figures import Point
from .plan import Run
from .simulator import Simulator, run_all
from .workers import Cluster, Local, Workers


@dataclass(frozen=True)
class Settings:
    build: Build
    store: Path  # of finished simulations
    workers: int
    trace: bool = False
    scheduler: str | None = None  # of a Dask cluster, in place of the local workers


def describe(run: Run) -> str:
    axes = (f"{name}={value}" for name, value in run.point.items())
    return f"{Path(run.scenario.name).name}: {', '.join(axes)}, seed={run.seed}"


def _workers(settings: Settings) -> Workers:
    if settings.scheduler:
        return Cluster(settings.scheduler)
    return Local(settings.workers)


def perform(sweeps: Mapping[Path, Sequence[Run]], settings: Settings) -> dict[Path, list[Point]]:
    """Takes the runs for each output folder. They share one pool, so that no core idles."""
    named = [(describe(run), run.scenario) for runs in sweeps.values() for run in runs]
    with closing(Simulator(settings.build, _workers(settings))) as simulator:
        pending = iter(run_all(simulator, named, settings.store,
                               lambda text: print(text, file=sys.stderr, flush=True),
                               settings.trace))
    found = {}
    for folder, runs in sweeps.items():
        results = [next(pending) for _ in runs]
        found[folder] = points = figures.points(runs, results)
        folder.mkdir(parents=True, exist_ok=True)
        for run, result in zip(runs, results):
            (settings.store / f"{result['key']}.ini").write_text(run.text, encoding="utf-8")
        output.write_tables(folder, runs, results, points)
        output.write_page(folder / "report.html",
                          runs[0].scenario.title or Path(runs[0].scenario.name).name,
                          output.html_series(points))
    return found
