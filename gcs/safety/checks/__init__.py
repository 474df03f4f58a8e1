"""The checks in flight: one small class for each question, in a file for its concern."""

from gcs.levels import level_of
from gcs.levels.interface import Fallback
from gcs.levels.rules import Rules
from gcs.safety.checks import crash, envelope, geofence, landing, link, mocap, plausibility, tracking
from gcs.safety.checks.check import Check
from gcs.settings.model import Settings

# These alone can mark a tick of a sound flight, so they are all that an older log is replayed with.
_RELEASED: dict[Rules, tuple[type[Check], ...]] = {Rules.FIRST: (mocap.Dropout, link.Link, link.Battery)}
_RELEASED[Rules.SECOND] = (*_RELEASED[Rules.FIRST], mocap.PoseQuality)
_USUAL: tuple[type[Check], ...] = (
    *_RELEASED[Rules.SECOND],
    link.Stall,
    envelope.Envelope,
    geofence.Geofence,
    plausibility.StuckAttitude,
    plausibility.StuckPosition,
    tracking.TrackingError,
    tracking.Oscillation,
    tracking.Saturation,
    tracking.Hold,
    crash.Tumble,
    crash.Impact,
    landing.Climb,
    landing.Descent,
    landing.Landing,
)
_UNAIDED = (plausibility.FrameMismatch, plausibility.GyroResidual, geofence.Fall)
CHECKS: dict[Fallback, tuple[type[Check], ...]] = {
    Fallback.LANDS: (*_USUAL, link.Firmware, plausibility.HeldTilt, geofence.Overrun),
    Fallback.LEVELS: (
        *_USUAL,
        *_UNAIDED,
        link.Firmware,
        link.LinkTimeout,
        plausibility.HeldTilt,
        landing.Sunk,
    ),
    Fallback.NOTHING: (*_USUAL, *_UNAIDED, plausibility.Pull, plausibility.ClimbScale),
}


def checks_for(settings: Settings, rules: Rules, trial: bool) -> list[Check]:
    kinds = _RELEASED.get(rules) or CHECKS[level_of(settings).fallback]
    return [kind(settings) for kind in ((crash.ReferencePlant,) if trial else kinds)]
