"""Whole flights from the command line, over each link, with poses through the real Vicon SDK."""

import itertools
import json
import multiprocessing
import subprocess
import sys
from contextlib import redirect_stdout

import numpy as np
import pytest

from gcs.logs.reader import open_log
from gcs.logs.verify import verify
from hardware.mambo import ble
from tests.cli import L1GCS, options_for, run_json
from tests.lab import LENIENT, PATIENCE, EmulatedLab
from ui.cli import main

pytestmark = pytest.mark.realtime
CARD = """
[[step]]
path = "figure8"
settle = 2
l1 = "both"
inject = [{ thrust = "0.2*sin(0.3*t)", roll = "-0.001", pitch = "0.002*sin(0.3*t)" }]
"""


def _run_l1gcs(arguments, backend, output):
    if backend is not None:
        ble.BleBackend = lambda: backend  # bleak's own client and scanner, on Bumble's radio
    sys.argv = ["l1gcs", *arguments]
    with output.open("w") as file, redirect_stdout(file):
        main()


@pytest.mark.parametrize("link", ["wifi", "ble"])
def test_l1_halves_the_error_over_a_real_link(link, tmp_path):
    card, output = tmp_path / "card.toml", tmp_path / "result.json"
    card.write_text(CARD)
    with EmulatedLab(link) as lab:
        arguments = ["fly", "--card", str(card), "--json", *options_for(lab.changes)]
        backend = lab.radio.backend if link == "ble" else None
        station = multiprocessing.get_context("spawn").Process(
            target=_run_l1gcs, args=(arguments, backend, output)
        )
        station.start()
        station.join(3 * PATIENCE)
        station.kill()
        result = json.loads(output.read_text())
        assert (station.exitcode, result["outcome"]) == (0, "completed")
        lab.assert_landed_softly()
        assert not lab.vicon.violations
        sent = lab.mambo.received("PCMD")
    off, on = (step["rmse_m"] for step in result["steps"])
    print(f"{link}: {100 * off:.1f} cm off, {100 * on:.1f} cm on")
    assert on < off / 2
    assert np.median(np.diff([each.time for each in sent])) == pytest.approx(0.05, abs=0.01)
    assert verify(open_log(result["log"])).identical


def test_the_command_that_emulate_prints_flies():
    emulate = [*L1GCS, "emulate", "--json", "--duration", "200", "--loss", "0.02"]
    with subprocess.Popen(emulate, stdout=subprocess.PIPE, text=True) as lab:
        try:
            lines = itertools.takewhile(lambda line: line != "}\n", lab.stdout)
            announced = json.loads("".join(lines) + "}")
            assert announced["settings"]["mambo.host"] == announced["settings"]["vicon.host"] == "127.0.0.1"
            reach = [*announced["arguments"], *options_for(LENIENT)]
            assert run_json("fly", "--trajectory", "hover", "--duration", 1, *reach)["outcome"] == "completed"
        finally:
            lab.terminate()
    assert lab.returncode == 0
