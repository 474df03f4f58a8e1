"""What a Crazyflie's firmware takes and reports, as of release 2026.08."""

from dataclasses import dataclass
from enum import IntFlag
from typing import NamedTuple

from controllers.records import Channels, Levelled

FULL_COUNTS = 65535  # a motor's largest force
# The range of thrust that cflib's manual setpoint can carry. Even the least spins the motors.
LEAST_COUNTS, MOST_COUNTS = 10001, 60000
# P, I and D of the loops that are the same in every build. Rate loops turn deg/s into counts, and angle loops
# deg into deg/s.
YAW_RATE_GAINS, TILT_GAINS, HEADING_GAINS = (120.0, 16.7, 0.0), (6.0, 3.0, 0.0), (6.0, 1.0, 0.35)


@dataclass(frozen=True)
class Profile:
    """One build of the firmware. Counts are linear in force."""

    title: str
    least_force: float  # N; a motor asked for less gives nothing, or idles at this
    full_force: float  # N, of one motor
    rate_gains: tuple[float, float, float]  # P, I and D on roll and pitch, from deg/s to counts
    arms_itself: bool  # The others must be armed, and then idle.
    low_volts: float = 3.2  # under load, at which the firmware calls the battery low

    def thrust(self, counts: float) -> float:
        """Of all four motors, N."""
        return 4 * self.full_force * counts / FULL_COUNTS

    @property
    def thrust_range(self) -> tuple[float, float]:
        return self.thrust(LEAST_COUNTS), self.thrust(MOST_COUNTS)

    @property
    def pid_gains(self) -> dict[str, float]:
        """The defaults of the 24 gains that a user can store on board, by parameter."""
        loops = {
            "pid_rate": (self.rate_gains, self.rate_gains, YAW_RATE_GAINS),
            "pid_attitude": (TILT_GAINS, TILT_GAINS, HEADING_GAINS),
        }
        return {
            f"{group}.{axis}_{term}": gain
            for group, axes in loops.items()
            for axis, gains in zip(("roll", "pitch", "yaw"), axes, strict=True)
            for term, gain in zip(("kp", "ki", "kd", "kff"), (*gains, 0.0), strict=True)
        }


PROFILES = {
    "brushless": Profile("Crazyflie 2.1 Brushless", 0.0214, 0.20, (200.0, 400.0, 2.5), False, low_volts=3.35),
    "2.1+": Profile("Crazyflie 2.1+", 0.0128, 0.12, (250.0, 500.0, 2.5), True),
    "thrust-upgrade": Profile(
        "Crazyflie with the thrust upgrade kit", 0.0192, 0.18, (250.0, 500.0, 2.5), True
    ),
}


class Info(IntFlag):
    """`supervisor.info`."""

    CAN_ARM = 1
    ARMED = 2
    ARMS_ITSELF = 4
    CAN_FLY = 8
    FLYING = 16
    TUMBLED = 32
    LOCKED = 64
    CRASHED = 128
    DECK_FAULT = 2048


class Setpoint(NamedTuple):
    """A manual setpoint, forward-right-down. The default is the stop setpoint."""

    counts: int = 0  # for each motor
    roll: float = 0.0  # rad/s, or rad without `rates`
    pitch: float = 0.0
    yaw: float = 0.0  # rad/s
    rates: bool = False


def setpoint_for(command: Channels | None, profile: Profile) -> Setpoint:
    """`command` must be finite. No command, or no thrust, is the stop setpoint."""
    if command is None or command.thrust <= 0:
        return Setpoint()
    counts = round(min(max(command.thrust / profile.thrust(1), LEAST_COUNTS), MOST_COUNTS))
    return Setpoint(counts, command.roll, command.pitch, command.yaw, not isinstance(command, Levelled))
