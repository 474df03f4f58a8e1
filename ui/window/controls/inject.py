"""Injections: presets and saved buttons, the operator's own signal, and a live scale."""

import re
from collections.abc import Sequence
from functools import partial

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import QGridLayout, QMenu, QSizePolicy, QSlider, QWidget

from gcs.flight import requests as r
from gcs.injection.presets import PRESETS, named_injection
from gcs.injection.spec import MAX_SCALE, Injection
from gcs.levels import level_of
from gcs.runtime.status import Status
from gcs.safety.hazards import Hazard
from gcs.values.signals import DELAY
from ui.window import keys
from ui.window.controls.builder import SignalBuilder
from ui.window.controls.saved import ButtonStore
from ui.window.fields import Pick
from ui.window.session import Session
from ui.window.widgets import Button, Label, Message, Page, Section, column, row, set_tip, set_tone

TO_LEARN = ("fan-moved", "push-at-place")  # presets that are shown only with the controller `learning`
SCALE_STEP = 0.05
LONGEST_TITLE = 120  # px, on a saved button
SEND_PERIOD = 80  # ms between requests while the slider is dragged
CONFIRMATION_TIME = 600  # ms after which the slider goes back to what the loop has confirmed


def describe(injection: Injection) -> str:
    parts = [f"{channel} = {text}" for channel, text in injection.signals.items()]
    if any(injection.wind):
        parts.append("wind = {:g}, {:g}, {:g} m/s (NED)".format(*injection.wind))
    if injection.fan:
        shift = injection.fan_shift
        moved = f", {abs(shift):g} m {'north' if shift > 0 else 'south'}" * bool(shift)
        parts.append(f"the jet of sim.fan{f' × {injection.fan:g}' * (injection.fan != 1)}{moved}")
    if injection.propeller_loss:
        parts.append(f"one rotor loses {100 * injection.propeller_loss:g} % of its thrust")
    if injection.slung_mass:
        parts.append(f"{1000 * injection.slung_mass:g} g on a string")
    if injection.added_mass:
        parts.append(f"{1000 * injection.added_mass:+g} g of mass")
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
        self.presets = {
            name: self._switch(re.sub(r" \((.*)\)$", r"\ncase \1", preset.title), preset.injection)
            for name, preset in PRESETS.items()
        }
        usual = {name: button for name, button in self.presets.items() if name not in TO_LEARN}
        signals = [button for name, button in usual.items() if PRESETS[name].injection.signals]
        faults = [button for button in usual.values() if button not in signals]
        self.scale, self.scale_label = _Slider(Qt.Orientation.Horizontal), Label()
        self.clear = Button(
            f"Clear  {keys.CLEAR[0]}", lambda: session.send(r.StopInjecting()), "Stop them all"
        )
        self.capped, self.for_gamepad = Message(), Pick({})
        self.own, self._store = SignalBuilder(session), ButtonStore(session)
        self.saved: dict[str, Button] = {}
        self.saved_menus: dict[str, QMenu] = {}
        self._saved_grid = QWidget()
        self._saved = Section("Saved", self._saved_grid)
        self._faults = Section("Physical faults", _grid(faults, 3))
        self._to_learn = Section("To learn", _grid([self.presets[name] for name in TO_LEARN], 2))
        self._gamepad = row(Label("Gamepad switches", "muted"), self.for_gamepad, stretch=self.for_gamepad)
        scaling = row(self.scale_label, self.scale, self.clear, stretch=self.scale)
        column(head := QWidget(), scaling, self.capped, self._gamepad)
        super().__init__(
            head,
            Section("The paper's signals", _grid(signals, 2)),
            self._faults,
            self._to_learn,
            self._saved,
            self.own,
        )
        self._session = session
        self._last = next(iter(PRESETS))
        self._set_up_scale()
        self.for_gamepad.editor.setAccessibleName("The injection that the gamepad switches")
        self.for_gamepad.edited.connect(lambda: self._choose(self.for_gamepad.value()))
        self.own.grew.connect(partial(self.reveal, self.own))
        self.own.saving.connect(self._store.save)
        self._store.told.connect(self.own.problem.say)
        self._store.told.connect(self.own.grew)
        session.status_changed.connect(self._refresh)
        session.buttons_changed.connect(self._list_saved)
        self._list_saved()

    @property
    def last_preset(self) -> Button:
        """Or saved button."""
        return (self.presets | self.saved).get(self._last) or next(iter(self.presets.values()))

    def _switch(self, title: str, injection: Injection) -> Button:
        button = Button(title, partial(self._toggle, injection.name), describe(injection))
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

    def _injection(self, name: str) -> Injection:
        return named_injection(name, self._session.status.settings.level, self._session.buttons)

    def _toggle(self, name: str) -> None:
        session, self._last = self._session, name
        if any(each.name == name for each in session.status.injections):
            session.send(r.StopInjecting(name=name))
        else:
            session.send(r.Inject(injection=self._injection(name)))

    def _choose(self, name: str) -> None:
        if name in self.presets or name in self.saved:
            self._last = name
            self._session.client.choose(self._injection(name))

    def _scale_moved(self) -> None:
        self._settling.start(CONFIRMATION_TIME)
        if not self._sending.isActive():
            self._sending.start(SEND_PERIOD)

    def _send_scale(self) -> None:
        self._session.send(r.ScaleInjections(scale=round(self.scale.sliderPosition() * SCALE_STEP, 2)))

    def _refresh(self) -> None:
        session, status = self._session, self._session.status
        settings, refusal = status.settings, session.refusal("inject")
        running = set() if session.refusal() else {each.name for each in status.injections}
        fit = {}
        for name, button in (self.presets | self.saved).items():
            preset = None if name in self.saved else PRESETS[name]
            unfit = preset and preset.injection.refusal(settings)
            button.refuse(f"Not on this vehicle: {unfit}." if unfit else refusal)
            set_tone(button, "inject" if name in running else "")
            if not unfit:
                fit[name] = preset.title if preset else name
        for name, button in self.presets.items():  # An older profile may have a button of that name.
            button.setVisible(name not in self.saved)
        self._to_learn.setVisible(settings.learns or not running.isdisjoint(TO_LEARN))
        self._faults.setVisible(settings.vehicle_kind.simulated)
        self._offer_to_gamepad(fit)
        self.clear.refuse(session.refusal() or (None if running else "Nothing is being injected."))
        self.scale.setEnabled(not session.refusal())
        set_tip(self.scale, session.refusal() or "Multiplies every injection, live")
        self.scale_label.setText(f"Scale × {status.injection_scale:.2f}")
        if not (self.scale.isSliderDown() or self._settling.isActive()):
            self.scale.setValue(round(status.injection_scale / SCALE_STEP))
        biting = any(alarm.hazard is Hazard.INJECTION_CAPPED for alarm in status.alarms)
        self.capped.say(f"⚠ Cut to the cap: {_caps(status)}" if biting else "", "warn")

    def _offer_to_gamepad(self, titles: dict[str, str]) -> None:
        status, choice = self._session.status, self.for_gamepad
        self._gamepad.setVisible(bool(status.gamepad.names))
        if status.gamepad.names and not ((view := choice.editor.view()) and view.isVisible()):
            chosen = "" if status.chosen is None else status.chosen.name
            choice.offer(({} if chosen in titles else {chosen: chosen or "Nothing yet"}) | titles)
            choice.show_value(chosen)

    def _list_saved(self) -> None:
        self.saved, self.saved_menus, cells = {}, {}, []
        for saved in self._session.buttons:
            title = self.fontMetrics().elidedText(saved.name, Qt.TextElideMode.ElideMiddle, LONGEST_TITLE)
            button = self.saved[saved.name] = self._switch(title, Injection.saved_as(saved))
            more = Button("⋯", tip=f"Edit or remove {saved.name}")
            more.setObjectName("small")
            more.setAccessibleName(f"Edit or remove {saved.name}")
            more.setMenu(menu := self.saved_menus.setdefault(saved.name, QMenu(more)))
            if len(saved.signals) == 1:
                menu.addAction("Edit", partial(self.own.load, saved))
            menu.addAction("Remove", partial(self._store.remove, saved.name))
            cells.append(row(button, more, stretch=button))
        old, self._saved_grid = self._saved_grid, _grid(cells, 2)
        self._saved.body.replaceWidget(old, self._saved_grid)
        old.hide()
        old.deleteLater()
        self._saved.setVisible(bool(cells))
        if (chosen := self._session.status.chosen) is not None and chosen.name in self.saved:
            self._choose(chosen.name)  # It may have been replaced.
        self._refresh()


def _caps(status: Status) -> str:
    settings, level = status.settings, level_of(status.settings)
    caps, channels = level.caps(settings), {channel for each in status.injections for channel in each.signals}
    parts = [f"{caps.thrust:.3g} N, {caps.roll:.3g} N·m ({level.caps_key})"] * (channels != {DELAY})
    parts += [f"0 to {1000 * level.delay_cap(settings):g} ms ({level.delay_cap_key})"] * (DELAY in channels)
    return "; ".join(parts)


def _grid(buttons: Sequence[QWidget], columns: int) -> QWidget:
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
