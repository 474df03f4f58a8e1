"""RotorPy's vehicle model as a rig: dynamics that this project did not write, behind the usual sensors."""

import math

import numpy as np
from rotorpy.vehicles import crazyflie_params, crazyfliebrushless_params
from rotorpy.vehicles.multirotor import Multirotor

from controllers.geometry import E3, ZERO, Quaternion, Vec3
from controllers.records import GRAVITY, PERIOD, Level
from gcs.registry import VehicleKind
from hardware.sim.crazyflie_plant import CrazyfliePlant
from hardware.sim.crazyflie_rig import CrazyflieRig
from hardware.sim.rigs import QuadrotorRig

MASS, ARM, DRAG = 0.075, 0.0441, 0.3  # kg, m, 1/s
THRUST_FACTOR = 4e-8  # N/(rad/s)²; any value gives the same flight
HOVER_SPEED = math.sqrt(MASS * GRAVITY / 4 / THRUST_FACTOR)
ROTOR_DRAG = DRAG * MASS / (4 * HOVER_SPEED)  # RotorPy's linear drag goes with rotor speed.

MAMBO = {
    "mass": MASS,
    "Ixx": 5.8e-5,
    "Iyy": 7.2e-5,
    "Izz": 1e-4,
    "Ixy": 0.0,
    "Ixz": 0.0,
    "Iyz": 0.0,
    "num_rotors": 4,
    "rotor_pos": {
        f"r{n}": ARM * np.array([x, y, 0.0]) for n, (x, y) in enumerate([(1, 1), (1, -1), (-1, -1), (-1, 1)])
    },
    "rotor_directions": np.array([1, -1, 1, -1]),
    "rotor_speed_min": 0.0,
    "rotor_speed_max": math.sqrt(0.33 / THRUST_FACTOR),
    "k_eta": THRUST_FACTOR,
    "k_m": 0.0024 * THRUST_FACTOR,
    "k_d": ROTOR_DRAG,
    "k_z": ROTOR_DRAG,
    "tau_m": 0.02,
}


def _flipped(vector):
    """Between NED and RotorPy's z-up, for world and body alike: half a turn about x."""
    x, y, z = map(float, vector)
    return x, -y, -z


class RotorPyPlant:
    """Offers what the rig reads from the reference plant. It has no floor, and no faults."""

    def __init__(self, position, yaw, vehicle=MAMBO, takes="cmd_ctbm"):
        self._model = Multirotor(vehicle, control_abstraction=takes)
        hover_speed = math.sqrt(vehicle["mass"] * GRAVITY / 4 / vehicle["k_eta"])
        self.position, self.velocity, self.rate = position, ZERO, ZERO
        self.attitude, self.specific_force = Quaternion.from_euler(0.0, 0.0, yaw), E3 * -GRAVITY
        w, *axis = self.attitude
        self._state = {
            "x": np.array(_flipped(position)),
            "q": np.array([*_flipped(axis), w]),
            "rotor_speeds": np.full(4, hover_speed),
            **{key: np.zeros(3) for key in ("v", "w", "wind")},
        }

    def step(self, command):
        self.advance({"cmd_thrust": command.thrust, "cmd_moment": np.array(_flipped(command[1:]))}, PERIOD)

    def advance(self, control, dt):
        self._model.integrator_kwargs = {"method": "RK23", "first_step": dt}
        self._state = state = self._model.step(self._state, control, dt)
        was_moving, was_turned = self.velocity, self.attitude
        self.position, self.velocity, self.rate = (Vec3(*_flipped(state[key])) for key in "xvw")
        self.attitude = Quaternion(float(state["q"][3]), *_flipped(state["q"][:3]))
        midway = was_turned.advanced(was_turned.turn_to(self.attitude) * 0.5).rotation()
        self.specific_force = midway.to_body(((self.velocity - was_moving) / dt).plus(E3, -GRAVITY))


class RotorPyRig(QuadrotorRig):
    def __init__(self, settings, position, yaw):
        super().__init__(settings.sim, settings.seed, position, yaw)
        self.plant = RotorPyPlant(position, yaw)


ROTORPY = VehicleKind("RotorPy's model of a Mambo", Level.MOMENT, RotorPyRig)

CRAZYFLIES = {"brushless": crazyfliebrushless_params.quad_params, "2.1+": crazyflie_params.quad_params}


class RotorPyCrazyflie(CrazyfliePlant):
    """RotorPy's airframe, rotors and aerodynamics, as published, under our model of the firmware."""

    def __init__(self, settings, position, yaw):
        super().__init__(settings.crazyflie_sim, settings.crazyflie.build, settings.seed, position, yaw)
        vehicle = CRAZYFLIES[settings.crazyflie.profile]
        self._body = RotorPyPlant(position, yaw, vehicle, "cmd_motor_thrusts")

    def step(self, dt):
        body, end = self._body, self.time + dt
        while (left := end - self.time) > 1e-9:
            if self._until_pid < 1e-9:
                self._run_firmware(self.time, *body.rate)
            h = min(left, self._until_pid)
            body.advance({"cmd_motor_thrusts": np.roll(self._asked, 1)}, h)  # It counts from the front left.
            self.time, self._until_pid = self.time + h, self._until_pid - h
            self.specific_force = body.specific_force
        self.position, self.velocity, self.attitude = body.position, body.velocity, body.attitude


def _crazyflie_rig(settings, position, yaw):
    rig = CrazyflieRig(settings.crazyflie_sim, settings.sim, settings.crazyflie, settings.seed, position, yaw)
    rig.plant = RotorPyCrazyflie(settings, position, yaw)
    return rig


ROTORPY_CRAZYFLIE = VehicleKind("RotorPy's model of a Crazyflie", Level.RATE, _crazyflie_rig)
