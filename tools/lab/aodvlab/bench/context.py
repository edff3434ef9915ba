"""What every measure works with: the builds, meshes, repeats and progress output."""

import subprocess
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import TypeVar

from .. import loader
from ..errors import LabError
from ..netns.mesh import Mesh
from ..netns.programs import IS_INSTALLED, REPOSITORY, Build, system_program
from ..ns3.simulator import PROGRAM as SIMULATOR
from ..scenario import Scenario

T = TypeVar("T")

PEERS = {"ns3": "ns-3 AODV", "babeld": "babeld"}  # by kind of node
MOST_NODES = 240

_VARIANTS = {"release": ("-Dopenssl=enabled", "-Dsystemd=enabled", "-Dbpf=enabled"),
             "minimal": ("-Dopenssl=disabled", "-Dsystemd=disabled", "-Dbpf=disabled")}


def output_of(*argv: str | Path, fds: Sequence[int] = ()) -> str:
    done = subprocess.run(argv, capture_output=True, text=True, pass_fds=fds)
    if done.returncode != 0:
        raise LabError(f"{argv[0]} failed:\n{(done.stdout + done.stderr).strip()[-3000:]}")
    return done.stdout


def scenario(text: str, seed: int = 1) -> Scenario:
    return loader.parse(f"[lab]\nversion = 1\nseed = {seed}\n{text}", "benchmark")


def side_by_side(jobs: Sequence[Callable[[], T]], at_once: int | None = None) -> list[T]:
    """For meshes that mostly wait.

    If one fails the others are still awaited, or they would disturb the next measure. After an
    interrupt they are not: the pool's threads end with the process, and their meshes with them.
    """
    with ThreadPool(at_once or len(jobs)) as pool:
        results = pool.map_async(lambda job: job(), jobs, chunksize=1)
        # An endless wait would miss a signal that comes just before it, or to another thread.
        while not results.ready():
            results.wait(0.2)
        return results.get()


@dataclass
class Context:
    builds: Path  # holds one meson folder for each variant
    repeats: int
    say: Callable[[str], None]
    ready: Path | None = None  # a build that stands in for the variant "release"
    modes: Collection[str] = ()  # if any, the only ones that a measure of several plays
    most_nodes: int = MOST_NODES  # in one wave of meshes
    _built: set[str] = field(default_factory=set)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def chosen(self, modes: Sequence[str]) -> list[str]:
        return [mode for mode in modes if not self.modes or mode in self.modes]

    def build(self, variant: str = "release", simulator: bool = False) -> Build:
        """Compiles on first use. Call it before timing anything."""
        if self.ready and variant == "release" and (
                not simulator or (self.ready / SIMULATOR).is_file()):
            return Build.find(self.ready)
        if IS_INSTALLED:
            raise LabError("the benchmark builds aodvd, so run it from a checkout")
        folder = (self.builds / variant).resolve()
        with self._lock:
            if variant not in self._built or simulator:
                self.say(f"building {variant}{' with the simulator' if simulator else ''}")
                meson = system_program("meson", "meson")
                again = ["--reconfigure"] if (folder / "build.ninja").exists() else []
                output_of(meson, "setup", folder, REPOSITORY, *again, "--buildtype=release",
                          "-Dtests=disabled", "-Dman=disabled", *_VARIANTS[variant],
                          f"-Dns3={str(simulator).lower()}")
                output_of(meson, "compile", "-C", folder)
                self._built.add(variant)
        return Build(folder)

    @contextmanager
    def mesh(self, plan: Scenario, variant: str = "release") -> Iterator[Mesh]:
        """A figure from a mesh in which a program crashed is no figure."""
        with Mesh(plan, self.build(variant).root) as mesh:
            yield mesh
            if faults := mesh.shut_down():
                raise LabError("; ".join(faults))
