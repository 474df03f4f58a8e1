import pytest

from gcs.experiments.card import Card
from gcs.experiments.sequence import Sequencer
from gcs.runtime.headless import run_program
from gcs.settings.model import Settings
from gcs.settings.store import load_settings
from ui.window.pages.tuning import TuningPage

pytestmark = pytest.mark.realtime

VEHICLE = {"vehicle": "stock-sim", "stock_sim.gain": 1.05, "guidance.landing_speed": 0.8}


def cells(table):
    return {line.cells[0]: line.cells[1:] for line in table.lines}


@pytest.mark.timeout(600)
def test_identify_tune_rehearse_apply_save_and_revert(open_session, operator):
    session = open_session(VEHICLE)
    session.settings_file.parent.mkdir(parents=True, exist_ok=True)
    session.settings_file.write_text("seed = 7\n")
    page, untuned = operator.open(TuningPage, session), session.status.settings.stock
    assert page.tune.reason == page.apply.reason == "Identify the vehicle first."

    operator.press(page.identify.fly)
    operator.until(lambda: page.identify.model.lines, patience=3)
    assert not session.in_flight
    assert [float(cells(page.identify.model)[axis][0]) for axis in ("Roll", "Pitch")] == pytest.approx(
        [1.05, 1.05], rel=0.05
    )
    operator.press(page.identify.show_plot)
    assert page.identify.plot.isVisible() and page.identify.plot.pixmap().height() > 100

    operator.fill(page.form, {"margin": 5})
    assert "from 10 to 300 ms" in page.tune.reason
    operator.fill(page.form, {"margin": 60})
    operator.press(page.tune)
    operator.press(page.search.cancel)
    assert page.tune.isVisible() and page.rehearse.reason == "Tune first."
    operator.press(page.tune)
    operator.until(lambda: page.search.bar.value() > 0, patience=4)
    operator.until(lambda: page.predicted.lines, patience=4)
    assert float(cells(page.predicted)["Delay margin, ms"][1]) >= 60
    assert page.apply.reason == "Rehearse first."

    operator.press(page.rehearse)
    operator.until(lambda: page.flown.lines, patience=3)
    before, after = map(float, cells(page.flown)["L1 on"])
    assert after < before and session.status.settings.stock == untuned

    operator.press(page.apply)
    operator.reads(page.state, "The tuning is in force")
    tuned = session.status.settings.stock
    assert tuned.model.gain == pytest.approx(1.05, rel=0.05) and tuned.filter != untuned.filter
    operator.press(page.save)
    operator.reads(page.saved, "Saved")
    assert load_settings(session.settings_file) == Settings(seed=7, stock=tuned)
    operator.press(page.revert)
    operator.reads(page.state, "in force again")
    assert session.status.settings.stock == untuned and page.apply.isEnabled()


def test_files_that_say_too_little_are_named_and_a_new_vehicle_starts_afresh(session, operator, tmp_path):
    page = operator.open(TuningPage, session)
    assert "stock firmware" in page.identify.fly.reason
    operator.press(page.switch)
    operator.until(lambda: page.identify.browse.isEnabled() and not page.switch.isVisible())

    (tmp_path / "notes.csv").write_text("a,b\n1,2\n")
    page.identify.open_files([tmp_path / "notes.csv"])
    operator.reads(page.identify.task.note, "notes.csv")

    hover = Sequencer.of_card(Card(step=[{"duration": 12.0, "l1": "off"}]))
    still = Settings().changed({"vehicle": "stock-sim", "safety.prove_loop": False})
    page.identify.open_files([run_program(still, hover).log])
    operator.reads(page.identify.remarks, "Do not trust roll")
    assert page.identify.model.lines[0].tone == "warn"
    operator.press(page.tune)
    operator.reads(page.search.note, "Fly the identification flight")

    session.reconnect(Settings())
    operator.until(page.switch.isVisible)
    assert not page.identify.model.lines and not page.search.note.text()
