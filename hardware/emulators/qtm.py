"""A QTM real-time server that Qualisys's own client connects to. It streams 6DOF bodies over TCP, and no more."""

import math
import struct
from xml.sax.saxutils import escape

from hardware.emulators.mocap import Capture
from hardware.emulators.tcp_server import ProtocolError, TcpServer

ERROR, COMMAND, XML, DATA, NO_DATA, EVENT = 0, 1, 2, 3, 4, 6
CONNECTED, PLAYBACK_STARTED, PLAYBACK_STOPPED, SETTINGS_CHANGED = 1, 8, 9, 11
_SIX_D = 5  # the component's type
_MAX_COMMAND = 1000  # bytes


def packet(kind: int, body: bytes = b"") -> bytes:
    return struct.pack("<II", 8 + len(body), kind) + body


def _said(kind: int, text: str) -> bytes:
    return packet(kind, text.encode() + b"\0")


class Conversation:
    def __init__(self, server: "QtmServer") -> None:
        self._server, self._unread = server, b""
        self.streaming = False

    def hear(self, data: bytes) -> bytes:
        self._unread, answers = self._unread + data, b""
        while len(self._unread) >= 8:
            size, kind = struct.unpack_from("<II", self._unread)
            if kind != COMMAND or not 8 < size <= _MAX_COMMAND:
                raise ProtocolError(f"a packet of type {kind} and {size} bytes")
            if len(self._unread) < size:
                break
            words, self._unread = (
                self._unread[8:size].rstrip(b"\0").decode(errors="replace"),
                self._unread[size:],
            )
            answers += self._answer(words.lower().split())
        return answers

    def _answer(self, words: list[str]) -> bytes:
        server = self._server
        match words:
            case ["version", version]:
                known = version in (f"1.{minor}" for minor in range(8, server.newest_minor + 1))
                return (
                    _said(COMMAND, f"Version set to {version}")
                    if known
                    else _said(ERROR, "Version NOT supported")
                )
            case ["getstate"]:
                return packet(EVENT, bytes([PLAYBACK_STARTED if server.faults.playback else CONNECTED]))
            case ["getparameters", *parts]:
                xml = "".join(text for part, text in server.parameters().items() if {part, "all"} & {*parts})
                whole = f"<QTM_Parameters_Ver_1.25>{xml}</QTM_Parameters_Ver_1.25>"
                return _said(XML, whole) if xml else _said(ERROR, "Parameters not available")
            case ["streamframes", "stop"]:
                self.streaming = False
                return b""
            case ["streamframes", "allframes", "6d"]:
                self.streaming = True
                return packet(NO_DATA) if server.faults.paused else b""
        return _said(ERROR, "Parse Error")


class QtmServer(TcpServer[Conversation]):
    """The subject comes after any others, since only its place tells a body."""

    most_clients = 10
    tells_playback = True
    newest_minor = 25  # of the protocol, 1.n
    _announced: tuple[bool, dict[str, str]] | None = None

    def parameters(self) -> dict[str, str]:
        bodies = "".join(
            f"<Body><Mesh><Name>frame.obj</Name></Mesh><Name>{escape(name)}</Name><Enabled>true</Enabled></Body>"
            for name in (*self.other_subjects, self.subject)
        )
        return {
            "general": f"<General><Frequency>{self.rate_hz:.0f}</Frequency></General>",
            "3d": f"<The_3D><AxisUpwards>{'+Y' if self.y_is_up else '+Z'}</AxisUpwards></The_3D>",
            "6d": f"<The_6D>{bodies}</The_6D>",
        }

    def _greet(self) -> tuple[Conversation, bytes]:
        self._announce()
        return Conversation(self), _said(COMMAND, "QTM RT Interface connected")

    def _send(self, capture: Capture) -> None:
        self._announce()
        unseen, pose = [math.nan] * 12, capture.pose
        own = (
            unseen
            if pose is None
            else [*pose.position_mm, *(part for column in pose.columns for part in column)]
        )
        values = unseen * len(self.other_subjects) + own
        # Beyond a float's range is infinite, as it would be on the wire.
        values = [value if abs(value) < 1e38 else value * math.inf for value in values]
        component = struct.pack(f"<IHH{len(values)}f", len(values) // 12, 0, 0, *values)
        # Its frame number is stuck at 1, as users find it in a live preview.
        head = struct.pack("<QII", round(1e6 * capture.number / self.rate_hz), 1, 1)
        data = packet(DATA, head + packet(_SIX_D, component))
        for connection, conversation in list(self._clients.items()):
            if conversation.streaming:
                self._write(connection, data)

    def _announce(self) -> None:
        """An event for whatever has changed."""
        now = playback, parameters = self.faults.playback, self.parameters()
        (was_playing, before), self._announced = self._announced or now, now
        events = [PLAYBACK_STARTED if playback else PLAYBACK_STOPPED] * (playback != was_playing)
        events += [SETTINGS_CHANGED] * (parameters != before)
        for connection in list(self._clients) if events else ():
            self._write(connection, b"".join(packet(EVENT, bytes([event])) for event in events))
