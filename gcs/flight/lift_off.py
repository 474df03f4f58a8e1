"""The response check of a vehicle that cannot hover alone, a hand's breadth above the floor.

The vehicle keeps itself level on its own gyro meanwhile, so that no wrong frame can turn it over.
"""

import math
from collections.abc import Callable, Generator

from controllers.estimation.screen import PoseVerdict
from controllers.estimation.wiggle import HALF, LENGTH, fit, wiggle
from controllers.records import GRAVITY, Levelled
from gcs.flight.response_check import BEYOND_DOUBT, Answer, ResponseCheck, finding
from gcs.levels.interface import Lifting
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.situation import OFF_FLOOR, Situation

SPIN_UP, SPIN_UP_TIME = 0.6, 0.3  # share of the weight; s
HEIGHT = 0.15  # m
HEIGHT_GAINS = (20.0, 30.0, 7.0)  # P, I and D, to m/s²
RISEN, RISE_TIME = 0.01, 0.4  # m and s; meanwhile the height loop asks for over 1.3 times the weight
CLEAR_TIME = 0.6  # s more to be clear of the floor
SCALE_FROM, SCALE_EVERY = 2.5 * HALF, 0.05  # s; with too small a scale it would climb until the end
USUAL_LEAN = 0.05  # rad, RMS, over the doublets
LEAST_HOVER, MOST_HOVER = 0.7, 1.35  # thrust over the weight that the settings state
LEAST_SPARE = 1.1  # the most thrust over that which hovers

_WEIGH = "Weigh it for crazyflie.mass, and check crazyflie.profile, its propellers and its battery."


class LiftOff(ResponseCheck):
    least_gain, most_gain = 0.5, 3.5  # The rate loop's overshoot makes about 1.5 of it.
    most_extra_delay = 0.055  # which is about the delay margin

    def __init__(
        self, lifting: Lifting, marker_yaw_deg: float, report: Callable[[Finding], None], current: bool
    ) -> None:
        super().__init__(lifting.delay, marker_yaw_deg, report, current)
        self._lifting, self._integral = lifting, 0.0

    def watch(self, now: Situation) -> None:
        if self._steps is not None:
            self.command = None
            self._report(finding(Hazard.LIFT_OFF_BROKEN, ""))

    def _prepare(self, second: bool) -> Generator[None, None, Finding | None]:
        if second:
            return None
        start, origin = self._now.time + SPIN_UP_TIME, self._now.state.position
        self.command = Levelled(SPIN_UP * self._lifting.mass * GRAVITY)
        while self._now.time < start:
            yield
        while True:
            time, moved = self._now.time - start, self._now.state.position - origin
            aside = math.hypot(moved.x, moved.y)
            risen = -moved.z > max(RISEN, aside / 2)
            if risen and -moved.z > OFF_FLOOR:
                return None
            if time > RISE_TIME + CLEAR_TIME * risen:
                break
            self._steer(0j)
            yield
        if risen:
            return finding(Hazard.THRUST_MISMATCH, _WEIGH, "it rises by only {}", -moved.z, OFF_FLOOR, "m")
        if moved.norm() > OFF_FLOOR:
            return finding(Hazard.WRONG_AXES, "Check vicon.down.", "it rose, but not along the poses' up")
        return finding(
            Hazard.NOT_RISEN,
            "If it did rise, vicon.subject is another object, or the poses are frozen or very late. "
            f"If not, it lacks thrust. {_WEIGH}",
        )

    def _try(self, second: bool) -> Generator[None, None, Answer]:
        start, times, leans, impulse = self._now, list[float](), list[complex](), 0.0
        seen, scale_due = start.state.attitude, SCALE_FROM
        while (time := self._now.time - start.time) < LENGTH:
            # Each pose as it arrives, since the estimate would hide some of its lateness.
            if (pose := self._now.senses.pose) is not None and self._now.verdict is PoseVerdict.GOOD:
                seen = pose.attitude
            self._collect()
            if time >= scale_due:
                self.scale, scale_due = min(1.0, self._measure_scale().factor), time + SCALE_EVERY
            turn = start.state.attitude.turn_to(seen)
            times.append(time)
            leans.append(complex(-turn.y, turn.x))
            thrust = self._steer(wiggle(time))
            yield
            impulse += thrust * self._now.dt
        gained = start.state.velocity.z - self._now.state.velocity.z
        found = fit(times, leans, self._lifting.bandwidth)
        # No answer can explain the noise.
        noisiness = 1 + 2 * (self._now.stream.attitude_noise.sigma / USUAL_LEAN) ** 2
        return Answer(
            {"tilt": found.gain},
            found.turned,
            found.mirrored,
            max(found.explained, min(found.explained * noisiness, BEYOND_DOUBT)),
            found.delay,
            last_fault=self._weigh(impulse / (time + gained / GRAVITY)),
        )

    def _steer(self, lean: complex) -> float:
        now, (p, i, d), lifting = self._now, HEIGHT_GAINS, self._lifting
        error = HEIGHT - now.height
        self._integral += error * now.dt
        push = p * error + i * self._integral + d * now.state.velocity.z
        thrust = min(lifting.mass * (GRAVITY + max(push, -GRAVITY / 2)), lifting.most_thrust)
        self.command = Levelled(thrust, lean.imag, -lean.real)
        return thrust

    def _weigh(self, hovering: float) -> Finding | None:
        """From the thrust on which it hovered, N."""
        share, most = hovering / (self._lifting.mass * GRAVITY), self._lifting.most_thrust
        if not LEAST_HOVER <= share <= MOST_HOVER:
            claim, limit = (
                "it hovers on {} times the thrust expected",
                min(max(share, LEAST_HOVER), MOST_HOVER),
            )
            return finding(Hazard.THRUST_MISMATCH, _WEIGH, claim, share, limit)
        if hovering * LEAST_SPARE > most:
            claim = "it hovers on {} of its most thrust"
            return finding(
                Hazard.THRUST_MISMATCH, _WEIGH, claim, 100 * hovering / most, 100 / LEAST_SPARE, "%"
            )
        return None
