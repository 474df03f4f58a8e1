"""Messages between processes. Unlike a multiprocessing pipe, it never waits for the rest of one."""

import pickle
import socket
import struct
from contextlib import suppress
from typing import Any

_LENGTH = struct.Struct("<I")
_MOST_AT_ONCE = 16_384  # bytes, which bounds the work of one call; a usual frame takes about 250


def mailbox() -> tuple["Inbox", "Outbox"]:
    """The outbox may be handed to a child process."""
    ours, theirs = socket.socketpair()
    ours.setblocking(False)
    with suppress(OSError):  # Only on Windows is the pair TCP.
        theirs.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return Inbox(ours), Outbox(theirs)


class Outbox:
    def __init__(self, end: socket.socket) -> None:
        self.socket = end

    def send(self, message: object) -> None:
        data = pickle.dumps(message)
        self.socket.sendall(_LENGTH.pack(len(data)) + data)

    def offer(self, message: object) -> bool:
        """For a socket that does not block, which takes a short message whole or not at all. False if not."""
        try:
            self.send(message)
        except OSError:
            return False
        return True


class Inbox:
    def __init__(self, end: socket.socket) -> None:
        self.socket = end
        self.ended = False  # the other end has closed
        self._unread = b""

    def take(self) -> list[Any]:
        """The messages that have come whole, oldest first."""
        try:
            data = self.socket.recv(_MOST_AT_ONCE)
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        self.ended = not data
        unread, messages = self._unread + data, []
        while len(unread) >= _LENGTH.size:
            end = _LENGTH.size + _LENGTH.unpack_from(unread)[0]
            if end > len(unread):
                break
            messages.append(pickle.loads(unread[_LENGTH.size : end]))
            unread = unread[end:]
        self._unread = unread
        return messages
