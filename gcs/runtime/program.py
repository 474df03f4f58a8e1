"""Programs fly by themselves: a generator that the station advances once a tick, inside the loop."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol, TypeVar

from gcs.flight.quality import Quality
from gcs.flight.records import Tick
from gcs.flight.requests import Hold, Land, Place, Request, TakeOff
from gcs.flight.scores import Score
from gcs.flight.states import EXPERIMENT_STATES, FlightState
from gcs.safety.hazards import COMPLETED
from gcs.settings.model import Settings
from hardware.ports import LinkCondition

if TYPE_CHECKING:
    from gcs.flight.flight import Flight
    from gcs.flight.orders import Order

T = TypeVar("T")
Ticks = Generator[None, None, T]  # Each `yield` lets one tick pass.

CONTINUE, PAUSE, SKIP, END = "continue", "pause", "skip", "end"  # the operator's answers
BY_OPERATOR = "operator"  # the outcome of a step that the operator broke into
REFUSED, SKIPPED = "refused", "skipped"
READY_TIME = 20.0  # s that a program waits for a real vehicle's checks to pass
SIMULATED_READY_TIME = 1.0
MOMENT = 0.3  # s; the first poses and ticks fail checks for less than this
RECOVERY_TIME = 1.5  # s at rest in a safe hold before anything else is tried


@dataclass(frozen=True)
class StepResult:
    name: str
    l1: bool
    outcome: str  # `completed`, `skipped`, or why not
    score: Score = field(default_factory=Score)
    passed: bool | None = None  # None if it has no criteria
    arm: str = ""  # "off" or "on" in a comparison, as in `Mark`; in a study, its name
    trail: tuple[tuple[float, float, float], ...] = ()  # NED positions, ten a second
    quality: Quality = field(default_factory=Quality)  # of the scored ticks
    controller: str = ""  # that flew it
    place: Place = Place("", "")  # noqa: RUF009
    effort: float | None = None  # m/s²
    laps: tuple[float, ...] = ()  # RMSE of each whole lap that was scored, m
    began_with: str = ""  # a learnt model, in words

    @property
    def label(self) -> str:
        return f"{self.name}, {self.place.arm}"

    @property
    def completed(self) -> bool:
        return self.outcome == COMPLETED


@dataclass(frozen=True)
class Progress:
    """What the window shows of a program."""

    kind: str  # "card", "compare", "demo", ...
    title: str
    caption: str = ""
    steps: tuple[str, ...] = ()
    results: tuple[StepResult, ...] = ()  # every attempt so far, failed ones too
    current: int = 0  # index into `steps`
    choices: tuple[str, ...] = ()  # answers that it would act on just now
    finished: bool = False
    problem: str = ""  # why it could not start, or go on
    arms: tuple[str, ...] = ()  # of a comparison or a study
    warnings: tuple[str, ...] = ()  # of gains that are predicted to be unstable

    @property
    def waiting(self) -> bool:
        """For the operator to go on."""
        return CONTINUE in self.choices and not self.finished


class Interrupted(Exception):
    """The flight has left the program's hands."""

    def __init__(self, reason: str, detail: str = "") -> None:
        super().__init__(reason)
        self.reason, self.detail = reason, detail


class Controls(Protocol):
    """The station, as a program sees it."""

    flight: Flight
    latest: Tick
    overridden: bool  # the operator has touched the controls since this was last cleared
    in_hand_until: float  # on the loop's clock: until then the landing is left to the operator's gamepad
    answer: str | None  # the operator's latest word to the program

    def command(self, order: Order | Request) -> str | None:
        """Carry it out at once. Returns the reason if it is refused."""

    def take_off_problems(self) -> list[str]: ...


class Program(Protocol):
    """It is pickled into the flight process before `prepare`."""

    progress: Progress

    def prepare(self, settings: Settings, order: Callable[[Request], Order]) -> None:
        """Do the slow work, off the loop. Raise `InputError` if it cannot be flown."""

    def run(self, controls: Controls) -> Ticks[None]: ...


def demand(controls: Controls, order: Order | Request) -> None:
    if (refusal := controls.command(order)) is not None:
        raise Interrupted(REFUSED, refusal)


