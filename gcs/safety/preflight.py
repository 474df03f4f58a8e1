"""Independent checks before take-off and before a path. Every failing reason is given at once."""

import math
from collections.abc import Iterator
from enum import Enum
from operator import attrgetter
from typing import NamedTuple

from controllers.estimation.screen import PoseVerdict
from controllers.geometry import Vec3
from controllers.records import GRAVITY
from gcs.levels import level_of
from gcs.paths.survey import PathSurvey
from gcs.safety.checks import CHECKS
from gcs.safety.checks.envelope import counted_on
from gcs.safety.checks.geofence import Fall
from gcs.safety.rehearsed import rehearsed
from gcs.safety.situation import Situation
from gcs.settings.model import Settings
from gcs.values.limits import FALL_MARGIN
from hardware.mocap.frame_check import tilt_of
from hardware.ports import Alert, FlyingState, Limits, LinkCondition, PoseCondition

LEAST_POSE_RATE = 50.0  # Hz
RATE_TOLERANCE = 0.9  # so that a server at the least rate may lose a frame
STILL_TIME = 1.0  # s
MAX_TILT = math.radians(10)
NOTABLE_TILT = math.radians(1)  # of the marker body. Each degree adds about 1 cm to a hover without L1
MAX_SPEED = 0.1  # m/s
MAX_FLOOR_OFFSET = 0.3  # m
FENCE_MARGIN = 0.2  # m between a hold point and the fence
PATH_FALL_MARGIN = FALL_MARGIN + 0.1  # m, with room for tracking error
LOWEST_PATH = 0.2  # m
PATH_SPEED_MARGIN = 0.15  # m more from 1 m/s on, since a fast path is followed less well
PATH_SLACK = 0.02  # m, so that a path drawn to the margin passes
TILT_RESERVE = 0.27  # of the envelope's, for injections and for how fast it turns
AUTHORITY_SHARE = 0.9  # of the vehicle's limits that a path may use; feedback needs the rest


class Subject(Enum):
    """The lines of the window's list."""

    MOCAP = "Motion capture"
    VEHICLE = "Vehicle"
    BATTERY = "Battery"
    PLACEMENT = "Placement"
    PATH = "Path"
    STATION = "Station"


class Objection(NamedTuple):
    subject: Subject
    brief: str  # a few words, to follow the subject on one line
    text: str  # whole sentences, with what to do about it
    blocks: bool = True  # or else it only bears on the results


CARRIED = Objection(
    Subject.PLACEMENT,
    "frame check running",
    "The frame check is running, with the vehicle in somebody's hand. Finish or cancel it.",
)


def _pose(now: Situation, settings: Settings) -> Iterator[tuple[str, str]]:
    tracking = now.senses.tracking
    if tracking.condition is not PoseCondition.TRACKING:
        yield _in_words(tracking.condition), tracking.message or "Waiting for motion capture."
    elif not now.located or now.pose_gap > settings.safety.pose_gap:
        if now.verdict > PoseVerdict.GOOD:
            yield "poses rejected", f"Poses are being rejected as {now.verdict.name.lower()}."
        else:
            yield "dropout", "No fresh pose."
    elif (rate := now.stream.rate_hz) is not None and rate < RATE_TOLERANCE * LEAST_POSE_RATE:
        sent = (
            f", of the {tracking.rate_hz:.0f} Hz that are captured" if tracking.rate_hz > 1.2 * rate else ""
        )
        text = f"Poses come at {rate:.0f} Hz{sent}; the controller needs {LEAST_POSE_RATE:.0f} Hz."
        yield f"only {rate:.0f} Hz", text


def _link(now: Situation, settings: Settings) -> Iterator[tuple[str, str]]:
    vehicle = now.senses.vehicle
    if vehicle.link is not LinkCondition.UP:
        yield f"link {_in_words(vehicle.link)}", vehicle.message or "Waiting for the link to the vehicle."
    elif vehicle.flying is not FlyingState.LANDED:
        advice, state = ": land it first" * vehicle.flying.airborne, _in_words(vehicle.flying)
        yield f"state: {state}", vehicle.message or f"The vehicle says it is in the state {state}{advice}."


