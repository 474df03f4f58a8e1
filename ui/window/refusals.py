"""Why a button that starts a program is disabled, and what it should say."""

from gcs.flight.states import FlightState
from ui.window.session import Session


def flying_verb(session: Session, verb: str) -> str:
    """A button that would start the motors says so."""
    return f"Take off and {verb}" if session.status.phase is FlightState.LANDED else verb.capitalize()


def running_refusal(session: Session) -> str | None:
    """Why the station is not free just now."""
    if (progress := session.status.progress) is not None and not progress.finished:
        return session.refusal() or f"{progress.title} is still running; end it first."
    return session.refusal()


def program_refusal(session: Session) -> str | None:
    """Why a program could not start just now."""
    return running_refusal(session) or airborne_refusal(session)


def airborne_refusal(session: Session) -> str | None:
    """Why the vehicle could not get to a hold from where it is."""
    if session.status.phase is FlightState.LANDED:
        return session.refusal("take_off") or " ".join(session.status.take_off_problems) or None
    return session.refusal("hold")
