"""Reads a scenario file into a Scenario. docs/lab.md describes the format."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from ipaddress import IPv4Network, ip_address, ip_interface, ip_network
from pathlib import Path

from . import motion, statements, syntax, values
from .errors import ScenarioError, located, unknown
from .scenario import (DEFENSE_KEYS, LITERAL, Address, Channel, Config, Falloff, Interface,
                       LinkEvent, Network, Node, NodeEvent, Quality, Scenario, Topology)
from .syntax import Keys, Line

VERSION = 1
SECTIONS = ("lab", "mesh", "channel", "field", "links", "config", "node", "flows", "events",
            "expect")
KINDS = ("aodvd", "ns3", "babeld", "host", "arp-spoofer")
_SIGNING_MODES = ("strict", "saodv")
# These adversaries attack from outside the mesh's defenses; all others run the mesh's own mode.
UNDEFENDED = ("blackhole", "grayhole", "colluders", "wary", "outsider")


def load(path: Path, overrides: Mapping[str, str] | None = None) -> Scenario:
    """`overrides` replaces the file's mode, seed or duration."""
    return parse(syntax.read_text(path), str(path), overrides)


def parse(text: str, name: str = "scenario",
          overrides: Mapping[str, str] | None = None) -> Scenario:
    return _Loader(text, name, overrides or {}).load()


def _prefixes(text: str) -> list[Network]:
    items = values.words(text)
    if not items or not all("/" in item for item in items):
        raise ValueError(f"'{text}' is not a prefix such as 10.66.0.0/24 or fd66::/64")
    prefixes = [ip_network(item, strict=False) for item in items]
    if len({prefix.version for prefix in prefixes}) < len(prefixes):
        raise ValueError("a mesh has one prefix for each family")
    return prefixes


def _keys(text: str) -> str:
    return "mesh" if text.lower() == "mesh" else "yes" if values.switch(text) else "no"


def _point(text: str) -> motion.Point:
    parts = re.split(r"(?:\s*[,x\u00d7]\s*|\s+)(?=[0-9.])", text.lower())
    if len(parts) != 2:
        raise ValueError(f"'{text}' is not two distances, such as 1000m x 500m")
    return values.distance(parts[0]), values.distance(parts[1])


def _declared(text: str) -> list[str]:
    if text.isdigit():
        return [f"n{number}" for number in range(values.integer(1, statements.MAX_NODES)(text))]
    names = statements.node_names(text)
    if len(set(names)) != len(names):
        raise ValueError("a node is listed twice")
    return names


def _channel(keys: Keys) -> Channel:
    def fade_time(text: str) -> float:
        if (time := spell(text)) < 1e-3:
            raise ValueError(f"'{text}' is less than 1ms")
        return time

    spell = values.duration_up_to(statements.LONGEST_SPELL)
    channel = Channel(keys.get("rate", values.channel_rate, 0.0),
                      keys.get("overhead", values.integer(0, 10_000), Channel.overhead),
                      keys.get("queue", values.integer(1, 100_000), Channel.queue),
                      keys.get("delay", spell, Channel.delay),
                      keys.get("tries", values.integer(1, 100), Channel.tries),
                      keys.get("fade", fade_time, Channel.fade),
                      keys.get("fade-gap", fade_time, Channel.fade_gap),
                      keys.get("turns", values.choice("all", "two-hops"), Channel.turns))
    keys.finish()
    if not channel.rate:
        raise ValueError("[channel] needs a rate, such as 'rate = 150kbit'")
    if bool(channel.fade) != bool(channel.fade_gap):
        raise ValueError("fades need both 'fade' and 'fade-gap'")
    return channel


def _falloff(keys: Keys, reach: float) -> Falloff | None:
    def clear_range(text: str) -> float:
        if edge_loss is None:
            raise ValueError("this needs 'edge-loss' too")
        if (distance := values.distance(text)) >= reach:
            raise ValueError(f"'{text}' is not less than the range, {reach:g}m")
        return distance

    edge_loss = keys.get("edge-loss", values.share, None)
    clear = keys.get("clear-range", clear_range, reach / 2)
    return Falloff(clear, edge_loss) if edge_loss else None


