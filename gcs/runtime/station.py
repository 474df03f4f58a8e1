"""Flight after flight on one rig, with requests from any thread and at most one program."""

import math
import threading
from collections import deque
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from controllers.learning.model import Model
from controllers.records import RATE_HZ
from gcs.errors import InputError
from gcs.flight import requests as r
from gcs.flight.dispatch import GUARDED_KINDS, carry_out, refuse, retuned, state_refusal
from gcs.flight.flight import Flight
from gcs.flight.orders import Order, prepare
from gcs.flight.quality import in_words
from gcs.flight.records import Beat, Setup, Snapshot, Tick
from gcs.flight.scores import RunningScores
from gcs.flight.states import FlightState
from gcs.injection.spec import Injection
from gcs.models import first_model
from gcs.paths.spec import PathSpec
from gcs.plugins import loaded
from gcs.runtime.bindings import Binding, GamepadStatus
from gcs.runtime.confirmation import Confirmation
from gcs.runtime.program import Program, Ticks
from gcs.runtime.recording import Recording
from gcs.runtime.status import Status
from gcs.safety.hazards import Hazard, Response
from gcs.safety.preflight import (
    CARRIED,
    Objection,
    Subject,
    marker_tilt,
    reach_problems,
    vehicle_problems,
    vehicle_warnings,
)
from gcs.safety.supervisor import Alarm
from gcs.settings.model import flattened
from hardware.ports import Limits, Reading
from hardware.rig import Rig, Senses

MAX_WAITING = 256  # requests
ORDERS_PER_TICK = 8
LOG_TAIL = 0.5  # s recorded after the vehicle is down
LONGEST_FALL = 5.0  # s recorded after a motor cut, if the vehicle never says it is down
MOST_MISSED = 0.1  # share of ticks, over the last two seconds, for a real take-off
SNAPSHOT_EVERY = 2 * RATE_HZ  # ticks
_HARMLESS = (r.Note, r.Reset, r.Report, r.Recover)  # A program hears of these from the supervisor, if at all.


class _Prepared(NamedTuple):
    program: Program
    orders: list[Order]


