"""Whether a motor cut or a Land is known to have arrived. The link repeats them; this says when it is in vain."""

from collections.abc import Callable

from gcs.flight.states import FlightState
from gcs.safety.failsafes import USUAL
from gcs.safety.hazards import Hazard, Response
from gcs.safety.phases import AUTO_LANDING, STOPPED
from hardware.ports import VehicleStatus

GRACE = 1.0  # s of doubt before the alarm
GROUND_PATIENCE = (
    6.0  # s for a STOP to a vehicle that is not known to be flying; a Mambo's old session lasts 5
)

CONFIRMED = {
    Hazard.STOP_NOT_CONFIRMED: "STOP confirmed",
    Hazard.LANDING_NOT_CONFIRMED: "Land has got through",
}


class Confirmation:
    def __init__(self, patience: float, announce: Callable[[str, str, str, Response], None]) -> None:
        """`patience` is how long, in seconds, a cut in flight keeps the station and the log open."""
        self._patience, self._announce = patience, announce
        self._since = self._until = 0.0
        self.doubt: Hazard | None = None
        self.alarm: Hazard | None = None  # a doubt that has lasted
        self.insisting = False  # on a cut

    def review(self, phase: FlightState, vehicle: VehicleStatus, flown: bool, clock: float) -> None:
        """Once a tick. `flown` is true from the take-off order on, when the vehicle's reports may be out of date."""
        if self.doubt is None and phase is not STOPPED and phase is not AUTO_LANDING:
            return
        doubt = None
        if phase is STOPPED and (vehicle.unacknowledged or vehicle.flying.airborne):
            doubt = Hazard.STOP_NOT_CONFIRMED
        elif phase is AUTO_LANDING and vehicle.unacknowledged:
            doubt = Hazard.LANDING_NOT_CONFIRMED
        if doubt is not self.doubt:
            if self.alarm is not None and doubt is None and not vehicle.unacknowledged:
                self._announce("info", "confirmed", CONFIRMED[self.alarm], Response.NONE)
            self.alarm, self._since = None, clock
            self._until = clock + (self._patience if flown or vehicle.flying.airborne else GROUND_PATIENCE)
        self.insisting, self.doubt = doubt is Hazard.STOP_NOT_CONFIRMED and clock < self._until, doubt
        if doubt is not None and self.alarm is None and clock - self._since >= GRACE:
            self.alarm = doubt
            self._announce("alarm", doubt.reason, f"{doubt.text}. Repeating it.", USUAL[doubt])

    def conclude(self, doubt: Hazard | None) -> None:
        """The loop has ended, and this is how the vehicle was left."""
        self.doubt = self.alarm = doubt
        self.insisting = False
        if doubt is not None:
            self._announce("alarm", doubt.reason, given_up(doubt), USUAL[doubt])


def given_up(doubt: Hazard) -> str:
    return f"{doubt.text}. The station has given up; `l1gcs land` tries again."
