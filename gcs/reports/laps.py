"""The scored parts of a logged flight, and the conditions that each was flown under."""

import bisect
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray

from controllers.estimation.screen import PoseVerdict
from controllers.records import PERIOD, RATE_HZ, Channels
from gcs.errors import InputError
from gcs.experiments.arms import controller_arm, switched
from gcs.experiments.beginnings import in_sentences
from gcs.experiments.results import MISSING, UNJUDGED, Row
from gcs.flight import effort
from gcs.flight import requests as r
from gcs.flight.quality import L1_HELD, ON_FLOOR, Quality, flaws, touches_floor
from gcs.flight.records import Action, Event, Setup
from gcs.flight.scores import MAX_LAPS, SETTLING, Score, laps_among
from gcs.flight.states import EXPERIMENT_STATES, FlightState
from gcs.injection.spec import Injection
from gcs.levels import level_of
from gcs.levels.interface import UNCHANGED
from gcs.logs.outcomes import alarm_behind
from gcs.logs.paths import lap_times
from gcs.logs.reader import Columns, Log
from gcs.logs.schema import UNFINISHED
from gcs.paths.spec import PathSpec
from gcs.registry import BASELINES, L1_LAWS, gains_key
from gcs.reports.timing import Timing
from gcs.safety.hazards import COMPLETED, Response
from gcs.settings.model import Settings

LEAST_STRETCH = 1.0  # s
_INJECTING_STATES = {state.name.lower() for state in EXPERIMENT_STATES}


@dataclass(frozen=True)
class Conditions:
    settings: Settings
    l1: bool
    scale: float
    path: PathSpec | None = None  # None in a hold
    injections: tuple[Injection, ...] = ()
    worth: Channels = UNCHANGED  # of an injected signal, as a factor on what it is worth today

    @property
    def odd_sizes(self) -> dict[str, float]:
        """The factors in `worth` that are not one, on the channels that were injected."""
        injected = {name.removesuffix("_gain") for each in self.injections for name in each.signals}
        return {name: size for name, size in self.worth._asdict().items() if name in injected and size != 1}


@dataclass(frozen=True, eq=False)
class Lap:
    """A step of a card or a comparison, or a stretch flown by hand with nothing changed."""

    flight: int  # its place in the report, from 1
    mark: r.Mark
    conditions: Conditions
    ticks: Columns  # those that are scored
    quality: Quality = field(default_factory=Quality)
    alarm: Event | None = None  # the one that ended it
    timing: Timing | None = None  # of a lap that a program began
    lap_time: float | None = None  # s, of its path, if that is closed and it has a place in a table

    @property
    def completed(self) -> bool:
        return self.mark.outcome == COMPLETED

    @property
    def score(self) -> Score:
        error = self.ticks["error"]
        return Score(len(error), float(error @ error), float(error.max(initial=0.0)))

    @property
    def arm(self) -> str:
        """Its name. A log of an earlier release gives only what the name is made from."""
        if self.mark.place is not None:
            return self.mark.place.arm
        if self.mark.rivals is not None:
            return controller_arm(self.mark.rivals[self.mark.arm == "on"])
        return switched(self.conditions.settings.switch_name, self.conditions.l1)

    def row(self, place: r.Place) -> Row:
        if not (self.completed and (score := self.score).ticks):
            return Row(place, self.conditions.l1, self.mark.outcome)
        variances = [float(np.var(self.ticks[name])) for name in effort.FIELDS]
        spent = effort.effort_of(variances, self.conditions.settings)
        t, errors = self.ticks["t"].tolist(), self.ticks["error"].tolist()
        laps = tuple(
            rmse for _, rmse in laps_among(t, errors, itertools.repeat(self.lap_time), t[0] - PERIOD)
        )
        return Row(place, self.conditions.l1, COMPLETED, score.rmse, score.peak, spent, laps=laps[-MAX_LAPS:])


