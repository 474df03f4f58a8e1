"""One guided path for stock firmware: identify, tune, rehearse, apply. Each step rests on the one before."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcs import tuning
from gcs.flight.quality import in_words
from gcs.flight.requests import Retune
from gcs.levels import level_of
from gcs.parallel import OnProgress
from gcs.runtime.program import StepResult
from gcs.settings.model import Settings, flattened, shown
from gcs.settings.store import load_settings, save_settings
from ui.window.background import Job
from ui.window.fields import Form, Number, Row
from ui.window.pages.identify import IdentifySection
from ui.window.pages.task import Task
from ui.window.refusals import running_refusal
from ui.window.session import Session
from ui.window.table import Line, Table
from ui.window.widgets import Button, Message, Page, Section, row, set_tone

if TYPE_CHECKING:
    from gcs.tuning import Identified, Prediction, Rehearsed, Tuned

_NO_FIRMWARE = (
    "Only a Mambo's stock firmware is identified. For this vehicle, `l1gcs tune` tunes in simulation."
)
_MARGIN = "Delay that may be added, on any vehicle within the identified ranges, before it goes unstable"


class TuningPage(Page):
    def __init__(self, session: Session) -> None:
        self.notice, self.switch = Message(), Button("Switch to stock-sim", self._switch, tone="primary")
        self._unsuited = Section("Tuning for stock firmware", self.notice, self.switch)
        self.identify = IdentifySection(session)
        self.form = Form(Row("margin", "Margin, ms", Number(), _MARGIN))
        self.tune = Button("Tune", self._tune, "Search gains and filters for the least error at this margin")
        self.rehearse = Button("Rehearse", self._rehearse, "Fly the paper's case 1.2 on the identified model")
        self.search, self.rehearsal = Task(self.tune), Task(self.rehearse)
        self.predicted = Table("Predicted, worst case", "Before", "Tuned")
        self.flown = Table("RMSE in simulation, cm", "Before", "Tuned")
        self.changes, self.state = Table("Setting", "Before", "Tuned"), Message()
        self.apply = Button("Apply", self._apply, "Put the tuning in force, in flight too")
        self.revert = Button("Revert", self._revert, "Go back to what was in force before Apply")
        self.save = Button("Save", self._save, "Write the gains and the model to the settings file")
        self.saved = Message()
        super().__init__(
            self._unsuited,
            self.identify,
            Section("2  Tune", self.form, self.search, self.predicted),
            Section("3  Rehearse", self.rehearsal, self.flown),
            Section(
                "4  Apply", row(self.apply, self.revert, self.save), self.state, self.saved, self.changes
            ),
        )
        self._session, self._vehicle = session, session.status.settings.vehicle
        self._identified: Identified | None = None
        self._tuned: Tuned | None = None
        self._rehearsed: Rehearsed | None = None
        self._replaced: dict[str, Any] | None = None  # by the last Apply, by dotted key
        self._saving = Job(self)
        self._saving.result.connect(lambda file: self.saved.say(f"Saved in {file}"))
        self._saving.error.connect(lambda message: self.saved.say(message, "bad"))

        self.notice.say(_NO_FIRMWARE)
        self.form.show_values({"margin": 1000 * tuning.DEFAULT_MARGIN})
        self.form.edited.connect(self._forget_tuning)
        self.search.done.connect(self._show_tuning)
        self.rehearsal.done.connect(self._show_rehearsal)
        for signal in (
            self.identify.changed,
            self.search.changed,
            self.rehearsal.changed,
            session.status_changed,
        ):
            signal.connect(self._refresh)
        self._refresh()

    def _switch(self) -> None:
        self._session.reconnect(self._session.status.settings.changed({"vehicle": "stock-sim"}))

    def _tune(self) -> None:
        if self._identified is not None:
            margin = self.form.values()["margin"] / 1000
            self._forget_tuning()
            self.search.start(
                partial(_search, self._session.status.settings, self._identified, margin), "Searching…"
            )

    def _rehearse(self) -> None:
        if self._tuned is not None:
            self._rehearsed = None
            self.flown.show_lines([])
            self.rehearsal.start(partial(_fly, self._tuned), "Flying in simulation…")

    def _apply(self) -> None:
        if self._tuned is not None:
            gains = _gains(self._tuned.settings)
            self._replaced = _values(self._session.status.settings, gains)
            self._put_in_force(gains)

    def _revert(self) -> None:
        if self._replaced is not None:
            self._put_in_force(self._replaced)

    def _put_in_force(self, gains: dict[str, Any]) -> None:
        now = _values(self._session.status.settings, gains)
        self._session.send(Retune(changes={key: value for key, value in gains.items() if value != now[key]}))
        self.saved.say("")

    def _save(self) -> None:
        gains = _values(self._session.status.settings, self._replaced or ())
        self._saving.start(partial(_store, gains, self._session.settings_file))

    def _forget_tuning(self) -> None:
        self._tuned = self._rehearsed = None
        for table in (self.predicted, self.flown, self.changes):
            table.show_lines([])
        self.search.forget()
        self.rehearsal.forget()

    def _show_tuning(self, tuned: Tuned) -> None:
        self._tuned, before = tuned, tuned.reversal
        switch = tuned.settings.switch_name
        names = ("Delay margin, ms", "Gain margin, ×", f"Error, {switch} off, cm", f"Error, {switch} on, cm")
        cells = zip(names, _predicted(tuned.before), _predicted(tuned.after), strict=True)
        self.predicted.show_lines([Line(each) for each in cells])
        self.changes.show_lines(
            [
                Line((key.removeprefix("stock."), shown(before[key], 3), shown(value, 3)))
                for key, value in tuned.changes.items()
            ]
        )
        self.search.note.say("\n".join(tuned.warnings), "warn")
        self.reveal(self.rehearse)
        self._refresh()

    def _show_rehearsal(self, rehearsed: Rehearsed) -> None:
        self._rehearsed, switch = rehearsed, self._tuned.settings.switch_name if self._tuned else "L1"
        self.flown.show_lines(
            [
                Line((f"{switch} {way}", _rmse(before), _rmse(after)), "" if after.completed else "bad")
                for way, before, after in zip(("off", "on"), rehearsed.before, rehearsed.after, strict=True)
            ]
        )
        if failed := [in_words(result.outcome) for result in rehearsed.after if not result.completed]:
            self.rehearsal.note.say(f"The tuning failed: {failed[0]}. Tune with a wider margin.", "bad")
        self.reveal(self.apply)
        self._refresh()

    def _refresh(self) -> None:
        session, settings = self._session, self._session.status.settings
        if settings.vehicle != self._vehicle:  # One vehicle's model must not be applied to another.
            self._vehicle, self._replaced = settings.vehicle, None
            self.saved.say("")
            self.identify.forget()
        if self.identify.identified is not self._identified:
            self._identified = self.identify.identified
            self._forget_tuning()
        unsuited = None if level_of(settings).identifiable else _NO_FIRMWARE
        airborne = "Land first." if session.in_flight else None
        self._unsuited.setVisible(bool(unsuited))
        self.switch.refuse(session.refusal() or airborne)
        self.identify.refuse(unsuited)

        tuned, rehearsed = self._tuned, self._rehearsed
        unknown = "Identify the vehicle first." if self._identified is None else None
        untuned = unknown or ("Tune first." if tuned is None else None)
        # The search and the rehearsal take every core, which a flight needs.
        self.tune.refuse(unsuited or unknown or self._margin_fault() or airborne)
        self.rehearse.refuse(unsuited or untuned or airborne)
        applied = tuned is not None and _in_force(_gains(tuned.settings), settings)
        untried = (
            "Rehearse first."
            if rehearsed is None
            else None
            if rehearsed.passed
            else "It failed in rehearsal."
        )
        needless = "It is in force already." if applied else None
        self.apply.refuse(unsuited or untuned or untried or needless or running_refusal(session))
        reverted = self._replaced is not None and _in_force(self._replaced, settings)
        unchanged = reverted or self._replaced is None
        self.revert.refuse("Nothing has been applied." if unchanged else session.refusal())
        self.save.refuse("Apply first: only what is in force is saved." if self._replaced is None else None)
        next_step = self.tune if tuned is None else self.rehearse if rehearsed is None else self.apply
        for button in (self.tune, self.rehearse, self.apply):
            set_tone(button, "primary" if button is next_step else "")
        if applied:
            self.state.say("The tuning is in force.", "good")
        else:
            self.state.say("The earlier settings are in force again." if reverted else "")

    def _margin_fault(self) -> str | None:
        margin, (least, most) = self.form.values()["margin"], tuning.MARGIN_RANGE
        if isinstance(margin, int | float) and 1000 * least <= margin <= 1000 * most:
            return None
        return f"The margin must be from {1000 * least:.0f} to {1000 * most:.0f} ms."


def _gains(settings: Settings) -> dict[str, Any]:
    """Those that a tuning is for: the baseline's with its model, and the controller's own."""
    sections = ("stock.", f"{settings.gains_section}.")
    return {key: value for key, value in flattened(settings.model_dump()).items() if key.startswith(sections)}


def _values(settings: Settings, keys: Iterable[str]) -> dict[str, Any]:
    values = flattened(settings.model_dump())
    return {key: values[key] for key in keys}


def _in_force(gains: dict[str, Any], settings: Settings) -> bool:
    return _values(settings, gains) == gains


def _predicted(prediction: Prediction) -> tuple[str, ...]:
    def error(metres: float) -> str:
        return f"{100 * metres:.1f}" if math.isfinite(metres) else "unstable"

    margins = (f"{1000 * prediction.delay_margin_s:.0f}", f"{prediction.gain_margin:.2f}")
    errors = error(prediction.error_off_m), error(prediction.error_on_m)
    return (*(margins if prediction.stable else ("unstable", "–")), *errors)


def _rmse(result: StepResult) -> str:
    return f"{100 * rmse:.1f}" if result.completed and (rmse := result.score.rmse) is not None else "FAILED"


# Naming these in the window would import scipy on its thread.
def _search(settings: Settings, identified: Identified, margin: float, progress: OnProgress) -> Tuned:
    return tuning.tune(settings, identified, margin, progress)


def _fly(tuned: Tuned, progress: OnProgress) -> Rehearsed:
    return tuning.rehearse_tuning(tuned, progress)


def _store(gains: dict[str, Any], file: Path) -> Path:
    """The rest of the file stays as it is."""
    save_settings(load_settings(file if file.exists() else None, gains), file)
    return file
