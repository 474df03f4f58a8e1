"""The pose sources on offer. Adding one takes a new file and a line here."""

from pkgutil import resolve_name
from typing import NamedTuple, Protocol

from hardware.ports import PoseSource


class _Choice(Protocol):
    """Settings that name a source. The rest of them is for that source to read."""

    @property
    def source(self) -> str: ...


class SourceKind(NamedTuple):
    title: str
    opener: str  # "module:name" of what makes one from `MocapSettings`; it is imported only then


SOURCES = {
    "datastream": SourceKind("DataStream SDK", "hardware.vicon.datastream:DataStreamSource"),
    "udp": SourceKind("UDP object stream", "hardware.vicon.udp:UdpSource"),
}


def open_pose_source(settings: _Choice) -> PoseSource:
    """Nothing is dialled until `start`, which is for a process that may have children: not a daemon."""
    source: PoseSource = resolve_name(SOURCES[settings.source].opener)(settings)
    return source
