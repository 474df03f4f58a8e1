"""A plugin's augmentation, which is not trusted near the floor: L1 takes off and lands, while it looks on."""

from controllers.geometry import Vec3
from controllers.laws.adaptation import FADE_TIME
from controllers.laws.augmentation import Augmentation, Estimate, Observation, hand_over
from controllers.records import Channels
from gcs.flight.guard import ControllerFailure, numbers_in


class Escorted:
    """Both see every tick, so a plugin that estimates as L1 does flies as L1 does, from floor to floor."""

    def __init__(self, own: Augmentation, l1: Augmentation) -> None:
        if not callable(getattr(own, "update", None)):
            raise ControllerFailure(f"a {type(own).__name__} has no method update")
        self._own, self._l1 = own, l1
        self.in_charge = True  # of the plugin; the flight sets it before each tick
        self._share: float | None = None  # of the plugin's estimate

    def take_over(self, previous: "Escorted") -> None:
        hand_over(previous._own, self._own)
        hand_over(previous._l1, self._l1)

    def update(self, observation: Observation) -> Estimate:
        rotation, step = observation.state.rotation, observation.dt / FADE_TIME
        trusted, own = self._l1.update(observation), _checked(self._own.update(observation))
        before = float(self.in_charge) if self._share is None else self._share
        self._share = share = min(1.0, before + step) if self.in_charge else max(0.0, before - step)
        if share == 1 or own[:3] == trusted[:3]:
            return own
        if share == 0:
            return trusted
        (thrust, force), (own_thrust, own_force) = trusted.split(rotation), own.split(rotation)
        return own._replace(
            force=force.plus(own_force - force, share),
            turning=trusted.turning.plus(own.turning - trusted.turning, share),
            thrust=thrust + (own_thrust - thrust) * share,
        )


def _checked(estimate: object) -> Estimate:
    """A copy in plain floats. The bounds would hide an infinity."""
    if not isinstance(estimate, Estimate):
        raise ControllerFailure(f"update returned a {type(estimate).__name__}, not an Estimate")
    force, turning, thrust, sigma_hat, unmatched, _ = estimate
    return Estimate(
        Vec3(*numbers_in(force, "force", 3)),
        Vec3(*numbers_in(turning, "turning", 3)),
        None if thrust is None else numbers_in([thrust], "thrust", 1)[0],
        None if sigma_hat is None else Channels(*numbers_in(sigma_hat, "sigma_hat", 4)),
        unmatched,  # It is checked with the `Control`.
    )
