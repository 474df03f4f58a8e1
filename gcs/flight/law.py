"""The controller in use: built from the settings, changed in flight, and replaced if it fails."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from controllers.laws.augmentation import Augmented, Plan
from controllers.laws.interface import Adaptation, Control, Controller
from controllers.learning.model import Model
from controllers.records import Reference, State
from gcs.errors import InputError
from gcs.flight.escort import Escorted
from gcs.flight.guard import ControllerFailure, Guarded
from gcs.registry import build_controller
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.phases import EXPERIMENT_STATES, FlightState
from gcs.settings.model import Settings
from hardware.ports import Limits

if TYPE_CHECKING:
    from controllers.learning.law import Learning
    from controllers.learning.learner import Learner

# Seconds that a plugin may take over one call.
UNHURRIED = 30.0  # where no vehicle can be falling meanwhile
SIMULATED = 1.5  # in a simulated flight, or on the floor: less than the watchdog allows the whole loop
SHARE_OF_STALL = 1 / 3  # of `safety.stall_time`, in a real flight


class Law:
    """Raises `InputError` if the settings name a controller that is not loaded."""

    controller: Controller

    def __init__(
        self,
        settings: Settings,
        limits: Limits,
        report: Callable[[Finding], None],
        model: Model | None = None,
        plan: Plan | None = None,
    ) -> None:
        self._settings, self._limits, self._report = settings.require_controller(), limits, report
        self._guard: Guarded | None = None  # The built-in laws need none.
        self._escorted: Escorted | None = None
        self._simulated, self._warm = settings.vehicle_kind.simulated, False
        self.patience = SIMULATED if self._simulated else SHARE_OF_STALL * settings.safety.stall_time
        self.failure = ""  # of a plugin, in words. Until the next change on the floor, no plugin flies.
        self._first_model, self.resting = model, False  # A program has learning rest between its laps.
        self._plan = plan
        self._learner: Learner | None = None  # It outlasts a change of controller.
        self._learning: Learning | None = None
        self._begin(None, UNHURRIED)

    @property
    def preview(self) -> float:
        return (self._guard or self.controller).preview

    @property
    def needs_recovery_to_land(self) -> bool:
        """And to take off. An augmentation has L1 for that."""
        return self._settings.uses_plugin and not _augments(self._settings)

    @property
    def model(self) -> Model | None:
        """What has been learnt so far."""
        return self._first_model if self._learner is None else self._learner.model

    def use_model(self, model: Model) -> None:
        if model != self.model:
            self._first_model, self._learner = model, None
            self._lend_learner()

    def take_off_problems(self) -> list[str]:
        if not self.failure or not self._settings.uses_plugin:
            return []
        return [f"{self.failure}. Choose another controller, or other gains."]

    def retune(self, settings: Settings, in_flight: bool) -> None:
        self._settings = settings
        if not in_flight:
            self.failure = ""
        if not self.failure:
            self._begin(self.controller, self.patience if in_flight and not self._simulated else UNHURRIED)

    def update(
        self,
        state: State,
        reference: Reference,
        dt: float,
        l1: bool,
        adaptation: Adaptation,
        phase: FlightState,
    ) -> Control:
        if self._learning is not None:
            self._learning.in_charge = phase in EXPERIMENT_STATES and not self.resting
        p, v = state.position, state.velocity
        sensed = (p.x + p.y + p.z) + (v.x + v.y + v.z)
        if self._guard is not None and math.isfinite(sensed):
            in_flight = phase.in_flight
            if self._escorted is not None:
                self._escorted.in_charge = phase in EXPERIMENT_STATES
            patience = self.patience if in_flight else max(self.patience, SIMULATED)
            if not self._warm and (self._simulated or not in_flight):
                patience = UNHURRIED  # A first call often compiles or imports.
            self._warm = True
            try:
                return self._guard.update(state, reference, dt, l1, adaptation, patience)
            except ControllerFailure as failure:
                self._give_up(failure)
        elif self._guard is not None:
            self.failure = (
                f"The controller {self._settings.controller} was replaced: the state was not a number"
            )
            self._fall_back()
        control = self.controller.update(state, reference, dt, l1, adaptation)
        if not math.isfinite(sum(control.command) + sensed):
            self._report(Finding("controller", Hazard.NOT_FINITE, advice=self.failure))
            self._fall_back()
        return control

    def _begin(self, previous: Controller | None, patience: float) -> None:
        build = partial(_build, self._settings, self._limits, self._plan)
        if not self._settings.uses_plugin:
            self.controller, self._guard = build(), None
            if previous is not None:
                self.controller.take_over(previous)
            self._lend_learner()
            return
        self._learning = None
        try:
            self._guard = Guarded(build, previous, patience)
            self.controller, self._warm = self._guard.controller, False
            inner = self.controller.augmentation if isinstance(self.controller, Augmented) else None
            self._escorted = inner if isinstance(inner, Escorted) else None
        except ControllerFailure as failure:
            self._give_up(failure)

    def _lend_learner(self) -> None:
        self._learning = None
        if self._settings.learns and isinstance(self.controller, Augmented):
            from controllers.learning.law import Learning  # It brings numpy.

            if isinstance(learning := self.controller.augmentation, Learning):
                self._learner = learning.adopt(self._learner or self._first_model)
                self._learning = learning

    def _give_up(self, failure: ControllerFailure) -> None:
        self.failure = _in_words(self._settings, failure)
        self._report(Finding("controller", Hazard.CONTROLLER_FAILED, claim=f"t{self.failure[1:]}"))
        self._fall_back()

    def _fall_back(self) -> None:
        """NaN stays in a filter for good, so the landing is flown by fresh, known parts."""
        built_in = self._settings.model_copy(update={"controller": "paper"})
        self.controller, self._guard = build_controller(built_in, self._limits), None


def try_building(settings: Settings, limits: Limits) -> None:
    """Raises `InputError` if a plugin cannot be built, which is better found out before it is due to fly."""
    if settings.uses_plugin:
        try:
            Guarded(partial(_build, settings, limits), None, UNHURRIED)
        except ControllerFailure as failure:
            raise InputError(_in_words(settings, failure)) from None


def _augments(settings: Settings) -> bool:
    return (kind := settings.controller_kind) is not None and kind.augmentation is not None


def _build(settings: Settings, limits: Limits, plan: Plan | None = None) -> Controller:
    controller = build_controller(settings, limits)
    if isinstance(controller, Augmented) and _augments(settings):
        controller.plan = plan
    if settings.uses_plugin and _augments(settings):
        usual = build_controller(settings.model_copy(update={"controller": settings.baseline}), limits)
        assert isinstance(controller, Augmented) and isinstance(usual, Augmented)
        controller.augmentation = Escorted(controller.augmentation, usual.augmentation)
    return controller


def _in_words(settings: Settings, failure: ControllerFailure) -> str:
    return f"The controller {settings.controller} failed: {failure}"
