"""Everything that can be asked of a flight. Requests are logged as they are, which is what makes replay exact."""

from functools import cache
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, StrictBool, StrictStr, TypeAdapter

from controllers.learning.model import Model
from controllers.parameters import Number, Parameters, Seconds, Triple
from gcs.flight.quality import in_words
from gcs.injection.spec import MAX_SCALE, Injection
from gcs.paths.spec import PathSpec


class _Request(Parameters):
    def describe(self) -> str:
        """For the event list."""
        return str(getattr(self, "kind", "")).replace("_", " ").capitalize()


class TakeOff(_Request):
    kind: Literal["take_off"] = "take_off"
    path: PathSpec | None = None  # the one that is to be flown, so that it is checked on the ground


class Land(_Request):
    kind: Literal["land"] = "land"


class Stop(_Request):
    """Motors off, latched until `Reset`."""

    kind: Literal["stop"] = "stop"


class Reset(_Request):
    kind: Literal["reset"] = "reset"


class Hold(_Request):
    """Come to rest. This is also how the operator hands back from the recovery controller."""

    kind: Literal["hold"] = "hold"


class Recover(_Request):
    """Take the vehicle from the experiment, and give it to the recovery controller."""

    kind: Literal["recover"] = "recover"


class GoTo(_Request):
    kind: Literal["go_to"] = "go_to"
    position: Triple  # NED, m
    yaw: Number | None = None  # rad; None keeps the heading

    def describe(self) -> str:
        x, y, z = self.position
        return f"Go to north {x:z.2f}, east {y:z.2f}, altitude {-z:z.2f} m"


class FlyPath(_Request):
    kind: Literal["fly_path"] = "fly_path"
    path: PathSpec
    duration: Seconds | None = None  # None flies laps until told otherwise, or an open path to its end

    def describe(self) -> str:
        return f"Fly {self.path.name}"


class SetL1(_Request):
    kind: Literal["set_l1"] = "set_l1"
    on: StrictBool

    def describe(self) -> str:
        return "L1 on" if self.on else "L1 off"


class Inject(_Request):
    kind: Literal["inject"] = "inject"
    injection: Injection

    def describe(self) -> str:
        return f"Inject {self.injection.title}"


class StopInjecting(_Request):
    kind: Literal["stop_injecting"] = "stop_injecting"
    name: StrictStr | None = None  # None clears them all

    def describe(self) -> str:
        return "Clear injections" if self.name is None else f"Stop injecting {self.name}"


class ScaleInjections(_Request):
    kind: Literal["scale_injections"] = "scale_injections"
    scale: Number = Field(ge=0, le=MAX_SCALE)

    def describe(self) -> str:
        return f"Injection scale {self.scale:g}"


class Retune(_Request):
    """Change the controller or its gains, in flight too. Keys are dotted, as in `Settings.changed`."""

    kind: Literal["retune"] = "retune"
    changes: dict[str, Any]

    def describe(self) -> str:
        return "Set " + ", ".join(f"{key} = {value}" for key, value in self.changes.items())


class Learn(_Request):
    """Let the controller `learning` learn and act, or have it rest. `model` takes the place of what it has."""

    kind: Literal["learn"] = "learn"
    on: StrictBool = True
    model: Model | None = None

    def describe(self) -> str:
        return (
            f"Learning {'on' if self.on else 'rests'}"
            if self.model is None
            else f"Use {self.model.describe()}"
        )


class Sweep(NamedTuple):
    """A point of the curve that an arm of a card sweeps."""

    arm: str
    key: str  # of the setting
    value: float


class Place(NamedTuple):
    """Of a flight in a table of results."""

    step: str
    arm: str
    repeat: int = 1
    sweep: Sweep | None = None


class Mark(_Request):
    """Begin a scored segment of the flight, or with an `outcome` end it.

    A step that fails before scoring begins leaves only the ending mark.
    """

    kind: Literal["mark"] = "mark"
    label: StrictStr = Field(max_length=200)
    group: StrictStr = Field("", max_length=200)  # the title of its card or comparison
    arm: Literal["", "off", "on"] = ""  # in a comparison: `on` for the controller in use, `off` for any other
    place: Place | None = None  # in a comparison or a study
    arms: tuple[StrictStr, ...] = ()  # the names of all the arms of that
    # In logs that have no `place`: the controllers of the off and on arms, if both had their switch on.
    rivals: tuple[StrictStr, StrictStr] | None = None
    began_with: StrictStr = Field("", max_length=300)  # a learnt model, in words
    outcome: StrictStr = Field("", max_length=200)  # `completed`, `skipped`, or why not

    def describe(self) -> str:
        return f"{self.label}: {in_words(self.outcome)}" if self.outcome else f"Scoring {self.label}"


class Note(_Request):
    kind: Literal["note"] = "note"
    text: StrictStr = Field(min_length=1, max_length=2000)

    def describe(self) -> str:
        return f"Note: {self.text}"


class Report(_Request):
    """A hazard seen from outside the loop, by its `Hazard.reason`."""

    kind: Literal["report"] = "report"
    reason: StrictStr


Request = (
    TakeOff
    | Land
    | Stop
    | Reset
    | Hold
    | Recover
    | GoTo
    | FlyPath
    | SetL1
    | Inject
    | StopInjecting
    | ScaleInjections
    | Retune
    | Learn
    | Mark
    | Note
    | Report
)


@cache
def _adapter() -> TypeAdapter[Request]:
    return TypeAdapter(Annotated[Request, Field(discriminator="kind")])


def parse_request(json: str) -> Request:
    """The inverse of `request.model_dump_json()`."""
    return _adapter().validate_json(json)
