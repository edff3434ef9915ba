"""A scripted neighbor for tests: raw AODV datagrams to and from a node of kind `host`.

The layouts are written from RFC 3561 section 5, not shared with the daemon, so that each checks
the other.
"""

import socket
import struct
import time
from dataclasses import dataclass, field
from typing import ClassVar, TypeVar

from ..errors import LabError
from .node import Node
from .sandbox import PATIENCE

PORT = 654
BROADCAST = "255.255.255.255"

_IP_PKTINFO, _IP_RECVTTL = 8, 12
_aton, _ntoa = socket.inet_aton, socket.inet_ntoa


def _bits(letters: str, flags: str) -> int:
    return sum(0x80 >> letters.index(flag) for flag in flags)


def _flags(letters: str, bits: int) -> str:
    return "".join(letter for index, letter in enumerate(letters) if bits & 0x80 >> index)


@dataclass
class Rreq:
    LAYOUT: ClassVar[struct.Struct] = struct.Struct("!BBxBI4sI4sI")

    origin: str
    dest: str
    id: int = 1
    origin_seq: int = 1
    dest_seq: int = 0
    hops: int = 0
    flags: str = "U"  # of JRGDU
    extensions: bytes = b""

    def __bytes__(self) -> bytes:
        return self.LAYOUT.pack(1, _bits("JRGDU", self.flags), self.hops, self.id,
                                _aton(self.dest), self.dest_seq, _aton(self.origin),
                                self.origin_seq) + self.extensions


@dataclass
class Rrep:
    LAYOUT: ClassVar[struct.Struct] = struct.Struct("!BBBB4sI4sI")

    origin: str
    dest: str
    dest_seq: int = 1
    hops: int = 0
    lifetime_ms: int = 6000
    flags: str = ""  # of RA
    prefix_size: int = 0
    extensions: bytes = b""

    def __bytes__(self) -> bytes:
        return self.LAYOUT.pack(2, _bits("RA", self.flags), self.prefix_size, self.hops,
                                _aton(self.dest), self.dest_seq, _aton(self.origin),
                                self.lifetime_ms) + self.extensions


@dataclass
class Rerr:
    unreachable: list[tuple[str, int]] = field(default_factory=list)
    flags: str = ""  # of N
    extensions: bytes = b""

    def __bytes__(self) -> bytes:
        return (struct.pack("!BBxB", 3, _bits("N", self.flags), len(self.unreachable)) +
                b"".join(struct.pack("!4sI", _aton(dest), seq) for dest, seq in self.unreachable) +
                self.extensions)


@dataclass
class RrepAck:
    extensions: bytes = b""

    def __bytes__(self) -> bytes:
        return b"\x04\0" + self.extensions


Message = Rreq | Rrep | Rerr | RrepAck
M = TypeVar("M", Rreq, Rrep, Rerr, RrepAck, bytes)


def decode(data: bytes) -> Message | bytes:
    """What is not one of RFC 3561's messages comes back as it is."""
    kind = data[0] if data else 0
    if kind == 1 and len(data) >= Rreq.LAYOUT.size:
        _, bits, hops, number, dest, dest_seq, origin, origin_seq = Rreq.LAYOUT.unpack_from(data)
        return Rreq(_ntoa(origin), _ntoa(dest), number, origin_seq, dest_seq, hops,
                    _flags("JRGDU", bits), data[Rreq.LAYOUT.size:])
    if kind == 2 and len(data) >= Rrep.LAYOUT.size:
        _, bits, prefix, hops, dest, dest_seq, origin, lifetime = Rrep.LAYOUT.unpack_from(data)
        return Rrep(_ntoa(origin), _ntoa(dest), dest_seq, hops, lifetime, _flags("RA", bits),
                    prefix & 0x1f, data[Rrep.LAYOUT.size:])
    if kind == 3 and len(data) >= 4 and len(data) >= (end := 4 + 8 * data[3]):
        return Rerr([(_ntoa(dest), seq) for dest, seq in struct.iter_unpack("!4sI", data[4:end])],
                    _flags("N", data[1]), data[end:])
    if kind == 4 and len(data) >= 2:
        return RrepAck(data[2:])
    return data


@dataclass(frozen=True)
class Heard:
    message: Message | bytes
    sender: str
    to: str
    ttl: int


class Neighbor:
    def __init__(self, node: Node) -> None:
        self.address = node.address
        self.heard: list[Heard] = []  # all that receive() has read
        self._socket = node.open_socket()
        for level, option in ((socket.SOL_SOCKET, socket.SO_BROADCAST),
                              (socket.SOL_SOCKET, socket.SO_DONTROUTE),
                              (socket.IPPROTO_IP, _IP_PKTINFO), (socket.IPPROTO_IP, _IP_RECVTTL)):
            self._socket.setsockopt(level, option, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE,
                                node.interfaces[0].encode())
        self._socket.bind(("", PORT))

    def close(self) -> None:
        self._socket.close()

    def send(self, message: Message | bytes, to: str = BROADCAST, ttl: int = 1) -> None:
        self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, ttl)
        self._socket.sendto(bytes(message), (to, PORT))

    def receive(self, timeout: float = PATIENCE) -> Heard | None:
        deadline = time.monotonic() + timeout
        while (left := deadline - time.monotonic()) > 0:
            self._socket.settimeout(left)
            try:
                data, ancillary, _, (sender, _) = self._socket.recvmsg(1 << 16, 256)
            except TimeoutError:
                break
            if sender != self.address:
                details = {kind: value for _, kind, value in ancillary}
                self.heard.append(Heard(decode(data), sender, _ntoa(details[_IP_PKTINFO][8:12]),
                                        struct.unpack("i", details[socket.IP_TTL])[0]))
                return self.heard[-1]
        return None

    def expect(self, kind: type[M], timeout: float = PATIENCE, **fields: object) -> M:
        """The next message of this kind with these values. Others are passed over."""
        deadline = time.monotonic() + timeout
        while heard := self.receive(deadline - time.monotonic()):
            if isinstance(message := heard.message, kind) and all(
                    getattr(message, name) == value for name, value in fields.items()):
                return message
        raise LabError(f"no {kind.__name__} with {fields} in {timeout:g} s; heard {self.heard}")
