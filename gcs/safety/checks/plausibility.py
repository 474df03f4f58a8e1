"""Whether the poses that arrive are those of this vehicle: they must answer what it is told, and what it feels.

Thresholds rise with the noise that the stream has. A finding's age says how far back the poses are suspect.
"""

import math
from collections import deque

from controllers.estimation.reckoning import tilt_of
from controllers.estimation.screen import PoseVerdict
from controllers.geometry import E3, ZERO, Vec3, vec
from controllers.laws.filters import lagged
from controllers.records import GRAVITY, RATE_HZ
from gcs.safety.checks.check import Check, Sustained, View
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.phases import CLIMBING, FAILSAFE_STATES, LANDING_STATES, LAUNCHING
from gcs.safety.situation import FLOOR_EFFECT, HIGHEST_SPOT, NEAR_FLOOR
from gcs.settings.model import Settings
from hardware.ports import LINK_UP

WRONG_SCALE_ADVICE = "Check the units that the server sends, and its calibration."
_SUBJECT = "It is caught, or vicon.subject is another object."


def _free(view: View) -> bool:
    """It hears its commands, is steered on poses, and cannot be resting on anything."""
    now = view.now
    if now.blind or now.senses.true_state or not view.steered:
        return False
    lowest = HIGHEST_SPOT if view.phase in LANDING_STATES else FLOOR_EFFECT
    return now.height > lowest and now.senses.vehicle.link is LINK_UP


class _Unanswered(Check):
    """Adds up what the vehicle should have done while a signal stood still."""

    WINDOW = 1.5  # s; over longer, a gyro's bias or a draught would add up
    LONGEST = 3.0  # s

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._wait = round(self._level.answer_time * RATE_HZ)
        self._sums: deque[Vec3] = deque(maxlen=round(self.WINDOW * RATE_HZ) + self._wait)

    def _age(self, view: View, since: float) -> float:
        """A sound hover may have been still for long, but poses that stick are found out within `LONGEST`."""
        return min(view.now.senses.time - since + 0.1, self.LONGEST)

    def _expected(self, view: View, total: Vec3, since: float, held: float) -> float:
        """`total` is a running sum. Only what has had time to show in the newest pose counts."""
        sums = self._sums
        if not _free(view):
            sums.clear()
            return 0.0
        sums.append(total)
        if not held:
            return 0.0
        last = round((view.now.senses.time - since - held) * RATE_HZ) + self._wait
        if (first := last - self._wait + round(held * RATE_HZ)) > len(sums):
            first = len(sums)
        return sums[-last].distance(sums[-first]) if 0 < last < first else 0.0


class StuckAttitude(_Unanswered):
    LEAST_TURN = math.radians(4)  # beyond twice the band that the noise fills

    def update(self, view: View) -> Finding | None:
        now, stream, still = view.now, view.now.stream, view.now.stream.attitude
        turn, limit = (
            self._expected(view, now.reckoning.turned, still.since, still.held),
            self.LEAST_TURN + 2.0 * still.band,
        )
        if turn <= limit or now.distrust:
            return None
        figures, age = (math.degrees(turn), math.degrees(limit), "°"), self._age(view, still.since)
        if stream.position.held > min(still.held / 2, 0.5) and not stream.attitude_repeats:
            claim = "the pose stays put, though it should have turned by {}"
            return self.found(Hazard.POSE_STUCK, claim, *figures, _SUBJECT, age)
        claim = "the attitude is frozen, though it should have turned by {}"
        advice = (
            "Look for occluded markers."
            if stream.attitude_repeats
            else "Or the vehicle ignores its commands."
        )
        return self.found(Hazard.ATTITUDE_FROZEN, claim, *figures, advice, age)


