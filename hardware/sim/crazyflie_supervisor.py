"""A model of the supervisor in a Crazyflie's firmware: arming, time-outs, tumbling and locking."""

import math

from controllers.geometry import Vec3
from hardware.crazyflie.onboard import Info
from hardware.sim.body import G

LEVEL_AFTER = 0.5  # s without a setpoint
LOCK_AFTER = 2.0
KEEP_ALIVE_TIME = 1.0  # s
FLYING_FOR = 2.0  # s after a motor was last above idle
DISARM_UNFLOWN, DISARM_LANDED = 30.0, 3.0  # s
PASSING_TIME = 0.07  # s after disarming, in which it neither is nor can be armed
SPIN_UP_TIMEOUT = 0.5  # s
TILTED, TILTED_TIME = 0.5, 1.0  # g along the thrust axis, s
UPSIDE_DOWN, UPSIDE_DOWN_TIME = -0.2, 0.1
FREE_FALL = 0.1  # g on every axis, which does not count as tumbling


class OnboardSupervisor:
    """Times are seconds since power-on. Requests take effect at the next `review`, as on board."""

    def __init__(self, arms_itself: bool, flying: bool) -> None:
        self._arms_itself = arms_itself
        self.time = 0.0
        self.armed = self.can_fly = arms_itself or flying
        self.flying = flying
        self.levelling = self.tumbled = self.crashed = self.locked = False
        self.spin_up_time = 0.0  # s for which it checks its motors on arming. The reference plant does not
        self.deck_fault = self.dead_motor = False
        self._armed_at = self._disarmed_at = -math.inf
        self.commanded_at = 0.0
        self._spun_at = 0.0 if flying else -math.inf
        self._upright_at = 0.0
        self._disarm_at = DISARM_UNFLOWN
        self._stop_at = math.inf

    @property
    def info(self) -> Info:
        bits = (
            (Info.CAN_ARM, self._can_arm),
            (Info.ARMED, self.armed),
            (Info.ARMS_ITSELF, self._arms_itself),
            (Info.CAN_FLY, self.can_fly),
            (Info.FLYING, self.flying),
            (Info.TUMBLED, self.tumbled),
            (Info.LOCKED, self.locked),
            (Info.CRASHED, self.crashed),
            (Info.DECK_FAULT, self.deck_fault),
        )
        return Info(sum(bit for bit, is_set in bits if is_set))

    @property
    def _can_arm(self) -> bool:
        passing = self.time - self._disarmed_at < PASSING_TIME
        return not (self.can_fly or self.tumbled or self.crashed or self.locked or self.deck_fault or passing)

    def arm(self, wanted: bool) -> bool:
        """Whether the request was accepted."""
        if wanted and not self.armed:
            if not self._can_arm:
                return False
            self._armed_at, self._disarm_at = self.time, self.time + DISARM_UNFLOWN
        elif self.armed and not wanted:
            self._disarmed_at = self.time
        self.armed = wanted
        return True

    def recover(self) -> bool:
        self.crashed = self.crashed and self.tumbled
        return not self.crashed

    def emergency_stop(self) -> None:
        self._stop_at = -math.inf

    def keep_alive(self) -> None:
        """From the first of these on, a second without one is an emergency stop."""
        if self._stop_at > -math.inf:
            self._stop_at = self.time + KEEP_ALIVE_TIME

    def review(self, specific_force: Vec3, above_idle: bool) -> None:
        if above_idle:
            self._spun_at = self.time
        self.tumbled = self._is_tumbled(specific_force / G)
        silence = self.time - self.commanded_at
        if self.time >= self._stop_at or (self.flying and silence > LOCK_AFTER):
            self.locked = True
        elif self.flying and (self.tumbled or not self.armed):
            self.crashed = True
        stalled = self.dead_motor and self.spin_up_time > 0
        expired = self.time > (self._armed_at + SPIN_UP_TIMEOUT if stalled else self._disarm_at)
        if self.locked or self.crashed or self.tumbled or (not self.flying and (expired or self.deck_fault)):
            self.arm(False)
        if self._arms_itself:
            self.arm(True)
        self.can_fly = self.armed and not stalled and self.time - self._armed_at >= self.spin_up_time
        self.flying = self.armed and self.time - self._spun_at < FLYING_FOR
        self.levelling = self.flying and silence > LEVEL_AFTER
        if self.flying:
            self._disarm_at = self.time + DISARM_LANDED

    def _is_tumbled(self, felt: Vec3) -> bool:
        if -felt.z >= TILTED or max(map(abs, felt)) < FREE_FALL:
            self._upright_at = self.time
        return self.time - self._upright_at > (UPSIDE_DOWN_TIME if -felt.z < UPSIDE_DOWN else TILTED_TIME)
