"""Where simulations run: on this machine, or on the workers of a Dask cluster."""

import importlib.util
import shutil
import subprocess
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from ..errors import LabError
from ..netns.programs import ns3_release

# The exit status, the standard output, the standard error, and the seconds that it took.
Ending = tuple[int, str, str, float]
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


def _remote_code(name: str, files: dict[str, bytes]) -> tuple[object, Callable[..., Ending]]:
    """A worker plugin that holds the files, and the task that runs them.

    Dask sends inner classes and functions whole, so a worker needs ns-3's libraries and nothing of
    ours. They must therefore use no name of this package. The files are not a task's result, since
    Dask 2022.12 never finishes a queued task whose input was lost with its worker.
    """
    libraries = ns3_release()

    class Files:
        def setup(self, worker: Any) -> None:
            (folder := Path(worker.local_directory, name)).mkdir()
            for file, content in files.items():
                (folder / file).write_bytes(content)
                (folder / file).chmod(0o700)

        def teardown(self, worker: Any) -> None:
            shutil.rmtree(Path(worker.local_directory, name), ignore_errors=True)

    def simulate(argv: Sequence[str], job: str) -> tuple[int, str, str, float]:
        worker, begun = importlib.import_module("distributed").get_worker(), time.monotonic()
        if sorted(path.name for path in Path("/usr/lib").glob("*/libns3-core.so*")) != libraries:
            return 1, "", f"the worker at {worker.address} lacks this release of ns-3", 0
        done = subprocess.run(argv, input=job, cwd=Path(worker.local_directory, name), text=True,
                              capture_output=True)
        return done.returncode, done.stdout, done.stderr, time.monotonic() - begun

    return Files(), simulate


class Cluster:
    at_once = _CLUSTER_BACKLOG

    def __init__(self, address: str) -> None:
        if not importlib.util.find_spec("distributed"):
            raise LabError("Dask is missing; install the package python3-distributed")
        try:
            self._client = importlib.import_module("distributed").Client(
                address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise LabError(f"no Dask scheduler answers at {address}: {error}") from None
        self._name = f"aodv-lab-{uuid.uuid4().hex}"
        self._task: Callable[..., Ending] | None = None
        self._lock = threading.Lock()

    def execute(self, folder: Path, argv: Sequence[str], job: str) -> Ending:
        try:
            with self._lock:
                if not self._task:
                    plugin, self._task = _remote_code(
                        self._name, {path.name: path.read_bytes() for path in folder.iterdir()})
                    self._client.register_worker_plugin(plugin, name=self._name)
            ending: Ending = self._client.submit(self._task, list(argv), job, pure=False).result()
        except Exception as error:  # whatever a worker or the scheduler raised
            raise LabError(f"the cluster failed: {error!r}") from None
        return ending

    def stop(self) -> None:
        with suppress(OSError, ValueError):
            if self._task and self._client.status == "running":
                self._client.unregister_worker_plugin(self._name)
        self._client.close()
