"""Whether the vehicle leaves the floor, and gets back to it, as it should."""

from gcs.safety.checks.check import Check, Sustained, View
from gcs.safety.failsafes import failsafes_of
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.phases import BLIND_HOVER, CLIMBING, LANDING, LANDING_STATES
from gcs.safety.situation import LIFTED, NEAR_FLOOR, OFF_FLOOR
from gcs.settings.model import Settings
from hardware.ports import LINK_UP


class Climb(Check):
    """The station's own take-off. The launch minds the firmware's."""

    MOST_BEHIND = 0.6  # m

    def update(self, view: View) -> Finding | None:
        now = view.now
        if view.phase is not CLIMBING:
            return None
        if not now.trusted:
            if not now.blind or now.height >= OFF_FLOOR:
                return None
            claim = "it is still on the floor, and has had no good pose for {}"
            return self.found(Hazard.UNSTEERABLE, claim, now.pose_gap, self._limits.pose_gap, "s")
        if now.height < -NEAR_FLOOR:
            claim = "the poses have sunk by {} as it climbs"
            return self.found(
                Hazard.WRONG_AXES, claim, -now.height, NEAR_FLOOR, "m", "Check vicon.down.", view.phase_time
            )
        behind = now.state.position.z - view.reference.position.z
        if now.height < NEAR_FLOOR / 3 and behind > self.MOST_BEHIND:
            claim = "it has not left the floor, and is {} below its plan"
            return self.found(Hazard.TAKE_OFF_FAILED, claim, behind, self.MOST_BEHIND, "m")
        return None


class Descent(Check):
    MOST_BEHIND = 0.4  # m

    def update(self, view: View) -> Finding | None:
        if view.phase is not LANDING:
            return None
        behind = view.reference.position.z - view.now.state.position.z
        sinking = view.now.state.velocity.z > view.reference.velocity.z / 3
        if behind > self.MOST_BEHIND and not sinking:
            return self.found(
                Hazard.DESCENT_FAILED, "it is {} above its descent", behind, self.MOST_BEHIND, "m"
            )
        return None


class Sunk(Check):
    """A vehicle that only levels comes down while it is blind, and must not be sent up again."""

    def update(self, view: View) -> Finding | None:
        now = view.now
        seen = not now.blind and now.senses.vehicle.link is LINK_UP
        down = view.phase is BLIND_HOVER and seen and now.height < NEAR_FLOOR
        return self.found(Hazard.VEHICLE_LANDED) if down else None


class Landing(Check):
    """Its clocks run only while a Land can arrive."""

    STUCK_TIME = 3.0  # s
    DEEPEST = 1.0  # m
    SINKING = 0.06  # m/s; the floor may be lower here

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._descent_time = self._limits.fence.ceiling / settings.guidance.landing_speed
        self._steered = failsafes_of(settings).steered
        self._stuck, self._lifted, self._unseen = Sustained(self.STUCK_TIME), False, 0.0

    def update(self, view: View) -> Finding | None:
        now, limits = view.now, self._limits
        self._lifted |= not now.blind and now.height > LIFTED
        if view.phase not in LANDING_STATES:
            return None
        # Only poses that saw it rise can say that it is down.
        linked, seen = now.senses.vehicle.link is LINK_UP, self._lifted and not now.blind
        if self._stuck.update(
            linked and seen and now.height < NEAR_FLOOR and now.state.velocity.z < self.SINKING, now.dt
        ):
            claim = "it has been on the floor for {}, and is still running"
            return self.found(Hazard.LANDING_STUCK, claim, self.STUCK_TIME, self.STUCK_TIME, "s")
        self._unseen = self._unseen + now.dt if linked and not seen else 0.0
        if self._unseen > limits.blind_cut_time:
            claim = "the landing has been unseen for {}"
            return self.found(Hazard.LANDING_UNSEEN, claim, self._unseen, limits.blind_cut_time, "s")
        if now.blind and view.steered and now.height < -self.DEEPEST:
            claim = "by its IMU it is {} below the floor, and has not felt it"
            return self.found(Hazard.LANDING_UNSEEN, claim, -now.height, self.DEEPEST, "m")
        by_firmware = view.phase not in self._steered
        allowed = limits.landing_time + (0.0 if by_firmware else self._descent_time)
        if view.phase_time > allowed:
            return self.found(Hazard.LANDING_OVERDUE, "it has taken {}", view.phase_time, allowed, "s")
        return None
