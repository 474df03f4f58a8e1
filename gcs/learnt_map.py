"""A learnt model as arrows over the room, for the window and for reports."""

from typing import NamedTuple

import numpy as np

from controllers.laws.augmentation import Augmented
from controllers.learning.field import Array
from controllers.learning.learner import Learner
from controllers.learning.model import Model
from gcs.levels import level_of
from gcs.registry import build_controller
from gcs.settings.model import Settings

LEAST_SURE = 0.1  # of an arrow that is drawn
MOST_ARROWS = 900
REACH = 1.5  # of the model's lengths, around each point


class ForceMap(NamedTuple):
    places: Array  # rows of north, east and down, m
    forces: Array  # the same, N
    sureness: Array  # from 0 to 1: the share of the map's variance that flight has explained
    spacing: float  # m
    full: float  # N of an arrow that is one spacing long
    scale: str = ""  # that, in the unit of the thrust plot


def force_map(model: Model, settings: Settings) -> ForceMap:
    """On a level grid, each arrow at the height of the nearest point, for a vehicle at rest that faces north.

    Turning is shown as the sideways force that it is worth. The vehicle's own bias in thrust and turning is left out.
    """
    level = level_of(settings)
    law = build_controller(settings.model_copy(update={"controller": "paper"}), level.asked_limits(settings))
    assert isinstance(law, Augmented)
    (up, right, backward), (mass, inertia, *_) = level.pushes(settings), law.nominal
    least = right * level.signals["roll"].least / level.signals["roll"].factor
    places, spacing = _grid(model)
    wrenches, doubt = Learner(model).at_rest(places)
    sureness = np.clip(1 - doubt, 0.0, 1.0)
    drawn = sureness >= LEAST_SURE
    if not drawn.any():
        return ForceMap(np.zeros((3, 0)), np.zeros((3, 0)), np.zeros(0), spacing, least)
    sure = sureness >= 0.8 * sureness.max()
    wrenches[:, 2:] -= np.median(wrenches[sure, 2:], axis=0)
    forces = up * mass * wrenches[:, :3].T
    forces[:2] += -backward * inertia.y * wrenches[:, 4], right * inertia.x * wrenches[:, 3]
    full = max(least, float(np.linalg.norm(forces[:, sure], axis=0).max()))
    scale = f"{full / up:.2g} {level.signals['thrust'].unit}"
    return ForceMap(places[drawn].T, forces[:, drawn], sureness[drawn], spacing, full, scale)


def _grid(model: Model) -> tuple[Array, float]:
    points = np.reshape([point.place for point in model.points], (-1, 3))
    spacing = 0.6 * model.length
    while True:
        reach = np.arange(-(steps := np.ceil(REACH * model.length / spacing)), steps + 1)
        around = np.stack(np.meshgrid(reach, reach), axis=-1).reshape(-1, 2)
        cells = np.unique((np.round(points[:, None, :2] / spacing) + around).reshape(-1, 2), axis=0) * spacing
        if len(cells) <= MOST_ARROWS:
            break
        spacing *= 1.5
    if not len(cells):
        return np.zeros((0, 3)), spacing
    nearest = np.linalg.norm(cells[:, None] - points[:, :2], axis=2).argmin(axis=1)
    return np.column_stack((cells, points[nearest, 2])), spacing
