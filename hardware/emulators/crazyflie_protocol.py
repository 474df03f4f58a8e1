"""What a Crazyflie does with each CRTP packet, from power-on. It shares no encoding with the station's link."""

import math
import struct
from collections.abc import Callable
from functools import partial

from hardware.crazyflie.onboard import FULL_COUNTS, MOST_COUNTS, Setpoint
from hardware.emulators.crazyflie_tables import FailedAssertion, Log, Parameters, Violation, unpack
from hardware.sim.body import G
from hardware.sim.crazyflie_plant import CrazyfliePlant

MOST_DATA = 30  # bytes after the header
PARAMETERS, LEGACY, MEMORY, LOG, POSES, SETPOINTS, SUPERVISOR, PLATFORM, LINK = 2, 3, 4, 5, 6, 7, 9, 13, 15
_U16, _FLOAT = 2, 7  # types of log variable
_TAKE_RATES = (1, 3)  # of the controllers. Any other turns it over, as Mellinger does
SPIN_UP_TIME, KALMAN_TIME = 0.2, 15.0  # s
_FLIP = 1000.0  # deg/s


class Crtp:
    def __init__(self, plant: CrazyfliePlant, volts: Callable[[], float], protocol: int) -> None:
        self._firmware, self._protocol = plant.firmware, protocol
        self.parameters, self.log = (
            Parameters(plant.firmware.profile.pid_gains),
            Log(log_variables(plant, volts)),
        )
        self._thrust_locked = True
        self._reset_at = KALMAN_TIME
        if not plant.firmware.profile.arms_itself:
            plant.firmware.supervisor.spin_up_time = SPIN_UP_TIME

    def pass_time(self) -> None:
        """Given no positions, a Kalman filter drifts in flight until it resets."""
        firmware = self._firmware
        drifting = self.parameters.values["stabilizer.estimator"] == 2 and firmware.supervisor.flying
        if drifting and firmware.time >= self._reset_at:
            firmware.lose_heading()
        if not drifting or firmware.time >= self._reset_at:
            self._reset_at = firmware.time + KALMAN_TIME

    def answer(self, port: int, channel: int, data: bytes) -> bytes | None:
        """The reply, which goes out on the same port and channel."""
        if len(data) > MOST_DATA:
            raise FailedAssertion(f"a packet with {len(data)} bytes of data")
        if port == PARAMETERS:
            return self.parameters.answer(channel, data)
        if port == LOG:
            return self.log.answer(channel, data, self._firmware.time)
        if port == SUPERVISOR:
            return self._supervisor(channel, data) if self._protocol >= 12 else None
        if (port, channel) == (LEGACY, 0):
            self._legacy(*unpack("fffH", data, "a legacy setpoint"))
        elif (port, channel) == (SETPOINTS, 0):
            self._setpoint(data)
        elif (port, channel) == (SETPOINTS, 1):
            unpack("BI", data, "a notify-stop", FailedAssertion)
            self._firmware.notify_stop()
        elif port == POSES and channel < 2:  # They are checked, but there is no estimator to take them.
            unpack("B7f" if channel else "3f", data, "a pose")
        elif (port, channel) != (LINK, 3):  # which is a radio's empty poll
            return self._greeting(port, channel, data)
        return None

    def _greeting(self, port: int, channel: int, data: bytes) -> bytes:
        if (port, channel) == (LINK, 0):
            return data
        if (port, channel) == (LINK, 1):
            return b"Bitcraze Crazyflie".ljust(MOST_DATA, b"\0")
        answers = {
            (PLATFORM, 1, b"\x00"): struct.pack("<i", self._protocol),
            (PLATFORM, 1, b"\x01"): b"2026.08",
            (PLATFORM, 1, b"\x02"): b"Crazyflie 2.1"
            + b" Brushless" * (not self._firmware.profile.arms_itself),
            (MEMORY, 0, b"\x01"): b"\0",
        }
        if (port, channel, data) not in answers:
            raise Violation(f"{data.hex(' ') or 'nothing'} on {port}:{channel} is not emulated")
        return data + answers[port, channel, data]

    def _supervisor(self, channel: int, data: bytes) -> bytes | None:
        firmware = self._firmware
        match channel, *data:
            case 0, 0x0C:
                return struct.pack("<BH", 0x8C, firmware.info)
            case 1, 1, wanted:
                return bytes([0x81, firmware.arm(bool(wanted)), firmware.supervisor.armed])
            case 1, 2:
                return bytes([0x82, firmware.recover(), not firmware.supervisor.crashed])
            case 1, 3:
                firmware.emergency_stop()
            case 1, 4:
                firmware.keep_alive()
            case _:
                raise Violation(f"{data.hex(' ') or 'nothing'} on the supervisor's channel {channel}")
        return None

    def _setpoint(self, data: bytes) -> None:
        if not data:
            raise FailedAssertion("an empty setpoint")
        if data[0] == 11:
            _, roll, pitch, yaw, counts, rates = unpack("BfffHB", data, "a manual setpoint", FailedAssertion)
            self._command(counts, roll, pitch, -yaw, bool(rates))
            return
        self._firmware.command(Setpoint())  # An unknown type acts as stop.
        if data[0] == 6:
            unpack("B9hI3h", data, "a full-state setpoint", FailedAssertion)
        if data[0] != 0:
            raise Violation(f"setpoints of type {data[0]} are not emulated, and stop the motors")
        unpack("B", data, "a stop setpoint")

    def _legacy(self, roll: float, pitch: float, yaw: float, counts: float) -> None:
        self._thrust_locked &= counts != 0
        modes = [self.parameters.values[f"flightmode.stabMode{axis}"] for axis in ("Roll", "Pitch", "Yaw")]
        if modes[0] != modes[1] or modes[2]:
            raise Violation(f"the flight modes {modes} are not emulated")
        counts = 0 if self._thrust_locked or counts < 1000 else min(counts, MOST_COUNTS)
        self._command(counts, roll, pitch, yaw, modes[0] == 0)

    def _command(self, counts: float, roll: float, pitch: float, yaw: float, rates: bool) -> None:
        """Forward-right-down, in degrees."""
        if not math.isfinite(roll + pitch + yaw):
            raise FailedAssertion("a setpoint that is not a number")  # On board it would poison the PID.
        if rates and self.parameters.values["stabilizer.controller"] not in _TAKE_RATES:
            roll = _FLIP
        roll, pitch, yaw = map(math.radians, (roll, pitch, yaw))
        self._firmware.command(Setpoint(int(counts), roll, pitch, yaw, rates))