class StuckPosition(_Unanswered):
    LEAST_TIME, CUT_SHORT = 0.15, 0.05  # s; the second if the poses then end, and no more evidence can come
    ABRUPT = 0.25  # m/s from which nothing in free air stops dead
    STEP = 0.06  # s over which that is taken
    PUSHED, PUSHED_TIME = 0.5, 0.1  # m/s and s

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._pushed = Sustained(self.PUSHED_TIME)

    def update(self, view: View) -> Finding | None:
        now, stream, still = view.now, view.now.stream, view.now.stream.position
        # From a little before, so that the spike of speed from a small jump cancels out.
        pushed = self._expected(
            view, now.reckoning.unexplained, still.since - self.STEP, still.held + self.STEP
        )
        lasting = self._pushed.update(pushed > self.PUSHED, now.dt)
        least = self.CUT_SHORT if now.gappy else self.LEAST_TIME
        if still.held < least or len(self._sums) < self.LEAST_TIME * RATE_HZ:
            return None
        age = self._age(view, still.since)
        if lasting:
            claim = "the pose stays put, though it should have gained {}"
            return self.found(Hazard.POSE_STUCK, claim, pushed, self.PUSHED, "m/s", _SUBJECT, age)
        if still.held > 3 * self.LEAST_TIME:
            return None
        speed, limit = (
            stream.speed_before(still.since - self.STEP / 2, self.STEP),
            self.ABRUPT + still.band / self.STEP,
        )
        unexplained = (self._sums[-1] - self._sums[-min(round(age * RATE_HZ), len(self._sums))]).norm()
        struck = speed > self._limits.impact_speed and stream.attitude.held < still.held / 4
        if speed > limit and unexplained > speed / 2 and not struck:
            return self.found(
                Hazard.POSE_STUCK, "the pose stopped dead from {}", speed, limit, "m/s", _SUBJECT, age
            )
        return None


class FrameMismatch(Check):
    """Position and attitude are in different frames, so the vehicle seems to accelerate against its tilt."""

    CONTRARY, TIME = 2.0, 0.12  # m/s² and s; a gust of 6 m/s gives less
    SMOOTHING, CLEAR_TILT = 0.07, 0.12  # s, twice over, and rad

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._contrary = Sustained(self.TIME)
        self._position: Vec3 = ZERO
        self._velocity: Vec3 = ZERO
        self._down: Vec3 = E3

    def update(self, view: View) -> Finding | None:
        now, state, time, against = view.now, view.now.state, self.SMOOTHING, 0.0
        if not (now.trusted and view.steered and now.height > NEAR_FLOOR) or now.distrust:
            self._position, self._velocity, self._down = (
                state.position.plus(state.velocity, -time),
                state.velocity,
                E3,
            )
            return None
        # From the position alone: an IMU would lend the estimated velocity the tilt's own direction.
        share = now.dt / time if now.dt < time else 1.0
        seen, p, v, span, step = state.position, self._position, self._velocity, time + now.dt, share * time
        vx, vy, vz = (seen.x - p.x) / span, (seen.y - p.y) / span, (seen.z - p.z) / span
        x, y, z = (vx - v.x) / time, (vy - v.y) / time, (vz - v.z) / time
        self._position = vec(p.x + vx * now.dt, p.y + vy * now.dt, p.z + vz * now.dt)
        self._velocity = vec(v.x + x * step, v.y + y * step, v.z + z * step)
        self._down = down = self._down.toward(state.rotation.b3, 0.5 * share)
        if (tilt := math.hypot(down.x, down.y)) > self.CLEAR_TILT:  # Rotors pull only along it.
            against = (abs(x * down.y - y * down.x) + x * down.x + y * down.y) / tilt
        limit = self.CONTRARY + 300.0 * now.stream.position_noise.sigma
        if not self._contrary.update(against > limit, now.dt):
            return None
        age = (
            1.5 if now.senses.imu is None else 3.5
        )  # It grows slowly, and an IMU can be followed for longer.
        claim = "the poses accelerate at {} against their own tilt"
        return self.found(Hazard.WRONG_AXES, claim, against, limit, "m/s²", "Run the frame check.", age)


