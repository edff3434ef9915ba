"""A node that runs aodvd: its config file, its keys and its control socket."""

import json
import re
import shutil
import socket
import subprocess
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .. import scenario
from ..errors import LabError
from ..syntax import Line
from .medium import HUB
from .node import HOME, Node
from .programs import Build
from .reactor import Reactor
from .sandbox import PATIENCE, Process, Sandbox

# For start_under(). The daemon then counts with nftables, and takes no samples.
WITHOUT_EBPF = ("setpriv", "--bounding-set=-bpf,-sys_admin")

# Commands whose reply `aodvctl --json` prints as it comes. Tests poll these.
_QUERIES = ("status", "routes", "neighbors", "blacklist")

_MESH_KEY = HOME / "mesh.key"
_AUTHORITY = HOME / "mesh.ca"


class Daemon(Node):
    def __init__(self, sandbox: Sandbox, reactor: Reactor, spec: scenario.Node,
                 plan: scenario.Scenario, build: Build) -> None:
        super().__init__(sandbox, reactor, spec)
        self._folder = plan.folder
        self.build = build  # where its programs come from; see use_build()
        self._monitors: list[socket.socket] = []
        self._speed: float | None = None
        self._origins: list[str] = []  # for each line of the config file
        self.config_file = self.home / "aodvd.conf"
        self.control_socket = self.home / "control"
        # What `aodvctl --json monitor` would have shown, with times from time.monotonic().
        self.events: list[tuple[float, dict[str, Any]]] = []
        (self.files / "state").mkdir()

        in_mesh = [name for name, address in zip(self.interfaces, spec.addresses)
                   if address.ip in plan.prefix]
        own = {"mesh.interfaces": " ".join(in_mesh), "daemon.control-socket": self.control_socket,
               "daemon.state-dir": self.home / "state"} | self._make_keys()
        if spec.addresses[0].network != plan.prefix or plan.prefix.version == 6 or \
                plan.second_prefix:
            own["mesh.prefix"] = f"{plan.prefix} {plan.second_prefix or ''}".strip()
        self._config = {key: Line(str(value), "") for key, value in own.items()}
        self.configure(spec.config)

    def _make_keys(self) -> dict[str, object]:
        def make(path: Path, *command: str | Path) -> Path:
            if not self._sandbox.outside(path).exists():
                self._sandbox.run(HUB, [self.build.program("aodvctl"), *command, path])
            return path

        keys: dict[str, object] = {}
        if self.spec.keys != "no":
            keys["keys.mesh-key"] = make(_MESH_KEY, "key", "new")
        if self.spec.keys == "yes":
            networks = self.spec.announced
            second = [str(self.spec.second_address.ip)] if self.spec.second_address else []
            keys["keys.identity"] = make(self.home / "node.id", "ca", "issue",
                                         *(f"--announce={network}" for network in networks),
                                         make(_AUTHORITY, "ca", "new"), self.address, *second)
        return keys

    def use_build(self, build: Build) -> None:
        """Takes aodvd, aodvctl and the node's adversary from another build from now on.

        The node must be stopped. As in an upgrade, its config, keys and state stay.
        """
        if self.process:
            raise LabError(f"{self.name} must be stopped before it can change builds")
        self.build = build
        if name := self.spec.adversary:
            (self.files / f"{name}.so").unlink()
            self.configure({})

    def configure(self, settings: Mapping[str, str | Line]) -> None:
        """Changes SECTION.KEY settings in the config file, for the next start or reload."""
        if settings.keys() & scenario.DEFENSE_KEYS:
            for key in scenario.DEFENSE_KEYS:
                self._config.pop(key, None)
        self._config |= {key: Line(value, "") if isinstance(value, str) else value
                         for key, value in settings.items()}
        config = dict(self._config)
        listed = config.get("defense.plugins", Line("", ""))
        plugins = [path if path.is_absolute() else self._install(self._folder / path)
                   for path in map(Path, listed.text.replace(",", " ").split())]
        if name := self.spec.adversary:
            plugins.insert(0, self._install(self.build.adversary(name, self._folder)))
        if plugins:
            config["defense.plugins"] = Line(" ".join(map(str, plugins)), listed.where)

        sections: dict[str, list[Line]] = defaultdict(list)
        for dotted, value in config.items():
            section, _, key = dotted.rpartition(".")
            sections[section].append(Line(f"{key} = {value.text}", value.where))
        lines = [line for section, entries in sections.items()
                 for line in (Line(f"[{section}]", entries[0].where), *entries)]
        self._origins = [line.where for line in lines]
        (self.files / self.config_file.name).write_text("".join(f"{line.text}\n" for line in lines))

    def plug(self, plugin: str, **options: object) -> None:
        """Runs a plugin from the build folder, whose policy is named like its file."""
        path = self._install(self.build.root / plugin)
        self.configure({"defense.plugins": str(path)} | {
            f"policy.{path.stem}.{name}": str(value) for name, value in options.items()})
        if self.process:
            self.reload()

    def _install(self, plugin: Path) -> Path:
        """A copy, since aodvd refuses a plugin that a user other than its own could change."""
        if not (copy := self.files / plugin.name).exists():
            shutil.copyfile(plugin, copy)
            copy.chmod(0o500)
        return self.home / plugin.name

    def unset(self, *keys: str) -> None:
        """Returns SECTION.KEY settings to aodvd's defaults, for the next start or reload."""
        for key in keys:
            del self._config[key]
        self.configure({})

    @contextmanager
    def trying(self, settings: scenario.Config) -> Iterator[None]:
        """Settings that aodvd refuses are taken back, or it could never start or reload again."""
        before = dict(self._config)
        try:
            self.configure(settings)
            yield
        except (LabError, OSError):
            self._config = before
            self.configure({})
            raise

    def _explain(self, output: str) -> str:
        """Makes aodvd's complaint about its config file name the scenario's line instead."""
        def origin(match: re.Match[str]) -> str:
            return dict(enumerate(self._origins, 1)).get(int(match[1])) or match[0]
        return re.sub(rf"{re.escape(str(self.config_file))}:(\d+)", origin, output)

    def _launch(self) -> Process:
        self._speed = None
        return self.spawn(self.build.program("aodvd"), "-c", self.config_file, output="log")

    def start_under(self, *wrapper: str) -> None:
        """Starts the daemon through a command such as `env` or `setpriv`."""
        self.process = self.spawn(*wrapper, self.build.program("aodvd"), "-c", self.config_file,
                                  output="log")
        self.wait_ready()

    def connect(self) -> socket.socket:
        """A new connection to the control socket."""
        sock = socket.socket(socket.AF_UNIX)
        try:
            sock.settimeout(PATIENCE)
            sock.connect(str(self.files / self.control_socket.name))
        except OSError:
            sock.close()
            raise
        return sock

    def _ask(self, **request: object) -> Any:
        """Not through aodvctl, which a large mesh would run thousands of times."""
        try:
            with self.connect() as sock, sock.makefile() as replies:
                sock.sendall(json.dumps(request).encode() + b"\n")
                return json.loads(replies.readline())
        except (OSError, ValueError) as error:
            return {"error": str(error)}

    def _succeeds(self, **request: object) -> bool:
        return "error" not in self._ask(**request)

    def next_hops(self) -> dict[str, str]:
        """Of the valid routes, by destination. A daemon that does not answer has none."""
        return {route["destination"]: route["next_hop"]
                for route in self._ask(command="routes").get("routes", [])
                if route["state"] == "valid"}

    def _is_ready(self) -> bool:
        return self._succeeds(command="status")

    def tell_speed(self, speed: float) -> None:
        """As a positioning service would, through `aodvctl speed`."""
        if self.process and speed != self._speed and self._succeeds(command="speed", speed=speed):
            self._speed = speed

    def wait_ready(self) -> None:
        super().wait_ready()
        self._monitor()

    def _monitor(self) -> None:
        sock = self.connect()
        sock.sendall(b'{"command": "monitor"}\n')
        pending = bytearray()

        def read() -> None:
            try:
                data = sock.recv(1 << 18)
            except ConnectionError:
                data = b""
            if not data:
                self._reactor.drop(sock)
            *whole, pending[:] = (pending + data).split(b"\n")
            now = time.monotonic()
            self.events += [(now, event) for event in map(json.loads, whole) if "event" in event]

        self._monitors.append(sock)
        self._reactor.watch(sock, read)

    def close(self) -> None:
        super().close()
        for sock in self._monitors:
            self._reactor.call(lambda: self._reactor.drop(sock))

    def aodvctl(self, *arguments: str, check: bool = True) -> "subprocess.CompletedProcess[str]":
        return self.run(self.build.program("aodvctl"), "-s", self.control_socket, *arguments,
                        check=check)

    def ctl(self, *arguments: str) -> Any:
        """What `aodvctl --json` prints. A test of aodvctl itself should call aodvctl()."""
        if len(arguments) > 1 or arguments[0] not in _QUERIES:
            return json.loads(self.aodvctl("--json", *arguments).stdout)
        if "error" in (reply := self._ask(command=arguments[0])):
            raise LabError(f"{self.name} gave no {arguments[0]}: {reply['error']}")
        return reply

    def route(self, destination: Node) -> Any:
        """The entry that `aodvctl routes` has for a node, or None."""
        return next((route for route in self.ctl("routes")["routes"]
                     if route["destination"] == destination.address), None)

    def counters(self) -> Any:
        return self.ctl("status")["counters"]

    def reload(self) -> None:
        if (done := self.aodvctl("reload", check=False)).returncode != 0:
            raise LabError(f"{self._explain(done.stderr.strip())} ({self.name} did not reload)")
