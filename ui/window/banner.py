"""One place above the plots for what matters most just now: an alarm, a refusal, a caption or a hint."""

import math
import time

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QHBoxLayout

from controllers.laws.tuning import StockTuning
from gcs.flight.quality import in_words
from gcs.flight.records import Event
from gcs.flight.requests import Reset
from gcs.flight.states import EXPERIMENT_STATES, FlightState
from gcs.levels import level_of
from gcs.runtime.client import Health
from gcs.runtime.program import Progress
from gcs.runtime.status import Status
from gcs.safety.hazards import COMPLETED, Finding, Hazard, Response
from ui.window import keys
from ui.window.session import Session
from ui.window.sound import Siren
from ui.window.strip import STALE_AFTER
from ui.window.widgets import Button, Label, set_tip, set_tone

HEIGHT = 50  # px: two lines, so that the plots stay put when it has something to say
SIZES = (15, 13, 11)  # px of text: the largest that fits is used
REMARK_TIME = 7.0  # s
REPEAT_TIME = 3.0  # s between sounds
MOST_TEXT = 400  # characters
_ASKED_FOR = (Hazard.INTERRUPTED.reason, Hazard.RECOVERY_REQUESTED.reason)  # These sound only once.
_DEFAULT_GAINS = StockTuning()
_UNTUNED = "This vehicle is not yet identified. Tuned gains fly it far better."
Line = tuple[str, str]  # text and tone


