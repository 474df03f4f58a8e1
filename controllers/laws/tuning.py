"""Parameters of the control laws. The moment level's defaults are the paper's."""

from typing import Annotated, Any

from pydantic import Field

from controllers.parameters import Number, Parameters

Kp = Annotated[Number, Field(ge=0.01, le=5)]
Kv = Annotated[Number, Field(ge=0.005, le=2)]
Kr = Annotated[Number, Field(ge=1e-4, le=0.1)]
Komega = Annotated[Number, Field(ge=1e-5, le=0.02)]
Bandwidth = Annotated[Number, Field(ge=0.1, le=100)]
OptionalBandwidth = Annotated[Number, Field(ge=0, le=200)]
Pole = Annotated[Number, Field(ge=-100, le=-0.1)]
Inertia = Annotated[Number, Field(ge=1e-6, le=1e-2)]
Bound = Annotated[Number, Field(gt=0, le=20)]
ModelGain = Annotated[Number, Field(ge=0.2, le=3)]
Gain = Annotated[Number, Field(ge=0.1, le=60)]
Delay = Annotated[Number, Field(ge=0, le=0.8)]


def _axes(*names: str) -> dict[str, Any]:
    """What each number of a tuple is for, as the Gains tab labels it."""
    return {"axes": list(names)}


_WORLD, _BODY, _STAGES = (
    _axes("north", "east", "down"),
    _axes("roll", "pitch", "yaw"),
    _axes("first", "second"),
)


_PLANES, _TURNS = _axes("horizontal", "vertical"), _axes("tilt", "heading")


class Airframe(Parameters):
    """What the controller believes about the vehicle."""

    mass: Number = Field(0.075, ge=0.01, le=2, description="Mass, kg")
    inertia: tuple[Inertia, Inertia, Inertia] = Field(
        (5.8e-5, 7.2e-5, 1.0e-4), description="Principal moments of inertia, kg·m²"
    )
    max_thrust: Bound = Field(1.32, description="Largest thrust command, N")
    max_moment: tuple[Bound, Bound, Bound] = Field(
        (0.029, 0.029, 0.0016), description="Largest roll, pitch and yaw moment commands, N·m"
    )


class MomentTuning(Parameters):
    """The thrust-and-moment controller."""

    kp: tuple[Kp, Kp, Kp] = Field(
        (0.62, 0.45, 0.69), description="Position gain, N/m", json_schema_extra=_WORLD
    )
    kv: tuple[Kv, Kv, Kv] = Field(
        (0.1, 0.1, 0.15), description="Velocity gain, N·s/m", json_schema_extra=_WORLD
    )
    kr: tuple[Kr, Kr, Kr] = Field(
        (0.015, 0.015, 0.002), description="Attitude gain, N·m/rad", json_schema_extra=_BODY
    )
    komega: tuple[Komega, Komega, Komega] = Field(
        (0.0022, 0.0022, 0.0007), description="Body rate gain, N·m·s/rad", json_schema_extra=_BODY
    )
    thrust_filter: Bandwidth = Field(8.0, description="Thrust filter, rad/s")
    moment_filters: tuple[Bandwidth, Bandwidth] = Field(
        (4.0, 6.0), description="Cascaded moment filters, rad/s", json_schema_extra=_STAGES
    )
    velocity_poles: tuple[Pole, Pole, Pole] = Field(
        (-5.0, -5.0, -5.0), description="A_s for velocity, 1/s", json_schema_extra=_WORLD
    )
    rate_poles: tuple[Pole, Pole, Pole] = Field(
        (-10.0, -10.0, -10.0), description="A_s for body rate, 1/s", json_schema_extra=_BODY
    )
    max_adaptive_force: Bound = Field(0.8, description="Bound on u_ad's force, N")
    max_adaptive_moment: tuple[Bound, Bound, Bound] = Field(
        (0.02, 0.02, 0.0015), description="Bound on u_ad's moments, N·m", json_schema_extra=_BODY
    )


class ExtendedTuning(MomentTuning):
    """The extended controller. With the paper's gains and each addition at zero, it is the paper's."""

    kp: tuple[Kp, Kp, Kp] = Field((1.2, 1.2, 1.5), description="Position gain, N/m", json_schema_extra=_WORLD)
    kv: tuple[Kv, Kv, Kv] = Field(
        (0.25, 0.25, 0.5), description="Velocity gain, N·s/m", json_schema_extra=_WORLD
    )
    kr: tuple[Kr, Kr, Kr] = Field(
        (0.008, 0.01, 0.002), description="Attitude gain, N·m/rad", json_schema_extra=_BODY
    )
    komega: tuple[Komega, Komega, Komega] = Field(
        (0.0009, 0.0011, 0.0007), description="Body rate gain, N·m·s/rad", json_schema_extra=_BODY
    )
    thrust_filter: Bandwidth = Field(20.0, description="Thrust filter, rad/s")
    moment_filters: tuple[Bandwidth, Bandwidth] = Field(
        (15.0, 60.0), description="Cascaded moment filters, rad/s", json_schema_extra=_STAGES
    )
    velocity_poles: tuple[Pole, Pole, Pole] = Field(
        (-1.0, -1.0, -1.0), description="A_s for velocity, 1/s", json_schema_extra=_WORLD
    )
    rate_poles: tuple[Pole, Pole, Pole] = Field(
        (-1.0, -1.0, -1.0), description="A_s for body rate, 1/s", json_schema_extra=_BODY
    )
    unmatched_filters: tuple[OptionalBandwidth, OptionalBandwidth] = Field(
        (8.0, 15.0),
        description="Cascaded filters of sideways force (0 is off), rad/s",
        json_schema_extra=_STAGES,
    )
    feedforward: Number = Field(1.0, ge=0, le=1, description="Share of Ω_d and Ω̇_d used")
    rotor_lag: Number = Field(0.02, ge=0, le=0.2, description="Rotor lag in the predictor, s")
    delay: Number = Field(0.01, ge=0, le=0.1, description="Command delay in the predictor, s")


