"""The process that holds the speech engine. One can hang, and a window that hangs lands the vehicle.

Each line of input is a phrase, and an empty one cuts the present phrase short. It prints `READY` at the start and
after each phrase, or `FAILED` and why as it ends.
"""

import os
import signal
import sys
import threading
from typing import TYPE_CHECKING, NoReturn

from PyQt6.QtCore import QCoreApplication, QLocale, QObject, Qt, pyqtSignal

if TYPE_CHECKING:
    from PyQt6.QtTextToSpeech import QTextToSpeech

SWITCH = "L1GCS_SPEECH"  # in the environment: `off`, or the name of one of Qt's engines
READY, FAILED = "ready", "failed: "
NO_ENGINE = (
    "No speech engine was found" + ": install speech-dispatcher-espeak-ng" * (sys.platform == "linux") + "."
)


class _Input(QObject):
    line = pyqtSignal(str)

    def read(self) -> None:
        for line in sys.stdin.buffer:
            self.line.emit(line.decode(errors="replace").strip())
        os._exit(0)  # The window has gone.


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The landing after a Ctrl-C is still called out.
    os.environ["QT_EVENT_DISPATCHER_CORE_FOUNDATION"] = "1"  # macOS reports progress only to its own loop.
    app, lines = QCoreApplication([]), _Input()
    try:
        from PyQt6.QtTextToSpeech import QTextToSpeech
    except ImportError as error:
        _end(f"{NO_ENGINE} ({error})")
    states, named = QTextToSpeech.State, os.environ.get(SWITCH)
    # Qt's `mock` is always there, and makes no sound.
    names = [named] if named else sorted(set(QTextToSpeech.availableEngines()) - {"mock"})
    working = (each for each in map(QTextToSpeech, names) if each.state() is states.Ready)
    speech = next(working, None) or _end(NO_ENGINE)
    prefer_english(speech)
    cut = False

    def obey(phrase: str) -> None:
        nonlocal cut
        cut = not phrase
        if phrase:
            speech.say(phrase)
        elif speech.state() is states.Speaking:
            speech.stop(QTextToSpeech.BoundaryHint.Immediate)

    def report(state: QTextToSpeech.State) -> None:
        if state is states.Error:
            _end(f"The speech engine failed: {speech.errorString()}")
        elif state is states.Ready:
            print(READY, flush=True)
        elif cut:  # Stopped before it had begun, a phrase would never be reported as over.
            obey("")

    speech.stateChanged.connect(report, Qt.ConnectionType.QueuedConnection)  # type: ignore[call-arg, unused-ignore]
    lines.line.connect(obey)
    threading.Thread(target=lines.read, daemon=True).start()
    report(speech.state())
    app.exec()


def prefer_english(speech: "QTextToSpeech") -> None:
    """A locale that has no voice may put the engine in its error state, so only one on offer is asked for."""
    english = [each for each in speech.availableLocales() if each.language() is QLocale.Language.English]
    if english and speech.locale().language() is not QLocale.Language.English:
        speech.setLocale(QLocale("en_US") if QLocale("en_US") in english else english[0])


def _end(reason: str) -> NoReturn:
    os.write(1, f"{FAILED}{reason}\n".encode())
    os._exit(1)
