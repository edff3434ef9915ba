"""Runs channel-mover, which carries a mesh's frames when its scenario has a [channel]."""

import fcntl
import hashlib
import json
import os
import socket
import subprocess
from collections.abc import Mapping
from pathlib import Path

from ..errors import LabError
from ..report import ChannelUse
from ..scenario import Channel, Link, Port, Quality
from .programs import REPOSITORY, Build, system_program
from .sandbox import PATIENCE, Sandbox

_FOLDER = "tools/lab/channel"
_LINES_AT_ONCE = 500  # well within the program's largest message


def _program(build: Build) -> Path:
    """A build of a release that had no channel lacks the program, which is then compiled here."""
    if (built := build.root / _FOLDER / "channel-mover").is_file():
        return built
    sources = sorted((REPOSITORY / _FOLDER).glob("*.[ch]"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "aodv-lab")
    cache.mkdir(parents=True, exist_ok=True)
    program = cache / f"{built.name}-{digest[:16]}"
    with (cache / f"{built.name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not program.exists():
            partial = program.with_suffix(".partial")
            done = subprocess.run([system_program("cc", "gcc"), "-O2", "-D_GNU_SOURCE", "-I",
                                   REPOSITORY / "src", "-o", partial,
                                   *(path for path in sources if path.suffix == ".c"), "-lm"],
                                  capture_output=True, text=True)
            if done.returncode != 0:
                raise LabError(f"cannot build {built.name}:\n{done.stderr.strip()}")
            partial.rename(program)
    return program


class Mover:
    def __init__(self, sandbox: Sandbox, namespace: str, build: Build, channel: Channel, seed: int,
                 ports: Mapping[Port, str]) -> None:
        """`ports` gives each port as INTERFACE=MAC."""
        self._numbers = {port: number for number, port in enumerate(ports)}
        self._log = sandbox.outside(Path("/run/channel-mover.log"))
        times = (round(1e6 * time) for time in (channel.delay, channel.fade, channel.fade_gap))
        settings = (channel.rate, channel.overhead, channel.queue, channel.tries, *times,
                    int(channel.turns == "two-hops"), seed)
        self._socket, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._socket.settimeout(PATIENCE)
        with theirs, self._log.open("w") as log:
            sandbox.spawn(namespace, [_program(build), *map(str, settings), *ports.values()],
                          theirs.fileno(), log.fileno(), log.fileno())
        self._ask([])

    def _ask(self, lines: list[str]) -> dict[str, int]:
        try:
            self._socket.send("\n".join([*lines, "", ""]).encode())
            totals: dict[str, int] = json.loads(self._socket.recv(4096))
        except (OSError, ValueError) as error:
            raise LabError(f"the channel failed: {self._log.read_text().strip() or error}") \
                from None
        return totals

    def change(self, links: Mapping[Link, Quality | None]) -> None:
        """None cuts a link. The changes are in force when this returns."""
        lines = []
        for link, quality in links.items():
            ends = f"{self._numbers[link.sender]} {self._numbers[link.receiver]}"
            lines.append(f"link {ends} {quality.loss} {quality.rate or 0}" if quality
                         else f"cut {ends}")
        for start in range(0, len(lines), _LINES_AT_ONCE):
            self._ask(lines[start:start + _LINES_AT_ONCE])

    def use(self) -> ChannelUse:
        """Since the lab came up."""
        totals = self._ask([])
        return ChannelUse(totals["frames"], totals["tries"], totals["dropped"],
                          totals["airtime_us"] / 1e6, totals["lag_us"] / 1e6)

    def faults(self) -> list[str]:
        try:
            missed = self._ask([])["missed"]
        except LabError as error:
            return [str(error)]
        return [f"the channel missed {missed} frames that came too fast"] if missed else []

    def close(self) -> None:
        self._socket.close()
