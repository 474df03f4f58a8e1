import random
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware.mocap.clock import FrameClock

RATE = 120.0
LATENCY = 0.004


def stamp(clock, number, captured, lateness=0.0, rate=RATE):
    """The error of the time given to a frame."""
    assert clock.advance(number, captured + LATENCY + lateness, rate, LATENCY)
    return clock.time - captured


def running_clock():
    clock = FrameClock()
    for number in range(240):
        stamp(clock, number, number / RATE)
    return clock


@pytest.mark.parametrize("drift", [-500e-6, 0.0, 500e-6])
def test_jitter_loss_and_drift_leave_times_even_and_true(drift):
    noise, clock = random.Random(1), FrameClock()
    errors = [
        stamp(clock, 4_000_000_000 + number, number / RATE * (1 + drift), min(noise.expovariate(400), 0.008))
        for number in range(120 * 120)
        if noise.random() > 0.1
    ][240:]
    assert max(map(abs, errors)) < 0.001
    assert max(abs(b - a) for a, b in pairwise(errors)) < 0.0005


@pytest.mark.parametrize("stall", [0.1, 0.8, 2.5])
def test_a_backlog_keeps_its_true_times(stall):
    clock = running_clock()
    for number in range(240, 900):
        captured = number / RATE
        lateness = max(2 + stall + (number - 240) * 1e-5 - captured, 0)
        assert abs(stamp(clock, number, captured, lateness)) < 1e-6


def test_a_paused_counter_is_never_too_fresh_and_is_soon_caught_up_with():
    clock = running_clock()
    errors = [stamp(clock, number, 5 + number / RATE) for number in range(240, 360)]
    assert max(errors) < 1e-6
    assert max(map(abs, errors[65:])) < 1e-6


def test_a_restarted_counter_is_followed_at_once_and_counts_on():
    clock = running_clock()
    assert abs(stamp(clock, 0, 7.0)) < 1e-6
    assert clock.count == 240


@pytest.mark.parametrize("number", [239, 238, 230])
def test_repeated_and_reordered_frames_are_refused(number):
    assert not running_clock().advance(number, 2.01, RATE, LATENCY)


@pytest.mark.parametrize("stated", [0.0, 60.0, 100.0, 115.0, 250.0])
@pytest.mark.parametrize("burst", [0.0, 0.04])
def test_a_wrong_rate_is_only_a_hint_and_a_stall_then_leaves_the_spacing_true(stated, burst):
    noise, clock, times = random.Random(3), FrameClock(), []
    for number in range(600):
        captured = number / RATE
        stall = 2.6 - captured if 2.5 < captured < 2.6 else 0.0
        held = max(stall, -captured % burst if burst else 0.0)
        stamp(clock, number, captured, held + noise.uniform(0, 0.0003) + number * 1e-9, stated)
        times.append(clock.time)
    assert clock.rate_hz == pytest.approx(RATE, rel=0.005)
    assert all(b - a == pytest.approx(1 / RATE, rel=0.04) for a, b in pairwise(times[240:]))
    assert max(abs(time - number / RATE) for number, time in enumerate(times) if number > 240) < 0.004


@pytest.mark.parametrize("delay", [0.09, -0.09, 5.0])
def test_a_lasting_change_of_delay_is_not_taken_for_another_rate(delay):
    clock, arrival = FrameClock(), 0.0
    for number in range(900):
        arrival = max(arrival + 1e-6, 1 + number / RATE + delay * (number > 400))
        clock.advance(number, arrival, RATE, 0.0)
        assert clock.rate_hz == RATE


def test_the_servers_time_stamps_outrank_the_count_and_may_start_again():
    clock, chance = FrameClock(), random.Random(1)
    captured = [number / 100 for number in range(600) if chance.random() > 0.3]
    for count, time in enumerate(captured):
        assert clock.advance(count, 50 + time, 100.0, 0.0, stamp=time % 4)
        assert clock.time == pytest.approx(50 + time, abs=1e-6)


@given(
    st.lists(
        st.tuples(
            st.integers(0, 40) | st.integers(0, 2**32),
            st.floats(1e-6, 3),
            st.sampled_from([0.0, 100.0, 100.0, 2000.0]),
            st.floats(0, 10),
        ),
        max_size=60,
    )
)
def test_any_stream_gives_rising_times_that_are_never_in_the_future(frames):
    clock, arrival = FrameClock(), 100.0
    for number, wait, rate, latency in frames:
        arrival += wait
        time, count, first = clock.time, clock.count, clock.number is None
        if clock.advance(number, arrival, rate, latency):
            assert time < clock.time <= arrival
            assert first or clock.count > count
