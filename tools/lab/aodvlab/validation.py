"""Has aodvd itself check a scenario's modes, adversaries and options, with no mesh."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .errors import LabError, ScenarioError
from .netns.programs import Build
from .scenario import DEFENSE_KEYS, Config, Node, NodeEvent, Scenario

# These name files, which need not be there yet.
_UNCHECKED = ("keys.", "daemon.")


def _configs(scenario: Scenario, node: Node) -> Iterator[Config]:
    """The one that it starts with, and then as each event leaves it."""
    config = node.config
    yield config
    for event in scenario.events:
        if isinstance(event, NodeEvent) and node.name in event.nodes and event.config:
            replaced = DEFENSE_KEYS if event.config.keys() & DEFENSE_KEYS else ()
            config = {key: line for key, line in config.items() if key not in replaced}
            yield (config := config | event.config)


class _Checker:
    def __init__(self, scenario: Scenario, build: Build, folder: Path) -> None:
        self._scenario, self._build, self._folder = scenario, build, folder
        self._passed: set[tuple[str, ...]] = set()
        self._keys: list[str] = []
        addresses = [str(prefix[1]) for prefix in (scenario.prefix, scenario.second_prefix)
                     if prefix]
        if self._run("aodvctl", "ca", "new", "ca").returncode == 0:  # not without OpenSSL
            self._run("aodvctl", "ca", "issue", "ca", *addresses, "id")
            self._keys = ["keys.identity=id"]

    def _run(self, program: str, *arguments: str) -> "subprocess.CompletedProcess[str]":
        return subprocess.run([self._build.program(program), *arguments], cwd=self._folder,
                              capture_output=True, text=True, errors="replace")

    def _plugins(self, node: Node, config: Config) -> str:
        """Copies, since aodvd refuses a plugin that another user could change."""
        listed = config["defense.plugins"].text if "defense.plugins" in config else ""
        paths = [self._scenario.folder / name for name in listed.replace(",", " ").split()]
        if node.adversary:
            try:
                paths.append(self._build.adversary(node.adversary, self._scenario.folder))
            except LabError as error:
                raise ScenarioError(f"{node.adversary_where}: {error}") from None
        for path in paths:
            if not (copy := self._folder / path.name).exists():
                shutil.copyfile(path, copy)
                copy.chmod(0o500)
        return " ".join(str(self._folder / path.name) for path in paths)

    def check(self, node: Node, config: Config) -> None:
        places = {f"{key}={line.text}": line.where for key, line in config.items()
                  if not key.startswith(_UNCHECKED)}
        prefixes = f"{self._scenario.prefix} {self._scenario.second_prefix or ''}"
        options = (f"mesh.prefix={prefixes}", *self._keys, *places,
                   f"defense.plugins={self._plugins(node, config)}")
        if options in self._passed:
            return
        done = self._run("aodvd", "--check", "-c", "/dev/null", *(f"-o{each}" for each in options))
        if done.returncode != 0:
            message = done.stderr.strip()
            for option, where in places.items():
                if message.startswith(start := f"-o {option[:100]}: "):
                    raise ScenarioError(f"{where}: {message.removeprefix(start)}")
            raise ScenarioError(f"{self._scenario.name}:1: for {node.name}, {message}")
        self._passed.add(options)


def validate(scenario: Scenario, build: Build) -> None:
    """Raises ScenarioError for what a daemon would refuse."""
    with tempfile.TemporaryDirectory() as folder:
        checker = _Checker(scenario, build, Path(folder))
        for node in scenario.nodes.values():
            for config in _configs(scenario, node) if node.kind == "aodvd" else ():
                checker.check(node, config)