class _Loader:
    def __init__(self, text: str, name: str, overrides: Mapping[str, str]) -> None:
        self.name = name
        self.lines: dict[str, list[Line]] = defaultdict(list)
        self.headers: dict[str, str] = {}
        self.node_sections: list[syntax.Section] = []
        self.fixed: dict[str, motion.Point] = {}
        found = syntax.sections(text, name)
        self._check_version([line for section in found if section.header.text == "lab"
                             for line in section.lines])
        for section in found:
            self._sort(section)
        self.lab, self.mesh = Keys(self.lines["lab"]), Keys(self.lines["mesh"])
        self.lab.line("version")
        self.mode_given = "mode" in overrides
        for key, value in overrides.items():
            (self.mesh if key == "mode" else self.lab).override(key, Line(value, "command line"))

    def _check_version(self, lab: list[Line]) -> None:
        """First of all, since a later format may have sections that this one lacks."""
        version = Keys(lab).line("version")
        if version is None:
            raise ScenarioError(f"{self.name}:1: a scenario needs 'version = {VERSION}' in [lab]")
        if version.text != str(VERSION):
            raise ScenarioError(f"{version.where}: this lab reads version {VERSION}, "
                                f"not '{version.text}'")

    def _sort(self, section: syntax.Section) -> None:
        title, where = section.header.text, section.header.where
        if re.match(r"node\b", title):
            section.header = Line(title.removeprefix("node").lstrip(".:"), where)
            self.node_sections.append(section)
        elif title in SECTIONS:
            self.lines[title] += section.lines
            self.headers.setdefault(title, where)
        else:
            raise ScenarioError(f"{where}: {unknown('section', title, SECTIONS)}")

    def load(self) -> Scenario:
        scenario = Scenario(self.name, IPv4Network("10.66.0.0/24"), {})
        scenario.title = self.lab.get("title", str, "")
        scenario.seed = self.lab.get("seed", values.integer(0, 2**32 - 1), scenario.seed)
        scenario.duration = self.lab.get("duration", values.positive(values.duration),
                                         scenario.duration)
        scenario.settle = self.lab.get("settle", values.positive(values.duration), None)
        self.lab.finish()
        if "channel" in self.headers:
            with located(self.headers["channel"]):
                scenario.channel = _channel(Keys(self.lines["channel"]))
        scenario.quality = Quality(self.mesh.get("loss", values.share, 0.0),
                                   self.mesh.get("rate", statements.link_rate(scenario), None))

        links = [(line, statements.parse_links(line, scenario)) for line in self.lines["links"]]
        # Without a list of nodes, they are those of the links, in the order written.
        linked = [port.node for _, chain in links for link in chain for port in link]
        self._nodes(scenario, self.mesh.get("nodes", _declared, list(dict.fromkeys(linked))))
        for line, chain in links:
            with located(line.where):
                statements.check_ports(chain, scenario)
            scenario.links.update(chain)
        if "field" in self.headers:
            with located(self.headers["field"]):
                self._field(scenario)
        scenario.flows = [statements.parse_flow(line, scenario) for line in self.lines["flows"]]
        self._events(scenario)
        self._expectations(scenario)
        return scenario

    def _nodes(self, scenario: Scenario, names: list[str]) -> None:
        where = self.headers.get("mesh", f"{self.name}:1")
        if not 0 < len(names) <= statements.MAX_NODES:
            raise ScenarioError(f"{where}: a scenario needs 1 to {statements.MAX_NODES} nodes, "
                                "from [links] or from 'nodes' in [mesh]")
        roomy = scenario.prefix if len(names) <= 254 else IPv4Network("10.66.0.0/16")
        prefixes = self.mesh.get("prefix", _prefixes, [roomy])
        scenario.prefix = prefix = prefixes[0]
        scenario.second_prefix = second = prefixes[1] if len(prefixes) > 1 else None
        for each in prefixes:
            if len(names) > each.num_addresses - 2:
                raise ScenarioError(f"{where}: {each} is too small for {len(names)} nodes")
        lengths = values.integer(prefix.prefixlen, prefix.max_prefixlen)
        length = self.mesh.get("prefix-length", lambda text: lengths(text.lstrip("/")),
                               prefix.prefixlen)
        mode = self._mode(self.mesh) or Line(scenario.mode, where)
        kind = self.mesh.get("kind", values.choice(*KINDS), "aodvd")
        keys = self.mesh.get("keys", _keys, None)
        self.mesh.finish()
        config = Keys(self.lines["config"])
        shared = config.dotted()
        for key, line in config.rest().items():
            raise ScenarioError(f"{line.where}: write '{key}' with its section, as in "
                                "aodv.hello-interval")
        if self.mode_given:
            shared = {key: line for key, line in shared.items() if key not in DEFENSE_KEYS}
        scenario.mode = ("custom" if "defense.policies" in shared
                         else shared.get("defense.mode", mode).text)

        own: dict[str, list[Line]] = {name: [] for name in names}
        for section in self.node_sections:
            with located(section.header.where):
                for name in statements.node_names(section.header.text):
                    own[statements.known_node(name, names)] += section.lines
        routes = {}
        for index, name in enumerate(names):
            settings = Keys(own[name])
            node = Node(name, self._addresses(settings, prefix[index + 1], length),
                        settings.get("kind", values.choice(*KINDS), kind))
            if second and node.address in prefix:
                node.second_address = ip_interface(f"{second[index + 1]}/{second.prefixlen}")
            node.starts = settings.get("start", values.switch, True)
            if "field" in self.headers and (position := settings.get("position", _point, None)):
                self.fixed[name] = position
            routes[name] = settings.line("routes")
            if node.kind == "aodvd":
                self._daemon(node, settings, mode, shared, keys)
            settings.finish()
            scenario.nodes[name] = node
        for name, route_list in routes.items():
            if route_list:
                with located(route_list.where):
                    scenario.nodes[name].routes = [_route(item, scenario)
                                                   for item in route_list.text.split(",")]

    @staticmethod
    def _mode(keys: Keys) -> Line | None:
        line = keys.line("mode")
        if line is None:
            return None
        with located(line.where):
            return Line(values.word(line.text), line.where)

    @staticmethod
    def _addresses(settings: Keys, default: Address, length: int) -> list[Interface]:
        def parse_list(text: str) -> list[Interface]:
            if not 1 <= len(items := values.words(text)) <= 16:
                raise ValueError("expected 1 to 16 addresses")
            found = [ip_interface(item if "/" in item else f"{item}/{length}") for item in items]
            if any(address.version != default.version for address in found):
                raise ValueError(f"expected IPv{default.version} addresses, as the prefix has")
            return found

        given = settings.get("address", parse_list, [ip_interface(f"{default}/{length}")])
        count = settings.get("interfaces", values.integer(len(given), 16), len(given))
        return given + given[:1] * (count - len(given))

    def _daemon(self, node: Node, settings: Keys, mode: Line, shared: Config,
                keys: str | None) -> None:
        node.config = {"defense.mode": mode} | shared
        if line := settings.line("adversary"):
            name, options = syntax.split_options(line)
            with located(line.where):
                node.adversary, node.adversary_where = values.word(name), line.where
            if name in UNDEFENDED:
                node.config = {key: value for key, value in shared.items()
                               if not key.startswith(("defense.", "policy."))}
                node.config["defense.mode"] = Line("none", line.where)
            node.config |= {f"policy.{name}.{key}": Line(value.text.lower(), value.where)
                            for key, value in options.rest().items()}
        own = settings.dotted()
        if own_mode := self._mode(settings):
            node.config.pop("defense.policies", None)
            own["defense.mode"] = own_mode
        node.config |= own
        if "defense.policies" in node.config:
            del node.config["defense.mode"]
        elif (chosen := node.config["defense.mode"]).text.endswith(LITERAL):
            node.config["defense.mode"] = Line(chosen.text.removesuffix(LITERAL), chosen.where)
            node.config["defense.literal"] = Line("yes", chosen.where)
        signs = any(line.text.removesuffix(LITERAL) in _SIGNING_MODES
                    for line in (mode, node.config.get("defense.mode", mode)))
        default = "no" if node.adversary == "outsider" else keys or ("yes" if signs else "no")
        node.keys = settings.get("keys", _keys, default)

    def _field(self, scenario: Scenario) -> None:
        keys = Keys(self.lines["field"])
        layout = keys.get("layout", values.choice("grid", "random", "waypoint", "setdest"), None)
        if layout is None:
            raise ValueError("[field] needs a layout: grid, random, waypoint or setdest")
        scenario.radio_range = reach = keys.get("range", values.positive(values.distance), 250.0)
        scenario.falloff = _falloff(keys, reach)
        names = list(scenario.nodes)
        tracks: dict[str, motion.Track] = {}
        if layout == "setdest":
            file = keys.get("file", Path, None)
            keys.finish()
            if file is None:
                raise ValueError("layout = setdest needs a file")
            read = motion.read_setdest(scenario.folder / file)
            if len(read) < len(names):
                raise ValueError(f"{file} places {len(read)} nodes, but there are {len(names)}")
            tracks = dict(zip(names, read))
            points = {}
        elif layout == "grid":
            columns = keys.get("columns", values.integer(1, statements.MAX_NODES),
                               math.ceil(math.sqrt(len(names))))
            points = motion.grid(names, columns, keys.get("spacing", values.distance, 0.8 * reach))
        else:
            area = keys.get("size", _point, (1000.0, 1000.0))
            if min(area) < 1:
                raise ValueError("the field must be at least 1m x 1m")
            connected = keys.get("connected", values.switch, layout == "random")
            points = motion.scatter(names, area, self.fixed, scenario.seed,
                                    reach if connected else None)
            if layout == "waypoint":
                fastest = keys.get("max-speed", values.positive(values.speed), 20.0)
                slowest = keys.get("min-speed", values.positive(values.speed), min(1.0, fastest))
                pause = keys.get("pause", values.duration, 0.0)
                if slowest > fastest:
                    raise ValueError("min-speed is more than max-speed")
                tracks = {name: motion.random_waypoint(points.pop(name), area, (slowest, fastest),
                                                       pause, scenario.duration,
                                                       f"{scenario.seed} {name}")
                          for name in names}
        keys.finish()
        tracks |= {name: motion.Track.still(at) for name, at in (points | self.fixed).items()}
        for name, track in tracks.items():
            scenario.nodes[name].track = track

    def _events(self, scenario: Scenario) -> None:
        """Plays the events once, so that one that cannot work is found before the run."""
        events = [(statements.parse_event(line, scenario), line) for line in self.lines["events"]]
        running = {name for name, node in scenario.nodes.items() if node.starts}
        stalled_until: dict[str, float] = {}
        topology = Topology(scenario)
        for event, line in sorted(events, key=lambda pair: pair[0].time):
            with located(line.where):
                if isinstance(event, LinkEvent):
                    if event.action != "join" and not scenario.moves:
                        topology.require(event.links)
                    topology.apply(event)
                else:
                    _follow(event, running)
                    _follow_stalls(event, stalled_until)
            scenario.events.append(event)

    def _expectations(self, scenario: Scenario) -> None:
        expect = Keys(self.lines["expect"])
        scenario.min_delivery = expect.get("min-delivery", values.share, None)
        scenario.max_delivery = expect.get("max-delivery", values.share, None)
        expect.finish()
        if self.lines["expect"] and all(flow.protocol == "tcp" for flow in scenario.flows):
            raise ScenarioError(f"{self.headers['expect']}: delivery needs a udp or ping flow")


