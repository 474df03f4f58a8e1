"""When things happened within a lap. Two laps met the same task only if they agree in this too."""

import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcs.flight import requests as r
from gcs.flight.records import Action
from gcs.logs.reader import Columns

TOLERANCE = 0.1  # s; a loop in real time may miss some ticks


class Timing(NamedTuple):
    """Seconds after the path began."""

    scored_from: float
    until: float | None  # as planned; None is the path's end
    onsets: tuple[tuple[str, float], ...]  # of the injections, by title

    @staticmethod
    def of(actions: Sequence[Action], ticks: Columns, scored_from: float) -> "Timing | None":
        """`actions` are those since the lap before. None if the lap did not begin its own path."""
        flying = [
            (a.t, a.request) for a in actions if isinstance(a.request, r.FlyPath) and a.t <= scored_from
        ]
        if not flying:
            return None
        asked, request = flying[-1]
        first, last = (bisect.bisect_right(ticks["t"], t) for t in (asked, scored_from))
        if not len(on_path := np.flatnonzero(ticks["on_path"][first : last + 1])):
            return None
        began = float(ticks["t"][first + on_path[0]])
        cleared = max(
            (a.t for a in actions if a.request == r.StopInjecting() and a.t < asked), default=-np.inf
        )
        onsets = (
            (a.request.injection.title, a.t - began)
            for a in actions
            if isinstance(a.request, r.Inject) and a.t >= cleared and a.source == "program"
        )
        return Timing(scored_from - began, request.duration, tuple(sorted(onsets)))

    def unlike(self, other: "Timing") -> str:
        """How this one differs from the other, if it does."""
        if len(self.onsets) != len(other.onsets):
            return f"it began {len(self.onsets)} injections, not {len(other.onsets)}"
        for (title, ours), (_, theirs) in zip(self.onsets, other.onsets, strict=True):
            if abs(ours - theirs) > TOLERANCE:
                return f"{title} began {ours:z.1f} s into the path, not {theirs:z.1f} s"
        if abs(self.scored_from - other.scored_from) > TOLERANCE:
            return f"scoring began {self.scored_from:z.1f} s into the path, not {other.scored_from:z.1f} s"
        if abs((self.until or 0) - (other.until or 0)) > TOLERANCE:
            ends = [f"for {each.until:g} s" if each.until else "to its end" for each in (self, other)]
            return f"the path was flown {ends[0]}, not {ends[1]}"
        return ""

    def describe(self) -> str:
        onsets = " and ".join(dict.fromkeys(f"{t:z.1f}" for _, t in self.onsets))
        scored = f"scored from {self.scored_from:z.1f}" + (f" to {self.until:.1f} s" if self.until else " s")
        return f"injected from {onsets} s, {scored}" if onsets else scored
