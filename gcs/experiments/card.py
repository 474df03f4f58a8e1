"""Test cards: TOML files that list the steps of a flight test."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictInt, StrictStr, field_validator

from controllers.parameters import Number, Parameters
from gcs.errors import InputError
from gcs.experiments.arms import MAX_ARMS, Arm, ArmSpec, as_switch, controller_arm, dotted, switched
from gcs.experiments.spread import check_ranges
from gcs.files.toml import read_toml, validated
from gcs.flight.dispatch import retuned
from gcs.injection.presets import preset_injection
from gcs.injection.spec import Injection
from gcs.paths.load import load_path
from gcs.paths.spec import MAX_DURATION, SHAPES, PathSpec, Placement, Reading
from gcs.settings.model import Settings, flattened, readable_format

CARD_FORMAT = 1
MAX_STEPS = 200
MAX_REPEATS = 1000
SHORTEST_STEP = 0.1  # s scored
SHIPPED = Path(__file__).with_name("cards")

StepTime = Annotated[Number, Field(ge=0, le=MAX_DURATION)]
Factor = Annotated[Number, Field(ge=0.05, le=5)]


class TimedInjection(Injection):
    start: Number = Field(
        0.0, ge=-MAX_DURATION, le=MAX_DURATION, description="After the trajectory begins, s"
    )

    @staticmethod
    def of(injection: Injection, start: float = 0.0) -> "TimedInjection":
        return TimedInjection(**injection.model_dump(), start=start)

    def untimed(self) -> Injection:
        return Injection(**self.model_dump(exclude={"start"}))


class _PathOptions(Placement, Reading):
    pass


class Detune(Parameters):
    """Factors on the gains of whichever controller flies the card."""

    position: Factor = 1.0
    attitude: Factor = 1.0


class Step(Parameters):
    name: StrictStr = Field("", max_length=120)
    path: PathSpec = PathSpec(shape="hover")
    wait: StepTime = Field(0.0, description="Hold before going to the path, s")
    settle: StepTime = Field(0.0, description="On the path before scoring starts, s")
    duration: Annotated[Number, Field(ge=SHORTEST_STEP, le=MAX_DURATION)] | None = Field(
        None, description="Scored, s; by default one lap"
    )
    l1: Annotated[Literal["off", "on", "both"], BeforeValidator(as_switch)] = "both"
    inject: tuple[TimedInjection, ...] = Field((), max_length=16)
    set: dict[str, Any] = Field({}, description="Gains for this step, by their keys in the settings")
    detune: Detune = Detune()
    max_rmse: Annotated[Number, Field(gt=0)] | None = Field(None, description="To pass, m")
    max_error: Annotated[Number, Field(gt=0)] | None = Field(None, description="To pass, m")

    def flies_with(self, l1: bool) -> bool:
        return self.l1 in ("both", "on" if l1 else "off")

    def gain_changes(self, settings: Settings) -> dict[str, Any]:
        """By dotted key. Raises `InputError` if they cannot be made in flight."""
        if not self.set and self.detune == Detune():
            return {}
        changes = dotted(self.set)
        tuned = retuned(settings, changes)
        if self.detune == Detune():
            return changes
        factors = {
            "kp": self.detune.position,
            "kr": self.detune.attitude,
            "attitude_gain": self.detune.attitude,
        }
        factors |= {"position_gain": self.detune.position, "altitude_gain": self.detune.position}
        sections = {tuned.gains_section, tuned.baseline_section}
        for key, value in flattened(tuned.model_dump()).items():
            section, _, name = key.lower().rpartition(".")
            if section in sections and (factor := factors.get(name)):
                changes[key.lower()] = (
                    [v * factor for v in value] if isinstance(value, tuple) else value * factor
                )
        retuned(settings, changes)
        return dict(sorted(changes.items()))


class Card(Parameters):
    format: StrictInt = CARD_FORMAT
    title: StrictStr = Field("Test card", max_length=200)
    step: tuple[Step, ...] = Field(min_length=1, max_length=MAX_STEPS)
    arm: tuple[ArmSpec, ...] = Field((), max_length=MAX_ARMS)  # With these it is a study.
    repeats: StrictInt = Field(1, ge=1, le=MAX_REPEATS)
    vary: dict[str, Any] = Field({}, description="Ranges of a simulator's settings, to draw vehicles from")

    @property
    def arms(self) -> list[Arm]:
        return [arm for spec in self.arm for arm in spec.arms()]

    @field_validator("format")
    @classmethod
    def _readable(cls, version: int) -> int:
        return readable_format(version, CARD_FORMAT)


def one_step_card(
    path: PathSpec,
    injections: Sequence[Injection],
    l1: bool | str,
    duration: float | None,
    settle: float = 0.0,
) -> Card:
    given = {"name": path.name[:120], "path": path, "duration": duration, "settle": settle, "l1": l1}
    step = validated(Step, given | {"inject": list(map(TimedInjection.of, injections))}, "options")
    return Card(title=path.name[:120], step=(step,))


def shipped_cards() -> list[str]:
    return sorted(file.stem for file in SHIPPED.glob("*.toml"))


CardSource = str | Path | Mapping[str, Any]


def load_card(source: CardSource, settings: Settings, tell: Callable[[str], object] = len) -> Card:
    """One of `shipped_cards()`, a file, or the tree of one. Presets come at the size that suits the vehicle.

    `tell` hears how each path file was read, as with `load_path`.
    """
    file = Path("card") if isinstance(source, Mapping) else _card_file(source)
    tree = _lowered(source if isinstance(source, Mapping) else read_toml(file))
    readable = validated(Card, {"format": tree.get("format", CARD_FORMAT), "step": [{}]}, str(file))
    tree |= {key: [tree[key]] for key in ("step", "arm") if isinstance(tree.get(key), dict)}
    if isinstance(steps := tree.get("step"), list):
        if len(steps) > MAX_STEPS:
            raise InputError(f"{file}: {len(steps)} steps, but a card may have at most {MAX_STEPS}")
        load = cache(partial(_load_path, file.parent, tell))  # Fitting a path file can take seconds.
        tree["step"] = []
        for number, step in enumerate(steps, 1):
            with _naming(f"{file}: step {number}"):
                tree["step"].append(_expanded(step, number, load, settings))
    title = file.stem.encode(errors="replace").decode()[:200]  # A file's name need not be valid Unicode.
    card = validated(Card, {"title": title, "format": readable.format} | tree, str(file))
    for number, step in enumerate(card.step, 1):
        with _naming(f"{file}: step {number}"):
            step.gain_changes(settings)
    with _naming(str(file)):
        check_ranges(card.vary, settings)
        card = _with_arms_checked(card, settings)
        return as_study(card, settings) if card.arm or card.vary or card.repeats > 1 else card


def as_study(card: Card, settings: Settings) -> Card:
    """A card that lists no arms gets the two that its steps fly: the switch off, and on."""
    _require_distinct("steps", [step.name for step in card.step])
    if card.arm:
        return card
    switch = "Switch" if any("controller" in dotted(step.set) for step in card.step) else settings.switch_name
    ways = {way for step in card.step for way in ("off", "on") if step.flies_with(way == "on")}
    arms = (
        ArmSpec.model_validate({"name": switched(switch, way == "on"), "l1": way}) for way in sorted(ways)
    )
    return card.model_copy(update={"arm": tuple(arms)})


def _card_file(name_or_file: str | Path) -> Path:
    file = SHIPPED / f"{name_or_file}.toml" if str(name_or_file) in shipped_cards() else Path(name_or_file)
    if not file.suffix and not os.path.lexists(file):
        raise InputError(f"{file}: no such file or card. The shipped cards are {', '.join(shipped_cards())}")
    return file


def _with_arms_checked(card: Card, settings: Settings) -> Card:
    """And each with a name."""
    specs, count = [], 0
    for number, spec in enumerate(card.arm, 1):
        with _naming(f"arm {number}"):
            if (count := count + len(arms := spec.arms())) > MAX_ARMS:
                raise InputError(
                    f"a study may have at most {MAX_ARMS} arms, with each value of a sweep as one"
                )
            for arm in arms:
                if fixed := arm.changes.keys() & {"vehicle", "seed"}:
                    raise InputError(f"every arm meets the same {min(fixed)}, so none may set it")
                own = settings.changed(arm.changes, "set")
                for step in card.step:
                    if step.l1 not in ("both", spec.l1):
                        raise InputError(
                            f"step {step.name} has l1 = {step.l1}; in a study, leave that to the arms"
                        )
                    if both := dotted(step.set).keys() & {"controller", *arm.changes}:
                        raise InputError(
                            f"step {step.name} sets {min(both)}; in a study, leave that to the arms"
                        )
            usual = controller_arm(own.controller) if arm.l1 else switched(own.switch_name, False)
            specs.append(spec.model_copy(update={"name": spec.name.strip() or usual}))
    card = card.model_copy(update={"arm": tuple(specs)})
    _require_distinct("arms", [arm.name for arm in card.arms])
    return card


def _require_distinct(what: str, names: list[str]) -> None:
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two {what} are called {twice[0]}; in a study each needs a name of its own")


def flyable_card(
    source: CardSource, settings: Settings, tell: Callable[[str], object] = len
) -> tuple[Card, list[str]]:
    """As `load_card`, for this vehicle, with a sentence for each step that was left out.

    A shipped card loses the steps that the vehicle cannot fly. A file is refused, since it can be edited.
    """
    card, kept, notes = load_card(source, settings, tell), [], []
    name_or_file = "card" if isinstance(source, Mapping) else source
    for number, step in enumerate(card.step, 1):
        reasons = [f"{each.title}: {why}" for each in step.inject if (why := each.refusal(settings))]
        if not reasons:
            kept.append(step)
        elif str(name_or_file) in shipped_cards():
            notes.append(f"Left out on {settings.vehicle}: {step.name}.")
        else:
            raise InputError(f"{name_or_file}: step {number}: cannot inject {reasons[0]}")
    if not kept:
        raise InputError(f"{name_or_file}: no step can be flown on {settings.vehicle}; {reasons[0]}")
    return card.model_copy(update={"step": tuple(kept)}), notes


@contextmanager
def _naming(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _lowered(table: Mapping[str, Any]) -> dict[str, Any]:
    lowered = {key.lower(): value for key, value in table.items()}
    return lowered if len(lowered) == len(table) else dict(table)  # Validation names the key given twice.


def _expanded(step: Any, number: int, load: Callable[..., PathSpec], settings: Settings) -> Any:
    """Names of paths, path files and presets, replaced by what they stand for."""
    if not isinstance(step, dict):
        return step
    step = {"name": f"Step {number}"} | _lowered(step)
    if "path" in step:
        step["path"] = _expanded_path(step["path"], load)
    if "inject" in step:
        entries = step["inject"] if isinstance(step["inject"], list) else [step["inject"]]
        step["inject"] = [
            _expanded_injection(entry, place, settings) for place, entry in enumerate(entries, 1)
        ]
    return step


def _expanded_path(path: Any, load: Callable[..., PathSpec]) -> Any:
    options = {"file": path} if isinstance(path, str) else _lowered(path) if isinstance(path, dict) else {}
    if not isinstance(name := options.pop("file", None), str):
        return path
    checked = validated(_PathOptions, options, "path")
    return load(name, tuple(checked.model_dump(exclude_unset=True).items()))


def _load_path(
    folder: Path, tell: Callable[[str], object], name: str, options: tuple[tuple[str, Any], ...]
) -> PathSpec:
    """A file is looked for beside the card."""
    is_shape = name.lower() in SHAPES or not (Path(name).suffix or os.path.lexists(folder / name))
    found = name if is_shape or name.startswith("~") else str(folder / name)
    return load_path(found, tell=tell, **dict(options))


def _expanded_injection(entry: Any, place: int, settings: Settings) -> Any:
    if not isinstance(entry, str | dict):
        return entry
    options = _lowered({"preset": entry} if isinstance(entry, str) else entry)
    if "preset" not in options:
        return {"name": f"custom {place}"} | options
    preset = preset_injection(str(options.pop("preset")), settings.level)
    if isinstance(scale := options.get("scale"), int | float) and not isinstance(scale, bool):
        options["scale"] = scale * preset.scale
    return preset.model_dump(exclude_defaults=True) | options
