"""A node of a running mesh: its namespace, and the routing program that runs in it."""

import asyncio
import json
import os
import re
import signal
import socket
import subprocess
import sys
from ipaddress import ip_network
from pathlib import Path
from typing import Any

from .. import scenario
from ..errors import LabError
from . import endpoint, programs
from .medium import interface_name
from .reactor import Reactor
from .sandbox import PATIENCE, Argv, Process, Sandbox, wait_for

HOME = Path("/run/aodv-lab")

_ETHERTYPES = {socket.AF_INET: 0x0806, socket.AF_INET6: 0x86dd}  # of ARP, and of IPv6
_SANITIZER_REPORT = re.compile(r"^.*(?:Sanitizer|: runtime error: ).*$", re.MULTILINE)


def is_capture(route: Any) -> bool:
    """Whether a route, as `ip -json` lists it, hands its packets to aodvd."""
    return "encap" in route or route.get("dev") in ("aodv0", "aodv6")


class Node:
    """A plain host. Its subclasses run a routing program."""

    def __init__(self, sandbox: Sandbox, reactor: Reactor, spec: scenario.Node) -> None:
        self._sandbox = sandbox
        self._reactor = reactor
        self._faults: list[str] = []
        self._log_start = 0
        self._stall_end: asyncio.TimerHandle | None = None
        self.spec = spec
        self.name = spec.name
        self.address = str(spec.address)
        self.family = socket.AF_INET if spec.address.version == 4 else socket.AF_INET6
        self.interfaces = [interface_name(number) for number in range(len(spec.addresses))]
        self.home = HOME / spec.name  # as the lab's processes see it
        self.files = sandbox.outside(self.home)  # the same folder from outside
        self.files.mkdir(0o755)
        (self.files / "log").touch()
        self.process: Process | None = None
        self.endpoint = endpoint.Endpoint(reactor)

    def run(self, *argv: str | Path, text: str = "", check: bool = True,
            timeout: float = PATIENCE) -> "subprocess.CompletedProcess[str]":
        """Runs a command here. With `check`, its failure raises LabError."""
        done = self._sandbox.run(self.name, argv, text, check, timeout)
        self._faults += _SANITIZER_REPORT.findall(done.stderr)
        return done

    def spawn(self, *argv: str | Path, output: str, stdin: int | None = None) -> Process:
        """Starts a command here. What it prints is added to the file `output` in `files`."""
        with open(os.devnull) as nothing, (self.files / output).open("a") as log:
            return self._sandbox.spawn(self.name, argv, stdin or nothing.fileno(), log.fileno(),
                                       log.fileno())

    def ip(self, command: str) -> Any:
        """Runs `ip` for the family of the node's address, and returns what it lists."""
        family = ["-6"] if self.family == socket.AF_INET6 else []
        return json.loads(self.run("ip", "-json", *family, *command.split()).stdout or "[]")

    def sysctl(self, key: str, value: int | str | None = None) -> str:
        return self._sandbox.sysctl(self.name, key, value)

    def forward_from(self, interface: str) -> None:
        """What the operator of a gateway does for its other interface."""
        self.sysctl(f"net.ipv4.conf.{interface}.forwarding" if self.family == socket.AF_INET
                    else "net.ipv6.conf.all.forwarding", 1)

    def open_socket(self, kind: int = socket.SOCK_DGRAM, protocol: int = 0,
                    family: int | None = None) -> socket.socket:
        return self._sandbox.socket(self.name, family or self.family, kind, protocol)

    def open_endpoint(self, protocol: int) -> endpoint.Endpoint:
        if not self.endpoint.serves(protocol):
            if protocol == socket.IPPROTO_UDP:
                sock = self.open_socket()
                sock.bind(("", endpoint.PORT))
            else:
                sock = self.open_socket(socket.SOCK_RAW, protocol)
            self.endpoint.attach(protocol, sock)
        return self.endpoint

    def next_hop(self, destination: "Node", source: "Node | None" = None) -> str | None:
        """Where the kernel would send a packet now, unless that is into aodvd or nowhere.

        The packet is this node's own, unless it has another `source`.
        """
        query = [destination.address]
        if source and source is not self:
            query += ["from", source.address, "iif", self.interfaces[0]]
        done = self.run("ip", "-json", "route", "get", *query, check=False)
        if done.returncode != 0 or is_capture(route := json.loads(done.stdout)[0]) or \
                route["dev"] not in self.interfaces:
            return None
        return str(route.get("gateway", destination.address))

    @property
    def log(self) -> str:
        return (self.files / "log").read_text(errors="replace")

    def _launch(self) -> Process | None:
        return None

    def _is_ready(self) -> bool:
        return True

    def _explain(self, output: str) -> str:
        return output

    def _clean_exits(self) -> tuple[int, ...]:
        return (0,)

    def launch(self) -> None:
        """The first half of start(), so that many nodes can start side by side."""
        if self.process:
            raise LabError(f"{self.name} is already running")
        self._log_start = len(self.log)
        self.process = self._launch()

    def wait_ready(self) -> None:
        def is_ready() -> bool:
            if self.process and (status := self.process.wait(0)) is not None:
                self.process = None
                raise LabError(self._explain(self.log[self._log_start:].strip()) +
                               f" ({self.name} exited with status {status})")
            return self._is_ready()
        wait_for(is_ready, f"{self.name} to be ready")

    def start(self) -> None:
        self.launch()
        self.wait_ready()

    def _running(self) -> Process:
        if not self.process:
            raise LabError(f"{self.name} is not running")
        return self.process

    def signal(self, number: int) -> None:
        self._running().signal(number)

    @property
    def stalled(self) -> bool:
        return self._stall_end is not None

    def stall(self, length: float) -> None:
        """Freezes the routing program, and returns at once. The kernel goes on forwarding."""
        def begin() -> None:
            if self._stall_end:
                self._stall_end.cancel()
            self.signal(signal.SIGSTOP)
            self._stall_end = self._reactor.loop.call_later(length, self._end_stall)
        self._reactor.call(begin)

    def _end_stall(self) -> None:
        if self._stall_end:
            self._stall_end.cancel()
            self._stall_end = None
            if self.process:
                self.process.signal(signal.SIGCONT)

    def resume(self) -> None:
        """Ends any stall now."""
        if self.stalled:
            self._reactor.call(self._end_stall)

    def wait_exit(self, expected: tuple[int, ...] | None = None) -> int | None:
        """Any status but those expected, or those of a clean exit, is a fault."""
        process = self._running()
        status = process.wait()
        if status is None:
            self._faults.append(f"still running {PATIENCE:g} s after it was told to stop")
            process.signal(signal.SIGKILL)
        elif status not in (expected or self._clean_exits()):
            self._faults.append(f"exited with status {status}")
        self.process = None
        return status

    def stop(self) -> int | None:
        self.resume()
        self.signal(signal.SIGTERM)
        return self.wait_exit()

    def kill(self) -> None:
        """A crash: the program gets no chance to clean up."""
        self.signal(signal.SIGKILL)
        self.resume()
        self.wait_exit((-signal.SIGKILL,))

    def close(self) -> None:
        self.endpoint.close()

    def faults(self) -> list[str]:
        """Unclean exits and sanitizer reports so far."""
        return [f"{self.name}: {fault}"
                for fault in self._faults + _SANITIZER_REPORT.findall(self.log)]


