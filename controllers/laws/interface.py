"""What every controller offers."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

from controllers.records import NO_CHANNELS, Channels, Reference, State

NOTHING_AHEAD = (0.0,) * 6


class Adaptation(IntEnum):
    RUNNING = 0
    HELD = 1  # measurements are stale: σ̂ keeps its value
    GROUNDED = 2  # the floor or another controller has the vehicle, and that must not be learnt: σ̂ is zero
    FROZEN = 3  # σ̂ runs on, but u_ad stays at its slow mean. The station itself does not ask for it


RUNNING, HELD, GROUNDED, FROZEN = Adaptation  # quicker to read than the class's attributes


@dataclass(slots=True)
class Control:
    """One tick's output.

    `sigma_hat` and `u_ad` are in N and N·m at the moment level. At the stock level they are accelerations in
    m/s², in the direction that a positive command pushes: up, right and backward. At the rate level they are
    in N and rad/s.
    """

    command: Channels  # baseline + u_ad, within the vehicle's limits
    sigma_hat: Channels = NO_CHANNELS
    u_ad: Channels = NO_CHANNELS
    unmatched: tuple[float, float] = (0.0, 0.0)  # σ̂ along the body's forward and right axes, N
    saturated: bool = False
    # What is cancelled ahead of time, from a learnt model: on the channels of `sigma_hat`, then of `unmatched`.
    ahead: tuple[float, ...] = NOTHING_AHEAD


class Controller(Protocol):
    preview: float  # s; the reference handed to `update` is this far ahead of the state

    def update(
        self, state: State, reference: Reference, dt: float, l1: bool, adaptation: Adaptation
    ) -> Control:
        """`dt` is the time since the last call, s. `l1` is the operator's switch."""

    def take_over(self, previous: "Controller") -> None:
        """Carry on from the controller being replaced in flight, keeping what is usable of its memory."""
