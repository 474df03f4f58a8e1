"""Two usual answers to uncertainty, as augmentations to set against L1: integral action, and an observer.

The default gains are those that `l1gcs tune` finds on each simulator, for L1's margins.
"""

from typing import Annotated, Any

from pydantic import Field, ValidationInfo, field_validator

from controllers.geometry import ZERO, Vec3
from controllers.laws.augmentation import ONE, Estimate, Observation
from controllers.laws.filters import approach
from controllers.laws.interface import Adaptation
from controllers.laws.tuning import Bandwidth
from controllers.parameters import Number, Parameters

FORGETTING = 4.0  # rad/s, at which an integral is let go while it is not wanted
IntegralGain = Annotated[Number, Field(ge=0, le=20_000)]
Damping = Annotated[Number, Field(ge=0.1, le=3)]
Lead = Annotated[Number, Field(ge=0, le=2)]


class _ByLevel(Parameters):
    @field_validator("*", mode="before")
    @classmethod
    def _over_the_defaults(cls, given: Any, info: ValidationInfo) -> Any:
        """Each level has defaults of its own, for the gains that a file leaves out."""
        usual = cls.model_fields[str(info.field_name)].default
        return usual.model_dump() | given if isinstance(given, dict) else given


class PositionIntegral(Parameters):
    horizontal: IntegralGain = Field(description="On horizontal error, per unit mass, 1/s³")
    vertical: IntegralGain = Field(description="On height error, per unit mass, 1/s³")


class PoseIntegral(PositionIntegral):
    tilt: IntegralGain = Field(description="On tilt error: per unit inertia, 1/s³; for body rates, 1/s²")
    heading: IntegralGain = Field(description="On heading error, in the same unit")


class PidTuning(_ByLevel):
    """The integral gains at each command level. The baseline has the other two terms."""

    moment: PoseIntegral = PoseIntegral(horizontal=6.0, vertical=10.0, tilt=2000.0, heading=60.5)
    stock: PositionIntegral = PositionIntegral(horizontal=1.45, vertical=10.0)
    rate: PoseIntegral = PoseIntegral(horizontal=6.82, vertical=14.0, tilt=9.36, heading=1.41)


class ForceFilter(Parameters):
    horizontal: Bandwidth = Field(description="Filter of horizontal force, rad/s")
    vertical: Bandwidth = Field(description="Filter of vertical force, rad/s")
    damping: Damping = Field(description="Damping ratio of the force filters")
    lead: Lead = Field(description="Share of their lag that is made up along the slope")


class WrenchFilter(ForceFilter):
    tilt: Bandwidth = Field(description="Filter of roll and pitch, rad/s")
    heading: Bandwidth = Field(description="Filter of yaw, rad/s")
    turn_damping: Damping = Field(description="Damping ratio of the roll, pitch and yaw filters")
    turn_lead: Lead = Field(description="Share of their lag that is made up along the slope")


class ObserverTuning(_ByLevel):
    """The observer's second-order filters at each command level."""

    moment: WrenchFilter = WrenchFilter(
        horizontal=1.83, vertical=57.1, damping=3.0, lead=0.486,
        tilt=7.18, heading=2.31, turn_damping=0.143, turn_lead=0.0,
    )  # fmt: skip
    stock: ForceFilter = ForceFilter(horizontal=20.4, vertical=8.51, damping=2.54, lead=0.42)
    rate: WrenchFilter = WrenchFilter(
        horizontal=13.9, vertical=9.35, damping=0.749, lead=0.336,
        tilt=4.02, heading=2.56, turn_damping=0.96, turn_lead=0.439,
    )  # fmt: skip


def _by_axis(gains: PositionIntegral | ForceFilter) -> tuple[Vec3, Vec3]:
    """For north, east and down, and for roll, pitch and yaw."""
    tilt, heading = (gains.tilt, gains.heading) if isinstance(gains, PoseIntegral | WrenchFilter) else (0, 0)
    return Vec3(gains.horizontal, gains.horizontal, gains.vertical), Vec3(tilt, tilt, heading)


class Integral:
    """Of the errors in position and attitude, which makes the geometric law a geometric PID."""

    def __init__(self, gains: PositionIntegral) -> None:
        self._position_gain, self._attitude_gain = _by_axis(gains)
        self._force = self._turning = ZERO

    def take_over(self, previous: "Integral") -> None:
        self._force, self._turning = previous._force, previous._turning

    def update(self, observation: Observation) -> Estimate:
        now, model = observation, observation.model
        if not now.l1 or now.adaptation is Adaptation.GROUNDED:  # Its loop is open, so it would wind up.
            self._force = approach(self._force, ZERO, FORGETTING, now.dt)
            self._turning = approach(self._turning, ZERO, FORGETTING, now.dt)
        elif now.adaptation is Adaptation.RUNNING:
            pushed = self._position_gain.times(now.position_error)
            turned = self._attitude_gain.times(now.attitude_error).times(model.inertia)
            self._force = self._force.plus(pushed, model.mass * now.dt).within(model.max_force)
            self._turning = self._turning.plus(turned, now.dt).within(model.max_turning)
        return Estimate(self._force, self._turning)


class _Unexplained:
    """A measurement's rate of change less the model's, through (2ζω · lead · s + ω²) / (s² + 2ζω s + ω²)."""

    def __init__(self, omega: Vec3, damping: float, lead: float) -> None:
        self._omega, self._damping = omega, damping
        self._ahead = Vec3(*(2 * damping * lead / each if each else 0.0 for each in omega))  # s
        self._value = self._slope = ZERO
        self._before: Vec3 | None = None

    def take_over(self, previous: "_Unexplained") -> None:
        self._value, self._slope, self._before = previous._value, previous._slope, previous._before

    def update(self, measured: Vec3, expected: Vec3, now: Observation) -> Vec3:
        before, self._before, dt = self._before, measured, now.dt
        if now.adaptation is Adaptation.GROUNDED:
            self._value = self._slope = ZERO
        elif now.adaptation is not Adaptation.HELD and before is not None:
            # By the trapezoidal rule, which is stable for any step and adds no lag.
            half, gap = self._omega * (dt / 2), (measured - before) / dt - expected - self._value
            divisor = ONE.plus(half, 2 * self._damping) + half.times(half)
            mean_slope = (self._slope + self._omega.times(half).times(gap)).over(divisor)
            self._value, self._slope = self._value.plus(mean_slope, dt), mean_slope * 2 - self._slope
        return self._value + self._ahead.times(self._slope)


class Observer:
    """A disturbance observer on measured acceleration. As in INDI, measurement and command share one filter."""

    def __init__(self, gains: ForceFilter) -> None:
        linear, turn = _by_axis(gains)
        shape = (gains.turn_damping, gains.turn_lead) if isinstance(gains, WrenchFilter) else (1.0, 0.0)
        self._linear, self._turn = _Unexplained(linear, gains.damping, gains.lead), _Unexplained(turn, *shape)

    def take_over(self, previous: "Observer") -> None:
        self._linear.take_over(previous._linear)
        self._turn.take_over(previous._turn)

    def update(self, observation: Observation) -> Estimate:
        now = observation
        linear = self._linear.update(now.state.velocity, now.expected_acceleration, now)
        turn = self._turn.update(now.turn, now.expected_turn_rate, now)
        return Estimate(linear * now.model.mass, now.model.inertia.times(turn))
