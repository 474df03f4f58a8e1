"""What a report needs of one log."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from controllers.records import Channels
from gcs.flight import effort, quality
from gcs.flight.records import Event
from gcs.flight.scores import laps_among
from gcs.levels import level_of
from gcs.levels.interface import Signal
from gcs.levels.margins import instabilities
from gcs.logs.paths import lap_times
from gcs.logs.reader import Columns, Log
from gcs.reports.laps import Lap, laps_of
from gcs.safety.hazards import Response

_FIELDS = (
    *quality.FIELDS,
    *effort.FIELDS,
    *("t", "state", "l1", "on_path", "segment", "injecting", "flown_by", "error"),
    *("x", "y", "z", "x_ref", "y_ref", "z_ref", "period", "work", "late_ticks", "missed_ticks"),
    *(
        f"{signal}_{channel}"
        for signal in ("sigma_hat", "u_ad", "injected", "learnt")
        for channel in Channels._fields
    ),
)


@dataclass(frozen=True, eq=False)
class ReportedFlight:
    number: int  # from 1
    log: Log
    ticks: Columns
    laps: list[Lap]
    onboard: Columns

    @staticmethod
    def of(log: Log, number: int) -> "ReportedFlight":
        ticks = log.ticks(fields=_FIELDS)
        return ReportedFlight(number, log, ticks, laps_of(log, ticks, number), log.onboard())

    @property
    def controllers(self) -> list[str]:
        """The one that took off, and any others that flew a lap."""
        flown = (lap.conditions.settings for lap in self.laps)
        return list(dict.fromkeys(each.controller for each in (self.log.setup.settings, *flown)))

    @property
    def unstable(self) -> list[str]:
        """A warning for each tuning that flew, and is predicted to be unstable. It goes by the first lap of each."""
        flown = [(lap.mark.label, lap.conditions.settings, lap.conditions.l1) for lap in self.laps]
        flown = flown or [("at take-off", self.log.setup.settings, bool(self.ticks["l1"].any()))]
        return [f"Flight {self.number}, {warning}" for warning in instabilities(flown)]

    @property
    def alarms(self) -> list[Event]:
        """Those past a warning."""
        return [e for e in self.log.events if e.kind == "alarm" and e.severity > Response.WARN]

    @property
    def warnings(self) -> list[Event]:
        """Those of the take-off."""
        return [event for event in self.log.events if event.kind == "warning"]

    @property
    def cause(self) -> Event | None:
        """The alarm that gave the flight its outcome."""
        return next((alarm for alarm in self.alarms if alarm.name == self.log.outcome), None)

    @property
    def signals(self) -> tuple[Signal, ...]:
        return tuple(each for each in level_of(self.log.setup.settings).signals.values() if each.adapted)

    @property
    def timed(self) -> bool:
        """A simulator that ran faster than real time has no loop timing."""
        return bool(np.any(self.ticks["period"] > 0))

    def whole_laps(self) -> Iterator[tuple[str, bool, float]]:
        """The arm, the switch and the RMSE of each whole lap of a closed path, in the order flown.

        A program's are counted from where its scoring began, and those flown by hand as the window listed them.
        """
        scored = [lap for lap in self.laps if len(lap.ticks["t"])]
        starts, t, lap_time = (
            [lap.ticks["t"][0] for lap in scored],
            self.ticks["t"].tolist(),
            lap_times(self.log),
        )
        counted = self.ticks["segment" if self.ticks["segment"].any() else "on_path"]
        times = (lap_time(now) if counts else None for now, counts in zip(t, counted.tolist(), strict=True))
        for end, rmse in laps_among(t, self.ticks["error"].tolist(), times, 0.0):
            if place := bisect_right(starts, end):
                yield scored[place - 1].arm, scored[place - 1].conditions.l1, rmse

    def injected(self, signal: Signal) -> bool:
        return bool(np.any(self.ticks[f"injected_{signal.channel}"] != 0))

    def fit(self, signal: Signal) -> tuple[float, float] | None:
        """The slope of σ̂ against the injected signal, and their correlation, while L1 was on and it ran."""
        injected, estimate = (self.ticks[f"{name}_{signal.channel}"] for name in ("injected", "sigma_hat"))
        used = (self.ticks["l1"] > 0) & (injected != 0) & np.isfinite(injected) & np.isfinite(estimate)
        if np.count_nonzero(used) < 2 or not np.ptp(injected[used]) or not np.ptp(estimate[used]):
            return None
        (variance, covariance), (_, its_variance) = np.cov(injected[used], estimate[used])
        spread = math.sqrt(variance * its_variance)
        return (float(covariance / variance), float(covariance / spread)) if spread else None
