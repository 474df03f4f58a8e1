"""What real labs do to poses, for the simulators and the emulators to stage."""

import math
import random
from dataclasses import dataclass, field

from controllers.geometry import E1, E3, ZERO, Quaternion, Vec3

_Y_UP = Quaternion.from_rotation_vector(E1 * (math.pi / 2))


@dataclass(slots=True)
class PoseFaults:
    """Any of them may be changed at any time."""

    offset: Vec3 = ZERO  # m; NaN makes the pose invalid
    turn: Vec3 = ZERO  # rad, body frame: a marker body that is defined askew, or a swapped pattern
    flipped: float = 0.0  # share of frames in which the body is turned half way round
    mirrored: bool = False  # east and west
    y_up: bool = False  # The room's vertical axis is the one that is taken for west.
    frozen: bool = False  # The pose repeats bit for bit, under new frame numbers.
    stuck: bool = False  # It is that of something that stays put, noise and all: the wrong subject.
    position_frozen: bool = False  # The position repeats bit for bit, while the attitude lives.
    attitude_frozen: bool = False  # the reverse
    attitude_stuck: bool = False  # The attitude stays put but keeps its noise, while the position lives.
    scale: float = 1.0  # of positions, about the origin: a wrong unit or calibration
    _truth: tuple[Vec3, Quaternion] | None = field(default=None, repr=False)
    _shown: tuple[Vec3, Quaternion] | None = field(default=None, repr=False)
    _chance: random.Random = field(default_factory=lambda: random.Random(0), repr=False)

    def subject(self, position: Vec3, attitude: Quaternion) -> tuple[Vec3, Quaternion]:
        """What the cameras watch, given the vehicle's true pose in NED. Noise comes after this."""
        if self._truth is None:
            self._truth = position, attitude
        elif not self.stuck:
            self._truth = position, self._truth[1] if self.attitude_stuck else attitude
        return self._truth

    def shown(self, position: Vec3, attitude: Quaternion) -> tuple[Vec3, Quaternion]:
        """What is sent, given what was measured."""
        if self.frozen and self._shown is not None:
            return self._shown
        if self.turn.norm():
            attitude = attitude.advanced(self.turn)
        if self.flipped and self._chance.random() < self.flipped:
            attitude = attitude.advanced(E3 * math.pi)
        if self.mirrored:
            position = Vec3(position.x, -position.y, position.z)
            attitude = Quaternion(attitude.w, -attitude.x, attitude.y, -attitude.z)
        if self.y_up:  # A body made in such a room still shows as level.
            position, attitude = _Y_UP.rotation().to_world(position), _Y_UP * attitude * _Y_UP.inverse()
        position = self.offset.plus(position, self.scale)
        if self._shown is not None:
            position = self._shown[0] if self.position_frozen else position
            attitude = self._shown[1] if self.attitude_frozen else attitude
        self._shown = position, attitude
        return self._shown
