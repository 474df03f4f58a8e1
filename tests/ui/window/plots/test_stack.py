import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controllers.records import PERIOD, RATE_HZ, Level
from gcs.flight.records import Event, Tick
from gcs.levels import LEVELS
from ui.window.events import EventList
from ui.window.plots.shaping import keep_peaks
from ui.window.plots.stack import PlotStack
from ui.window.plots.track import HISTORY_TIME, History


def rows(first, count, **columns):
    made = np.zeros((count, len(Tick._fields)))
    for name, values in ({"t": (first + np.arange(count)) * PERIOD} | columns).items():
        made[:, Tick._fields.index(name)] = values
    return made


@given(st.integers(1, 400), st.integers(1, 40), st.integers(0, 39))
def test_thinning_keeps_the_extremes_in_order(count, size, skip):
    t, values = np.arange(count, dtype=float), np.random.default_rng(count).normal(size=(2, count))
    times, kept = keep_peaks(t, values, size, skip)
    assert np.all(np.diff(times) >= 0)
    assert np.array_equal(kept, np.take_along_axis(values, times.astype(int), axis=1))
    assert np.array_equal(kept.max(1), values.max(1)) and np.array_equal(kept.min(1), values.min(1))


def test_history_keeps_the_newest_of_the_present_flight():
    history = History()
    for first in range(0, 100_000, 1000):
        history.extend(rows(first, 1000))
    expected = np.arange(100_000 - HISTORY_TIME * RATE_HZ, 100_000) * PERIOD
    assert np.array_equal(history.track()["t"], expected)
    history.extend(np.concatenate((rows(100_000, 3), rows(0, 2, error=np.nan))))
    assert history.track()["t"].tolist() == [0, PERIOD] and history.track()["error"].tolist() == [0, 0]


@pytest.mark.parametrize(("level", "shown"), [(Level.MOMENT, 2.0), (Level.STOCK, 0.002)])
def test_a_spike_of_one_tick_is_plotted_in_the_units_of_the_level(qtbot, level, shown):
    history, stack = History(), PlotStack()
    qtbot.addWidget(stack)
    stack.resize(700, 500)
    stack.show()
    history.extend(rows(0, 6000, injected_roll=0.002 * (np.arange(6000) == 3001)))
    stack.set_level(LEVELS[level])
    stack.draw(history.track(), history.now)
    curve = stack.curves["injected_roll"]
    t, values = curve.getData()
    assert len(t) < 1000
    assert (t[values.argmax()], values.max()) == pytest.approx((3001 * PERIOD, shown))
    assert curve.getViewBox().viewRange()[1][1] > shown and curve.getViewBox().height() > 30


def test_repeats_and_bursts_take_one_line(qtbot):
    qtbot.addWidget(events := EventList())
    gap = Event(61.0, 0.0, "alarm", "pose_gap", "Gap")
    events.fill([gap] * 3 + [Event(62.0, 0.0, "action", "go_to", f"Go to {n}") for n in range(5)])
    assert [events.item(n).text() for n in range(events.count())] == ["01:02  Go to 4", "01:01  ⚠ Gap (×3)"]
