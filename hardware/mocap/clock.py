"""When the cameras saw a frame, from its number or the server's time stamp, and any latency that is reported."""

import math
from collections import deque

_REORDERED_FRAMES = 16  # a frame number further back than this is a restarted counter
_WINDOW = 0.5  # s of steady streaming in which one frame is taken to have arrived promptly
_MAX_AGEING = 0.02  # s by which one frame moves the window, so that an outage does not empty it
_SLEW = 0.02  # the most that a correction stretches time, and so distorts a velocity
_STEP = 0.03  # s; a larger correction is made at once
_RATE_TOLERANCE = 0.01  # The slew takes up a smaller error than this.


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
        self.rate_hz = 0.0  # as stated, unless frames keep coming at another rate; 0 if unknown
        self._stated_hz = 0.0
        self._meter = _RateMeter()
        self._nominal = self._steady_time = 0.0
        self._offsets: deque[tuple[float, float]] = deque()  # (steady time, offset), offsets ascending
        self._offset = 0.0

    def advance(
        self, number: int, arrival: float, rate_hz: float, latency: float, stamp: float | None = None
    ) -> bool:
        """Move on to this frame; False if it is a repeat or came out of order. A rate of 0 is unknown.

        `stamp` is the capture time on the server's own clock, s, which then takes the place of number / rate.
        """
        frames = 0 if self.number is None else number - self.number
        if self.number is not None and -_REORDERED_FRAMES <= frames <= 0:
            return False
        if rate_hz != self._stated_hz:
            self._stated_hz, self._meter = rate_hz, _RateMeter()
        self.count = number if self.number is None else self.count + max(frames, 1)
        self._meter.add(self.count, arrival - latency)
        before, self.rate_hz = self.rate_hz, self._meter.rate_hz(rate_hz)

        if stamp is not None:
            elapsed, self._nominal = stamp - self._nominal, stamp
        else:
            elapsed = max(frames, 1) / self.rate_hz if self.rate_hz else 0.0
            self._nominal += elapsed
        if frames <= 0 or elapsed <= 0 or (stamp is None and abs(self.rate_hz - before) > _SLEW * before):
            self._offsets.clear()
        if elapsed <= 0:
            elapsed = arrival - self.arrival
        self._follow(arrival - latency - self._nominal, elapsed, arrival - self.arrival)
        time = self._nominal + self._offset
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
    """How fast the frame counter runs, from the promptest frame of each short span.

    Stalls and bursts leave those frames in line. A change of delay bends the line, and is outvoted.
    """

    SPAN = 0.2  # s
    APART = 3  # spans between the two frames that give a rate
    LEAST, MOST = 3, 21  # rates that vote

    def __init__(self) -> None:
        self._span: list[tuple[int, float]] = []
        self._promptest: deque[tuple[int, float]] = deque(maxlen=self.APART + 1)
        self._rates: deque[float] = deque(maxlen=self.MOST)
        self._quartiles: tuple[float, float, float] | None = None

    def rate_hz(self, stated: float) -> float:
        if self._quartiles is None:
            return stated
        low, median, high = self._quartiles
        return (
            median
            if low > stated * (1 + _RATE_TOLERANCE) or high < stated * (1 - _RATE_TOLERANCE)
            else stated
        )

    def add(self, count: int, time: float) -> None:
        span = self._span
        if span and (time - span[0][1] >= self.SPAN or len(span) > 10_000):
            # Between spans, so that a span which is one burst has a slope too.
            period = (time - span[0][1]) / (count - span[0][0])
            if self._quartiles is not None:
                period = 1 / self._quartiles[1]
            self._vote(min(span, key=lambda frame: frame[1] - (frame[0] - count) * period))
            span.clear()
        span.append((count, time))

    def _vote(self, frame: tuple[int, float]) -> None:
        self._promptest.append(frame)
        frames, seconds = (new - old for new, old in zip(frame, self._promptest[0], strict=True))
        if len(self._promptest) > self.APART and seconds > self.SPAN:
            self._rates.append(frames / seconds)
        if len(rates := sorted(self._rates)) >= self.LEAST:
            quarter = len(rates) // 4
            self._quartiles = rates[quarter], rates[len(rates) // 2], rates[-1 - quarter]
