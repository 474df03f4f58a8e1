"""One small monitor for each concern. Each is asked on every tick in flight, and names a hazard or none."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from controllers.geometry import E3, ZERO, Vec3
from controllers.laws.interface import Control
from controllers.records import GRAVITY, RATE_HZ, Channels, Reference
from gcs.levels import level_of
from gcs.levels.rules import Rules
from gcs.safety.hazards import ESCALATIONS, Escalation, Hazard
from gcs.safety.motionless import MotionlessWatch
from gcs.safety.oscillation import SwingWatch
from gcs.safety.phases import EXPERIMENT_STATES, GUIDED_STATES, LANDING_STATES, FlightState, steered_states
from gcs.safety.reckoning import Reckoning
from gcs.safety.situation import LIFTED, NEAR_FLOOR, OFF_FLOOR, Situation
from gcs.settings.model import Settings
from gcs.values.limits import FALL_MARGIN
from hardware.ports import Alert, FlyingState, LinkCondition

TILT_TIME = 0.06  # s
IMPACT_WINDOW = 0.1  # s in which the speed is lost
IMPACT_REST = 0.15  # s for which it then stays lost
FORCED_SPEED = 0.5  # m/s of velocity error for each m/s² that is asked for or injected
STUCK_TIME = 3.0  # s
MOST_REJECTED = 0.1  # share of poses
FIRMWARE_STOP = 0.5  # s at its speed that the firmware's own braking is taken to cover
OVERRUN = 0.15  # m outside the fence at which that may end; any less, and sound holds would be given up
FALL_WARNING = 0.07  # m before that cut at which it brakes instead
BLIND_DRIFT = 0.05  # m/s² by which the IMU alone may be wrong, at the least
HIDDEN_LATENCY = 0.1  # s by which poses may be later than they say, if the loop oscillates
CONTRARY, CONTRARY_TIME = 2.0, 0.12  # m/s² against its lean, and s; a gust of 6 m/s gives less
FALL_TIME = 0.45  # s from the usual height
LINK_TIME = 1.5  # s after the link is known to be lost, by which a vehicle that levels alone has dropped
DESCENT_LAG = 0.4  # m
TRIAL_MAX_ERROR = 1.5  # m; this and the next are the reference plant's own failure limits
TRIAL_MAX_TILT = math.radians(80)


@dataclass(slots=True)
class View:
    now: Situation
    phase: FlightState
    phase_time: float  # s in this state
    reference: Reference
    control: Control  # of the tick before
    injected: float  # m/s² of `Injected.forcing`, then
    oscillated: bool  # since the operator last resumed
    sent: Sequence[Channels]  # the commands of the last second
    nudging: bool  # the loop is being proved
    delayed: bool  # a delay is being injected


Monitor = Callable[[View], Hazard | None]


class _Sustained:
    """Time for which a condition has mostly held: it counts up while true and down while false."""

    def __init__(self, limit: float) -> None:
        self._limit, self._time = limit, 0.0

    def __call__(self, condition: bool, dt: float) -> bool:
        self._time = min(self._time + dt, self._limit) if condition else max(self._time - dt, 0.0)
        return self._time >= self._limit


class Monitors:
    def __init__(self, settings: Settings, rules: Rules) -> None:
        self._rules = rules
        self._limits = limits = settings.safety
        self._level = level = level_of(settings)
        self._descent_time = limits.fence.ceiling / settings.guidance.landing_speed
        self._least_upright = math.cos(math.radians(limits.max_tilt_deg))
        self._tilted, self._stuck = _Sustained(TILT_TIME), _Sustained(STUCK_TIME)
        self._contrary = _Sustained(CONTRARY_TIME)
        self._saturated = _Sustained(limits.saturation_time)
        self._velocities: deque[Vec3] = deque(maxlen=2 * round(IMPACT_WINDOW * RATE_HZ))
        self._steered, self._motion = steered_states(level), level.motion(settings)
        self._motionless, self._distrusted = (
            MotionlessWatch(self._motion),
            _Sustained(2 * limits.pose_timeout),
        )
        self._lifted, self._unseen = False, 0.0
        self._unlinked, self._reckoning = 0.0, Reckoning(limits.fence)
        self._struck_at = math.inf
        self._believed: Vec3 | None = None  # the place of the last good pose
        self._swings = [SwingWatch(limits.oscillation_speed) for _ in range(3)]
        self._rocking = [SwingWatch(level.rocking_rate) for _ in range(2)] if level.rocking_rate else []

    @property
    def escalations(self) -> tuple[Escalation, ...]:
        return tuple(
            rule for rule in ESCALATIONS if not (rule.firmware_spares and self._level.can_hover_alone)
        )

    def for_flight(self) -> tuple[Monitor, ...]:
        cuts = (self.fall, self.disbelieved_fall, self.contrary)
        last_resort = (self.overrun,) if self._level.can_hover_alone else cuts
        later = (
            (self.pose_quality, self.motionless, *last_resort, self.descent)
            if self._rules > Rules.FIRST
            else ()
        )
        return (
            self.poses,
            self.link,
            self.battery,
            self.firmware,
            self.fence,
            self.tracking,
            self.oscillation,
            self.saturation,
            self.tilt,
            self.impact,
            self.take_off,
            self.landing,
            self.stall,
            *later,
            *(self.sinking, self.blind_fall) * self._level.levels_alone,
        )

    def for_trial(self) -> tuple[Monitor, ...]:
        """A simulated campaign lets the baseline fail as it did in the paper."""
        return (self.reference_plant,)

    def poses(self, view: View) -> Hazard | None:
        gap = view.now.pose_gap
        if gap > self._limits.pose_timeout:
            return Hazard.POSE_TIMEOUT
        if gap > self._limits.pose_gap:
            return Hazard.POSE_LOST
        return Hazard.POSE_GAP if view.now.gappy else None

    def pose_quality(self, view: View) -> Hazard | None:
        now = view.now
        if self._distrusted(not now.trusted and view.phase not in LANDING_STATES, now.dt):
            return Hazard.POSES_POOR
        return Hazard.POSES_REJECTED if now.stream.rejected > MOST_REJECTED and now.trusted else None

    def motionless(self, view: View) -> Hazard | None:
        now = view.now
        may_rest = now.height < OFF_FLOOR and (
            now.senses.imu is None or view.phase is not FlightState.CLIMBING
        )
        lost = now.pose_gap > self._limits.pose_gap
        if view.phase not in self._steered or may_rest or lost or now.senses.true_state:
            self._motionless.rest()
            return None
        return Hazard.POSE_STUCK if self._motionless.stuck(now, view.sent) else None

    def link(self, view: View) -> Hazard | None:
        return None if view.now.senses.vehicle.link is LinkCondition.UP else Hazard.LINK_LOST

    def battery(self, view: View) -> Hazard | None:
        vehicle = view.now.senses.vehicle
        percent = 100 if vehicle.battery is None else vehicle.battery
        if vehicle.alert is Alert.CRITICAL_BATTERY or percent <= self._limits.battery_critical:
            return Hazard.BATTERY_CRITICAL
        low = vehicle.alert is Alert.LOW_BATTERY or percent <= self._limits.battery_low
        return Hazard.BATTERY_LOW if low else None

    def firmware(self, view: View) -> Hazard | None:
        """Firmware lands or cuts out by itself when it sees fit."""
        flying, level = view.now.senses.vehicle.flying, self._level
        if not (level.can_hover_alone or level.levels_alone) or view.phase is FlightState.LAUNCHING:
            return None
        if flying is FlyingState.EMERGENCY:
            return Hazard.VEHICLE_CUT_OUT
        down = flying in (FlyingState.LANDING, FlyingState.LANDED)
        return Hazard.VEHICLE_LANDED if down and view.phase is not FlightState.AUTO_LANDING else None

    def fence(self, view: View) -> Hazard | None:
        state, limits = view.now.state, self._limits
        if not self._watched(view):
            return None
        if limits.fence.clearance(state.position) < 0:
            return Hazard.OUTSIDE_FENCE
        ahead = limits.stopping_point(state.position, state.velocity, self._level.reaction_time)
        if view.phase not in GUIDED_STATES or limits.fence.clearance(ahead) >= 0:
            return None
        # An unstable loop cannot brake, but firmware can.
        if view.oscillated and self._level.can_hover_alone:
            return Hazard.UNSTABLE
        return None if view.phase is FlightState.LANDING else Hazard.FENCE_AHEAD

    def overrun(self, view: View) -> Hazard | None:
        state = view.now.state
        if view.phase not in self._steered and not view.nudging:
            return None
        stop = state.position.plus(state.velocity, FIRMWARE_STOP)
        return Hazard.FENCE_OVERRUN if self._limits.fence.clearance(stop) < -OVERRUN else None

    def fall(self, view: View) -> Hazard | None:
        now, state = view.now, view.now.state
        late = self._level.cut_time + HIDDEN_LATENCY * view.oscillated
        if not self._watched(view) or now.height < OFF_FLOOR:
            return None
        velocity = state.velocity.plus(state.rotation.b3, -2 * GRAVITY * late).plus(E3, GRAVITY * late)
        clearance = self._limits.fence.fall_clearance(state.position.plus(state.velocity, late), velocity)
        astray = max(BLIND_DRIFT, now.drift) * now.pose_gap * (now.pose_gap / 2 + FALL_TIME)
        if clearance < FALL_MARGIN + astray:
            return Hazard.FALL_OUTSIDE
        may_brake = view.phase in GUIDED_STATES and view.phase is not FlightState.LANDING
        return Hazard.FENCE_AHEAD if may_brake and clearance < FALL_MARGIN + FALL_WARNING else None

    def disbelieved_fall(self, view: View) -> Hazard | None:
        """False poses may have misled the estimate before they were rejected, so any direction is possible."""
        now, moved = view.now, view.now.stream.movement
        if moved.travel == ZERO or self._believed is None:
            self._believed = now.state.position
            return None
        fall = math.sqrt(2 * max(0.0, -self._believed.z - moved.travel.z) / GRAVITY)
        reach = moved.travel.plus(moved.velocity, fall + self._level.cut_time)
        fence, blind = self._limits.fence, now.pose_gap > self._limits.pose_gap
        (south, north), (west, east), (x, y, _) = fence.north, fence.east, self._believed
        room = min(x - south, north - x, y - west, east - y) - FALL_MARGIN
        return Hazard.FALL_OUTSIDE if blind and math.hypot(reach.x, reach.y) > room else None

    def contrary(self, view: View) -> Hazard | None:
        """Position and attitude are in different frames, so the loop runs away faster than the fence is minded."""
        now = view.now
        aloft = now.trusted and view.phase in self._steered and now.height > NEAR_FLOOR
        against = aloft and now.stream.movement.against_lean > CONTRARY
        return Hazard.WRONG_AXES if self._contrary(against, now.dt) else None

    def sinking(self, view: View) -> Hazard | None:
        """A vehicle that only levels comes down meanwhile, and must not be sent up again."""
        now = view.now
        self._unlinked = 0.0 if self.link(view) is None else self._unlinked + now.dt
        if self._unlinked:
            return Hazard.LINK_TIMEOUT if self._unlinked > LINK_TIME else None
        down = view.phase is FlightState.BLIND_HOVER and now.trusted and now.height < NEAR_FLOOR
        return Hazard.VEHICLE_LANDED if down else None

    def blind_fall(self, view: View) -> Hazard | None:
        self._reckoning.follow(view.now, view.sent)
        if self._watched(view):
            return None
        return (
            Hazard.FALL_OUTSIDE
            if self._reckoning.fall_clearance(self._level.cut_time) < FALL_MARGIN
            else None
        )

    def tracking(self, view: View) -> Hazard | None:
        if view.phase not in GUIDED_STATES:
            return None
        error = (view.now.state.position - view.reference.position).norm()
        return Hazard.TRACKING_ERROR if error > self._limits.max_error else None

    def oscillation(self, view: View) -> Hazard | None:
        if view.phase not in GUIDED_STATES:
            return None
        state, time = view.now.state, view.now.time
        signals = (*(state.velocity - view.reference.velocity), *state.angular_velocity)
        # A brisk path or injection swings a stable loop too, near its own frequency most of all.
        pushed = view.reference.acceleration.norm() + view.injected
        forced = (FORCED_SPEED * pushed,) * 3 + (2 * view.reference.jerk.norm() / GRAVITY,) * 2
        watches = zip(self._swings + self._rocking, signals, forced, strict=False)
        growing = [watch.growing(value, time, explained) for watch, value, explained in watches]
        if view.delayed:
            growing += [watch.running_away() for watch in self._swings + self._rocking]
        return Hazard.OSCILLATION if any(growing) else None

    def saturation(self, view: View) -> Hazard | None:
        saturated = view.control.saturated and view.phase in GUIDED_STATES
        return Hazard.SATURATED if self._saturated(saturated, view.now.dt) else None

    def tilt(self, view: View) -> Hazard | None:
        over = self._watched(view) and view.now.state.rotation.b3.z < self._least_upright
        return Hazard.TILTED if self._tilted(over, view.now.dt) else None

    def impact(self, view: View) -> Hazard | None:
        """Speed lost faster than the commands could take it, and not regained."""
        now, recent = view.now, self._velocities
        if not self._watched(view):
            recent.clear()
            self._struck_at = math.inf
            return None
        recent.append(now.state.velocity)
        speed, limit = now.state.velocity.norm(), self._limits.impact_speed
        before = recent[-min(len(recent), round(IMPACT_WINDOW * RATE_HZ))]
        if speed > limit / 2:
            self._struck_at = math.inf
        elif (lost := before.norm() - speed) > limit:
            explained = self._motion.slowing(now.state, before / before.norm(), view.sent, IMPACT_WINDOW)
            was_real = recent[0].norm() > limit / 2  # A small jump of the poses makes a spike of speed.
            if now.height < NEAR_FLOOR or (was_real and lost - explained > limit / 2):
                self._struck_at = min(self._struck_at, now.time)
        return Hazard.IMPACT if now.time - self._struck_at >= IMPACT_REST else None

    def take_off(self, view: View) -> Hazard | None:
        """The station's own climb. The pilot minds the firmware's."""
        now = view.now
        self._lifted |= now.trusted and now.height > LIFTED
        if view.phase is not FlightState.CLIMBING:
            return None
        if not now.trusted:  # It must not leave the floor blind.
            return (
                Hazard.UNSTEERABLE
                if now.pose_gap > self._limits.pose_gap and now.height < OFF_FLOOR
                else None
            )
        if now.height < -NEAR_FLOOR:
            return Hazard.WRONG_AXES
        behind = now.state.position.z - view.reference.position.z
        return Hazard.TAKE_OFF_FAILED if now.height < NEAR_FLOOR / 3 and behind > 0.6 else None

    def descent(self, view: View) -> Hazard | None:
        behind = view.reference.position.z - view.now.state.position.z
        failed = view.phase is FlightState.LANDING and self._level.can_hover_alone and behind > DESCENT_LAG
        return Hazard.DESCENT_FAILED if failed else None

    def landing(self, view: View) -> Hazard | None:
        now, limits = view.now, self._limits
        if view.phase not in LANDING_STATES:
            return None
        # Its clocks run only while a Land can arrive, and only poses that saw it rise can say it is down.
        linked, seen = now.senses.vehicle.link is LinkCondition.UP, now.trusted and self._lifted
        if self._stuck(linked and seen and now.height < NEAR_FLOOR, now.dt):
            return Hazard.LANDING_STUCK
        self._unseen = self._unseen + now.dt if linked and not seen else 0.0
        if self._unseen > limits.blind_cut_time:
            return Hazard.LANDING_UNSEEN
        by_firmware = view.phase is FlightState.AUTO_LANDING and self._level.can_hover_alone
        allowed = limits.landing_time + (0.0 if by_firmware else self._descent_time)
        return Hazard.LANDING_OVERDUE if view.phase_time > allowed else None

    def stall(self, view: View) -> Hazard | None:
        return Hazard.LOOP_STALLED if view.now.dt > self._limits.stall_time else None

    def reference_plant(self, view: View) -> Hazard | None:
        state = view.now.state
        if view.phase not in EXPERIMENT_STATES:
            return None
        if (state.position - view.reference.position).norm() > TRIAL_MAX_ERROR:
            return Hazard.DIVERGED
        if state.rotation.tilt() > TRIAL_MAX_TILT:
            return Hazard.TILTED
        return Hazard.HIT_FLOOR if state.position.z > -0.002 else None

    def _watched(self, view: View) -> bool:
        """Whatever the station steers by is good enough to be judged by."""
        return view.now.trusted or (view.now.located and view.phase in self._steered)
