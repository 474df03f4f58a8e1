"""The station's stories, told by itself with a caption for each step."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from controllers.learning.model import Model
from controllers.trajectories.shapes import FIGURE_8
from gcs.errors import InputError
from gcs.flight.orders import Order
from gcs.flight.requests import FlyPath, Inject, Learn, Request, Retune, SetL1, StopInjecting
from gcs.flight.states import FlightState
from gcs.injection.presets import preset_injection
from gcs.paths.spec import PathSpec
from gcs.registry import LEARNING
from gcs.runtime import program as moves
from gcs.runtime.program import BY_OPERATOR, END, Controls, Interrupted, Progress, Ticks
from gcs.settings.model import Settings

CALM_TIME, INJECTED_TIME, ADAPTED_TIME = 7.0, 13.0, 14.0  # s
_FLY, _LAP = FlyPath(path=PathSpec(shape="figure8")), FIGURE_8.duration


class _Scene(NamedTuple):
    caption: str
    requests: tuple[Request | str, ...] = ()  # A name is that of a preset to inject.
    seconds: float = 0.0


# The first scene of each takes off, and the last lands.
STORIES = {
    "l1": (
        _Scene("Taking off, with the geometric controller alone.", (SetL1(on=False),)),
        _Scene(
            "Flying a figure 8. Even now the model is a little wrong, and leaves an error.",
            (_FLY,),
            CALM_TIME,
        ),
        _Scene(
            "Injecting roll and pitch moments that the controller knows nothing of. The error grows.",
            ("case-1.2",),
            INJECTED_TIME,
        ),
        _Scene(
            "L1 on: σ̂ follows the injected signal, u_ad cancels it, and the error collapses.",
            (SetL1(on=True),),
            ADAPTED_TIME,
        ),
        _Scene("Landing. Compare the RMSE with L1 off and on."),
    ),
    LEARNING: (
        _Scene(
            "Taking off with the controller learning, and an empty model.",
            (
                Retune(changes={"controller": LEARNING, "learning.frozen": False}),
                Learn(model=Model(length=Settings().learning.length)),
                SetL1(on=True),
            ),
        ),
        _Scene("A fan blows across the room. L1 reacts late, while the map fills in.", ("fan", _FLY), _LAP),
        _Scene("As the map begins to predict well, it comes into use, ahead of the push.", (), _LAP),
        _Scene("The learnt part now carries the fan, and L1 has little left to do.", (), 2 * _LAP),
        _Scene(
            "The fan has moved. The map is wrong, so it is let go, and L1 takes over.",
            (StopInjecting(), "fan-moved"),
            _LAP,
        ),
        _Scene("The map has followed the fan, and earns its place again.", (), 3 * _LAP),
        _Scene("Landing. The Gains tab saves the model for another day."),
    ),
}


class Demo:
    def __init__(self, story: str = "l1") -> None:
        self._story = story
        self.progress = Progress(
            "demo", "Demo", steps=tuple(s.caption for s in STORIES[story]), choices=(END,)
        )
        self._orders: list[list[Order]] = []

    def prepare(self, settings: Settings, order: Callable[[Request], Order]) -> None:
        if not settings.vehicle_kind.simulated:
            raise InputError("The demo takes off unasked, so it flies only simulated vehicles.")
        self.progress = Demo(self._story).progress
        self._orders = [
            [
                order(
                    Inject(injection=preset_injection(each, settings.level))
                    if isinstance(each, str)
                    else each
                )
                for each in scene.requests
            ]
            for scene in STORIES[self._story]
        ]

    def run(self, controls: Controls) -> Ticks[None]:
        caption, scenes = "Your turn: take off, fly a path, inject, and switch L1.", STORIES[self._story]
        try:
            for number, (scene, orders) in enumerate(zip(scenes, self._orders, strict=True)):
                self.progress = replace(self.progress, caption=scene.caption, current=number)
                for order in orders:
                    moves.demand(controls, order)
                if not number:
                    yield from moves.get_airborne(controls)
                while controls.flight.pilot.phase is FlightState.TRACKING and not controls.latest.on_path:
                    yield from moves.next_tick(controls)  # so that scenes are whole laps
                end = controls.latest.clock + scene.seconds
                while controls.latest.clock < end:
                    if controls.answer == END:
                        raise Interrupted(BY_OPERATOR)
                    yield from moves.next_tick(controls)
            yield from moves.land(controls)
        except Interrupted as interruption:
            caption = f"The demo has ended, and the controls are yours. {interruption.detail}".strip()
        self.progress = replace(self.progress, caption=caption, choices=(), finished=True)
