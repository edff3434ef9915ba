"""Sends and receives test datagrams at one node, through Linux's stack or ns-3's."""

import socket
from collections.abc import Callable
from contextlib import suppress

from ..scenario import Address
from .reactor import Reactor, prepare_for_bursts, waiting_datagrams

PORT = 9000

# Gets an IP protocol number, the data and the time. The data is a UDP payload, an ICMPv6
# message, or an IPv4 packet with ICMP in it.
Receiver = Callable[[int, bytes, float], None]


class Endpoint:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor = reactor
        self._sockets: dict[int, socket.socket] = {}
        self.receivers: list[Receiver] = []

    def attach(self, protocol: int, sock: socket.socket) -> None:
        """Protocol 0 stands for ns3peer's socket, which carries all protocols."""
        def read() -> None:
            for data, time in waiting_datagrams(sock):
                for receiver in self.receivers:
                    receiver(protocol or data[0], data if protocol else data[1:], time)

        def replace() -> None:
            if protocol in self._sockets:
                self._reactor.drop(self._sockets[protocol])
            self._sockets[protocol] = sock

        prepare_for_bursts(sock)
        self._reactor.watch(sock, read)
        self._reactor.call(replace)

    def serves(self, protocol: int) -> bool:
        return protocol in self._sockets

    def send(self, protocol: int, destination: Address, data: bytes) -> None:
        # A node with no route, or with no ns-3 running, refuses the packet: it counts as lost.
        with suppress(OSError):
            if protocol in self._sockets:
                port = PORT if protocol == socket.IPPROTO_UDP else 0
                self._sockets[protocol].sendto(data, (str(destination), port))
            elif 0 in self._sockets:
                self._sockets[0].send(bytes([protocol]) + destination.packed + data)

    def close(self) -> None:
        for sock in self._sockets.values():
            self._reactor.call(lambda: self._reactor.drop(sock))
