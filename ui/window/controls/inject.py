"""Injections: presets, the operator's own expressions, a live scale, and the list of those running."""

import itertools
import re
from functools import partial

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import QGridLayout, QLineEdit, QSizePolicy, QSlider, QWidget

from controllers.records import Channels
from gcs.errors import InputError
from gcs.files.toml import validated
from gcs.flight import requests as r
from gcs.injection.presets import PRESETS, preset_injection
from gcs.injection.spec import MAX_SCALE, VARIABLES, Injection
from gcs.levels import level_of
from gcs.safety.hazards import Hazard
from ui.window import keys
from ui.window.fields import MAX_TEXT
from ui.window.session import Session
from ui.window.widgets import Button, Choice, Label, Message, Page, Section, column, row, set_tip, set_tone

SCALE_STEP = 0.05
SEND_PERIOD = 80  # ms between requests while the slider is dragged
CONFIRMATION_TIME = 600  # ms after which the slider goes back to what the loop has confirmed
_EXAMPLES = {"thrust": "0.1*sin(t)", "yaw": "0.0003*sin(t)"}


def describe(injection: Injection) -> str:
    parts = [f"{channel} = {text}" for channel, text in injection.signals.items()]
    if any(injection.wind):
        parts.append("wind = {:g}, {:g}, {:g} m/s (NED)".format(*injection.wind))
    if injection.propeller_loss:
        parts.append(f"one rotor loses {100 * injection.propeller_loss:g} % of its thrust")
    if injection.slung_mass:
        parts.append(f"{1000 * injection.slung_mass:g} g on a string")
    if injection.scale != 1:
        parts.append(f"all × {injection.scale:g}")
    if injection.duration is not None:
        parts.append(f"for {injection.duration:g} s")
    return "\n".join(parts)


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Scrolling past it must not change what is injected."""
        if event is not None:
            event.ignore()


class InjectionPanel(Page):
    def __init__(self, session: Session) -> None:
        self.presets = {name: self._preset_button(name) for name in PRESETS}
        signals = [self.presets[name] for name, preset in PRESETS.items() if preset.injection.signals]
        faults = [button for button in self.presets.values() if button not in signals]
        self.scale, self.scale_label = _Slider(Qt.Orientation.Horizontal), Label()
        self.clear = Button(
            f"Clear  {keys.CLEAR[0]}", lambda: session.send(r.StopInjecting()), "Stop them all"
        )
        self.channel, self.operation, self.expression = Choice(), Choice(), QLineEdit()
        self.inject, self.problem, self.capped = Button("Inject", self._inject_own), Message(), Message()
        self.removers: dict[str, Button] = {}
        self._running = Section("Running")
        self._list = QWidget()
        self._running.body.addWidget(self._list)
        self._faults = Section("Physical faults", _grid(faults, 3))
        scaling = QWidget()
        column(scaling, row(self.scale_label, self.scale, self.clear, stretch=self.scale), self.capped)
        super().__init__(
            scaling,
            Section("The paper's signals", _grid(signals, 2)),
            self._faults,
            Section(
                "Your own",
                row(self.channel, self.operation),
                row(self.expression, self.inject, stretch=self.expression),
                self.problem,
            ),
            self._running,
        )
        self._session = session
        self._shown: tuple[Injection, ...] = ()
        self._last = next(iter(PRESETS))
        self._set_up_scale()
        self._set_up_own()
        session.status_changed.connect(self._refresh)
        self._refresh()

    @property
    def last_preset(self) -> Button:
        return self.presets[self._last]

    def _preset_button(self, name: str) -> Button:
        title = re.sub(r" \((.*)\)$", r"\ncase \1", PRESETS[name].title)
        button = Button(title, partial(self._toggle, name), describe(PRESETS[name].injection))
        button.setObjectName("small")
        return button

    def _set_up_scale(self) -> None:
        self.scale.setRange(0, round(MAX_SCALE / SCALE_STEP))
        self.scale.setPageStep(5)
        self.scale.setAccessibleName("Injection scale")
        self.scale.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.scale_label.setMinimumWidth(self.scale_label.fontMetrics().horizontalAdvance("Scale × 0.00") + 4)
        self._sending, self._settling = QTimer(self), QTimer(self)
        for timer, slot in ((self._sending, self._send_scale), (self._settling, self._refresh)):
            timer.setSingleShot(True)
            timer.timeout.connect(slot)
        self.scale.actionTriggered.connect(self._scale_moved)

    def _set_up_own(self) -> None:
        for channel in Channels._fields:
            self.channel.addItem(channel.capitalize(), channel)
        self.channel.setCurrentIndex(self.channel.findData("pitch"))
        self.operation.addItem("", "")
        self.operation.addItem("× multiply by", "_gain")
        self.expression.setMaxLength(MAX_TEXT)
        for widget, name in (
            (self.channel, "Channel"),
            (self.operation, "Operation"),
            (self.expression, "Signal"),
        ):
            widget.setAccessibleName(name)
        set_tip(
            self.expression, f"An expression of {', '.join(VARIABLES)}: seconds since it began, and NED state"
        )
        self.expression.returnPressed.connect(self._inject_own)
        self.expression.textEdited.connect(self._prompt)
        for choice in (self.channel, self.operation):
            choice.currentIndexChanged.connect(self._prompt)
        self._prompt()

    def _prompt(self) -> None:
        channel = self.channel.currentData()
        self.operation.setItemText(0, f"+ add, {'N' if channel == 'thrust' else 'N·m'}")
        example = "1 + 0.3*sin(t)" if self.operation.currentData() else _EXAMPLES.get(channel, "0.001*sin(t)")
        self.expression.setPlaceholderText(f"such as {example}")
        self.problem.say("")
        set_tone(self.expression, "")

    def _toggle(self, name: str) -> None:
        session, self._last = self._session, name
        if name in self.removers:
            session.send(r.StopInjecting(name=name))
        else:
            session.send(r.Inject(injection=preset_injection(name, session.status.settings.level)))

    def _inject_own(self) -> None:
        channel, text = (
            self.channel.currentData() + self.operation.currentData(),
            self.expression.text().strip(),
        )
        name = next(name for number in itertools.count(1) if (name := f"own-{number}") not in self.removers)
        try:
            if not text:
                raise InputError(f"Type an expression, {self.expression.placeholderText()}")
            injection = validated(Injection, {"name": name, channel: text}, "Cannot inject")
        except InputError as error:
            self.problem.say(str(error), "bad")
            set_tone(self.expression, "bad")
            return
        # Enter pressed twice must not double the signal.
        twice = any(each.signals == injection.signals for each in self._shown)
        reason = self.inject.reason or ("That one is running already." if twice else "")
        self.problem.say(reason, "warn")
        if not reason:
            self._session.send(r.Inject(injection=injection))

    def _scale_moved(self) -> None:
        self._settling.start(CONFIRMATION_TIME)
        if not self._sending.isActive():
            self._sending.start(SEND_PERIOD)

    def _send_scale(self) -> None:
        self._session.send(r.ScaleInjections(scale=round(self.scale.sliderPosition() * SCALE_STEP, 2)))

    def _refresh(self) -> None:
        session, status = self._session, self._session.status
        settings, refusal = status.settings, session.refusal("inject")
        running = () if session.refusal() else status.injections
        if running != self._shown:
            self._list_running(running)
        for name, button in self.presets.items():
            unfit = PRESETS[name].injection.refusal(settings)
            button.refuse(f"Not on this vehicle: {unfit}." if unfit else refusal)
            set_tone(button, "inject" if name in self.removers else "")
        self._faults.setVisible(settings.vehicle_kind.simulated)
        self._running.setVisible(bool(running))
        self.inject.refuse(refusal)
        self.clear.refuse(session.refusal() or (None if running else "Nothing is being injected."))
        self.scale.setEnabled(not session.refusal())
        set_tip(self.scale, session.refusal() or "Multiplies every injection, live")
        self.scale_label.setText(f"Scale × {status.injection_scale:.2f}")
        if not (self.scale.isSliderDown() or self._settling.isActive()):
            self.scale.setValue(round(status.injection_scale / SCALE_STEP))
        level = level_of(settings)
        caps = level.caps(settings)
        biting = any(hazard is Hazard.INJECTION_CAPPED for hazard, _ in status.alarms)
        self.capped.say(
            f"⚠ Cut to the cap: {caps.thrust:g} N, {caps.roll:g} N·m ({level.caps_key})" * biting, "warn"
        )

    def _list_running(self, running: tuple[Injection, ...]) -> None:
        self._shown, self.removers, lines = running, {}, []
        for injection in running:
            name = injection.name
            remove = Button("✕", partial(self._session.send, r.StopInjecting(name=name)), f"Stop {name}")
            remove.setObjectName("small")
            remove.setAccessibleName(f"Stop {name}")
            label = Label(f"{name}: {describe(injection)}".replace("\n", "; "), wrap=True)
            self.removers[name] = remove
            lines.append(row(label, remove, stretch=label))
        old, self._list = self._list, QWidget()
        column(self._list, *lines)
        self._running.body.replaceWidget(old, self._list)
        old.hide()
        old.deleteLater()


def _grid(buttons: list[Button], columns: int) -> QWidget:
    holder = QWidget()
    layout = QGridLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for index, button in enumerate(buttons):
        button.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        layout.addWidget(button, *divmod(index, columns))
    for index in range(columns):
        layout.setColumnStretch(index, 1)
    return holder
