"""The parameters that a Crazyflie's last user may have changed. Two are set before every arming; the rest are read."""

import math
import struct
from enum import Enum, auto

from hardware.crazyflie.onboard import Profile
from hardware.crazyflie.packets import PARAMETER_BY_NAME, PARAMETER_READ, PARAMETER_TABLE
from hardware.crazyflie.table import Dialogue, Table

# On Mellinger it flips when it is sent rates. Kalman, with no positions, resets in flight and spins it.
# Each must be 1. Here is what their values stand for.
NEEDED: dict[str, dict[float, str]] = {
    "stabilizer.controller": {
        1: "PID",
        2: "Mellinger",
        3: "INDI",
        4: "Brescianini",
        5: "Lee",
        6: "out-of-tree",
    },
    "stabilizer.estimator": {1: "complementary", 2: "Kalman", 3: "unscented Kalman"},
}
REREAD_AFTER = 2.0  # s, so that a restart or another program's doing shows
GAINS_IN_MESSAGE = 3

_FLOAT, _BYTE = 6, 8  # types


class _Step(Enum):
    READ = auto()
    WRITE = auto()
    CONFIRM = auto()


class OnboardParameters(Dialogue):
    """Ask it for requests only while the vehicle is on the floor."""

    def __init__(self, profile: Profile) -> None:
        self._defaults = profile.pid_gains
        super().__init__(Table(PARAMETER_TABLE, (*NEEDED, *self._defaults)))
        self.known = False  # All have been read once.
        self.confirmed = False  # since `prepare`
        self.refusal = ""  # why not, likewise
        self.changes = ""  # what that changed, in words
        self._values: dict[str, float] = {}
        self._left_on: dict[str, float] = {}
        self._steps: list[tuple[_Step, str]] = []
        self._read_at = -math.inf

    def prepare(self) -> None:
        """Set those that are needed, and read them back."""
        self.confirmed, self.refusal, self.changes = False, "", ""
        self._steps = [(step, name) for step in _Step for name in NEEDED]
        self.table.doubt()

    def abandon(self) -> None:
        """Write nothing more."""
        if any(step is not _Step.READ for step, _ in self._steps):
            self._steps = []

    @property
    def warnings(self) -> tuple[str, ...]:
        odd = [
            f"{name} is {value:g}, not {default:g}"
            for name, default in self._defaults.items()
            if not math.isclose(value := self._values.get(name, default), default, rel_tol=1e-4)
        ]
        more = f", and {len(odd) - GAINS_IN_MESSAGE} more" * (len(odd) > GAINS_IN_MESSAGE)
        text = (
            f"The Crazyflie's PID gains are not the defaults that the station's model assumes: "
            f"{'; '.join(odd[:GAINS_IN_MESSAGE])}{more}. Clear the stored ones in cfclient, and restart it."
        )
        return (text,) if odd else ()

    def hear(self, packet: bytes) -> None:
        summary = self.table.summary
        if self.table.hear(packet) and self.table.summary != summary:
            self._values, self.known, self._read_at = {}, False, -math.inf
        if self.table.question is not None or not self._steps:
            return
        step, name = self._steps[0]
        if step is _Step.WRITE and packet[:-1] == _by_name(name):
            if (was := self._values.get(name, 1)) != 1:
                self._left_on[name] = was
            self._finish_step(f"it answered with error {packet[-1]}" if packet[-1] else "")
        elif step is not _Step.WRITE and (value := self._value_in(packet, name)) is not None:
            self._values[name] = value
            self._finish_step(f"it stays at {value:g}" if step is _Step.CONFIRM and value != 1 else "")

    def _question(self, now: float) -> bytes | None:
        while self._steps and self._steps[0][1] not in self.table.found:
            self._finish_step("it has no such parameter" * (self._steps[0][0] is _Step.WRITE))
        if self._steps:
            (step, name), self._read_at = self._steps[0], now
            if step is _Step.WRITE:
                return _by_name(name) + bytes([_BYTE, 1])
            return PARAMETER_READ + self.table.found[name].id
        if now - self._read_at > REREAD_AFTER:
            self._steps = [(_Step.READ, name) for name in (*NEEDED, *self._defaults)]
            self.table.doubt()
        return None

    def _value_in(self, packet: bytes, name: str) -> float | None:
        entry = self.table.found.get(name)
        if entry is None or not packet.startswith(PARAMETER_READ + entry.id + b"\0") or len(packet) < 5:
            return None
        if entry.type == _FLOAT and len(packet) == 8:
            return float(struct.unpack("<f", packet[4:])[0])
        return int.from_bytes(packet[4:], "little")

    def _finish_step(self, failure: str) -> None:
        step, name = self._steps.pop(0)
        if failure:
            self._steps = []
            self.refusal = (
                f"The Crazyflie did not take {name} = 1: {failure}. It needs Bitcraze's own firmware."
            )
        elif not self._steps and step is _Step.READ:
            self.known = True
        elif not self._steps:
            changed = " and ".join(
                f"{name} from {NEEDED[name].get(was, was)} to {NEEDED[name][1]}"
                for name, was in self._left_on.items()
            )
            self.changes = changed and f"Changed the Crazyflie's {changed}, until it is switched off."
            self.confirmed, self._left_on = True, {}


def _by_name(name: str) -> bytes:
    return PARAMETER_BY_NAME + name.replace(".", "\0").encode() + b"\0"
