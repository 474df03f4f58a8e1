"""What every check is, and what it gets to see."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from controllers.laws.interface import Control
from controllers.records import Channels, Reference
from gcs.levels import level_of
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.phases import FlightState
from gcs.safety.situation import Situation
from gcs.settings.model import Settings


@dataclass(slots=True)
class View:
    now: Situation
    phase: FlightState
    phase_time: float  # s in this state
    steered: bool  # the station is sending commands
    reference: Reference
    control: Control  # of the tick before
    injected: float  # m/s² of `Injected.forcing`, then
    oscillated: bool  # since the operator last resumed
    sent: Sequence[Channels]  # the commands of the last second
    nudging: bool  # the loop is being proved
    delayed: bool  # a delay is being injected

    @property
    def watched(self) -> bool:
        """Whatever the station steers by is good enough to be judged by."""
        return self.now.trusted or (self.now.located and self.steered)


class Check(ABC):
    """It is built afresh for each flight, and updated on every tick in the air. It never acts."""

    def __init__(self, settings: Settings) -> None:
        self.name = re.sub("(?<!^)(?=[A-Z])", "_", type(self).__name__).lower()
        self._limits, self._level = settings.safety, level_of(settings)

    @abstractmethod
    def update(self, view: View) -> Finding | None: ...

    def found(
        self,
        hazard: Hazard,
        claim: str = "",
        value: float | None = None,
        limit: float | None = None,
        unit: str = "",
        advice: str = "",
    ) -> Finding:
        return Finding(self.name, hazard, value, limit, unit, claim, advice)


class Sustained:
    """Time for which a condition has mostly held: it counts up while true and down while false."""

    def __init__(self, limit: float) -> None:
        self.limit, self._time = limit, 0.0

    def __call__(self, condition: bool, dt: float) -> bool:
        self._time = min(self._time + dt, self.limit) if condition else max(self._time - dt, 0.0)
        return self._time >= self.limit
