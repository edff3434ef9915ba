"""Builds the released commit from git history, in the folder `released` of the build under test.

Run as a program, it makes that build ahead of the tests.
"""

import fcntl
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from aodvlab.netns.programs import REPOSITORY, Build

COMMIT = "3c74a1f3a3e2268400a89116fbb7237fb0384a3a"

_OPTIONS = ("--buildtype=plain", "-Dopenssl=enabled", "-Dtests=disabled", "-Dman=disabled")
_TARGETS = ("aodvd", "aodvctl", "tools/lab/adversaries/dropper.so")


class NoHistory(Exception):
    """The checkout does not have the released commit, as in a tarball or a shallow clone."""


@dataclass(frozen=True)
class Version:
    """A source tree and its build."""

    source: Path
    build: Build

    def run(self, program: str, *arguments: str | Path, cwd: Path | None = None,
            check: bool = True) -> "subprocess.CompletedProcess[str]":
        """Runs aodvd or aodvctl outside the lab, so only for what needs no network."""
        return run(self.build.program(program), *arguments, cwd=cwd, check=check)


def run(*argv: str | Path, cwd: Path | None = None,
        check: bool = True) -> "subprocess.CompletedProcess[str]":
    """With `check`, a failure raises an error that shows what the command printed."""
    done = subprocess.run(argv, cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if check and done.returncode != 0:
        raise RuntimeError(f"{' '.join(map(str, argv))}: exit status {done.returncode}\n"
                           f"{done.stdout}{done.stderr}")
    return done


def current() -> Version:
    return Version(REPOSITORY, Build.find())


def released() -> Version:
    """Builds the release unless a whole build is there. Several processes may call this at once."""
    root = Build.find().root
    version = Version(root / "released/source", Build(root / "released/build"))
    stamp = root / "released/recipe"
    recipe = repr((COMMIT, _OPTIONS, _TARGETS))
    root.mkdir(parents=True, exist_ok=True)
    with (root / "released.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not stamp.exists() or stamp.read_text() != recipe:
            _require_history()
            shutil.rmtree(stamp.parent, ignore_errors=True)
            _build(version)
            stamp.write_text(recipe)  # last, so that an interrupted build is made again
    return version


def _require_history() -> None:
    if not shutil.which("git"):
        raise NoHistory("git is not installed, so the released commit cannot be built")
    found = run("git", "cat-file", "-e", f"{COMMIT}^{{commit}}", cwd=REPOSITORY, check=False)
    if found.returncode != 0:
        why = found.stderr.strip().partition("\n")[0]
        raise NoHistory(f"this checkout's history lacks the released commit {COMMIT[:7]} ({why})")


def _build(version: Version) -> None:
    print(f"Building the release, {COMMIT[:7]}", flush=True)
    version.source.mkdir(parents=True)
    archive = version.source.with_suffix(".tar")
    run("git", "archive", "--output", archive, COMMIT, cwd=REPOSITORY)
    run("tar", "--extract", "--no-same-owner", "--file", archive, cwd=version.source)
    archive.unlink()
    run("meson", "setup", *_OPTIONS, version.build.root, version.source)
    run("ninja", "-C", version.build.root, *_TARGETS)


if __name__ == "__main__":
    try:
        released()
    except NoHistory as reason:
        print(reason)
    except RuntimeError as failure:
        sys.exit(str(failure))
