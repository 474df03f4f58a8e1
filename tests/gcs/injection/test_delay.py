import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controllers.records import PERIOD, Channels
from gcs.errors import InputError
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.injection.delay import DelayLine
from gcs.injection.spec import parse_signals
from gcs.levels import level_of
from gcs.logs.reader import open_log
from gcs.logs.verify import verify
from gcs.safety.gate import Sending
from tests.cli import run_json
from tests.flying import SteppedStation

VEHICLES = ("sim", "stock-sim", "crazyflie-sim")


def channels(tick, prefix):
    return [getattr(tick, f"{prefix}_{channel}") for channel in Channels._fields]


@given(st.lists(st.floats(0, 0.1), min_size=1, max_size=80))
def test_commands_come_out_in_order_and_no_later_than_asked(delays):
    line, last = DelayLine(), 0.0
    for tick, delay in enumerate(delays):
        now = tick * PERIOD
        given_at = line.late(Channels(now), now, delay).thrust  # Each command is its own time.
        assert given_at == pytest.approx(max(now - delay, last), abs=1e-12)
        last = given_at


def test_the_vehicle_gets_the_command_of_that_long_ago_and_delays_add():
    flight = SteppedStation().take_off(l1=True)
    flight.inject(name="a", delay=0.01)
    flight.inject(name="b", delay="0.005*step(t - 0.1)")
    ticks = flight.run(0.5)[30:]
    for earlier, tick in zip(ticks, ticks[3:], strict=False):
        assert tick.injected_delay == 0.015 and not any(channels(tick, "injected"))
        assert channels(tick, "command") == pytest.approx(channels(earlier, "control"), abs=1e-9)


@pytest.mark.parametrize(("delay", "outcome"), [(0.015, "completed"), (0.045, "oscillation")])
def test_a_hover_in_sim_bears_15_ms_and_not_45(delay, outcome):
    flown = run_json(
        "fly",
        "--trajectory",
        "hover",
        "--duration",
        10,
        "--inject",
        f"delay={delay}",
        status=int(outcome != "completed"),
    )
    assert flown["outcome"] == outcome


@pytest.mark.parametrize("vehicle", VEHICLES)
def test_at_the_cap_the_supervisor_ends_it_with_the_vehicle_in_the_air(vehicle):
    flight = SteppedStation(vehicle).take_off(l1=True)
    cap = level_of(flight.settings).delay_cap(flight.settings)
    flight.inject(delay=0.9)
    flight.reach(FlightState.SAFE_HOLD, 15)
    assert flight.alarms == ["injection_capped", "oscillation"]
    assert any(f"delay was {1000 * cap:.0f} ms" in event.text for event in flight.events)
    assert [tick.injected_delay for tick in flight.ticks[-2:]] == [cap, 0]
    for _ in range(round(4 / PERIOD)):
        flight.step()
        assert flight.altitude > 0.5 and flight.phase is FlightState.SAFE_HOLD
    assert math.hypot(*flight.plant.velocity) < 0.3


def test_stop_and_land_act_in_their_own_tick():
    flight = SteppedStation().take_off()
    flight.inject(delay=0.02)
    flight.run(0.2)
    flight.ask(r.Land())
    tick = flight.ticks[-1]
    assert tick.state == FlightState.LANDING and channels(tick, "command") == pytest.approx(
        channels(tick, "control")
    )

    flight = SteppedStation().take_off()
    flight.inject(delay=0.02)
    flight.run(0.2)
    flight.station.submit(r.Stop())
    assert not flight.motors_running
    assert all(tick.sending == Sending.NEUTRAL for tick in flight.run(0.1))


@pytest.mark.parametrize("vehicle", VEHICLES)
def test_a_flight_with_noise_and_a_ramp_of_delay_verifies_exactly(vehicle, tmp_path):
    flight = SteppedStation(vehicle, log_folder=tmp_path).take_off(l1=True)
    flight.inject(delay="0.005*t", pitch="0.0005*noise(4*t, 7)")
    assert flight.run(2.5)[-1].injected_delay == pytest.approx(0.0125, abs=1e-4) and not flight.alarms
    flight.ask(r.Stop())
    flight.finish()
    flight.recording.wait_closed()
    assert verify(open_log(flight.recording.path)).identical


@pytest.mark.parametrize(
    ("text", "cause"), [("15", "write 0.015"), ("20*step(t - 3)", "in seconds"), ("-0.01", "negative")]
)
def test_a_delay_that_cannot_be_meant_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_signals([f"delay={text}"])
