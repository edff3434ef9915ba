"""A scenario's mesh, up and running: the object that the commands and the tests work with."""

import shutil
import signal
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from .. import scenario as model
from .. import statements
from ..errors import located
from ..syntax import Line
from . import programs
from .capture import Capture
from .daemon import Daemon
from .medium import Medium
from .node import HOME, ArpSpoofer, Babeld, Node, Ns3
from .reactor import Reactor
from .sandbox import Sandbox
from .traffic import Traffic


class Mesh:
    """Comes up when it is made, and is gone without a trace after close()."""

    def __init__(self, scenario: model.Scenario, build: Path | None = None,
                 pcap: Path | None = None, logs: Path | None = None) -> None:
        self.scenario = scenario
        self.build = programs.Build.find(build)
        self.nodes: dict[str, Node] = {}
        self._topology = model.Topology(scenario)
        self._capture: Capture | None = None
        self._flow_count = 0
        self._faults: list[str] = []
        self._stack = ExitStack()
        try:
            self._bring_up(pcap, logs)
        except BaseException:
            self.close()
            raise

    def _bring_up(self, pcap: Path | None, logs: Path | None) -> None:
        programs.system_program("ip", "iproute2")
        programs.system_program("nft", "nftables")
        self.sandbox = Sandbox()
        self._stack.callback(self.sandbox.close)
        self.sandbox.outside(HOME).mkdir(0o755)
        self._reactor = Reactor()
        self._stack.callback(self._reactor.close)
        if logs:
            logs.mkdir(parents=True, exist_ok=True)
            self._stack.callback(self._save_logs, logs)
        self.medium = Medium(self.sandbox, self.scenario, self.build)
        self._stack.callback(self.medium.close)
        self.medium.set_links(self._topology.links())
        if pcap:
            self._capture = Capture(self._reactor, self.medium.tap(), pcap)
            self._stack.callback(self.end_capture)
        for name, spec in self.scenario.nodes.items():
            self.nodes[name] = self._make_node(spec)
            self._stack.callback(self.nodes[name].close)
        self._start([node for node in self.nodes.values() if node.spec.starts])

    def _make_node(self, spec: model.Node) -> Node:
        common = self.sandbox, self._reactor, spec
        if spec.kind == "aodvd":
            return Daemon(*common, self.scenario, self.build)
        if spec.kind == "ns3":
            return Ns3(*common, self.medium.mac(model.Port(spec.name)))
        if spec.kind == "arp-spoofer":
            return ArpSpoofer(*common, [str(node.address) for node in self.scenario.nodes.values()
                                        if node is not spec])
        return Babeld(*common) if spec.kind == "babeld" else Node(*common)

    def _save_logs(self, folder: Path) -> None:
        for name, node in self.nodes.items():
            shutil.copyfile(node.files / "log", folder / f"{name}.log")

    @staticmethod
    def _start(nodes: list[Node]) -> None:
        for node in nodes:
            node.launch()
        for node in nodes:
            node.wait_ready()

    def __enter__(self) -> "Mesh":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stack.close()

    def __getitem__(self, name: str) -> Node:
        return self.nodes[name]

    @property
    def daemons(self) -> list[Daemon]:
        return [node for node in self.nodes.values() if isinstance(node, Daemon)]

    @property
    def links(self) -> dict[model.Link, model.Quality]:
        return self._topology.links()

    def end_capture(self) -> None:
        """Completes the pcap file."""
        capture, self._capture = self._capture, None
        if capture and (missed := capture.close()):
            self._faults.append(f"the capture lacks {missed} frames that came too fast")

    def shut_down(self) -> list[str]:
        """Stops every routing program, and returns the faults since the mesh came up."""
        running = [node for node in self.nodes.values() if node.process]
        for node in running:
            node.resume()
            node.signal(signal.SIGTERM)
        for node in running:
            node.wait_exit()
        self.end_capture()
        carrying = self.medium.mover.faults() if self.medium.mover else []
        return self._faults + carrying + self._reactor.errors + [
            fault for node in self.nodes.values() for fault in node.faults()]

    def move_to(self, time: float) -> None:
        self._topology.move_to(time)
        self.medium.set_links(self._topology.links())
        for node in self.daemons:
            if node.spec.track and not node.stalled:
                node.tell_speed(node.spec.track.speed(time))

    def do(self, action: str) -> None:
        """Applies an event now, as written in a scenario but with no time: `cut a - b`."""
        event = statements.parse_action(Line(action, action), self.scenario)
        if isinstance(event, model.LinkEvent) and event.action != "join":
            with located(action):
                self._topology.require(event.links)
        self.apply(event)

    def apply(self, event: model.Event) -> None:
        if isinstance(event, model.LinkEvent):
            self._topology.apply(event)
            self.medium.set_links(self._topology.links())
            return
        nodes = [self.nodes[name] for name in event.nodes]
        with ExitStack() as stack:
            for node in nodes:
                if isinstance(node, Daemon) and event.config:
                    stack.enter_context(node.trying(event.config))
            self._act(event, nodes)

    def _act(self, event: model.NodeEvent, nodes: list[Node]) -> None:
        action = event.action
        for node in nodes:
            if isinstance(node, Daemon) and action == "reload":
                node.reload()
            elif action == "stall":
                node.stall(event.length)
            elif action == "kill":
                node.kill()
            elif action == "stop" or action == "restart" and node.process:
                node.stop()
        if action in ("start", "restart"):
            self._start(nodes)

    def start_flows(self, flows: list[model.Flow]) -> Traffic:
        traffic = Traffic(self._reactor, self.nodes, flows, self._flow_count)
        self._flow_count += len(flows)
        self._stack.callback(traffic.stop, drain=0)
        return traffic

    def traffic(self, *flows: str) -> Traffic:
        """Starts flows as written in a scenario. Those with no `stop` run until stopped."""
        endless = replace(self.scenario, duration=24 * 3600.0)
        return self.start_flows([statements.parse_flow(Line(flow, flow), endless)
                                 for flow in flows])

    def path(self, source: str, destination: str) -> list[str]:
        """The nodes that a packet would visit now by routes and pins, as far as they lead."""
        path = [source]
        while path[-1] != destination and path.count(path[-1]) == 1 and path[-1] in self.nodes:
            hop = self.nodes[path[-1]].next_hop(self.nodes[destination], self.nodes[source])
            if hop is None:
                break
            path.append(self.scenario.name_of(hop))
        return path
