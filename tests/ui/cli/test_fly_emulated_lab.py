"""Whole flights from the command line, over each link, with poses through the real Vicon SDK."""

import json
import multiprocessing
import sys
from contextlib import redirect_stdout

import numpy as np
import pytest

from gcs.logs.reader import open_log
from gcs.logs.verify import verify
from gcs.runtime.pacing import favoured
from hardware.mambo import ble
from tests.cli import options_for
from tests.lab import PATIENCE, EmulatedLab
from ui.cli import main

pytestmark = pytest.mark.realtime


def _run_l1gcs(arguments, backend, output):
    if backend is not None:
        ble.BleBackend = lambda: backend  # bleak's own client and scanner, on Bumble's radio
    sys.argv = ["l1gcs", *arguments]
    with output.open("w") as file, redirect_stdout(file):
        main()


@pytest.mark.parametrize(("link", "bunch"), [("wifi", 0.0), ("ble", 0.0), ("wifi", 0.04)])
@pytest.mark.again_if_stalled
def test_l1_halves_the_error_of_case_1_2_over_a_real_link_with_the_default_limits(link, bunch, tmp_path):
    output = tmp_path / "result.json"
    with EmulatedLab(link, limits={}, room={"sim.pose_noise": 0.0005}) as lab:
        lab.vicon.faults.bunch = bunch
        arguments = ["compare", "--inject", "case-1.2", "--pairs", "1", "--json", *options_for(lab.changes)]
        backend = lab.radio.backend if link == "ble" else None
        station = multiprocessing.get_context("spawn").Process(
            target=_run_l1gcs, args=(arguments, backend, output)
        )
        with favoured():
            station.start()
        station.join(3 * PATIENCE)
        station.kill()
        result = json.loads(output.read_text())
        assert (station.exitcode, result["outcome"]) == (0, "completed"), result
        lab.assert_landed_softly()
        assert not getattr(lab.vicon, "violations", None)
        sent = lab.mambo.received("PCMD")
        trim, take_off = lab.mambo.received("FlatTrim", "TakeOff")
    print(f"{link}: a ratio of {result['ratio']['value']:.2f}")
    assert result["ratio"]["value"] >= 2
    assert take_off.time - trim.time > 1.8
    assert np.median(np.diff([each.time for each in sent])) == pytest.approx(0.05, abs=0.01)
    assert verify(open_log(result["log"])).identical
