"""The conversation with Motive: datagrams in and datagrams out, with no I/O or clock."""

import math
import struct

from controllers.geometry import Quaternion, Vec3
from hardware.mocap.feed import MAX_SUBJECTS, Frame
from hardware.mocap.settings import MAX_NAME_LENGTH
from hardware.optitrack import packets
from hardware.optitrack.packets import DataFrame, Malformed, ServerInfo, message

ASK_PERIOD = 1.0  # s; it is the keep-alive's, too
RETRY_PERIOD = 0.2  # s, while an answer is awaited
ANSWER_TIME = 0.7  # s for which poses wait for the names and the up axis

_CONNECT = message(packets.CONNECT, struct.pack("<256s8B", b"l1gcs", *(*packets.NEWEST, 0, 0) * 2))
# Motive's settings can change at any time, and no frame says so.
_QUESTIONS = [
    message(packets.KEEP_ALIVE),
    message(packets.REQUEST, b"FrameRate\0"),
    message(packets.REQUEST, b"GetProperty,,Up Axis\0"),
]
_UP_AXES = {b"0": "+x", b"1": "+y", b"2": "+z"}


class Conversation:
    def __init__(self, address: str, subject: str, assumed_up: str) -> None:
        """`address` is Motive's, as its datagrams show it. `assumed_up` stands if it does not tell its up axis."""
        self._address, self._subject, self._assumed_up = address, subject, assumed_up
        self.info: ServerInfo | None = None
        self.playback = False  # as of the last frame
        self._names: dict[int, str] | None = None
        self._rate_hz, self._up = 0.0, ""
        self._wants_names = True
        self._asked_at = self._met_at = -math.inf

    @property
    def too_old(self) -> bool:
        return self.info is not None and self.info.version < packets.OLDEST

    def due(self, now: float) -> list[bytes]:
        """What to send to the command port now."""
        awaiting = self.info is None or self._wants_names or not self._is_briefed(now)
        if now - self._asked_at < (RETRY_PERIOD if awaiting else ASK_PERIOD) or self.too_old:
            return []
        self._asked_at = now
        if self.info is None:
            return [_CONNECT]
        return [*_QUESTIONS, message(packets.ASK_NAMES)] if self._wants_names else _QUESTIONS

    def hear(self, datagram: bytes, sender: str, now: float) -> Frame | None:
        """Raises `Malformed` for one that is to be counted and dropped."""
        if sender != self._address:
            raise Malformed(f"it is from {sender}")
        kind, payload = packets.split(datagram)
        if kind == packets.SERVER_INFO:
            if self.info is None:
                self._met_at, self._asked_at = now, -math.inf
            self.info = packets.parse_server_info(payload)
        elif self.info is None or self.too_old:
            pass
        elif kind == packets.REPLY:
            self._take_reply(payload)
        elif kind == packets.NAMES:
            self._names, self._wants_names = packets.parse_names(payload, self.info.version), False
        elif kind == packets.FRAME:
            data = packets.parse_frame(payload, self.info.version)
            return self._frame(data, self.info, now) if self._is_briefed(now) else None
        return None

    def _is_briefed(self, now: float) -> bool:
        return bool(self._up and self._names is not None) or now - self._met_at > ANSWER_TIME

    def _take_reply(self, payload: bytes) -> None:
        """A reply does not say what it answers. But a digit, or an error's number, is no plausible float."""
        if len(payload) == 4 and 1 <= (rate_hz := struct.unpack("<f", payload)[0]) <= 10_000:
            self._rate_hz = rate_hz
        else:
            self._up = _UP_AXES.get(payload.rstrip(b"\0"), self._up)

    def _frame(self, data: DataFrame, info: ServerInfo, now: float) -> Frame:
        names, subject = self._names or {}, self._subject
        subjects = [names.get(body.id) or str(body.id) for body in data.bodies]
        chosen = [body for body, name in zip(data.bodies, subjects, strict=True) if name == subject]
        if not chosen:
            chosen = [body for body in data.bodies if str(body.id) == subject]
            subjects += [subject] * len(chosen)
        self._wants_names |= data.list_changed or not chosen
        self.playback, marker = data.playback, None
        if len(chosen) == 1 and chosen[0].valid:
            x, y, z, w = chosen[0].attitude
            marker = Vec3(*chosen[0].position) * 1000, Quaternion(w, x, y, z)
        latency = data.latency_ticks / info.ticks_per_second if info.ticks_per_second else 0.0
        listed = tuple(name for name in subjects if len(name) <= MAX_NAME_LENGTH)[:MAX_SUBJECTS]
        return Frame(data.number, now, self._rate_hz, latency, listed, marker, self._up or self._assumed_up)
