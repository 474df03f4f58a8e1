import pytest

from controllers.geometry import E3, ZERO
from gcs.safety.checks import mocap
from gcs.safety.hazards import Hazard
from tests.gcs.safety.checks.stand import Stand


def test_a_dropout_is_graver_the_longer_it_lasts():
    stand, found = Stand(mocap.Dropout).settle(), {}
    for _ in range(250):
        if finding := stand.run(0.005, seen=False):
            found.setdefault(finding.hazard, finding)
    assert list(found) == [Hazard.POSE_GAP, Hazard.POSE_LOST, Hazard.POSE_TIMEOUT]
    assert found[Hazard.POSE_TIMEOUT][:5] == (
        "dropout",
        Hazard.POSE_TIMEOUT,
        pytest.approx(1, abs=0.01),
        1.0,
        "s",
    )


def test_pose_quality_counts_rejected_poses_and_lasting_distrust():
    flipped = (
        Stand(mocap.PoseQuality).settle().run(3, tilt=lambda t: E3 * 3.0 if round(t * 200) % 8 < 2 else ZERO)
    )
    assert flipped.hazard is Hazard.POSES_REJECTED and flipped.value > flipped.limit == 10
    assert Stand(mocap.PoseQuality).settle().run(3, seen=lambda t: t % 0.12 > 0.1).hazard is Hazard.POSES_POOR
