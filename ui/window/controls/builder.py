"""The operator's own signal: built from a shape or typed, seen before it is injected, and saved as a button."""

import itertools
from functools import partial
from typing import Any

from PyQt6.QtWidgets import QGridLayout, QWidget

from gcs.errors import InputError
from gcs.files.toml import validated
from gcs.flight.requests import Inject
from gcs.injection.preview import Preview, formula_unit, plotted_unit, preview
from gcs.injection.shapes import SHAPES, Shaped, usual_amplitude
from gcs.injection.spec import Injection
from gcs.levels import level_of
from gcs.values.signals import CHANNELS, DELAY, GAIN_CHANNELS, VARIABLES, SavedSignals
from ui.window.background import Job
from ui.window.controls.delay_margin import DelayMargin
from ui.window.controls.saved import ButtonStore
from ui.window.controls.signal_plot import SignalPlot
from ui.window.fields import Number, Pick, Text
from ui.window.session import Session
from ui.window.widgets import GAP, Button, Label, Message, Page, column, row, set_tip, set_tone

FORMULA = "formula"
_NUMBERS = {  # its label, and what leaving it empty means
    "amplitude": ("Amplitude", ""),
    "width": ("Width, s", ""),
    "frequency": ("Frequency, Hz", "once"),
    "end_frequency": ("To, Hz", ""),
    "seed": ("Seed", ""),
    "duration": ("Duration, s", "no end"),
}


class SignalBuilder(Page):
    """Only the remarks at its foot change in size, so Inject stays put while a signal is edited."""

    def __init__(self, session: Session, store: ButtonStore) -> None:
        self.channel = Pick({})
        self.shape = Pick({each: each.capitalize() for each in (FORMULA, *SHAPES)})
        self.numbers = {key: Number() for key in _NUMBERS}
        self.formula, self.name = Text(), Text("a name")
        self.inject = Button("Inject", self._inject, tone="primary")
        self._unit = Label(tone="muted")
        self.save = Button("Save as a button", self._save, "It is kept with the profile")
        self.plot, self.size_note, self.problem = SignalPlot(), Message(), Message()
        self._titles = {key: Label(title, "muted") for key, (title, _) in _NUMBERS.items()}
        self._cells = {key: _labelled(self._titles[key], field) for key, field in self.numbers.items()}
        self._grid = QGridLayout(numbers := QWidget())
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(GAP)
        for place, cell in enumerate(self._cells.values()):
            self._grid.addWidget(cell, 0, place)
        column(
            form := QWidget(),
            row(self.channel, self.shape),
            row(self.formula, self._unit, self.inject, stretch=self.formula),
            numbers,
            self.plot,
            self.problem,
            self.size_note,
            row(self.name, self.save, stretch=self.name),
        )
        super().__init__(form)
        self._session, self._store, self._margin = session, store, DelayMargin(session)
        self._draft: Injection | None = None  # None while it is empty or wrong
        self._wrong = ""
        self._preview: Preview | None = None
        self._seen: tuple[object, ...] = ()  # what the preview depends on, apart from the draft
        self._usual = self._factor = 0.0  # the usual amplitude; the plot's units in one of a formula's
        self._sampling = Job(self)
        self._sampling.result.connect(self._show_preview)

        named = {"Channel": self.channel, "Shape": self.shape, "Signal": self.formula, "Name": self.name}
        for name, field in named.items():
            (field.focusProxy() or field).setAccessibleName(name)
        set_tip(
            self.formula,
            f"In the paper's units. An expression of {', '.join(VARIABLES)}: seconds since it began, and NED state",
        )
        self._unit.setFixedWidth(self._unit.fontMetrics().horizontalAdvance("N·m") + 2)
        self._name_channels()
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

    def _name_channels(self) -> None:
        """With the names of their plots."""
        signals = level_of(self._session.status.settings).signals
        ways = {name: f" ({each.direction})" for name, each in signals.items() if each.direction}
        self.channel.editor.blockSignals(True)
        self.channel.offer(
            {each: each.replace("_", " ").capitalize() + ways.get(each, "") for each in CHANNELS}
        )
        self.channel.editor.blockSignals(False)

    def _channel_changed(self) -> None:
        channel = self.channel.value()
        factor, unit = plotted_unit(channel, self._session.status.settings)
        self._titles["amplitude"].setText(f"Size, {unit}")
        self._unit.setText(formula_unit(channel))
        # A number that is gentle in newtons would wreck the vehicle as a moment.
        if (usual := usual_amplitude(channel), factor) != (self._usual, self._factor):
            self._usual, self._factor = usual, factor
            self.numbers["amplitude"].show_value(float(f"{usual * factor:.4g}"))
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
        if channel == DELAY:
            self._margin.want()
        self._seen, self._preview = (), self._preview if self._draft else None
        self._refresh()

    def _read(self, shape: str, channel: str, numbers: dict[str, Any]) -> Injection | None:
        duration = numbers["duration"]
        if shape != FORMULA:
            self.formula.show_value("")
            given = {key: value for key, value in numbers.items() if value is not None}
            if isinstance(given.get("amplitude"), int | float):
                given["amplitude"] = float(f"{given['amplitude'] / self._factor:.3g}")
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
        if plotted_unit(self.channel.value(), status.settings)[0] != self._factor:  # another vehicle
            self._name_channels()
            self._channel_changed()
        elif (seen := (status.settings, status.injection_scale, status.l1)) != self._seen:
            self._seen = seen
            if (draft := self._draft) is not None:
                ((channel, text),) = draft.signals.items()
                self._sampling.start(partial(preview, channel, text, draft.duration, *seen[:2]))
            self._show()

    def _show_preview(self, shown: Preview) -> None:
        self._preview = shown
        self._show()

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
            self._store.save(validated(SavedSignals, fields, "Cannot save"))
        except InputError as error:
            self.problem.say(str(error), "bad")


def _labelled(label: Label, field: Number) -> QWidget:
    label.setObjectName("fine")
    field.editor.setAccessibleName(label.text())
    column(cell := QWidget(), label, field, gap=2)
    return cell
