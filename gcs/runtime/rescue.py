"""Getting a vehicle down when there is no loop to do it."""

import math
import time
from collections.abc import Callable

from controllers.geometry import ZERO
from gcs.runtime.claim import claim
from gcs.safety.hazards import Hazard
from gcs.settings.model import Settings
from hardware.ports import LinkCondition, Vehicle, VehicleStatus

REPEAT_TIME = 1.0  # s
NEWS_TIME = 0.5  # s before a take-off that was just sent shows in the vehicle's reports
POLL_TIME = 0.01  # s
CLAIM_TIME = 5.0  # s for a dying station to let go
DOWN = "The vehicle is confirmed down."

# Called at every look, with the link's status. True ends the attempt.
Watch = Callable[[VehicleStatus], bool]


def bring_down(
    vehicle: Vehicle, patience: float, cut: Callable[[], bool], watch: Watch = lambda _: False
) -> Hazard | None:
    """Neutral at once, then Land, or STOP from when `cut` is true. Returns the one that was not confirmed, if any.

    Each gets `patience` seconds.
    """
    start, told, cutting = time.perf_counter(), -math.inf, False
    while (now := time.perf_counter()) < start + patience:
        vehicle.send(None)
        if not cutting and cut():
            start, told, cutting = now, -math.inf, True
        status = vehicle.status()
        heard = told > -math.inf and status.link is LinkCondition.UP and not status.unacknowledged
        if heard and not status.flying.airborne and now - start > NEWS_TIME:
            return None
        # One that is still on its way is being repeated by the link.
        if now - told >= REPEAT_TIME and (told < start or not status.unacknowledged):
            told = now
            (vehicle.emergency if cutting else vehicle.land)()
        if watch(status):
            break
        time.sleep(POLL_TIME)
    return Hazard.STOP_NOT_CONFIRMED if cutting else Hazard.LANDING_NOT_CONFIRMED


def rescue(
    settings: Settings, cut: Callable[[], bool], address: str = "", watch: Watch = lambda _: False
) -> Hazard | None:
    """`bring_down` over a new link. Raises `InputError` if another station has the vehicle."""
    from gcs.runtime.gamepad import gamepad_stop  # It loads the whole station.

    if lack := settings.vehicle_kind.kit.lacking():  # Somebody must hear at once that nothing is being sent.
        watch(VehicleStatus(message=lack))
        return Hazard.STOP_NOT_CONFIRMED if cut() else Hazard.LANDING_NOT_CONFIRMED
    pressed: list[bool] = []
    with claim(settings, CLAIM_TIME), gamepad_stop(settings, lambda: pressed.append(True)):
        vehicle = open_vehicle(settings, address)
        try:
            (
                vehicle.emergency if cut() else vehicle.land
            )()  # first, so that it connects as urgently as it can
            vehicle.start()
            return bring_down(vehicle, settings.longest_landing, lambda: bool(pressed) or cut(), watch)
        finally:
            vehicle.close()


def open_vehicle(settings: Settings, address: str = "") -> Vehicle:
    """The link alone, not yet started, and without the pose source. `address` is where it was last seen."""
    if (scan := settings.vehicle_kind.kit.scan) and address:  # A new scan might choose another vehicle.
        settings = settings.changed({scan.key: address})
    return settings.vehicle_kind.open(settings, ZERO, 0.0).vehicle
