import math
from contextlib import suppress

import pytest

from controllers.geometry import LEVEL, Vec3
from controllers.records import GRAVITY, Channels, Level, State
from gcs.errors import InputError
from gcs.injection.injector import CompiledInjection, Injector
from gcs.injection.presets import PRESETS, parse_injections, preset_injection
from gcs.injection.spec import Injection, parse_signals
from gcs.registry import GAIN_SECTIONS
from gcs.settings.model import Settings, flattened
from tests.flying import SteppedStation

STATE = State.of(Vec3(0.7, 0.2, -1.0), Vec3(0.1, 0.2, 0.3), LEVEL)
COMMAND = Channels(0.75, 0.001, -0.002, 0.0005)


def injector(*injections, vehicle="sim", began=10.0):
    injector = Injector(Settings(vehicle=vehicle), capped=True)
    for injection in injections:
        injector.start(CompiledInjection.of(injection), began)
    return injector


def test_several_add_and_multiply_with_time_from_their_start():
    both = injector(
        Injection(name="a", thrust="0.1*t", pitch_gain="1.5"), Injection(name="b", thrust="0.1*x^2 + vz/10")
    )
    injected = both.apply(COMMAND, STATE, 12.0)
    assert injected.signal == pytest.approx((0.2 + 0.049 + 0.03, 0, -0.001, 0))
    assert injected.command == pytest.approx((0.75 + 0.279, 0.001, -0.003, 0.0005))
    both.scale = 0.5
    assert both.apply(COMMAND, STATE, 12.0).signal == pytest.approx([each / 2 for each in injected.signal])


@pytest.mark.parametrize(("vehicle", "cap"), [("sim", 0.035), ("stock-sim", 0.003 / 0.015)])
def test_the_cap_bites_and_says_so(vehicle, cap):
    injected = injector(Injection(roll="-1"), vehicle=vehicle).apply(COMMAND, STATE, 10.0)
    assert injected.capped and injected.command.roll - COMMAND.roll == pytest.approx(-cap)


def test_on_stock_firmware_signals_become_what_they_would_do_in_steady_state():
    stock = injector(Injection(pitch="0.0015", thrust_gain="1.2"), vehicle="stock-sim")
    climb = Settings().stock.model.climb_lag * 0.2 * GRAVITY
    assert stock.apply(Channels(0.0, 0.0, 0.0, 0.0), STATE, 10.0).command == pytest.approx((climb, 0, 0.1, 0))


@pytest.mark.parametrize("vehicle", ["sim", "stock-sim", "crazyflie-sim"])
@pytest.mark.parametrize("size", [0.1, 1000], ids=["whole", "capped"])
def test_no_gain_or_model_changes_the_size_of_an_injection_or_of_its_cap(vehicle, size):
    def applied(settings):
        signals = {"thrust": size, "roll": size / 100, "pitch": size / 100, "yaw": size / 1000}
        injector = Injector(settings, capped=True)
        injector.start(CompiledInjection.of(Injection(**signals)), 0.0)
        return injector.apply(COMMAND, STATE, 0.0).command

    usual, tried = Settings(vehicle=vehicle), set()
    for key, value in flattened(usual.model_dump(include={*GAIN_SECTIONS, "airframe"})).items():
        with suppress(InputError, TypeError):  # out of range, or no number
            other = [0.9 * each for each in value] if isinstance(value, tuple) else 0.9 * value
            assert applied(usual.changed({key: other})) == applied(usual) != COMMAND, key
            tried.add(key)
    assert tried >= {"paper.kr", "stock.model.climb_lag", "stock.yaw_gain", "airframe.mass"}


@pytest.mark.parametrize(
    ("vehicle", "level", "names"), [("sim", Level.MOMENT, PRESETS), ("stock-sim", Level.STOCK, ["case-1.2"])]
)
def test_the_default_caps_pass_the_presets_whole(vehicle, level, names):
    for name in names:
        preset = injector(preset_injection(name, level), vehicle=vehicle, began=0.0)
        assert not any(preset.apply(COMMAND, STATE, tenth / 10).capped for tenth in range(300)), name


