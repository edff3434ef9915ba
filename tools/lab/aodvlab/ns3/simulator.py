"""Runs scenarios through aodv-ns3, many at once, and keeps each result for the next time."""

import hashlib
import json
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from .. import values
from ..errors import LabError, ScenarioError
from ..netns.programs import Build, ns3_release
from ..scenario import DEFENSE_KEYS, Node, Quality, Scenario
from ..syntax import Line
from .workers import Workers

VERSION = 1
PROGRAM = "tools/ns3/aodv-ns3"
Result = dict[str, Any]

_EXIT_BAD_JOB = 78
_MAX_PAYLOAD = 2268  # what one 802.11 frame holds
_OWN_KEYS = (*DEFENSE_KEYS, "defense.plugins")


def _unsupported(scenario: Scenario) -> str | None:
    nodes = scenario.nodes.values()
    return next((what for what, found in {
        "a mesh with no [field]": scenario.radio_range is None,
        "[links], loss or rate": scenario.links or scenario.quality != Quality(),
        "[channel] or edge-loss": scenario.channel or scenario.falloff,
        "a choice of congestion control": any(flow.congestion for flow in scenario.flows),
        "[events]": scenario.events,
        "ping flows": any(flow.protocol == "ping" for flow in scenario.flows),
        f"datagrams over {_MAX_PAYLOAD} bytes": any(
            flow.protocol == "udp" and (flow.size or 0) > _MAX_PAYLOAD for flow in scenario.flows),
        "nodes of kind babeld or host": any(node.kind not in ("aodvd", "ns3") for node in nodes),
        "IPv6": any(address.version == 6 for node in nodes for address in node.all_addresses),
        "several interfaces": any(len(node.addresses) > 1 for node in nodes),
        "static routes": any(node.routes for node in nodes),
    }.items() if found), None)


class Simulator:
    """Works from copies of the build's files, so a build during a sweep cannot mix into it."""

    def __init__(self, build: Build, workers: Workers) -> None:
        if not (build.root / PROGRAM).is_file():
            raise LabError(f"{build.root / PROGRAM} is missing; install libns3-dev, and build with "
                           "meson's option -Dns3=true")
        self._build = build
        self._folder = tempfile.TemporaryDirectory(prefix="aodv-ns3-")
        self._copies: dict[Path, str] = {}
        self._program = self._copy(build.root / PROGRAM)
        self._libraries = ns3_release()
        self.workers = workers

    def close(self) -> None:
        self.workers.stop()
        self._folder.cleanup()

    def _copy(self, path: Path) -> str:
        """The copy is named by its content, and so a job's text tells which build it is for."""
        if path not in self._copies:
            copy = Path(shutil.copy(path, Path(self._folder.name, "new")))
            name = f"{hashlib.sha256(copy.read_bytes()).hexdigest()[:32]}-{path.name}"
            copy.rename(copy.with_name(name))
            self._copies[path] = f"./{name}"
        return self._copies[path]

    def _node(self, node: Node, folder: Path) -> dict[str, Any]:
        mode, policies, paths = (node.config.get(key, Line("", "")).text for key in _OWN_KEYS)
        plugins = [folder / path for path in paths.replace(",", " ").split()]
        if node.adversary:
            plugins.append(self._build.adversary(node.adversary, folder))
        assert node.track
        return {
            "name": node.name, "address": str(node.address), "kind": node.kind, "on": node.starts,
            "adversary": node.adversary is not None, "mode": mode or "none", "keys": node.keys,
            "policies": values.words(policies), "plugins": list(map(self._copy, plugins)),
            "settings": [{"section": key.rpartition(".")[0], "key": key.rpartition(".")[2],
                          "value": line.text}
                         for key, line in sorted(node.config.items()) if key not in _OWN_KEYS],
            "track": [{"time": when, "x": x, "y": y}
                      for when, (x, y) in zip(node.track.times, node.track.points)],
        }

    def job(self, scenario: Scenario) -> str:
        """All that decides a result."""
        if what := _unsupported(scenario):
            raise ScenarioError(f"{scenario.name}: ns-3 cannot run {what}")
        index = {name: number for number, name in enumerate(scenario.nodes)}
        return json.dumps({
            "version": VERSION, "program": self._program, "libraries": self._libraries,
            "seed": scenario.seed, "duration": scenario.duration, "range": scenario.radio_range,
            "prefix_length": scenario.prefix.prefixlen,
            "nodes": [self._node(node, scenario.folder) for node in scenario.nodes.values()],
            "flows": [{"protocol": flow.protocol, "source": index[flow.source],
                       "destination": index[flow.destination], "start": flow.start,
                       "stop": flow.stop, "rate": flow.rate, "size": flow.size or 0}
                      for flow in scenario.flows],
        })

    def run(self, job: str, name: str, trace: Path | None = None) -> Result:
        status, output, errors, seconds = self.workers.execute(
            Path(self._folder.name), [self._program, *(["--trace"] if trace else [])], job)
        if trace:
            trace.write_text(errors)
        if status == _EXIT_BAD_JOB:
            raise ScenarioError(f"{name}: {errors.strip()}")
        if status != 0:
            raise LabError(f"{name}: aodv-ns3 ended with status {status}\n"
                           f"{errors[-4000:]}".strip())
        result: Result = json.loads(output)
        return result | {"seconds": round(seconds, 2)}


def _stored(path: Path) -> Result | None:
    try:
        result = json.loads(path.read_text())
    except (FileNotFoundError, ValueError):
        return None
    return result if isinstance(result, dict) and result.get("version") == VERSION else None


def _clock(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02}"


def run_all(simulator: Simulator, named: Sequence[tuple[str, Scenario]], store: Path,
            say: Callable[[str], None], trace: bool = False) -> list[Result]:
    """The result of each scenario. Those that `store` holds for this build are not run again."""
    store.mkdir(parents=True, exist_ok=True)
    paths = [store / f"{hashlib.sha256(simulator.job(scenario).encode()).hexdigest()[:32]}.json"
             for _, scenario in named]
    distinct = dict(zip(paths, named))
    results = {path: result for path in distinct if (result := _stored(path))
               and (not trace or path.with_suffix(".log").exists())}
    missing = [path for path in distinct if path not in results]
    say(f"{len(distinct)} simulations: {len(results)} done before, {len(missing)} to run")

    def work(path: Path) -> Result:
        name, scenario = distinct[path]
        result = simulator.run(simulator.job(scenario), name,
                               path.with_suffix(".log") if trace else None)
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_text(json.dumps(result))
        partial.replace(path)
        return result

    start = time.monotonic()
    with ThreadPoolExecutor(simulator.workers.at_once) as pool:
        try:
            futures = {pool.submit(work, path): path for path in missing}
            for done, future in enumerate(as_completed(futures), 1):
                results[path := futures[future]] = future.result()
                left = (time.monotonic() - start) / done * (len(missing) - done)
                say(f"[{done}/{len(missing)}, about {_clock(left)} left] {distinct[path][0]} "
                    f"({results[path]['seconds']:.1f} s)")
        except BaseException:
            simulator.workers.stop()
            raise
    return [results[path] | {"key": path.stem} for path in paths]
