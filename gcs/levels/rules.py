"""What a flight is flown by. Changing a sound flight's commands takes a new number, so that old logs verify."""

from enum import IntEnum


class Rules(IntEnum):
    # Stock injections scale with the gains, poses are stale after 30 ms, and nothing is proved or escalated.
    FIRST = 1
    SECOND = 2
