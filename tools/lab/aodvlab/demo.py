"""The demo: a few short scenarios, each with its narration and its expected result."""

import sys
from itertools import takewhile
from pathlib import Path

from . import loader
from .netns import runner
from .netns.mesh import Mesh
from .netns.programs import REPOSITORY

ACTS = REPOSITORY / "tools/lab/demo"


def _narration(act: Path) -> str:
    """The file's opening comment."""
    lines = takewhile(lambda line: line.startswith("#"), act.read_text("utf-8").splitlines())
    return "\n".join(line[2:] for line in lines)


def play(build: Path | None) -> list[str]:
    """Stops at the first act that fails, and returns what went wrong."""
    acts = sorted(ACTS.glob("*.ini"))
    for number, act in enumerate(acts, 1):
        scenario = loader.load(act)
        print(f"\n=== Act {number} of {len(acts)}: {_narration(act)}\n", flush=True)
        with Mesh(scenario, build) as mesh:
            report = runner.run(mesh, lambda text: print(text, flush=True))
        print(f"\n{report.to_text()}")
        if failures := report.failures():
            return failures
    print(f"\nEach act is a short file in {ACTS}. To explore a mesh yourself:\n\n"
          f"    sudo {sys.argv[0]} up {acts[-1]}\n"
          f"    sudo {sys.argv[0]} exec src aodvctl discover 10.66.0.4\n"
          f"    sudo {sys.argv[0]} down")
    return []
