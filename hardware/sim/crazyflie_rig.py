"""`crazyflie-sim`: the reference Crazyflie behind a link with delay and loss. Vicon is its only sensor."""

import random
from collections import deque
from dataclasses import replace

from controllers.geometry import ZERO, Vec3
from controllers.records import PERIOD, Channels, State
from controllers.sticks import CommandSlots
from hardware.crazyflie.helm import Helm, Request
from hardware.crazyflie.settings import CrazyflieSettings
from hardware.ports import LinkCondition, Vehicle
from hardware.rig import PhysicalFaults, Senses
from hardware.sim.crazyflie_plant import CrazyfliePlant, CrazyflieSimSettings
from hardware.sim.quadrotor import SimSettings
from hardware.sim.rigs import SimulatedRig

POLL_EVERY = 10  # ticks between reports of the firmware's supervisor


class CrazyflieRig(SimulatedRig):
    """It is armed, landed and stopped by the same helm as a real one."""

    def __init__(
        self,
        settings: CrazyflieSimSettings,
        room: SimSettings,
        believed: CrazyflieSettings,
        seed: int,
        position: Vec3 = ZERO,
        yaw: float = 0.0,
    ) -> None:
        self.plant = CrazyfliePlant(settings, believed.build, seed, position, yaw)
        super().__init__(room, seed, position, self.plant.attitude, ())
        self.plant.wind, self.plant.jets = room.air
        self._ideal, self._delay = room.ideal_sensors, settings.delay + room.delay
        self._helm = Helm(believed.build, believed.mass, flying=position.z < 0)
        self._slots, self._chance = CommandSlots(settings.setpoint_rate_hz), random.Random(seed)
        self._requests: deque[tuple[float, Request]] = deque()

    @property
    def vehicle(self) -> Vehicle:
        return self

    def sense(self, slot: int, deadline: float) -> Senses:
        plant = self.plant
        if self._ticks >= 0:
            self._transmit()
            plant.step(PERIOD)
        if (self._ticks + 1) % POLL_EVERY == 0 and self.report.link is LinkCondition.UP:
            self._helm.hear(plant.firmware.info, plant.time)
            flying, message = self._helm.condition()
            self.report = replace(self.report, flying=flying, message=message)
        senses = self._senses(plant.position, plant.attitude, self.report.flying)
        if self._ideal:
            senses.true_state = State.of(plant.position, plant.velocity, plant.attitude, plant.rate)
        return senses

    def disturb(self, faults: PhysicalFaults) -> None:
        self.plant.faults = faults

    def send(self, command: Channels | None) -> None:
        self._helm.send(command, self.plant.time)

    def take_off(self) -> None:
        self._helm.take_off(self.plant.time)

    def land(self) -> None:
        self._helm.land(self.plant.time)

    def emergency(self) -> None:
        self._helm.emergency(self.plant.time)

    def _transmit(self) -> None:
        plant, now = self.plant, self.plant.time
        if self._slots.due(PERIOD) and self._gets_through():
            if (setpoint := self._helm.setpoint(now)) is not None:
                plant.deliver(setpoint, self._delay)
            self._requests.extend((now + self._delay, request) for request in self._helm.requests(now))
        while self._requests and self._requests[0][0] <= now + 1e-9:
            match self._requests.popleft()[1]:
                case Request.ARM | Request.DISARM as request:
                    plant.firmware.arm(request is Request.ARM)
                case Request.RECOVER:
                    plant.firmware.recover()
                case Request.EMERGENCY:
                    plant.firmware.emergency_stop()

    def _gets_through(self) -> bool:
        return self._chance.random() >= self.plant.settings.loss and self.report.link is LinkCondition.UP
