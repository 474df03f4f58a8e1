"""Holds commands back, as a slow link would."""

import math
from collections import deque

from controllers.records import Channels


class DelayLine:
    """It never goes back to an older command: when the delay jumps, the one in force is held until it is that old."""

    def __init__(self) -> None:
        self._commands: deque[tuple[float, Channels]] = deque()
        self._reached = -math.inf  # when the command in force was given

    def late(self, command: Channels, time: float, delay: float) -> Channels:
        """The command of `delay` seconds ago. Between two ticks it is their blend, which has that delay on average."""
        commands = self._commands
        if not delay:
            commands.clear()
            commands.append((time, command))
            return command
        commands.append((time, command))
        self._reached = then = max(time - delay, self._reached, commands[0][0])
        while len(commands) > 1 and commands[1][0] <= then:
            commands.popleft()
        if len(commands) == 1:
            return command
        (before, older), (after, newer) = commands[0], commands[1]
        share = (then - before) / (after - before)
        return Channels(*[a + (b - a) * share for a, b in zip(older, newer, strict=True)])

    def clear(self) -> None:
        """What was on its way is dropped, so that the next command goes out at once."""
        self._commands.clear()
        self._reached = -math.inf
