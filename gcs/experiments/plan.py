"""A study's flights, all checked before the first is flown."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from controllers.learning.model import Model
from gcs import __version__
from gcs.errors import InputError
from gcs.experiments.arms import Arm, in_full
from gcs.experiments.beginnings import first_models, in_sentences, source_of
from gcs.experiments.card import MAX_REPEATS, Card, CardSource, Detune, as_study, flyable_card
from gcs.experiments.duration import flight_time
from gcs.experiments.sequence import Sequencer, study_runs
from gcs.experiments.spread import drawn, ranges_for
from gcs.experiments.steps import Run
from gcs.flight.dispatch import is_gain
from gcs.flight.law import try_building
from gcs.flight.orders import prepare
from gcs.levels import level_of
from gcs.plugins import added_by_program, loaded
from gcs.settings.model import Settings, flattened, shown

MAX_FLIGHTS = 20_000
MAX_HOURS = 100.0  # of simulated flight
# No result depends on these.
_BESIDE_THE_POINT = re.compile(
    r"format|button|(log|gamepad)\..*|(vicon|mambo|crazyflie)\..*(host|port|address|uri|device|frames)"
)


class Flight(NamedTuple):
    key: str  # stands for all that its result depends on; empty if that is not known
    run: Run
    settings: Settings  # of its arm
    draw: Mapping[str, Any]  # its repeat's seed and vehicle, as changes to those


class Plan:
    """Raises `InputError` if any of it could not be flown."""

    def __init__(self, card: Card, settings: Settings) -> None:
        self.card = card = as_study(card, settings)
        self.settings, self.arms = settings, card.arms
        self.ranges = ranges_for(card.vary, settings)
        self.arm_settings = {
            arm.name: settings.changed(arm.changes).require_controller() for arm in self.arms
        }
        once = list(study_runs(card, 1))
        self.size = len(once) * card.repeats
        self._check_size()
        self.warnings = [warning for arm in self.arms for warning in self._checked(arm, once)]
        if card.vary and not self.ranges:
            self.warnings.append(
                f"No range in [vary] is for {settings.vehicle}, so the vehicle does not vary."
            )
        if any(step.set or step.detune != Detune() for step in card.step):
            self.warnings.append("The margins are those of the arms' own gains, without what the steps set.")
        steps = {step.name: _digest(step.model_dump(mode="json")) for step in card.step}
        flown = [replace(run, changes={}) for run in once]
        tuned = [(run, run.tuning(self.arm_settings[run.arm_name])[1]) for run in flown]
        self._models = first_models([*self.arm_settings.values(), *(its for _, its in tuned)])
        self._digests = {
            (run.step.name, run.arm_name): self.digest(its, run.l1, steps[run.step.name])
            for run, its in tuned
        }
        self.beginnings = in_sentences(
            (run.arm_name, model.describe())
            for run, its in tuned * min(card.repeats, 2)
            if run.l1 and (model := self._first_model(its))
        )

    @property
    def on_equal_terms(self) -> bool:
        """No arm has another vehicle, room or limits than the rest."""
        rooms = [{key: v for key, v in arm.changes.items() if not _is_own(key)} for arm in self.arms]
        return all(room == rooms[0] for room in rooms)

    def draw(self, repeat: int) -> dict[str, Any]:
        if not self.settings.vehicle_kind.simulated:
            return {}
        seed = (self.settings.seed + repeat - 1) % 2**63
        return {"seed": seed} | drawn(self.ranges, seed)

    def flights(self) -> Iterator[Flight]:
        """In a balanced order. They are made as they are wanted."""
        repeat, draw = 0, dict[str, Any]()
        for run in study_runs(self.card, self.card.repeats):
            assert run.place is not None
            if run.place.repeat != repeat:
                draw = self.draw(repeat := run.place.repeat)
            digest = self._digests[run.place[:2]]
            key = digest and _digest(digest, run.arm_name, repeat, draw)
            yield Flight(key, run, self.arm_settings[run.arm_name], draw)

    def digest(self, settings: Settings, l1: bool, task: str) -> str:
        """It is empty if the controller's code is in no file, and so may have changed."""
        if settings.controller in added_by_program():
            return ""
        values = {
            key: value
            for key, value in flattened(settings.model_dump(mode="json")).items()
            if not _BESIDE_THE_POINT.fullmatch(key)
            and (
                settings.reads(key)
                or not is_gain(key)
                or (settings.uses_plugin and not key.startswith("plugins."))
            )
        }
        code = [plugin.sha256 for plugin in loaded() if settings.controller in plugin.controllers]
        code += [model.model_dump_json()] if (model := self._first_model(settings)) else []
        return _digest(__version__, code, values, l1, task)

    def _first_model(self, settings: Settings) -> Model | None:
        return self._models[source_of(settings)] if settings.learns else None

    def _check_size(self) -> None:
        if self.size > MAX_FLIGHTS:
            raise InputError(
                f"{self.card.title}: {self.size} flights, but a study may have at most {MAX_FLIGHTS}"
            )
        seconds = sum(flight_time([Run(step, True)], self.settings) for step in self.card.step)
        if (hours := seconds / len(self.card.step) * self.size / 3600) > MAX_HOURS:
            raise InputError(
                f"{self.card.title}: {hours:.0f} hours of flight, but a study may have at most {MAX_HOURS:g}"
            )

    def _checked(self, arm: Arm, runs: list[Run]) -> Iterator[str]:
        """Gives its warnings."""
        settings, simulated = self.arm_settings[arm.name], self.settings.vehicle_kind.simulated
        level = level_of(settings)
        limits = level.asked_limits(settings)
        own = [replace(run, changes={}) if simulated else run for run in runs if run.arm_name == arm.name]
        program = Sequencer("card", self.card.title, own)
        try:
            if varied := arm.changes.keys() & self.ranges.keys():
                raise InputError(f"it sets {min(varied)}, which [vary] draws")
            if simulated and (problems := level.take_off_problems(settings)):
                raise InputError(" ".join(problems))
            try_building(settings, limits)
            program.prepare(settings if simulated else self.settings, lambda r: prepare(r, settings, limits))
        except InputError as error:
            raise InputError(f"{self.card.title}: arm {arm.name}: {error}") from None
        yield from program.progress.warnings
        given = arm.changes.keys() - {"controller"}
        idle = {key for key in given if not settings.reads(key)}
        if arm.sweep is not None and arm.sweep.key in idle:
            yield f"{arm.sweep.arm}: {arm.sweep.key} has no effect on {settings.controller} on {settings.vehicle}."
        elif idle and idle == given:
            yield f"{arm.name}: {', '.join(sorted(idle))} has no effect on {settings.controller} on {settings.vehicle}."

    def described(self, arm: Arm) -> str:
        own = [f"{key} = {shown(value)}" for key, value in arm.changes.items() if key != "controller"]
        return in_full(self.arm_settings[arm.name], arm.l1, *own)


def plan_study(
    source: CardSource, settings: Settings, repeats: int | None = None, tell: Callable[[str], object] = len
) -> Plan:
    """`repeats` takes the place of the card's. The rest is as for `flyable_card`."""
    if repeats is not None and not 1 <= repeats <= MAX_REPEATS:
        raise InputError(f"repeats: must be from 1 to {MAX_REPEATS}, not {repeats}")
    card, left_out = flyable_card(source, settings, tell)
    plan = Plan(card.model_copy(update={"repeats": repeats or card.repeats}), settings)
    plan.warnings += left_out
    return plan


def _is_own(key: str) -> bool:
    """It is part of the controller, and not of what the controller meets."""
    return is_gain(key) or key.startswith("estimator.")


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]
