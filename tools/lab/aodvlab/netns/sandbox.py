"""Fresh network, mount and PID namespaces, worked from outside through keeper.py.

The calling process never changes its own namespaces, so it may hold several labs at once, and
needs no privilege where user namespaces are allowed.
"""

import fcntl
import json
import os
import resource
import select
import shlex
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO, TypeVar

from ..errors import LabError

T = TypeVar("T")
Argv = Sequence[str | Path]

# Only a hung program takes this long, even on a busy machine.
PATIENCE = 60.0


def wait_for(condition: Callable[[], T | None], what: str, timeout: float = PATIENCE) -> T:
    """Returns the first true value of `condition`."""
    deadline, pause = time.monotonic() + timeout, 0.01
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise LabError(f"waited {timeout:g} s in vain for {what}")
        time.sleep(pause)
        pause = min(1.5 * pause, 0.25)
    return result


def search_path() -> str:
    """Debian keeps ip, nft and babeld off the PATH of ordinary users."""
    return f"{os.environ.get('PATH', os.defpath)}:/usr/sbin:/sbin"


def _outer_pid(pidfd: int) -> int:
    return int(Path(f"/proc/self/fdinfo/{pidfd}").read_text().partition("Pid:")[2].split()[0])


class Process:
    """A process in the lab."""

    def __init__(self, sandbox: "Sandbox", inner_pid: int, pidfd: int) -> None:
        self._sandbox = sandbox
        self._inner_pid = inner_pid
        self._pidfd = pidfd
        self.pid = _outer_pid(pidfd)  # as seen from outside the lab
        self.status: int | None = None

    def signal(self, number: int) -> None:
        if self.status is None:
            signal.pidfd_send_signal(self._pidfd, number)

    def wait(self, timeout: float = PATIENCE) -> int | None:
        """The exit status, negative for a signal, or None if it is still running."""
        if self.status is None:
            poller = select.poll()
            poller.register(self._pidfd, select.POLLIN)
            if poller.poll(1000 * timeout):
                self.status = self._sandbox.call("reap", self._inner_pid)[0]
                self._sandbox.release(self._pidfd)
        return self.status


class Sandbox:
    def __init__(self) -> None:
        # Each node costs a few descriptors, and the usual soft limit is 1024.
        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
        self._lock = threading.Lock()
        self._pidfds: set[int] = set()
        self._channel, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        unshare = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
        if os.geteuid() != 0:
            unshare.append("--map-root-user")
        with theirs, tempfile.TemporaryFile() as errors:
            # In a session of its own, Ctrl-C reaches only the caller, which then closes the lab.
            self._unshare = subprocess.Popen(
                [*unshare, sys.executable, "-I", str(Path(__file__).with_name("keeper.py"))],
                stdin=theirs.fileno(), stdout=errors, stderr=errors, start_new_session=True,
                env=os.environ | {"PATH": search_path()})
            theirs.close()
            try:
                _, (pidfd,) = self.call("start")
            except (LabError, OSError) as error:
                self.close()
                errors.seek(0)
                raise LabError(f"cannot make namespaces ({errors.read().decode().strip() or error})"
                               "; the lab needs root or unprivileged user namespaces") from None
        self.pid = _outer_pid(pidfd)
        os.close(pidfd)

    def close(self) -> None:
        """Returns once every process in the lab has ended."""
        self._channel.close()
        self._unshare.wait()
        for pidfd in list(self._pidfds):
            self.release(pidfd)

    def release(self, pidfd: int) -> None:
        self._pidfds.remove(pidfd)
        os.close(pidfd)

    def call(self, *request: Any, fds: Sequence[int] = ()) -> tuple[Any, list[int]]:
        data, handed = b"", list[int]()
        with self._lock:
            try:
                with suppress(ConnectionError):
                    socket.send_fds(self._channel, [json.dumps(request).encode()], fds)
                    data, handed, _, _ = socket.recv_fds(self._channel, 1 << 16, 1)
            except BaseException:
                # After an interrupt, the next call would get this one's reply.
                self._channel.close()
                raise
        if not data:
            raise LabError("the lab's namespaces are gone")
        reply = json.loads(data)
        if "error" in reply:
            raise OSError(*reply["error"])
        for fd in handed:
            os.set_inheritable(fd, False)
        return reply["result"], handed

    def outside(self, path: Path) -> Path:
        """The name from outside of a file that only the lab's processes see."""
        return Path(f"/proc/{self.pid}/root", path.relative_to("/"))

    def add_namespace(self, name: str) -> None:
        self.call("add_namespace", name)

    def sysctl(self, namespace: str, key: str, value: int | str | None = None) -> str:
        """Reads or sets a key such as net.ipv4.ip_forward."""
        flags = os.O_RDONLY if value is None else os.O_WRONLY
        path = key.removeprefix("net.").replace(".", "/")
        _, (fd,) = self.call("open_sysctl", namespace, path, flags)
        with open(fd, "r" if value is None else "w") as file:
            if value is None:
                return file.read().strip()
            file.write(str(value))
            return str(value)

    def socket(self, namespace: str, family: int = socket.AF_INET, kind: int = socket.SOCK_DGRAM,
               protocol: int = 0) -> socket.socket:
        _, (fd,) = self.call("open_socket", namespace, family, kind, protocol)
        return socket.socket(family, kind, protocol, fd)

    def open_tun(self, namespace: str, name: str) -> int:
        """Makes a TUN device, which carries bare IP packets until the descriptor is closed."""
        tunsetiff, iff_tun, iff_no_pi = 0x400454ca, 0x1, 0x1000
        _, (fd,) = self.call("open_tun", namespace)
        fcntl.ioctl(fd, tunsetiff, struct.pack("16sH22x", name.encode(), iff_tun | iff_no_pi))
        return fd

    def spawn(self, namespace: str, argv: Argv, stdin: int, stdout: int, stderr: int) -> Process:
        try:
            pid, (pidfd,) = self.call("spawn", namespace, list(map(str, argv)),
                                      fds=(stdin, stdout, stderr))
        except OSError as error:
            raise LabError(f"cannot run {argv[0]}: {error.strerror}") from None
        self._pidfds.add(pidfd)
        return Process(self, pid, pidfd)

    def run(self, namespace: str, argv: Argv, text: str = "", check: bool = True,
            timeout: float = PATIENCE) -> "subprocess.CompletedProcess[str]":
        """Runs a command to its end, with `text` as its input."""
        def memory_file() -> TextIO:
            return open(os.memfd_create("aodv-lab"), "w+", errors="replace")

        command = shlex.join(map(str, argv))
        with memory_file() as stdin, memory_file() as stdout, memory_file() as stderr:
            stdin.write(text)
            stdin.seek(0)
            process = self.spawn(namespace, argv, stdin.fileno(), stdout.fileno(), stderr.fileno())
            if (status := process.wait(timeout)) is None:
                process.signal(signal.SIGKILL)
                raise LabError(f"{command}: still running after {timeout:g} s")
            stdout.seek(0)
            stderr.seek(0)
            done = subprocess.CompletedProcess(argv, status, stdout.read(), stderr.read())
        if check and status != 0:
            raise LabError(f"{command}: exit status {status}: "
                           f"{(done.stderr or done.stdout).strip()}")
        return done
