"""Logs and CSV files, as the stretches of commanded flight that identification can use."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controllers.analysis.response_fit import STEP, Series, Stretch, shortest_stretch
from controllers.estimation.screen import PoseVerdict
from controllers.sticks import StickLimits
from gcs.errors import InputError
from gcs.files.columns import COMPASS, Columns
from gcs.files.tables import read_table
from gcs.files.text import first_bytes
from gcs.flight.states import GUIDED_STATES
from gcs.levels import identifiable_vehicles, level_of
from gcs.logs.container import MAGIC
from gcs.logs.reader import open_log
from gcs.safety.gate import Sending
from hardware.ports import LinkCondition

AXES = ("roll", "pitch", "climb")
LONGEST_FLIGHT = 600.0  # s used of each file
LEAST_RATE = 4.0  # Hz
LOWEST = 0.25  # m of altitude, below which the floor may interfere
LONGEST_GAP = 4.0  # in usual intervals between poses; 0.1 s is always bridged
LEAST_SMOOTHING = 0.08  # s
SMOOTHING_INTERVALS = 2.0  # for sparse poses

_STICKS = ("cmd_roll", "cmd_pitch", "cmd_gaz")


class Flight(NamedTuple):
    axes: dict[str, list[Stretch]]
    seconds: float
    remarks: list[str]
    account: str = ""  # how a table was read


class _Samples(NamedTuple):
    times: Series  # s, rising
    values: Series  # a row for each time


def read_flight(path: Path, limits: StickLimits) -> Flight:
    """`limits` is what 100 % meant in a CSV file. A log carries its own."""
    poses, commands, remarks, account = (*_read_log(path), "") if _is_log(path) else _read_csv(path, limits)
    stretches = list(_stretches(poses, commands))
    if not stretches:
        raise InputError(
            f"{path}: it holds no unbroken stretch of commanded flight that is long enough: about 5 s, at an "
            f"altitude over {LOWEST} m (z is down, so negative in the air)"
        )
    seconds = sum(len(stretch[0].times) for stretch in stretches) * STEP
    return Flight(
        dict(zip(AXES, map(list, zip(*stretches, strict=True)), strict=True)), seconds, remarks, account
    )


def _is_log(path: Path) -> bool:
    return path.suffix.lower() == ".mcap" or first_bytes(path, len(MAGIC)) == MAGIC


def _too_long(path: Path, duration: float) -> list[str]:
    return [f"{path}: only its first {LONGEST_FLIGHT:.0f} s are used."] if duration > LONGEST_FLIGHT else []


def _read_log(path: Path) -> tuple[_Samples, _Samples, list[str]]:
    """Poses are x, y, z and yaw, and commands go right, forward and up. Raw poses have no estimator's lag."""
    log = open_log(path)
    if not (level := level_of(log.setup.settings)).identifiable:
        raise InputError(
            f"{path}: this flight was on {log.setup.settings.vehicle}, which takes {level.takes}. Only stock "
            f"firmware is identified: {identifiable_vehicles()}"
        )
    fields = ["clock", "state", "link", "sending", "command_roll", "command_pitch", "command_thrust"]
    fields += [f"pose_{name}" for name in ("verdict", "time", "x", "y", "z", "qw", "qx", "qy", "qz")]
    k = log.ticks(end=LONGEST_FLIGHT, fields=fields)
    steered = np.isin(k["state"], list(GUIDED_STATES)) & (k["link"] == LinkCondition.UP)
    w, x, y, z = (k[f"pose_q{part}"] for part in "wxyz")
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    seen = steered & (k["pose_verdict"] == PoseVerdict.GOOD)
    seen &= (
        k["pose_time"]
        > np.maximum.accumulate(np.append(-np.inf, np.where(seen, k["pose_time"], -np.inf)))[:-1]
    )
    sent = k["sending"] != Sending.NOTHING
    poses = np.column_stack([k["pose_x"], k["pose_y"], k["pose_z"], yaw])
    commands = np.column_stack([k["command_roll"], -k["command_pitch"], k["command_thrust"]])
    remarks = _too_long(path, log.duration) + ([f"{path}: {log.damage}"] if log.damage else [])
    return _Samples(k["pose_time"][seen], poses[seen]), _Samples(k["clock"][sent], commands[sent]), remarks


