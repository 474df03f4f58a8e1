"""What the motion capture servers that speak TCP share."""

import os
import select
import socket
from abc import abstractmethod
from collections import deque
from contextlib import suppress
from typing import Generic, Protocol, TypeVar

from hardware.emulators.mocap import LOOPBACK, MocapEmulator

_MAX_UNSENT = 1 << 20  # bytes; a client this far behind is dropped


class ProtocolError(ValueError):
    """The client has sent what no real one would."""


class Conversation(Protocol):
    def hear(self, data: bytes) -> bytes:
        """The answer. Raises `ProtocolError`."""


C = TypeVar("C", bound=Conversation)


class TcpServer(MocapEmulator, Generic[C]):
    most_clients = 16

    def __init__(self, port: int = 0, rate_hz: float = 120.0, subject: str = "mambo", seed: int = 0) -> None:
        self.check(rate_hz, subject, max_name_bytes=128)
        self.other_subjects: tuple[str, ...] = ()  # listed, but never in view
        self.violations: deque[str] = deque(maxlen=100)  # each cost a client its connection
        self._clients: dict[socket.socket, C] = {}
        self._unsent: dict[socket.socket, bytearray] = {}
        self._door = _bind(port, listen=True)
        self._listening = True
        self.port = self._door.getsockname()[1]
        super().__init__(rate_hz, subject, seed)

    @abstractmethod
    def _greet(self) -> tuple[C, bytes]:
        """A new client's conversation, and what it is told first."""

    def _wait(self, timeout: float) -> None:
        if self.faults.disconnected == self._listening:
            self._release()
            self._listening = not self._listening
            # Bound even while refusing, so that the port stays ours.
            self._door = _bind(self.port, listen=self._listening)
        doors = [self._door] if self._listening else []
        behind = [connection for connection, unsent in self._unsent.items() if unsent]
        readable, writable, _ = select.select([self._bell, *doors, *self._clients], behind, [], timeout)
        for connection in writable:
            self._write(connection, b"")
        for connection in readable:
            if connection is self._door:
                self._admit()
            elif connection in self._clients:
                self._read(connection)

    def _release(self) -> None:
        self._door.close()
        for connection in list(self._clients):
            self._drop(connection)

    def _admit(self) -> None:
        with suppress(OSError):  # the client gave up first
            connection, _ = self._door.accept()
            if len(self._clients) >= self.most_clients:
                connection.close()
                return
            connection.setblocking(False)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._clients[connection], greeting = self._greet()
            self._unsent[connection] = bytearray()
            self._write(connection, greeting)

    def _read(self, connection: socket.socket) -> None:
        try:
            if data := connection.recv(4096):
                self._write(connection, self._clients[connection].hear(data))
                return
        except ProtocolError as error:
            self.violations.append(str(error))
        except OSError:
            pass
        self._drop(connection)

    def _write(self, connection: socket.socket, data: bytes) -> None:
        unsent = self._unsent[connection]
        unsent += data
        try:
            if unsent:
                del unsent[: connection.send(unsent)]
        except OSError as error:
            if not isinstance(error, BlockingIOError) or len(unsent) > _MAX_UNSENT:
                self._drop(connection)

    def _drop(self, connection: socket.socket) -> None:
        del self._clients[connection], self._unsent[connection]
        connection.close()


def _bind(port: int, listen: bool) -> socket.socket:
    door = socket.socket()
    try:
        if os.name == "posix":  # on Windows this would share the port with a live server
            door.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        door.setblocking(False)
        door.bind((LOOPBACK, port))
        if listen:
            door.listen()
    except OSError:
        door.close()
        raise
    return door
