"""The flows of a run. All of them live in the reactor's thread, whatever their number."""

import asyncio
import math
import random
import socket
import struct
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress

from ..errors import LabError
from ..report import FlowResult
from ..scenario import Flow
from .node import Node
from .reactor import Reactor

# After the last flow stops, how long packets may go on arriving with none in between.
DRAIN = 2.0

_PROBE = struct.Struct("!II")  # the flow's tag, and the packet's number
_ECHO = struct.Struct("!BBHHH")
_ECHO_TYPES = {4: (socket.IPPROTO_ICMP, 8, 0), 6: (socket.IPPROTO_ICMPV6, 128, 129)}
_TCP_CONGESTION = 13


def _checksum(data: bytes) -> int:
    """RFC 1071. A sum of 16-bit words with end-around carry is a remainder modulo 0xffff."""
    return -int.from_bytes(data + b"\0" * (len(data) % 2), "big") % 0xffff


class PacketFlow:
    """UDP datagrams or pings at a steady rate."""

    def __init__(self, flow: Flow, tag: int, source: Node, destination: Node) -> None:
        self.flow = flow
        self._tag = tag
        self._destination = destination.spec.address
        icmp, self._request, self._reply = _ECHO_TYPES[self._destination.version]
        self._protocol = socket.IPPROTO_UDP if flow.protocol == "udp" else icmp
        self._sender = source.open_endpoint(self._protocol)
        self._receiver = (destination if flow.protocol == "udp" else source).open_endpoint(
            self._protocol)
        self._sent_at: list[float] = []
        self._arrivals: list[tuple[int, float]] = []
        self._arrived: set[int] = set()

    @property
    def sent(self) -> int:
        return len(self._sent_at)

    @property
    def received(self) -> int:
        return len(self._arrived)

    async def send(self, began: float) -> None:
        flow = self.flow
        self._receiver.receivers.append(self._receive)
        # A sender that the machine held up catches up, so every run sends the same packets.
        for number in range(math.ceil(round((flow.stop - flow.start) * flow.rate, 6))):
            await asyncio.sleep(began + flow.start + number / flow.rate - time.monotonic())
            data = self._payload(number)
            if flow.protocol == "ping":
                fields = self._tag & 0xffff, number & 0xffff
                checksum = _checksum(_ECHO.pack(self._request, 0, 0, *fields) + data)
                data = _ECHO.pack(self._request, 0, checksum, *fields) + data
            self._sent_at.append(time.time())
            self._sender.send(self._protocol, self._destination, data)

    def _payload(self, number: int) -> bytes:
        return _PROBE.pack(self._tag, number).ljust(self.flow.size or 0, b"\xa0")

    def _receive(self, protocol: int, data: bytes, when: float) -> None:
        if protocol != self._protocol:
            return
        if protocol == socket.IPPROTO_ICMP:
            data = data[4 * (data[0] & 0x0f):]
        if protocol != socket.IPPROTO_UDP:
            data = data[_ECHO.size:] if data[:1] == bytes([self._reply]) else b""
        if len(data) >= _PROBE.size:
            tag, number = _PROBE.unpack_from(data)
            if tag == self._tag and number < self.sent and data == self._payload(number):
                self._arrivals.append((number, when))
                self._arrived.add(number)

    def close(self) -> FlowResult:
        with suppress(ValueError):
            self._receiver.receivers.remove(self._receive)
        return FlowResult.of_packets(self.flow, self._sent_at, self._arrivals)


