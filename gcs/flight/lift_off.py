"""Proves the loop of a vehicle that cannot hover alone, a hand's breadth above the floor.

The vehicle keeps itself level on its own gyro meanwhile, so that no wrong frame can turn it over.
"""

import math
from collections.abc import Callable, Generator

from controllers.estimation.screen import PoseVerdict
from controllers.estimation.wiggle import LENGTH, Answer, fit, wiggle
from controllers.records import GRAVITY, Channels, Levelled
from gcs.flight.proof import BEYOND_DOUBT, MOST_TURNED, Finding, turned_marker
from gcs.levels.interface import Lifting
from gcs.safety.hazards import Hazard
from gcs.safety.situation import OFF_FLOOR, Situation

SPIN_UP, SPIN_UP_TIME = 0.6, 0.3  # share of the weight; s
HEIGHT = 0.15  # m
HEIGHT_GAINS = (20.0, 30.0, 7.0)  # P, I and D, to m/s²
RISEN, RISE_TIME = 0.01, 0.4  # m and s; meanwhile the height loop asks for over 1.3 times the weight
CLEAR_TIME = 0.6  # s more to be clear of the floor
# What passes.
LEAST_EXPLAINED = 0.6
LEAST_GAIN, MOST_GAIN = 0.5, 3.5  # The rate loop's overshoot makes about 1.5 of it.
MOST_EXTRA_DELAY = 0.055  # s, which is about the delay margin
LEAST_HOVER, MOST_HOVER = 0.7, 1.35  # thrust over the weight that the settings state
LEAST_SPARE = 1.1  # the most thrust over that which hovers

_WEIGH = "Weigh it for crazyflie.mass, and check its propellers and battery."


class LiftOff:
    def __init__(
        self, lifting: Lifting, marker_yaw_deg: float, report: Callable[[Hazard, str], None]
    ) -> None:
        self._lifting, self._marker_yaw_deg, self._report = lifting, marker_yaw_deg, report
        self.command: Channels | None = None
        self.passed = False
        self.marker_yaw_deg: float | None = None  # the setting that would correct what it found
        self._steps: Generator[None, None, None] | None = None
        self._integral = 0.0

    def watch(self, now: Situation) -> None:
        """Call this while it cannot be steered."""
        if self._steps is not None:
            self.command = None
            self._report(Hazard.LIFT_OFF_BROKEN, "")

    def advance(self, now: Situation) -> None:
        self._now, self._steps = now, self._steps or self._run()
        next(self._steps, None)

    def _run(self) -> Generator[None, None, None]:
        if (finding := (yield from self._rise())) is None:
            for _ in range(2):  # A gap or a stall can spoil one.
                answer, hovering = yield from self._try()
                finding = self._judge(answer) or self._weigh(hovering)
                if finding is None or answer.explained > BEYOND_DOUBT:
                    break
        self.passed = finding is None
        if finding is not None:
            self._report(*finding)

    def _rise(self) -> Generator[None, None, Finding | None]:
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
            return Hazard.THRUST_MISMATCH, f"It barely leaves the floor. {_WEIGH}"
        if moved.norm() > OFF_FLOOR:
            return Hazard.WRONG_AXES, "It rose, but not along the poses' up. Check vicon.down."
        return Hazard.NOT_RISEN, (
            "If it did rise, vicon.subject is another object, or the poses are frozen or very late. "
            f"If not, it lacks thrust. {_WEIGH}"
        )

    def _try(self) -> Generator[None, None, tuple[Answer, float]]:
        """With the thrust on which it hovered, N."""
        start, times, leans, impulse = self._now, list[float](), list[complex](), 0.0
        seen = start.state.attitude
        while (time := self._now.time - start.time) < LENGTH:
            # Each pose as it arrives, since the estimate would hide some of its lateness.
            if (pose := self._now.senses.pose) is not None and self._now.verdict is PoseVerdict.GOOD:
                seen = pose.attitude
            turn = start.state.attitude.turn_to(seen)
            times.append(time)
            leans.append(complex(-turn.y, turn.x))
            thrust = self._steer(wiggle(time))
            yield
            impulse += thrust * self._now.dt
        gained = start.state.velocity.z - self._now.state.velocity.z
        return fit(times, leans, self._lifting.bandwidth), impulse / (time + gained / GRAVITY)

    def _steer(self, lean: complex) -> float:
        now, (p, i, d), lifting = self._now, HEIGHT_GAINS, self._lifting
        error = HEIGHT - now.height
        self._integral += error * now.dt
        push = p * error + i * self._integral + d * now.state.velocity.z
        thrust = min(lifting.mass * (GRAVITY + max(push, -GRAVITY / 2)), lifting.most_thrust)
        self.command = Levelled(thrust, lean.imag, -lean.real)
        return thrust

    def _judge(self, answer: Answer) -> Finding | None:
        if answer.explained < LEAST_EXPLAINED or not LEAST_GAIN <= answer.gain <= MOST_GAIN:
            return Hazard.WRONG_RESPONSE, (
                "Its tilt does not follow the commands. Check vicon.subject, the axes and the propellers."
            )
        if answer.mirrored:
            return Hazard.WRONG_AXES, (
                "The poses are mirrored. Check the axes that the server sends, and run the frame check."
            )
        if answer.delay > self._lifting.delay + MOST_EXTRA_DELAY:
            return Hazard.WRONG_RESPONSE, (
                f"It is seen to answer after {1000 * answer.delay:.0f} ms, and the controller expects "
                f"{1000 * self._lifting.delay:.0f} ms. Look for late or bunched poses, a filter in Tracker, "
                "or a slow link."
            )
        if abs(answer.turned) > MOST_TURNED:
            self.marker_yaw_deg, finding = turned_marker(self._marker_yaw_deg, answer.turned)
            return finding
        return None

    def _weigh(self, hovering: float) -> Finding | None:
        share, most = hovering / (self._lifting.mass * GRAVITY), self._lifting.most_thrust
        if LEAST_HOVER <= share <= MOST_HOVER and hovering * LEAST_SPARE <= most:
            return None
        return Hazard.THRUST_MISMATCH, (
            f"It hovers on {share:.2f} times the thrust expected, which is {hovering / most:.0%} of the most. {_WEIGH}"
        )
