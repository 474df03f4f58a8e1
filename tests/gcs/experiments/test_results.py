"""The table of results, and when an arm may be called the best."""

import random
from collections import Counter

import pytest
from scipy import stats

from gcs.experiments.arms import balanced
from gcs.experiments.results import Results, Row
from gcs.flight.requests import Place


def table(**arms):
    """Each arm's RMSE, repeat by repeat, or the outcome of a flight that has none."""
    return Results(
        Row(
            Place("step", arm, n),
            True,
            *((each,) if isinstance(each, str) else ("completed", each, each, 1.0)),
        )
        for arm, flights in arms.items()
        for n, each in enumerate(flights, 1)
    )


def test_the_interval_is_students():
    errors = [0.021, 0.025, 0.019, 0.03]
    (cell,) = table(a=errors).as_json()
    expected = stats.ttest_1samp(errors, 0).confidence_interval()
    assert (cell["rmse_m"], cell["low"], cell["high"]) == pytest.approx((0.02375, *expected))


def test_a_failure_is_counted_and_leaves_no_mean_but_a_spent_battery_is_neither():
    failing, cut_short, _ = table(
        a=[0.01, "tilt_ahead", 0.01], b=[0.1, "battery_critical"], c=[0.2] * 3
    ).as_json()
    assert (failing["rmse_m"], failing["flown"], failing["failed"], failing["best"]) == (None, 3, 1, False)
    assert (cut_short["rmse_m"], cut_short["flown"], cut_short["failed"]) == (0.1, 1, 0)


@pytest.mark.parametrize(
    ("arms", "best"),
    [
        ({"a": [1.0, 2.0, 4.0], "b": [1.2, 2.41, 4.79]}, "a"),  # The vehicles differ by more than the arms.
        ({"a": [1.0, 2.0, 4.0], "b": [1.02, 2.04, 4.08]}, None),  # real, but too small to matter
        ({"a": [1.0, 1.0, 1.0], "b": [0.9, 2.0, 1.5]}, None),
        ({"a": [1.0], "b": [9.0]}, None),
        ({"a": [1.0, 1.0], "b": [9.0, 9.1], "c": [1.0, 1.0]}, None),
        ({"a": [1.0] * 3, "b": ["diverged"] * 3}, "a"),
        ({"a": [1.0] * 3, "b": [0.1, 0.1, "diverged"]}, None),
        ({"a": [1.0] * 3}, None),
    ],
)
def test_the_best_is_clearly_best(arms, best):
    assert table(**arms).best("step") == best


@pytest.mark.parametrize("failing", [0.0, 0.1, 0.5])
@pytest.mark.parametrize(("arms", "repeats"), [(2, 2), (2, 3), (2, 8), (4, 3), (4, 8)])
def test_among_equal_arms_a_best_is_marked_less_than_once_in_ten(arms, repeats, failing):
    chance = random.Random(1)

    def flights():
        return [
            "diverged" if chance.random() < failing else chance.lognormvariate(0, 0.3) for _ in range(repeats)
        ]

    marked = [table(**{str(arm): flights() for arm in range(arms)}).best("step") for _ in range(500)]
    assert sum(best is not None for best in marked) < 0.08 * len(marked)


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_the_order_gives_every_arm_the_same_share_of_the_battery(count):
    order = [arm for turn in range(2 * count) for arm in balanced(range(count), turn)]
    for flown in range(2 * count, len(order) + 1, 2 * count):
        times = Counter()
        for time, arm in enumerate(order[:flown]):
            times[arm] += time
        assert len(set(times.values())) == 1
    assert set(order[::count]) == set(range(count))
