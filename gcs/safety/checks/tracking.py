"""Whether the controller still has the vehicle in hand."""

import math

from controllers.records import GRAVITY
from gcs.safety.checks.check import Check, Sustained, View
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.oscillation import SwingWatch
from gcs.safety.phases import BY_EXPERIMENT, GUIDED_STATES, SAFE_HOLD, FlownBy
from gcs.settings.model import Settings


class TrackingError(Check):
    def update(self, view: View) -> Finding | None:
        error, limit = view.now.state.position.distance(view.reference.position), self._limits.max_error
        if error > limit and view.flown_by is BY_EXPERIMENT:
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
        now, reference, rate, finding = view.now, view.reference, view.now.state.angular_velocity, None
        v, wanted = now.state.velocity, reference.velocity
        # A brisk path or injection swings a stable loop too, near its own frequency most of all.
        asked = reference.acceleration.norm()
        pushed = (asked + 1.5 * (asked - self.BRISK) if asked > self.BRISK else asked) + view.injected.forcing
        forced, noise = self.FORCED_SPEED * pushed, self.SPEED_NOISE * now.stream.position_noise.sigma
        signals = v.x - wanted.x, v.y - wanted.y, v.z - wanted.z, rate.x, rate.y
        time, delayed = now.time, view.injected.delay
        for axis, watch in enumerate(self._watches):
            if axis == 3:  # The rates follow the speeds.
                forced = 2.0 * reference.jerk.norm() / GRAVITY
                noise = self.RATE_NOISE * now.stream.attitude_noise.sigma
            if watch.growing(signals[axis], time, forced, noise) or (delayed and watch.running_away()):
                name, unit = self._SIGNALS[axis]
                claim = f"a growing oscillation of the {name} has reached {{}}"
                finding = self.found(Hazard.OSCILLATION, claim, watch.amplitude, watch.limit, unit)
        return finding


class Saturation(Check):
    BRISK = 2.0  # m/s²; on a path that asks for more, a limit is no sign of trouble

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._saturated = Sustained(self._limits.saturation_time)

    def update(self, view: View) -> Finding | None:
        saturated = view.control.saturated and view.flown_by is BY_EXPERIMENT
        if not self._saturated.update(
            saturated and view.reference.acceleration.norm() < self.BRISK, view.now.dt
        ):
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
        error = view.now.state.position.distance(view.reference.position) if view.phase is SAFE_HOLD else 0.0
        if error < self.MOST_ERROR:
            self._closest = math.inf
        elif error < self._closest - 0.1:
            self._closest, self._since = error, view.now.time
        elif view.now.time - self._since > self.TIME:
            return self.found(Hazard.HOLD_FAILED, "it stays {} from its hold", error, self.MOST_ERROR, "m")
        return None