def _read_csv(path: Path, limits: StickLimits) -> tuple[_Samples, _Samples, list[str], str]:
    table = read_table(path)
    if any(heading.text.lower() == "sigma_hat_thrust" for heading in table.layout.headings):
        raise InputError(f"{path}: this is an export; give the log that it was made from")
    columns = Columns(table, ("t", "x", "y", "z", *COMPASS, "yaw", *_STICKS))
    needed = ["t", *columns.position_names(), "yaw", *_STICKS]
    columns.require(needed, f"A flight has t, x, y, z, yaw, {', '.join(_STICKS)}")
    times, sticks = columns.values("t"), columns.stacked(_STICKS)
    poses = np.c_[columns.positions("ned"), columns.values("yaw", allow_gaps=True) * columns.turn_sign("ned")]
    faults = (
        (np.diff(times, prepend=-np.inf) <= 0, "t does not rise"),
        ((np.abs(sticks) > 100).any(axis=1), "a command is past ±100; commands are in percent"),
        (
            (np.abs(poses[:, :3]) > 100).any(axis=1),
            "a position is past ±100; positions are in metres, unless headed x[mm] or x[cm]",
        ),
        (
            (np.abs(poses[:, 3]) > 4 * math.pi) & (not columns.has_unit("yaw")),
            "yaw is past ±4π; it is in radians, unless headed yaw[deg]",
        ),
    )
    for rows, cause in faults:
        if rows.any():
            raise table.error(int(rows.argmax()), cause)
    times = times - times[0]
    if len(times) > 1 and np.median(np.diff(times)) > 1 / LEAST_RATE:
        raise InputError(
            f"{path}: rows must come at {LEAST_RATE:.0f} Hz or more, with t in seconds or headed t[ms]"
        )
    seen = np.isfinite(poses).all(axis=1) & (times <= LONGEST_FLIGHT)
    commands = sticks / 100 * [limits.tilt, limits.tilt, limits.climb]
    account = " ".join([columns.describe_frame("ned"), *columns.account()])
    return _Samples(times[seen], poses[seen]), _Samples(times, commands), _too_long(path, times[-1]), account


def _stretches(poses: _Samples, commands: _Samples) -> Iterator[tuple[Stretch, ...]]:
    """One for each of `AXES`, for every unbroken span in the air."""
    from scipy.interpolate import CubicSpline
    from scipy.ndimage import gaussian_filter1d

    aloft = -poses.values[:, 2] > LOWEST
    times, values = poses.times[aloft], poses.values[aloft]
    if len(times) < 2 or len(commands.times) < 2:
        return
    interval = float(np.median(np.diff(times)))
    smoothing = max(LEAST_SMOOTHING, SMOOTHING_INTERVALS * interval)
    breaks = np.flatnonzero(np.diff(times) > max(0.1, LONGEST_GAP * interval)) + 1
    for span, pose in zip(np.split(times, breaks), np.split(values, breaks), strict=True):
        if span[-1] - span[0] < shortest_stretch(smoothing):
            continue
        edges = np.arange(span[0], span[-1], STEP)
        grid = edges[1:-1]
        # Differences of the resampled positions, unlike a spline's own derivatives, cancel under the kernel.
        position = CubicSpline(span, pose[:, :3])(edges)
        yaw = gaussian_filter1d(np.interp(grid, span, np.unwrap(pose[:, 3])), 0.05 / STEP, mode="nearest")
        velocity = _along_axes((position[2:] - position[:-2]) / (2 * STEP), yaw)
        acceleration = _along_axes(np.diff(position, 2, axis=0) / STEP**2, yaw)
        first, last = np.searchsorted(commands.times, [span[0], span[-1]])
        during = slice(max(first - 1, 0), last + 1)
        if len(sent := commands.times[during]) > 1:
            yield tuple(
                Stretch(
                    grid, velocity[axis], acceleration[axis], sent, commands.values[during, axis], smoothing
                )
                for axis in range(len(AXES))
            )


def _along_axes(world: Series, yaw: Series) -> tuple[Series, Series, Series]:
    """NED vectors as right, forward and up."""
    north, east, down = world.T
    return east * np.cos(yaw) - north * np.sin(yaw), north * np.cos(yaw) + east * np.sin(yaw), -down
