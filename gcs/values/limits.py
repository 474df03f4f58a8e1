"""The limits that the supervisor, the gate and the checks before take-off enforce."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from controllers.geometry import Vec3
from controllers.parameters import Number, Parameters
from controllers.records import GRAVITY
from controllers.trajectories.guidance import SHORTEST_TRANSFER

FALL_MARGIN = 0.05  # m that a fall must keep from the fence, on a vehicle with no firmware to land it

Reach = Annotated[Number, Field(ge=-100, le=100)]
Cap = Annotated[Number, Field(ge=0, le=5)]
Lateness = Annotated[Number, Field(ge=0, le=1)]
Wait = Annotated[Number, Field(gt=0, le=600)]


def fall_time(position: Vec3, velocity: Vec3) -> float:
    return (math.sqrt(velocity.z**2 + 2 * GRAVITY * max(-position.z, 0.0)) - velocity.z) / GRAVITY


def fall_end(position: Vec3, velocity: Vec3) -> Vec3:
    """Where a free fall meets the floor, at the greatest height that it reaches."""
    end = position.plus(velocity, fall_time(position, velocity))
    return Vec3(end.x, end.y, position.z - min(velocity.z, 0.0) ** 2 / (2 * GRAVITY))


class Fence(Parameters):
    north: tuple[Reach, Reach] = Field((-2.0, 2.0), description="Least and greatest x, m")
    east: tuple[Reach, Reach] = Field((-2.0, 2.0), description="Least and greatest y, m")
    ceiling: Number = Field(2.5, ge=1, le=100, description="Greatest altitude, m")

    @model_validator(mode="after")
    def _roomy(self) -> Self:
        if min(self.north[1] - self.north[0], self.east[1] - self.east[0]) < 1:
            raise ValueError("north and east are each [least, greatest], at least 1 m apart")
        return self

    def clearance(self, position: Vec3) -> float:
        """Distance to the nearest wall or the ceiling, m; negative outside. The floor does not count."""
        return min(
            position.x - self.north[0],
            self.north[1] - position.x,
            position.y - self.east[0],
            self.east[1] - position.y,
            position.z + self.ceiling,
        )

    def nearest(self, position: Vec3) -> str:
        """The name of what `clearance` is measured to."""
        gaps = {
            "south fence": position.x - self.north[0],
            "north fence": self.north[1] - position.x,
            "west fence": position.y - self.east[0],
            "east fence": self.east[1] - position.y,
            "ceiling": position.z + self.ceiling,
        }
        return min(gaps, key=gaps.__getitem__)

    def fall_clearance(self, position: Vec3, velocity: Vec3) -> float:
        """The least `clearance` of a free fall from here to the floor."""
        return min(self.clearance(position), self.clearance(fall_end(position, velocity)))

    def box(self, margin: float) -> tuple[Vec3, Vec3]:
        """Least and greatest NED coordinates that keep `margin` from the fence and from the floor."""
        return (
            Vec3(self.north[0] + margin, self.east[0] + margin, margin - self.ceiling),
            Vec3(self.north[1] - margin, self.east[1] - margin, -margin),
        )


class SafetySettings(Parameters):
    fence: Fence = Fence()
    max_error: Number = Field(10.0, ge=0.05, le=10, description="Tracking error that ends an experiment, m")
    envelope_tilt_deg: Number = Field(
        50.0, ge=15, le=90, description="Tilt that ends an experiment, beyond half of its path's, degrees"
    )
    max_tilt_deg: Number = Field(80.0, ge=30, le=120, description="Tilt that cuts the motors, degrees")
    impact_speed: Number = Field(1.5, ge=0.5, le=10, description="Speed lost at once in an impact, m/s")
    stopping: Number = Field(
        2.0, ge=0.2, le=10, description="Deceleration counted on near the geofence, m/s²"
    )
    pose_gap: Number = Field(0.15, ge=0.03, le=1, description="Longest dropout that is bridged, s")
    pose_timeout: Wait = Field(1.0, description="Dropout that lands the vehicle, s")
    saturation_time: Wait = Field(2.0, description="Time at a command limit that lands the vehicle, s")
    oscillation_speed: Number = Field(
        0.3, ge=0.05, le=10, description="Amplitude of velocity error at which growth counts, m/s"
    )
    prove_loop: bool = Field(
        True,
        strict=True,
        description="Control response check: land if an axis answers wrongly after take-off",
    )
    take_off_time: Wait = Field(6.0, description="Time allowed to leave the floor, s")
    landing_time: Wait = Field(8.0, description="Time allowed for a landing, beyond the descent itself, s")
    blind_cut_time: Wait = Field(20.0, description="A landing unseen for this long cuts the motors, s")
    window_timeout: Wait = Field(2.0, description="Silence from the window that lands the vehicle, s")
    stall_time: Wait = Field(0.3, description="Pause in the loop that lands a real vehicle, s")
    battery_take_off: Number = Field(30, ge=0, le=100, description="Least battery for take-off, %")
    battery_low: Number = Field(20, ge=0, le=100, description="Battery that warns, %")
    battery_critical: Number = Field(10, ge=0, le=100, description="Battery that lands the vehicle, %")
    sim_caps: tuple[Cap, Cap] = Field((0.7, 0.035), description="Injection caps in `sim`: N, and N·m")
    stock_caps: tuple[Cap, Cap] = Field(
        (0.35, 0.003), description="Injection caps on stock firmware: N, and N·m"
    )
    rate_caps: tuple[Cap, Cap] = Field(
        (0.7, 0.003), description="Injection caps on a Crazyflie with thrust to spare: N, and N·m"
    )
    sim_delay_cap: Lateness = Field(0.06, description="Longest injected delay in `sim`, s")
    stock_delay_cap: Lateness = Field(0.5, description="Longest injected delay on stock firmware, s")
    rate_delay_cap: Lateness = Field(0.12, description="Longest injected delay on a Crazyflie, s")

    def stopping_point(self, position: Vec3, velocity: Vec3, reaction_time: float) -> Vec3:
        braking_time = max(SHORTEST_TRANSFER, velocity.norm() / self.stopping)
        return position.plus(velocity, reaction_time + braking_time / 2)
