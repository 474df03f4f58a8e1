"""Landing a vehicle when there is no loop to do it."""

import time

from controllers.geometry import ZERO
from gcs.settings.model import Settings
from hardware.ports import FlyingState, LinkCondition, Vehicle

REPEAT_TIME = 1.0  # s
POLL_TIME = 0.02  # s


def land_unaided(vehicle: Vehicle, patience: float) -> bool:
    """Neutral at once, then Land until the firmware says it is down. False if that took over `patience` s."""
    start = time.perf_counter()
    told = -REPEAT_TIME
    while (elapsed := time.perf_counter() - start) < patience:
        vehicle.send(None)
        if elapsed - told >= REPEAT_TIME:
            vehicle.land()
            told = elapsed
        status = vehicle.status()
        # A take-off that was just sent may not show in the reports at first.
        if (
            status.link is LinkCondition.UP
            and status.flying is FlyingState.LANDED
            and elapsed > REPEAT_TIME / 2
        ):
            return True
        time.sleep(POLL_TIME)
    return False


def open_vehicle(settings: Settings, address: str = "") -> Vehicle:
    """The link alone, not yet started, and without the pose source. `address` is where it was last seen."""
    if (scan := settings.vehicle_kind.kit.scan) and address:  # A new scan might choose another vehicle.
        settings = settings.changed({scan.key: address})
    return settings.vehicle_kind.open(settings, ZERO, 0.0).vehicle
