"""Which signals each plot shows, in the units of the command level."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from gcs import looks
from gcs.levels.interface import CommandLevel
from hardware.declared import Gauge
from ui.window.plots.track import Array, Track
from ui.window.theme import GREEN, VERMILION, Theme

OVERLAY = "overlay"  # the signal that comes from a second flight


class Signal(NamedTuple):
    name: str
    label: str
    read: Callable[[Track], Array]
    colour: str
    width: int = 2  # px
    noisy: bool = False  # smoothed, for display only


class Strip(NamedTuple):
    name: str  # its channel's, where it has one
    title: str
    unit: str
    factor: float  # from the SI unit
    least: float  # The axis always reaches this far either side of zero, so that noise looks small.
    height: int  # relative
    signals: tuple[Signal, ...]
    remark: str = ""
    folds: bool = True  # while there is nothing on it
    rare: bool = False  # It then takes no line at all.
    signed: bool = True  # Otherwise the axis starts at zero.
    from_zero: bool = True  # Otherwise the axis need not include it.


def strips(level: CommandLevel, theme: Theme, overlaid: bool = False, learning: bool = False) -> list[Strip]:
    def column(name: str, label: str, colour: str, width: int = 2, noisy: bool = False) -> Signal:
        return Signal(name, label, lambda track: track[name], colour, width, noisy)

    def channel(name: str) -> tuple[Signal, ...]:
        u_ad, learnt = f"u_ad_{name}", f"learnt_{name}"
        cancelled = Signal(
            u_ad,
            "L1's part" if learning else "−u_ad",
            lambda k: -k[u_ad] - learning * k[learnt],
            looks.ADAPTIVE,
        )
        return (
            column(f"injected_{name}", "injected", looks.INJECTED, width=4),
            column(f"sigma_hat_{name}", "σ̂", theme.l1_on, noisy=True),
            *[column(learnt, "learnt", theme.learnt)] * learning,
            cancelled,
        )

    def offset(axis: str, label: str, colour: str, sign: int = 1) -> Signal:
        return Signal(f"error_{axis}", label, lambda k: sign * (k[axis] - k[f"{axis}_ref"]), colour, width=1)

    errors: tuple[Signal, ...] = (
        offset("x", "north", looks.NORTH),
        offset("y", "east", looks.EAST),
        offset("z", "altitude", theme.l1_on, sign=-1),
        column("error", "distance", theme.text, width=3),
    )
    second = Signal(OVERLAY, "overlay", lambda track: track["error"], theme.muted)
    errors = (*errors, second) if overlaid else errors
    error = Strip("error", "Tracking error", "cm", 100, 3, 7, errors, folds=False)
    shown = [
        Strip(
            name,
            name.capitalize() + (f" ({each.direction})" if each.direction else ""),
            each.unit,
            each.factor,
            each.least,
            3 if name in ("thrust", "yaw") else 4,
            channel(name) if each.adapted else channel(name)[:1],
            "" if each.adapted else f"L1 does not act on {name}",
        )
        for name, each in level.signals.items()
    ]
    if level.estimates_unmatched:
        learnt_ways = ("forward", theme.learnt), ("right", theme.text)
        unmatched = (
            column("sigma_um_forward", "forward", VERMILION, noisy=True),
            column("sigma_um_right", "right", GREEN, noisy=True),
            *[column(f"learnt_{way}", f"learnt {way}", ink, 1) for way, ink in learnt_ways] * learning,
        )
        remark = (
            "the paper's L1 cannot cancel it"
            if level.controllers_differ and not learning
            else "sideways force"
        )
        shown.append(Strip("unmatched", "Unmatched σ̂", "N", 1, 0.03, 3, unmatched, remark))
    late = (column("injected_delay", "injected", looks.INJECTED, width=4),)
    delay = Strip("delay", "Delay", "ms", 1000, 5, 3, late, "of the commands", rare=True, signed=False)
    return [*shown, error, delay]


def onboard_strip(gauge: Gauge) -> Strip:
    signals = tuple(
        Signal(
            f"onboard {name}",
            label,
            partial(Track.reading, name=name),
            colour,
            width=1 + (not gauge.fields[1:]),
        )
        for name, label, colour in zip(gauge.fields, gauge.labels, looks.SERIES, strict=False)
    )
    shape = gauge.unit, gauge.factor, gauge.least, 3, signals
    return Strip(gauge.title, gauge.title, *shape, "on board", folds=False, from_zero=False)
