"""What can be done to any emulated vehicle."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(slots=True)
class LinkFaults:
    """Change these at any time, from any thread. Each vehicle adds its own."""

    delay: float = 0.0  # s, in each direction
    loss: float = 0.0  # share of frames lost, in each direction
    disconnected: bool = False  # drops its controller, and cannot be reached
    ignore_sticks: bool = False  # as when another pilot has it; every other command is obeyed
    drain: float = 0.0  # of the battery, percent a second


class LeftAs(NamedTuple):
    """The state in which an emulated vehicle's last user has left it."""

    parameters: Mapping[str, float]
    deck_fault: bool = False
    dead_motor: bool = False
