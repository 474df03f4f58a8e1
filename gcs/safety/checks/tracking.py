"""Whether the controller still has the vehicle in hand."""

from controllers.records import GRAVITY
from gcs.safety.checks.check import Check, Sustained, View
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.oscillation import SwingWatch
from gcs.safety.phases import GUIDED_STATES
from gcs.settings.model import Settings


class TrackingError(Check):
    def update(self, view: View) -> Finding | None:
        error, limit = (view.now.state.position - view.reference.position).norm(), self._limits.max_error
        if view.phase in GUIDED_STATES and error > limit:
            return self.found(Hazard.TRACKING_ERROR, "the tracking error is {}", error, limit, "m")
        return None


class Oscillation(Check):
    FORCED_SPEED = 0.5  # m/s of velocity error for each m/s² that is asked for or injected
    _SIGNALS = (
        *((f"{axis} speed", "m/s") for axis in ("north", "east", "vertical")),
        *((f"{axis} rate", "rad/s") for axis in ("roll", "pitch")),
    )

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        rocking = self._level.rocking_rate
        amplitudes = (self._limits.oscillation_speed,) * 3 + ((rocking,) * 2 if rocking else ())
        self._watches = [SwingWatch(amplitude) for amplitude in amplitudes]

    def update(self, view: View) -> Finding | None:
        if view.phase not in GUIDED_STATES:
            return None
        state, time, finding = view.now.state, view.now.time, None
        signals = (*(state.velocity - view.reference.velocity), *state.angular_velocity)
        # A brisk path or injection swings a stable loop too, near its own frequency most of all.
        pushed = view.reference.acceleration.norm() + view.injected
        forced = (self.FORCED_SPEED * pushed,) * 3 + (2 * view.reference.jerk.norm() / GRAVITY,) * 2
        for watch, value, explained, (name, unit) in zip(
            self._watches, signals, forced, self._SIGNALS, strict=False
        ):
            if watch.growing(value, time, explained) or (view.delayed and watch.running_away()):
                claim = f"a growing oscillation of the {name} has reached {{}}"
                finding = self.found(Hazard.OSCILLATION, claim, watch.amplitude, watch.limit, unit)
        return finding


class Saturation(Check):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._saturated = Sustained(self._limits.saturation_time)

    def update(self, view: View) -> Finding | None:
        if not self._saturated(view.control.saturated and view.phase in GUIDED_STATES, view.now.dt):
            return None
        limit = self._saturated.limit
        return self.found(Hazard.SATURATED, "the commands have been saturated for {}", limit, limit, "s")
