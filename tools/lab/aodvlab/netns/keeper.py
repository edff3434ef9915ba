"""Process 1 of a lab. It does inside the lab's namespaces what sandbox.py asks from outside.

It exits when its socket closes, however the other side ended. The kernel then ends every
process in the PID namespace, and with them go the network namespaces and the files in /run.
This file runs as a script, and imports nothing from the package.
"""

import ctypes
import json
import os
import signal
import socket
import sys
from pathlib import Path
from typing import Any

CLONE_NEWNET = 0x40000000
MS_BIND = 0x1000
NAMESPACES = Path("/run/netns")

Reply = tuple[Any, list[int]]


class Keeper:
    def __init__(self) -> None:
        self._libc = ctypes.CDLL(None, use_errno=True)
        self._statuses: dict[int, int] = {}

    def _call(self, function: str, *arguments: Any) -> None:
        if getattr(self._libc, function)(*arguments) < 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), function)

    def _enter(self, namespace: str) -> None:
        with (NAMESPACES / namespace).open("rb") as file:
            self._call("setns", file.fileno(), CLONE_NEWNET)

    def start(self, _: list[int]) -> Reply:
        if os.getpid() != 1:
            raise OSError("the keeper must be process 1 of a new namespace")
        self._call("mount", b"aodv-lab", b"/run", b"tmpfs", ctypes.c_ulong(0), b"mode=755")
        NAMESPACES.mkdir()
        return None, [os.pidfd_open(1)]

    def add_namespace(self, _: list[int], name: str) -> Reply:
        (NAMESPACES / name).touch()
        self._call("unshare", CLONE_NEWNET)
        self._call("mount", b"/proc/self/ns/net", bytes(NAMESPACES / name), None,
                   ctypes.c_ulong(MS_BIND), None)
        return None, []

    def open_sysctl(self, _: list[int], namespace: str, key: str, flags: int) -> Reply:
        self._enter(namespace)
        return None, [os.open(Path("/proc/sys/net", key), flags)]

    def open_socket(self, _: list[int], namespace: str, family: int, kind: int,
                    protocol: int) -> Reply:
        self._enter(namespace)
        return None, [socket.socket(family, kind, protocol).detach()]

    def open_tun(self, _: list[int], namespace: str) -> Reply:
        self._enter(namespace)
        return None, [os.open("/dev/net/tun", os.O_RDWR)]

    def spawn(self, fds: list[int], namespace: str, argv: list[str]) -> Reply:
        self._enter(namespace)
        actions = [(os.POSIX_SPAWN_DUP2, fd, number) for number, fd in enumerate(fds)]
        pid = os.posix_spawnp(argv[0], argv, os.environ, file_actions=actions,
                              setsigdef=(signal.SIGPIPE, signal.SIGXFSZ, signal.SIGINT))
        return pid, [os.pidfd_open(pid)]

    def reap(self, _: list[int], pid: int) -> Reply:
        """For a process that has ended. Orphans that end before it are reaped on the way."""
        while pid not in self._statuses:
            ended, status = os.wait()
            self._statuses[ended] = os.waitstatus_to_exitcode(status)
        return self._statuses.pop(pid), []

    def serve(self, channel: socket.socket) -> None:
        while True:
            request, fds, _, _ = socket.recv_fds(channel, 1 << 17, 3)
            if not request:
                return
            for fd in fds:
                os.set_inheritable(fd, False)
            operation, *arguments = json.loads(request)
            try:
                result, handed = getattr(self, operation)(fds, *arguments)
                reply = {"result": result}
            except OSError as error:
                reply, handed = {"error": [error.errno, error.strerror or str(error),
                                           error.filename and str(error.filename)]}, []
            socket.send_fds(channel, [json.dumps(reply).encode()], handed)
            for fd in fds + handed:
                os.close(fd)


if __name__ == "__main__":
    try:
        Keeper().serve(socket.socket(fileno=0))
    except ConnectionError:
        sys.exit(0)
