"""The shared medium: every interface is a veth on one bridge, and nftables says who hears whom.

So a broadcast reaches just the sender's neighbors, and a link can be one-way, lossy or slow. With a
[channel] the bridge only counts frames, and channel-mover carries them.
"""

import array
import fcntl
import json
import socket
import struct
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress

from ..report import Overhead
from ..scenario import Interface, Link, Node, Port, Quality, Scenario
from .mover import Mover
from .programs import Build
from .sandbox import Sandbox, wait_for

HUB = "-hub"  # no node can have this name
ROUTING_PORTS = "654, 6696"  # AODV, Babel

_SIOCETHTOOL = 0x8946
_ETHTOOL_STXCSUM = 0x17
_LOSS_STEPS = 100_000


def interface_name(number: int) -> str:
    return f"mesh{number}"


def address_command(address: Interface, interface: str) -> str:
    """The arguments of `ip` that give an interface an address, ready for use."""
    flags = "broadcast +" if address.version == 4 else "nodad"
    return f"address add {address} dev {interface} {flags}"


class Medium:
    def __init__(self, sandbox: Sandbox, scenario: Scenario, build: Build) -> None:
        self._sandbox = sandbox
        self._scenario = scenario
        ports = [Port(name, number) for name, node in scenario.nodes.items()
                 for number in range(len(node.addresses))]
        self._numbers = {port: number for number, port in enumerate(ports, 1)}
        self._links: dict[Link, Quality] = {}
        self._make_bridge()
        for node in scenario.nodes.values():
            self._make_namespace(node)
        self._ip(HUB, (f"link add {self._name(port)} up master medium type veth peer name "
                       f"{interface_name(port.interface)} address {self.mac(port)} "
                       f"netns /run/netns/{port.node}" for port in ports))
        for node in scenario.nodes.values():
            self._configure(node)
        wait_for(self._is_up, "the bridge's ports")
        self.mover: Mover | None = None
        if scenario.channel:
            self.mover = Mover(sandbox, HUB, build, scenario.channel, scenario.seed,
                               {port: f"{self._name(port)}={self.mac(port)}" for port in ports})

    def close(self) -> None:
        if self.mover:
            self.mover.close()

    def _is_up(self) -> bool:
        """The kernel acts on a new carrier in its own time, and drops frames until then."""
        ports = self._sandbox.run(HUB, "ip -json link show master medium".split()).stdout
        return all(port["operstate"] == "UP" for port in json.loads(ports))

    def mac(self, port: Port) -> str:
        return "02:00:00:00:" + self._numbers[port].to_bytes(2, "big").hex(":")

    def port_name(self, node: str, interface: int = 0) -> str:
        """The other end of a node's interface, in the namespace HUB."""
        return self._name(Port(node, interface))

    def _name(self, port: Port) -> str:
        return f"p{self._numbers[port]}"

    def _ip(self, namespace: str, commands: Iterable[str]) -> None:
        self._sandbox.run(namespace, ["ip", "-batch", "-"], "\n".join(commands) + "\n")

    def _nft(self, script: str) -> None:
        self._sandbox.run(HUB, ["nft", "-f", "-"], script + "\n")

    def _try_sysctl(self, namespace: str, key: str, value: int) -> None:
        """For keys that a kernel without the feature lacks."""
        with suppress(FileNotFoundError):
            self._sandbox.sysctl(namespace, key, value)

    def _make_bridge(self) -> None:
        self._sandbox.add_namespace(HUB)
        self._try_sysctl(HUB, "net.ipv6.conf.default.disable_ipv6", 1)
        for family in ("ip", "ip6", "arp"):
            self._try_sysctl(HUB, f"net.bridge.bridge-nf-call-{family}tables", 0)
        self._ip(HUB, ["link add medium up type bridge mcast_snooping 0"])
        senders = ", ".join(f'"{self._name(port)}"' for port in self._numbers)
        policy = "drop" if self._scenario.channel else "accept"
        self._nft(f"""
            table bridge lab {{
                map links {{ type ifname . ifname : verdict; }}
                set senders {{ type ifname; counter; elements = {{ {senders} }}; }}
                chain count {{
                    type filter hook prerouting priority 0; policy {policy};
                    udp dport {{ {ROUTING_PORTS} }} iifname @senders;
                }}
                chain hear {{
                    type filter hook forward priority 0; policy drop;
                    iifname . oifname vmap @links;
                }}
                chain local {{ type filter hook input priority 0; policy drop; }}
            }}""")

    def _make_namespace(self, node: Node) -> None:
        self._sandbox.add_namespace(node.name)
        # A new namespace copies these from the machine's own, which must not show in a run.
        self._sandbox.sysctl(node.name, "net.ipv4.ip_forward", int(node.kind == "host"))
        for scope in ("all", "default"):
            self._sandbox.sysctl(node.name, f"net.ipv4.conf.{scope}.rp_filter", 0)
            for key in ("send_redirects", "accept_redirects"):
                self._sandbox.sysctl(node.name, f"net.ipv4.conf.{scope}.{key}",
                                     int(node.kind != "host"))
        # Babel speaks over IPv6 link-local addresses.
        if node.kind == "babeld" or any(address.version == 6 for address in node.all_addresses):
            for key, value in (("default.accept_dad", 0), ("default.router_solicitations", 0),
                               ("default.accept_redirects", int(node.kind != "host")),
                               ("all.forwarding", int(node.kind == "host"))):
                self._sandbox.sysctl(node.name, f"net.ipv6.conf.{key}", value)
        else:
            self._try_sysctl(node.name, "net.ipv6.conf.default.disable_ipv6", 1)

    def _configure(self, node: Node) -> None:
        commands = ["link set lo up"]
        for number, address in enumerate(node.addresses):
            name = interface_name(number)
            self._finish_checksums(node.name, name)
            if node.kind != "ns3":  # ns-3 has an IP stack of its own
                commands.append(address_command(address, name))
            if node.second_address and address.ip in self._scenario.prefix:
                commands.append(address_command(node.second_address, name))
            commands.append(f"link set {name} up")
        for network, gateway in node.routes:
            number = next((number for number, address in enumerate(node.addresses)
                           if gateway in address.network), 0)
            commands.append(f"route add {network} via {gateway} dev {interface_name(number)} "
                            "onlink")
        self._ip(node.name, commands)

    def _finish_checksums(self, namespace: str, interface: str) -> None:
        """`ethtool -K INTERFACE tx off`.

        Otherwise a veth passes on unfinished checksums, which ns-3 rejects, and TCP segments of
        64 KB, which no radio would carry.
        """
        command = array.array("I", [_ETHTOOL_STXCSUM, 0])
        request = struct.pack("16sP16x", interface.encode(), command.buffer_info()[0])
        with self._sandbox.socket(namespace) as handle:
            fcntl.ioctl(handle, _SIOCETHTOOL, request)

    def set_carrier(self, node: str, interface: int, present: bool) -> None:
        """Unlike a cut, this is something that the node's kernel notices."""
        self._ip(HUB, [f"link set {self._name(Port(node, interface))} "
                       f"{'up' if present else 'down'}"])

    def set_links(self, links: Mapping[Link, Quality]) -> None:
        """Changes what differs. Links that stay are never down, even for a moment."""
        changed = {link: links.get(link) for link in sorted(links.keys() | self._links.keys())
                   if links.get(link) != self._links.get(link)}
        if self.mover:
            self.mover.change(changed)
        else:
            changes = [self._change(link, self._links.get(link), new)
                       for link, new in changed.items()]
            # In a user namespace nft cannot enlarge its netlink buffer, which bounds a batch.
            for start in range(0, len(changes), 150):
                self._nft("\n".join(changes[start:start + 150]))
        self._links = dict(links)

    def _change(self, link: Link, old: Quality | None, new: Quality | None) -> str:
        key = f'"{self._name(link.sender)}" . "{self._name(link.receiver)}"'
        chain = f"{self._name(link.sender)}_{self._name(link.receiver)}"
        script = [] if old is None else [f"delete element bridge lab links {{ {key} }}"]
        if new == Quality():
            script.append(f"add element bridge lab links {{ {key} : accept }}")
        elif new is not None:
            script += [f"add chain bridge lab {chain}", f"flush chain bridge lab {chain}"]
            script += [f"add rule bridge lab {chain} {rule}" for rule in self._rules(link, new)]
            script.append(f"add element bridge lab links {{ {key} : goto {chain} }}")
        return "\n".join(script)

    def _rules(self, link: Link, quality: Quality) -> list[str]:
        rules = []
        if quality.rate is not None:
            rules.append(f"limit rate over {round(quality.rate / 8)} bytes/second drop")
        if (steps := round(quality.loss * _LOSS_STEPS)) == _LOSS_STEPS:
            return ["drop"]
        if steps:
            # `numgen random` has no seed; a seeded hash of the frame's number does.
            seed = zlib.crc32(f"{self._scenario.seed} {link.sender} {link.receiver}".encode())
            if self._scenario.falloff:  # each step of a moving node starts the numbers again
                seed ^= steps
            rules.append(f"meta mark set numgen inc mod {2**31 - 1}")
            rules.append(f"jhash meta mark mod {_LOSS_STEPS} seed {seed} < {steps} drop")
        return [*rules, "accept"]

    def overhead(self) -> dict[str, Overhead]:
        """What each node has sent since the lab came up."""
        listing = self._sandbox.run(HUB, "nft -j list set bridge lab senders".split()).stdout
        counters = {item["elem"]["val"]: item["elem"]["counter"]
                    for item in json.loads(listing)["nftables"][-1]["set"]["elem"]}
        totals = dict.fromkeys(self._scenario.nodes, Overhead())
        for port in self._numbers:
            old, counter = totals[port.node], counters[self._name(port)]
            totals[port.node] = Overhead(old.packets + counter["packets"],
                                         old.bytes + counter["bytes"])
        return totals

    def tap(self) -> socket.socket:
        """A packet socket that gets each frame once, as it is sent, whether or not it is heard."""
        sol_packet, packet_ignore_outgoing, eth_p_all = 263, 23, 3
        tap = self._sandbox.socket(HUB, socket.AF_PACKET, socket.SOCK_RAW, socket.htons(eth_p_all))
        tap.setsockopt(sol_packet, packet_ignore_outgoing, 1)
        return tap
