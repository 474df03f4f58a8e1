"""The delay and gain margins of whichever controller and vehicle the settings select, from the linear loops."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gcs.errors import InputError
from gcs.levels import level_of, stand_in
from gcs.settings.model import Settings

if TYPE_CHECKING:
    from controllers.analysis import margins as linear


@dataclass(frozen=True)
class TuningMargins:
    """What holds on all axes at once. An unstable tuning has no delay margin, and gain factors of one."""

    stable: bool
    delay_s: float  # that can be added to the commands
    gain_up: float  # the vehicle may respond between `gain_down` and `gain_up` times as strongly
    gain_down: float
    axis: str  # an unstable one, or else the one with the least delay margin
    axes: Mapping[str, linear.Margins]


def has_model(settings: Settings, l1: bool) -> bool:
    """With its switch off, any augmentation leaves the baseline, which has one."""
    kind = settings.controller_kind
    return settings.has_l1 or (not l1 and kind is not None and kind.augmentation is not None)


def margins_of(settings: Settings, l1: bool = True) -> TuningMargins:
    """About hover, beyond any `sim.delay`. It takes a few milliseconds."""
    if not has_model(settings, l1):
        raise InputError(
            f"{settings.controller} has no linear model; `l1gcs margins` measures it by simulation"
        )
    from controllers.analysis import margins as linear  # The flight process seldom needs its numpy.

    settings = stand_in(settings)
    loops = level_of(settings).linear.loops(settings, l1)
    axes = {axis: linear.margins_of(loop) for axis, loop in loops.items()}
    least = linear.least_margins(axes.values())
    limiting = min(axes, key=lambda axis: axes[axis].delay)
    return TuningMargins(least.stable, least.delay, least.gain_up, least.gain_down, limiting, axes)


def delay_margins(settings: Settings) -> tuple[dict[bool, float], str]:
    """Seconds by whether L1 is on, and the same as a sentence."""
    found = {l1: margins_of(settings, l1).delay_s for l1 in (True, False)}
    on, off = (f"{1000 * seconds:.0f} ms" if seconds else "none" for seconds in found.values())
    return found, f"Predicted margin: L1 on {on}, off {off}."


def instabilities(flown: Iterable[tuple[str, Settings, bool]]) -> tuple[str, ...]:
    """From names, with their settings and switch: a warning for each tuning that is predicted to be unstable."""
    names: dict[tuple[Settings, bool], str] = {}
    for name, settings, l1 in flown:
        names.setdefault((settings, l1), name)
    return tuple(f"{name}: {warning}" for tuning, name in names.items() if (warning := _instability(*tuning)))


def _instability(settings: Settings, l1: bool) -> str:
    """The default gains are not judged."""
    l1 = l1 and has_model(settings, l1)  # Of another augmentation, only the baseline can be judged.
    section = settings.baseline_section
    if not has_model(settings, l1) or getattr(settings, section) == Settings.model_fields[section].default:
        return ""
    try:
        margins = margins_of(settings, l1)
    except InputError:  # A vehicle that cannot hover is refused elsewhere.
        return ""
    where = f"in the {margins.axis} loop, with L1 {'on' if l1 else 'off'}"
    return (
        ""
        if margins.stable
        else f"The model says that these gains are unstable, {where}. The vehicle may crash."
    )