class TcpFlow:
    """One connection that sends as fast as it can. Only bytes that arrive intact count."""

    _CHUNK = 65521  # a prime, so that a block out of place shows

    def __init__(self, flow: Flow, tag: int, source: Node, destination: Node) -> None:
        self.flow = flow
        self.sent = flow.size or 0
        self.received = 0
        self._pattern = 2 * random.Random(tag).randbytes(self._CHUNK)
        self._listener = destination.open_socket(socket.SOCK_STREAM)
        self._listener.bind(("", 0))
        self._listener.listen()
        self._address = destination.address, self._listener.getsockname()[1]
        self._client = source.open_socket(socket.SOCK_STREAM)
        # Else megabytes would still be queued when the flow stops.
        self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 16384)
        if flow.congestion:
            self._use_congestion_control(flow.congestion)
        self._listener.setblocking(False)
        self._client.setblocking(False)
        self._reader: asyncio.Task[None] | None = None
        self._began = self._last_arrival = time.monotonic()
        self._outage = 0.0

    def _use_congestion_control(self, name: str) -> None:
        try:
            self._client.setsockopt(socket.IPPROTO_TCP, _TCP_CONGESTION, name.encode())
        except OSError as error:
            self._client.close()
            self._listener.close()
            raise LabError(f"cannot use the congestion control '{name}': {error.strerror}") \
                from None

    def _expected(self, offset: int, size: int) -> bytes:
        return self._pattern[offset % self._CHUNK:offset % self._CHUNK + size]

    async def send(self, began: float) -> None:
        await asyncio.sleep(began + self.flow.start - time.monotonic())
        self._began = self._last_arrival = time.monotonic()
        self._reader = asyncio.create_task(self._read())
        # A connection that fails or stalls shows as bytes that did not arrive.
        with suppress(OSError):
            await asyncio.wait_for(self._write(), self.flow.stop - self.flow.start)

    async def _write(self) -> None:
        loop = asyncio.get_running_loop()
        await loop.sock_connect(self._client, self._address)
        offset = 0
        while size := min(self._CHUNK, (self.flow.size or offset + self._CHUNK) - offset):
            writable = asyncio.Event()
            loop.add_writer(self._client, writable.set)
            try:
                await writable.wait()
            finally:
                loop.remove_writer(self._client)
            with suppress(BlockingIOError):
                offset += self._client.send(self._expected(offset, size))
                self.sent = max(self.sent, offset)

    async def _read(self) -> None:
        loop = asyncio.get_running_loop()
        with suppress(OSError), (await loop.sock_accept(self._listener))[0] as connection:
            while (data := await loop.sock_recv(connection, self._CHUNK)) and \
                    data == self._expected(self.received, len(data)):
                self.received += len(data)
                now = time.monotonic()
                self._outage = max(self._outage, now - self._last_arrival)
                self._last_arrival = now

    def close(self) -> FlowResult:
        """Call this once the tasks that use the sockets have ended."""
        self._client.close()
        self._listener.close()
        end = self._last_arrival
        if not 0 < self.received == self.sent:
            end = max(end, min(time.monotonic(), self._began + self.flow.stop - self.flow.start))
        return FlowResult(self.flow, self.sent, self.received, self.received,
                          max(end - self._began, 1e-6), max(self._outage, end - self._last_arrival))

    async def stop_reading(self) -> None:
        if self._reader:
            self._reader.cancel()
            await asyncio.wait([self._reader])


class Traffic:
    """Flows that start at once and run in the background."""

    def __init__(self, reactor: Reactor, nodes: Mapping[str, Node], flows: Sequence[Flow],
                 first_tag: int) -> None:
        self._reactor = reactor
        self._results: list[FlowResult] | None = None
        self.flows: list[PacketFlow | TcpFlow] = []
        for tag, flow in enumerate(flows, first_tag):
            ends = nodes[flow.source], nodes[flow.destination]
            self.flows.append(TcpFlow(flow, tag, *ends) if flow.protocol == "tcp"
                              else PacketFlow(flow, tag, *ends))
        self.began = time.monotonic()
        self._senders = reactor.call(lambda: [asyncio.create_task(flow.send(self.began))
                                              for flow in self.flows])

    @property
    def sent(self) -> int:
        return sum(flow.sent for flow in self.flows)

    @property
    def received(self) -> int:
        return sum(flow.received for flow in self.flows)

    def wait(self) -> list[FlowResult]:
        """Lets the flows run to their ends."""
        return self._finish(cancel=False, drain=DRAIN)

    def stop(self, drain: float = DRAIN) -> list[FlowResult]:
        """Sends no more, and waits for what is on its way."""
        return self._finish(cancel=True, drain=drain)

    def _finish(self, cancel: bool, drain: float) -> list[FlowResult]:
        async def finish() -> list[FlowResult]:
            if self._results is None:
                await self._end_senders(cancel)
                await self._drain(drain)
                for flow in self.flows:
                    if isinstance(flow, TcpFlow):
                        await flow.stop_reading()
                self._results = [flow.close() for flow in self.flows]
            return self._results
        future = asyncio.run_coroutine_threadsafe(finish(), self._reactor.loop)
        try:
            return future.result()
        finally:
            future.cancel()

    async def _end_senders(self, cancel: bool) -> None:
        for sender in self._senders if cancel else ():
            sender.cancel()
        for outcome in await asyncio.gather(*self._senders, return_exceptions=True):
            if isinstance(outcome, Exception):
                raise outcome

    async def _drain(self, patience: float) -> None:
        # Counted in steps, not by the clock, so that a stalled machine does not use it up.
        step, waited = 0.02, 0.0
        while (before := self.received) < self.sent and waited < patience:
            await asyncio.sleep(step)
            waited = waited + step if self.received == before else 0.0
