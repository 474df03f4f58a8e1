"""Whether a lap was flown as meant. It is read from the ticks alone, so a flight and its log, of any age, agree."""

from typing import Any, NamedTuple

from controllers.estimation.screen import PoseVerdict
from controllers.laws.interface import Adaptation
from gcs.safety.hazards import Hazard

ON_FLOOR = Hazard.HIT_FLOOR.reason  # This and the next are outcomes of a lap.
L1_HELD = "l1_held"
TOUCHING = 0.02  # m above where it stood before take-off
MOST_HELD = 0.05  # of the scored ticks
LONG_GAP = 0.1  # s without a pose
CLEAR_OF_FLOOR = 0.1  # m; above this, adaptation is held only for want of poses
FIELDS = ("z", "l1", "adaptation", "capped", "saturated", "pose_gap", "pose_verdict")
REMARKS = {
    "capped": "capped",
    "saturated": "saturated",
    "short_of_poses": "short of poses",
    "held": "L1 held",
}
# The reasons of these say too little, so their titles stand in.
_TITLES = {
    hazard.reason: hazard.title.lower()
    for hazard in (Hazard.FENCE_AHEAD, Hazard.FLOOR_AHEAD, Hazard.TILT_AHEAD, Hazard.SPINNING)
}


class Quality(NamedTuple):
    """Counts of ticks."""

    ticks: int = 0
    capped: int = 0  # The injection was cut to its cap.
    saturated: int = 0
    short_of_poses: int = 0
    held: int = 0  # L1 was on, but not adapting.

    def plus(self, more: "Quality") -> "Quality":
        return Quality(*[ours + theirs for ours, theirs in zip(self, more, strict=True)])

    @property
    def shares(self) -> dict[str, float]:
        """Of the ticks, by the keys of `REMARKS`."""
        return {name: getattr(self, name) / (self.ticks or 1) for name in REMARKS}

    @property
    def held_too_long(self) -> bool:
        return self.held > MOST_HELD * self.ticks

    def describe(self) -> str:
        return ", ".join(f"{REMARKS[name]} {percent(share)}" for name, share in self.shares.items() if share)


def percent(share: float) -> str:
    return f"{round(100 * share) or '<1'} %"


def in_words(outcome: str) -> str:
    return _TITLES.get(outcome) or outcome.replace("_", " ").replace("l1 ", "L1 ")


def touches_floor(tick: Any, floor: float) -> Any:
    """`tick` has the `FIELDS` of `Tick`, as numbers or as arrays. `floor` is a NED z, m."""
    return floor - tick.z < TOUCHING


def flaws(tick: Any, floor: float) -> tuple[Any, Any, Any, Any]:
    """Whether it counts toward each field of `Quality` after the first. The arguments are as above."""
    distrusted = (tick.adaptation == Adaptation.HELD) & (floor - tick.z > CLEAR_OF_FLOOR)
    return (
        tick.capped > 0,
        tick.saturated > 0,
        distrusted | (tick.pose_gap > LONG_GAP) | (tick.pose_verdict >= PoseVerdict.INVALID),
        (tick.l1 > 0) & (tick.adaptation != Adaptation.RUNNING),
    )
