"""What can be done to any emulated vehicle."""

from dataclasses import dataclass


@dataclass(slots=True)
class LinkFaults:
    """Change these at any time, from any thread. Each vehicle adds its own."""

    delay: float = 0.0  # s, in each direction
    loss: float = 0.0  # share of frames lost, in each direction
    disconnected: bool = False  # drops its controller, and cannot be reached
    ignore_sticks: bool = False  # as when another pilot has it; every other command is obeyed
    drain: float = 0.0  # of the battery, percent a second
