"""What the views of the room show, and how much of the room they frame."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from controllers.geometry import Vec3
from gcs.flight.records import Tick
from gcs.flight.states import FlightState
from gcs.levels import level_of
from gcs.settings.model import Settings
from gcs.values.limits import Fence
from hardware.ports import PoseCondition
from ui.window.plots.track import Array, Track, arm_at
from ui.window.session import Trail

if TYPE_CHECKING:
    from gcs.learnt_map import ForceMap

TRAIL_TIME = 25.0  # s
TRAIL_POINTS = 500
NEAR = 0.4  # m from the fence, within which the views widen to it
LINGER = 10.0  # s for which they stay wide
LEAST_SIZE = np.array([1.0, 1.0, 0.6])  # m of a frame
BORDER = 0.15  # m shown beyond what is framed
STRAY_STEP, MOST_STRAY = 0.5, 3.0  # m by which a frame follows the vehicle past the fence
FARTHEST = 1e3  # m
_OUTWARD = np.array([-1, 1])  # for the columns of `Box.corners`
Point = tuple[float, float, float]  # NED, m
Points = Sequence[Point]


class Box(NamedTuple):
    """The least and the greatest NED coordinates, m."""

    low: Vec3
    high: Vec3

    @staticmethod
    def around(points: Array) -> "Box":
        """Rows of x, y and z."""
        return Box(Vec3(*points.min(axis=1).tolist()), Vec3(*points.max(axis=1).tolist()))

    @property
    def corners(self) -> Array:
        """Those two, as rows of x, y and z."""
        return np.array([tuple(self.low), tuple(self.high)]).T


def rows_of(points: Points) -> Array:
    """Rows of x, y and z."""
    return np.array(points, dtype=float).reshape(-1, 3).T.clip(-FARTHEST, FARTHEST)


@dataclass(frozen=True)
class Scenery:
    """What seldom changes, and so is painted once."""

    fence: Fence = field(default_factory=Fence)
    path: Points = ()
    preview: Points = ()
    overlay: tuple[Trail, ...] = ()
    learnt: "ForceMap | None" = field(default=None, compare=False)

    @cached_property
    def room(self) -> Box:
        return Box(*self.fence.box(0.0))

    @cached_property
    def extremes(self) -> Array:
        """Of all its lines, as rows of x, y and z."""
        points = np.hstack(
            [rows_of(line) for line in (self.path, self.preview, *(t.points for t in self.overlay))]
        )
        return Box.around(points).corners if points.size else points


class Scene(NamedTuple):
    """What moves."""

    box: Box  # to be framed
    tick: Tick | None = None  # None while the vehicle's place is unknown
    trails: Sequence[tuple[Array, bool, str]] = ()  # as `_runs` gives them
    second: Sequence[Array] = ()  # another flight's trail
    hold_point: Point | None = None
    wide: bool = False  # The box is the whole room, because the fence is near.


class Framing:
    """Frames the path and the vehicle, or near the fence the whole room. It changes seldom, to stay calm."""

    def __init__(self) -> None:
        self._box: Box | None = None
        self._near_at = -math.inf  # s of flight time

    def scene(
        self,
        scenery: Scenery,
        settings: Settings,
        tick: Tick | None,
        trail: Track,
        second: Track | None = None,
        hold_point: Point | None = None,
    ) -> Scene:
        tick = tick if tick is not None and _is_located(tick) else None
        trails = list(_runs(trail))
        others = [] if second is None else [points for points, *_ in _runs(second)]
        places = [] if hold_point is None else [hold_point]
        if tick is not None:
            places.append((tick.x, tick.y, tick.z))
        points = np.hstack([scenery.extremes, rows_of(places), *(each for each, *_ in trails), *others])
        if not points.size:
            return Scene(_whole_room(scenery.room, scenery.room))
        needed = Box.around(points)
        at_edge = min(map(scenery.fence.clearance, needed)) < NEAR or needed.high.z > NEAR  # under the floor
        wide = self._heads_for_fence(settings, tick) or at_edge
        self._box = _whole_room(scenery.room, needed) if wide else self._close_up(needed)
        return Scene(self._box, tick, trails, others, hold_point, wide)

    def _heads_for_fence(self, settings: Settings, tick: Tick | None) -> bool:
        """Or lately did. It looks as far ahead as the supervisor does."""
        if tick is None:
            return False
        place, velocity = Vec3(tick.x, tick.y, tick.z), Vec3(tick.vx, tick.vy, tick.vz)
        stop = settings.safety.stopping_point(place, velocity, level_of(settings).reaction_time)
        if settings.safety.fence.clearance(stop) < NEAR:
            self._near_at = tick.t
        elif not 0 <= tick.t - self._near_at < LINGER:
            self._near_at = -math.inf
        return self._near_at > -math.inf

    def _close_up(self, needed: Box) -> Box:
        low, high = needed.corners.T
        size = np.maximum(high - low + 2 * BORDER, LEAST_SIZE)
        if self._box is not None:
            shown_low, shown_high = self._box.corners.T
            holds = np.all(shown_low + BORDER / 4 <= low) and np.all(high <= shown_high - BORDER / 4)
            if holds and np.all(shown_high - shown_low < 1.3 * size):
                return self._box
        return Box.around(((low + high)[:, None] + size[:, None] * _OUTWARD) / 2)


def _whole_room(room: Box, needed: Box) -> Box:
    """It follows what lies outside in steps, and only so far: a wild pose must not shrink the room to a dot."""
    outside = (needed.corners - room.corners) * _OUTWARD - BORDER / 2
    past = (STRAY_STEP * np.ceil(outside / STRAY_STEP)).clip(0, MOST_STRAY)
    return Box.around(room.corners + (BORDER + past) * _OUTWARD)


def _runs(track: Track) -> Iterator[tuple[Array, bool, str]]:
    """The trail, thinned and cut wherever the arm changed: rows of x, y and z, the switch, and the arm's name."""
    every = slice(None, None, -max(len(track) // TRAIL_POINTS, 1))
    points = np.array([track[axis][every][::-1] for axis in "xyz"], dtype=float).clip(-FARTHEST, FARTHEST)
    l1, t = track["l1"][every][::-1], track["t"][every][::-1]
    renamed = np.searchsorted(t, [since for since, _ in track.arms], "right").tolist()
    for first, last in pairwise(sorted({0, *(np.flatnonzero(np.diff(l1)) + 1).tolist(), *renamed, len(l1)})):
        yield points[:, first : last + 1], bool(l1[first]), arm_at(track.arms, t[first])


def _is_located(tick: Tick) -> bool:
    """On the floor and unseen, its estimate is only a guess."""
    seen = tick.pose_condition == PoseCondition.TRACKING or FlightState(int(tick.state)).in_flight
    turn = math.hypot(tick.qw, tick.qx, tick.qy, tick.qz)
    return seen and math.isfinite(tick.x + tick.y + tick.z + tick.error) and abs(turn - 1) < 0.1
