"""Whether the controller still has the vehicle in hand."""

import math

from controllers.records import GRAVITY
from gcs.safety.checks.check import Check, Sustained, View
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.oscillation import SwingWatch
from gcs.safety.phases import GUIDED_STATES, FlightState, FlownBy
from gcs.settings.model import Settings


class TrackingError(Check):
    def update(self, view: View) -> Finding | None:
        error, limit = (view.now.state.position - view.reference.position).norm(), self._limits.max_error
        if error > limit and view.flown_by is FlownBy.EXPERIMENT:
            return self.found(Hazard.TRACKING_ERROR, "the tracking error is {}", error, limit, "m")
        return None


class Oscillation(Check):
    FORCED_SPEED = 0.5  # m/s of velocity error for each m/s² that is asked for or injected
    BRISK = 1.2  # m/s² from which a path may be at the loop's resonance
    SPEED_NOISE, RATE_NOISE = 170.0, 50.0  # 1/s: from peak to peak of the estimate, over the poses' noise
    _SIGNALS = (
        *((f"{axis} speed", "m/s") for axis in ("north", "east", "vertical")),
        *((f"{axis} rate", "rad/s") for axis in ("roll", "pitch")),
    )

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        rocking = self._level.rocking_rate
        self._amplitudes = (self._limits.oscillation_speed,) * 3 + ((rocking,) * 2 if rocking else ())
        self._watches: list[SwingWatch] = []
        self._flown_by = FlownBy.NOBODY
        self._injections: tuple[str, ...] = ()

    def update(self, view: View) -> Finding | None:
        if view.phase not in GUIDED_STATES:
            return None
        if view.flown_by is not self._flown_by:  # The swings of one loop say nothing of another.
            self._watches, self._flown_by = [SwingWatch(each) for each in self._amplitudes], view.flown_by
        if view.injected.names != self._injections:
            # Beside the swings before it, the jolt would look like growth.
            self._injections = view.injected.names
            for watch in self._watches:
                watch.forget_swings()
        state, time, finding = view.now.state, view.now.time, None
        signals = (*(state.velocity - view.reference.velocity), *state.angular_velocity)
        # A brisk path or injection swings a stable loop too, near its own frequency most of all.
        asked = view.reference.acceleration.norm()
        pushed = asked + 1.5 * max(0.0, asked - self.BRISK) + view.injected.forcing
        forced = (self.FORCED_SPEED * pushed,) * 3 + (2 * view.reference.jerk.norm() / GRAVITY,) * 2
        stream = view.now.stream
        noises = (self.SPEED_NOISE * stream.position_noise.sigma,) * 3 + (
            self.RATE_NOISE * stream.attitude_noise.sigma,
        ) * 2
        for watch, value, explained, noise, (name, unit) in zip(
            self._watches, signals, forced, noises, self._SIGNALS, strict=False
        ):
            if watch.growing(value, time, explained, noise) or (view.injected.delay and watch.running_away()):
                claim = f"a growing oscillation of the {name} has reached {{}}"
                finding = self.found(Hazard.OSCILLATION, claim, watch.amplitude, watch.limit, unit)
        return finding


class Saturation(Check):
    BRISK = 2.0  # m/s²; on a path that asks for more, a limit is no sign of trouble

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._saturated = Sustained(self._limits.saturation_time)

    def update(self, view: View) -> Finding | None:
        saturated = view.control.saturated and view.flown_by is FlownBy.EXPERIMENT
        if not self._saturated(saturated and view.reference.acceleration.norm() < self.BRISK, view.now.dt):
            return None
        limit = self._saturated.limit
        return self.found(Hazard.SATURATED, "the commands have been saturated for {}", limit, limit, "s")


class Hold(Check):
    """The recovery controller has had its time, and the vehicle is still not where it should be."""

    TIME, MOST_ERROR = 4.0, 0.35  # s without coming closer, and m

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._closest, self._since = math.inf, 0.0

    def update(self, view: View) -> Finding | None:
        error, time = (view.now.state.position - view.reference.position).norm(), view.now.time
        if view.phase is not FlightState.SAFE_HOLD or error < self.MOST_ERROR:
            self._closest = math.inf
        elif error < self._closest - 0.1:
            self._closest, self._since = error, time
        elif time - self._since > self.TIME:
            return self.found(Hazard.HOLD_FAILED, "it stays {} from its hold", error, self.MOST_ERROR, "m")
        return None
