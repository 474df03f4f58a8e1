"""The part of an emulated Mambo that WiFi and Bluetooth share: one controller, sequence numbers, faults.

The caller owns and steps the plant, and calls `pump(now)` from the same thread. Nothing else touches the
plant, so there is no lock.
"""

import heapq
import math
import random
from abc import ABC, abstractmethod
from collections import Counter, deque
from itertools import count
from typing import Literal, NamedTuple, Self

from hardware.emulators.mambo_firmware import Firmware, MamboFaults, Order, Violation, parse
from hardware.sim.stock_plant import StockPlant

ACK, DATA, DATA_WITH_ACK = 1, 2, 4
IDLE_LIMIT = 5.0  # s without a frame, after which the controller is dropped; until then no other is let in
EVENT_RESEND, EVENT_SENDS = 0.5, 4  # s, and how often in all
HISTORY = 20_000  # commands remembered
VIOLATIONS = 100  # remembered

# An acknowledgement is on the lane of the frame that it acknowledges; each front knows where that goes.
Lane = Literal["piloting", "command", "emergency", "event", "telemetry", "ping"]
_TYPE_EXPECTED: dict[Lane, int] = {
    "piloting": DATA,
    "command": DATA_WITH_ACK,
    "emergency": DATA_WITH_ACK,
    "event": ACK,
    "ping": DATA,
}


class Packet(NamedTuple):
    lane: Lane
    type: int
    sequence: int
    payload: bytes


class Received(NamedTuple):
    time: float  # s, as given to `pump`
    name: str  # Parrot's, such as PCMD, TakeOff, Landing or Emergency
    numbers: tuple[float, ...]


class _Connection:
    """What the vehicle keeps about one controller."""

    def __init__(self, now: float) -> None:
        self.heard_at = now
        self.sent: Counter[Lane] = Counter()
        self.taken: dict[Lane, int] = {}
        self.in_transit: list[tuple[float, int, bool, Packet]] = []  # arrival, order, is uplink, packet
        self.event: Packet | None = None
        self.event_due, self.event_sends = now, 0


class EmulatedMambo(ABC):
    _emergency_lane: Lane

    def __init__(self, plant: StockPlant, seed: int) -> None:
        self.faults = MamboFaults()
        self.violations: list[str] = []
        self.connections = 0  # how many controllers it has accepted
        self.firmware = Firmware(plant, self.faults)
        self._history: deque[Received] = deque(maxlen=HISTORY)
        self._random = random.Random(seed)
        self._order = count()
        self._connection: _Connection | None = None
        self._now = -math.inf

    def received(self, *names: str) -> list[Received]:
        """The commands taken, oldest first and without repeats; only those named, if any are."""
        return [entry for entry in self._history.copy() if not names or entry.name in names]

    def pump(self, now: float) -> None:
        """Serve the controller. Never waits. Call it every 5 ms or so, with any steady clock in seconds."""
        self._now = now
        if self._connection and (self.faults.disconnected or now - self._connection.heard_at > IDLE_LIMIT):
            self._release()
        self._listen()
        self.firmware.update(now)
        if connection := self._connection:
            arrived = self._carry(connection)
            self._send_reports(connection)
            self._transmit(arrived + self._carry(connection))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def close(self) -> None:
        """Call this after the last `pump`."""

    @abstractmethod
    def _listen(self) -> None:
        """Hand whatever has come to `_admit` and `_hear`."""

    @abstractmethod
    def _transmit(self, packets: list[Packet]) -> None: ...

    @abstractmethod
    def _hang_up(self) -> None: ...

    @property
    def _taken(self) -> bool:
        return self._connection is not None

    def _admit(self) -> bool:
        if self._taken or self.faults.disconnected:
            return False
        self._connection = _Connection(self._now)
        self.connections += 1
        self.firmware.greet()
        return True

    def _release(self) -> None:
        if self._connection:
            self._connection = None
            self._hang_up()

    def _violation(self, what: object) -> None:
        if len(self.violations) < VIOLATIONS:
            self.violations.append(str(what))

    def _hear(self, packet: Packet) -> None:
        self._launch(packet, uplink=True)

    def _send(self, lane: Lane, kind: int, payload: bytes) -> Packet | None:
        if not self._connection:
            return None
        self._connection.sent[lane] += 1
        packet = Packet(lane, kind, self._connection.sent[lane] % 256, payload)
        self._launch(packet, uplink=False)
        return packet

    def _launch(self, packet: Packet, uplink: bool) -> None:
        faults = self.faults
        if self._connection and not (faults.deaf if uplink else faults.mute):
            arrival = self._now + faults.delay + faults.jitter * self._random.random()
            if self._random.random() >= faults.loss:
                heapq.heappush(self._connection.in_transit, (arrival, next(self._order), uplink, packet))

    def _carry(self, connection: _Connection) -> list[Packet]:
        """Act on what has reached the vehicle, and give what has reached the controller."""
        downlink = []
        while connection.in_transit and connection.in_transit[0][0] <= self._now:
            *_, uplink, packet = heapq.heappop(connection.in_transit)
            if not uplink:
                downlink.append(packet)
                continue
            connection.heard_at = self._now
            try:
                self._take(connection, packet)
            except Violation as violation:
                self._violation(violation)
        return downlink

    def _take(self, connection: _Connection, packet: Packet) -> None:
        if packet.type != _TYPE_EXPECTED[packet.lane]:
            raise Violation(f"frame type {packet.type} on the {packet.lane} channel")
        if packet.lane == "event":
            if len(packet.payload) != 1:
                raise Violation(f"an acknowledgement of {len(packet.payload)} bytes")
            if connection.event and connection.event.sequence == packet.payload[0]:
                connection.event = None
        elif packet.lane != "ping":
            if packet.type == DATA_WITH_ACK:
                self._send(packet.lane, ACK, bytes([packet.sequence]))
            last = connection.taken.get(packet.lane)
            if last is None or not -10 <= packet.sequence - last <= 0:
                connection.taken[packet.lane] = packet.sequence
                self._obey(packet.lane, parse(packet.payload))

    def _obey(self, lane: Lane, order: Order) -> None:
        if lane != {"PCMD": "piloting", "Emergency": self._emergency_lane}.get(order.name, "command"):
            raise Violation(f"{order.name} on the {lane} channel")
        self.firmware.obey(order)
        self._history.append(Received(self._now, order.name, order.numbers))

    def _send_reports(self, connection: _Connection) -> None:
        while self.firmware.telemetry:
            self._send("telemetry", DATA, self.firmware.telemetry.popleft())
        if connection.event and self._now >= connection.event_due:
            if connection.event_sends < EVENT_SENDS:
                self._launch(connection.event, uplink=False)
                connection.event_due = self._now + EVENT_RESEND
                connection.event_sends += 1
            else:
                connection.event = None
        if not connection.event and self.firmware.events:
            connection.event = self._send("event", DATA_WITH_ACK, self.firmware.events.popleft())
            connection.event_due, connection.event_sends = self._now + EVENT_RESEND, 1
