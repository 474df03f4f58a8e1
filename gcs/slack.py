"""When the loop is idle, for threads that share its GIL."""

import math
import time

from controllers.records import PERIOD

SLACK_BEGINS = 0.002  # s after a deadline, by when the tick is done even on a busy computer
ORIGIN = time.perf_counter()  # Every deadline in this process is a whole number of periods after it.


def into_slack(seconds: float) -> float:
    """A wait of about this long that ends just after a tick. A thread that wakes then is not in the loop's way."""
    end = time.perf_counter() + seconds
    return seconds - math.remainder(end - ORIGIN - SLACK_BEGINS, PERIOD)
