"""The program of a lab node of kind `arp-spoofer`, which has no key and does no routing.

It claims the addresses given as arguments: it answers each ARP request or neighbor solicitation for
one, and announces each again and again. Its standard input is a packet socket that the lab has
bound to the node's interface. This file runs as a script, and imports nothing from the package.
"""

import ipaddress
import select
import socket
import struct
import sys
import time

REQUEST, REPLY = 1, 2
ANNOUNCE_INTERVAL = 0.05
EVERYONE = b"\xff" * 6
ARP = struct.Struct("!HHBBH6s4s6s4s")

SOLICITATION, ADVERTISEMENT = 135, 136
ROUTER, SOLICITED, OVERRIDE = 0x80, 0x40, 0x20
ALL_NODES, ALL_NODES_MAC = ipaddress.ip_address("ff02::1").packed, b"\x33\x33\0\0\0\1"
IPV6 = struct.Struct("!IHBB16s16s")
NDP = struct.Struct("!BxHB3x16sBB6s")  # with one option, a link-layer address


class Arp:
    def __init__(self, wire: socket.socket) -> None:
        self.wire = wire
        self.interface, self.ethertype, _, _, self.mac = wire.getsockname()

    def transmit(self, packet: bytes, to_mac: bytes) -> None:
        self.wire.sendto(packet, (self.interface, self.ethertype, 0, 0, to_mac))

    def announce(self, address: bytes) -> None:
        self.transmit(ARP.pack(1, 0x0800, 6, 4, REQUEST, self.mac, address, EVERYONE, address),
                      EVERYONE)

    def answer(self, packet: bytes, sender: bytes, claimed: list[bytes]) -> None:
        *_, operation, _, asker, _, wanted = ARP.unpack_from(packet.ljust(ARP.size, b"\0"))
        if operation == REQUEST and wanted in claimed:
            self.transmit(ARP.pack(1, 0x0800, 6, 4, REPLY, self.mac, wanted, sender, asker), sender)


class NeighborDiscovery(Arp):
    def advertise(self, address: bytes, flags: int, to: bytes, to_mac: bytes) -> None:
        def message(checksum: int) -> bytes:
            return NDP.pack(ADVERTISEMENT, checksum, ROUTER | OVERRIDE | flags, address, 2, 1,
                            self.mac)

        summed = address + to + struct.pack("!II", NDP.size, socket.IPPROTO_ICMPV6) + message(0)
        self.transmit(IPV6.pack(6 << 28, NDP.size, socket.IPPROTO_ICMPV6, 255, address, to) +
                      message(-int.from_bytes(summed, "big") % 0xffff), to_mac)

    def announce(self, address: bytes) -> None:
        self.advertise(address, 0, ALL_NODES, ALL_NODES_MAC)

    def answer(self, packet: bytes, sender: bytes, claimed: list[bytes]) -> None:
        packet = packet.ljust(IPV6.size + NDP.size, b"\0")
        _, _, protocol, _, asker, _ = IPV6.unpack_from(packet)
        kind, _, _, wanted, *_ = NDP.unpack_from(packet, IPV6.size)
        if (protocol, kind) == (socket.IPPROTO_ICMPV6, SOLICITATION) and wanted in claimed:
            self.advertise(wanted, SOLICITED, asker, sender)


def spoof(wire: socket.socket, claimed: list[bytes]) -> None:
    protocol = Arp(wire) if len(claimed[0]) == 4 else NeighborDiscovery(wire)
    while True:
        for address in claimed:
            protocol.announce(address)
        due = time.monotonic() + ANNOUNCE_INTERVAL
        while (left := due - time.monotonic()) > 0 and select.select([wire], [], [], left)[0]:
            packet, (*_, sender) = wire.recvfrom(IPV6.size + NDP.size)
            protocol.answer(packet, sender, claimed)


if __name__ == "__main__":
    print("ready", flush=True)
    spoof(socket.socket(fileno=0), [ipaddress.ip_address(text).packed for text in sys.argv[1:]])
