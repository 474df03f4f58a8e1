"""The pose sources on offer. Adding one takes a new file and an entry here."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import NamedTuple, Protocol

from hardware.declared import Finding, Setting
from hardware.ports import PoseSource

VICON_PORT = 801
SERVER_FIELDS = (Setting("vicon.host", "Host"), Setting("vicon.port", "Port"))


class _Choice(Protocol):
    """Settings that name a source. The rest of them is for that source to read."""

    @property
    def source(self) -> str: ...


class SourceKind(NamedTuple):
    """Its code is named as "module:name", and is imported only when it is used."""

    title: str
    opener: str  # makes a `PoseSource` from `MocapSettings`
    system: str = "Mocap"  # in the status strip and in `doctor`
    program: str = "the server"  # in messages
    fields: tuple[Setting, ...] = SERVER_FIELDS
    port: int = VICON_PORT  # the usual `vicon.port`
    emulator: str = ""  # a `MocapEmulator`
    # Each gives a `Finding` about this computer, and connects to nothing. It is told whether this is the source.
    checks: tuple[str, ...] = ()

    def failed_checks(self) -> list[Finding]:
        """What keeps this computer from reading the source."""
        findings = (resolve_name(check)(True) for check in self.checks)
        return [finding for finding in findings if finding.verdict == "failed"]


SOURCES = {
    "datastream": SourceKind(
        "Vicon DataStream SDK",
        "hardware.vicon.datastream:DataStreamSource",
        "Vicon",
        "Tracker",
        emulator="hardware.emulators.vicon_server:ViconServer",
        checks=("hardware.vicon.sdk:check_sdk",),
    ),
    "udp": SourceKind(
        "Vicon UDP object stream",
        "hardware.vicon.udp:UdpSource",
        "Vicon",
        "Tracker",
        (
            Setting("vicon.udp_address", "Listen on"),
            Setting("vicon.udp_port", "Port"),
            Setting("vicon.udp_rate_hz", "Rate hint, Hz"),
        ),
        emulator="hardware.emulators.vicon_udp:ViconUdpSender",
    ),
    "natnet": SourceKind(
        "OptiTrack NatNet",
        "hardware.optitrack.source:NatNetSource",
        "OptiTrack",
        "Motive",
        port=1510,
        emulator="hardware.emulators.natnet:NatNetServer",
    ),
    "qtm": SourceKind(
        "Qualisys QTM",
        "hardware.qualisys.source:QtmSource",
        "Qualisys",
        "QTM",
        port=22_223,
        emulator="hardware.emulators.qtm:QtmServer",
    ),
}


def emulated_sources() -> list[str]:
    return [name for name, kind in SOURCES.items() if kind.emulator]


def open_pose_source(settings: _Choice) -> PoseSource:
    """Nothing is dialled until `start`, which is for a process that may have children: not a daemon."""
    source: PoseSource = resolve_name(SOURCES[settings.source].opener)(settings)
    return source
