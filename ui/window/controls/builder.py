"""The operator's own signal: built from a shape or typed, seen before it is injected, and saved as a button."""

import itertools
from functools import partial
from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QGridLayout, QWidget

from gcs.errors import InputError
from gcs.files.toml import validated
from gcs.flight.requests import Inject
from gcs.injection.preview import Preview, preview
from gcs.injection.shapes import SHAPES, Shaped, usual_amplitude
from gcs.injection.spec import Injection
from gcs.values.signals import CHANNELS, DELAY, GAIN_CHANNELS, VARIABLES, SavedSignals
from ui.window.background import Job
from ui.window.controls.delay_margin import DelayMargin
from ui.window.controls.signal_plot import SignalPlot
from ui.window.fields import Number, Pick, Text
from ui.window.session import Session
from ui.window.widgets import GAP, Button, Label, Message, Section, column, row, set_tip, set_tone

FORMULA = "formula"
_UNITS = {"thrust": "N", DELAY: "s"} | dict.fromkeys(GAIN_CHANNELS, "×")
_NUMBERS = {  # its label, and what leaving it empty means
    "amplitude": ("Amplitude", ""),
    "width": ("Width, s", ""),
    "frequency": ("Frequency, Hz", "once"),
    "end_frequency": ("To, Hz", ""),
    "seed": ("Seed", ""),
    "duration": ("Duration, s", "no end"),
}


