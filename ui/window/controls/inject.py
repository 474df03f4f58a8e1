"""Injections: the presets and the saved buttons."""

import re
from collections.abc import Sequence
from functools import partial

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QGridLayout, QMenu, QSizePolicy, QWidget

from controllers.records import Channels
from gcs.flight import requests as r
from gcs.injection.presets import PRESETS, named_injection
from gcs.injection.preview import formula_unit, in_both_units
from gcs.injection.shapes import usual_amplitude
from gcs.injection.spec import Injection
from gcs.settings.model import Settings
from ui.window.controls.saved import ButtonStore
from ui.window.fields import Pick
from ui.window.session import Session
from ui.window.widgets import Button, Label, Page, Section, row, set_tone

TO_LEARN = ("fan-moved", "push-at-place")  # presets that are shown only with the controller `learning`
LONGEST_TITLE = 120  # px, on a saved button


def describe(injection: Injection, settings: Settings) -> str:
    parts = [
        f"{channel} = {text} {formula_unit(channel)}".rstrip(" ×")
        for channel, text in injection.signals.items()
    ]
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
    plotted = (channel for channel in injection.signals if channel in Channels._fields)
    examples = {in_both_units(channel, usual_amplitude(channel), settings): None for channel in plotted}
    return "\n".join(parts + [f"For scale, on the plots: {each}" for each in examples if "(" in each])


class InjectionPanel(Page):
    editing = pyqtSignal(object)  # a `SavedSignals`

    def __init__(self, session: Session) -> None:
        self.presets = {
            name: self._switch(re.sub(r" \((.*)\)$", r"\ncase \1", preset.title), name)
            for name, preset in PRESETS.items()
        }
        usual = {name: button for name, button in self.presets.items() if name not in TO_LEARN}
        signals = [button for name, button in usual.items() if PRESETS[name].injection.signals]
        faults = [button for button in usual.values() if button not in signals]
        self.for_gamepad, self.store = Pick({}), ButtonStore(session)
        self.saved: dict[str, Button] = {}
        self.saved_menus: dict[str, QMenu] = {}
        self._saved_grid = QWidget()
        self._saved = Section("Saved", self._saved_grid)
        self._usual_faults = _grid(faults, 3)
        self._to_learn = _grid([self.presets[name] for name in TO_LEARN], 2)
        self._faults = Section("", self._usual_faults, self._to_learn)
        self._faults.body.setSpacing(4)
        # A comparison switches the controller in flight, and the saved buttons below must not move.
        policy = self._to_learn.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self._to_learn.setSizePolicy(policy)
        self._gamepad = row(Label("Gamepad switches", "muted"), self.for_gamepad, stretch=self.for_gamepad)
        super().__init__(
            Section("The paper's signals", _grid(signals, 2)),
            self._faults,
            self._saved,
            self._gamepad,
        )
        self._session = session
        self._last = next(iter(PRESETS))
        self._described: Settings | None = None
        self.for_gamepad.editor.setAccessibleName("The injection that the gamepad switches")
        self.for_gamepad.edited.connect(lambda: self._choose(self.for_gamepad.value()))
        session.status_changed.connect(self._refresh)
        session.buttons_changed.connect(self._list_saved)
        self._list_saved()

    @property
    def last_preset(self) -> Button:
        """Or saved button."""
        return (self.presets | self.saved).get(self._last) or next(iter(self.presets.values()))

    def _switch(self, title: str, name: str) -> Button:
        button = Button(title, partial(self._toggle, name))
        button.setObjectName("small")
        return button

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

    def _refresh(self) -> None:
        session, status = self._session, self._session.status
        settings, refusal = status.settings, session.refusal("inject")
        running = set() if session.refusal() else {each.name for each in status.injections}
        fit = {}
        for name, button in (self.presets | self.saved).items():
            preset = None if name in self.saved else PRESETS[name]
            if settings is not self._described:
                button.explain(describe(self._injection(name), settings))
            unfit = preset and preset.injection.refusal(settings)
            button.refuse(f"Not on this vehicle: {unfit}." if unfit else refusal)
            set_tone(button, "inject" if name in running else "")
            if not unfit:
                fit[name] = preset.title if preset else name
        for name, button in self.presets.items():  # An older profile may have a button of that name.
            button.setVisible(name not in self.saved)
        simulated, learning = (
            settings.vehicle_kind.simulated,
            settings.learns or not running.isdisjoint(TO_LEARN),
        )
        self._usual_faults.setVisible(simulated)
        self._to_learn.setVisible(learning)
        self._faults.heading.setText("PHYSICAL FAULTS" if simulated else "TO LEARN" * learning)
        self._offer_to_gamepad(fit)
        self._described = settings

    def _offer_to_gamepad(self, titles: dict[str, str]) -> None:
        status, choice = self._session.status, self.for_gamepad
        self._gamepad.setVisible(bool(status.gamepad.names))
        if status.gamepad.names and not ((view := choice.editor.view()) and view.isVisible()):
            chosen = "" if status.chosen is None else status.chosen.name
            choice.offer(({} if chosen in titles else {chosen: chosen or "Nothing yet"}) | titles)
            choice.show_value(chosen)

    def _list_saved(self) -> None:
        self.saved, self.saved_menus, self._described, cells = {}, {}, None, []
        for saved in self._session.buttons:
            title = self.fontMetrics().elidedText(saved.name, Qt.TextElideMode.ElideRight, LONGEST_TITLE)
            button = self.saved[saved.name] = self._switch(title, saved.name)
            more = Button("⋯", tip=f"Edit or remove {saved.name}")
            more.setObjectName("small")
            more.setAccessibleName(f"Edit or remove {saved.name}")
            more.setMenu(menu := self.saved_menus.setdefault(saved.name, QMenu(more)))
            if len(saved.signals) == 1:
                menu.addAction("Edit", partial(self.editing.emit, saved))
            menu.addAction("Remove", partial(self.store.remove, saved.name))
            cells.append(row(button, more, stretch=button))
        old, self._saved_grid = self._saved_grid, _grid(cells, 2)
        self._saved.body.replaceWidget(old, self._saved_grid)
        old.hide()
        old.deleteLater()
        self._saved.setVisible(bool(cells))
        if (chosen := self._session.status.chosen) is not None and chosen.name in self.saved:
            self._choose(chosen.name)  # It may have been replaced.
        self._refresh()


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
