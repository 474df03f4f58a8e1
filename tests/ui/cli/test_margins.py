import pytest

from tests.cli import run, run_json


def test_it_confirms_the_margins_and_plots_the_trade(tmp_path):
    # A filter near the top of its range keeps the sweep short.
    result = run_json("margins", "--out", tmp_path / "trade.png", "--set", "paper.moment_filters=[80, 6]")
    for key in ("delay_s", "gain_up", "gain_down"):
        assert result["simulated"][key] == pytest.approx(result[key], rel=0.2)
    narrowest, *_, widest = result["sweep"]
    assert widest["rmse_m"] < narrowest["rmse_m"]
    assert widest["delay_s"] < narrowest["delay_s"]
    assert (tmp_path / "trade.png").read_bytes().startswith(b"\x89PNG")


def test_an_unstable_tuning_fails_the_check():
    done = run("margins", "--set", "sim.delay=0.04")
    assert done.returncode == 1
    assert "Do not fly this tuning: the roll loop is unstable." in done.stdout


def test_the_stock_level_has_its_own_axes_and_l1_costs_margin():
    on, off = (
        run_json("margins", "--no-simulate", "--vehicle", "stock-sim", "--l1", l1) for l1 in ("on", "off")
    )
    assert set(on["axes"]) == {"tilt", "climb", "yaw"}
    assert on["simulated"] is None
    assert off["delay_s"] > on["delay_s"]


def test_a_figure_of_unknown_format_is_refused(tmp_path):
    done = run("margins", "--out", tmp_path / "trade.docx")
    assert (done.returncode, done.stdout) == (2, "")
    assert "trade.docx: a figure's name must end in .png" in done.stderr
