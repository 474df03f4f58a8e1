"""The arms of a study or a comparison: how a card gives them, what they are called, and the order they fly in."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import BeforeValidator, Field, StrictStr

from controllers.parameters import Parameters
from gcs.errors import InputError
from gcs.flight.requests import Sweep
from gcs.registry import L1_LAWS
from gcs.settings.model import Settings, flattened, shown, usual_name

T = TypeVar("T")

MAX_ARMS = 32  # with each value of a sweep as one


def as_switch(value: object) -> object:
    return ("on" if value else "off") if isinstance(value, bool) else value


def dotted(changes: Mapping[str, Any]) -> dict[str, Any]:
    flat = flattened(changes)
    tidy = {usual_name(key).lower().replace("-", "_"): value for key, value in flat.items()}
    if len(tidy) < len(flat):
        raise InputError("a setting is given twice, in different spellings")
    return tidy


class Arm(NamedTuple):
    name: str
    l1: bool
    changes: Mapping[str, Any] = {}  # to the settings, by dotted key
    sweep: Sweep | None = None


class ArmSpec(Parameters):
    """An `[[arm]]` of a card."""

    name: StrictStr = Field("", max_length=60)
    controller: StrictStr = Field("", description="Empty for the one in use")
    l1: Annotated[Literal["off", "on"], BeforeValidator(as_switch)] = "on"
    set: dict[str, Any] = Field({}, description="Its own gains, by their keys in the settings")
    sweep: dict[str, Any] = Field({}, description="One setting, and a list of values for it")

    def arms(self) -> list[Arm]:
        """One for each value of its sweep. Raises `InputError`."""
        changes, swept = dotted(self.set), dotted(self.sweep)
        if self.controller and changes.setdefault("controller", self.controller) != self.controller:
            raise InputError("it names two controllers")
        if not swept:
            return [Arm(self.name, self.l1 == "on", changes)]
        (key, values), *others = swept.items()
        if others or key in changes:
            raise InputError(
                "sweep takes one setting, which is not in set too; give each sweep an arm of its own"
            )
        return [
            Arm(
                f"{self.name}, {key.rpartition('.')[2]} = {shown(value)}"[:120],
                self.l1 == "on",
                changes | {key: value},
                Sweep(self.name, key, place),
            )
            for value, place in zip(values, _along_axis(key, values), strict=True)
        ]


def _along_axis(key: str, values: Any) -> list[float]:
    """Where each value lies on the curve's axis. Lists go by the first of their numbers that varies."""
    if isinstance(values, list | tuple) and 2 <= len(values) <= MAX_ARMS:
        rows = [value if isinstance(value, list | tuple) else [value] for value in values]
        if all(type(each) in (int, float) and abs(each) < 1e18 for row in rows for each in row):
            for column in zip(*rows, strict=False):
                if len(set(column)) > 1:
                    return list(map(float, column))
    raise InputError(
        f"sweep {key[:60]}: give a list of 2 to {MAX_ARMS} different numbers, or of lists of them"
    )


def switched(switch: str, l1: bool) -> str:
    """The name of an arm that differs from another only by the switch, as in `L1 off`."""
    return f"{switch} {'on' if l1 else 'off'}"


L1_ARMS = switched("L1", False), switched("L1", True)


def in_full(settings: Settings, l1: bool, *gains: str) -> str:
    """What an arm is, in words."""
    return ", ".join(filter(None, (settings.controller, switched("switch", l1), *gains)))


def controller_arm(controller: str) -> str:
    """The name of an arm that is a controller with its switch on."""
    return f"L1 ({controller})" if controller in L1_LAWS else controller


def balanced(arms: Sequence[T], turn: int) -> list[T]:
    """Forward and then backward, so that a fading battery favours none. After each two turns another goes first."""
    first = turn // 2 % len(arms) if len(arms) > 2 else 0
    order = [*arms[first:], *arms[:first]]
    return order[::-1] if turn % 2 else order
