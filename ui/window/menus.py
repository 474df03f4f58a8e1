"""The menu bar, which is also where every key is bound and shown."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QMenu, QMenuBar

from gcs.flight import requests as r
from gcs.safety.hazards import Response
from ui.window import keys, theme
from ui.window.widgets import Button, ask_for_files

if TYPE_CHECKING:
    from ui.window.main_window import MainWindow

_LOG_FILES = "Flight logs (*.mcap);;All files (*)"


class Menus(QMenuBar):
    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window = window
        self._for_replay: list[QAction] = []
        # These are sent whatever the window believes, since what it believes may be old.
        send = window.session.send
        self.urgent: dict[tuple[str, ...], Callable[[], object]] = {
            keys.STOP: partial(send, r.Stop()),
            keys.LAND: partial(send, r.Land()),
            keys.CLEAR: partial(send, r.StopInjecting()),
        }
        for title, fill in (
            ("&File", self._file),
            ("F&light", self._flight),
            ("&Replay", self._replay),
            ("&View", self._view),
        ):
            self.addMenu(menu := QMenu(title, self))
            fill(menu)
        window.player.switched.connect(self._refresh)
        window.session.status_changed.connect(self._refresh)
        self._refresh()

    def _file(self, menu: QMenu) -> None:
        window = self._window
        _add(menu, "&Open a log…", partial(self._ask_for_log, "Open a log", window.player.open), "Ctrl+O")
        _add(menu, "&Recent flights", partial(window.tabs.open, "Logs"))
        menu.addSeparator()
        _add(menu, "&Save picture", window.toolbar.picture.click, keys.PICTURE)
        _add(menu, "Save picture &as…", window.toolbar.save_as, "Ctrl+Shift+S")
        menu.addSeparator()
        _add(menu, "Land and &quit", window.close, "Ctrl+Q")

    def _flight(self, menu: QMenu) -> None:
        window, controls = self._window, self._window.controls
        _add(menu, "&Take off", partial(self._press, controls.take_off), keys.TAKE_OFF)
        _add(menu, "&Fly the path", partial(self._press, controls.fly), keys.FLY)
        _add(menu, "&Hold", partial(self._press, controls.hold), keys.HOLD)
        menu.addMenu(moves := QMenu("&Move the hold point", menu))
        for title, (key, way) in keys.NUDGES.items():
            _add(moves, title, partial(controls.nudge, *way), key, repeats=True)
        _add(menu, "&Land", self.urgent[keys.LAND], *keys.LAND)
        menu.addSeparator()
        _add(menu, "Switch L&1", partial(self._press, controls.l1), keys.L1)
        _add(
            menu,
            "Switch the last &injection",
            lambda: self._press(window.injections.last_preset),
            keys.INJECT,
        )
        _add(menu, "&Clear injections", self.urgent[keys.CLEAR], *keys.CLEAR)
        menu.addSeparator()
        _add(menu, "STOP", self.urgent[keys.STOP], *keys.STOP)
        _add(menu, "&Reset STOP", partial(self._press, controls.reset), keys.RESET)
        _add(menu, "Silence the &alarm", window.banner.silence.click, keys.SILENCE)
        menu.addSeparator()
        _add(menu, "Play the &demo", window.play_demo)

    def _replay(self, menu: QMenu) -> None:
        window, player = self._window, self._window.player
        self._for_replay = [
            _add(menu, "One tick &on", partial(player.step, 1), "Ctrl+.", repeats=True),
            _add(menu, "One tick &back", partial(player.step, -1), "Ctrl+,", repeats=True),
            _add(menu, "&Next event", partial(player.jump, forward=True), "Alt+Right", repeats=True),
            _add(menu, "&Previous event", partial(player.jump, forward=False), "Alt+Left", repeats=True),
            _add(menu, "O&verlay a log…", partial(self._ask_for_log, "Overlay a log", player.overlay)),
            _add(menu, "Remove the overlay", partial(player.overlay, None)),
            _add(menu, "Make a &report", window.report_replay),
            _add(menu, "Back to &live", player.close, "Ctrl+W"),
        ]

    def _view(self, menu: QMenu) -> None:
        window, toolbar = self._window, self._window.toolbar
        _add(menu, "&Pause or play", window.toggle_pause, keys.PAUSE)
        _add(menu, "Zoom &in", toolbar.zoom_in.click, "Ctrl++", "Ctrl+=", repeats=True)
        _add(menu, "Zoom &out", toolbar.zoom_out.click, "Ctrl+-", repeats=True)
        _add(menu, "&Usual scales", toolbar.fit.click, "Ctrl+0")
        menu.addSeparator()
        for number, title in enumerate(window.tabs.titles, 1):
            _add(menu, title, partial(window.tabs.open, title), f"Ctrl+{number}")
        menu.addSeparator()
        self.light = _add(
            menu, "&Light theme", lambda: theme.apply(theme.LIGHT if self.light.isChecked() else theme.DARK)
        )
        self.sound = _add(
            menu, "Alarm &sound", lambda: setattr(window.banner.siren, "enabled", self.sound.isChecked())
        )
        for action, checked in ((self.light, theme.current() is theme.LIGHT), (self.sound, True)):
            action.setCheckable(True)
            action.setChecked(checked)
        _add(menu, "&Full screen", window.toggle_full_screen, "Ctrl+Shift+F")

    def _press(self, button: Button) -> None:
        """A key does what its button does, or says why the button is disabled."""
        if button.reason:
            name, reason = button.text().partition("\n")[0], button.reason.replace("\n", " ")
            self._window.session.notify(f"{name}: {reason}", Response.WARN)
        else:
            button.click()

    def _ask_for_log(self, title: str, then: Callable[[Path], object]) -> None:
        window = self._window
        if reason := window.player.refusal():
            window.session.notify(reason, Response.WARN)
        else:
            folder = window.session.status.settings.log.path
            ask_for_files(window, title, _LOG_FILES, lambda files: then(files[0]), folder)

    def _refresh(self) -> None:
        for action in self._for_replay:
            action.setEnabled(self._window.player.flight is not None)
        flying = self._window.session.in_flight  # Restyling holds up STOP's key for a moment.
        self.light.setEnabled(not flying)
        self.light.setText("&Light theme" + " (land first)" * flying)


def _add(menu: QMenu, title: str, slot: Callable[[], object], *chords: str, repeats: bool = False) -> QAction:
    action = QAction(title, menu)
    action.setShortcuts([QKeySequence(chord) for chord in chords])
    action.setAutoRepeat(repeats)
    action.triggered.connect(lambda: slot())
    menu.addAction(action)
    return action
