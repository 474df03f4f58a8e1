"""The faults that `l1gcs emulate` can stage."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gcs.errors import InputError

if TYPE_CHECKING:
    from controllers.geometry import Vec3
    from hardware.emulators.faults import LinkFaults
    from hardware.emulators.lab import Emulation
    from hardware.emulators.mocap import MocapFaults

STEP_AFTER = 3.0  # s after lift-off, so that the landing step does not spoil the take-off
STEP_TIME = 1.0  # s


def ranged(text: str, most: float, least: float = 0, names: tuple[str, ...] = ()) -> Any:
    def within(value: float | None) -> float | None:
        if value is not None and not least <= value <= most:  # NaN fails this too.
            raise typer.BadParameter(f"must be from {least:g} to {most:g}")
        return value

    return typer.Option(*names, help=text, callback=within)


@dataclass(frozen=True)
class Drill:
    marker_yaw: Annotated[
        float, ranged("Yaw misalignment of the marker body, clockwise, degrees.", 360, -360)
    ] = 0.0
    mirror: Annotated[bool, typer.Option("--mirror", help="Swap east and west in the motion capture.")] = (
        False
    )
    y_up: Annotated[
        bool, typer.Option("--y-up", help="Make y the room's up axis, as Motive's is anyway.")
    ] = False
    freeze: Annotated[bool, typer.Option("--freeze", help="Repeat one pose under new frame numbers.")] = False
    wrong_subject: Annotated[
        bool, typer.Option("--wrong-subject", help="Track a rigid body that does not move.")
    ] = False
    flip: Annotated[float, ranged("Share of mocap frames whose attitude is flipped by 180°.", 1)] = 0.0
    bunch: Annotated[float, ranged("Deliver mocap frames in bursts this far apart, s.", 5)] = 0.0
    latency: Annotated[float, ranged("Latency of the motion capture alone, s.", 5)] = 0.0
    thin: Annotated[int, ranged("Send only one mocap frame in this many.", 1000, 1)] = 1
    ignore_sticks: Annotated[bool, typer.Option("--ignore-sticks", help="Ignore piloting.")] = False
    delay: Annotated[float, ranged("Delay on both motion capture and the link, s.", 5)] = 0.0
    loss: Annotated[float, ranged("Share of mocap and link frames lost.", 1)] = 0.0
    drain: Annotated[float, ranged("Battery drain, percent a minute.", 6000)] = 0.0
    occlude: Annotated[float, ranged("Occlude the markers for this long, repeatedly, s.", 3600)] = 0.0
    disconnect: Annotated[float, ranged("Drop the link for this long, repeatedly, s.", 3600)] = 0.0
    stall: Annotated[float, ranged("Hold mocap frames back for this long, repeatedly, s.", 5)] = 0.0
    every: Annotated[float, ranged("Time between occlusions, link dropouts and stalls, s.", 3600, 0.1)] = 20.0
    marker_roll: Annotated[float, ranged("Roll the marker body to the right, degrees.", 180, -180)] = 0.0
    marker_pitch: Annotated[float, ranged("Pitch the marker body's nose up, degrees.", 90, -90)] = 0.0
    freeze_attitude: Annotated[
        bool, typer.Option("--freeze-attitude", help="Repeat one attitude, while the position still changes.")
    ] = False
    playback: Annotated[
        bool, typer.Option("--playback", help="Have the server report that it is playing a recording.")
    ] = False
    scale: Annotated[float, ranged("Multiply the positions by this.", 1000, 0.001)] = 1.0
    landing_step: Annotated[
        float, ranged("Land this much higher than it took off, or lower if negative, m.", 2, -2)
    ] = 0.0
    after: Annotated[
        float | None,
        ranged("Stage the faults only from this long after each lift-off until it is down, s.", 3600),
    ] = None

    def stage(self, poses: MocapFaults, link: LinkFaults, elapsed: float, aloft: float | None) -> None:
        """Given the seconds since the lab opened, and since lift-off unless the vehicle is on the floor."""
        from controllers.geometry import LEVEL, Quaternion

        if self.after is None:
            now, lasted = self, elapsed
        elif aloft is not None and aloft >= self.after:
            now, lasted = self, aloft - self.after + self.every  # Those that recur begin at once.
        else:
            now, lasted = _NONE, 0.0
        misaligned = Quaternion.from_euler(
            *map(math.radians, (now.marker_roll, now.marker_pitch, now.marker_yaw))
        )
        poses.turn = LEVEL.turn_to(misaligned)
        poses.mirrored, poses.y_is_up, poses.flipped = now.mirror, now.y_up, now.flip
        poses.playback = now.playback
        poses.frozen, poses.stuck = now.freeze, now.wrong_subject
        poses.attitude_frozen, poses.scale = now.freeze_attitude, now.scale
        poses.bunch, poses.every = now.bunch, now.thin
        poses.delay, link.delay = now.delay + now.latency, now.delay
        poses.loss = link.loss = now.loss
        link.ignore_sticks, link.drain = now.ignore_sticks, now.drain / 60
        poses.occluded = lasted % (now.every + now.occlude) > now.every
        poses.stalled = lasted % (now.every + now.stall) > now.every
        link.disconnected = lasted % (now.every + now.disconnect) > now.every


@dataclass(frozen=True)
class LastUser:
    """What the vehicle's last user has left behind."""

    param: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="A Crazyflie's parameter, as stabilizer.controller=2. Repeatable."
        ),
    ] = None
    deck_fault: Annotated[bool, typer.Option("--deck-fault", help="A Crazyflie reports a deck fault.")] = (
        False
    )
    dead_motor: Annotated[bool, typer.Option("--dead-motor", help="A Brushless fails its motor check.")] = (
        False
    )

    def leave(self, emulated: Emulation) -> None:
        from gcs.settings.store import parse_assignments
        from hardware.emulators.faults import LeftAs

        if not any(vars(self).values()):
            return
        try:
            if emulated.leave is None:
                raise ValueError("--param, --deck-fault and --dead-motor are for a Crazyflie")
            values = parse_assignments(self.param or ())
            if not all(isinstance(value, int | float) and abs(value) < 1e9 for value in values.values()):
                raise ValueError("--param takes NAME=NUMBER")
            emulated.leave(LeftAs(values, self.deck_fault, self.dead_motor))
        except ValueError as error:
            raise InputError(f"The vehicle cannot be left like that: {error}") from None


class Floor:
    """Stages `--landing-step`. The plant's floor is flat, so the poses are shifted while it is in the air."""

    def __init__(self, drill: Drill) -> None:
        self._step = drill.landing_step
        self._after = STEP_AFTER if drill.after is None else drill.after
        self._height = self._left_from = 0.0  # m

    def offset(self, aloft: float | None) -> Vec3:
        """For the poses. Each flight adds its step to the last, since taking one back would be a jump."""
        from controllers.geometry import Vec3

        if aloft is None:
            self._left_from = self._height
        else:
            share = min(max((aloft - self._after) / STEP_TIME, 0.0), 1.0)
            self._height = self._left_from + self._step * (1 - math.cos(math.pi * share)) / 2
        return Vec3(0.0, 0.0, -self._height)


_NONE = Drill()
