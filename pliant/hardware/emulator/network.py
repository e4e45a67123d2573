"""The sockets of an emulator, all served by one thread, and the faults of its cable."""

import selectors
import socket
import struct
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pliant.core.validation import InputError

MAX_BUFFER = 1_000_000
MAX_CONNECTIONS = 64


class Connection:
    """`on_data` takes what it can use from the front of `buffer`. Whoever sends nonsense is dropped."""

    def __init__(self, network: "Network", link: socket.socket, on_data: Callable[["Connection"], None]) -> None:
        self._network = network
        self._socket = link
        self._on_data = on_data
        self.buffer = bytearray()
        self.is_open = True
        self.peer = link.getpeername()[0]
        self.state: dict[str, Any] = {}

    def send(self, data: bytes) -> None:
        if self.is_open and not self._network.is_down:
            try:
                self._socket.sendall(data)
            except OSError:
                self.close()

    def take(self, size: int) -> bytes:
        taken = bytes(self.buffer[:size])
        del self.buffer[:size]
        return taken

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._network.forget(self._socket)

    def receive(self) -> None:
        try:
            data = self._socket.recv(65536)
            if not self._network.is_down:
                self.buffer += data
                self._on_data(self)
        except (OSError, *self._network.NONSENSE):
            data = b""
        if not data or len(self.buffer) > MAX_BUFFER:
            self.close()


class Network:
    """While `is_down`, nothing passes either way."""

    NONSENSE = (ValueError, LookupError, struct.error)

    def __init__(self, host: str) -> None:
        self.host = host
        self.is_down = False
        self._selector = selectors.SelectSelector()
        self._connections = list[Connection]()

    def listen(self, port: int, on_data: Callable[[Connection], None], greeting: bytes = b"") -> int:
        """Serve TCP connections, and return the port."""
        server = self._bound(socket.SOCK_STREAM, port)
        server.listen()

        def accept() -> None:
            with suppress(OSError):
                link = server.accept()[0]
                self._connections = [connection for connection in self._connections if connection.is_open]
                if len(self._connections) >= MAX_CONNECTIONS:
                    return link.close()
                link.setblocking(False)
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._connections.append(connection := Connection(self, link, on_data))
                self.watch(link, connection.receive)
                connection.send(greeting)
            return None

        self.watch(server, accept)
        return int(server.getsockname()[1])

    def datagrams(self, port: int, on_datagram: Callable[[bytes, Any], None]) -> Callable[[bytes, Any], None]:
        """Receive UDP datagrams, and return the function that sends them."""
        link = self._bound(socket.SOCK_DGRAM, port)

        def receive() -> None:
            with suppress(OSError):
                datagram, sender = link.recvfrom(65536)
                if not self.is_down:
                    on_datagram(datagram, sender)

        def send(datagram: bytes, receiver: Any) -> None:
            if not self.is_down:
                with suppress(OSError):
                    link.sendto(datagram, receiver)

        self.watch(link, receive)
        return send

    def watch(self, source: Any, on_readable: Callable[[], None]) -> None:
        self._selector.register(source, selectors.EVENT_READ, on_readable)

    def forget(self, source: Any) -> None:
        self._selector.unregister(source)
        source.close()

    def serve(self, until: float, is_done: Callable[[], bool] = lambda: False) -> None:
        """Answer whatever comes before this `time.monotonic`, or until `is_done`."""
        while True:
            for key, _ in self._selector.select(0 if is_done() else max(until - time.monotonic(), 0)):
                key.data()
            if is_done() or time.monotonic() >= until:
                return

    def cut(self) -> None:
        for connection in self._connections:
            connection.close()

    def close(self) -> None:
        for key in list(self._selector.get_map().values()):
            self.forget(key.fileobj)

    def _bound(self, kind: int, port: int) -> socket.socket:
        link = socket.socket(socket.AF_INET, kind)
        link.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, kind == socket.SOCK_STREAM)
        try:
            link.bind((self.host, port))
        except OSError as error:
            link.close()
            raise InputError(f"Cannot listen on {self.host}, port {port}: {error.strerror}.") from None
        link.setblocking(False)
        return link
