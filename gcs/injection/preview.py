"""What one signal would be before it is injected: its curve, its cap, and its size in the units of its plot."""

import itertools
import math
from dataclasses import dataclass

from controllers.records import GRAVITY, PERIOD, Channels
from gcs.expressions import Expression
from gcs.injection.injector import uses_state
from gcs.levels import level_of
from gcs.settings.model import Settings
from gcs.values.signals import DELAY, GAIN_CHANNELS, VARIABLES

ENDLESS_SPAN = 20.0  # s shown of a signal that has no end
EVERY_TICK_FOR, LATER_SAMPLES = 30.0, 2000  # s; what comes after that is sampled more thinly


@dataclass(frozen=True)
class Preview:
    times: list[float]
    values: list[float]  # in the channel's unit, scaled but not capped; they end before the first NaN
    span: float  # s
    neutral: float  # the value that changes nothing
    bounds: tuple[float, float] | None  # None where the cap depends on the command
    size: str
    warnings: tuple[str, ...]
    peak: str = ""  # as `size` has it, without the remarks


def preview(
    channel: str, text: str, duration: float | None, settings: Settings, scale: float = 1.0
) -> Preview:
    """A signal that depends on the state is shown at rest at the hover point."""
    signal, span = Expression(text, VARIABLES), duration or ENDLESS_SPAN
    neutral, bounds = float(channel in GAIN_CHANNELS), _bounds(channel, settings)
    times, values, warnings = _times(span), [], []
    for time in times:
        value = neutral + scale * (signal(time, *settings.guidance.hover_point, 0.0, 0.0, 0.0) - neutral)
        if not math.isfinite(value):
            warnings.append(f"It is not a number at {time:.3g} s, and would be stopped there.")
            break
        values.append(value)
    low, high = min(values, default=neutral), max(values, default=neutral)
    peak = _size(channel, low, high, settings)
    size = f"{'At the hover point' if uses_state(text) else 'Size'}: {peak}"
    if bounds is not None:
        cap = bounds[1] - neutral
        if bounds[0] <= low and high <= bounds[1]:
            size += f", {_figure(100 * max(high - neutral, neutral - low) / cap)} % of the cap" if cap else ""
        elif channel == DELAY and high <= cap:
            warnings.append("It goes below zero, and would be cut there.")
        else:
            warnings.append(f"It would be cut to the cap: {_size(channel, *bounds, settings)}.")
    rate = level_of(settings).outlet(settings, ()).rate_hz
    if rate is not None and _fastest(values[: round(EVERY_TICK_FOR / PERIOD)]) > rate / 2:
        warnings.append(f"It is too fast for this vehicle's {rate:g} commands a second.")
    size += f", at scale × {scale:g}" * (scale != 1)
    return Preview(times[: len(values)], values, span, neutral, bounds, size, tuple(warnings), peak)


def cap_in_words(channel: str, settings: Settings) -> tuple[str, str]:
    """Its size, and the setting that holds it. A gain is capped by what it adds to its channel."""
    level, channel = level_of(settings), channel.removesuffix("_gain")
    if channel == DELAY:
        return f"0 to {1000 * level.delay_cap(settings):g} ms", level.delay_cap_key
    return in_both_units(channel, getattr(level.caps(settings), channel), settings), level.caps_key


def _times(span: float) -> list[float]:
    times = [tick * PERIOD for tick in range(int(min(span, EVERY_TICK_FOR) / PERIOD + 1e-6) + 1)]
    if span > EVERY_TICK_FOR:
        # Unevenly, since an even step can meet a wave at one phase every time.
        places = (step + step**2 * math.sqrt(2) % 1 for step in range(LATER_SAMPLES))
        times += [EVERY_TICK_FOR + (span - EVERY_TICK_FOR) * place / LATER_SAMPLES for place in places]
        times.append(span)
    return times


def _bounds(channel: str, settings: Settings) -> tuple[float, float] | None:
    level = level_of(settings)
    if channel == DELAY:
        return 0.0, level.delay_cap(settings)
    caps = level.caps(settings)
    if channel == "thrust_gain":  # In a hover it multiplies the weight.
        share = caps.thrust * level.injection_units(settings).acceleration[0] / GRAVITY
        return 1 - share, 1 + share
    return None if channel in GAIN_CHANNELS else (-getattr(caps, channel), getattr(caps, channel))


def _size(channel: str, low: float, high: float, settings: Settings) -> str:
    if channel in GAIN_CHANNELS:
        return f"× {low:.3g}" + f" to {high:.3g}" * (low != high)
    if channel == DELAY:
        return f"{_figure(1000 * max(high, 0))} ms"
    return in_both_units(channel, max(-low, high), settings)


def plotted_unit(channel: str, settings: Settings) -> tuple[float, str]:
    """How many of the plot's unit make one of the unit of formulas, and the name of the plot's."""
    if channel not in Channels._fields:
        return (1000.0, "ms") if channel == DELAY else (1.0, "×")
    level = level_of(settings)
    signal = level.signals[channel]
    return getattr(level.injection_units(settings).signal, channel) * signal.factor, signal.unit


def formula_unit(channel: str) -> str:
    """The paper's, on every vehicle, so that one card serves them all."""
    return "×" if channel in GAIN_CHANNELS else {"thrust": "N", DELAY: "s"}.get(channel, "N·m")


def in_both_units(channel: str, value: float, settings: Settings) -> str:
    """`value` is in the unit of formulas."""
    factor, unit = plotted_unit(channel, settings)
    plotted, papers = f"{_figure(factor * value)} {unit}", f"{value:z.2g} {formula_unit(channel)}"
    return plotted if plotted == papers else f"{plotted} (paper: {papers})"


def _figure(value: float) -> str:
    return f"{value:.0f}" if 10 <= value < 1e6 else f"{value:z.2g}"


def _fastest(values: list[float]) -> float:
    """Hz, from the most changes of direction in one second of ticks."""
    steps = [(tick, b > a) for tick, (a, b) in enumerate(itertools.pairwise(values)) if a != b]
    turns = [int(tick * PERIOD) for (_, was), (tick, up) in itertools.pairwise(steps) if up != was]
    return max(map(turns.count, set(turns)), default=0) / 2
