"""Takes a vehicle for one station, and gives it back on every path."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module

from controllers.geometry import ZERO, Vec3
from gcs.flight.records import Setup
from gcs.flight.requests import Stop
from gcs.models import first_model
from gcs.runtime.claim import claim
from gcs.runtime.recording import Recording
from gcs.runtime.signals import closing_console, stop_signal
from gcs.runtime.station import Station
from gcs.safety.hazards import Hazard


@contextmanager
def open_station(setup: Setup, recording: Recording) -> Iterator[Station]:
    settings = setup.settings
    setup = setup.model_copy(update={"model": setup.model or first_model(settings)})
    if not settings.vehicle_kind.simulated:
        # If it were first chosen in flight, numpy's import would stall the loop.
        import_module("controllers.learning.law")
    with ExitStack() as stack:
        stack.enter_context(claim(settings))
        stack.callback(recording.wait_closed)
        rig = settings.vehicle_kind.open(settings, Vec3(*(setup.trial_start or ZERO)), setup.trial_yaw)
        stack.callback(rig.close)
        rig.start()
        recording.check()
        station = Station(setup, rig, recording)
        stack.enter_context(stop_signal(lambda: station.submit(Stop(), "terminal")))
        stack.enter_context(closing_console(lambda: station.wind_down(Hazard.CONSOLE_CLOSED)))
        yield station
