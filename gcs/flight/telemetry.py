"""Packs what one tick knew and did into a `Tick`, and unpacks its inputs again for replay."""

from collections.abc import Iterable, Iterator, Sequence

from controllers.estimation.screen import PoseVerdict
from controllers.geometry import ZERO, Quaternion, Vec3
from controllers.laws.interface import Control
from controllers.records import Channels, Imu, Pose, Reference, State
from gcs.flight.records import Beat, Setup, Tick
from gcs.injection.injector import Injected
from gcs.safety.gate import Sending
from gcs.safety.situation import Situation
from hardware.ports import Alert, FlyingState, LinkCondition, PoseCondition, PoseStatus, VehicleStatus
from hardware.rig import Senses

_NO_POSE = Pose(0.0, 0, ZERO, Quaternion(0.0, 0.0, 0.0, 0.0))
_NO_IMU = Imu(ZERO, ZERO)


def pack(
    now: Situation,
    modes: tuple[int, ...],
    flown_by: int,
    reference: Reference,
    control: Control,
    injected: Injected,
    command: Channels,
    sending: Sending,
    beat: Beat,
) -> Tick:
    """`modes` is the fields of `Tick` from `state` to `injecting`."""
    senses, state, vehicle = now.senses, now.state, now.senses.vehicle
    pose, imu = senses.pose or _NO_POSE, senses.imu or _NO_IMU
    # Spelt out, because unpacking a vector costs a call.
    p, v, q, w, r = state.position, state.velocity, state.attitude, state.angular_velocity, reference.position
    place, turn, gyro, force = pose.position, pose.attitude, imu.gyro, imu.accelerometer
    return tuple.__new__(Tick, (
        now.time, senses.time, *modes,
        p.x, p.y, p.z, v.x, v.y, v.z, q.w, q.x, q.y, q.z, w.x, w.y, w.z,
        r.x, r.y, r.z, reference.yaw, p.distance(r),
        *control.sigma_hat, *control.unmatched, *control.u_ad, *injected.signal, injected.delay,
        *control.command, *command, int(sending), int(control.saturated), int(injected.capped),
        int(now.verdict), now.pose_gap, pose.time, pose.frame,
        place.x, place.y, place.z, turn.w, turn.x, turn.y, turn.z, int(senses.tracking.condition),
        0 if senses.imu is None else 1, gyro.x, gyro.y, gyro.z, force.x, force.y, force.z,
        int(vehicle.link), int(vehicle.flying), int(vehicle.alert),
        -1 if vehicle.battery is None else vehicle.battery,
        *beat[2:], flown_by, *control.ahead,
    ))  # fmt: skip


def pack_poses(poses: Iterable[Pose]) -> tuple[float, ...]:
    return tuple(value for pose in poses for value in (pose.time, pose.frame, *pose.position, *pose.attitude))


def _unpack_poses(values: Sequence[float]) -> Iterator[Pose]:
    for start in range(0, len(values), 9):
        time, frame, x, y, z, qw, qx, qy, qz = values[start : start + 9]
        yield Pose(time, int(frame), Vec3(x, y, z), Quaternion(qw, qx, qy, qz))


def unpack_senses(tick: Tick, setup: Setup, earlier: Sequence[float] = ()) -> Senses:
    """The inputs of a recorded tick, as far as any command can depend on them."""
    k = tick
    pose = None
    if k.pose_verdict != PoseVerdict.NONE:
        position = Vec3(k.pose_x, k.pose_y, k.pose_z)
        pose = Pose(
            k.pose_time, int(k.pose_frame), position, Quaternion(k.pose_qw, k.pose_qx, k.pose_qy, k.pose_qz)
        )
    vehicle = VehicleStatus(
        LinkCondition(int(k.link)),
        flying=FlyingState(int(k.flying)),
        alert=Alert(int(k.alert)),
        battery=None if k.battery < 0 else int(k.battery),
        limits=setup.limits,
    )
    senses = Senses(k.clock, pose, PoseStatus(PoseCondition(int(k.pose_condition))), vehicle)
    senses.earlier = tuple(_unpack_poses(earlier))
    if k.has_imu:
        senses.imu = Imu(Vec3(k.gyro_x, k.gyro_y, k.gyro_z), Vec3(k.accel_x, k.accel_y, k.accel_z))
    if setup.settings.sim.ideal_sensors and setup.settings.vehicle_kind.simulated:
        attitude = Quaternion(k.qw, k.qx, k.qy, k.qz)
        senses.true_state = State.of(
            Vec3(k.x, k.y, k.z), Vec3(k.vx, k.vy, k.vz), attitude, Vec3(k.wx, k.wy, k.wz)
        )
    return senses
