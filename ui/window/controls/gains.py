"""The gains in use, editable in flight, with the margin of the values being typed."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QWidget

from gcs.errors import InputError
from gcs.experiments.arms import switched
from gcs.flight.requests import Retune
from gcs.levels.margins import TuningMargins, has_model, margins_of
from gcs.settings.model import Settings, flattened
from gcs.settings.schema import Schema, fields_of, limits_of
from gcs.settings.store import load_settings, save_settings
from ui.window.background import Job
from ui.window.controls.model import ModelPanel
from ui.window.fields import Field, Number, Pick, Several, Switch, Text
from ui.window.session import Session
from ui.window.widgets import Button, Label, Message, Page, column, row, set_tip, set_tone

TYPING_PAUSE = 200  # ms
THIN_MARGIN = 0.02  # s


class GainEditor(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.fields: dict[str, Field] = {}  # by dotted key
        self.margin, self.note = Message(), Message()
        self.apply = Button("Apply", self._apply, "Fly with these values", "primary")
        self.insist = Button("Apply the unstable values", self._send, "The vehicle may crash.", "bad")
        self.revert = Button(
            "Revert", self._revert, "Go back at once to the values last saved or connected with"
        )
        self.defaults = Button(
            "Defaults", self._fill_defaults, "Fill in the built-in values, without applying them"
        )
        self.save = Button("Save", self._save, "Write the gains in force to the settings file")
        head, self._form = QWidget(), QWidget()
        buttons = row(self.apply, self.revert, self.defaults, self.save)
        column(head, buttons, self.margin, self.insist, self.note, margin=8)
        self.model = ModelPanel(session)
        self._layout = column(self, head, self._form, gap=0)

        self._session = session
        self._in_force, self._saved = session.status.settings, session.connected_with
        self._draft: Settings | None = None  # None while a value is wrong
        self._unstable: bool | None = None  # None until the draft has been judged
        self._judging, self._saving = Job(self), Job(self)
        self._judging.result.connect(self._show_margins)
        self._judging.error.connect(lambda message: self._verdict(False, f"No margin: {message}", "warn"))
        self._saving.result.connect(self._saved_as)
        self._saving.error.connect(lambda message: self.note.say(message, "bad"))
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._judge)
        session.status_changed.connect(self._follow)
        session.reconnected.connect(self._reconnected)
        self._build()

    def _build(self) -> None:
        self.fields, lines = {}, []
        if (gains := self._in_force.gains) is not None:
            for key, entry in fields_of(type(gains), str(self._in_force.gains_section)):
                parts = [_field(part) for part in entry.get("prefixItems", [entry])]
                axes = _axes(entry)
                self.fields[key] = field = Several(*parts, names=axes) if axes else parts[0]
                name, limits = Label(entry["description"], wrap=True), Label(_range(entry), "muted")
                limits.setObjectName("fine")
                for part, axis in zip(parts, axes or [""], strict=True):
                    part.editor.setAccessibleName(f"{entry['description']} {axis}".strip())
                set_tip(field, key)
                field.edited.connect(self._redraft)
                lines.append(line := QWidget())
                column(line, row(name, limits, stretch=name), field, gap=2)
        old, self._form = (
            self._form,
            Page(self.model, *lines or [Label("This controller has no gains to edit.", "muted")]),
        )
        self._layout.replaceWidget(old, self._form)
        self._layout.setStretchFactor(self._form, 1)
        old.hide()
        old.deleteLater()
        self._fill(self._in_force)

    def _gains(self, settings: Settings) -> dict[str, Any]:
        return {key: value for key, value in flattened(settings.model_dump()).items() if key in self.fields}

    def _fill(self, settings: Settings) -> None:
        for key, value in self._gains(settings).items():
            self.fields[key].show_value(value)
        self._redraft()

    def _fill_defaults(self) -> None:
        self._fill(load_settings())

    def _redraft(self) -> None:
        self._judging.cancel()
        self._unstable, self._draft = None, None
        self.insist.hide()
        self.note.say("")
        in_force, wrong = self._gains(self._in_force), ""
        typed = {key: field.value() for key, field in self.fields.items()}
        try:
            self._draft = self._in_force.changed(
                {key: value for key, value in typed.items() if not _alike(value, in_force[key])}, "Gains"
            )
            self._pause.start(TYPING_PAUSE)
        except InputError as error:
            self.margin.say(wrong := str(error), "bad")
        for key, field in self.fields.items():
            parts = field.parts if isinstance(field, Several) else (field,)
            values = in_force[key] if isinstance(field, Several) else (in_force[key],)
            for part, value in zip(parts, values, strict=True):
                if isinstance(part, Number):
                    set_tone(
                        part.editor, "" if _alike(part.value(), value) else "bad" if key in wrong else "warn"
                    )
        self._refresh()

    def _judge(self) -> None:
        if self._draft is not None:
            self._judging.start(partial(_margins, self._draft))

    def _show_margins(self, margins: dict[str, TuningMargins]) -> None:
        unstable = not all(each.stable for each in margins.values())
        thin = min(each.delay_s for each in margins.values()) < THIN_MARGIN
        text = "\n".join(f"{name}: {_in_words(each)}" for name, each in margins.items())
        self._verdict(unstable, text, "bad" if unstable else "warn" if thin else "good")
        set_tip(
            self.margin,
            "Delay that can be added, and factors on the vehicle's response, before it is unstable",
        )

    def _verdict(self, unstable: bool, text: str, tone: str) -> None:
        self._unstable = unstable
        self.margin.say(text, tone)
        self._refresh()

    def _apply(self) -> None:
        if self._unstable:
            self.insist.show()
            self.note.say("Not applied: the model says that these values are unstable.", "bad")
        else:
            self._send()

    def _send(self) -> None:
        self.insist.hide()
        if self._draft is not None and (changes := self._draft.changes_from(self._in_force)):
            self._session.send(Retune(changes=changes))

    def _revert(self) -> None:
        self._fill(self._saved)
        self._send()

    def _save(self) -> None:
        self._saving.start(partial(_save_gains, self._gains(self._in_force), self._session.settings_file))

    def _saved_as(self, gains: dict[str, Any]) -> None:
        self._saved = self._saved.changed(gains)
        self.note.say(f"Saved to {self._session.settings_file}")
        self._refresh()

    def _reconnected(self) -> None:
        self._saved = self._session.connected_with

    def _follow(self) -> None:
        before, self._in_force = self._in_force, self._session.status.settings
        if self._in_force is before:
            self._refresh()
        elif self._in_force.gains_section != before.gains_section:
            self._build()
        elif self._gains(self._in_force) != self._gains(before):
            self._fill(self._in_force)
        else:
            self._redraft()

    def _refresh(self) -> None:
        unavailable, edited = self._session.refusal(), self._draft != self._in_force
        wrong = self.margin.text() if self._draft is None else None
        waiting = "The margin is being worked out." if self._unstable is None else None
        self.apply.refuse(unavailable or wrong or (waiting if edited else "These values are in force."))
        self.insist.refuse(unavailable)
        as_saved = self._gains(self._in_force) == self._gains(self._saved)
        self.revert.refuse(unavailable or ("Nothing has been changed." if as_saved and not edited else None))
        unsaved = "Apply the values first: only those in force are saved." if edited else None
        self.save.refuse(unsaved if self.fields else "This controller has no gains.")


def _field(entry: Schema) -> Text | Pick | Switch:
    if entry["type"] == "string":
        return Pick({choice: choice for choice in entry["enum"]}) if "enum" in entry else Text()
    return Switch("On") if entry["type"] == "boolean" else Number()


def _axes(entry: Schema) -> list[str]:
    """A name for each number of a tuple: those that it declares, or else x, y and z, or its place."""
    count, declared = len(entry.get("prefixItems", ())), entry.get("axes")
    if isinstance(declared, list) and len(declared) == count:
        return [str(name)[:12] for name in declared]
    return list("xyz") if count == 3 else [str(place + 1) for place in range(count)]


def _range(entry: Schema) -> str:
    low, high = limits_of(entry.get("prefixItems", [entry])[0])
    least = "" if np.isinf(low) else np.format_float_positional(low, trim="-")
    if np.isinf(high):
        return (least and f"from {least}").replace("-", "−")
    return f"{least or 'up'} to {high:g}".replace("-", "−")


def _alike(typed: object, value: object) -> bool:
    """A field shows ten digits, and the rest are not an edit."""
    if isinstance(typed, tuple) and isinstance(value, tuple):
        return all(map(_alike, typed, value))
    return typed == (float(f"{value:.10g}") if isinstance(value, float) else value)


def _margins(settings: Settings) -> dict[str, TuningMargins]:
    """Another augmentation has no linear model, but the baseline under it has."""
    ways = [l1 for l1 in (True, False) if has_model(settings, l1)] or [True]
    return {switched(settings.switch_name, l1): margins_of(settings, l1) for l1 in ways}


def _in_words(margins: TuningMargins) -> str:
    if not margins.stable:
        return f"UNSTABLE ({margins.axis})"
    return f"margin {1000 * margins.delay_s:.0f} ms, gain × {margins.gain_down:.2g} to {margins.gain_up:.2g}"


def _save_gains(gains: dict[str, Any], file: Path) -> dict[str, Any]:
    """The rest of the file stays as it is, whatever was overridden for this run."""
    save_settings(load_settings(file if file.exists() else None, gains), file)
    return gains
