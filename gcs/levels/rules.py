"""What a flight is flown by. Changing a sound flight's commands takes a new number, so that old logs verify.

Only what a flight without faults depends on is kept. Older checks and failsafes are not.
"""

from enum import IntEnum


class Rules(IntEnum):
    # Stock injections scale with the gains, poses are stale after 30 ms, and there is no response check.
    FIRST = 1
    # The experiment flies from floor to floor, and a landing ends at the height of the take-off.
    SECOND = 2
    THIRD = 3