def _route(text: str, scenario: Scenario) -> tuple[Network, Address]:
    def resolve(item: str) -> str:
        if item[0].isdigit() or ":" in item:
            return item
        return str(scenario.nodes[statements.known_node(item, scenario.nodes)].address)

    match text.lower().split():
        case [destination, "via", gateway]:
            via = ip_address(resolve(gateway))
            everything = "0.0.0.0/0" if via.version == 4 else "::/0"
            network = everything if destination == "default" else resolve(destination)
            return ip_network(network, strict=False), via
    raise ValueError(f"expected a route such as 'c via b', not '{text.strip()}'")


def _follow(event: NodeEvent, running: set[str]) -> None:
    for name in event.nodes:
        if event.action == "start" and name in running:
            raise ValueError(f"'{name}' is already running at {event.time:g}s")
        if event.action in ("kill", "stop", "reload", "stall") and name not in running:
            raise ValueError(f"'{name}' is not running at {event.time:g}s")
        (running.discard if event.action in ("kill", "stop") else running.add)(name)


def _follow_stalls(event: NodeEvent, stalled_until: dict[str, float]) -> None:
    for name in event.nodes:
        if event.action != "kill" and event.time < stalled_until.get(name, 0):
            raise ValueError(f"'{name}' is stalled until {stalled_until[name]:g}s")
        stalled_until[name] = round(event.time + event.length, 9)