class Babeld(Node):
    def _launch(self) -> Process:
        (self.files / "babeld.conf").write_text("".join(
            [f"interface {name} type wireless\n" for name in self.interfaces] +
            [f"redistribute local ip {ip_network(self.address)}\nredistribute local deny\n"]))
        argv: Argv = [programs.system_program("babeld", "babeld"), "-c", self.home / "babeld.conf",
                      "-I", "", "-S", self.home / "babeld.state"]
        return self.spawn(*argv, output="log")

    def _is_ready(self) -> bool:
        return self.sysctl("net.ipv4.conf.all.forwarding") == "1"


class ArpSpoofer(Node):
    """Claims the addresses of all other nodes of its scenario, and drops what that brings it."""

    def __init__(self, sandbox: Sandbox, reactor: Reactor, spec: scenario.Node,
                 claimed: list[str]) -> None:
        super().__init__(sandbox, reactor, spec)
        self._claimed = claimed

    def _launch(self) -> Process:
        with self.open_socket(family=socket.AF_PACKET) as wire:
            wire.bind((self.interfaces[0], _ETHERTYPES[self.family]))
            return self.spawn(sys.executable, "-I", Path(__file__).with_name("arp_spoofer.py"),
                              *self._claimed, output="log", stdin=wire.fileno())

    def _is_ready(self) -> bool:
        return "ready" in self.log[self._log_start:]

    def _clean_exits(self) -> tuple[int, ...]:
        return (-signal.SIGTERM,)


class Ns3(Node):
    def __init__(self, sandbox: Sandbox, reactor: Reactor, spec: scenario.Node, mac: str) -> None:
        super().__init__(sandbox, reactor, spec)
        self._mac = mac

    def _launch(self) -> Process:
        ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.endpoint.attach(0, ours)
        with theirs:
            return self.spawn(programs.ns3_peer(), self.interfaces[0], self._mac, self.address,
                              str(self.spec.addresses[0].netmask), str(endpoint.PORT),
                              output="log", stdin=theirs.fileno())

    def _is_ready(self) -> bool:
        return "ready" in self.log[self._log_start:]

    def _clean_exits(self) -> tuple[int, ...]:
        return (-signal.SIGTERM,)

    def open_endpoint(self, protocol: int) -> endpoint.Endpoint:
        return self.endpoint
