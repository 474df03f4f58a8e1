"""In a noisy room a still hover looks like poses that have stuck. A small turn tells one from the other."""

import math

from gcs.safety.situation import NEAR_FLOOR, Situation

SIZE, BANDS = math.radians(10), 4  # and this many of the band that the attitude's noise fills
STILL_TIME, REPEAT_TIME = 1.5, 0.2  # s for which the attitude has stood still, or repeated to the last bit
LONGEST = 2.5  # s


class YawDoublet:
    """It only asks. `StuckAttitude` judges the answer, as it does that to any command."""

    def __init__(self) -> None:
        self._began = -math.inf

    def offset(self, now: Situation) -> float:
        """To add to the reference heading, rad. It ends as soon as the attitude moves."""
        stream, still, clock = now.stream, now.stream.attitude, now.senses.time
        if now.blind or now.distrust or now.height < NEAR_FLOOR or now.senses.true_state:
            return 0.0
        lifeless = (
            still.held > STILL_TIME and stream.mere_noise.found
        ) or stream.attitude_repeats > REPEAT_TIME
        if lifeless and clock - self._began > LONGEST + STILL_TIME * (still.since < self._began):
            self._began = clock
        return SIZE + BANDS * still.band if still.since < self._began > clock - LONGEST else 0.0
