"""Real Crazyflie flights under Vicon, shown to the estimator and to every check.

The station did not fly them. The vehicle's own gyro, and the thrust that its motion implies, stand in for the
commands, and its smoothed track for the reference.
"""

import math

import numpy as np
import pytest
from scipy.signal import savgol_filter

from controllers.geometry import Quaternion, Vec3
from controllers.laws.interface import Control
from controllers.records import GRAVITY, NO_CHANNELS, PERIOD, Channels, Pose, Reference
from gcs.flight.navigator import Navigator
from gcs.injection.injector import Injected
from gcs.levels import level_of
from gcs.levels.rules import Rules
from gcs.safety.checks import checks_for
from gcs.safety.checks.check import View
from gcs.safety.failsafes import failsafes_of
from gcs.safety.hazards import Response
from gcs.safety.phases import FlightState, FlownBy
from gcs.safety.supervisor import Supervisor
from gcs.settings.model import Settings
from hardware.ports import FlyingState, LinkCondition, PoseCondition, PoseStatus, VehicleStatus
from hardware.rig import Senses

FLIGHTS = ("B2_circle_slow_rep1", "B3_figure8_fast_rep1", "B5_helix_fast_rep1", "B6_linear_ramp_rep3")
TO_NED = np.array([1.0, -1.0, -1.0])
TRACKING = PoseStatus(PoseCondition.TRACKING)
FLYING = VehicleStatus(LinkCondition.UP, flying=FlyingState.HOVERING, battery=100)


def alarms_of(file, noise, freeze_at=math.inf):
    rows = np.genfromtxt(file, delimiter=",", names=True)
    times = rows["t"] - rows["t"][0]
    places, gyro = (
        np.column_stack([rows[name + axis] for axis in "xyz"]) * TO_NED for name in ("p", "imu_gyro_")
    )
    track = [savgol_filter(places, 41, 3, deriv=order, delta=0.01, axis=0) for order in range(3)]
    places += np.random.default_rng(0).normal(0, noise, places.shape)
    settings, alarms = Settings(vehicle="crazyflie-sim"), []
    recovery = level_of(settings).recovery(settings, ())
    navigator = Navigator(settings, Rules.THIRD, recovery.reckoning)
    supervisor = Supervisor(checks_for(settings, Rules.THIRD, False), failsafes_of(settings), alarms.append)
    heights = rows["pz"] - rows["pz"][0]
    lift_off, *_, touchdown = times[heights > 0.03]
    up, *_, down = times[heights > 0.4]
    phases = {
        down: FlightState.LANDING,
        up: FlightState.TRACKING,
        lift_off: FlightState.CLIMBING,
        0: FlightState.LAUNCHING,
    }
    row, command = -1, None
    for time in np.arange(0, touchdown, PERIOD).tolist():
        pose = None
        if times[row + 1] <= time:
            row += 1
            w, x, y, z = (
                float(rows[f"q{part}"][min(row, np.searchsorted(times[:-1], freeze_at))]) for part in "wxyz"
            )
            pose = Pose(float(times[row]), row, Vec3(*places[row].tolist()), Quaternion(w, x, -y, -z))
        began, phase = next(each for each in phases.items() if each[0] <= time)
        now = navigator.update(Senses(time, pose, TRACKING, FLYING), phase, command)
        reference = Reference(*(Vec3(*each[row].tolist()) for each in track))
        thrust = settings.crazyflie.mass * (Vec3(0.0, 0.0, GRAVITY) - reference.acceleration).norm()
        command = Channels(thrust, *gyro[row].tolist())
        flown_by = FlownBy.VEHICLE if phase is FlightState.LAUNCHING else FlownBy.EXPERIMENT
        nothing = Control(NO_CHANNELS), Injected(NO_CHANNELS)
        view = View(
            now, phase, time - began, flown_by, reference, *nothing, [command], recovery.braking, command
        )
        supervisor.review(view)
        if flown_by is FlownBy.EXPERIMENT:
            supervisor.vet(view)
    return [alarm for alarm in alarms if alarm.response > Response.WARN]


@pytest.mark.parametrize("noise", [0.0, 0.001])
@pytest.mark.parametrize("name", FLIGHTS)
def test_a_real_flight_raises_no_alarm_past_a_warning(real_data, name, noise):
    assert [alarm.text for alarm in alarms_of(real_data(f"vicon/{name}.csv"), noise)] == []


def test_the_same_flight_with_its_attitude_frozen_does(real_data):
    first, *_ = alarms_of(real_data(f"vicon/{FLIGHTS[1]}.csv"), 0.0, freeze_at=10.0)
    assert first.hazard.reason == "attitude_frozen"
