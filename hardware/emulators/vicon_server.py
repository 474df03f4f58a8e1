"""A Vicon DataStream server that the real SDK connects to."""

import os
import select
import socket
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field

from hardware.emulators.mocap import LOOPBACK, Capture, MocapEmulator
from hardware.emulators.vicon_wire import Conversation, ProtocolError, frame_objects, greeting

_MAX_CLIENTS = 16
_MAX_UNSENT = 1 << 20  # bytes; a client this far behind is dropped


@dataclass(slots=True)
class _Client:
    conversation: Conversation = field(default_factory=Conversation)
    unsent: bytearray = field(default_factory=bytearray)


class ViconServer(MocapEmulator):
    """Port 0 takes any free port; one that cannot be had raises OSError."""

    def __init__(self, port: int = 0, rate_hz: float = 120.0, subject: str = "mambo", seed: int = 0) -> None:
        self.check(rate_hz, subject, max_name_bytes=128)
        self.other_subjects: tuple[str, ...] = ()  # listed, but never in view
        self.violations: deque[str] = deque(maxlen=100)  # each cost a client its connection
        self._clients: dict[socket.socket, _Client] = {}
        self._door = _bind(port, listen=True)
        self._listening = True
        self.port: int = self._door.getsockname()[1]
        super().__init__(rate_hz, subject, seed)

    def _send(self, capture: Capture) -> None:
        latency = time.perf_counter() - capture.time
        objects = frame_objects(capture, self.rate_hz, latency, (self.subject, *self.other_subjects))
        for connection, client in list(self._clients.items()):
            self._write(connection, client.conversation.tell(objects))

    def _wait(self, timeout: float) -> None:
        if self.faults.disconnected == self._listening:
            self._release()
            self._listening = not self._listening
            # Bound even while refusing, so that the port stays ours.
            self._door = _bind(self.port, listen=self._listening)
        doors = [self._door] if self._listening else []
        behind = [connection for connection, client in self._clients.items() if client.unsent]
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
            if len(self._clients) >= _MAX_CLIENTS:
                connection.close()
                return
            connection.setblocking(False)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._clients[connection] = _Client()
            self._write(connection, greeting())

    def _read(self, connection: socket.socket) -> None:
        try:
            if data := connection.recv(4096):
                self._write(connection, self._clients[connection].conversation.hear(data))
                return
        except ProtocolError as error:
            self.violations.append(str(error))
        except OSError:
            pass
        self._drop(connection)

    def _write(self, connection: socket.socket, data: bytes) -> None:
        unsent = self._clients[connection].unsent
        unsent += data
        try:
            if unsent:
                del unsent[: connection.send(unsent)]
        except OSError as error:
            if not isinstance(error, BlockingIOError) or len(unsent) > _MAX_UNSENT:
                self._drop(connection)

    def _drop(self, connection: socket.socket) -> None:
        del self._clients[connection]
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
