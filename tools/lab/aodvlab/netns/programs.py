"""Finds the programs that nodes run, and builds the ns-3 peer when it is first needed."""

import fcntl
import hashlib
import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from ..errors import LabError, unknown
from .sandbox import search_path

# A checkout, or the folder that -Dlab=true installs. That is a build folder as well.
REPOSITORY = Path(__file__).resolve().parents[4]
IS_INSTALLED = not (REPOSITORY / "meson.build").exists()
_NS3_LIBRARIES = ("aodv", "internet", "fd-net-device", "network", "core")


@dataclass(frozen=True)
class Build:
    """A meson build folder."""

    root: Path

    @classmethod
    def find(cls, root: Path | None = None) -> "Build":
        default = REPOSITORY if IS_INSTALLED else REPOSITORY / "build"
        return cls((root or Path(os.environ.get("AODV_LAB_BUILD") or default)).resolve())

    def has(self, name: str) -> bool:
        return (self.root / name).is_file()

    def program(self, name: str) -> Path:
        if not (path := self.root / name).is_file():
            raise LabError(f"{path} is missing; run 'meson setup build && meson compile -C build', "
                           "or name another folder with --build")
        return path

    def adversary(self, name: str, beside: Path | None = None) -> Path:
        """One in the folder `beside` comes before the build's."""
        if beside and (own := beside / f"{name}.so").is_file():
            return own
        folder = self.root / "tools/lab/adversaries"
        if not (path := folder / f"{name}.so").is_file():
            built = sorted(plugin.stem for plugin in folder.glob("*.so"))
            raise LabError(unknown("adversary", name, built) if built else f"{path} is missing")
        return path


def system_program(name: str, package: str) -> Path:
    if not (path := shutil.which(name, path=search_path())):
        raise LabError(f"{name} is missing; install the package {package}")
    return Path(path)


def ns3_release() -> list[str]:
    """Names that change when ns-3 is upgraded."""
    return sorted(path.name for path in Path("/usr/lib").glob("*/libns3-core.so*"))


def ns3_peer() -> Path:
    source = Path(__file__).with_name("ns3peer.cc")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "aodv-lab")
    cache.mkdir(parents=True, exist_ok=True)
    digest = hashlib.sha256(source.read_bytes() + repr(ns3_release()).encode()).hexdigest()
    program = cache / f"ns3peer-{digest[:16]}"
    with (cache / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not program.exists():
            partial = program.with_suffix(".partial")
            done = subprocess.run(
                [system_program("g++", "g++"), "-std=c++17", "-Wall", "-Wextra", "-pthread", source,
                 "-o", partial, *(f"-lns3-{name}" for name in _NS3_LIBRARIES)],
                capture_output=True, text=True)
            if done.returncode != 0:
                raise LabError(f"cannot build the ns-3 peer, which needs the package libns3-dev:\n"
                               f"{done.stderr.strip()}")
            partial.rename(program)
    return program
