"""The simulators as rigs. Each tick advances them by exactly one period, so a seed fixes the whole flight."""

import random
from dataclasses import replace

from controllers.geometry import ZERO, Quaternion, Vec3
from controllers.records import NO_CHANNELS, PERIOD, Channels, State
from controllers.sticks import StickLimits, Sticks
from hardware.ports import (
    LINK_UP,
    FlyingState,
    Limits,
    PoseCondition,
    PoseStatus,
    Vehicle,
    VehicleStatus,
)
from hardware.rig import PhysicalFaults, Senses
from hardware.sim.quadrotor import MASS, Quadrotor, SimSettings
from hardware.sim.sensors import SimulatedImu, SimulatedVicon
from hardware.sim.stock_plant import StockPlant, StockSimSettings

_UNSEEN = "The simulated cameras cannot see the vehicle."


class SimulatedRig:
    """What the simulators share. Each is its own vehicle. `report` and `vicon.faults` stage faults."""

    def __init__(
        self, room: SimSettings, seed: int, position: Vec3, attitude: Quaternion, limits: Limits
    ) -> None:
        self.vicon = SimulatedVicon(seed, position, attitude, room)
        self._tracking = PoseStatus(PoseCondition.TRACKING, rate_hz=room.pose_rate_hz)
        self._occluded = PoseStatus(PoseCondition.OCCLUDED, _UNSEEN, room.pose_rate_hz)
        self.report = VehicleStatus(LINK_UP, flying=FlyingState.LANDED, battery=100, limits=limits)
        self._ticks = -1

    def start(self) -> None:
        """There is nothing to connect to."""

    def close(self) -> None:
        """There is nothing to release."""

    def flat_trim(self) -> None:
        """Simulated sensors have no offset to trim."""

    def status(self) -> VehicleStatus:
        return self.report

    def _senses(self, position: Vec3, attitude: Quaternion, flying: FlyingState) -> Senses:
        self._ticks += 1
        time = self._ticks * PERIOD
        if flying is not self.report.flying and self.report.link is LINK_UP:
            self.report = replace(self.report, flying=flying)
        tracking = self._occluded if self.vicon.faults.occluded else self._tracking
        pose = self.vicon.watch(time, position, attitude)
        return Senses(time, pose, tracking, self.report, None, None, self.vicon.earlier)


class QuadrotorRig(SimulatedRig):
    """`sim`: the reference plant, commanded in thrust and moments."""

    def __init__(self, settings: SimSettings, seed: int, position: Vec3 = ZERO, yaw: float = 0.0) -> None:
        self.plant = Quadrotor(settings, PERIOD, position, yaw)
        super().__init__(settings, seed, position, self.plant.attitude, ())
        self._ideal = settings.ideal_sensors
        self._imu = SimulatedImu(seed)
        self.armed = position.z < 0
        self._command = NO_CHANNELS

    @property
    def vehicle(self) -> Vehicle:
        return self

    def sense(self, slot: int, deadline: float) -> Senses:
        plant = self.plant
        if self._ticks >= 0:
            plant.step(self._command if self.armed else NO_CHANNELS)
        flying = FlyingState.HOVERING if self.armed else FlyingState.LANDED
        senses = self._senses(plant.position, plant.attitude, flying)
        senses.imu = self._imu.read(plant.rate, plant.specific_force)
        if self._ideal:
            senses.true_state = State.of(plant.position, plant.velocity, plant.attitude, plant.rate)
        return senses

    def disturb(self, faults: PhysicalFaults) -> None:
        self.plant.faults = faults

    def send(self, command: Channels | None) -> None:
        self._command = command or NO_CHANNELS

    def take_off(self) -> None:
        self.armed = True

    def land(self) -> None:
        """A bare airframe cannot land itself, so the station says this only once it is down."""
        self.armed = False

    def emergency(self) -> None:
        self.armed = False


class StockRig(SimulatedRig):
    """`stock-sim`: stock firmware behind a link with jitter and loss. Vicon is its only sensor."""

    def __init__(
        self,
        settings: StockSimSettings,
        room: SimSettings,
        limits: StickLimits,
        seed: int,
        position: Vec3 = ZERO,
        yaw: float = 0.0,
    ) -> None:
        self.plant = StockPlant(settings, position, yaw)
        super().__init__(room, seed, position, self.plant.attitude, limits)
        self.plant.limits = limits
        self.plant.wind, self.plant.jets = room.air
        self._room = room
        self._chance = random.Random(seed)

    @property
    def vehicle(self) -> Vehicle:
        return self

    def sense(self, slot: int, deadline: float) -> Senses:
        plant = self.plant
        if self._ticks >= 0:
            plant.step(PERIOD)
        senses = self._senses(plant.position, plant.attitude, plant.state)
        if self._room.ideal_sensors:
            senses.true_state = State.of(plant.position, plant.velocity, plant.attitude)
        return senses

    def disturb(self, faults: PhysicalFaults) -> None:
        wind, jets = self._room.air
        self.plant.wind, self.plant.jets = wind + faults.wind, jets + faults.jets
        self.plant.lightness = faults.lightness(MASS)

    def send(self, command: Channels | None) -> None:
        settings = self.plant.settings
        late = self._room.delay + self._chance.uniform(-settings.jitter, settings.jitter)
        if self._chance.random() >= settings.loss and self._linked():
            sticks = Sticks() if command is None else self.plant.limits.to_sticks(command)
            self.plant.command(sticks, steer=command is not None, late=late)

    def take_off(self) -> None:
        if self._linked():
            self.plant.take_off()

    def land(self) -> None:
        if self._linked():
            self.plant.land()

    def emergency(self) -> None:
        if self._linked():
            self.plant.emergency()

    def _linked(self) -> bool:
        return self.report.link is LINK_UP
