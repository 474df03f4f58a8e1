"""A vehicle together with its sensors: all that differs between real flight, simulation and replay."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

from controllers.geometry import ZERO, Vec3
from controllers.records import PERIOD, Imu, Pose, State
from hardware.ports import PoseSource, PoseStatus, Reading, Vehicle, VehicleStatus
from hardware.sim.fan import Jet


@dataclass(slots=True)
class Senses:
    """Everything that one tick learns from outside. Times are on the loop's clock."""

    time: float  # s
    pose: Pose | None
    tracking: PoseStatus
    vehicle: VehicleStatus
    imu: Imu | None = None
    true_state: State | None = None  # only with `sim.ideal_sensors`
    earlier: tuple[Pose, ...] = ()  # poses that arrived in the same tick as `pose`, oldest first
    readings: tuple[
        Reading, ...
    ] = ()  # the vehicle's own. They are no `imu`, and the estimator never sees them


@dataclass(frozen=True, slots=True)
class PhysicalFaults:
    """What a simulator can do to its vehicle, beyond the commands."""

    wind: Vec3 = ZERO  # NED, m/s, on top of the wind in the settings
    propeller_loss: float = 0.0  # share of rotor 1's thrust
    slung_mass: float = 0.0  # kg
    added_mass: float = 0.0  # kg, at the centre; negative takes some away
    jets: tuple[Jet, ...] = ()

    def lightness(self, mass: float) -> float:
        """The factor that `added_mass` puts on the accelerations of a vehicle of this mass."""
        return mass / max(mass + self.added_mass, 0.2 * mass) if self.added_mass else 1.0


class Rig(Protocol):
    @property
    def vehicle(self) -> Vehicle: ...

    def start(self) -> None: ...

    def sense(self, slot: int, deadline: float) -> Senses:
        """For the tick numbered `slot`, due at `deadline` on `time.perf_counter`. Never blocks."""

    def disturb(self, faults: PhysicalFaults) -> None: ...

    def close(self) -> None: ...


class LiveRig:
    """Real devices, or emulators of them."""

    def __init__(self, vehicle: Vehicle, poses: PoseSource) -> None:
        self.vehicle = vehicle
        self._poses = poses
        self._readings: Callable[[], Iterable[Reading]] = getattr(vehicle, "readings", tuple)

    def start(self) -> None:
        self._poses.start()
        self.vehicle.start()

    def sense(self, slot: int, deadline: float) -> Senses:
        time = slot * PERIOD
        senses = Senses(time, self._poses.poll(), self._poses.status(), self.vehicle.status())
        if senses.pose is not None:
            *earlier, senses.pose = (
                Pose(pose.time - deadline + time, pose.frame, pose.position, pose.attitude)
                for pose in (*getattr(self._poses, "earlier", ()), senses.pose)
            )
            senses.earlier = tuple(earlier)
        senses.readings = tuple(Reading(each.t - deadline + time, each.values) for each in self._readings())
        return senses

    def disturb(self, faults: PhysicalFaults) -> None:
        """Nothing can be done to a real room, and the station refuses such injections before they get here."""

    def close(self) -> None:
        try:
            self.vehicle.close()
        finally:
            self._poses.close()
