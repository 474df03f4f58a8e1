"""What the columns of a path's table mean. Where they could mean two things, the user is asked."""

import math
import re

import numpy as np

from gcs.files.columns import COMPASS, Array, Columns, Frame
from gcs.files.headings import COEFFICIENTS, QUATERNION, RATES, YAW_RATES, folded, units_of
from gcs.files.no_header import TUM
from gcs.files.tables import Table

POLYNOMIAL = ("duration", *(name for axis in COEFFICIENTS for name in axis))
DERIVATIVES = (*(name for order in RATES for name in order), *YAW_RATES)
_POINTS = ("id", "t", "x", "y", "z", *COMPASS, "roll", "pitch", "yaw", *QUATERNION, *DERIVATIVES)

_LAYOUTS = "A path has x, y, z, perhaps with t and yaw, or else duration and polynomials"
_LIKE_YAW = re.compile(
    r"theta|θ|th|ang(le)?|rot(ation)?z?|rz|ori(entation)?|azimuth|bearing|course|dir(ection)?|.*yaw.*|psi.?"
    r"|.*(deg|degrees|rad)"
)
_LIKE_YAW_RATE = re.compile(r"(yaw|psi|heading).*(rate|vel|speed|dot).*|d(yaw|psi)")
_LIKE_DERIVATIVE = re.compile(r"d{1,3}[xyz]|[xyz]d{1,3}")  # or a step, or what is desired
_LIKE_TIMING = re.compile(r"dt|v|vel(ocity)?|.*(time|speed|wait|hold|pause|dwell|delay).*")
_LIKE_PAUSE = re.compile(r"(wait|hold|hover|pause|dwell|delay)(time)?s?")


def path_columns(table: Table) -> Columns:
    columns = Columns(table, (*_POINTS, *POLYNOMIAL), [("x", "y", "z"), POLYNOMIAL, TUM])
    columns.refuse_rivals()
    if is_polynomial(columns):
        _check_polynomial(columns)
    else:
        _check_points(columns)
    return columns


def is_polynomial(columns: Columns) -> bool:
    return "x^0" in columns and ("duration" in columns or "x^7" in columns)


def _check_polynomial(columns: Columns) -> None:
    degree = max(power for axis in COEFFICIENTS for power, name in enumerate(axis) if name in columns)
    axes = COEFFICIENTS if any(name in columns for name in COEFFICIENTS[3]) else COEFFICIENTS[:3]
    needed = ["duration", *(name for axis in axes for name in axis[: degree + 1])]
    columns.require(needed, "Every axis needs the same powers")
    unknown = [columns.label(index) for index in columns.unknown()]
    for label in (*unknown, *(columns.text(name) for name in _POINTS[2:] if name in columns)):
        raise columns.header_error(f"column {label!r} has no place among polynomials, which go up to x^7")
    columns.leave_out(["t"], "the durations give the times")


def _check_points(columns: Columns) -> None:
    columns.require(columns.position_names(), _LAYOUTS)
    if "duration" in columns:
        raise columns.header_error(
            f"column {columns.text('duration')!r} could be the time to a point, at it or from it. "
            "Give each point's time of arrival instead, in a column t"
        )
    if any(name in columns for name in DERIVATIVES):
        columns.require(["t"], "Velocities and other derivatives need the time of each point")
    has_quaternion = any(name in columns for name in QUATERNION)
    if has_quaternion and "yaw" not in columns:
        columns.require(QUATERNION, "A quaternion has four parts")
    for index in columns.unknown():
        heading, label = columns.headings[index], columns.label(index)
        like_yaw = _LIKE_YAW.fullmatch(heading.name) or folded(heading.unit) in units_of("yaw")
        if _LIKE_YAW_RATE.fullmatch(heading.name):
            advice = "If it is the yaw rate, name it yaw_rate[rad/s] or yaw_rate[deg/s]; if not, remove it"
        elif _LIKE_DERIVATIVE.fullmatch(heading.name):
            axis = heading.name.strip("d")
            advice = f"If it is a derivative, name it v{axis}, a{axis} or j{axis}; if not, remove it"
        elif like_yaw and "yaw" not in columns and not has_quaternion:
            advice = "If it is the heading, name it yaw[rad] or yaw[deg]; if not, remove it"
        elif _LIKE_PAUSE.fullmatch(heading.name):
            advice = "For a pause, give the same position at two times, in a column t"
        elif "t" not in columns and columns.could_be_time(index):
            advice = "If it is the time, name it t[s] or t[ms]; if it numbers the rows, name it index"
        elif "t" not in columns and _LIKE_TIMING.fullmatch(heading.name):
            advice = "To set the pace, give each point's time of arrival in a column t"
        else:
            continue
        fault = f"unknown column {label!r}" if heading.text else f"column {label} has no name"
        raise columns.header_error(f"{fault}. {advice}")
    columns.leave_out(["roll", "pitch"], "the tilt follows from the path")


def yaws(columns: Columns, usual: Frame) -> Array:
    """Clockwise from north, rad, with NaN in gaps."""
    if "yaw" in columns:
        columns.leave_out(QUATERNION, "yaw is given")
        angles = columns.values("yaw", allow_gaps=True)
    elif "qw" in columns:
        w, x, y, z = columns.quaternions().T
        angles = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    else:
        return np.zeros(len(columns.table))
    return angles * columns.turn_sign(usual)


def looks_like_degrees(points: Array, times: Array | None) -> bool:
    """For yaw that has no unit and goes past a full turn, as radians may. `points` are x, y, z and yaw."""
    yaw = points[:, 3]
    if _multiples(yaw, 5, 1e-9):
        return True
    legs = np.diff(points[:, :2], axis=0)
    legs = legs[np.hypot(*legs.T) > 1e-6]
    course = np.ptp(np.unwrap(np.arctan2(legs[:, 1], legs[:, 0]))) if len(legs) else 0.0
    follows_course = abs(course - np.ptp(yaw)) < 2 and np.ptp(yaw) > math.tau
    if follows_course or (_multiples(yaw, math.pi / 4, 0.02) and not _multiples(yaw, 0.5, 1e-9)):
        return False
    steps, peak = np.abs(np.diff(yaw)), np.abs(yaw).max(keepdims=True)
    swing_time = math.inf if times is None else abs(times[yaw.argmax()] - times[yaw.argmin()])
    return bool(
        abs(yaw[0]) > math.tau + 0.01
        or steps.max() > 2 * math.tau
        or (steps > math.tau + 0.1).sum() > 1
        or any(_multiples(peak, angle, 0.01) for angle in (30, 45))
        or np.ptp(yaw) > max(2 * math.tau, math.pi * swing_time)
    )


def _multiples(values: Array, step: float, tolerance: float) -> bool:
    return bool((np.abs(values - step * np.round(values / step)) <= tolerance).all())