def test_signals_on_one_channel_from_the_command_line_combine():
    injection = parse_signals(["Pitch=0.001", "pitch=0.002*cos(t)", "thrust_gain=1.1", "thrust_gain=1.2"])
    signal = injector(injection).apply(COMMAND, STATE, 10.0 + math.pi).signal
    assert signal == pytest.approx((0.32 * 0.75, 0, -0.001, 0))


@pytest.mark.parametrize(
    ("text", "cause"),
    [("pich=1", "did you mean pitch"), ("pitch", "CHANNEL=EXPRESSION"), ("pitch=__import__('os')", "pitch=")],
)
def test_a_bad_signal_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_signals([text])


def test_physical_faults_are_taken_as_cards_take_them():
    (both,) = parse_injections(["Wind = [4, 0, -1]", "slung_mass=0.01"], Settings())
    assert (both.wind, both.slung_mass, both.title) == (
        (4, 0, -1),
        0.01,
        "wind = [4, 0, -1], slung_mass = 0.01",
    )
    for text, cause in (("wind=4", "list"), ("wind=[4,0]", "too few"), ("added_mass=10g", "takes numbers")):
        with pytest.raises(InputError, match=cause):
            parse_injections([text], Settings())
    assert "only in simulation" in Injection(added_mass=0.01).refusal(Settings(vehicle="crazyflie"))


@pytest.mark.parametrize("kilograms", [0.005, -0.005])
@pytest.mark.parametrize(
    ("vehicle", "stiffness"),
    # N per m of height: the baseline's gain, times what the vehicle gives of it.
    [("sim", 0.69 * 0.95), ("crazyflie-sim", 15 * 0.046 * 0.95), ("stock-sim", None)],
)
def test_a_change_of_mass_moves_every_simulator_by_its_weight(vehicle, stiffness, kilograms):
    station = SteppedStation(vehicle).take_off()
    station.run(3)
    before = station.altitude
    station.inject(added_mass=kilograms)
    station.run(6)
    weight = kilograms * 9.81
    # The firmware's climb loop lets it sink at τ g Δm / m, until the station asks for as much climb.
    sag = weight / stiffness if stiffness else 0.08 * weight / (0.075 + kilograms) * (1 / 1.8 + 0.11)
    assert before - station.altitude == pytest.approx(sag, rel=0.2)


@pytest.mark.parametrize(("vehicle", "drag"), [("sim", 0.3), ("crazyflie-sim", 0.39), ("stock-sim", 0.47)])
def test_the_fan_pushes_every_simulator_through_its_drag(vehicle, drag):
    def eastward(settings, **fault):
        station = SteppedStation(vehicle, settings).take_off()
        place = station.plant.position.x
        if fault:
            station.inject(**fault)
        station.run(0.05 - 0.005 * bool(fault))
        return station.plant.velocity.y, place

    calm, place = eastward({})
    for settings, fault, (centre, width, speed) in (
        ({}, {"fan": 1.0}, (0.3, 0.25, 3.0)),
        (
            {"sim.fan": {"place": 1.0, "width": 0.5, "speed": -4.0}},
            {"fan": 0.5, "fan_shift": -0.6},
            (0.4, 0.5, -2.0),
        ),
    ):
        wind = speed * math.exp(-(((place - centre) / width) ** 2) / 2)
        assert (eastward(settings, **fault)[0] - calm) / 0.05 == pytest.approx(drag * wind, rel=0.05)


def test_a_saved_button_keeps_a_name_that_a_preset_has_since_taken():
    settings = Settings().changed({"button": [{"name": "fan", "roll": "0.001"}]})
    (injection,) = parse_injections(["fan"], settings)
    assert (injection.roll, injection.fan) == ("0.001", 0)
