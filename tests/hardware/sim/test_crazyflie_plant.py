"""The simulated Crazyflie behaves as its firmware is documented to."""

import math

import pytest

from controllers.geometry import ZERO, Quaternion, Vec3
from controllers.records import PERIOD, Channels, Levelled
from hardware.crazyflie.onboard import PROFILES, Info, Setpoint, setpoint_for
from hardware.sim.crazyflie_plant import CrazyfliePlant, CrazyflieSimSettings

HIGH = Vec3(0.0, 0.0, -50.0)
WEIGHT = 0.046 * 9.81


def crazyflie(position=HIGH, profile="brushless", **changes):
    ideal = {"thrust_scale": 1.0, "moment_bias": (0.0, 0.0, 0.0), "gyro_noise": 0.0}
    return CrazyfliePlant(CrazyflieSimSettings(**ideal | changes), PROFILES[profile], 0, position)


def run(plant, seconds, command=None):
    """Streams `command`, or stays silent. Returns the body rates."""
    rates = []
    for _ in range(round(seconds / PERIOD)):
        if command is not None:
            plant.firmware.command(setpoint_for(command, plant.firmware.profile))
        plant.step(PERIOD)
        rates.append(plant.rate)
    return rates


def test_thrust_is_in_newtons_and_all_three_rates_are_followed_with_their_signs():
    plant = crazyflie()
    run(plant, 1, Channels(WEIGHT))
    assert plant.velocity.norm() < 1e-3
    for rate in (Vec3(0.2, 0, 0), Vec3(0, -0.2, 0), Vec3(0, 0, 0.5)):
        assert (run(crazyflie(), 1.5, Channels(WEIGHT, *rate))[-1] - rate).norm() < 0.02


def test_the_rate_loop_is_quick_and_lightly_damped_and_yaw_is_slow():
    rates = run(crazyflie(lag=0.072), 0.5, Channels(WEIGHT, 0.5, 0.0, 0.0))
    assert 0.025 < next(i for i, rate in enumerate(rates) if rate.x > 0.315) * PERIOD < 0.045
    assert 1.25 < max(rate.x for rate in rates) / 0.5 < 1.55
    rates = run(crazyflie(lag=0.072), 0.5, Channels(WEIGHT, 0.0, 0.0, 0.5))
    assert 0.17 < next(i for i, rate in enumerate(rates) if rate.z > 0.315) * PERIOD < 0.28


def test_it_levels_on_its_own_gyro_when_asked():
    plant = crazyflie()
    run(plant, 0.4, Channels(WEIGHT, 0.8, -0.5, 0.0))
    assert plant.attitude.rotation().tilt() > 0.3
    run(plant, 1, Levelled(WEIGHT))
    assert plant.attitude.rotation().tilt() < 0.06


def test_silence_holds_the_rates_then_levels_at_the_same_thrust_then_locks():
    plant = crazyflie()
    run(plant, 0.05, Channels(WEIGHT, 0.5, 0.0, 0.0))
    assert run(plant, 0.45)[-1].x == pytest.approx(0.5, abs=0.03)
    run(plant, 1.45)
    assert plant.attitude.rotation().tilt() < 0.06 and sum(plant.rotors) == pytest.approx(WEIGHT, rel=0.01)
    run(plant, 0.6)
    assert Info.LOCKED in plant.firmware.info and sum(plant.rotors) < 1e-3
    assert not plant.firmware.arm(True)


def test_a_brushless_must_be_armed_then_idles_and_a_brushed_one_arms_itself():
    plant = crazyflie(ZERO)
    run(plant, 0.5, Channels(0.6))
    assert plant.position == ZERO and plant.firmware.info == Info.CAN_ARM and plant.firmware.arm(True)
    run(plant, 0.5, Channels())
    assert plant.firmware.info == Info.ARMED | Info.CAN_FLY
    assert plant.rotors[0] == pytest.approx(0.0214, rel=0.01)
    brushed = crazyflie(ZERO, "2.1+", mass=0.033)
    for each in (plant, brushed):
        run(each, 0.6, Channels(0.6))
        assert each.position.z < -0.1 and Info.FLYING in each.firmware.info


@pytest.mark.parametrize("after_landing", ["silence", "stop setpoints", "notify-stop"])
def test_only_silence_after_a_landing_locks_it(after_landing):
    plant = crazyflie(Vec3(0.0, 0.0, -0.01))
    run(plant, 0.5, Channels(0.3))
    if after_landing == "notify-stop":
        plant.firmware.notify_stop()
    run(plant, 5.2, Channels() if after_landing == "stop setpoints" else None)
    assert plant.firmware.info == (Info.LOCKED if after_landing == "silence" else Info.CAN_ARM)


def test_an_emergency_stop_and_a_missing_keep_alive_lock_it():
    stopped, abandoned = crazyflie(), crazyflie()
    stopped.firmware.emergency_stop()
    stopped.firmware.keep_alive()
    run(stopped, 0.045, Channels(WEIGHT))
    abandoned.firmware.keep_alive()
    run(abandoned, 0.95, Channels(WEIGHT))
    assert Info.LOCKED in stopped.firmware.info and Info.FLYING in abandoned.firmware.info
    run(abandoned, 0.1, Channels(WEIGHT))
    assert Info.LOCKED in abandoned.firmware.info


def test_upside_down_it_has_crashed_until_it_is_set_upright_and_recovered():
    plant = crazyflie(Vec3(0.0, 0.0, -0.001))
    plant.attitude = Quaternion.from_euler(math.pi, 0.0, 0.0)
    run(plant, 0.4, Channels(0.2))
    assert plant.firmware.info == Info.TUMBLED | Info.CRASHED and not plant.firmware.recover()
    plant.attitude = Quaternion.from_euler(0.0, 0.0, 0.0)
    run(plant, 0.1, Channels())
    assert not plant.firmware.arm(True) and plant.firmware.recover() and plant.firmware.arm(True)


def test_at_full_thrust_the_mixer_gives_up_thrust_and_keeps_the_moment():
    plant = crazyflie()
    plant.firmware.command(Setpoint(60000, 1.0, 0.0, 0.0, rates=True))
    right, _, left, _ = plant.firmware.step(0.0, 0.0, 0.0, Vec3(0.0, 0.0, -9.81))
    assert left == pytest.approx(0.2) and left - right == pytest.approx(0.035, rel=0.02)