class Banner(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.setFixedHeight(HEIGHT)
        self.label, self.siren = Label(wrap=True), Siren(self)
        self.silence = Button(f"Silence  {keys.SILENCE}", self._silence, "Until the next alarm")
        self.reset = Button("Reset STOP", lambda: session.send(Reset()), keys.RESET)
        self.correct = Button("", self._correct, "Connect again with it. Save the profile to keep it.")
        self.tune = Button(
            "Open Tune", self._take_advice, "Identify the vehicle, and find gains for it", "primary"
        )
        self.dismiss = Button("✕", self._take_advice, "Do not say this again for this vehicle")
        self.dismiss.setAccessibleName("Dismiss")
        self.advised: set[str] = set()  # the vehicles for which it has suggested Tune
        layout = self._layout = QHBoxLayout(self)
        layout.setContentsMargins(12, 1, 8, 1)
        layout.addWidget(self.label, 1)
        for button in (self.correct, self.tune, self.dismiss, self.reset, self.silence):
            layout.addWidget(button)
            button.hide()
        self._session = session
        self._remark: Line = ("", "")
        self._remarked = self._sounded = -math.inf
        self._shown = ("", "", 0)
        self._ringing = False
        self._outdated: Progress | None = None  # a finished program whose last word has been read
        session.event_arrived.connect(self._hear)

    def refresh(self, replay: Line | None = None) -> None:
        """`replay` is what there is to say of the log on show, if there is one."""
        status, now = self._session.status, time.monotonic()
        remark = self._remark if now - self._remarked < REMARK_TIME else None
        trouble, alarm = self._trouble(), _alarm(status)
        if alarm and remark and remark[1] == "warn":  # The answer to a key must not hide behind an alarm.
            alarm = (f"{alarm[0]}\n{remark[0]}", alarm[1])
        advising = False
        if replay is not None and not self._session.in_flight:
            text, tone = remark or replay
        else:
            hint = _hint(self._session)
            news = trouble or alarm or remark or self._caption(hint)
            advising = news is None and self._should_advise()
            text, tone = news or ((f"{hint}\n{_UNTUNED}", "") if advising else (hint, "muted"))
            if status.delay_reached and not (trouble or news is remark is not None):
                text = _with_delay(text, status.delay_reached)
        for button in (self.tune, self.dismiss):
            button.setVisible(advising)

        grave = any(alarm.response > Response.WARN for alarm in status.alarms)
        self._ringing &= grave and self._session.in_flight
        if self._ringing and now - self._sounded > REPEAT_TIME:
            self._sound(urgent=True)
        self.silence.setVisible(self._ringing and self.siren.enabled)
        offered = status.marker_yaw_deg is not None and replay is None and not self._session.reconnecting
        self.correct.setVisible(offered and not self._session.in_flight)
        if offered:
            self.correct.setText(f"Set marker yaw to {status.marker_yaw_deg:g}°")
        self.reset.refuse(self._session.refusal("reset"))
        self.reset.setVisible(status.phase is FlightState.STOPPED)
        self._show(text, tone)

    def _show(self, text: str, tone: str) -> None:
        self._layout.activate()  # Its buttons may have come or gone.
        if (text, tone, self.label.width()) == self._shown:
            return
        self._shown = (text, tone, self.label.width())
        self.label.setText(text if len(text) <= MOST_TEXT else f"{text[:MOST_TEXT]}…")
        for widget in (self, self.label):
            set_tone(widget, tone)
        for size in SIZES:
            self.label.setStyleSheet(f"font-size: {size}px")
            if not (clipped := self.label.heightForWidth(self.label.width()) > self.label.height()):
                break
        # What comes first is the gravest, so a text that still does not fit must lose its end.
        self.label.setAlignment(Qt.AlignmentFlag.AlignTop if clipped else Qt.AlignmentFlag.AlignVCenter)
        set_tip(self, text if clipped or len(text) > MOST_TEXT else "")

    def _hear(self, event: Event) -> None:
        now = time.monotonic()
        if event.kind == "alarm":
            urgent = event.severity > Response.WARN
            self._ringing |= urgent and event.name not in _ASKED_FOR
            if urgent or now - self._sounded > REPEAT_TIME:
                self._sound(urgent)
        elif event.kind in ("refused", "warning") or event.name in ("window", "log_lost"):
            self._remark, self._remarked = (event.text, "warn" if event.severity else ""), now
        elif event.kind == "action":
            if event.name == "take_off" and self.tune.isVisible():
                self._take_advice()
            self._remarked = -math.inf
            self._outdated = self._session.status.progress

    def _should_advise(self) -> bool:
        status, settings = self._session.status, self._session.status.settings
        unadvised = status.phase is FlightState.LANDED and settings.vehicle not in self.advised
        return unadvised and level_of(settings).identifiable and settings.stock == _DEFAULT_GAINS

    def _take_advice(self) -> None:
        """Followed, dismissed or flown past, it has been said."""
        self.advised.add(self._session.status.settings.vehicle)

    def _sound(self, urgent: bool) -> None:
        self._sounded = time.monotonic()
        self.siren.sound(urgent)

    def _correct(self) -> None:
        status = self._session.status
        self._session.reconnect(status.settings.changed({"vicon.marker_yaw_deg": status.marker_yaw_deg}))

    def _silence(self) -> None:
        self._ringing = False

    def _trouble(self) -> Line | None:
        session = self._session
        if session.health is Health.RESCUING:
            return session.refusal() or "", "bad"
        if (doubt := session.status.unconfirmed) is not None and session.closing:
            return f"⚠ {doubt.text}. Repeating it for a while, then closing.", "bad"
        if doubt is not None and session.health is Health.ENDED:
            return f"⚠ {doubt.text}. Connect again in the Connect tab.", "bad"
        if session.closing:
            landing = f"Landing, then closing. {keys.STOP[0]} still cuts the motors."
            return (landing, "warn") if session.in_flight else ("Closing the log…", "muted")
        if session.reconnecting or session.health is Health.STARTING:
            return "Starting the flight process…", "muted"
        if session.health is Health.ENDED:
            return f"{session.client.ending or 'Disconnected.'} Connect again in the Connect tab.", "bad"
        if session.latest is not None and session.silence > 2 * STALE_AFTER:
            return "The loop is sending no data: what is shown is old.", "bad"
        return None

    def _caption(self, hint: str) -> Line | None:
        progress = self._session.status.progress
        if progress is None or not progress.caption or (progress.finished and progress == self._outdated):
            return None
        if self._session.status.phase is FlightState.LANDED and _not_ready(self._session):
            return f"{hint}\n{progress.caption}", "warn" if progress.waiting else "muted"
        counted = progress.kind == "demo" and not progress.finished
        step = f"{progress.current + 1}/{len(progress.steps)}  " if counted else ""
        return step + progress.caption, "primary"


def _alarm(status: Status) -> Line | None:
    if not status.alarms:
        return None
    # In a hold the second line gives the response, and the alarm's own may be over by then.
    holding = status.phase is FlightState.SAFE_HOLD
    text = "  ·  ".join(
        (alarm.hazard.title if rank else _found(alarm.finding) if holding else alarm.text)
        + (f" (×{alarm.repeats})" if alarm.repeats > 1 else "")
        for rank, alarm in enumerate(status.alarms)
    )
    tone = "bad" if status.alarms[0].response > Response.WARN else "warn"
    return f"⚠ {text}\n{_ways_out(status)}" if holding else f"⚠ {text}", tone


def _found(finding: Finding) -> str:
    what = finding.describe()
    return f"{what[0].upper()}{what[1:]}" + (f". {finding.advice}" if finding.advice else "")


def _ways_out(status: Status) -> str:
    back = "wait to hand back" if "hold" in status.refusals else f"hand back ({keys.HOLD})"
    return f"Recovery controller holding: land ({keys.LAND[0]}), or {back}."


def _with_delay(text: str, delay: float) -> str:
    """It is the result of a delay ramp, so it comes first."""
    rest = text.removeprefix("⚠ ")
    return f"{'⚠ ' * (rest != text)}Delay reached: {1000 * delay:.0f} ms. {rest}"


def _not_ready(session: Session) -> str:
    failing = {each.subject.value.lower(): None for each in session.preflight if each.blocks}
    return f"Not ready for take-off. Failing: {', '.join(failing)}." if failing else ""


def _hint(session: Session) -> str:
    status = session.status
    if status.phase is FlightState.LANDED:
        ending = "" if status.outcome in ("", COMPLETED) else f"Flight ended: {in_words(status.outcome)}. "
        warned = ", with a preflight warning" * bool(session.preflight)
        return ending + (_not_ready(session) or f"Ready for take-off ({keys.TAKE_OFF}){warned}.")
    if status.phase is FlightState.STOPPED:
        return f"STOP is latched. Reset it ({keys.RESET}) to fly again."
    if status.phase is FlightState.SAFE_HOLD:
        return _ways_out(status)
    if status.phase not in EXPERIMENT_STATES:
        return f"{status.phase.label.capitalize()}…"
    switch = status.settings.switch_name
    if status.injections:
        names = ", ".join(injection.title for injection in status.injections)
        return (
            f"Injecting {names}, with {switch} {'on' if status.l1 else 'off'}. {keys.L1} switches {switch}."
        )
    if status.path is not None:
        return f"Flying {status.path.name}. Inject an uncertainty to see what {switch} does with it."
    return (
        f"Holding. Fly the path ({keys.FLY}), or move the hold point with a click in a view or Ctrl+arrows."
    )
