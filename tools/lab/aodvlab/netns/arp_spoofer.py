"""The program of a lab node of kind `arp-spoofer`, which has no key and does no routing.

It claims the addresses given as arguments: it answers each ARP request for one, and announces each
again and again. Its standard input is a packet socket that the lab has bound to the node's
interface. This file runs as a script, and imports nothing from the package.
"""

import select
import socket
import struct
import sys
import time

REQUEST, REPLY = 1, 2
ANNOUNCE_INTERVAL = 0.05
EVERYONE = b"\xff" * 6
ARP = struct.Struct("!HHBBH6s4s6s4s")


def spoof(wire: socket.socket, claimed: list[bytes]) -> None:
    interface, ethertype, _, _, own_mac = wire.getsockname()

    def send(operation: int, address: bytes, to_mac: bytes, to_address: bytes) -> None:
        wire.sendto(ARP.pack(1, 0x0800, 6, 4, operation, own_mac, address, to_mac, to_address),
                    (interface, ethertype, 0, 0, to_mac))

    while True:
        for address in claimed:
            send(REQUEST, address, EVERYONE, address)
        due = time.monotonic() + ANNOUNCE_INTERVAL
        while (left := due - time.monotonic()) > 0 and select.select([wire], [], [], left)[0]:
            *_, operation, mac, asker, _, wanted = ARP.unpack(
                wire.recv(ARP.size).ljust(ARP.size, b"\0"))
            if operation == REQUEST and wanted in claimed:
                send(REPLY, wanted, mac, asker)


if __name__ == "__main__":
    print("ready", flush=True)
    spoof(socket.socket(fileno=0), [socket.inet_aton(address) for address in sys.argv[1:]])
