"""The pose sources by name."""

from collections.abc import Callable

from hardware.ports import PoseSource
from hardware.vicon.datastream import DataStreamSource
from hardware.vicon.settings import ViconSettings
from hardware.vicon.udp import UdpSource

SOURCES: dict[str, Callable[[ViconSettings], PoseSource]] = {
    "datastream": DataStreamSource,
    "udp": UdpSource,
}


def open_pose_source(settings: ViconSettings) -> PoseSource:
    """Nothing is dialled until `start`, which is for a process that may have children: not a daemon."""
    return SOURCES[settings.source](settings)