def _battery(now: Situation, settings: Settings) -> Iterator[tuple[str, str]]:
    vehicle, least = now.senses.vehicle, settings.safety.battery_take_off
    if vehicle.battery is None:
        if vehicle.link is LinkCondition.UP:
            yield "not reported", "The vehicle has not reported its battery."
    elif vehicle.battery < least:
        text = f"The battery is at {vehicle.battery} %; take-off needs {least:.0f} %."
        yield f"{vehicle.battery} %, needs {least:.0f} %", text
    elif vehicle.alert is Alert.CRITICAL_BATTERY:
        yield "critical", "The vehicle says its battery is critical."


def _placement(now: Situation, settings: Settings) -> Iterator[tuple[str, str]]:
    if not now.located or now.pose_gap > settings.safety.pose_gap:
        return
    state = now.state
    if (tilt := state.rotation.tilt()) > MAX_TILT:
        brief = f"tilted by {math.degrees(tilt):.0f}°"
        yield brief, f"The vehicle is {brief}; set it level, or check the frames."
    if (speed := state.velocity.norm()) > MAX_SPEED and now.stream.rested < STILL_TIME / 4:
        yield "moving", f"The vehicle is moving at {speed:.2f} m/s."
    # A simulator starts at rest.
    elif now.stream.rested < STILL_TIME and (now.stream.moved or not settings.vehicle_kind.simulated):
        yield "not yet still", f"The vehicle has not yet been still for {STILL_TIME:.0f} s."
    if settings.safety.fence.clearance(state.position) < FENCE_MARGIN:
        text = f"The vehicle is at {place_name(state.position)}, not {FENCE_MARGIN} m inside the geofence."
        yield "at the geofence", text
    if abs(state.position.z) > MAX_FLOOR_OFFSET:
        text = f"The vehicle is at an altitude of {-state.position.z:.2f} m; put it on the floor, or check the origin."
        yield "not on the floor", text


def _in_words(state: Enum) -> str:
    return state.name.lower().replace("_", " ")


_CHECKS = {
    Subject.MOCAP: _pose,
    Subject.VEHICLE: _link,
    Subject.BATTERY: _battery,
    Subject.PLACEMENT: _placement,
}


def vehicle_problems(now: Situation | None, settings: Settings) -> list[Objection]:
    if now is None:
        return [Objection(Subject.STATION, "starting", "The loop has not started.")]
    found = [Objection(subject, *each) for subject, check in _CHECKS.items() for each in check(now, settings)]
    level = level_of(settings)
    for text in level.take_off_problems(settings):
        passed = all(attrgetter(key)(settings) == to for key, to in level.frames_passed(settings).items())
        unchecked = not (passed or settings.vehicle_kind.simulated)
        found.append(Objection(Subject.VEHICLE, "needs the frame check" if unchecked else "settings", text))
    return found


