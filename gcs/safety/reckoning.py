"""Dead reckoning for a vehicle that, without poses, only levels and sinks, and keeps the speed that it had."""

from collections.abc import Sequence

from controllers.geometry import E3, LEVEL, ZERO, Vec3
from controllers.laws.filters import approach
from controllers.records import GRAVITY, NO_CHANNELS, Channels
from gcs.safety.situation import OFF_FLOOR, Situation
from gcs.values.limits import Fence

FRESH = 0.02  # s of gap within which the estimate is reckoned from
MEMORY = 2.0  # 1/s, of the means
LEVELLING = 5.0  # 1/s
SINKING, FADING = 0.6, 0.35  # m/s² and m/s³, at the least
STRAY = 0.7  # m/s² sideways in still air, since its own level is a few degrees off


class Reckoning:
    """Where it may have got to since the last pose, from the commands sent. It errs high and wide."""

    def __init__(self, fence: Fence) -> None:
        self._fence = fence
        self._position, self._velocity, self._attitude = ZERO, ZERO, LEVEL
        self._floor = self._blind = 0.0
        self._lift = self._thrust = 0.0  # recent means, m/s² and N, which give the worth of a newton
        self._draught = ZERO  # m/s² sideways that its lean does not account for
        self._before: Vec3 | None = None

    def follow(self, now: Situation, sent: Sequence[Channels]) -> None:
        command, state, dt = sent[-1], now.state, now.dt
        if now.trusted and self._before is not None and now.height > OFF_FLOOR:
            b3, felt = state.rotation.b3, ((state.velocity - self._before) / dt).plus(E3, -GRAVITY)
            rest = felt.plus(b3, -felt.z / max(b3.z, 0.5))
            self._draught = approach(self._draught, Vec3(rest.x, rest.y, 0.0), MEMORY, dt)
            if command.thrust:
                self._lift += (-felt.z - self._lift) * min(1.0, MEMORY * dt)
                self._thrust += (command.thrust * max(b3.z, 0.5) - self._thrust) * min(1.0, MEMORY * dt)
        self._before = state.velocity if now.trusted and state.velocity.is_finite() else None
        if self._before is not None and now.pose_gap <= FRESH:
            self._position, self._velocity, self._attitude = state.position, state.velocity, state.attitude
            self._floor, self._blind = state.position.z + now.height, 0.0
        elif self._position.z < self._floor:
            self._coast(command, dt)

    def fall_clearance(self, after: float) -> float:
        """From the fence, m, if its motors stopped `after` s from now. Infinite once it must be down."""
        if self._position.z >= self._floor:
            return float("inf")
        time, stray = self._blind + after, STRAY + self._draught.norm()
        position = self._position.plus(self._velocity, after)
        return min(
            self._fence.fall_clearance(position.plus(way, time * time / 2), self._velocity.plus(way, time))
            for way in (Vec3(stray, stray, 0.0), Vec3(-stray, -stray, 0.0))
        )

    def _coast(self, command: Channels, dt: float) -> None:
        axes = self._attitude.rotation()
        if command == NO_CHANNELS or not self._thrust:
            rate, lift = axes.to_body(axes.b3.cross(E3)) * LEVELLING, GRAVITY - SINKING - FADING * self._blind
        else:
            rate, lift = Vec3(*command[1:]), command.thrust * self._lift / self._thrust
        self._attitude = self._attitude.advanced(rate * dt)
        self._velocity = self._velocity.plus((E3 * GRAVITY).plus(axes.b3, -lift), dt)
        self._position = self._position.plus(self._velocity, dt)
        self._blind += dt