class StockModel(Parameters):
    """What the controller believes about the firmware's response. `l1gcs identify` measures it.

    The default tilt is 60 ms slower than that of the published flights. A vehicle that is quicker than believed
    only tracks a little worse, while one that is slower oscillates.
    """

    gain: ModelGain = Field(0.90, description="Tilt reached over tilt asked")
    delay: Delay = Field(0.20, description="Tilt delay, s")
    lag: Delay = Field(0.07, description="Tilt lag, s")
    drag: Number = Field(0.47, ge=0, le=5, description="Horizontal drag, 1/s")
    climb_gain: ModelGain = Field(0.84, description="Climb rate reached over climb rate asked")
    climb_delay: Delay = Field(0.11, description="Climb delay, s")
    climb_lag: Number = Field(0.08, ge=0.02, le=1, description="Climb lag, s")


class StockTuning(Parameters):
    """The controller for stock firmware. The defaults are cautious, to suit a vehicle not yet identified."""

    position_gain: Number = Field(3.0, ge=0.1, le=30, description="Position gain, 1/s²")
    velocity_gain: Number = Field(1.6, ge=0.1, le=15, description="Velocity gain, 1/s")
    altitude_gain: Number = Field(1.8, ge=0.1, le=8, description="Altitude gain, 1/s")
    yaw_gain: Number = Field(2.0, ge=0.1, le=6, description="Heading gain, 1/s")
    filter: Bandwidth = Field(3.4, description="Horizontal filter, rad/s")
    slope_filter: OptionalBandwidth = Field(0.0, description="Tracking of σ̂'s slope (0 is off), rad/s")
    lead: Number = Field(0.0, ge=0, le=1, description="Extrapolation of σ̂ along its slope, s")
    climb_filter: Bandwidth = Field(2.0, description="Vertical filter, rad/s")
    pole: Pole = Field(-5.0, description="A_s, 1/s")
    max_adaptive_acceleration: tuple[Bound, Bound] = Field(
        (3.0, 8.0),
        description="Horizontal and vertical bound on u_ad, m/s²",
        json_schema_extra=_axes("horizontal", "vertical"),
    )
    model: StockModel = StockModel()


class RateTuning(Parameters):
    """The controller for thrust and body rates. Gains are per unit mass, so they suit any weight."""

    position_gain: tuple[Gain, Gain] = Field(
        (11.5, 15.0), description="Position gain, 1/s²", json_schema_extra=_PLANES
    )
    velocity_gain: tuple[Gain, Gain] = Field(
        (3.7, 3.0), description="Velocity gain, 1/s", json_schema_extra=_PLANES
    )
    attitude_gain: tuple[Gain, Gain] = Field(
        (5.4, 2.0), description="Attitude gain, 1/s", json_schema_extra=_TURNS
    )
    rate_filter: Bandwidth = Field(2.5, description="Roll and pitch rate filter, rad/s")
    rate_slope_filter: OptionalBandwidth = Field(
        3.5, description="Tracking of that σ̂'s slope (0 is off), rad/s"
    )
    heading_filter: Bandwidth = Field(1.5, description="Yaw rate filter, rad/s")
    thrust_filter: Bandwidth = Field(7.0, description="Thrust filter, rad/s")
    thrust_slope_filter: OptionalBandwidth = Field(
        3.0, description="Tracking of that σ̂'s slope (0 is off), rad/s"
    )
    unmatched_filters: tuple[OptionalBandwidth, OptionalBandwidth] = Field(
        (5.0, 10.0),
        description="Cascaded filters of sideways force (0 is off), rad/s",
        json_schema_extra=_STAGES,
    )
    pole: Pole = Field(-1.0, description="A_s, 1/s")
    delay: Delay = Field(0.015, description="Command delay in the predictor, s")
    rotor_lag: Delay = Field(0.06, description="Rotor lag in the predictor, s")
    rate_lag: tuple[Delay, Delay] = Field(
        (0.02, 0.2),
        description="Lag of the firmware's rate loops in the predictor, s",
        json_schema_extra=_TURNS,
    )
    max_adaptive_acceleration: Bound = Field(6.0, description="Bound on u_ad's force per unit mass, m/s²")
    max_adaptive_rate: Bound = Field(2.5, description="Bound on u_ad's body rates, rad/s")
    max_tilt_deg: Number = Field(35.0, ge=5, le=60, description="Largest tilt asked for, degrees")
