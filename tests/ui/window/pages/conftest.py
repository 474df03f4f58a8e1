import threading
import time
from contextlib import ExitStack
from dataclasses import dataclass

import pytest
from PyQt6.QtCore import Qt

from controllers.geometry import Vec3
from hardware.emulators.lab import Lab
from hardware.emulators.mambo_wifi import WifiMambo
from hardware.emulators.vicon_udp import ViconUdpSender, free_udp_port
from hardware.sim.sensors import VICON_RATE_HZ
from hardware.sim.stock_plant import StockPlant, StockSimSettings
from tests.ui.window.conftest import PATIENCE

LOOPBACK = {"mambo.host": "127.0.0.1", "vicon.host": "127.0.0.1", "vicon.udp_address": "127.0.0.1"}


class Operator:
    """Works the widgets with the mouse and the keyboard."""

    def __init__(self, qtbot):
        self._qtbot = qtbot
        self._pages = []  # qtbot holds them only weakly

    def open(self, page_class, session):
        page = page_class(session)
        self._qtbot.addWidget(page)
        self._pages.append(page)
        page.resize(340, 700)
        page.show()
        if (sheet := getattr(page, "sheet", None)) is not None:
            self._qtbot.addWidget(sheet)
            sheet.resize(720, 540)
            sheet.show()
        return page

    def until(self, condition, patience=1):
        self._qtbot.waitUntil(lambda: bool(condition()), timeout=patience * PATIENCE)

    def press(self, button):
        def ready():
            assert button.isVisible() and button.isEnabled(), button.toolTip()

        self._qtbot.waitUntil(ready, timeout=PATIENCE)
        self._qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def reads(self, label, text):
        def check():
            assert text in label.text()

        self._qtbot.waitUntil(check, timeout=PATIENCE)

    def fill(self, form, values):
        for key, value in values.items():
            editor = form.fields[key].editor
            assert editor.isVisible(), key
            if hasattr(editor, "findData"):
                index = editor.findText(value) if editor.isEditable() else editor.findData(value)
                assert index >= 0, value
                editor.setCurrentIndex(index)
                editor.activated.emit(index)
            else:
                editor.selectAll()
                self._qtbot.keyClick(editor, Qt.Key.Key_Backspace)
                self._qtbot.keyClicks(editor, str(value))


@pytest.fixture
def operator(qtbot):
    return Operator(qtbot)


class HeldPlant(StockPlant):
    """It stays wherever a hand has put it."""

    held = False

    def step(self, dt):
        if not self.held:
            super().step(dt)


@dataclass
class LoopbackLab:
    plant: HeldPlant
    mambo: WifiMambo
    vicon: ViconUdpSender

    @property
    def settings(self):
        """Those that reach it."""
        return LOOPBACK | {
            "vehicle": "mambo-wifi",
            "mambo.port": self.mambo.port,
            "vicon.source": "udp",
            "vicon.udp_port": self.vicon.port,
            "vicon.udp_rate_hz": self.vicon.rate_hz,
        }

    def carry(self, move):
        """Starts moving it by `move` (NED), which takes half a second."""

        def walk(start):
            for step in range(1, 51):
                self.plant.position = start + Vec3(*move) * (step / 50)
                time.sleep(0.01)

        self.plant.held = True
        threading.Thread(target=walk, args=(self.plant.position,), daemon=True).start()


@pytest.fixture
def lab():
    with ExitStack() as stack:
        plant = HeldPlant(StockSimSettings())
        mambo = stack.enter_context(WifiMambo(plant))
        vicon = stack.enter_context(ViconUdpSender(free_udp_port(), VICON_RATE_HZ))
        stack.callback(Lab(plant, mambo, vicon).close)
        yield LoopbackLab(plant, mambo, vicon)