class Station:
    def __init__(self, setup: Setup, rig: Rig, recording: Recording) -> None:
        self.rig, self.recording = rig, recording
        self.flight = Flight(setup, rig, recording)
        self.latest = Tick._make([0] * len(Tick._fields))
        self.program: Program | None = None
        self.overridden = False
        self.answer: str | None = None
        self.outcome = ""  # of the last flight
        self.in_progress = setup.trial_start is not None  # from the take-off order until the log has ended
        self.confirmation = Confirmation(
            setup.settings.longest_landing, lambda *event: self.flight.announce(*event)
        )
        self._inbox: deque[Order | _Prepared] = deque()
        self._lock = threading.Lock()
        self.stops = self.other_stops = 0
        self.gamepad = GamepadStatus()
        self.chosen: Injection | None = None  # for the gamepad: the last that was started or picked
        self.in_hand_until = -math.inf
        self.carried = False  # The operator has been told to pick the vehicle up.
        self._changes = ""  # on board, as last announced
        self._closing = self._receiving = False
        self._steps: Ticks[None] | None = None
        self._planned: list[Order] = []  # by the program
        self._scores = RunningScores()
        self._path: PathSpec | None = None
        self._refused_path: tuple[PathSpec | None, str] | None = None
        self._delay = 0.0  # s, as last injected
        self._lap_time: float | None = None
        self._model = setup.model  # the latest snapshot, for other threads
        self._missed: deque[int] = deque(maxlen=2 * RATE_HZ)

    # From any thread.

    def submit(self, request: r.Request, source: str = "operator", stops: int | None = None) -> None:
        """`stops` is how many STOPs there had been when it was made; a later one voids it."""
        if isinstance(request, r.Stop):
            self.rig.vehicle.emergency()  # It must not wait for a loop that may be stuck.
            with self._lock:
                self.stops += 1
                self.other_stops += source != "operator"
                self._inbox.clear()
                self._inbox.append(Order(request, source))
            return
        stops = self.stops if stops is None else stops
        model = self._model_for(request) if isinstance(request, r.Retune) else None
        self._post(self._prepare(request, source), stops)
        if model is not None:
            self._post(Order(r.Learn(model=model), source), stops)

    def report(self, hazard: Hazard) -> None:
        self.submit(r.Report(reason=hazard.reason), "station")

    def wind_down(self, reason: Hazard) -> None:
        """Land, and never take off again."""
        self._closing = True
        self.report(reason)

    def start(self, program: Program, stops: int | None = None) -> None:
        """Raises `InputError` if it cannot be flown."""
        stops = self.stops if stops is None else stops
        orders: list[Order] = []

        def order(request: r.Request) -> Order:
            orders.append(self._prepare(request, "program"))
            return orders[-1]

        program.prepare(self.flight.settings, order)
        self._post(_Prepared(program, orders), stops)

    @property
    def busy(self) -> bool:
        # In the order in which work moves along, so that none slips by between two looks.
        waiting = bool(self._inbox) or self._receiving or (self._steps is not None and not self._closing)
        return waiting or self.in_progress or self.flight.pilot.phase.in_flight or self.confirmation.insisting

    @property
    def stranded(self) -> bool:
        """Still in the air, long after its program has ended."""
        pilot = self.flight.pilot
        overdue = pilot.phase_time > self.flight.settings.longest_landing
        return self._steps is None and pilot.phase.in_flight and overdue

    @property
    def cutting(self) -> bool:
        """The motors are to be off, whether or not the loop has heard of it."""
        with self._lock:
            waiting = self._inbox[0] if self._inbox else None
        unheard = isinstance(waiting, Order) and isinstance(waiting.request, r.Stop)
        return unheard or self.flight.pilot.phase is FlightState.STOPPED

    def take_off_problems(self) -> list[str]:
        return [each.text for each in self._objections()]

    def _objections(self) -> list[Objection]:
        if self.carried:  # The other checks would tell the operator to put it down.
            return [CARRIED]
        settings = self.flight.settings
        own = [("the controller failed", text) for text in self.flight.law.take_off_problems()]
        if self._closing:
            own.append(("closing", "The station is closing."))
        if Binding.STOP.buttons & self.gamepad.lit:
            own.append(("STOP is held down", "The gamepad's STOP button is down."))
        if self.recording.problem:
            own.append(("cannot write the log", self.recording.problem))
        if self._missed and not settings.vehicle_kind.simulated:
            missed = self._missed[-1] - self._missed[0]
            if missed > MOST_MISSED * (len(self._missed) + missed):
                slow = f"at only {RATE_HZ * len(self._missed) / (len(self._missed) + missed):.0f} Hz"
                own.append((f"loop {slow}", f"The loop runs {slow}; close other programs."))
        found = vehicle_problems(self.flight.pilot.now, settings)
        return found + [Objection(Subject.STATION, *each) for each in own]

    def status(self) -> Status:
        flight, pilot = self.flight, self.flight.pilot
        phase, now = pilot.phase, pilot.now
        # The lack of a STOP stays on show for as long as it lasts.
        lasting = {Hazard.GAMEPAD_LOST: Alarm.of(Hazard.GAMEPAD_LOST)} if self.gamepad.lost else {}
        alarms = sorted((lasting | flight.supervisor.alarms).values(), key=lambda alarm: -alarm.response)
        if (unconfirmed := self.confirmation.alarm) is not None:
            alarms.insert(0, Alarm.of(unconfirmed))
        rest = pilot.guidance.rest if phase in (FlightState.HOLDING, FlightState.SAFE_HOLD) else None
        status = Status(
            flight.settings,
            phase,
            flight.l1,
            pilot.flown_by,
            flight.injector.active,
            flight.injector.scale,
            self._path if phase is FlightState.TRACKING else None,
            None if rest is None else (rest.x, rest.y, rest.z),
            tuple(alarms),
            None if pilot.launch.check is None else pilot.launch.check.marker_yaw_deg,
            {kind: why for kind in GUARDED_KINDS if (why := state_refusal(flight, kind))},
            (*self._objections(), *vehicle_warnings(now)) if phase is FlightState.LANDED else (),
            self._refused_path,
            score_off=self._scores.off,
            score_on=self._scores.on,
            log=self.recording.path,
            recording=self.recording.log is not None,
            log_trouble=self.recording.trouble,
            outcome=self.outcome,
            unconfirmed=unconfirmed,
            progress=None if self.program is None else self.program.progress,
            stops=self.stops,
            other_stops=self.other_stops,
            gamepad=self.gamepad,
            chosen=self.chosen,
            lap_time=self._lap_time,
            laps=self._scores.laps.rmse,
            lap_count=self._scores.laps.count,
            model=self._model,
            delay_reached=0.0 if any(each.delay for each in flight.injector.active) else self._delay,
        )
        return (
            status
            if now is None
            else replace(status, tracking=now.senses.tracking, vehicle=now.senses.vehicle)
        )

    def _prepare(self, request: r.Request, source: str) -> Order:
        return prepare(
            request, self.flight.settings, self._limits(), source, self.flight.setup.trial_start is None
        )

    def _model_for(self, request: r.Retune) -> Model | None:
        """The file is read when it is named, or when `learning` is first chosen. Raises `InputError` if it is bad."""
        try:
            after = retuned(self.flight.settings, request.changes)
        except InputError:
            return None  # The loop refuses it.
        named = "learning.model" in flattened(request.changes)
        return first_model(after) if after.learning.model and (named or self._model is None) else None

    def _snapshot(self) -> None:
        if (model := self.flight.law.model) is not None and model is not self._model:
            self._model = model
            self.recording.snapshot(Snapshot(self.flight.time, model))

    def _limits(self) -> Limits:
        return self.rig.vehicle.status().limits

    def _post(self, item: Order | _Prepared, stops: int) -> None:
        urgent = isinstance(item, Order) and isinstance(
            item.request, r.Land | r.Recover | r.Report | r.StopInjecting
        )
        with self._lock:
            if stops != self.stops:
                return
            if len(self._inbox) >= MAX_WAITING * (1 + urgent):
                raise InputError(f"More than {MAX_WAITING} requests are waiting; this one was dropped.")
            self._inbox.append(item)

    # From the loop.

    def step(self, beat: Beat) -> Tick:
        for _ in range(min(len(self._inbox), ORDERS_PER_TICK)) if self._inbox else ():
            with self._lock:
                self._receiving = True  # until the tick has shown what it leads to
                item = self._inbox.popleft() if self._inbox else None
            if item is not None:
                self._receive(item)
        if self._steps is not None and self.flight.ticks and next(self._steps, True):
            self._steps = None
        self.latest = tick = self.flight.tick(beat)
        self._delay = tick.injected_delay or self._delay
        self._missed.append(beat.missed_ticks)
        self._scores.add(tick, self._conditions(tick), self._lap_time)
        if self.flight.ticks % SNAPSHOT_EVERY == 0:
            self._snapshot()
        if (now := self.flight.pilot.now) is not None:
            self.confirmation.review(
                self.flight.pilot.phase, now.senses.vehicle, self.in_progress, tick.clock
            )
            self._hear_vehicle(now.senses, tick)
        self._receiving = False
        if self.in_progress:
            self._mind_log()
        return tick

    def command(self, order: Order | r.Request) -> str | None:
        order = order if isinstance(order, Order) else self._prepare(order, "program")
        warnings = []
        if isinstance(order.request, r.FlyPath | r.TakeOff):
            order = self._within_granted_limits(order)
        elif isinstance(order.request, r.Reset) and self.in_progress and self.confirmation.insisting:
            order = replace(order, problems=("The vehicle has not yet confirmed that its motors are off.",))
        if isinstance(order.request, r.TakeOff) and self.flight.pilot.phase is FlightState.LANDED:
            if order.source != "program":
                self._refused_path = (
                    (order.request.path, " ".join(order.problems)) if order.problems else None
                )
            if problems := [*self.take_off_problems(), *order.problems]:
                refuse(self.flight, order.request, refusal := " ".join(problems))
                return refusal
            warnings = vehicle_warnings(self.flight.pilot.now)
            self._begin_flight()
        refused = carry_out(self.flight, order)
        for warning in warnings:
            self.flight.announce("warning", "preflight", warning.text, Response.WARN)
        if refused is None and isinstance(order.request, r.FlyPath):
            self._path = order.request.path
            self._lap_time = order.path.duration if order.path and order.path.periodic else None
        if refused is None and isinstance(order.request, r.Inject):
            self.chosen = order.request.injection
        if refused is None and isinstance(order.request, r.TakeOff | r.FlyPath | r.Hold | r.Inject):
            self._delay = 0.0
        if refused is None and isinstance(order.request, r.TakeOff | r.Retune):
            self._refused_path = None  # Other gains may follow it better.
        if isinstance(order.request, r.Learn):
            self._snapshot()
        return refused

    def end_flight(self, outcome: str) -> None:
        if (doubt := self.confirmation.doubt) is not None:
            outcome = doubt.reason
        self._snapshot()
        self.flight.announce("info", "outcome", f"Flight ended: {in_words(outcome)}")
        self.outcome, self.in_progress = outcome, False
        self.recording.end(outcome)

    def _receive(self, item: Order | _Prepared) -> None:
        if not isinstance(item, Order):
            if self._steps is not None:
                self.flight.announce(
                    "refused", "program", "Another program is running; end it first.", Response.WARN
                )
            else:
                (self.program, self._planned), self.overridden, self.answer = item, False, None
                self._steps = item.program.run(self)
        elif (
            item.request == r.Report(reason=Hazard.INTERRUPTED.reason)
            and not self.flight.pilot.phase.in_flight
        ):
            pass  # It would announce a landing where there is none.
        elif self.command(item) is None and not isinstance(item.request, _HARMLESS):
            self.overridden = True

    def _hear_vehicle(self, senses: Senses, tick: Tick) -> None:
        for reading in senses.readings:
            if (t := tick.t + reading.t - tick.clock) >= 0:
                self.recording.reading(Reading(round(t, 4), reading.values))
        if senses.vehicle.changes != self._changes:
            self._changes = senses.vehicle.changes
            if self._changes:
                self.flight.announce("warning", "vehicle_changed", self._changes, Response.WARN)

    def _within_granted_limits(self, order: Order) -> Order:
        """A path may have been checked before the vehicle said what it grants. A program's are all due at take-off."""
        launching = isinstance(order.request, r.TakeOff)
        limits = self._limits() if launching else self.flight.setup.limits
        planned = self._planned if launching and order.source == "program" else []
        paths = [] if order.problems else [each.survey for each in (order, *planned) if each.survey]
        problems = [
            problem for path in paths for problem in reach_problems(path, self.flight.settings, limits)
        ]
        return replace(order, problems=tuple(dict.fromkeys(problems))) if problems else order

    def _begin_flight(self) -> None:
        """Each flight starts afresh, so that its log holds everything its commands depend on."""
        if self.in_progress:
            self.end_flight(self.flight.supervisor.outcome)
        old = self.flight
        tilt = marker_tilt(old.pilot.now)
        setup = Setup(
            settings=old.settings.with_plugin_gains(),
            limits=self._limits(),
            l1=old.l1,
            injection_scale=old.injector.scale,
            plugins=loaded(),
            model=old.law.model,
            marker_tilt_deg=None if tilt is None else round(math.degrees(tilt), 2),
        )
        self.recording.begin(setup)
        self.flight = Flight(setup, self.rig, self.recording)
        self.flight.clock = old.clock
        self._scores, self.outcome, self.in_progress = RunningScores(), "", True

    def _conditions(self, tick: Tick) -> Hashable:
        pilot, injector = self.flight.pilot, self.flight.injector
        if not tick.on_path and not (pilot.phase is FlightState.HOLDING and tick.t >= pilot.guidance.end):
            return None
        return id(self._path) * tick.on_path, injector.names, injector.scale, id(self.flight.settings)

    def _mind_log(self) -> None:
        pilot = self.flight.pilot
        if not pilot.phase.in_flight and pilot.now is not None and pilot.phase_time >= LOG_TAIL:
            falling = pilot.phase is FlightState.STOPPED and pilot.now.state.velocity.norm() > 0.1
            if (not falling or pilot.phase_time >= LONGEST_FALL) and not self.confirmation.insisting:
                self.end_flight(self.flight.supervisor.outcome)
        elif self.flight.ticks % RATE_HZ == 0 and self.recording.trouble:
            self.command(Order(r.Report(reason=Hazard.LOG_FAILING.reason), "station"))
