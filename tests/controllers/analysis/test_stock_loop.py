"""The linear model against the real controller, estimator, sensors and simulated vehicle."""

import math

import numpy as np
import pytest

from controllers.analysis.margins import margins_of
from controllers.analysis.stock_loop import StockLoop
from controllers.estimation.estimator import Estimator
from controllers.geometry import E1, E3, ZERO, Vec3
from controllers.laws.interface import Adaptation
from controllers.laws.stock_level import StockL1
from controllers.laws.tuning import StockModel, StockTuning
from controllers.records import PERIOD, Reference
from controllers.sticks import CommandSlots, StickLimits
from hardware.sim.sensors import SimulatedVicon
from hardware.sim.stock_plant import StockPlant, StockSimSettings

HOVER = Vec3(0.0, 0.0, -50.0)  # high, so that no oscillation reaches the floor
CAUTIOUS = StockTuning()
FAST = StockTuning(
    position_gain=6.0,
    velocity_gain=3.5,
    filter=5.0,
    slope_filter=1.5,
    lead=0.2,
    altitude_gain=3.0,
    climb_filter=6.0,
)
OTHER = StockModel(gain=1.0, delay=0.16, lag=0.07, drag=0.3, climb_gain=0.95, climb_delay=0.13, climb_lag=0.1)


def fly(loop, vertical, seconds, reference=lambda t: (0, 0, 0, 0), push=lambda t: 0.0, late=0.0, gain=1.0):
    """Times and errors along one axis. `reference` gives position to jerk, and `push` an acceleration."""
    axis, vehicle = E3 if vertical else E1, loop.vehicle.model_dump()
    vehicle["climb_delay" if vertical else "delay"] += late
    vehicle["climb_gain" if vertical else "gain"] *= gain
    plant = StockPlant(StockSimSettings(**vehicle, bias=(0.0, 0.0)), HOVER)
    controller, estimator, slots = StockL1(loop.tuning), Estimator(), CommandSlots(20.0)
    vicon = SimulatedVicon(0, HOVER, plant.attitude)
    times, errors = np.arange(0, seconds, PERIOD), []
    for time in times.tolist():
        state = estimator.update(time, vicon.watch(time, plant.position, plant.attitude))
        position, *rates = (axis * value for value in reference(time + controller.preview))
        control = controller.update(
            state, Reference(HOVER + position, *rates), PERIOD, loop.l1, Adaptation.RUNNING
        )
        if slots.due(PERIOD):
            plant.command(StickLimits().to_sticks(control.command))
        errors.append((plant.position - HOVER).dot(axis) - reference(time)[0])
        plant.velocity += ZERO.plus(axis, push(time) * PERIOD)
        plant.step(PERIOD)
    return times, np.array(errors)


def phasor(times, errors, frequency):
    """The settled response to sin(frequency · t), as a complex gain."""
    kept = times > 6
    waves = np.column_stack([np.sin(frequency * times[kept]), np.cos(frequency * times[kept])])
    return complex(*np.linalg.lstsq(waves, errors[kept], rcond=None)[0])


def grows(loop, vertical, **change):
    times, errors = fly(loop, vertical, 30, push=lambda t: 1.5 * (t < 0.2), **change)
    early, late = (errors[(times > start) & (times < start + 6)].std() for start in (3, 24))
    return late > max(early, 0.01) or late > 0.06


@pytest.mark.parametrize("vertical", [False, True])
@pytest.mark.parametrize(
    "loop", [StockLoop(CAUTIOUS, OTHER, l1=False), StockLoop(CAUTIOUS, OTHER), StockLoop(FAST, OTHER)]
)
def test_errors_match_the_real_code(loop, vertical, w=2.0):
    predicted = loop.responses(vertical, np.array([w]))
    pushed = phasor(*fly(loop, vertical, 14, push=lambda t: math.sin(w * t)), w)
    assert pushed == pytest.approx(predicted.to_disturbance[0], rel=0.08)

    def wave(t):
        return [0.3 * w**order * math.sin(w * t + order * math.pi / 2) for order in range(4)]

    followed = phasor(*fly(loop, vertical, 14, reference=wave), w) / 0.3
    assert followed == pytest.approx(predicted.to_reference[0], rel=0.1, abs=0.01)


@pytest.mark.parametrize("vertical", [False, True])
@pytest.mark.parametrize("loop", [StockLoop(CAUTIOUS, CAUTIOUS.model), StockLoop(FAST, OTHER)])
def test_the_delay_margin_is_within_a_tenth_of_the_real_codes(loop, vertical):
    margin = margins_of(loop.responses(vertical).loop).delay
    assert not grows(loop, vertical, late=0.9 * margin)
    assert grows(loop, vertical, late=1.1 * margin)


def test_the_gain_margin_is_within_a_tenth_of_the_real_codes():
    loop = StockLoop(FAST, FAST.model)
    margin = margins_of(loop.responses().loop).gain_up
    assert not grows(loop, False, gain=0.9 * margin)
    assert grows(loop, False, gain=1.1 * margin)


def test_a_vehicle_past_the_margin_is_called_unstable():
    margin = StockLoop(FAST, FAST.model).margins().delay
    assert not StockLoop(FAST, StockModel(delay=FAST.model.delay + 1.05 * margin)).margins().stable
