import itertools
import math

import numpy as np
import pytest

from controllers.geometry import LEVEL, ZERO, Vec3
from controllers.records import NO_CHANNELS, PERIOD, Channels
from controllers.sticks import Sticks
from hardware.rig import PhysicalFaults
from hardware.sim.body import STRING_LENGTH
from hardware.sim.quadrotor import Quadrotor, SimSettings
from hardware.sim.sensors import SimulatedVicon
from hardware.sim.stock_plant import StockPlant, StockSimSettings
from tests.flying import SIMULATORS, SteppedStation

HIGH = Vec3(0.0, 0.0, -50.0)
WEIGHT = 0.075 * 9.81
EXACT = {"thrust_scale": 1.0, "moment_bias": (0.0, 0.0, 0.0), "drag": 0.0}


def flown(seconds, command, faults=None, position=HIGH, **settings):
    plant = Quadrotor(SimSettings(**EXACT | settings), PERIOD, position)
    plant.faults = faults or PhysicalFaults()
    for _ in range(round(seconds / PERIOD)):
        plant.step(command)
    return plant


def test_the_rotors_lag_by_20_ms_and_commands_can_be_delayed():
    assert flown(0.1, Channels(WEIGHT, roll=1e-4)).rate.x == pytest.approx(
        1e-4 / 5.8e-5 * (0.08 + 0.02 * math.exp(-5))
    )
    delayed = flown(0.2, Channels(WEIGHT, pitch=1e-4), delay=0.0325)
    assert delayed.rate.y == pytest.approx(1e-4 / 7.2e-5 * (0.2 - 0.0325 - 0.02), rel=1e-3)


def test_rotors_clip():
    assert flown(1.0, Channels(9.0)).specific_force.z == pytest.approx(-4 * 0.33 / 0.075)


def test_wind_acts_through_drag():
    plant = flown(
        2.0, Channels(WEIGHT), PhysicalFaults(wind=Vec3(0.5, 0.0, 0.0)), drag=0.3, wind=(1.5, 0.0, 0.0)
    )
    assert plant.velocity.x == pytest.approx(2 * (1 - math.exp(-0.6)), rel=1e-2)


def test_a_chipped_first_propeller_drops_the_front_right_corner():
    plant, lost = flown(PERIOD, Channels(WEIGHT), PhysicalFaults(propeller_loss=0.25)), WEIGHT / 16
    expected = [lost * 0.0441 / 5.8e-5, -lost * 0.0441 / 7.2e-5, -lost * 0.0024 / 1e-4]
    assert [*(plant.rate / PERIOD)] == pytest.approx(expected)


def test_it_falls_to_the_floor_and_stays():
    plant = flown(2.0, NO_CHANNELS, position=Vec3(0.0, 0.0, -1.0))
    assert (plant.position.z, plant.velocity) == (0.0, ZERO)
    assert plant.touchdown_speed == pytest.approx(math.sqrt(2 * 9.81), rel=0.02)
    assert [*plant.specific_force] == pytest.approx([0, 0, -9.81])


def test_a_slung_weight_swings_like_a_pendulum_and_weighs_what_it_should():
    flight = SteppedStation().take_off(l1=True)
    flight.inject(slung_mass=0.008)
    offsets = []
    for _ in range(800):
        flight.step()
        offsets.append(flight.plant.weight[0] - flight.plant.position)
    assert all(offset.norm() == pytest.approx(STRING_LENGTH + 0.01, abs=0.005) for offset in offsets)
    crossings = sum(a.x * b.x < 0 for a, b in itertools.pairwise(offsets))
    assert crossings == pytest.approx(4.0 / (math.pi * math.sqrt(STRING_LENGTH / 9.81)), abs=1.5)
    assert np.mean([tick.command_thrust for tick in flight.ticks[-300:]]) == pytest.approx(
        0.083 * 9.81 / 0.95, rel=0.01
    )


def test_vicon_runs_at_120_hz_5_ms_late_with_its_noise():
    vicon = SimulatedVicon(0, HIGH, LEVEL)
    seen = [(k * PERIOD, pose) for k in range(2000) if (pose := vicon.watch(k * PERIOD, HIGH, LEVEL))]
    assert len(seen) == pytest.approx(1200, abs=1)
    assert all(0.005 - 1e-9 <= now - pose.time < 0.01 for now, pose in seen)
    assert np.std([pose.position.x for _, pose in seen]) == pytest.approx(1e-4, rel=0.1)
    assert np.std([pose.attitude.rotation().yaw() for _, pose in seen]) == pytest.approx(
        math.radians(0.1), rel=0.1
    )


def test_stock_firmware_answers_late_and_forward_means_nose_down():
    plant, pitches = StockPlant(StockSimSettings(bias=(0, 0)), HIGH), []
    for _ in range(100):
        plant.command(Sticks(pitch=40))
        plant.step(PERIOD)
        pitches.append(plant.pitch)
    assert pitches[34] == 0 > pitches[37]
    assert pitches[-1] == pytest.approx(-0.9 * math.radians(10), rel=1e-3)
    assert plant.velocity.x > 0


@pytest.mark.parametrize("vehicle", SIMULATORS)
def test_a_seed_fixes_the_flight(vehicle):
    first, again, other = (SteppedStation(vehicle, {"seed": seed}).take_off().ticks for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("ideal", [False, True])
def test_true_state_is_handed_over_only_when_asked_for(ideal):
    flight = SteppedStation("sim", {"sim.ideal_sensors": ideal}).take_off()
    assert (flight.ticks[-1].x == flight.plant.position.x) is ideal
