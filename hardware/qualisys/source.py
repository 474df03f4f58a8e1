"""Motion capture from QTM's real-time server. It reports no latency."""

import asyncio
import math
import time
from typing import Any

from qtm_rt import QRTCommandException, QRTEvent

from controllers.geometry import Quaternion, Rotation, Vec3
from hardware.mocap.feed import MAX_SUBJECTS, Frame, MocapFeed
from hardware.mocap.settings import MAX_NAME_LENGTH, MocapSettings
from hardware.ports import PoseCondition
from hardware.qualisys.client import Foreign, Setup, connected, read_setup

_WAKE_PERIOD = 0.05  # s
_STATE_TIME = 0.5  # s that it waits to be told whether a recording is playing
_SILENT_AFTER = 2.0  # s without a frame. It then connects again, since a server can vanish without closing
_RETRY_DELAY = 0.25  # s
_PORTS = "Its real-time port is normally 22223, which is one more than the base port in its options."
# Each of these ends a playback.
_LIVE = ("EventConnected", "EventConnectionClosed", "EventCaptureStarted", "EventRTfromFileStopped")


class QtmSource(MocapFeed):
    def __init__(self, settings: MocapSettings) -> None:
        super().__init__(settings, f"{settings.host}:{settings.port}")
        self._setup: Setup | None = None  # None while it may be out of date, since bodies have only an order
        self._outdated = asyncio.Event()
        self._playback = False
        self._heard_at = -math.inf
        # Its own frame number can stick at 1, so its time stamps are counted.
        self._number, self._stamp = 0, -1

    def _read(self) -> None:
        while not self._closing.is_set():
            try:
                asyncio.run(self._until_closed())
            except Foreign as error:
                self._report(
                    PoseCondition.NO_SERVER,
                    f"What answers at {self._where} cannot be read as QTM: {error}. {_PORTS}",
                )
            except (OSError, QRTCommandException):
                self._report(
                    PoseCondition.NO_SERVER,
                    f"No QTM answers at {self._where}. Start it, and check the host and the firewall. {_PORTS}",
                )
            self._closing.wait(_RETRY_DELAY)

    async def _until_closed(self) -> None:
        stream = asyncio.create_task(self._stream_frames())
        while not (stream.done() or self._closing.is_set()):
            await asyncio.wait([stream], timeout=_WAKE_PERIOD)
        if stream.done():
            stream.result()

    async def _stream_frames(self) -> None:
        """Returns when no frames come."""
        self._setup, self._outdated, self._playback = None, asyncio.Event(), False
        async with connected(
            self._settings.host, self._settings.port, self._hear, self._count_dropped
        ) as qtm:
            # It is left running if unanswered: cancelled, it would make the next event end the connection.
            await asyncio.wait([asyncio.create_task(qtm.get_state())], timeout=_STATE_TIME)
            await self._learn_setup(qtm)
            self._heard_at = time.perf_counter()
            await qtm.stream_frames(components=["6d"], on_packet=self._take)
            while time.perf_counter() - self._heard_at < _SILENT_AFTER:
                if not qtm.has_transport():
                    raise ConnectionResetError
                try:
                    await asyncio.wait_for(self._outdated.wait(), _WAKE_PERIOD)
                except TimeoutError:
                    continue
                await self._learn_setup(qtm)
                await asyncio.sleep(_WAKE_PERIOD)
        self._report_silence(
            f"Connected to QTM at {self._where}, but no frames come. Start a preview or a capture, "
            "with 6DOF among its real-time actions."
        )

    async def _learn_setup(self, qtm: Any) -> None:
        self._outdated.clear()
        setup = await read_setup(qtm)
        self._setup = None if self._outdated.is_set() else setup

    def _count_dropped(self) -> None:
        self._dropped += 1

    def _hear(self, event: Any) -> None:
        self._playback = event is QRTEvent.EventRTfromFileStarted or (
            self._playback and event.name not in _LIVE
        )
        self._setup = None
        self._outdated.set()

    def _take(self, packet: Any) -> None:
        arrival, setup = time.perf_counter(), self._setup
        _, bodies = packet.get_6d() or (None, [])
        self._heard_at = arrival
        if setup is None:
            return
        if (names := setup.names(len(bodies))) is None:
            self._outdated.set()
            self._report(
                PoseCondition.UNKNOWN_SUBJECT,
                f"QTM lists {len(setup.bodies)} bodies but streams {len(bodies)}. "
                "Check that 6DOF is among its real-time actions.",
            )
            return
        listed = tuple(name for name in names if 0 < len(name) <= MAX_NAME_LENGTH)[:MAX_SUBJECTS]
        if self._playback:
            self._report_playback(listed)
            return
        subject = self._settings.subject
        marker = _marker(*bodies[names.index(subject)]) if subject and names.count(subject) == 1 else None
        self._number, self._stamp = self._number + (packet.timestamp != self._stamp), packet.timestamp
        self._receive(
            Frame(self._number, arrival, setup.rate_hz, 0.0, listed, marker, setup.up, self._stamp / 1e6)
        )


def _marker(position_mm: tuple[float, ...], rotation: Any) -> tuple[Vec3, Quaternion] | None:
    """The matrix comes column by column. For an unseen body it is all NaN."""
    a, b, c = (Vec3(*rotation.matrix[start : start + 3]) for start in (0, 3, 6))
    if not (a.cross(b) - c).norm() + abs(a.norm() - 1) + abs(b.norm() - 1) + abs(a.dot(b)) < 0.01:
        return None
    return Vec3(*position_mm), Quaternion.from_rotation(Rotation(a, b, c))
