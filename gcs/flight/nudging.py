"""The response check of a vehicle that hovers by itself: open-loop doublets from the firmware's own hover."""

import cmath
import math
from collections.abc import Callable, Generator

from controllers.estimation.nudge import HALF, LENGTH, Sample, fit, nudge
from controllers.estimation.reckoning import DRAG
from controllers.geometry import ZERO, Vec3, clamp, wrap_angle
from controllers.laws.filters import approach
from controllers.records import GRAVITY, Channels
from gcs.flight.response_check import BEYOND_DOUBT, Answer, ResponseCheck, finding
from gcs.levels.interface import Nudging
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.situation import Situation

FURTHEST = 0.4  # m from where it began, and from where it would have drifted to
PAUSE = 0.55  # s between the tries; a radio that stalls every second must not spoil both alike
SAMPLE_EVERY = 0.03  # s
SMOOTHING = 4.0  # rad/s
LEVEL_ENOUGH, MOST_LEAN = math.radians(1), math.radians(12)
DRIFT_BRAKING = 1.2  # 1/s; held over the doublets, it brings a drifting vehicle back to where they began
LEAST_TURNED = math.radians(8)  # From here on, a turned marker body is allowed for.


class Nudges(ResponseCheck):
    least_gain, most_gain, most_extra_delay = 0.3, 2.5, 0.3

    def __init__(
        self, nudging: Nudging, marker_yaw_deg: float, report: Callable[[Finding], None], current: bool
    ) -> None:
        super().__init__(nudging.delay, marker_yaw_deg, report, current)
        self._nudging, self._ended = nudging, -math.inf
        self._on_floor: Vec3 | None = None
        # Smoothed: the roll and pitch with which it is held against a draught, and its velocity.
        self._lean = self._drift = ZERO

    def watch(self, now: Situation) -> None:
        """A try that was under way is dropped."""
        self.command = self._steps = None
        self._feel_draught(now)

    def _feel_draught(self, now: Situation) -> None:
        if now.trusted:
            tilt = now.state.rotation.euler()
            self._on_floor = self._on_floor or tilt
            if self._current and now.stream.rested and not now.stream.moved:
                self._on_floor = approach(self._on_floor, tilt, 2 * SMOOTHING, now.dt)
            self._lean = approach(self._lean, tilt - self._on_floor, SMOOTHING, now.dt)
            self._drift = approach(self._drift, now.state.velocity, SMOOTHING, now.dt)

    def _counter_lean(self) -> tuple[float, float]:
        """The steady roll and pitch that keep it in place. The fit takes a steady push out."""
        roll, pitch, _ = self._lean
        if not self._current:
            return clamp(roll - clamp(roll, LEVEL_ENOUGH), MOST_LEAN), clamp(
                pitch - clamp(pitch, LEVEL_ENOUGH), MOST_LEAN
            )
        state = self._now.state
        push = ((state.velocity - self._drift) * SMOOTHING).plus(state.velocity, DRAG + DRIFT_BRAKING)
        forward, right, _ = push.turned(-state.rotation.yaw()) / GRAVITY
        roll, pitch = (roll - right) / self._nudging.tilt, (pitch + forward) / self._nudging.tilt
        if math.hypot(self._lean.x, self._lean.y) < LEVEL_ENOUGH:
            return 0.0, 0.0
        return clamp(roll, MOST_LEAN), clamp(pitch, MOST_LEAN)

    def _prepare(self, second: bool) -> Generator[None, None, Finding | None]:
        while second and self._now.time < self._ended + PAUSE:
            if self._current:
                self._feel_draught(self._now)
            yield
        return None

    def _try(self, second: bool) -> Generator[None, None, Answer]:
        expected = self._nudging
        size = Channels(*(-value if second else value for value in expected.size))  # back the way it came
        samples = yield from self._fly(size)
        self._ended = self._now.time
        found = yield from fit(samples, size)
        gains = {
            "tilt": found.tilt / expected.tilt,
            "climb": found.climb / expected.climb,
            "yaw rate": found.yaw,
        }
        strayed, fault = samples[-1].time < min(3 * HALF + found.delay, LENGTH - 2 * SAMPLE_EVERY), None
        if strayed:
            advice = "Look for a draught, and run the frame check."
            fault = finding(Hazard.WRONG_RESPONSE, advice, "it strayed by {}", FURTHEST, FURTHEST, "m")
        elif (gain := max(gains["tilt"], abs(gains["climb"]))) < self.least_gain / 2:
            advice = "Switch off any Parrot gamepad that is paired with it, and check vicon.subject."
            claim = "it gives {} of the expected answer to the sticks"
            fault = finding(Hazard.STICKS_IGNORED, advice, claim, 100 * gain, 50 * self.least_gain, "%")
        return Answer(gains, found.turned, found.mirrored, found.explained, found.delay, fault, final=strayed)

    def _accept(self, answer: Answer) -> None:
        super()._accept(answer)
        if abs(answer.turned) > LEAST_TURNED and answer.explained > BEYOND_DOUBT:
            self.turned = answer.turned

    def _fly(self, size: Channels) -> Generator[None, None, list[Sample]]:
        start, (roll, pitch) = self._now, self._counter_lean()
        samples, before, gained = list[Sample](), start.state, 0j
        heading = before.rotation.yaw()
        while (time := self._now.time - start.time) < LENGTH:
            state = self._now.state
            self._collect()
            if time >= len(samples) * SAMPLE_EVERY:
                change, turn = state.velocity - before.velocity, wrap_angle(state.rotation.yaw() - heading)
                gained += complex(change.x, change.y) * cmath.exp(-1j * (heading + turn / 2))
                before, heading = state, heading + turn
                samples.append(Sample(time, gained, self._now.height, heading))
                moved = state.position - start.state.position
                astray = moved.plus(start.state.velocity, -time).norm()
                if astray > FURTHEST and (not self._current or moved.norm() > FURTHEST):
                    break
            wanted = nudge(time, size)
            self.command = wanted._replace(roll=wanted.roll + roll, pitch=wanted.pitch + pitch)
            yield
        self.command = None
        return samples
