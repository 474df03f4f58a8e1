import pytest

from tests.cli import run_json

FAILS = None
# Position RMSE in cm, L1 off and on, from an independent implementation of the same plant.
EXPECTED = {
    (1, 1): (7.4, 1.4),
    (1, 2): (13.6, 3.8),
    (1, 3): (11.6, 3.1),
    (1, 4): (7.5, 1.5),
    (1, 5): (FAILS, 3.7),
    (1, 6): (24.7, 6.4),
    (2, 1): (7.4, 1.4),
    (2, 2): (FAILS, 21.7),
    (2, 3): (29.4, 4.7),
    (2, 4): (19.1, 2.8),
    (2, 5): (FAILS, 3.8),
    (2, 6): (24.8, 6.4),
}


def test_the_campaign_reproduces_the_table_and_draws_the_figures(tmp_path):
    campaign = run_json("campaign", "--out", tmp_path / "out")
    cases = {(case["experiment"], case["case"]): case for case in campaign["cases"]}
    assert cases.keys() == EXPECTED.keys()
    for number, pair in EXPECTED.items():
        for arm, expected in zip(("off", "on"), pair, strict=True):
            flown = cases[number][arm]
            assert (flown["outcome"] == "completed") == (expected is not FAILS), (number, arm)
            if expected is not FAILS:
                assert 100 * flown["rmse_m"] == pytest.approx(expected, rel=0.15, abs=0.5), (number, arm)
    assert campaign["mean_ratio"] >= 4.5
    slopes = {hover["channel"]: hover["slope"] for hover in campaign["hover"]}
    assert slopes == pytest.approx({"thrust": 0.98, "pitch": 0.95}, abs=0.015)
    assert all(weight["ratio"] > 5 for weight in campaign["slung"]) and len(campaign["slung"]) == 3
    for kind in ("png", "pdf"):
        assert len([file for file in (tmp_path / "out").glob(f"*.{kind}") if file.stat().st_size > 5000]) == 6


def test_on_stock_firmware_it_flies_what_applies_and_says_what_does_not():
    campaign = run_json("campaign", "--vehicle", "stock-sim")
    assert [case["case"] for case in campaign["cases"]] == [1, 2, 3, 4, 6] * 2
    assert sum("rotors" in reason for reason in campaign["not_applicable"].values()) == 5
    assert sorted(campaign["scaled"].values()) == [0.25, 0.3]
