"""A chain of three mesh nodes with a host behind each end, on aodvd or on static routes."""

import socket
import struct
from contextlib import ExitStack

import pytest

from aodvlab.netns.node import is_capture
from aodvlab.netns.sandbox import PATIENCE, wait_for

LAN, OUTSIDE = "192.168.1.0/24", "192.0.2.0/24"
CHAIN = f"""
[links]
a - b
b:1 - c
a:1 - lan
c:1 - out
[config]
external.accept = {LAN} 0.0.0.0/0
[node a b c]
start = no
[node a]
address = 10.66.0.1 192.168.1.1/24
[node b]
interfaces = 2
[node c]
address = 10.66.0.3 192.0.2.1/24
[node lan]
kind = host
address = 192.168.1.2/24
routes = default via 192.168.1.1
[node out]
kind = host
address = 192.0.2.2/24
routes = default via 192.0.2.1
"""
STATIC_ROUTES = {
    "a": ["10.66.0.3 via 10.66.0.2 dev mesh0", "10.66.0.33 via 10.66.0.2 dev mesh0",
          "default via 10.66.0.2 dev mesh0"],
    "b": ["10.66.0.1 dev mesh0", "10.66.0.3 dev mesh1", f"{LAN} via 10.66.0.1 dev mesh0 onlink",
          "10.66.0.33 dev mesh1", "default via 10.66.0.3 dev mesh1"],
    "c": ["10.66.0.1 via 10.66.0.2 dev mesh0", f"{LAN} via 10.66.0.2 dev mesh0"],
}
PORT, CLIENT_PORT = 5060, 5061
IP_MTU_DISCOVER = 10


class Chain:
    """Set up the hosts, and then call start()."""

    def __init__(self, lab, family, static, extra="", **overrides):
        self.mesh, self.family, self.static = lab(CHAIN + extra, **overrides), family, static
        for name in "ac":
            self[name].forward_from("mesh1")

    def __getitem__(self, name):
        return self.mesh[name]

    def ip(self, name, *commands):
        for command in commands:
            ready = " nodad" if command.startswith("address add") and self.family.version == 6 \
                else ""
            self[name].ip(self.family(command) + ready)

    def nft(self, name, **hooks):
        """Each keyword is a hook and, after `_`, the type of a chain; its value has the rules."""
        priorities = {"prerouting_nat": -100, "postrouting_nat": 100}
        chains = "".join(
            f"chain {chain} {{ type {chain.split('_')[1]} hook {chain.split('_')[0]} "
            f"priority {priorities.get(chain, 0)}; {rules}; }}; " for chain, rules in hooks.items())
        table = "ip" if self.family.version == 4 else "ip6"
        self[name].run("nft", "-f", "-", text=self.family(f"table {table} own {{ {chains}}}"))

    def start(self, *wrapper):
        for name, routes in STATIC_ROUTES.items():
            node = self[name]
            if not self.static:
                node.start_under(*wrapper)
                if not wrapper and not (samples := node.ctl("status")["samples"])["available"]:
                    pytest.skip(samples["problem"])
                continue
            for interface in node.interfaces:
                node.forward_from(interface)
            self.ip(name, *(f"route add {route}" for route in routes))

    def rest(self):
        """Waits until neither end has a route left."""
        def routes(node):
            return [route for route in node.ip("route show proto 165") if not is_capture(route)]
        wait_for(lambda: not routes(self["a"]) and not routes(self["c"]), "the routes to expire")

    def cold(self):
        """No route is found before the block ends, so all that it sends must wait for one."""
        stack = ExitStack()
        for node in () if self.static else self.mesh.daemons:
            node.stall(PATIENCE)
            stack.callback(node.resume)
        return stack


class Conversation(ExitStack):
    """TCP, UDP and ICMP between two hosts. A lost datagram or SYN is not sent again."""

    def __init__(self, chain, client, server, to, source="", device=None):
        super().__init__()
        self.chain, self.to, self.seen = chain, chain.family(to), []
        self.ipv4 = chain.family.version == 4
        self.size = 1400 if self.ipv4 else 1200
        client, server = chain[client], chain[server]
        client.run("nft", "-f", "-", text="""table inet once { chain output {
            type filter hook output priority 0;
            tcp flags == syn numgen inc mod 99 > 0 drop; }; }""")
        icmp = socket.IPPROTO_ICMP if self.ipv4 else socket.IPPROTO_ICMPV6
        self.tcp, self.udp, self.icmp = (
            self._open(client, kind, protocol, chain.family(source), port, device)
            for kind, protocol, port in ((socket.SOCK_STREAM, 0, CLIENT_PORT),
                                         (socket.SOCK_DGRAM, 0, CLIENT_PORT),
                                         (socket.SOCK_RAW, icmp, 0)))
        is_own = server.run("ip", "route", "get", self.to).stdout.startswith("local")
        self.listener, self.inbox = (self._open(server, kind, 0, self.to if is_own else "", PORT)
                                     for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM))
        self.listener.listen()
        self.accepted = self.peer = None

    def _open(self, node, kind, protocol, address, port, device=None):
        sock = self.enter_context(node.open_socket(kind, protocol))
        sock.settimeout(PATIENCE)
        if self.ipv4 and kind != socket.SOCK_STREAM:
            sock.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, 0)
        if device:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, device.encode())
        sock.bind((address, port))
        return sock

    def _ping(self):
        head = struct.pack("!B3xHH", 8 if self.ipv4 else 128, 7, len(self.seen))
        checksum = -int.from_bytes(head) % 0xffff
        self.icmp.sendto(head[:2] + checksum.to_bytes(2) + head[4:] + bytes(self.size),
                         (self.to, 0))

    def _note_pong(self):
        while True:
            data, sender = self.icmp.recvfrom(2000)
            if data[20 if self.ipv4 else 0] == (0 if self.ipv4 else 129):
                return self.seen.append(("icmp", sender[0], len(data)))

    def _note_datagram(self, sock):
        data, sender = sock.recvfrom(2000)
        self.seen.append(("udp", sender[:2], len(data)))
        return sender

    def transfer(self, sender, receiver):
        sender.sendall(bytes(10_000))
        left = 10_000
        while left:
            left -= len(data := receiver.recv(left))
            assert data

    def begin(self):
        with self.chain.cold():
            self.tcp.setblocking(False)
            self.tcp.connect_ex((self.to, PORT))
            self.udp.sendto(bytes(self.size), (self.to, PORT))
            self._ping()
        self._note_pong()
        self.peer = self._note_datagram(self.inbox)
        self.inbox.sendto(bytes(self.size), self.peer)
        self._note_datagram(self.udp)
        self.accepted, sender = self.listener.accept()
        self.enter_context(self.accepted)
        self.seen.append(("tcp", sender[:2]))
        for sock in (self.tcp, self.accepted):
            sock.settimeout(PATIENCE)
        self.transfer(self.tcp, self.accepted)
        self.transfer(self.accepted, self.tcp)

    def go_on(self):
        """This time the server speaks first."""
        self.chain.rest()
        with self.chain.cold():
            self.inbox.sendto(bytes(self.size), self.peer)
            self.accepted.send(b"x")
            self._ping()
        self._note_datagram(self.udp)
        self._note_pong()
        assert self.tcp.recv(1) == b"x"
        self.transfer(self.tcp, self.accepted)
