"""The delay and gain margins of whichever controller and vehicle the settings select, from the linear loops."""

from collections.abc import Mapping
from dataclasses import dataclass

from controllers.analysis import margins as linear
from gcs.errors import InputError
from gcs.experiments.rehearsal import stand_in
from gcs.levels import level_of
from gcs.registry import BUILT_IN
from gcs.settings.model import Settings


@dataclass(frozen=True)
class TuningMargins:
    """What holds on all axes at once. An unstable tuning has no delay margin, and gain factors of one."""

    stable: bool
    delay_s: float  # that can be added to the commands
    gain_up: float  # the vehicle may respond between `gain_down` and `gain_up` times as strongly
    gain_down: float
    axis: str  # an unstable one, or else the one with the least delay margin
    axes: Mapping[str, linear.Margins]


def margins_of(settings: Settings, l1: bool = True) -> TuningMargins:
    """About hover, beyond any `sim.delay`. It takes a few milliseconds."""
    if settings.controller not in BUILT_IN:
        raise InputError(f"controller {settings.controller} has no linear model, so its margins are unknown")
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
