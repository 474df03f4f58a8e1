"""Flies a log again, from its recorded senses and actions, and compares every field of every tick."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from controllers.records import Channels
from gcs.errors import InputError
from gcs.flight.dispatch import carry_out
from gcs.flight.flight import Flight
from gcs.flight.law import UNHURRIED
from gcs.flight.orders import prepare
from gcs.flight.records import Action, Beat, Event, Tick
from gcs.flight.requests import Retune
from gcs.flight.telemetry import unpack_senses
from gcs.logs.reader import Log
from gcs.logs.text import plain
from gcs.plugins import Plugin, loaded
from gcs.registry import BASELINES, CONTROLLERS
from gcs.settings.model import Settings
from hardware.ports import VehicleStatus
from hardware.rig import PhysicalFaults, Senses

# In a field's SI unit, or of its value if that is over 1. Other Pythons and systems differ by about 1e-13.
ROUNDING = 1e-10


@dataclass(frozen=True)
class Difference:
    tick: int  # from 0
    t: float  # s
    field: str
    recorded: float
    replayed: float

    @property
    def size(self) -> float:
        return abs(self.replayed - self.recorded)

    @property
    def is_rounding(self) -> bool:
        return math.isclose(self.recorded, self.replayed, rel_tol=ROUNDING, abs_tol=ROUNDING)


@dataclass(frozen=True)
class Verification:
    ticks: int  # reproduced, at least to rounding
    difference: Difference | None = None  # the first that is more than rounding
    obstacle: str = ""  # why the replay could go no further, other than a difference
    rounding: Difference | None = None  # the largest that is no more

    @property
    def reproduced(self) -> bool:
        return self.difference is None and not self.obstacle

    @property
    def identical(self) -> bool:
        return self.reproduced and self.rounding is None

    @property
    def verdict(self) -> str:
        if not self.reproduced:
            return "incomplete" if self.obstacle else "differs"
        return "exact" if self.identical else "same_to_rounding"

    def describe(self) -> str:
        if (d := self.difference) is not None:
            return (
                f"The replay differs. Tick {d.tick} (t = {d.t:.3f} s) is the first to differ: "
                f"{d.field} was {d.recorded!r} in flight, and is {d.replayed!r} in replay."
            )
        if self.obstacle:
            return f"The replay stopped after {self.ticks} matching ticks. {self.obstacle}"
        if (d := self.rounding) is not None:
            return (
                f"All {self.ticks} ticks are the same to rounding. "
                f"The largest difference is {d.size:.1e}, in {d.field} at t = {d.t:.3f} s."
            )
        return f"All {self.ticks} ticks were reproduced exactly."


def verify(log: Log, changes: Mapping[str, Any] | None = None) -> Verification:
    """`changes` are dotted keys of settings to start from instead, as in `Settings.changed`."""
    setup = log.setup.model_copy(update={"settings": log.setup.settings.changed(changes or {}, "--set")})
    rig, actions = _Playback(), deque(log.actions)
    _require_plugins(log, setup.settings)
    flight = Flight(setup, rig, _Unrecorded())
    flight.law.patience = UNHURRIED
    largest: Difference | None = None
    for indices, rows, earlier in log.blocks():
        for index, recorded in zip(indices, map(Tick._make, rows.tolist()), strict=True):
            if index != flight.ticks:
                return Verification(flight.ticks, obstacle=f"The next {index - flight.ticks} are missing.")
            while actions and actions[0].before_tick <= index:
                action = actions.popleft()
                order = prepare(action.request, flight.settings, setup.limits, action.source)
                # It was accepted in flight, whatever today's checks would say of it.
                if refusal := carry_out(flight, replace(order, problems=())):
                    return Verification(index, obstacle=f"{action.request.describe()} was refused. {refusal}")
            try:
                rig.senses = unpack_senses(recorded, log.setup, earlier.get(index, ()))
            except (ValueError, OverflowError) as error:
                return Verification(index, obstacle=f"The next cannot be understood: {error}.")
            replayed = flight.tick(Beat(index, 0.0, *(getattr(recorded, name) for name in Beat._fields[2:])))
            for difference in _differences(index, recorded, replayed, log) if replayed != recorded else ():
                if not difference.is_rounding:
                    return Verification(index, difference)
                if largest is None or difference.size > largest.size:
                    largest = difference
    return Verification(flight.ticks, None, "" if flight.ticks else "The log holds none.", largest)


def altered_plugins(log: Log) -> list[Plugin]:
    """Those of the flight whose controllers now come from other code."""
    now = {name: plugin.sha256 for plugin in loaded() for name in plugin.controllers}
    return [
        p for p in log.setup.plugins if any(now.get(name, p.sha256) != p.sha256 for name in p.controllers)
    ]


def _require_plugins(log: Log, settings: Settings) -> None:
    changes = (action.request.changes for action in log.actions if isinstance(action.request, Retune))
    chosen = {str(name).strip().lower() for each in changes if (name := each.get("controller"))}
    here = {*map(str.lower, CONTROLLERS), *(BASELINES.keys() - settings.plugins.keys())}
    for name in sorted((chosen | {settings.controller.lower()}) - here):
        owner = next((p for p in log.setup.plugins if name in map(str.lower, p.controllers)), None)
        source = "a plugin" if owner is None else f"the plugin {owner.name} (SHA-256 {owner.sha256[:12]}…)"
        raise InputError(
            plain(f"{log.path}: it was flown with {name}, from {source}; give that with --plugin")
        )


def _differences(index: int, recorded: Tick, replayed: Tick, log: Log) -> Iterator[Difference]:
    for field, old, new in zip(Tick._fields, recorded, replayed, strict=True):
        if old != new and not (math.isnan(old) and math.isnan(new)) and field not in log.missing_fields:
            yield Difference(index, recorded.t, field, old, float(new))


class _Playback:
    """A rig that senses what it is handed, and a vehicle that ignores what it is told."""

    senses: Senses

    @property
    def vehicle(self) -> "_Playback":
        return self

    def sense(self, slot: int, deadline: float) -> Senses:
        return self.senses

    def status(self) -> VehicleStatus:
        return self.senses.vehicle

    def _ignore(self) -> None: ...

    start = close = flat_trim = take_off = land = emergency = _ignore

    def send(self, command: Channels | None) -> None: ...

    def disturb(self, faults: PhysicalFaults) -> None: ...


class _Unrecorded:
    def tick(self, tick: Tick, earlier: tuple[float, ...] = ()) -> None: ...

    def event(self, event: Event) -> None: ...

    def action(self, action: Action) -> None: ...
