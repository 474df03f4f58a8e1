"""What every check is, and what it gets to see."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from controllers.laws.interface import Control
from controllers.laws.recovery import Braking
from controllers.records import NO_CHANNELS, Channels, Reference
from gcs.injection.injector import Injected
from gcs.levels import level_of
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.phases import BY_RECOVERY, LAUNCHING, FlightState, FlownBy
from gcs.safety.situation import SETTLE_TIME, Situation
from gcs.settings.model import Settings


@dataclass(slots=True)
class View:
    now: Situation
    phase: FlightState
    phase_time: float  # s in this state
    flown_by: FlownBy
    reference: Reference
    control: Control  # the experiment's, of the tick before
    injected: Injected  # of the tick before
    sent: Sequence[Channels]  # the commands of the last second
    braking: Braking
    command: Channels = NO_CHANNELS  # about to be sent; only for a check that `sees_command`

    @property
    def steered(self) -> bool:
        return self.flown_by <= BY_RECOVERY

    @property
    def watched(self) -> bool:
        """Whatever the station steers by is good enough to be judged by."""
        if self.phase is LAUNCHING and self.phase_time < SETTLE_TIME:
            return False  # Noise gives a new estimate any speed.
        return self.now.trusted or (self.now.located and self.steered)


class Check(ABC):
    """It is built afresh for each flight, and updated on every tick in the air. It never acts."""

    sees_command = False  # It is updated later in the tick, and only while the experiment flies.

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
        age: float = 0.0,
    ) -> Finding:
        return Finding(self.name, hazard, value, limit, unit, claim, advice, age)


class Sustained:
    """Time for which a condition has mostly held: it counts up while true and down while false."""

    def __init__(self, limit: float) -> None:
        self.limit, self._time = limit, 0.0

    def update(self, condition: bool, dt: float) -> bool:
        if condition or self._time:
            self._time = min(self._time + dt, self.limit) if condition else max(self._time - dt, 0.0)
        return self._time >= self.limit
