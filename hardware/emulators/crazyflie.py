"""A Crazyflie on `udp://127.0.0.1`, as cflib's UDP driver expects it: one CRTP packet in each datagram.

The caller owns and steps the plant, and calls `pump(now)` from the same thread.
"""

import random
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Self

from controllers.geometry import ZERO, Quaternion, Vec3
from controllers.parameters import one_of
from hardware.crazyflie.battery import AT_REST, interpolate
from hardware.emulators.crazyflie_protocol import LEGACY, LOG, SETPOINTS, Crtp
from hardware.emulators.crazyflie_tables import FailedAssertion, Violation
from hardware.emulators.faults import LeftAs, LinkFaults
from hardware.emulators.mocap import LOOPBACK, udp_socket
from hardware.sim.body import G
from hardware.sim.crazyflie_firmware import Firmware
from hardware.sim.crazyflie_plant import CrazyfliePlant

HOVER_SAG = 0.5  # V by which the motors pull the battery down
FORGET_AFTER = 1.0  # s of silence, after which the log blocks are deleted
ATTENDANT_TIME = 20.0  # s for which it lies locked or crashed, before it is put back and restarted
HISTORY = 20_000  # packets remembered
VIOLATIONS = 100  # remembered
MOST_AT_ONCE = 200  # packets read
MOST_IN_TRANSIT = 5000  # packets

_VOLTS = tuple((percent, volts) for volts, percent in AT_REST)


@dataclass(slots=True)
class CrazyflieFaults(LinkFaults):
    deaf: bool = False  # the uplink is dead
    mute: bool = False  # the downlink is dead
    battery: float = 100.0  # percent
    restart: bool = False  # It is put back where it started, and switched off and on. This clears itself.


class Received(NamedTuple):
    time: float  # s, as given to `pump`
    packet: bytes  # without the radio's two bits in its header


class UdpCrazyflie:
    def __init__(self, plant: CrazyfliePlant, port: int = 0, seed: int = 0, protocol: int = 12) -> None:
        self._socket = udp_socket(port)
        self.port: int = self._socket.getsockname()[1]
        self.uri = f"udp://{LOOPBACK}:{self.port}"
        self.faults = CrazyflieFaults()
        self.violations: list[str] = []
        self.halted = False  # by a failed assertion, until it is restarted
        self._plant, self._protocol, self._random = plant, protocol, random.Random(seed)
        self._crtp = Crtp(plant, self._volts, protocol)
        self._left_as = LeftAs({})
        self._home = Vec3(plant.position.x, plant.position.y, 0.0)
        self._history: deque[Received] = deque(maxlen=HISTORY)
        self._up: deque[Received] = deque(maxlen=MOST_IN_TRANSIT)
        self._down: deque[Received] = deque(maxlen=MOST_IN_TRANSIT)
        self._client: tuple[str, int] | None = None
        self._heard_at = self._well_at = self._pumped_at = plant.time

    @property
    def parameters(self) -> dict[str, float]:
        return self._crtp.parameters.values

    def leave(self, state: LeftAs) -> None:
        """It is like this after every restart too, as with a stored parameter."""
        for name, value in state.parameters.items():
            try:
                self.parameters[one_of(name, self.parameters)] = value
            except ValueError as error:
                raise ValueError(f"it has no parameter {name}; {error}") from None
        supervisor, self._left_as = self._plant.firmware.supervisor, state
        if state.dead_motor and not supervisor.spin_up_time:
            raise ValueError("only a Brushless checks its motors")
        supervisor.deck_fault, supervisor.dead_motor = state.deck_fault, state.dead_motor

    def received(self, start: bytes = b"") -> list[Received]:
        """The packets that have arrived and start with these bytes, oldest first."""
        return [entry for entry in self._history.copy() if entry.packet.startswith(start)]

    def pump(self, now: float) -> None:
        """Serve the client. Never waits. Call it every 5 ms or so, with any steady clock in seconds."""
        self._pass_time()
        self._listen(now)
        while self._up and self._up[0].time <= now:
            self._take(self._up.popleft().packet, now)
        for data in self._crtp.log.due(self._plant.firmware.time):
            self._launch(self._down, bytes([LOG << 4 | 2]) + data, now, self.faults.mute)
        while self._client and self._down and self._down[0].time <= now:
            with suppress(OSError):
                self._socket.sendto(self._down.popleft().packet, self._client)

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _pass_time(self) -> None:
        plant, faults = self._plant, self.faults
        faults.battery = max(0.0, faults.battery - faults.drain * (plant.time - self._pumped_at))
        self._pumped_at = plant.time
        if plant.time - self._heard_at > FORGET_AFTER:
            self._crtp.log.blocks.clear()
        self._crtp.pass_time()
        supervisor = plant.firmware.supervisor
        if plant.position.z < 0 or not (supervisor.locked or supervisor.crashed or supervisor.tumbled):
            self._well_at = plant.time
        if faults.restart or plant.time - self._well_at > ATTENDANT_TIME:
            plant.position, plant.velocity, plant.rate = self._home, ZERO, ZERO
            plant.attitude = Quaternion.from_euler(0.0, 0.0, plant.attitude.rotation().yaw())
            plant.firmware = Firmware(plant.firmware.profile)
            self._crtp = Crtp(plant, self._volts, self._protocol)
            self.leave(self._left_as)
            faults.restart = self.halted = False

    def _volts(self) -> float:
        load = sum(self._plant.rotors) / (self._plant.mass * G)
        return interpolate(_VOLTS, self.faults.battery) - HOVER_SAG * load

    def _listen(self, now: float) -> None:
        for _ in range(MOST_AT_ONCE):
            try:
                packet, self._client = self._socket.recvfrom(65536)
            except ConnectionResetError:  # On Windows, the answer to a reply to a client that has gone.
                continue
            except BlockingIOError:
                return
            self._launch(self._up, packet, now, self.faults.deaf)

    def _launch(self, way: deque[Received], packet: bytes, now: float, dead: bool) -> None:
        faults = self.faults
        if not (dead or self.halted or faults.disconnected or self._random.random() < faults.loss):
            way.append(Received(now + faults.delay, packet))

    def _take(self, packet: bytes, now: float) -> None:
        self._heard_at = self._plant.time
        try:
            if not packet:
                raise Violation("a datagram without a header")
            header, data = packet[0] & 0xF3, packet[1:]
            self._history.append(Received(now, bytes([header]) + data))
            if self.faults.ignore_sticks and header >> 4 in (LEGACY, SETPOINTS):
                return
            if (reply := self._crtp.answer(header >> 4, header & 3, data)) is not None:
                self._launch(self._down, bytes([header]) + reply, now, self.faults.mute)
        except Violation as violation:
            if len(self.violations) < VIOLATIONS:
                self.violations.append(str(violation))
            if isinstance(violation, FailedAssertion):
                self.halted = True
                self._plant.firmware.emergency_stop()