class GyroResidual(Check):
    """The poses turn otherwise than the gyro feels, or than the firmware is told to."""

    MEMORY = 0.3  # s
    FELT, TOLD = math.radians(12), math.radians(10)  # A real disturbance turns it against its commands too.

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._seen = self._expected = ZERO
        self._past: deque[Vec3] = deque(maxlen=RATE_HZ // 2)
        self._apart = Sustained(0.02)

    def update(self, view: View) -> Finding | None:
        now = view.now
        self._past.append(now.reckoning.turned)
        if not now.stream.poses:
            return None
        back = round((now.senses.time - now.stream.poses[-1].time) * RATE_HZ)
        then = -1 if back < 0 else -1 - back if back < len(self._past) else 0
        seen, expected = now.stream.turned, self._past[then]
        if not (_free(view) and now.trusted) or now.distrust:  # A turn in a gap was not seen.
            self._seen, self._expected = seen, expected
            return None
        self._seen = lagged(self._seen, seen, self.MEMORY, now.dt)
        self._expected = lagged(self._expected, expected, self.MEMORY, now.dt)
        if seen.distance(self._seen) + expected.distance(self._expected) < self.TOLD:  # the least limit
            self._apart.update(False, now.dt)
            return None
        seen, expected = seen - self._seen, expected - self._expected
        noise = 3.0 * now.stream.attitude_noise.sigma
        if now.senses.imu is not None:
            apart, limit = seen.distance(expected), self.FELT + 0.4 * expected.norm() + noise
            claim, age = "the poses turn {} apart from the gyro", 1.5
        else:
            seen, expected = vec(seen.x, seen.y, 0.0), vec(expected.x, expected.y, 0.0)
            opposed = seen.dot(expected) < -0.7 * seen.norm() * expected.norm()
            apart, limit = min(seen.norm(), expected.norm()) * opposed, self.TOLD + noise
            claim, age = "the poses turn {} against the commands", 0.8
        if not self._apart.update(apart > limit, now.dt):
            return None
        return self.found(
            Hazard.POSES_DISAGREE, claim, math.degrees(apart), math.degrees(limit), "°", age=age
        )


class Pull(Check):
    """Poses that come and go escape the other checks, and false ones would drag the IMU's estimate with them."""

    MOST_DRIFT = 0.9  # m/s², beyond the least of late; half of it will do while the poses jump
    MOST_LEAP, SPEED_DOUBT = 0.2, 0.3  # m, and m/s for as long as the gap lasted
    MEMORY, LATENESS = 3.5, 0.4  # s: as far as the estimate can be undone, and a margin on the fault's start

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._drifts: deque[float] = deque(maxlen=round(self.MEMORY * RATE_HZ))
        self._place, self._gap = ZERO, 0.0  # in the tick before

    def update(self, view: View) -> Finding | None:
        now, drifts, gap = view.now, self._drifts, self._gap
        place, self._place, self._gap = self._place, now.state.position, now.pose_gap
        drifts.append(now.drift)
        if now.trusted or now.distrust or view.phase not in FAILSAFE_STATES or len(drifts) < 2:
            return None
        limit = self.MOST_DRIFT / (2 if now.verdict is PoseVerdict.JUMPED else 1)
        if (pull := now.drift - (least := min(drifts))) > limit:
            ticks = next(i for i, drift in enumerate(reversed(drifts)) if drift < least + limit / 8)
            figures = math.degrees(pull / GRAVITY), math.degrees(limit / GRAVITY), "°"
            claim = "the broken poses have turned {} apart from the gyro"
            return self.found(Hazard.POSES_DISAGREE, claim, *figures, age=ticks / RATE_HZ + self.LATENESS)
        limit = self.MOST_LEAP + self.SPEED_DOUBT * gap + drifts[-2] * gap * gap / 2
        if (leap := now.state.position.distance(place)) > limit:
            claim = "the poses have come back {} from where the IMU has it"
            return self.found(Hazard.POSES_DISAGREE, claim, leap, limit, "m", age=self.LATENESS)
        return None


class HeldTilt(Check):
    """The poses do not show the tilt that the firmware is holding on its own gyro."""

    APART, TURNED = math.radians(15), math.radians(55)  # between the two tilts, and between their directions
    LEAST = math.radians(6)  # of each
    TIME, SETTLING = 0.1, 0.2  # s

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._apart, self._held = Sustained(self.TIME), 0.0
        self._smoothing = 0.4 * self._level.answer_time
        self._seen = self._told = ZERO

    def update(self, view: View) -> Finding | None:
        now = view.now
        if not (now.reckoning.levelled and _free(view)) or now.distrust:
            self._held, self._seen, self._told = 0.0, ZERO, ZERO
            return None
        self._held += now.dt
        if self._held < self.SETTLING:
            return None
        self._seen = seen = lagged(self._seen, tilt_of(now.state.rotation.b3), self._smoothing, now.dt)
        self._told = told = lagged(self._told, now.reckoning.tilt, self._smoothing, now.dt)
        apart = seen.distance(told)
        if not self._apart.update(apart > self.APART and self._crossed(seen, told), now.dt):
            return None
        figures = math.degrees(apart), math.degrees(self.APART), "°"
        claim = "the poses are {} off the tilt that it is told to hold"
        return self.found(Hazard.POSES_DISAGREE, claim, *figures, age=min(self._held, 0.6) + 0.7)

    def _crossed(self, seen: Vec3, told: Vec3) -> bool:
        sizes = seen.norm(), told.norm()
        return min(sizes) > self.LEAST and seen.dot(told) < math.cos(self.TURNED) * math.prod(sizes)


class ClimbScale(Check):
    """In the first seconds the accelerometer alone knows the height well, and the poses must agree with it."""

    TIME = 4.0  # s
    MOST_DRIFT = 0.3  # m/s²
    SLACK, SHARE, LATENESS = 0.05, 0.12, 0.15  # m, of the height, and s

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._climb = self._height = self._bias = self._readings = 0.0
        self._origin: Vec3 | None = None
        self._apart = Sustained(0.05)

    def update(self, view: View) -> Finding | None:
        now, imu = view.now, view.now.senses.imu
        if imu is None or view.phase not in (LAUNCHING, CLIMBING) or view.phase_time > self.TIME:
            return None
        sinking = now.state.rotation.to_world(imu.accelerometer).z + GRAVITY
        if view.phase is LAUNCHING:  # A marker body out of level gives a bias.
            self._readings += 1
            self._bias += (sinking - self._bias) / self._readings
            return None
        self._origin = self._origin or now.stream.rest.mean
        self._climb -= (sinking - self._bias) * now.dt
        self._height += self._climb * now.dt
        moved = now.stream.poses[-1].position - self._origin
        limit = self.SLACK + self.SHARE * abs(self._height) + self.LATENESS * abs(self._climb)
        if not (now.trusted and self._apart.update(abs(moved.z + self._height) > limit, now.dt)):
            return None
        claim = f"it has risen by {self._height:.2f} m, and the poses are {{}} off that"
        if moved.norm() < now.stream.position.band * 1.5 and now.stream.position.held > 0.5:
            hazard, advice = Hazard.POSE_STUCK, _SUBJECT
        elif -moved.z < math.hypot(moved.x, moved.y) / 4:
            # If the axes have given the IMU a wrong level too, there is nothing left to fly by.
            hazard = Hazard.UNSTEERABLE if now.drift > self.MOST_DRIFT else Hazard.WRONG_AXES
            advice = "Check vicon.down."
        else:
            hazard, advice = Hazard.WRONG_SCALE, WRONG_SCALE_ADVICE
        return self.found(hazard, claim, abs(moved.z + self._height), limit, "m", advice, view.phase_time)
