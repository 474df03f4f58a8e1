"""Every signal in the paper, by name, and the simulator's physical faults."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from controllers.parameters import one_of
from controllers.records import Level
from gcs.errors import InputError
from gcs.injection.spec import CHANNELS, FAULTS, Injection, parse_signals
from gcs.levels import LEVELS
from gcs.settings.model import Settings
from gcs.values.signals import SavedSignals


@dataclass(frozen=True)
class Preset:
    title: str
    injection: Injection


_ROLL = "0.001*sin(0.75*t)"
_PITCH = "0.0008*(sin(t) + sin(0.5*t))"
_THRUST_GAIN = "1 + 0.2*sin(t)"
_PUSH = "0.002*exp(-((x - 0.3)/0.25)^2/2)"  # for real vehicles: where the fan blows, and about as hard

PRESETS = {
    preset.injection.name: preset
    for preset in (
        Preset("Roll and pitch waves (1.2)", Injection(name="case-1.2", roll=_ROLL, pitch=_PITCH)),
        Preset("State-dependent (1.3)", Injection(name="case-1.3", roll=_ROLL, pitch="0.0005*sin(t)*x^2")),
        Preset("Pitch gain (1.4)", Injection(name="case-1.4", pitch_gain="1 + 0.4*sin(t)")),
        Preset(
            "Strong state-dependent (2.2)",
            Injection(name="case-2.2", roll=_ROLL, pitch="0.01*sin(t)*x^2"),
        ),
        Preset(
            "Mixed (2.3)",
            Injection(
                name="case-2.3",
                thrust="0.2*sin(0.5*t) + 0.15*sin(0.75*t)",
                roll=_ROLL,
                pitch=_PITCH,
                thrust_gain=_THRUST_GAIN,
            ),
        ),
        Preset("Thrust gain (2.4)", Injection(name="case-2.4", thrust_gain=_THRUST_GAIN)),
        Preset(
            "Hover thrust",
            Injection(name="hover-thrust", thrust="0.2*sin(t) + 0.01*t + 0.15*sin(1.5*t)", duration=30),
        ),
        Preset(
            "Hover pitch",
            Injection(name="hover-pitch", pitch="0.001*(2*sin(t) + 0.2*t + sin(0.75*t))", duration=30),
        ),
        Preset("Push at a place", Injection(name="push-at-place", roll=_PUSH)),
        Preset("Chipped propeller", Injection(name="chipped-propeller", propeller_loss=0.25)),
        Preset("Wind, 2 m/s", Injection(name="wind", wind=(2.0, 0.0, 0.0))),
        *(
            Preset(f"Slung {grams} g", Injection(name=f"slung-{grams}g", slung_mass=grams / 1000))
            for grams in (4, 8, 16)
        ),
        Preset("Fan", Injection(name="fan", fan=1.0)),
        Preset("Fan, moved", Injection(name="fan-moved", fan=1.0, fan_shift=-0.6)),
    )
}


def preset_injection(name: str, level: Level) -> Injection:
    try:
        preset = PRESETS[one_of(name, PRESETS)]
    except ValueError as error:
        raise InputError(f"no preset is called {name[:80]!r}: {error}") from None
    return preset.injection.model_copy(
        update={"scale": LEVELS[level].preset_scales.get(preset.injection.name, 1.0)}
    )


def parse_injections(texts: Iterable[str], settings: Settings) -> list[Injection]:
    """From names of presets and buttons, and from assignments as `parse_signals` takes them."""
    texts = list(texts)
    signals = [text for text in texts if "=" in text or text.lower() in {*CHANNELS, *FAULTS} - PRESETS.keys()]
    named = [named_injection(text, settings.level, settings.button) for text in texts if text not in signals]
    return [*named, parse_signals(signals)] if signals else named


def named_injection(name: str, level: Level, buttons: Sequence[SavedSignals]) -> Injection:
    """One of a profile's buttons, or a preset. A button keeps its name when a later release gives that to a preset."""
    saved = {button.name: button for button in buttons}
    try:
        name = one_of(name, {**saved, **PRESETS})
    except ValueError as error:
        raise InputError(f"no preset is called {name[:80]!r}: {error}") from None
    return Injection.saved_as(saved[name]) if name in saved else preset_injection(name, level)
