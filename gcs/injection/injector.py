"""Adds the active injections to the controller's command."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from controllers.geometry import ZERO, Vec3, clamp
from controllers.records import NO_CHANNELS, Channels, State
from gcs.expressions import Expression
from gcs.injection.delay import DelayLine
from gcs.injection.spec import Injection
from gcs.levels import level_of
from gcs.levels.rules import Rules
from gcs.settings.model import Settings
from gcs.values.signals import CHANNELS, GAIN_CHANNELS, VARIABLES
from hardware.rig import PhysicalFaults

MAX_ACTIVE = 16
LONGEST_DELAY = 1.0  # s, where no cap applies
_STATE_VARIABLE = re.compile(rf"(?<![a-z])({'|'.join(VARIABLES[1:])})\b", re.IGNORECASE)


def uses_state(expression: str) -> bool:
    return _STATE_VARIABLE.search(expression) is not None


class Injected(NamedTuple):
    command: Channels
    signal: Channels = NO_CHANNELS  # in the units of σ̂
    capped: bool = False
    undefined: tuple[str, ...] = ()  # injections dropped this tick for not being a number
    forcing: float = 0.0  # m/s² that the signal is worth; none if it feeds back, and so may destabilise
    delay: float = 0.0  # s
    names: tuple[str, ...] = ()  # of those that are running


@dataclass(frozen=True)
class CompiledInjection:
    """Parsed ahead of time, off the loop."""

    spec: Injection
    terms: tuple[tuple[int, Expression], ...]  # by place in `CHANNELS`
    feeds_back: bool  # it depends on the state or on the command

    @staticmethod
    def of(spec: Injection) -> "CompiledInjection":
        terms = (
            (CHANNELS.index(channel), Expression(text, VARIABLES)) for channel, text in spec.signals.items()
        )
        feeds_back = any(
            channel in GAIN_CHANNELS or uses_state(text) for channel, text in spec.signals.items()
        )
        return CompiledInjection(spec, tuple(terms), feeds_back)


class Injector:
    def __init__(self, settings: Settings, capped: bool, rules: Rules = Rules.THIRD) -> None:
        self.scale = 1.0
        self._active: dict[str, tuple[CompiledInjection, float]] = {}
        level = level_of(settings)
        self._caps = level.caps(settings) if capped else Channels(*[1e3] * 4)
        self._units = level.injection_units(settings, rules)
        self._delay_cap = level.delay_cap(settings) if capped else LONGEST_DELAY
        self._line, self._fan = DelayLine(), settings.sim.fan

    def __len__(self) -> int:
        return len(self._active)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._active)

    @property
    def active(self) -> tuple[Injection, ...]:
        return tuple(injection.spec for injection, _ in tuple(self._active.values()))

    def start(self, injection: CompiledInjection, time: float) -> None:
        """One of the same name starts again."""
        self._active[injection.spec.name] = (injection, time)

    def stop(self, name: str | None = None) -> None:
        """Without a name, all of them."""
        self._active = {key: value for key, value in self._active.items() if name not in (None, key)}

    def expire(self, time: float) -> list[str]:
        """Drop those that have run their time, and name them."""
        over = [
            name
            for name, (injection, began) in self._active.items()
            if injection.spec.duration is not None and time - began > injection.spec.duration + 1e-9
        ]
        for name in over:
            self.stop(name)
        return over

    def faults(self) -> PhysicalFaults:
        wind, remaining, slung, added, jets = ZERO, 1.0, 0.0, 0.0, []
        for spec in self.active:
            scale = self.scale * spec.scale
            wind = wind.plus(Vec3(*spec.wind), scale)
            remaining *= max(0.0, 1 - spec.propeller_loss * scale)
            slung += spec.slung_mass * scale
            added += spec.added_mass * scale
            jets += [self._fan.jet(spec.fan * scale, spec.fan_shift)] if spec.fan else []
        return PhysicalFaults(wind, 1 - remaining, slung, added, tuple(jets))

    def apply(self, command: Channels, state: State, time: float) -> Injected:
        """β u + σ on each channel, with the whole change capped, and then the delay."""
        if not self._active:
            self._line.clear()
            return Injected(command)
        units = self._units
        added, gains, lateness, undefined = self._evaluate(state, time)
        multiplied = [value / factor for value, factor in zip(command, units.command, strict=True)]
        if units.thrust is not None:
            multiplied[0] = units.thrust
        wanted = [a + (gain - 1) * u for a, gain, u in zip(added, gains, multiplied, strict=True)]
        sigma = [
            0.0 if math.isnan(value) else clamp(value, cap)
            for value, cap in zip(wanted, self._caps, strict=True)
        ]
        forcing = math.hypot(*[s * factor for s, factor in zip(sigma, units.acceleration, strict=False)])
        command = Channels(
            *[u + s * factor for u, s, factor in zip(command, sigma, units.command, strict=True)]
        )
        delay = min(max(0.0, lateness), self._delay_cap)
        return Injected(
            self._line.late(command, time, delay),
            Channels(*[s * factor for s, factor in zip(sigma, units.signal, strict=True)]),
            sigma != wanted or delay != lateness,
            undefined,
            0.0 if any(injection.feeds_back for injection, _ in self._active.values()) else forcing,
            delay,
            self.names,
        )

    def _evaluate(self, state: State, time: float) -> tuple[list[float], list[float], float, tuple[str, ...]]:
        added, gains, delay, undefined = [0.0] * 4, [1.0] * 4, 0.0, []
        for name, (injection, began) in tuple(self._active.items()):
            values = [
                (place, signal(time - began, *state.position, *state.velocity))
                for place, signal in injection.terms
            ]
            if not all(math.isfinite(value) for _, value in values):
                undefined.append(name)
                self.stop(name)
                continue
            scale = self.scale * injection.spec.scale
            for place, value in values:
                if place < 4:
                    added[place] += scale * value
                elif place < 8:
                    gains[place - 4] *= 1 + scale * (value - 1)
                else:
                    delay += scale * value
        return added, gains, delay, tuple(undefined)
