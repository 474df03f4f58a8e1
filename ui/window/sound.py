"""The alarm's sound."""

import io
import math
import shutil
import struct
import wave
from functools import cache

from PyQt6.QtCore import QObject, QProcess
from PyQt6.QtWidgets import QApplication

_RATE = 16_000  # samples a second
_NOTE = 0.12  # s
_PITCHES = {False: (660,), True: (990, 740, 990, 740)}  # Hz, by whether it is urgent
_PLAYERS = ("paplay", "aplay")


class Siren(QObject):
    """Linux desktops mostly ignore the system's beep, so a tone is played there too."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.enabled = True
        self._player = QProcess(self)

    def sound(self, urgent: bool) -> None:
        if not self.enabled:
            return
        QApplication.beep()
        program = next(filter(None, map(shutil.which, _PLAYERS)), None)
        if program and self._player.state() == QProcess.ProcessState.NotRunning:
            self._player.start(program, [])
            self._player.write(_tone(urgent))
            self._player.closeWriteChannel()


@cache
def _tone(urgent: bool) -> bytes:
    """As a WAV file."""
    count = round(_NOTE * _RATE)
    samples = [
        round(20_000 * math.sin(math.tau * pitch * index / _RATE) * min(1, index / 80, (count - index) / 80))
        for pitch in _PITCHES[urgent]
        for index in range(count)
    ]
    with wave.open(file := io.BytesIO(), "wb") as sound:
        sound.setparams((1, 2, _RATE, len(samples), "NONE", ""))
        sound.writeframes(struct.pack(f"<{len(samples)}h", *samples))
    return file.getvalue()
