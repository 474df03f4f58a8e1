"""Adds the active injections to the controller's command."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from controllers.geometry import ZERO, Vec3, clamp
from controllers.records import NO_CHANNELS, Channels, State, channels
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
        self.names: tuple[str, ...] = ()  # of those that are running
        self._active: dict[str, tuple[CompiledInjection, float]] = {}
        level = level_of(settings)
        self._caps = level.caps(settings) if capped else Channels(*[1e3] * 4)
        self._units = level.injection_units(settings, rules)
        self._delay_cap = level.delay_cap(settings) if capped else LONGEST_DELAY
        self._line, self._fan = DelayLine(), settings.sim.fan

    def __len__(self) -> int:
        return len(self._active)

    @property
    def active(self) -> tuple[Injection, ...]:
        return tuple(injection.spec for injection, _ in tuple(self._active.values()))

    def start(self, injection: CompiledInjection, time: float) -> None:
        """One of the same name starts again."""
        self._active[injection.spec.name] = (injection, time)
        self.names = tuple(self._active)

    def stop(self, name: str | None = None) -> None:
        """Without a name, all of them. The table is replaced, so this may be called while it is walked."""
        self._active = {key: value for key, value in self._active.items() if name not in (None, key)}
        self.names = tuple(self._active)

    def expire(self, time: float) -> list[str]:
        """Drop those that have run their time, and name them."""
        over = []
        for name, (injection, began) in self._active.items():
            if (duration := injection.spec.duration) is not None and time - began > duration + 1e-9:
                over.append(name)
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
        (up, right, back), (a, b, c, d), worth, thrust = self._units
        added, gains, lateness, undefined, feeds_back = self._evaluate(state, time)
        (u1, u2, u3, u4), (cap1, cap2, cap3, cap4) = command, self._caps
        s1 = added[0] + (gains[0] - 1.0) * (u1 / a if thrust is None else thrust)
        s2 = added[1] + (gains[1] - 1.0) * (u2 / b)
        s3 = added[2] + (gains[2] - 1.0) * (u3 / c)
        s4 = added[3] + (gains[3] - 1.0) * (u4 / d)
        if capped := not (abs(s1) <= cap1 and abs(s2) <= cap2 and abs(s3) <= cap3 and abs(s4) <= cap4):
            s1, s2, s3, s4 = map(_capped, (s1, s2, s3, s4), self._caps)
        delay = min(lateness, self._delay_cap) if lateness > 0.0 else 0.0
        return Injected(
            self._line.late(channels(u1 + s1 * a, u2 + s2 * b, u3 + s3 * c, u4 + s4 * d), time, delay),
            channels(s1 * worth.thrust, s2 * worth.roll, s3 * worth.pitch, s4 * worth.yaw),
            capped or delay != lateness,
            undefined,
            0.0 if feeds_back else math.hypot(s1 * up, s2 * right, s3 * back),
            delay,
            self.names,
        )

    def _evaluate(
        self, state: State, time: float
    ) -> tuple[list[float], list[float], float, tuple[str, ...], bool]:
        """σ, β and the delay; those that had to be dropped; and whether any of the others feeds back."""
        added, gains, delay, undefined, feeds_back = [0.0] * 4, [1.0] * 4, 0.0, [], False
        p, v = state.position, state.velocity
        for name, (injection, began) in self._active.items():
            variables, values = (time - began, p.x, p.y, p.z, v.x, v.y, v.z), []
            for place, signal in injection.terms:
                if math.isnan(value := signal.at(variables)):
                    undefined.append(name)
                    self.stop(name)
                    break
                values.append((place, value))
            else:
                scale, feeds_back = self.scale * injection.spec.scale, feeds_back or injection.feeds_back
                for place, value in values:
                    if place < 4:
                        added[place] += scale * value
                    elif place < 8:
                        gains[place - 4] *= 1.0 + scale * (value - 1.0)
                    else:
                        delay += scale * value
        return added, gains, delay, tuple(undefined), feeds_back


def _capped(sigma: float, cap: float) -> float:
    return 0.0 if math.isnan(sigma) else clamp(sigma, cap)
