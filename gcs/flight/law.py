"""The controller in use: built from the settings, changed in flight, and replaced if it fails."""

import math
from collections.abc import Callable

from controllers.laws.interface import Adaptation, Control
from controllers.records import Reference, State
from gcs.registry import build_controller
from gcs.safety.hazards import Hazard
from gcs.settings.model import Settings
from hardware.ports import Limits


class Law:
    def __init__(self, settings: Settings, limits: Limits, report: Callable[[Hazard], None]) -> None:
        self._settings, self._limits, self._report = settings, limits, report
        self.controller = build_controller(settings, limits)

    @property
    def preview(self) -> float:
        return self.controller.preview

    def retune(self, settings: Settings) -> None:
        controller = build_controller(settings, self._limits)
        controller.take_over(self.controller)
        self._settings, self.controller = settings, controller

    def update(
        self, state: State, reference: Reference, dt: float, l1: bool, adaptation: Adaptation
    ) -> Control:
        control = self.controller.update(state, reference, dt, l1, adaptation)
        if not math.isfinite(sum(control.command) + sum(state.position) + sum(state.velocity)):
            # NaN stays in a filter for good, so the landing is flown by fresh, known parts.
            self._report(Hazard.NOT_FINITE)
            built_in = self._settings.model_copy(update={"controller": "paper"})
            self.controller = build_controller(built_in, self._limits)
        return control
