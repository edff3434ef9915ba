"""Where simulations run: on this machine, or on the workers of a Dask cluster."""

import importlib.util
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol

from ..errors import LabError
from ..netns.programs import ns3_release

# The exit status, the standard output, the standard error, and the seconds that it took.
Ending = tuple[int, str, str, float]
_Files = dict[str, bytes]
_CONNECT_TIMEOUT = 10
# Enough are handed to the scheduler that workers who join later find something to do.
_CLUSTER_BACKLOG = 256


class Workers(Protocol):
    @property
    def at_once(self) -> int: ...

    def execute(self, folder: Path, argv: Sequence[str], job: str) -> Ending:
        """Runs a program from `folder`, whose files no longer change. Many threads call this."""

    def stop(self) -> None:
        """Ends all that runs, and starts no more."""


class Local:
    def __init__(self, at_once: int) -> None:
        self.at_once = at_once
        self._children: set[subprocess.Popen[str]] = set()
        self._lock = threading.Lock()
        self._stopped = False

    def execute(self, folder: Path, argv: Sequence[str], job: str) -> Ending:
        begun = time.monotonic()
        with self._lock:
            if self._stopped:
                raise LabError("the sweep has stopped")
            child = subprocess.Popen(argv, text=True, cwd=folder, stdin=subprocess.PIPE,
                                     stdout=subprocess.PIPE, stderr=subprocess.PIPE)
            self._children.add(child)
        output, errors = child.communicate(job)
        with self._lock:
            self._children.remove(child)
        return child.returncode, output, errors, time.monotonic() - begun

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            for child in self._children:
                child.kill()


def _remote_task() -> Callable[[_Files, Sequence[str], str], Ending]:
    """Dask sends an inner function whole, so a worker needs ns-3's libraries and nothing of ours.
    For that it must use no name of this package."""
    libraries = ns3_release()

    def simulate(files: dict[str, bytes], argv: Sequence[str],
                 job: str) -> tuple[int, str, str, float]:
        import errno
        import socket
        import tempfile

        begun = time.monotonic()
        if sorted(path.name for path in Path("/usr/lib").glob("*/libns3-core.so*")) != libraries:
            return 1, "", f"the worker on {socket.gethostname()} lacks this release of ns-3", 0
        with tempfile.TemporaryDirectory(prefix="aodv-ns3-") as folder:
            for name, content in files.items():
                Path(folder, name).write_bytes(content)
                Path(folder, name).chmod(0o700)
            while True:
                try:
                    done = subprocess.run(argv, input=job, text=True, cwd=folder,
                                          capture_output=True)
                    return done.returncode, done.stdout, done.stderr, time.monotonic() - begun
                except OSError as error:
                    # Another thread's child holds the file open until its own exec.
                    if error.errno != errno.ETXTBSY:
                        raise

    return simulate


class Cluster:
    at_once = _CLUSTER_BACKLOG

    def __init__(self, address: str) -> None:
        if not importlib.util.find_spec("distributed"):
            raise LabError("Dask is missing; install the package python3-distributed")
        from distributed import Client
        try:
            self._client = Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise LabError(f"no Dask scheduler answers at {address}: {error}") from None
        self._task = _remote_task()
        self._files: dict[Path, object] = {}
        self._lock = threading.Lock()

    def _upload(self, folder: Path) -> object:
        """The files are the result of a task, which the scheduler can run again. Data that was
        merely scattered would be lost with its worker."""
        with self._lock:
            if folder not in self._files:
                files = {path.name: path.read_bytes() for path in folder.iterdir()}
                self._files[folder] = self._client.submit(lambda: files, pure=False)
            return self._files[folder]

    def execute(self, folder: Path, argv: Sequence[str], job: str) -> Ending:
        try:
            ending: Ending = self._client.submit(self._task, self._upload(folder), list(argv), job,
                                                 pure=False).result()
        except Exception as error:  # whatever a worker or the scheduler raised
            raise LabError(f"the cluster failed: {error!r}") from None
        return ending

    def stop(self) -> None:
        self._client.close()
