"""An operator's hand, which carries an emulated vehicle round as the frame check asks."""

import math

from controllers.geometry import E1, E2, E3, ZERO, Quaternion, Vec3
from hardware.emulators.lab import Plant

# From where it stands, NED metres: picked up, forward, right, up, and back down.
ROUND = (ZERO, E3 * -0.6, E1 * 0.5 - E3 * 0.6, (E1 + E2) * 0.5 - E3 * 0.6, (E1 + E2) * 0.5 - E3 * 1.1, ZERO)
MOVE_TIME, PAUSE = 1.0, 2.0  # s
TREMOR = 0.006  # m
SLANT = Vec3(0.06, -0.05, 0.0)  # rad by which it is held out of level


class Hand:
    """The plant as motion capture sees it. The plant itself stays on the floor, where it is put back in the end."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._time = math.inf  # s since it was picked up

    @property
    def carrying(self) -> bool:
        return self._time < (len(ROUND) - 1) * (MOVE_TIME + PAUSE) - PAUSE

    def carry(self) -> bool:
        """Begin a round, unless one is under way or the vehicle is in the air."""
        if ready := not self.carrying and self._plant.position.z >= 0:
            self._time = 0.0
        return ready

    def step(self, dt: float) -> None:
        self._plant.step(dt)
        self._time += dt

    @property
    def touchdown_speed(self) -> float:
        return self._plant.touchdown_speed

    @property
    def position(self) -> Vec3:
        if not self.carrying:
            return self._plant.position
        return (self._plant.position + self._place()).plus(self._tremor(), TREMOR * self._grip())

    @property
    def attitude(self) -> Quaternion:
        if not self.carrying:
            return self._plant.attitude
        heading = self._plant.attitude.rotation().yaw()
        return self._plant.attitude.advanced((SLANT.plus(self._tremor(), 0.03) - E3 * heading) * self._grip())

    def _place(self) -> Vec3:
        move, within = divmod(self._time, MOVE_TIME + PAUSE)
        start, end = ROUND[int(move) : int(move) + 2]
        return start.plus(end - start, (1 - math.cos(math.pi * min(within / MOVE_TIME, 1.0))) / 2)

    def _grip(self) -> float:
        """From 0 on the floor to 1 in the air."""
        return min(self._place().z / ROUND[1].z, 1.0)

    def _tremor(self) -> Vec3:
        return Vec3(*(math.sin(rate * self._time) for rate in (5.0, 7.0, 3.0)))
