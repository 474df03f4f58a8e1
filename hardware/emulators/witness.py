"""What an emulated vehicle really did, whatever motion capture said."""

import math
from dataclasses import dataclass

from controllers.geometry import Vec3
from hardware.emulators.lab import Plant

LIFTED = 0.02  # m


@dataclass(slots=True)
class TrueFlight:
    began: float  # s
    start: Vec3
    furthest: float = 0.0  # m from the start, over the ground
    highest: float = 0.0  # m


class Witness:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self.flight: TrueFlight | None = None  # while it is off the floor

    def look(self, now: float) -> str | None:
        """Call this often. It gives an account of each flight as it ends."""
        position, flight = self._plant.position, self.flight
        if flight is None:
            if -position.z > LIFTED:
                self.flight = TrueFlight(now, position)
            return None
        away = math.hypot(position.x - flight.start.x, position.y - flight.start.y)
        flight.furthest, flight.highest = max(flight.furthest, away), max(flight.highest, -position.z)
        if position.z < 0:
            return None
        self.flight = None
        return (
            f"In truth it flew for {now - flight.began:.1f} s, up to {flight.furthest:.2f} m away and "
            f"{flight.highest:.2f} m high, and met the floor at {self._plant.touchdown_speed:.1f} m/s."
        )