def next_tick(controls: Controls) -> Ticks[Tick]:
    """Let a tick pass, and raise `Interrupted` if the supervisor or the operator has stepped in."""
    yield
    _mind_interruption(controls)
    return controls.latest


def _mind_interruption(controls: Controls) -> None:
    if controls.flight.pilot.phase not in EXPERIMENT_STATES or controls.overridden:
        cause = controls.flight.supervisor.cause
        raise Interrupted(
            BY_OPERATOR if cause is None else cause.hazard.reason, "" if cause is None else cause.text
        )


def wait(controls: Controls, seconds: float) -> Ticks[None]:
    end = controls.latest.clock + seconds - 1e-6
    while controls.latest.clock < end:
        yield from next_tick(controls)


def get_airborne(controls: Controls) -> Ticks[None]:
    """From the floor, or from a safe hold, to an ordinary hold."""
    yield from take_off(controls)
    yield from hand_back(controls)


def hand_back(controls: Controls) -> Ticks[None]:
    """To the experiment, if the recovery controller is holding."""
    if controls.flight.pilot.phase is FlightState.SAFE_HOLD:
        if not controls.flight.pilot.steady:
            yield from recover(controls)
        if controls.flight.pilot.phase is FlightState.SAFE_HOLD and not controls.overridden:
            demand(controls, Hold())
        yield from next_tick(controls)


def take_off(controls: Controls) -> Ticks[None]:
    """If need be. It ends in a hold, which may be the recovery controller's."""
    if controls.flight.pilot.phase is FlightState.LANDED:
        yield from _until_ready(controls)
        if controls.overridden:
            raise Interrupted(BY_OPERATOR)
        demand(controls, TakeOff())
        yield
    pilot = controls.flight.pilot
    while pilot.phase in (FlightState.LAUNCHING, FlightState.CLIMBING):
        yield
    yield
    if pilot.phase is not FlightState.SAFE_HOLD or controls.overridden:
        _mind_interruption(controls)


def _until_ready(controls: Controls) -> Ticks[None]:
    """Or until it has waited long enough. For a real vehicle, it tells of each check that keeps failing."""
    flight, kind = controls.flight, controls.flight.settings.vehicle_kind
    start, told, since = controls.latest.clock, set[str](), dict[str, float]()
    while (problems := controls.take_off_problems()) and not controls.overridden:
        patience = SIMULATED_READY_TIME
        if not kind.simulated:
            connecting = controls.latest.link == LinkCondition.CONNECTING
            patience = max(READY_TIME, kind.kit.connect_time(flight.settings) * connecting)
            clock, failing = controls.latest.clock, {gist(problem): problem for problem in problems}
            since = {subject: since.get(subject, clock) for subject in failing}
            for subject, problem in failing.items():
                if clock - since[subject] >= MOMENT and subject not in told:
                    told.add(subject)
                    flight.announce("info", "waiting", f"Waiting to take off. {problem}")
        if controls.latest.clock - start >= patience:
            return
        yield


def gist(message: str) -> str:
    """What stays the same in a message whose figures change."""
    return "".join(filter(str.isalpha, message))


def recover(controls: Controls) -> Ticks[None]:
    """After an interruption: wait until the vehicle is at rest in a hold, or is down."""
    pilot, calm_since = controls.flight.pilot, controls.latest.clock
    while pilot.phase.in_flight and controls.latest.clock - calm_since < RECOVERY_TIME:
        if not (pilot.phase in EXPERIMENT_STATES or pilot.steady):
            calm_since = controls.latest.clock
            # With nobody at the controls, waiting for a lost link to return must end too.
            if pilot.phase_time > READY_TIME:
                return
        yield


def land(controls: Controls) -> Ticks[None]:
    pilot = controls.flight.pilot
    while controls.latest.clock < controls.in_hand_until and pilot.phase.in_flight:
        yield
    if pilot.phase.in_flight and pilot.phase not in (FlightState.LANDING, FlightState.AUTO_LANDING):
        controls.command(Land())
    give_up = controls.latest.clock + controls.flight.settings.longest_landing
    while pilot.phase.in_flight and controls.latest.clock < give_up:
        yield
