"""Saves the medium's traffic as a pcap file."""

import socket
import struct
from pathlib import Path

from .reactor import Reactor, prepare_for_bursts, waiting_datagrams

_MAGIC, _SNAPLEN, _ETHERNET = 0xa1b2c3d4, 1 << 17, 1
_SOL_PACKET, _PACKET_STATISTICS = 263, 6


class Capture:
    def __init__(self, reactor: Reactor, tap: socket.socket, path: Path) -> None:
        self._reactor = reactor
        self._tap = tap
        self._file = path.open("wb")
        self._file.write(struct.pack("=IHHiIII", _MAGIC, 2, 4, 0, 0, _SNAPLEN, _ETHERNET))
        prepare_for_bursts(tap)
        reactor.watch(tap, self._save)

    def _save(self) -> None:
        for frame, time in waiting_datagrams(self._tap):
            seconds, microseconds = divmod(round(time * 1e6), 10**6)
            self._file.write(struct.pack("=IIII", seconds, microseconds, len(frame), len(frame)))
            self._file.write(frame)

    def close(self) -> int:
        """Returns how many frames came too fast to be saved."""
        def finish() -> int:
            self._save()
            statistics = self._tap.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8)
            self._reactor.drop(self._tap)
            self._file.close()
            return int(struct.unpack("II", statistics)[1])
        return self._reactor.call(finish)