def laps_of(log: Log, ticks: Columns, flight: int) -> list[Lap]:
    """In the order flown."""
    history = _History(log)
    found = [*_marked(log, ticks, history), *_by_hand(log, ticks, history)]
    floor, lap_time, laps, earliest = _floor(log), lap_times(log), [], 0
    columns = SimpleNamespace(**ticks)
    touching, flawed = touches_floor(columns, floor), flaws(columns, floor)
    changes = np.flatnonzero(_changes(ticks["on_path"]))
    for part, mark, conditions, timing in sorted(found, key=lambda each: each[0].start):
        quality = Quality(part.stop - part.start, *(int(each[part].sum()) for each in flawed))
        # Judged here too, since a flight by hand is not, and nor was one of the first release.
        if mark.outcome == COMPLETED:
            settling = max(earliest, int(changes[changes <= part.start].max(initial=0)))
            if touching[part.start if conditions.path is None else settling : part.stop].any():
                mark = mark.model_copy(update={"outcome": ON_FLOOR})
            elif quality.held_too_long:
                mark = mark.model_copy(update={"outcome": L1_HELD})
        scored, earliest = {name: column[part] for name, column in ticks.items()}, part.stop
        ended = ticks["t"][part.stop] if part.stop < len(ticks["t"]) else np.inf
        alarm = alarm_behind(mark.outcome, log.events, ended)
        seconds = lap_time(scored["t"][0]) if mark.place and len(scored["t"]) else None
        laps.append(Lap(flight, mark, conditions, scored, quality, alarm, timing, seconds))
    return laps


def beginnings_of(laps: Iterable[Lap]) -> tuple[str, ...]:
    return in_sentences((lap.arm, lap.mark.began_with) for lap in laps)


def _floor(log: Log) -> float:
    """The NED z at which the vehicle stood before take-off."""
    first = log.ticks(end=1.0, fields=("state", "pose_verdict", "pose_z"))
    standing = (first["state"] == FlightState.LAUNCHING) & (first["pose_verdict"] == PoseVerdict.GOOD)
    return float(first["pose_z"][standing][0]) if standing.any() else 0.0


def _worth(setup: Setup) -> Channels:
    """In the first release it followed the gains and the model at take-off."""
    level = level_of(setup.settings)
    then, now = level.injection_units(setup.settings, setup.rules), level.injection_units(setup.settings)
    return Channels(*(round(old / new, 4) for old, new in zip(then.command, now.command, strict=True)))


_Found = Iterator[tuple[slice, r.Mark, Conditions, Timing | None]]


class _History:
    """What the operator or a program had asked for, at any time."""

    def __init__(self, log: Log) -> None:
        now = Conditions(log.setup.settings, log.setup.l1, log.setup.injection_scale, worth=_worth(log.setup))
        self._times, self._conditions = [-np.inf], [now]
        self._began: list[dict[str, float]] = [{}]
        stops = [e for e in log.events if e.kind == "state" and e.name not in _INJECTING_STATES]
        entries: list[Event | Action] = [*stops, *log.actions]
        for entry in sorted(entries, key=lambda each: each.t):
            request = entry.request if isinstance(entry, Action) else r.StopInjecting()
            began = self._began[-1]
            if isinstance(request, r.Inject):
                began = began | {request.injection.name: entry.t}
            self._times.append(entry.t)
            self._conditions.append(now := _after(now, request))
            self._began.append(began)

    def at(self, t: float) -> Conditions:
        """For the tick at `t`. An action bears the time of the tick before it."""
        place = bisect.bisect_left(self._times, t) - 1
        now, began = self._conditions[place], self._began[place]
        running = (i for i in now.injections if i.duration is None or t - began[i.name] <= i.duration)
        return replace(now, injections=tuple(running))

    def over(self, start: float, end: float) -> Conditions:
        """As at `start`, with every injection that was begun later too."""
        first = self.at(start)
        later = self._conditions[
            bisect.bisect_left(self._times, start) : bisect.bisect_left(self._times, end)
        ]
        injections = {i.name: i for each in (first, *later) for i in each.injections}
        return replace(first, injections=tuple(injections.values()))


