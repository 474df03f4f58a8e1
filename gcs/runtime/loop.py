"""The loop's worker thread, and the watch that is kept on it from outside."""

import gc
import math
import threading
import time
import traceback
from collections.abc import Callable

from controllers.records import RATE_HZ
from gcs.flight.states import FlightState
from gcs.runtime.pacing import Pacer, ask_for_real_time
from gcs.runtime.rescue import DOWN, bring_down
from gcs.runtime.station import Station
from gcs.safety.hazards import Hazard, Response
from gcs.safety.supervisor import Alarm
from gcs.slack import into_slack
from hardware.ports import LinkCondition

WATCH_PERIOD = 0.02  # s
DEAD_AFTER = 3.0  # s without a tick, past the stall limit
SIMULATED_STALL_TIME = 2.0  # s; a simulator waits for the loop, so a pause is harmless there
CHECK_PERIOD = 1.0  # s between looks at the disk
_UNREACHED = "The vehicle was never reached, so it was told nothing. If it is in the air, run `l1gcs land`."


class RealTimeLoop:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._running = True
        self._beat_at = time.perf_counter()
        self._stalled = False
        self._thread = threading.Thread(target=self._work, name="loop", daemon=True)
        self.error = ""  # the traceback, if the loop raised

    def run(
        self, reason_to_quit: Callable[[], Hazard | None], done: Callable[[], bool] = lambda: False
    ) -> Hazard | None:
        """Tick until `done`, or until there is a reason to quit and the vehicle is down. Returns that reason."""
        # The disk may hang, so it is looked at from a thread that nothing waits for.
        threading.Thread(target=self._check_disk, name="disk", daemon=True).start()
        gc.freeze()
        gc.disable()
        self._beat_at = time.perf_counter()
        self._thread.start()
        try:
            return self._watch(reason_to_quit, done)
        finally:
            self._running = False
            self._thread.join(1.0)
            gc.enable()
            gc.unfreeze()

    def _work(self) -> None:
        station = self._station
        ask_for_real_time()
        pacer, ticks = Pacer(), 0
        try:
            while self._running:
                beat = pacer.wait()
                if not self._running:
                    break
                station.step(beat)
                self._beat_at = time.perf_counter()
                if (ticks := ticks + 1) % RATE_HZ == 0:
                    # In the slack after a tick. What was there at the start is frozen, so this is brief.
                    gc.collect(1 if station.in_progress else 2)
        except Exception:
            station.rig.vehicle.send(None)
            self.error = traceback.format_exc()

    def _check_disk(self) -> None:
        while self._running:
            time.sleep(CHECK_PERIOD)
            if self._running and not self._station.in_progress:
                self._station.recording.check()

    def _watch(self, reason_to_quit: Callable[[], Hazard | None], done: Callable[[], bool]) -> Hazard | None:
        station, settings = self._station, self._station.flight.settings
        reason, give_up = None, math.inf
        while True:
            time.sleep(into_slack(WATCH_PERIOD))
            if (failure := self._failure()) is not None:
                self._give_up(failure)
                return failure
            if reason is None and (reason := reason_to_quit()) is not None:
                station.wind_down(reason)
                give_up = time.perf_counter() + settings.longest_landing
            overdue = time.perf_counter() > give_up and not station.confirmation.insisting
            if done() or (reason is not None and not station.busy) or overdue:
                self._give_up(None)
                return reason

    def _failure(self) -> Hazard | None:
        station, settings = self._station, self._station.flight.settings
        if not self._thread.is_alive():
            return Hazard.LOOP_FAILED
        simulated = settings.vehicle_kind.simulated
        limit = max(settings.safety.stall_time, SIMULATED_STALL_TIME if simulated else 0)
        silence = time.perf_counter() - self._beat_at
        if silence > limit and not self._stalled and station.flight.pilot.phase.in_flight:
            # If it wakes up, this is the cause, and not the landing that it will find under way.
            station.flight.supervisor.conclude(Alarm.of(Hazard.LOOP_STALLED), in_flight=True)
            station.report(Hazard.LOOP_STALLED)
            if not simulated:
                station.rig.vehicle.send(None)
                station.rig.vehicle.land()
        # One late look proves nothing: the whole computer may have been asleep.
        dead = self._stalled and silence > limit + DEAD_AFTER
        self._stalled = silence > limit
        return Hazard.LOOP_STALLED if dead else None

    def _give_up(self, failure: Hazard | None) -> None:
        """Without the loop: get the vehicle down if it can land by itself, and close the log with the reason."""
        station, settings = self._station, self._station.flight.settings
        self._running = False
        self._thread.join(0.1)
        flight = station.flight
        if failure is not None:
            alarm = Alarm.of(failure)
            flight.announce("alarm", failure.reason, f"{failure.text}\n{self.error}".strip(), alarm.response)
            flight.supervisor.conclude(alarm, station.in_progress)
        if not settings.vehicle_kind.simulated:
            station.confirmation.conclude(self._leave_down(failure))
        if station.in_progress:
            station.end_flight(flight.supervisor.outcome)

    def _leave_down(self, failure: Hazard | None) -> Hazard | None:
        """Returns what was not confirmed. The vehicle may also be one that was found in the air."""
        station, flight, vehicle = self._station, self._station.flight, self._station.rig.vehicle
        phase, status = flight.pilot.phase, vehicle.status()
        if failure is None and phase is FlightState.STOPPED and station.confirmation.alarm:
            return station.confirmation.alarm  # It has had its time.
        if status.link in (LinkCondition.CONNECTING, LinkCondition.FAILED) and not station.cutting:
            flight.announce("info", "unreached", _UNREACHED)
        if not (phase.in_flight or status.flying.airborne or (station.cutting and status.unacknowledged)):
            return None
        if not (phase.in_flight or station.cutting):
            flight.announce("info", "landing", "The vehicle is in the air: landing it", Response.WARN)
        tried = failure is None and phase.in_flight
        patience = flight.settings.safety.landing_time if tried else flight.settings.longest_landing
        doubt = bring_down(vehicle, patience, lambda: station.cutting)
        if doubt is None:
            flight.announce("info", "landing", DOWN)
        return doubt
