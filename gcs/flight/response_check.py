"""The control response check: doublets at take-off, before a controller is trusted with the vehicle.

How they are flown depends on what the vehicle can do by itself. The verdict does not.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping
from typing import NamedTuple

from controllers.estimation.scale import Scale, fit_scale
from controllers.geometry import wrap_angle
from controllers.records import Channels, Pose
from gcs.safety.checks.plausibility import WRONG_SCALE_ADVICE
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.situation import Situation

LONGEST = 4.0  # s, for two tries
MOST_TURNED = math.radians(25)
LEAST_EXPLAINED = 0.6
BEYOND_DOUBT = 0.9  # explained; anything less gets a second try before it fails
LEAST_SCALE, MOST_SCALE = 0.75, 1.35
FROZEN_TIME = 0.5  # s
_CERTAIN = (Hazard.WRONG_SCALE, Hazard.ATTITUDE_FROZEN)
_FRAMES = "Check the axes that the server sends, and run the frame check."


class Answer(NamedTuple):
    """How the vehicle answered one try."""

    gains: Mapping[str, float]  # by axis, over what the controller's model says
    turned: float  # rad by which the poses' nose is clockwise of the true one
    mirrored: bool
    explained: float  # share of the motion that the doublets account for
    delay: float  # s
    fault: Finding | None = None  # one that spoils these figures
    last_fault: Finding | None = None  # one that counts only if they pass
    final: bool = False  # There is no room for another try.


def finding(
    hazard: Hazard,
    advice: str,
    claim: str = "",
    value: float | None = None,
    limit: float | None = None,
    unit: str = "",
) -> Finding:
    return Finding("response", hazard, value, limit, unit, claim, advice)


def marker_correction(setting_deg: float, turned: float) -> int:
    """The `vicon.marker_yaw_deg` that would correct a turn of the marker body, given in rad."""
    return round(math.degrees(wrap_angle(math.radians(setting_deg) + turned)))


class ResponseCheck(ABC):
    least_gain: float
    most_gain: float
    most_extra_delay: float  # s

    def __init__(
        self, delay: float, marker_yaw_deg: float, report: Callable[[Finding], None], current: bool
    ) -> None:
        """`delay` is that of the controller's model, s. Without `current` it flies as older logs were flown."""
        self._delay, self._setting_deg, self._report, self._current = delay, marker_yaw_deg, report, current
        self.command: Channels | None = None  # None leaves it to the firmware
        self.passed = False  # The station may steer.
        self.turned, self.scale = (
            0.0,
            1.0,
        )  # of the poses, in rad and as a factor, which are to be allowed for
        self.marker_yaw_deg: float | None = None  # the setting that would correct what it found
        self._steps: Generator[None, None, None] | None = None
        self._poses: list[Pose] = []  # of this try

    @abstractmethod
    def watch(self, now: Situation) -> None:
        """Call this while it may not steer."""

    def advance(self, now: Situation) -> None:
        self._now, self._steps = now, self._steps or self._run()
        next(self._steps, None)

    @abstractmethod
    def _prepare(self, second: bool) -> Generator[None, None, Finding | None]:
        """Get ready for a try."""

    @abstractmethod
    def _try(self, second: bool) -> Generator[None, None, Answer]:
        """It calls `_collect` in each tick of the doublets."""

    def _accept(self, answer: Answer) -> None:
        self.passed = True

    def _run(self) -> Generator[None, None, None]:
        for second in (False, True):  # A gap or a stall can spoil one.
            if (found := (yield from self._prepare(second))) is not None:
                break
            self._poses = []
            answer = yield from self._try(second)
            if (found := self._judge(answer)) is None:
                self._accept(answer)
                return
            if answer.final or answer.explained > BEYOND_DOUBT or found.hazard in _CERTAIN:
                break
        assert found is not None
        self._report(found)

    def _collect(self) -> None:
        poses = self._now.stream.poses
        since = self._poses[-1].time if self._poses else poses[-1].time - 1e-6
        self._poses += [
            poses[-back] for back in range(min(len(poses), 32), 0, -1) if poses[-back].time > since
        ]

    def _measure_scale(self) -> Scale:
        """Its factor is one unless it is clearly not."""
        scale = fit_scale(self._poses) if self._current else Scale()
        wrong = scale.factor + 3 * scale.error < LEAST_SCALE or scale.factor - 3 * scale.error > MOST_SCALE
        return scale if wrong and scale.factor > 3 * scale.error else scale._replace(factor=1.0)

    def _judge(self, answer: Answer) -> Finding | None:
        if self._now.stream.attitude_repeats > FROZEN_TIME and self._current:
            return finding(
                Hazard.ATTITUDE_FROZEN, "Check that the subject has three markers or more, all in view."
            )
        if answer.fault is not None:
            return answer.fault
        if answer.explained < LEAST_EXPLAINED:
            advice = "Check vicon.subject, the axes and the propellers, and look for a draught."
            claim = "the commands explain only {} of its motion"
            return finding(
                Hazard.WRONG_RESPONSE, advice, claim, 100 * answer.explained, 100 * LEAST_EXPLAINED, "%"
            )
        if answer.mirrored or min(answer.gains.values()) < -self.least_gain:
            return finding(Hazard.WRONG_AXES, _FRAMES, "the poses are mirrored")
        if answer.delay > (latest := self._delay + self.most_extra_delay):
            advice = "Look for motion capture that is late or comes in bursts, a filter in Tracker, or a slow link."
            return finding(
                Hazard.WRONG_RESPONSE, advice, "it answers after {}", 1e3 * answer.delay, 1e3 * latest, "ms"
            )
        if abs(answer.turned) > MOST_TURNED:
            self.marker_yaw_deg = marker_correction(self._setting_deg, answer.turned)
            figures = abs(math.degrees(answer.turned)), math.degrees(MOST_TURNED), "°"
            advice = f"To correct it, set vicon.marker_yaw_deg={self.marker_yaw_deg}"
            return finding(Hazard.MARKER_YAW, advice, "the marker body is turned by {}", *figures)
        if (scale := self._measure_scale()).crossed:
            return finding(
                Hazard.WRONG_AXES, _FRAMES, "the positions do not move the way that the attitude tilts"
            )
        self.scale = scale.factor
        if self.scale != 1:
            self.passed = True  # Its directions are right, so it can be landed with the scale allowed for.
            limit = LEAST_SCALE if self.scale < 1 else MOST_SCALE
            return finding(
                Hazard.WRONG_SCALE, WRONG_SCALE_ADVICE, "the positions are scaled by {}", self.scale, limit
            )
        for axis, gain in answer.gains.items():
            if not self.least_gain <= gain <= self.most_gain:
                claim, limit = (
                    f"its {axis} is {{}} times what the model says",
                    min(max(gain, self.least_gain), self.most_gain),
                )
                return finding(
                    Hazard.WRONG_RESPONSE, "Check the model, and the propellers.", claim, gain, limit
                )
        return answer.last_fault