def _after(now: Conditions, request: r.Request) -> Conditions:
    match request:
        case r.SetL1(on=on):
            return replace(now, l1=on)
        case r.ScaleInjections(scale=scale):
            return replace(now, scale=scale)
        case r.FlyPath(path=path):
            return replace(now, path=path)
        case r.Inject(injection=new):
            return replace(now, injections=(*(i for i in now.injections if i.name != new.name), new))
        case r.StopInjecting(name=name):
            return replace(now, injections=tuple(i for i in now.injections if name not in (None, i.name)))
        case r.Retune(changes=changes):
            settings, name = now.settings, changes.get("controller")
            if isinstance(name, str) and name.lower() not in (
                *L1_LAWS,
                *BASELINES,
            ):  # A log of the first release lists none.
                settings = settings.model_copy(update={"plugins": {gains_key(name): {}} | settings.plugins})
            try:
                return replace(now, settings=settings.changed_unchecked(changes))
            except InputError:
                pass  # a gain that this version lacks; the event list still shows it
    return now


def _marked(log: Log, ticks: Columns, history: _History) -> _Found:
    t = ticks["t"]

    def place(action: Action) -> int:
        return int(np.searchsorted(t, action.t, "right"))

    marks = [(a, a.request) for a in log.actions if isinstance(a.request, r.Mark)]
    places = [n for n, a in enumerate(log.actions) if isinstance(a.request, r.Mark)]
    for index, (action, mark) in enumerate(marks):
        if mark.outcome:
            if not index or marks[index - 1][1] != mark.model_copy(update={"outcome": ""}):
                # It ended before scoring began, or its beginning is lost.
                outcome = MISSING if mark.outcome == COMPLETED else mark.outcome
                nothing = slice(place(action), place(action))
                yield nothing, mark.model_copy(update={"outcome": outcome}), history.at(action.t), None
            continue
        end, ending = marks[index + 1] if index + 1 < len(marks) else (None, None)
        start, stop = place(action), len(t) if end is None else place(end)
        stop = start + int(np.argmin(np.append(ticks["segment"][start:stop] > 0, False)))
        if end is None or ending is None or not ending.outcome or ending.label != mark.label:
            outcome = UNFINISHED
        elif ending.outcome == COMPLETED and stop - start != end.before_tick - action.before_tick:
            outcome = MISSING
        else:
            outcome = ending.outcome
        conditions = history.over(action.t + 1e-6, t[stop - 1] if stop > start else action.t)
        since = places[index - 1] if index else 0
        timing = Timing.of(log.actions[since : places[index + 1] if end else None], ticks, action.t)
        yield slice(start, stop), mark.model_copy(update={"outcome": outcome}), conditions, timing


def _by_hand(log: Log, ticks: Columns, history: _History) -> _Found:
    """As the window's running scores: on a path or at rest in a hold, less the settling after each change."""
    t, on_path = ticks["t"], ticks["on_path"] > 0
    actions = [a for a in log.actions if not isinstance(a.request, r.Note | r.Report)]
    times = [action.t for action in actions]
    marked = any(isinstance(action.request, r.Mark) for action in actions)
    moving = _changes(ticks["x_ref"], ticks["y_ref"], ticks["z_ref"])
    scored = (on_path | ((ticks["state"] == FlightState.HOLDING) & ~moving)) & (ticks["segment"] == 0)
    cuts = np.flatnonzero(_changes(scored, on_path, ticks["injecting"])).tolist()
    failures = {
        int(np.searchsorted(t, event.t)): event.name
        for event in reversed(log.events)
        if event.kind == "alarm" and event.severity > Response.WARN and event.name not in UNJUDGED
    }
    for start, stop in itertools.pairwise(
        sorted({0, len(t), *cuts, *np.searchsorted(t, times, "right").tolist()})
    ):
        last = bisect.bisect_left(times, t[start]) - 1
        if not scored[start] or (marked and actions[last].source not in ("operator", "gamepad")):
            continue
        first = min(stop, int(np.searchsorted(t, t[start] + SETTLING - 1e-6)))
        if stop in failures or stop - first >= LEAST_STRETCH * RATE_HZ:
            now = history.at(t[start])
            mark = r.Mark(label=f"Stretch from {t[start]:.1f} s", outcome=failures.get(stop, COMPLETED)[:200])
            yield slice(first, stop), mark, now if on_path[start] else replace(now, path=None), None


def _changes(*columns: NDArray[np.generic]) -> NDArray[np.bool_]:
    """For each tick, whether any column differs from the tick before."""
    changed = np.zeros(len(columns[0]), dtype=bool)
    for column in columns:
        changed[1:] |= column[1:] != column[:-1]
    return changed
