"""`margins` and `tune`, for a controller that has no linear model."""

import pytest

from gcs.errors import InputError
from gcs.experiments.flown_margins import Hover
from gcs.levels.margins import margins_of
from gcs.settings.store import load_settings
from gcs.tuning.flown_search import tune_by_flying
from tests.cli import run, run_json
from tests.conftest import EXAMPLE_PLUGIN, ROOT, WHOLE_PLUGIN


def test_l1_as_a_plugin_is_measured_to_have_l1s_margins():
    measured = run_json("margins", "--plugin", ROOT / "examples" / "l1_again.py", "--controller", "l1-again")
    predicted = margins_of(load_settings())
    assert measured["stable"] and measured["axes"] == {} and measured["axis"] is None
    for key in ("delay_s", "gain_up", "gain_down"):
        assert measured[key] == measured["simulated"][key] == pytest.approx(getattr(predicted, key), rel=0.06)


def test_an_unstable_plugin_is_not_given_l1s_margins():
    given = ("--plugin", EXAMPLE_PLUGIN, "--controller", "integral", "--set", "plugins.integral.ki=40")
    done = run("margins", *given)
    assert (
        done.returncode == 1
        and "Do not fly" in done.stdout
        and "predicted" not in done.stdout.split("Do not")[0]
    )


def test_a_plugins_own_gains_are_tuned_to_the_margin_asked_for(load_plugin, tmp_path):
    given = ("--plugin", EXAMPLE_PLUGIN, "--controller", "integral", "--vehicle", "sim")
    tuned = run_json("tune", *given, "--margin", 0.02, "--budget", 3, "--out", tmp_path / "tuned.toml")
    assert list(tuned["changes"]) == ["plugins.integral.ki"] and tuned["identified"] is None
    assert tuned["after"]["error_on_m"] < 0.99 * tuned["before"]["error_on_m"]
    assert tuned["after"]["error_off_m"] == tuned["before"]["error_off_m"]
    load_plugin(EXAMPLE_PLUGIN)
    assert Hover.of(load_settings(tmp_path / "tuned.toml"), True).settles(delay=0.02)


def test_gains_that_lack_the_margin_are_brought_within_it():
    settings = load_settings(None, {"vehicle": "crazyflie-sim", "rate.rate_filter": 4.0})
    tuned = tune_by_flying(settings, 0.06, budget=9)
    assert tuned.before.delay_margin_s < 0.055 < 0.06 <= tuned.after.delay_margin_s


def test_after_an_identification_it_is_still_the_plugin_that_is_tuned(tmp_path):
    given = ("--plugin", WHOLE_PLUGIN, "--controller", "integral", "--set", "plugins.integral.ki=0.05")
    fit = ROOT / "tests" / "fixtures" / "identified" / "format-1.json"
    tuned = run_json("tune", fit, *given, "--budget", 2, "--no-rehearse", "--out", tmp_path / "tuned.toml")
    assert {key for key in tuned["changes"] if not key.startswith("stock.model.")} == {"plugins.integral.ki"}
    assert (
        tuned["before"]["delay_margin_s"]
        > 1.3 * margins_of(load_settings(None, {"vehicle": "stock-sim"})).delay_s
    )


def test_one_with_nothing_to_tune_is_refused(load_plugin):
    load_plugin(ROOT / "examples" / "l1_again.py")
    with pytest.raises(InputError, match="declares no gain"):
        tune_by_flying(load_settings(None, {"controller": "l1-again"}))


def test_a_baseline_that_lacks_the_margin_by_itself_is_eased_first():
    tuned = tune_by_flying(load_settings(), 0.035, budget=2)
    assert "paper.komega" in tuned.changes and "withstands only 23 ms" in tuned.warnings[0]
    assert tuned.after.delay_margin_s >= 0.035 and margins_of(tuned.settings, False).delay_s >= 0.035
