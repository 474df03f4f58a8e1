"""Proves the loop after the firmware's take-off, before the controller is trusted with the vehicle."""

import cmath
import math
from collections.abc import Callable, Generator

from controllers.estimation.nudge import HALF, LENGTH, Answer, Sample, fit, nudge
from controllers.geometry import ZERO, Vec3, clamp, wrap_angle
from controllers.laws.filters import approach
from controllers.records import Channels
from gcs.levels.interface import Nudging
from gcs.safety.hazards import Hazard
from gcs.safety.situation import Situation

LONGEST = 4.0  # s, for two tries
FURTHEST = 0.4  # m from where it would have drifted to
PAUSE = 0.55  # s between the tries; a radio that stalls every second must not spoil both alike
SAMPLE_EVERY = 0.03  # s
LEVEL_ENOUGH = math.radians(1)
MOST_LEAN = math.radians(12)
# What passes. Gains are relative to the controller's model.
LEAST_TURNED, MOST_TURNED = math.radians(8), math.radians(25)  # Between these, it is allowed for.
LEAST_GAIN, MOST_GAIN = 0.3, 2.5
LEAST_EXPLAINED = 0.6
MOST_EXTRA_DELAY = 0.3  # s
BEYOND_DOUBT = 0.9  # explained; anything less gets a second try before it fails

Finding = tuple[Hazard, str]


def turned_marker(setting_deg: float, turned: float) -> tuple[float, Finding]:
    """With the `vicon.marker_yaw_deg` that would correct it."""
    right = round(math.degrees(wrap_angle(math.radians(setting_deg) + turned)))
    return right, (
        Hazard.MARKER_YAW,
        f"The poses' nose is {abs(math.degrees(turned)):.0f}° off the true one. "
        f"To correct it, set vicon.marker_yaw_deg={right}",
    )


class Proof:
    def __init__(
        self, nudging: Nudging, marker_yaw_deg: float, report: Callable[[Hazard, str], None]
    ) -> None:
        self._nudging, self._marker_yaw_deg, self._report = nudging, marker_yaw_deg, report
        self.command: Channels | None = None  # None leaves it to the firmware
        self.passed = False
        self.turned = 0.0  # rad of marker yaw that passed, and is to be allowed for
        self.marker_yaw_deg: float | None = None  # the setting that would correct what it found
        self._steps: Generator[None, None, None] | None = None
        self._on_floor: Vec3 | None = None
        self._lean = ZERO  # roll and pitch with which the firmware holds it against a draught

    def watch(self, now: Situation) -> None:
        """Call this while the firmware has it. A try that was under way is dropped."""
        self.command = self._steps = None
        if now.trusted:
            tilt = now.state.rotation.euler()
            self._on_floor = self._on_floor or tilt
            self._lean = approach(self._lean, tilt - self._on_floor, 4.0, now.dt)

    def advance(self, now: Situation) -> None:
        self._now, self._steps = now, self._steps or self._run()
        next(self._steps, None)

    def _run(self) -> Generator[None, None, None]:
        for sign in (1, -1):  # The second try goes back the way the first came.
            size = Channels(*(sign * value for value in self._nudging.size))
            samples = yield from self._try(size)
            ended = self._now.time
            answer = yield from fit(samples, size)
            strayed = samples[-1].time < min(3 * HALF + answer.delay, LENGTH - 2 * SAMPLE_EVERY)
            if (finding := self._judge(answer, strayed)) is None:
                self.passed = True
                if abs(answer.turned) > LEAST_TURNED and answer.explained > BEYOND_DOUBT:
                    self.turned = answer.turned
                return
            if sign < 0 or strayed or answer.explained > BEYOND_DOUBT:
                self._report(*finding)
                return
            while self._now.time < ended + PAUSE:
                yield

    def _try(self, size: Channels) -> Generator[None, None, list[Sample]]:
        start = self._now
        lean = [
            clamp(angle - clamp(angle, LEVEL_ENOUGH), MOST_LEAN) for angle in (self._lean.x, self._lean.y)
        ]
        samples, before, gained = list[Sample](), start.state, 0j
        heading = before.rotation.yaw()
        while (time := self._now.time - start.time) < LENGTH:
            state = self._now.state
            if time >= len(samples) * SAMPLE_EVERY:
                change, turn = state.velocity - before.velocity, wrap_angle(state.rotation.yaw() - heading)
                gained += complex(change.x, change.y) * cmath.exp(-1j * (heading + turn / 2))
                before, heading = state, heading + turn
                samples.append(Sample(time, gained, self._now.height, heading))
                if (state.position - start.state.position.plus(start.state.velocity, time)).norm() > FURTHEST:
                    break
            wanted = nudge(time, size)
            self.command = wanted._replace(roll=wanted.roll + lean[0], pitch=wanted.pitch + lean[1])
            yield
        self.command = None
        return samples

    def _judge(self, answer: Answer, strayed: bool) -> Finding | None:
        expected = self._nudging
        gains = {
            "tilt": answer.tilt / expected.tilt,
            "climb": answer.climb / expected.climb,
            "yaw rate": answer.yaw,
        }
        if strayed:
            return (
                Hazard.WRONG_RESPONSE,
                f"It strayed over {FURTHEST} m. Look for a draught, and run the frame check.",
            )
        if max(gains["tilt"], abs(gains["climb"])) < LEAST_GAIN / 2:
            return (
                Hazard.STICKS_IGNORED,
                "Switch off any Parrot gamepad that is paired with it, and check vicon.subject.",
            )
        if answer.explained < LEAST_EXPLAINED:
            return Hazard.WRONG_RESPONSE, (
                "Its motion does not follow the commands. Check vicon.subject and the axes, and look for a draught."
            )
        if answer.mirrored or min(gains.values()) < -LEAST_GAIN:
            return (
                Hazard.WRONG_AXES,
                "The poses are mirrored. Check the axes that the server sends, and run the frame check.",
            )
        if answer.delay > expected.delay + MOST_EXTRA_DELAY:
            return Hazard.WRONG_RESPONSE, (
                f"It answers after {answer.delay:.2f} s, and the model says {expected.delay:.2f} s. "
                "Look for a slow link, or a filter in Tracker."
            )
        if abs(answer.turned) > MOST_TURNED:
            self.marker_yaw_deg, finding = turned_marker(self._marker_yaw_deg, answer.turned)
            return finding
        for axis, gain in gains.items():
            if not LEAST_GAIN <= gain <= MOST_GAIN:
                return Hazard.WRONG_RESPONSE, (
                    f"Its {axis} is {gain:.2f} times what the model says. Check the model, and the units of the poses."
                )
        return None