def marker_tilt(now: Situation | None) -> float | None:
    """What the settings leave of it, rad, going by a vehicle at rest on the floor. None if it is not at rest."""
    if now is None or now.stream.rested < STILL_TIME / 2 or abs(now.state.position.z) > MAX_FLOOR_OFFSET:
        return None
    poses = tuple(now.stream.poses)  # The loop may be adding to them.
    return tilt_of(pose.attitude for pose in poses[len(poses) // 2 :: 1 + len(poses) // 200]).z


def vehicle_warnings(now: Situation | None) -> list[Objection]:
    """What does not keep it down, but bears on the results."""
    said = () if now is None else now.senses.vehicle.warnings
    warnings = [Objection(Subject.VEHICLE, "onboard settings", text, blocks=False) for text in said]
    if (tilt := marker_tilt(now)) is not None and NOTABLE_TILT < tilt <= MAX_TILT:
        tilted = f"tilted by {math.degrees(tilt):.0f}°"
        text = (
            f"The marker body is {tilted}, which adds to the error without L1 and so flatters L1. "
            "If the floor is level, press Check frames on the Connect tab."
        )
        warnings.append(Objection(Subject.MOCAP, f"markers {tilted}", text, blocks=False))
    return warnings


def place_name(position: Vec3) -> str:
    return f"north {position.x:z.2f} m, east {position.y:z.2f} m, altitude {-position.z:z.2f} m"


def point_problems(position: Vec3, settings: Settings) -> list[str]:
    if settings.safety.fence.clearance(position) < FENCE_MARGIN - 1e-9 or -position.z < LOWEST_PATH - 1e-9:
        return [
            f"The point at {place_name(position)} is not {FENCE_MARGIN} m clear of the geofence and the floor."
        ]
    return []


def path_problems(path: PathSurvey, settings: Settings, limits: Limits, guarded: bool = True) -> list[str]:
    """A trial is not `guarded`, so the envelope is nothing to it."""
    problems = [*_path_in_room(path, settings), *reach_problems(path, settings, limits)]
    return problems if problems or not guarded else list(_path_in_envelope(path, settings, limits))


def _path_in_envelope(path: PathSurvey, settings: Settings, limits: Limits) -> Iterator[str]:
    safety, level = settings.safety, level_of(settings)
    braking = counted_on(level.recovery(settings, limits).braking, safety)
    most = safety.envelope_tilt_deg * (1 - TILT_RESERVE)
    for flown in rehearsed(path, level.following(settings)):
        x, y, z = flown.acceleration
        margin = FENCE_MARGIN + PATH_SPEED_MARGIN * min(flown.velocity.norm(), 1.0) ** 2
        stop = braking.stop(flown.position, flown.velocity, flown.acceleration)
        if (tilt := math.degrees(math.atan2(math.hypot(x, y), GRAVITY - z))) > most:
            fault = f"tilt by {tilt:.0f}°, over the {most:.0f}° allowed"
        elif min(map(safety.fence.clearance, (flown.position, stop))) < margin - PATH_SLACK:
            fault = f"not keep {margin:.2f} m from the {safety.fence.nearest(stop)}"
        elif -stop.z < LOWEST_PATH / 2:
            fault = "descend too fast to stop above the floor"
        else:
            continue
        astray = (flown.position - flown.planned).norm()
        cause = f", as this controller strays by about {astray:.1f} m" * (astray > 0.1)
        yield (
            f"At {place_name(flown.planned)}, {flown.time:.2f} s along the path, the vehicle would {fault}{cause}; "
            "fly it slower or smaller."
        )
        return


def _path_in_room(path: PathSurvey, settings: Settings) -> Iterator[str]:
    safety, level = settings.safety, level_of(settings)
    may_be_cut = Fall in CHECKS[level.fallback]
    low, high = safety.fence.box(0.0)
    if outside := path.first_outside(low, Vec3(high.x, high.y, math.inf)):
        time, place = outside
        fault = f"leaves the geofence at {place_name(place)}" if place.is_finite() else "is not defined"
        yield f"The path {fault}, {time:.2f} s along it."
        return
    if outside := path.first_outside(low, Vec3(high.x, high.y, -LOWEST_PATH)):
        yield f"The path comes too near the floor at {place_name(outside[1])}, {outside[0]:.2f} s along it."
    for t0, t1, before, place in zip(path.times, path.times[1:], path.points, path.points[1:], strict=False):
        velocity = (place - before) / max(t1 - t0, 1e-9)
        if safety.fence.clearance(safety.stopping_point(place, velocity, level.reaction_time)) < 0:
            yield f"The path is too fast to stop inside the geofence at {place_name(place)}, {t1:.2f} s along it."
            return
        if may_be_cut and safety.fence.fall_clearance(place, velocity) < PATH_FALL_MARGIN:
            yield (
                f"A fall from the path at {place_name(place)}, {t1:.2f} s along it, would not end "
                f"{PATH_FALL_MARGIN:g} m inside the geofence; fly it slower, lower or smaller."
            )
            return


def reach_problems(path: PathSurvey, settings: Settings, limits: Limits) -> Iterator[str]:
    reach = level_of(settings).reach(settings, limits)
    demands = (
        ("tilt", math.degrees(path.peak_tilt), math.degrees(reach.tilt), "°"),
        ("thrust", path.peak_thrust, reach.thrust, " m/s²"),
        ("climb rate", path.peak_climb_rate, reach.climb_rate, " m/s"),
        ("yaw rate", math.degrees(path.peak_yaw_rate), math.degrees(reach.yaw_rate), "°/s"),
    )
    for name, needed, available, unit in demands:
        if needed > (allowed := AUTHORITY_SHARE * available):
            yield f"The path needs a {name} of {needed:.3g}{unit}, over the {allowed:.3g}{unit} allowed; fly it slower."
