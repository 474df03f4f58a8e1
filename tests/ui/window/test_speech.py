import os
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

from gcs.experiments.compare import comparison
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.injection.spec import Injection
from gcs.paths.spec import PathSpec
from gcs.runtime.program import END
from gcs.runtime.status import Status
from gcs.safety.hazards import Hazard
from gcs.safety.phases import FlownBy
from gcs.safety.supervisor import Alarm
from gcs.settings.model import Settings
from hardware.ports import VehicleStatus
from tests.ui.window.driving import Hands
from ui.window.speech import voice
from ui.window.speech.script import FRESH, NAGGING, Script

FLYING = Status(Settings(), FlightState.HOLDING)


def phrases(script, time):
    return list(iter(lambda: script.next_phrase(time), ""))


@pytest.mark.parametrize("hazard", [each for each in Hazard if each is not Hazard.RECOVERY_REQUESTED])
def test_every_alarm_has_a_name_that_is_said_well_within_its_time(hazard):
    script = Script(FLYING)
    script.alarm(hazard, 0)
    (phrase,) = phrases(script, 1)
    assert hazard.text.lower().startswith(phrase.lower()) and 1 <= len(phrase.split()) <= 12


def test_alarms_go_first_the_gravest_ahead_and_after_their_tone():
    script = Script(FLYING)
    script.follow(replace(FLYING, l1=True), 0)
    assert script.next_phrase(0) == "L1 on" and not script.must_break_off(0)
    script.alarm(Hazard.BATTERY_LOW, 0)
    script.alarm(Hazard.POSE_LOST, 0)
    assert script.must_break_off(0) and script.next_phrase(0.3) == ""
    assert script.next_phrase(1) == "Motion capture lost" and not script.must_break_off(1)
    assert phrases(script, 1) == ["Battery low", "L1 on"]


def test_nothing_stale_is_said():
    script = Script(FLYING)
    for l1 in (True, False):
        script.follow(replace(FLYING, l1=l1), 0)
    script.alarm(Hazard.POSE_GAP, 0)
    script.news("lap", "Lap: 3.0 centimetres", 0)
    assert phrases(script, FRESH + 0.1) == []

    script.follow(replace(FLYING, l1=True), 5)
    assert script.next_phrase(5) == "L1 on"
    script.follow(FLYING, 5)
    assert script.must_break_off(5) and phrases(script, 5) == ["L1 off"]

    landing = replace(FLYING, phase=FlightState.AUTO_LANDING)
    script.follow(replace(landing, unconfirmed=Hazard.LANDING_NOT_CONFIRMED), 6)
    assert phrases(script, 6) == []
    script.follow(landing, 7)
    script.drop_states()
    assert phrases(script, 7) == []


def test_a_warning_that_keeps_coming_back_does_not_drown_the_rest():
    script, said = Script(FLYING), []
    for time in (0, 4, 8, NAGGING + 2):
        script.alarm(Hazard.POSE_GAP, time)
        said += [time] * len(phrases(script, time + 1))
    assert said == [0, NAGGING + 2]


def test_the_battery_is_called_at_each_tenth_once_in_a_flight():
    script, said = Script(FLYING), []
    for percent in (None, 53, 51, 50, 52, 49, 41, 38, "landed", 100, 90):
        phase = FlightState.LANDED if percent == "landed" else FlightState.HOLDING
        script.follow(replace(FLYING, phase=phase, vehicle=VehicleStatus(battery=percent)), 0)
        said += phrases(script, 0)
    assert said == [f"Battery {percent} percent" for percent in (50, 38, 90)]


def called(*moments):
    """Each is a state, who flies, and any hazards on show."""
    script, said, before = Script(Status(Settings())), [], []
    for time, (phase, flown_by, *hazards) in enumerate(moments):
        script.follow(
            Status(Settings(), phase, flown_by=flown_by, alarms=tuple(map(Alarm.of, hazards))), time
        )
        for hazard in set(hazards) - set(before):
            script.alarm(hazard, time)
        said, before = said + phrases(script, time + 0.9), hazards
    return said


def test_a_takeover_and_the_hand_back_are_each_said_once():
    flying, down = (FlightState.HOLDING, FlownBy.EXPERIMENT), (FlightState.LANDED, FlownBy.NOBODY)
    held = (FlightState.SAFE_HOLD, FlownBy.RECOVERY)
    assert called(
        flying,
        (*held, Hazard.TILT_AHEAD),
        (*flying, Hazard.TILT_AHEAD),
        (FlightState.TRACKING, FlownBy.EXPERIMENT),
        (*held, Hazard.RECOVERY_REQUESTED),
        (FlightState.LANDING, FlownBy.RECOVERY, Hazard.RECOVERY_REQUESTED),
        down,
        flying,
    ) == [
        "About to tilt too far",
        "Recovery controller holding",
        "Experiment has control",
        "Recovery controller holding",
        "Recovery controller landing",
    ]


def test_a_plugin_is_taken_up_and_down_with_no_word_of_recovery():
    assert called(
        (FlightState.LAUNCHING, FlownBy.VEHICLE),
        (FlightState.CLIMBING, FlownBy.RECOVERY),
        (FlightState.HOLDING, FlownBy.EXPERIMENT),
        (FlightState.LANDING, FlownBy.RECOVERY, Hazard.BATTERY_LOW),
    ) == ["Battery low", "Landing"]


