"""What the station has confirmed, for whoever draws it."""

from dataclasses import dataclass, field
from pathlib import Path

from controllers.learning.model import Model
from gcs.flight.scores import Score
from gcs.flight.states import FlightState
from gcs.injection.spec import Injection
from gcs.paths.spec import PathSpec
from gcs.runtime.bindings import GamepadStatus
from gcs.runtime.program import Progress
from gcs.safety.hazards import Hazard
from gcs.safety.phases import FlownBy
from gcs.safety.preflight import Objection
from gcs.safety.supervisor import Alarm
from gcs.settings.model import Settings
from hardware.ports import PoseStatus, VehicleStatus


@dataclass(frozen=True)
class Status:
    settings: Settings  # in force, gain edits included
    phase: FlightState = FlightState.LANDED
    l1: bool = False
    flown_by: FlownBy = FlownBy.NOBODY
    injections: tuple[Injection, ...] = ()
    injection_scale: float = 1.0
    path: PathSpec | None = None  # the one being flown
    hold_point: tuple[float, float, float] | None = None  # where the plan comes to rest, NED
    alarms: tuple[Alarm, ...] = ()  # gravest first
    marker_yaw_deg: float | None = None  # the setting that would correct a marker body that was found turned
    refusals: dict[str, str] = field(default_factory=dict)  # by request kind, for those ruled out just now
    preflight: tuple[Objection, ...] = ()  # while it is landed
    refused_path: tuple[PathSpec | None, str] | None = None  # at the operator's last take-off, and why
    tracking: PoseStatus = field(default_factory=PoseStatus)
    vehicle: VehicleStatus = field(default_factory=VehicleStatus)
    score_off: Score = field(default_factory=Score)
    score_on: Score = field(default_factory=Score)
    log: Path | None = None  # of this flight, or of the last one
    recording: bool = False
    log_trouble: str = ""
    outcome: str = ""  # of the last flight, once it has ended
    unconfirmed: Hazard | None = None  # a STOP or a Land that has not been seen to arrive; first in `alarms`
    progress: Progress | None = None
    stops: int = 0  # how many STOPs have reached it
    other_stops: int = 0  # how many of those came from the gamepad or the terminal, and not from the window
    gamepad: GamepadStatus = field(default_factory=GamepadStatus)
    chosen: Injection | None = None  # what the gamepad switches on and off
    lap_time: float | None = None  # s, of the last path flown, if that is closed
    laps: tuple[float, ...] = ()  # RMSE of the latest laps of this flight, m
    lap_count: int = 0
    model: Model | None = None  # what has been learnt, as of a moment ago
    delay_reached: float = 0.0  # s, by an injected delay that has ended, until the flight is taken up again

    @property
    def take_off_problems(self) -> tuple[str, ...]:
        return tuple(each.text for each in self.preflight if each.blocks)

    @property
    def take_off_warnings(self) -> tuple[str, ...]:
        return tuple(each.text for each in self.preflight if not each.blocks)
