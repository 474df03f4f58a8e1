"""What an augmentation is given, and what it gives back. L1 is one, so any other meets the baseline as L1 does.

Forces are in N, and turning is a moment in N·m. Where the vehicle takes body rates, turning is an offset of those
in rad/s. On stock firmware forces are per unit mass, in m/s², and turning has no way in.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from controllers.geometry import ZERO, Rotation, Vec3
from controllers.laws.interface import NOTHING_AHEAD, Adaptation
from controllers.records import NO_CHANNELS, Channels, Reference, State

ONE = Vec3(1.0, 1.0, 1.0)
Plan = Callable[[float], Reference]  # the reference, so many seconds from now


class Lateness(NamedTuple):
    """Seconds from an estimate until the vehicle feels it cancelled, as far as the baseline knows."""

    horizontal: float = 0.0
    vertical: float = 0.0
    turning: float = 0.0
    unfed: float = 0.0  # by which the reference's own horizontal acceleration comes late


class Nominal(NamedTuple):
    """What the baseline believes of the vehicle, and the bounds that it puts on u_ad."""

    mass: float  # turns an acceleration into a force: kg, or 1 on stock firmware
    inertia: Vec3  # turns a rate of change of `Observation.turn` into turning: kg·m², or else 1
    max_force: Vec3
    max_turning: Vec3
    preview: float = 0.0  # s by which the reference is ahead of the state
    lateness: Lateness = Lateness()


@dataclass(slots=True)
class Observation:
    """One tick's inputs. What the model expected includes the last u_ad as it was sent, and never an injection."""

    state: State
    reference: Reference
    dt: float  # s since the last tick
    l1: bool  # the operator's switch
    adaptation: Adaptation
    model: Nominal
    expected_acceleration: Vec3  # f(z) + B u over the step just past, NED, m/s²
    turn: Vec3 = ZERO  # the rest of z: the body rate, or where that is commanded its integral
    expected_turn_rate: Vec3 = ZERO
    desired: Rotation | None = None  # R_d of the last tick, where the station closes the attitude loop
    plan: Plan | None = None

    def reference_in(self, seconds: float) -> Reference:
        """From now, as it is planned so far. A law that is used without a flight can only extrapolate."""
        if self.plan is not None:
            return replace(self.plan(seconds))
        r, t = self.reference, seconds - self.model.preview
        velocity = r.velocity.plus(r.acceleration, t)
        return Reference(r.position.plus(r.velocity + velocity, t / 2), velocity, r.acceleration, yaw=r.yaw)

    @property
    def position_error(self) -> Vec3:
        """From where the vehicle should be now, NED, m."""
        ahead, back = self.reference, -self.model.preview
        return self.state.position - ahead.position.plus(
            ahead.velocity.plus(ahead.acceleration, back / 2), back
        )

    @property
    def attitude_error(self) -> Vec3:
        """e_R, body frame, rad."""
        return ZERO if self.desired is None else self.state.rotation.error_from(self.desired)


class Estimate(NamedTuple):
    """The disturbance that is to be cancelled, C(s) σ̂. The baseline negates and bounds it, and obeys the switch."""

    force: Vec3 = ZERO  # NED
    turning: Vec3 = ZERO  # body frame
    # The part that pushes up along the thrust axis, if it is filtered apart. `force` is then only the rest.
    thrust: float | None = None
    sigma_hat: Channels | None = None  # to plot in place of this estimate, as in `Control`
    unmatched: tuple[float, float] | None = None  # the same
    ahead: tuple[Vec3, Vec3] | None = None  # to plot: the force and turning in it that are fed forward

    def whole_force(self, rotation: Rotation) -> Vec3:
        return self.force.plus(rotation.b3, -self.thrust) if self.thrust else self.force

    def raw(self, rotation: Rotation) -> tuple[Vec3, Vec3]:
        """L1's σ̂, before its filter, as force and turning."""
        up, *rest = self.sigma_hat or NO_CHANNELS
        if self.unmatched is None:  # On stock firmware it is in the ways that the sticks push.
            return Vec3(-rest[1], rest[0], -up).turned(rotation.yaw()), ZERO
        return rotation.to_world(Vec3(*self.unmatched, -up)), Vec3(*rest)

    def plus(self, force: Vec3, turning: Vec3, rotation: Rotation) -> "Estimate":
        if self.thrust is None:
            return Estimate(self.force + force, self.turning + turning, *self[2:])
        thrust, sideways = Estimate(force).split(rotation)
        return Estimate(self.force + sideways, self.turning + turning, self.thrust + thrust, *self[3:])

    def split(self, rotation: Rotation) -> tuple[float, Vec3]:
        """What thrust can cancel, and what takes a tilt."""
        if self.thrust is not None:
            return self.thrust, self.force
        down = self.force.dot(rotation.b3)
        return -down, self.force.plus(rotation.b3, -down)

    def plotted(self, rotation: Rotation) -> tuple[Channels, tuple[float, float]]:
        """`Control.sigma_hat` and `Control.unmatched`, for a vehicle that takes thrust."""
        if self.sigma_hat is not None and self.unmatched is not None:
            return self.sigma_hat, self.unmatched
        thrust, sideways = self.split(rotation)
        forward, right, _ = rotation.to_body(sideways)
        return self.sigma_hat or Channels(thrust, *self.turning), self.unmatched or (forward, right)

    def plotted_ahead(self, rotation: Rotation) -> tuple[float, ...]:
        """`Control.ahead`, for a vehicle that takes thrust."""
        if self.ahead is None:
            return NOTHING_AHEAD
        channels, unmatched = Estimate(*self.ahead).plotted(rotation)
        return (*channels, *unmatched)


class Augmentation(Protocol):
    """It may also have `take_over(previous)`, which gets the one of its own class that it replaces in flight."""

    def update(self, observation: Observation) -> Estimate: ...


class AroundL1:
    """The base of an augmentation that adds to L1. Before its first tick it gets the L1 whose place it takes."""

    l1: Augmentation

    def build_on(self, l1: Augmentation) -> None:
        self.l1 = l1


def hand_over(previous: Augmentation, new: Augmentation) -> None:
    if type(previous) is not type(new):
        previous, new = (each.l1 if isinstance(each, AroundL1) else each for each in (previous, new))
    if type(previous) is type(new) and (take_over := getattr(new, "take_over", None)) is not None:
        take_over(previous)


class Augmented:
    """A baseline. It is built with L1, which may be replaced before its first tick."""

    augmentation: Augmentation
    nominal: Nominal
    plan: Plan | None = None  # A flight sets it.
