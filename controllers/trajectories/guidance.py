"""The flight's reference as a function of time. Each order replaces the plan from a given moment on."""

import math

from pydantic import Field

from controllers.geometry import ZERO, Vec3, wrap_angle
from controllers.parameters import Number, Parameters
from controllers.records import Reference
from controllers.trajectories.motions import Descent, Motion, PathRun, Sink, Transfer, is_at_rest
from controllers.trajectories.path import Path

# Peaks of a rest-to-rest `Transfer` of unit length and duration.
PEAK_SPEED = 2.461
PEAK_ACCELERATION = 9.372
PEAK_BRAKING = 2.188  # of one that stops from unit speed in half a unit length
SHORTEST_TRANSFER = 0.6  # s
MEMORY = 30.0  # s of plan kept before each new step, which may itself lie some way in the future


class GuidanceSettings(Parameters):
    hover_altitude: Number = Field(1.0, ge=0.3, le=20, description="Take-off goes to this altitude, m")
    speed: Number = Field(0.8, ge=0.1, le=3, description="Top speed between points, m/s")
    acceleration: Number = Field(1.5, ge=0.1, le=8, description="Top acceleration between points, m/s²")
    yaw_rate: Number = Field(1.0, ge=0.1, le=6, description="Top rate of turn between points, rad/s")
    braking: Number = Field(3.0, ge=0.5, le=8, description="Top deceleration in a stop, m/s²")
    landing_speed: Number = Field(0.3, ge=0.1, le=1, description="Rate of descent, m/s")

    @property
    def hover_point(self) -> Vec3:
        return Vec3(0.0, 0.0, -self.hover_altitude)


class Guidance:
    def __init__(self, settings: GuidanceSettings, position: Vec3, yaw: float = 0.0) -> None:
        self._settings = settings
        self._plan: list[tuple[float, Motion]] = []
        self.run: PathRun | None = None  # the latest path, planned, under way or done
        self.rest_at(position, yaw)

    def at(self, t: float) -> Reference:
        return self._motion_at(t).at(t)

    @property
    def end(self) -> float:
        """When the plan comes to rest."""
        return self._plan[-1][1].end

    @property
    def rest(self) -> Vec3 | None:
        """Where it does, if it does."""
        last = self._plan[-1][1]
        return None if last.end == math.inf else last.at(last.end).position

    def rest_at(self, position: Vec3, yaw: float) -> None:
        """Forget the plan. This is a jump, for when the reference is not being followed."""
        self._plan, self.run = [(-math.inf, _Rest(Reference(position, yaw=yaw)))], None

    def go_to(self, t: float, position: Vec3, yaw: float | None = None) -> None:
        if isinstance(self._motion_at(t), PathRun):
            t = self.stop(t)
        origin, s = self.at(t), self._settings
        yaw = origin.yaw if yaw is None else yaw
        distance, turn = (position - origin.position).norm(), abs(wrap_angle(yaw - origin.yaw))
        if distance < 1e-6 and turn < 1e-6 and is_at_rest(origin):
            self._then(t, _Rest(Reference(position, yaw=origin.yaw), t))
            return
        duration = max(
            self._braking_time(origin.velocity),
            PEAK_SPEED * max(distance / s.speed, turn / s.yaw_rate),
            math.sqrt(PEAK_ACCELERATION * distance / s.acceleration),
        )
        self._then(t, Transfer(t, origin, position, yaw, duration))

    def stop(self, t: float) -> float:
        """Come to rest gently, along the path if on one. Returns when."""
        motion, origin = self._motion_at(t), self.at(t)
        if isinstance(motion, PathRun):
            motion.leave(t)
            self._plan = [step for step in self._plan if step[0] <= t]
            self.run = motion
        elif origin.velocity == ZERO and origin.yaw_rate == 0:
            self._then(t, _Rest(Reference(origin.position, yaw=origin.yaw), t))
        else:
            duration = self._braking_time(origin.velocity)
            place = origin.position.plus(origin.velocity, duration / 2)
            self._then(t, Transfer(t, origin, place, origin.yaw, duration))
        return max(t, self.end)

    def fly(self, t: float, path: Path, duration: float | None) -> None:
        """Go to the path's start and fly it, for `duration` seconds or until told to stop."""
        start = path.at(0.0)
        self.go_to(t, start.position, start.yaw)
        run = PathRun(path, max(t, self.end), duration)
        self._plan.append((run.begin, run))
        self.run = run

    def descend(self, t: float) -> None:
        t = self.stop(t)
        self._then(t, Descent(t, self.at(t), self._settings.landing_speed))

    def sink(self, t: float, speed: float, start_speed: float) -> None:
        """From the present rest, with no time for a gentle start. Speeds are downward, m/s."""
        self._then(t, Sink(t, self.at(t), speed, start_speed))

    def _braking_time(self, velocity: Vec3) -> float:
        return max(SHORTEST_TRANSFER, PEAK_BRAKING * velocity.norm() / self._settings.braking)

    def _motion_at(self, t: float) -> Motion:
        for start, motion in reversed(self._plan):
            if start <= t:
                return motion
        return self._plan[0][1]

    def _then(self, t: float, motion: Motion) -> None:
        if self.run is not None and self.run.begin > t:
            self.run = None
        plan = [step for step in self._plan if step[0] <= t]
        while len(plan) > 1 and plan[1][0] < t - MEMORY:
            del plan[0]
        self._plan = [*plan, (t, motion)]


class _Rest:
    def __init__(self, reference: Reference, end: float = -math.inf) -> None:
        self._reference, self.end = reference, end

    def at(self, t: float) -> Reference:
        return self._reference
