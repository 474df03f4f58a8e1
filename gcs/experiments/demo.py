"""The station's story, told by itself with a caption for each step."""

from collections.abc import Callable
from dataclasses import replace

from gcs.errors import InputError
from gcs.experiments.sequence import END
from gcs.flight.orders import Order
from gcs.flight.requests import FlyPath, Inject, Request, SetL1
from gcs.injection.presets import preset_injection
from gcs.paths.spec import PathSpec
from gcs.runtime import program as moves
from gcs.runtime.program import BY_OPERATOR, Controls, Interrupted, Progress, Ticks
from gcs.settings.model import Settings

_CAPTIONS = (
    "Taking off, with the geometric controller alone.",
    "Flying a figure 8. Even now the model is a little wrong, and leaves an error.",
    "Injecting roll and pitch moments that the controller knows nothing of. The error grows.",
    "L1 on: σ̂ follows the injected signal, u_ad cancels it, and the error collapses.",
    "Landing. Compare the RMSE with L1 off and on.",
)
CALM_TIME, INJECTED_TIME, ADAPTED_TIME = 7.0, 13.0, 14.0  # s


class Demo:
    def __init__(self) -> None:
        self.progress = Progress("demo", "Demo", steps=_CAPTIONS, choices=(END,))
        self._scenes: list[tuple[Order, float]] = []

    def prepare(self, settings: Settings, order: Callable[[Request], Order]) -> None:
        if not settings.vehicle_kind.simulated:
            raise InputError("The demo takes off unasked, so it flies only simulated vehicles.")
        self.progress = Demo().progress
        self._scenes = [
            (order(FlyPath(path=PathSpec(shape="figure8"))), CALM_TIME),
            (order(Inject(injection=preset_injection("case-1.2", settings.level))), INJECTED_TIME),
            (order(SetL1(on=True)), ADAPTED_TIME),
        ]

    def run(self, controls: Controls) -> Ticks[None]:
        caption = "Your turn: take off, fly a path, inject, and switch L1."
        try:
            self._show(0)
            moves.demand(controls, SetL1(on=False))
            yield from moves.get_airborne(controls)
            for number, (order, seconds) in enumerate(self._scenes, 1):
                self._show(number)
                moves.demand(controls, order)
                end = controls.latest.clock + seconds
                while controls.latest.clock < end:
                    if controls.answer == END:
                        raise Interrupted(BY_OPERATOR)
                    yield from moves.next_tick(controls)
            self._show(len(_CAPTIONS) - 1)
            yield from moves.land(controls)
        except Interrupted as interruption:
            caption = f"The demo has ended, and the controls are yours. {interruption.detail}".strip()
        self.progress = replace(self.progress, caption=caption, choices=(), finished=True)

    def _show(self, number: int) -> None:
        self.progress = replace(self.progress, caption=_CAPTIONS[number], current=number)
