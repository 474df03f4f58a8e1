"""Carries out a request between two ticks, or says why not."""

from controllers.geometry import Vec3
from gcs.errors import InputError
from gcs.flight import requests as r
from gcs.flight.flight import Flight
from gcs.flight.orders import Order
from gcs.flight.records import Action
from gcs.flight.states import EXPERIMENT_STATES, FlightState, Trigger
from gcs.injection.injector import MAX_ACTIVE
from gcs.registry import CONTROLLERS, GAIN_SECTIONS
from gcs.safety.hazards import Finding, Hazard, Response
from gcs.safety.phases import FlownBy
from gcs.safety.preflight import point_problems
from gcs.safety.supervisor import Alarm
from gcs.settings.model import Settings

_TRIGGERS = {
    "take_off": Trigger.TAKE_OFF,
    "hold": Trigger.HOLD,
    "go_to": Trigger.HOLD,
    "fly_path": Trigger.FLY_PATH,
    "reset": Trigger.RESET,
}
# The kinds of request that the state of the flight can rule out.
GUARDED_KINDS = (*_TRIGGERS, "land", "inject", "recover")
_ADVICE = {
    FlightState.LANDED: "The vehicle is on the floor.",
    FlightState.SAFE_HOLD: "The recovery controller is holding: land, or press Hold to resume.",
    FlightState.STOPPED: "STOP is latched: reset it first.",
}


def state_refusal(flight: Flight, kind: str) -> str | None:
    """Why a request of this kind would be refused just now, whatever it holds."""
    pilot, phase = flight.pilot, flight.pilot.phase
    airborne = pilot.now is not None and pilot.now.senses.vehicle.flying.airborne
    if kind == "land":
        allowed = pilot.may_land()
    elif kind == "recover":
        if pilot.flown_by is FlownBy.RECOVERY:
            return "The recovery controller is flying already."
        allowed = pilot.flown_by is FlownBy.EXPERIMENT
    elif kind == "inject" or (kind == "go_to" and phase is FlightState.SAFE_HOLD):
        allowed = phase in EXPERIMENT_STATES
    else:
        allowed = kind not in _TRIGGERS or pilot.allows(_TRIGGERS[kind])
    if not allowed:
        return (
            "STOP is not latched."
            if kind == "reset"
            else _ADVICE.get(phase, f"Not while {phase.label.lower()}.")
        )
    if kind == "hold" and phase is FlightState.SAFE_HOLD:
        if flight.supervisor.response > Response.WARN:
            return "The cause of the hold is still there."
        if not pilot.steady:
            return "The recovery controller is still bringing it to rest."
    if kind == "reset" and airborne:
        return "The vehicle has not yet confirmed that its motors are off."
    return None


def is_gain(key: str) -> bool:
    """Whether this setting is the controller or one of its gains."""
    live = {"controller", "plugins", *GAIN_SECTIONS, *(kind.section for kind in CONTROLLERS.values())}
    return key.partition(".")[0] in live


def retuned(settings: Settings, changes: dict[str, object]) -> Settings:
    """The settings after a `Retune`, which may touch only the controller and its gains."""
    after = settings.changed(changes, "gains").require_controller()
    for section in Settings.model_fields:
        if not is_gain(section) and getattr(after, section) != getattr(settings, section):
            raise InputError(
                f"{section} cannot change while connected; only the controller and its gains can"
            )
    return after


def carry_out(flight: Flight, order: Order) -> str | None:
    """Returns the reason if it was refused. Either way it is recorded."""
    request = order.request
    refusal = state_refusal(flight, request.kind) or " ".join(order.problems) or _refusal(flight, request)
    if refusal:
        refuse(flight, request, refusal)
        return refusal
    flight.recorder.action(Action(flight.ticks, flight.time, order.source, request))
    if not (isinstance(request, r.Report) or (isinstance(request, r.Learn) and request.model is None)):
        flight.announce("action", request.kind, request.describe())
    if order.source != "program" and isinstance(request, r.FlyPath | r.GoTo | r.Inject):
        flight.law.resting = False  # The operator flies on by hand.
    _apply(flight, order)
    flight.name_arm(flight.arm)
    return None


def refuse(flight: Flight, request: r.Request, reason: str) -> None:
    flight.announce("refused", request.kind, f"{request.describe()} refused. {reason}", Response.WARN)


def _refusal(flight: Flight, request: r.Request) -> str | None:
    match request:
        case r.GoTo():
            return " ".join(point_problems(Vec3(*request.position), flight.settings))
        case r.Inject() if len(flight.injector) >= MAX_ACTIVE:
            return f"At most {MAX_ACTIVE} injections can run at once."
        case r.Report() if request.reason.upper() not in Hazard.__members__:
            return f"No hazard is called {request.reason}."
        case r.Retune():
            try:
                retuned(flight.settings, request.changes)
            except InputError as error:
                return str(error)
    return None


def _apply(flight: Flight, order: Order) -> None:
    pilot = flight.pilot
    match order.request:
        case r.TakeOff():
            pilot.fire(Trigger.TAKE_OFF)
        case r.Land():
            pilot.land()
        case r.Stop():
            flight.supervisor.conclude(Alarm.of(Hazard.STOPPED), pilot.phase.in_flight)
            flight.rig.vehicle.emergency()
            pilot.fire(Trigger.CUT)
        case r.Reset():
            flight.supervisor.resume()
            pilot.fire(Trigger.RESET)
        case r.Hold():
            if pilot.phase is FlightState.SAFE_HOLD:
                flight.supervisor.resume()
            pilot.hold()
        case r.Recover():
            flight.supervisor.report(
                Finding(
                    order.source,
                    Hazard.RECOVERY_REQUESTED,
                    claim="the operator asked for the recovery controller",
                )
            )
        case r.GoTo(position=position, yaw=yaw):
            pilot.go_to(Vec3(*position), yaw)
        case r.FlyPath(duration=duration) if order.path is not None:
            pilot.fly(order.path, duration)
        case r.SetL1(on=on):
            flight.l1 = on
        case r.Inject() if order.injection is not None:
            flight.injector.start(order.injection, flight.time)
            flight.disturb()
        case r.StopInjecting(name=name):
            flight.stop_injecting(name)
        case r.ScaleInjections(scale=scale):
            flight.injector.scale = scale
            flight.disturb()
        case r.Retune(changes=changes):
            flight.retune(retuned(flight.settings, changes))
        case r.Learn(on=on, model=model):
            flight.law.resting = not on
            if model is not None:
                flight.law.use_model(model)
        case r.Mark(outcome=outcome):
            flight.segments += not outcome
            flight.segment = 0 if outcome else flight.segments
        case r.Report(reason=reason):
            flight.supervisor.report(Finding(order.source, Hazard[reason.upper()]))