class SignalBuilder(Section):
    grew = pyqtSignal()
    saving = pyqtSignal(object)  # a `SavedSignals`

    def __init__(self, session: Session) -> None:
        titles = {
            each: f"{each.replace('_', ' ').capitalize()}, {_UNITS.get(each, 'N·m')}" for each in CHANNELS
        }
        self.channel = Pick(titles)
        self.shape = Pick({each: each.capitalize() for each in (FORMULA, *SHAPES)})
        self.numbers = {key: Number() for key in _NUMBERS}
        self.formula, self.name = Text(), Text("a name")
        self.inject = Button("Inject", self._inject)
        self.save = Button("Save as a button", self._save, "It is kept with the profile")
        self.plot, self.size_note, self.problem = SignalPlot(), Message(), Message()
        self._cells = {key: _labelled(_NUMBERS[key][0], field) for key, field in self.numbers.items()}
        self._grid, self._details = QGridLayout(numbers := QWidget()), QWidget()
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(GAP)
        for place, cell in enumerate(self._cells.values()):
            self._grid.addWidget(cell, 0, place)
        column(self._details, numbers, self.plot, self.size_note)
        self._keeping = row(self.name, self.save, stretch=self.name)
        super().__init__(
            "Your own",
            row(self.channel, self.shape),
            row(self.formula, self.inject, stretch=self.formula),
            self._details,
            self.problem,
            self._keeping,
        )
        self._session, self._margin = session, DelayMargin(session)
        self._draft: Injection | None = None  # None while it is empty or wrong
        self._wrong = ""
        self._preview: Preview | None = None
        self._seen: tuple[object, ...] = ()  # what the preview depends on, apart from the draft
        self._usual, self._edited = 0.0, False
        self._sampling = Job(self)
        self._sampling.result.connect(self._show_preview)

        named = {"Channel": self.channel, "Shape": self.shape, "Signal": self.formula, "Name": self.name}
        for name, field in named.items():
            (field.focusProxy() or field).setAccessibleName(name)
        set_tip(
            self.formula, f"An expression of {', '.join(VARIABLES)}: seconds since it began, and NED state"
        )
        self.channel.show_value("pitch")
        self.channel.editor.currentIndexChanged.connect(self._channel_changed)
        self.shape.editor.currentIndexChanged.connect(self._shape_changed)
        self.formula.edited.connect(self._typed)
        self.formula.editor.returnPressed.connect(self._inject)
        self.name.editor.returnPressed.connect(self._save)
        for field in self.numbers.values():
            field.edited.connect(self._redraft)
        session.status_changed.connect(self._refresh)
        self._margin.changed.connect(self._show)
        self._channel_changed()

    def load(self, saved: SavedSignals) -> None:
        """To edit it. It must have one channel."""
        ((channel, text),) = saved.signals.items()
        self.channel.show_value(channel)
        self.shape.show_value(FORMULA)
        self.formula.show_value(text)
        self.numbers["duration"].show_value(saved.duration)
        self.name.show_value(saved.name)
        self._redraft()

    def _channel_changed(self) -> None:
        channel = self.channel.value()
        # A number that is gentle in newtons would wreck the vehicle as a moment.
        if (usual := usual_amplitude(channel)) != self._usual:
            self._usual = usual
            self.numbers["amplitude"].show_value(usual)
        example = (
            f"{usual:g}" if channel == DELAY else f"{'1 + ' * (channel in GAIN_CHANNELS)}{usual:g}*sin(t)"
        )
        self.formula.editor.setPlaceholderText(f"pick a shape, or type {example}")
        self._redraft()

    def _shape_changed(self) -> None:
        for key, usual in SHAPES.get(self.shape.value(), {}).items():
            self.numbers[key].show_value(usual)
        self._redraft()

    def _typed(self) -> None:
        if self.shape.value() == FORMULA:
            self._redraft()
        else:
            self.shape.show_value(FORMULA)

    def _redraft(self) -> None:
        self._sampling.cancel()
        self._edited = True
        shape, channel = self.shape.value(), self.channel.value()
        wanted = {"amplitude": 0.0, **SHAPES[shape]} if shape in SHAPES else {"duration": None}
        for place, (key, cell) in enumerate(self._cells.items()):
            cell.setVisible(key in wanted)
            self._grid.setColumnStretch(place, int(key in wanted))
            self.numbers[key].editor.setPlaceholderText(_NUMBERS[key][1] * (wanted.get(key) is None))
        try:
            self._draft, self._wrong = (
                self._read(shape, channel, {key: self.numbers[key].value() for key in wanted}),
                "",
            )
        except InputError as error:
            self._draft, self._wrong = None, str(error)
        # Half a formula is no error yet: it is told when Enter is pressed.
        self.problem.say(self._wrong * (shape != FORMULA), "bad")
        set_tone(self.formula.editor, "")
        for part in (self._details, self._keeping):
            part.setVisible(shape != FORMULA or bool(self.formula.value()))
        if channel == DELAY:
            self._margin.want()
        self._seen, self._preview = (), self._preview if self._draft else None
        self._refresh()

    def _read(self, shape: str, channel: str, numbers: dict[str, Any]) -> Injection | None:
        duration = numbers["duration"]
        if shape != FORMULA:
            self.formula.show_value("")
            given = {key: value for key, value in numbers.items() if value is not None}
            shaped = validated(Shaped, {"shape": shape} | given, "Cannot build it")
            self.formula.show_value(shaped.expression(channel))
            self.formula.editor.setCursorPosition(0)
            duration = shaped.lasts
        if not (text := self.formula.value()):
            return None
        return validated(Injection, {channel: text, "duration": duration}, "Cannot inject")

    def _refresh(self) -> None:
        status = self._session.status
        self.inject.refuse(self._session.refusal("inject"))
        if (seen := (status.settings, status.injection_scale, status.l1)) != self._seen:
            self._seen = seen
            if (draft := self._draft) is not None:
                ((channel, text),) = draft.signals.items()
                self._sampling.start(partial(preview, channel, text, draft.duration, *seen[:2]))
            self._show()

    def _show_preview(self, shown: Preview) -> None:
        self._preview = shown
        self._show()
        if self._edited:
            self._edited = False
            self.grew.emit()

    def _show(self) -> None:
        shown, delay = self._preview, self.channel.value() == DELAY
        margin = self._margin.seconds if delay else None
        self.plot.show_signal(shown, margin)
        lines = [] if shown is None else [f"{shown.size}.", *shown.warnings]
        past = shown is not None and margin is not None and max(shown.values, default=0.0) > margin
        lines += [self._margin.words + " This goes past it." * past] * delay
        self.size_note.say("\n".join(lines), "warn" if past or (shown and shown.warnings) else "")

    def _checked(self) -> Injection | None:
        if self._draft is None:
            self.problem.say(self._wrong or "Pick a shape, or type a formula.", "bad")
            set_tone(self.formula.editor, "bad")
            self.grew.emit()
        return self._draft

    def _inject(self) -> None:
        if (draft := self._checked()) is None:
            return
        running = {each.name: each for each in self._session.status.injections}
        name = next(name for number in itertools.count(1) if (name := f"own-{number}") not in running)
        # Enter pressed twice must not double the signal.
        twice = any(each.signals == draft.signals for each in running.values())
        reason = self.inject.reason or ("That one is running already." if twice else "")
        self.problem.say(reason, "warn")
        if not reason:
            self._session.send(Inject(injection=draft.model_copy(update={"name": name})))

    def _save(self) -> None:
        if (draft := self._checked()) is None:
            return
        if not self.name.value():
            self.problem.say("Give the button a name.", "warn")
            self.name.setFocus()
            return
        fields = {"name": self.name.value(), "duration": draft.duration} | draft.signals
        try:
            self.saving.emit(validated(SavedSignals, fields, "Cannot save"))
        except InputError as error:
            self.problem.say(str(error), "bad")


def _labelled(title: str, field: Number) -> QWidget:
    label = Label(title, "muted")
    label.setObjectName("fine")
    field.editor.setAccessibleName(title)
    column(cell := QWidget(), label, field, gap=2)
    return cell