CHOOSE_LOCALE = """
import sys
from PyQt6.QtCore import QCoreApplication, QLocale
from PyQt6.QtTextToSpeech import QTextToSpeech
from ui.window.speech.engine import prefer_english

class Speech(QTextToSpeech):
    def availableLocales(self):
        return [each for each in super().availableLocales() if each.name() in sys.argv[2:]]

app, speech = QCoreApplication([]), Speech("mock")
speech.setLocale(QLocale(sys.argv[1]))
prefer_english(speech)
print(speech.locale().name(), speech.state().name)
"""


@pytest.mark.parametrize(
    ("start", "offered", "chosen"),
    [
        ("fi_FI", ["fi_FI", "en_GB", "en_US"], "en_US"),
        ("fi_FI", ["fi_FI", "en_GB"], "en_GB"),
        ("fi_FI", ["fi_FI", "nb_NO"], "fi_FI"),
        ("en_GB", ["en_GB", "en_US"], "en_GB"),
    ],
)
def test_only_an_english_that_the_engine_offers_is_asked_for(start, offered, chosen):
    """Qt's mock always has English, so its list is narrowed. As in the product, it gets a process of its own."""
    pytest.importorskip("PyQt6.QtTextToSpeech", exc_type=ImportError)
    command = [sys.executable, "-c", CHOOSE_LOCALE, start, *offered]
    assert subprocess.check_output(command, text=True, timeout=60).split() == [chosen, "Ready"]


class Ears(Hands):
    def __init__(self, qtbot, window):
        super().__init__(qtbot, window)
        self.said = []
        window.voice.said.connect(self.said.append)

    def hear(self, start):
        self.until(lambda: any(phrase.startswith(start) for phrase in self.said))
        return next(phrase for phrase in self.said if phrase.startswith(start))


@pytest.fixture
def ears(private_home, session, open_window, qtbot, monkeypatch):
    """On Qt's own silent engine, which takes its time over each word."""
    pytest.importorskip("PyQt6.QtTextToSpeech", exc_type=ImportError)
    monkeypatch.setenv("L1GCS_SPEECH", "mock")
    ears = Ears(qtbot, open_window(session))
    ears.until(ears.window.menus.call_outs.isChecked)
    return ears


@pytest.mark.realtime
def test_a_flight_is_called_out(ears):
    window, session = ears.window, ears.session
    ears.take_off()
    assert ears.said == []
    ears.click(window.controls.l1)
    ears.hear("L1 on")
    sway = PathSpec(shape={"x": "0.05*sin(pi*t)", "y": "0", "altitude": "1", "duration": 2, "periodic": True})
    session.send(r.FlyPath(path=sway))
    assert 0 < float(ears.hear("Lap: ").split()[1]) < 30

    session.start(comparison(sway, pairs=1, settle=0, attended=True))
    phrase = ears.hear("Lap with L1 off: ")
    assert float(phrase.split()[-2]) == pytest.approx(
        100 * session.status.progress.results[0].score.rmse, abs=0.5
    )
    session.answer(END)
    ears.until(lambda: session.status.progress.finished)

    ears.said.clear()
    session.send(r.Inject(injection=Injection(pitch="0.0001")))
    ears.hear("Injection on")
    session.send(r.Report(reason=Hazard.TRACKING_ERROR.reason))
    ears.hear("Injection off")
    expected = ["Injection on", Hazard.TRACKING_ERROR.title, "Recovery controller holding", "Injection off"]
    assert [phrase for phrase in ears.said if phrase in expected] == expected and True in window.sounds
    ears.click(window.controls.hold)
    ears.hear("Experiment has control")
    ears.click(window.strip.stop)
    ears.hear("Stop")


@pytest.mark.realtime
@pytest.mark.posix("SIGSTOP")
def test_a_hung_engine_holds_up_nothing_and_can_be_started_again(ears, monkeypatch):
    window = ears.window
    monkeypatch.setattr(voice, "PHRASE_LOOKS", 10)
    os.kill(window.voice.engine.processId(), signal.SIGSTOP)
    ears.click(window.controls.l1)
    ears.told("stopped answering")
    assert not window.menus.call_outs.isChecked()
    monkeypatch.setattr(voice, "PHRASE_LOOKS", 1000)
    window.menus.call_outs.trigger()
    ears.hear("Call-outs on")

    window.menus.call_outs.trigger()
    ears.shut()
    assert window.voice.engine.processId() == 0


@pytest.mark.realtime
def test_without_an_engine_the_tone_stays_and_the_menu_says_why(session, open_window, qtbot, monkeypatch):
    monkeypatch.setenv("L1GCS_SPEECH", "absent")
    ears = Ears(qtbot, window := open_window(session))
    with qtbot.waitSignal(window.voice.switched, timeout=120_000):
        session.send(r.TakeOff())
    assert "call-outs" not in window.banner.label.text() and not window.menus.call_outs.isChecked()
    session.send(r.Report(reason=Hazard.BATTERY_LOW.reason))
    ears.until(lambda: window.sounds)
    window.menus.call_outs.trigger()
    ears.told("No speech engine")
    assert ears.said == []
