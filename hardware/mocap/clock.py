"""When the cameras saw a frame. Vicon sends no timestamp, only a frame number and perhaps a latency."""

import math
from collections import deque

_REORDERED_FRAMES = 16  # a frame number further back than this is a restarted counter
_WINDOW = 0.5  # s of steady streaming in which one frame is taken to have arrived promptly
_MAX_AGEING = 0.02  # s by which one frame moves the window, so that an outage does not empty it
_SLEW = 0.02  # the most that a correction stretches time, and so distorts a velocity
_STEP = 0.03  # s; a larger correction is made at once
_RATE_SPAN = 0.5  # s
_RATE_TOLERANCE = 0.1


class FrameClock:
    """Frames are evenly spaced, and the network only ever makes them late.

    So the capture time is frame number / rate, plus the smallest offset that recent arrivals imply. That
    ignores jitter and follows drift. A backlog keeps its true, old times. A lasting delay that the server
    does not report cannot be told from a paused counter, and is absorbed after `_WINDOW`.
    """

    def __init__(self) -> None:
        self.count = 0  # the frame number, continued upward across restarts
        self.time = -math.inf  # s, capture time of that frame
        self.arrival = -math.inf
        self.number: int | None = None  # as the server gave it
        self._stated_hz = 0.0
        self._meter = _RateMeter()
        self._steady_time = 0.0
        self._offsets: deque[tuple[float, float]] = deque()  # (steady time, offset), offsets ascending
        self._offset = 0.0

    @property
    def rate_is_wrong(self) -> bool:
        """Whether frames keep coming at another rate than the one stated."""
        return self._meter.contradicts(self._stated_hz)

    @property
    def rate_hz(self) -> float:
        return self._meter.rate_hz if self.rate_is_wrong else self._stated_hz

    def advance(self, number: int, arrival: float, rate_hz: float, latency: float) -> bool:
        """Move on to this frame; False if it is a repeat or came out of order. A rate of 0 is unknown."""
        frames = 0 if self.number is None else number - self.number
        if self.number is not None and -_REORDERED_FRAMES <= frames <= 0:
            return False
        if frames <= 0 or rate_hz != self._stated_hz:
            self._offsets.clear()
            self._meter = _RateMeter()
        self.count = number if self.number is None else self.count + max(frames, 1)
        self._stated_hz = rate_hz
        self._meter.add(number, arrival)

        if rate_hz == 0 or self.rate_is_wrong:
            self._offsets.clear()
            time, elapsed = arrival - latency, arrival - self.arrival
        else:
            nominal, elapsed = number / rate_hz, max(frames, 1) / rate_hz
            self._follow(arrival - latency - nominal, elapsed, arrival - self.arrival)
            time = nominal + self._offset
        if time <= self.time:
            time = self.time + elapsed / 2
        self.time = max(min(time, arrival), math.nextafter(self.time, math.inf))
        self.number, self.arrival = number, arrival
        return True

    def _follow(self, offset: float, elapsed: float, waited: float) -> None:
        offsets = self._offsets
        if not offsets:
            self._offset = offset
        self._steady_time += min(elapsed, waited, _MAX_AGEING)
        while offsets and offsets[-1][1] >= offset:
            offsets.pop()
        offsets.append((self._steady_time, offset))
        while offsets[0][0] < self._steady_time - _WINDOW:
            offsets.popleft()
        error = offsets[0][1] - self._offset
        limit = math.inf if abs(error) > _STEP else _SLEW * elapsed
        self._offset += max(-limit, min(error, limit))


class _RateMeter:
    """How fast the frame counter runs. It takes several spans to convince, since a backlog spoils two."""

    def __init__(self) -> None:
        self._start = (0, -math.inf)
        self._rates: deque[float] = deque(maxlen=3)

    @property
    def rate_hz(self) -> float:
        return sorted(self._rates)[1]

    def add(self, number: int, arrival: float) -> None:
        span = arrival - self._start[1]
        if span >= _RATE_SPAN:
            if span < 2 * _RATE_SPAN:
                self._rates.append((number - self._start[0]) / span)
            self._start = (number, arrival)

    def contradicts(self, rate_hz: float) -> bool:
        rates = tuple(self._rates)
        return len(rates) == 3 and (
            min(rates) > rate_hz * (1 + _RATE_TOLERANCE) or max(rates) < rate_hz * (1 - _RATE_TOLERANCE)
        )
