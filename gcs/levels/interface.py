"""The questions that each command level answers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from enum import Enum, auto
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from controllers.geometry import Vec3
from controllers.laws.recovery import RecoveryLaw
from controllers.records import Channels
from gcs.errors import InputError
from gcs.levels.rules import Rules
from gcs.settings.model import Settings
from hardware.ports import Limits

if TYPE_CHECKING:
    from controllers.analysis.margins import Loop

UNCHANGED = Channels(1.0, 1.0, 1.0, 1.0)


class Fallback(Enum):
    """What a vehicle can do by itself. It chooses the table of failsafes."""

    LANDS = auto()  # Its firmware takes off, hovers and lands.
    LEVELS = auto()  # Its firmware must be armed, and can hold a tilt, but knows nothing of where it is.
    NOTHING = auto()  # The station steers it from floor to floor.


class Signal(NamedTuple):
    """How σ̂, u_ad and the injected signal of one channel are shown."""

    channel: str
    unit: str
    least: float  # in that unit; an axis always reaches this far from zero, so that noise looks small
    factor: float = 1.0  # from the log's unit to that one
    direction: str = ""  # in which it pushes, where the channel's name does not say
    adapted: bool = True  # L1 estimates and cancels it

    @property
    def name(self) -> str:
        return (self.direction or self.channel).capitalize()


def by_channel(*signals: Signal) -> dict[str, Signal]:
    return {signal.channel: signal for signal in signals}


class Outlet(NamedTuple):
    """How commands leave the station."""

    limit: Callable[[Channels], Channels]  # the nearest that can be sent; it may keep a memory
    stand_by: Channels | None  # sent in place of a command that is not a number; None is neutral
    rate_hz: float | None = None  # None is every tick


class Reach(NamedTuple):
    """The most that the vehicle can do along a path."""

    tilt: float  # rad
    yaw_rate: float  # rad/s
    climb_rate: float = float("inf")  # m/s
    thrust: float = float("inf")  # per unit mass, m/s²


class Following(NamedTuple):
    """The horizontal position loop, roughly."""

    position_gain: Vec3  # 1/s²
    velocity_gain: Vec3  # 1/s
    lag: float  # s, of the tilt
    unfed: float  # the share of that lag that feed-forward leaves
    drag: float  # 1/s that it does not allow for


class InjectionUnits(NamedTuple):
    """What one of the paper's units, N or N·m, is worth on each channel."""

    acceleration: tuple[float, float, float]  # m/s², from thrust, roll and pitch
    command: Channels = UNCHANGED
    signal: Channels = UNCHANGED  # in the units of σ̂
    thrust: float | None = None  # N that a gain β on thrust multiplies; None is the command itself


class Nudging(NamedTuple):
    """How to prove the loop from the firmware's hover, and the answer that the controller's model expects."""

    size: Channels
    tilt: float  # reached over asked
    climb: float
    delay: float  # s, with the lag


class Lifting(NamedTuple):
    """How to prove the loop of a vehicle that levels alone, and the answer that the controller expects."""

    mass: float  # kg
    most_thrust: float  # N
    bandwidth: float  # rad/s, of the firmware's angle loop
    delay: float  # s from a command until the poses show it


class LinearModel(ABC):
    """The loop about hover, for margins. Its methods take the settings of a simulated vehicle."""

    filters: tuple[str, ...]  # the gains that are L1's bandwidths; the first is the one on tilt
    tuned: tuple[str, ...]  # those of L1's gains that `tune` varies
    feedback: tuple[str, ...]  # the baseline's
    nudge: Mapping[str, Any]  # an injection that sets a hover ringing
    quiet: Mapping[str, float]  # by field of `Tick`, the swing that noise and rounding can keep up

    @abstractmethod
    def loops(self, settings: Settings, l1: bool) -> dict[str, Loop]:
        """By axis. Raises `InputError` if there are none."""

    @abstractmethod
    def altered(self, settings: Settings, delay: float, gain: float) -> tuple[Settings, dict[str, float]]:
        """A simulator, and signals to inject, for a vehicle `delay` s later and `gain` times as responsive.

        They are not validated, because a margin may lie outside the range that a user may set.
        """


class CommandLevel(ABC):
    takes: str  # the commands, in words
    signals: Mapping[str, Signal]
    estimates_unmatched: bool  # `Control.unmatched` is filled in
    fallback: Fallback
    identifiable: bool = False  # `identify` and `tune` apply
    controllers_differ: bool = False  # `extended` is another law here than `paper`
    reaction_time: float  # s that a path must leave before a stop begins
    answer_time: float = 0.12  # s by which the poses have surely begun to show a command
    cut_time: float = 0.04  # s for which the rotors still push, once it is seen that they must not
    usual_rest: float  # s until it is still after a move, as seen in the simulator
    rocking_rate: float | None = None  # rad/s of roll or pitch rate from which a growing swing counts
    fastest_tilting: float = float("inf")  # rad/s, beyond the path's, that ends an experiment
    caps_key: str  # the setting that holds the injection caps
    delay_cap_key: str = "safety.sim_delay_cap"  # and the one for the longest delay
    preset_scales: Mapping[str, float] = {}  # below one where the paper's whole signal is too much
    linear: LinearModel

    @abstractmethod
    def outlet(self, settings: Settings, limits: Limits) -> Outlet: ...

    @abstractmethod
    def reach(self, settings: Settings, limits: Limits) -> Reach: ...

    @abstractmethod
    def following(self, settings: Settings) -> Following: ...

    @abstractmethod
    def injection_units(self, settings: Settings, rules: Rules = Rules.THIRD) -> InjectionUnits:
        """No gain or model may change `command` or `thrust`, so that flights with other gains compare."""

    @abstractmethod
    def pushes(self, settings: Settings) -> tuple[float, float, float]:
        """N up, right and backward from one unit of σ̂ on thrust, roll and pitch, by way of the tilt if need be."""

    def caps(self, settings: Settings) -> Channels:
        """Of injections, in the paper's units."""
        thrust, moment = attrgetter(self.caps_key)(settings)
        return Channels(thrust, moment, moment, moment)

    def delay_cap(self, settings: Settings) -> float:
        """Of an injected delay, s."""
        return float(attrgetter(self.delay_cap_key)(settings))

    def nudging(self, settings: Settings, limits: Limits) -> Nudging | None:
        """None if it cannot be nudged."""
        return None

    def lifting(self, settings: Settings) -> Lifting | None:
        """None if it cannot lift off on its own gyro."""
        return None

    @abstractmethod
    def recovery(self, settings: Settings, limits: Limits) -> RecoveryLaw:
        """It may read nothing that a card or a request can change."""

    def slowing(self, velocity: Vec3, sent: Sequence[Channels]) -> float:
        """The speed, m/s, that the commands of the last second may take at once, beyond what is reckoned."""
        return 0.0

    def asked_limits(self, settings: Settings) -> Limits:
        """What the vehicle is expected to report."""
        return ()

    def frames_passed(self, settings: Settings) -> dict[str, str]:
        """The changes that record a passed frame check, where take-off waits for one."""
        return {}

    def take_off_problems(self, settings: Settings) -> list[str]:
        """Those that lie in the settings."""
        return []

    def stand_in(self, settings: Settings) -> Settings:
        """The simulator that is most like this real vehicle."""
        raise InputError(f"{settings.vehicle} has no simulator to stand in for it")
