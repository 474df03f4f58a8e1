import json
import subprocess
import time
from contextlib import contextmanager

import pytest

from gcs.runtime.bindings import SETTLING
from tests.cli import L1GCS, run_json

pytestmark = pytest.mark.realtime


@contextmanager
def flying(*options):
    """Gives a function that waits for a line among the events, and one that waits for the result."""
    command = [*L1GCS, "fly", "--realtime", "--json", "--trajectory", "hover", "--duration", "60", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8") as fly:

        def told(text):
            assert any(text in line for line in fly.stderr), text

        try:
            yield told, lambda: json.loads(fly.communicate(timeout=100)[0])
        finally:
            fly.kill()


def test_the_pad_takes_over_a_flight_without_a_window_and_losing_it_lands(pad):
    def press(button, answer):
        pad.press(button)
        told(answer)
        pad.release()

    with flying("--inject", "pitch=0.0002") as (told, result):
        told("Gamepad ready")
        time.sleep(SETTLING)
        told("Inject pitch = 0.0002")
        press("leftshoulder", "L1 off")
        told(": operator")
        press("rightshoulder", "Inject pitch = 0.0002")
        press("dpright", "Go to")
        pad.plug(False)
        told("LANDING")
        pad.press("b")
        pad.plug(True)
        assert result()["outcome"] == "stopped"


def test_no_pad_is_opened_flat_out_or_against_the_settings(pad):
    pad.press("b")
    assert run_json("fly", "--duration", 1)["outcome"] == "completed"
    with flying("--set", "gamepad.enabled=false") as (told, _):
        told("CLIMBING")
    assert pad.reader_pid == 0
