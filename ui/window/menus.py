"""The menu bar, which is also where every key is bound and shown."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QMenu, QMenuBar, QWidget

from gcs.flight import requests as r
from gcs.safety.hazards import Response
from ui.window import keys, theme
from ui.window.banner import Banner
from ui.window.controls.flight import FlightControls
from ui.window.controls.inject import InjectionPanel
from ui.window.controls.program import ProgramBar
from ui.window.instruments import Instruments
from ui.window.plots.menu import PlotMenu
from ui.window.plots.toolbar import PlotToolbar
from ui.window.replay.player import Player
from ui.window.session import Session
from ui.window.speech.voice import Voice
from ui.window.tabs import Tabs
from ui.window.widgets import Button, ask_for_files
from ui.window.widgets import add_action as _add

_LOG_FILES = "Flight logs (*.mcap);;All files (*)"


class Parts(NamedTuple):
    """What the menus act on."""

    session: Session
    player: Player
    banner: Banner
    controls: FlightControls
    injections: InjectionPanel
    program: ProgramBar
    tabs: Tabs
    instruments: Instruments
    toolbar: PlotToolbar
    play_demo: Callable[[str], None]
    voice: Voice


class Menus(QMenuBar):
    def __init__(self, window: QWidget, parts: Parts) -> None:
        super().__init__(window)
        self._window, self._parts = window, parts
        self._for_replay: list[QAction] = []
        # These are sent whatever the window believes, since what it believes may be old.
        send = parts.session.send
        self.urgent: dict[tuple[str, ...], Callable[[], object]] = {
            keys.STOP: partial(send, r.Stop()),
            keys.LAND: partial(send, r.Land()),
            keys.RECOVER: partial(send, r.Recover()),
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
        self.plots = PlotMenu(parts.instruments, parts.toolbar)
        self.addMenu(self.plots)
        parts.player.switched.connect(self._refresh)
        parts.session.status_changed.connect(self._refresh)
        self._refresh()

    def _file(self, menu: QMenu) -> None:
        parts = self._parts
        _add(menu, "&Open a log…", partial(self._ask_for_log, "Open a log", parts.player.open), "Ctrl+O")
        _add(menu, "&Recent flights", partial(parts.tabs.open, "Logs"))
        menu.addSeparator()
        _add(menu, "&Save picture", parts.toolbar.picture.click, keys.PICTURE)
        _add(menu, "Save picture &as…", parts.toolbar.save_as, "Ctrl+Shift+S")
        menu.addSeparator()
        _add(menu, "Land and &quit", self._window.close, "Ctrl+Q")

    def _flight(self, menu: QMenu) -> None:
        parts, controls = self._parts, self._parts.controls
        _add(menu, "&Take off", partial(self._press, controls.take_off), keys.TAKE_OFF)
        _add(menu, "&Fly the path", partial(self._press, controls.fly), keys.FLY)
        _add(menu, "&Hold, or hand back", partial(self._press, controls.hold), keys.HOLD)
        _add(menu, "&Go on with the card", self._go_on, keys.GO_ON)
        menu.addMenu(moves := QMenu("&Move the hold point", menu))
        for title, (key, way) in keys.NUDGES.items():
            _add(moves, title, partial(controls.nudge, *way), key, repeats=True)
        _add(menu, "Reco&ver", self.urgent[keys.RECOVER], *keys.RECOVER)
        _add(menu, "&Land", self.urgent[keys.LAND], *keys.LAND)
        menu.addSeparator()
        _add(menu, "Switch L&1", partial(self._press, controls.l1), keys.L1)
        _add(
            menu,
            "Switch the last &injection",
            lambda: self._press(parts.injections.last_preset),
            keys.INJECT,
        )
        _add(menu, "&Clear injections", self.urgent[keys.CLEAR], *keys.CLEAR)
        menu.addSeparator()
        _add(menu, "STOP", self.urgent[keys.STOP], *keys.STOP)
        _add(menu, "&Reset STOP", partial(self._press, parts.banner.reset), keys.RESET)
        _add(menu, "Silence the &alarm", parts.banner.silence.click, keys.SILENCE)
        menu.addSeparator()
        _add(menu, "Play the &demo", partial(parts.play_demo, "l1"))
        _add(menu, "Play the l&earning demo", partial(parts.play_demo, "learning"))

    def _replay(self, menu: QMenu) -> None:
        player = self._parts.player
        self._for_replay = [
            _add(menu, "One tick &on", partial(player.step, 1), "Ctrl+.", repeats=True),
            _add(menu, "One tick &back", partial(player.step, -1), "Ctrl+,", repeats=True),
            _add(menu, "&Next event", partial(player.jump, forward=True), "Alt+Right", repeats=True),
            _add(menu, "&Previous event", partial(player.jump, forward=False), "Alt+Left", repeats=True),
            _add(menu, "O&verlay a log…", partial(self._ask_for_log, "Overlay a log", player.overlay)),
            _add(menu, "Remove the overlay", partial(player.overlay, None)),
            _add(menu, "Make a &report", self._report_replay),
            _add(menu, "Back to &live", player.close, "Ctrl+W"),
        ]

    def _view(self, menu: QMenu) -> None:
        parts, toolbar = self._parts, self._parts.toolbar
        _add(menu, "&Pause or play", self._toggle_pause, keys.PAUSE)
        _add(menu, "Zoom &in", toolbar.zoom_in.click, "Ctrl++", "Ctrl+=", repeats=True)
        _add(menu, "Zoom &out", toolbar.zoom_out.click, "Ctrl+-", repeats=True)
        _add(menu, "&Usual scales", toolbar.fit.click, "Ctrl+0")
        menu.addSeparator()
        for number, title in enumerate(parts.tabs.titles, 1):
            _add(menu, title, partial(parts.tabs.open, title), f"Ctrl+{number}")
        menu.addSeparator()
        self.light = _add(
            menu, "&Light theme", lambda: theme.apply(theme.LIGHT if self.light.isChecked() else theme.DARK)
        )
        self.sound = _add(
            menu, "Alarm &sound", lambda: setattr(parts.banner.siren, "enabled", self.sound.isChecked())
        )
        for action, checked in ((self.light, theme.current() is theme.LIGHT), (self.sound, True)):
            action.setCheckable(True)
            action.setChecked(checked)
        self.call_outs = _add(
            menu, "Spoken c&all-outs", lambda: parts.voice.switch(self.call_outs.isChecked())
        )
        self.call_outs.setCheckable(True)
        parts.voice.switched.connect(self.call_outs.setChecked)
        _add(menu, "&Full screen", self._toggle_full_screen, "Ctrl+Shift+F")

    def _go_on(self) -> None:
        """On the floor its button starts the motors, which no single key may."""
        session, button = self._parts.session, self._parts.program.go_on
        if session.in_flight or button.reason:
            self._press(button)
        else:
            session.notify(f"To go on, take off first ({keys.TAKE_OFF}).", Response.WARN)

    def _toggle_pause(self) -> None:
        if (player := self._parts.player).flight is None:
            self._parts.toolbar.pause.click()
        else:
            player.play(not player.playing)

    def _toggle_full_screen(self) -> None:
        self._window.setWindowState(self._window.windowState() ^ Qt.WindowState.WindowFullScreen)

    def _report_replay(self) -> None:
        from ui.window.replay.library import Library  # Like every page, it loads when it is first shown.

        if isinstance(library := self._parts.tabs.open("Logs"), Library):
            library.report_replay()

    def _press(self, button: Button) -> None:
        """A key does what its button does, or says why the button is disabled."""
        if button.reason:
            name, reason = (
                button.text().partition("\n")[0].partition("  ")[0],
                button.reason.replace("\n", " "),
            )
            self._parts.session.notify(f"{name}: {reason}", Response.WARN)
        else:
            button.click()

    def _ask_for_log(self, title: str, then: Callable[[Path], object]) -> None:
        parts = self._parts
        if reason := parts.player.refusal():
            parts.session.notify(reason, Response.WARN)
        else:
            folder = parts.session.status.settings.log.path
            ask_for_files(self._window, title, _LOG_FILES, lambda files: then(files[0]), folder)

    def _refresh(self) -> None:
        for action in self._for_replay:
            action.setEnabled(self._parts.player.flight is not None)
        flying = self._parts.session.in_flight  # Restyling holds up STOP's key for a moment.
        self.light.setEnabled(not flying)
        self.light.setText("&Light theme" + " (land first)" * flying)