def log_variables(
    plant: CrazyfliePlant, volts: Callable[[], float]
) -> dict[str, tuple[int, Callable[[], float]]]:
    """The true state, in the firmware's frames: z up, and forward-left-up."""

    def read(part: str, axis: str, scale: float) -> float:
        return float(getattr(getattr(plant, part), axis)) * (scale if axis in "xw" else -scale)

    parts = (
        ("gyro.", "rate", "xyz", math.degrees(1.0)),
        ("stateEstimate.", "position", "xyz", 1.0),
        ("stateEstimate.v", "velocity", "xyz", 1.0),
        ("stateEstimate.q", "attitude", "xyzw", 1.0),
    )
    state: dict[str, tuple[int, Callable[[], float]]] = {
        name + axis: (_FLOAT, partial(read, part, axis, scale))
        for name, part, axes, scale in parts
        for axis in axes
    }

    def angle(axis: str, sign: int) -> float:
        return sign * math.degrees(getattr(plant.attitude.rotation().euler(), axis))

    def motor(index: int) -> float:
        return FULL_COUNTS * plant.rotors[index] / plant.firmware.profile.full_force

    return state | {
        "pm.vbat": (_FLOAT, volts),
        "supervisor.info": (_U16, lambda: plant.firmware.info),
        **{f"acc.{axis}": (_FLOAT, partial(read, "specific_force", axis, 1 / G)) for axis in "xyz"},
        "stateEstimate.roll": (_FLOAT, partial(angle, "x", 1)),
        "stateEstimate.pitch": (_FLOAT, partial(angle, "y", 1)),  # The firmware inverts this one.
        "stateEstimate.yaw": (_FLOAT, partial(angle, "z", -1)),
        **{f"motor.m{index + 1}": (_U16, partial(motor, index)) for index in range(4)},
    }
