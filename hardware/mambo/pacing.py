"""When to transmit a piloting command, and which."""

from controllers.records import Channels

QUIET_LIMIT = 0.2  # s without a new command, after which the vehicle is told to hover
BURST = 2.0  # commands; lets a caller that keeps the rate run a whole period early or late
PATIENCE = 1.5  # periods to wait for the caller before repeating its last command


class Pacer:
    """Passes commands on at once, holds a fast caller to the rate, and fills in for a slow one."""

    def __init__(self, rate_hz: float, now: float) -> None:
        self._period = 1 / rate_hz
        self._command: Channels | None = None
        self._offered_at = now
        self._tokens = BURST
        self._steering = False  # whether the last one transmitted was not neutral
        self._fresh = False
        self._next = now

    def offer(self, command: Channels | None, now: float) -> bool:
        """Take the newest command (None is neutral), and say whether it is due at once."""
        self._tokens = min(BURST, self._tokens + (now - self._offered_at) / self._period)
        self._command, self._offered_at = command, now
        # Without a token it waits for the next offer or repeat. Sending it as soon as a token came
        # would leave a caller that keeps the rate behind by the same amount for ever.
        if not self._fresh and (self._tokens >= 1 or (command is None and self._steering)):
            self._tokens -= 1
            self._fresh, self._next = True, now
        return self._fresh

    @property
    def due(self) -> float:
        return min(self._next, self._offered_at + QUIET_LIMIT) if self._steering else self._next

    def take(self, now: float) -> Channels | None:
        """The command to transmit, once it is due."""
        if now >= self._offered_at + QUIET_LIMIT:
            self._command = None
        if self._fresh:
            self._next = now + PATIENCE * self._period
        else:
            on_schedule = now - self.due < self._period / 2
            self._next = (self.due if on_schedule else now) + self._period
        self._fresh, self._steering = False, self._command is not None
        return self._command
