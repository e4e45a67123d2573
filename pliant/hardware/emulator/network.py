"""The sockets of an emulator, all served by one thread, and the faults of its cable."""

import selectors
import socket
import struct
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

from pliant.core.validation import InputError

ANY_PORT = 0  # the system chooses a free one
RECEIVE_SIZE = 65536  # bytes; enough for any datagram
# No client may use up the emulator's memory or its file descriptors.
MAX_BUFFER_SIZE = 1_000_000  # bytes that a connection has received and nobody has taken
MAX_CONNECTIONS = 64

Endpoint: TypeAlias = tuple[str, int]  # an IPv4 address and a port

_PARSING_ERRORS = (ValueError, LookupError, struct.error)


class Connection:
    """One TCP connection from a client.

    Whenever data arrives, `on_data` takes what it can use from the front of `buffer`. If it cannot parse that, and
    raises, the connection is closed.

    Attributes:
        buffer: The bytes that have arrived and have not been taken.
        is_open: False once either side has closed it.
        peer_ip: The client's address.
    """

    def __init__(self, network: "Network", stream: socket.socket, on_data: Callable[["Connection"], None]) -> None:
        self._network = network
        self._socket = stream
        self._on_data = on_data
        self.buffer = bytearray()
        self.is_open = True
        self.peer_ip, _ = stream.getpeername()

    def send(self, data: bytes) -> None:
        if self.is_open and not self._network.is_down:
            try:
                self._socket.sendall(data)
            except OSError:
                self.close()

    def take(self, size: int) -> bytes:
        """Remove `size` bytes from the front of the buffer, and return them."""
        taken = bytes(self.buffer[:size])
        del self.buffer[:size]
        return taken

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._network.forget(self._socket)

    def receive(self) -> None:
        """Read from the socket, which must be readable."""
        try:
            data = self._socket.recv(RECEIVE_SIZE)
            if not self._network.is_down:
                self.buffer += data
                self._on_data(self)
        except (OSError, *_PARSING_ERRORS):
            self.close()
            return
        if not data or len(self.buffer) > MAX_BUFFER_SIZE:
            self.close()


class Network:
    """All of an emulator's sockets. Their callbacks run only within `serve`.

    Attributes:
        host: The IPv4 address on which they listen.
        is_down: While this is set, nothing passes either way.
    """

    def __init__(self, host: str) -> None:
        self.host = host
        self.is_down = False
        self._selector = selectors.SelectSelector()
        self._connections: list[Connection] = []

    def listen(self, port: int, on_data: Callable[[Connection], None], greeting: bytes = b"") -> int:
        """Accept TCP connections, and send each the `greeting`. Returns the port, which `ANY_PORT` leaves open."""
        server = self._bind(socket.SOCK_STREAM, port)
        server.listen()
        self.watch(server, lambda: self._accept(server, on_data, greeting))
        _, bound_port = server.getsockname()
        return int(bound_port)

    def open_udp(self, port: int, on_datagram: Callable[[bytes, Endpoint], None]) -> Callable[[bytes, Endpoint], None]:
        """Pass each datagram and its sender to `on_datagram`. Returns the function that sends from this port."""
        udp = self._bind(socket.SOCK_DGRAM, port)

        def receive() -> None:
            with suppress(OSError):
                datagram, sender = udp.recvfrom(RECEIVE_SIZE)
                if not self.is_down:
                    on_datagram(datagram, sender)

        def send(datagram: bytes, receiver: Endpoint) -> None:
            if not self.is_down:
                with suppress(OSError):
                    udp.sendto(datagram, receiver)

        self.watch(udp, receive)
        return send

    def watch(self, source: Any, on_readable: Callable[[], None]) -> None:
        """Call `on_readable` whenever `source`, a socket or a file, has data."""
        self._selector.register(source, selectors.EVENT_READ, on_readable)

    def forget(self, source: Any) -> None:
        """Stop watching `source`, and close it."""
        self._selector.unregister(source)
        source.close()

    def serve(self, until: float, is_done: Callable[[], bool] = lambda: False) -> None:
        """Answer whatever comes before the time `until`, by `time.monotonic`, or before `is_done` holds."""
        while True:
            timeout = 0 if is_done() else max(until - time.monotonic(), 0)
            for key, _ in self._selector.select(timeout):
                on_readable = key.data
                on_readable()
            if is_done() or time.monotonic() >= until:
                return

    def close_connections(self) -> None:
        """Close every TCP connection, but go on listening."""
        for connection in self._connections:
            connection.close()

    def close(self) -> None:
        for key in list(self._selector.get_map().values()):
            self.forget(key.fileobj)

    def _accept(self, server: socket.socket, on_data: Callable[[Connection], None], greeting: bytes) -> None:
        with suppress(OSError):
            stream, _ = server.accept()
            self._connections = [connection for connection in self._connections if connection.is_open]
            if len(self._connections) >= MAX_CONNECTIONS:
                stream.close()
                return

            stream.setblocking(False)
            stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection = Connection(self, stream, on_data)
            self._connections.append(connection)
            self.watch(stream, connection.receive)
            connection.send(greeting)

    def _bind(self, socket_type: int, port: int) -> socket.socket:
        bound = socket.socket(socket.AF_INET, socket_type)
        if socket_type == socket.SOCK_STREAM:  # for UDP, this would let two emulators share a port
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            bound.bind((self.host, port))
        except OSError as error:
            bound.close()
            raise InputError(f"Cannot listen on {self.host}, port {port}: {error.strerror}.") from None
        bound.setblocking(False)
        return bound
