"""The checks in flight: one small class for each question, in a file for its concern."""

from gcs.levels import level_of
from gcs.levels.interface import Fallback
from gcs.levels.rules import Rules
from gcs.safety.checks import crash, geofence, landing, link, mocap, tracking
from gcs.safety.checks.check import Check
from gcs.settings.model import Settings

_USUAL = (
    geofence.Geofence,
    tracking.TrackingError,
    tracking.Oscillation,
    tracking.Saturation,
    crash.Tumble,
    crash.Impact,
    landing.Climb,
    landing.Landing,
    link.Stall,
)
_FIRST = (mocap.Dropout, link.Link, link.Battery)
_SECOND = (mocap.PoseQuality, mocap.StuckPosition)
_CUTS = (geofence.Fall, geofence.DisbelievedFall, mocap.FrameMismatch)
CHECKS: dict[Fallback, tuple[type[Check], ...]] = {
    Fallback.LANDS: (*_FIRST, link.Firmware, *_USUAL, *_SECOND, geofence.Overrun, landing.Descent),
    Fallback.LEVELS: (
        *(*_FIRST, link.Firmware, *_USUAL, *_SECOND, *_CUTS),
        *(link.LinkTimeout, landing.Sunk, geofence.BlindFall),
    ),
    Fallback.NOTHING: (*_FIRST, *_USUAL, *_SECOND, *_CUTS),
}


def checks_for(settings: Settings, rules: Rules, trial: bool) -> list[Check]:
    kinds = (crash.ReferencePlant,) if trial else CHECKS[level_of(settings).fallback]
    return [kind(settings) for kind in kinds if trial or rules > Rules.FIRST or kind in _FIRST + _USUAL]
