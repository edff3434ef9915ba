"""One background thread for all of a lab's sockets, so that its caller is free to block."""

import asyncio
import socket
import struct
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

T = TypeVar("T")

_SO_TIMESTAMPNS = 35
_SO_SNDBUFFORCE, _SO_RCVBUFFORCE = 32, 33
_TIMESPEC = struct.Struct("ll")


class Reactor:
    def __init__(self) -> None:
        self.loop = asyncio.new_event_loop()
        self.errors: list[str] = []
        self.loop.set_exception_handler(self._on_error)
        self._thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self._thread.start()

    def _on_error(self, _: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        self.errors.append(f"the lab: {context['message']}: {context.get('exception')!r}")

    def call(self, function: Callable[[], T]) -> T:
        """Runs `function` in the thread, and waits for its result."""
        async def run() -> T:
            return function()
        return asyncio.run_coroutine_threadsafe(run(), self.loop).result()

    def watch(self, sock: socket.socket, on_readable: Callable[[], None]) -> None:
        sock.setblocking(False)
        self.call(lambda: self.loop.add_reader(sock, on_readable))

    def drop(self, sock: socket.socket) -> None:
        """Closes a watched socket. Call this in the thread."""
        if sock.fileno() >= 0:
            self.loop.remove_reader(sock)
            sock.close()

    def close(self) -> None:
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()


def prepare_for_bursts(sock: socket.socket) -> None:
    """Deep buffers and the kernel's timestamps keep a busy machine out of the figures."""
    sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    for forced, capped in ((_SO_RCVBUFFORCE, socket.SO_RCVBUF),
                           (_SO_SNDBUFFORCE, socket.SO_SNDBUF)):
        try:
            sock.setsockopt(socket.SOL_SOCKET, forced, 16 << 20)
        except PermissionError:
            sock.setsockopt(socket.SOL_SOCKET, capped, 16 << 20)


def waiting_datagrams(sock: socket.socket) -> Iterator[tuple[bytes, float]]:
    """What a non-blocking socket holds, each with its wall-clock time of arrival."""
    while True:
        try:
            data, ancillary, _, _ = sock.recvmsg(1 << 17, socket.CMSG_SPACE(_TIMESPEC.size))
        except BlockingIOError:
            return
        if ancillary:
            seconds, nanoseconds = _TIMESPEC.unpack(ancillary[0][2])
            yield data, seconds + nanoseconds / 1e9
        else:
            yield data, time.time()
