"""Motion capture from Motive, in unicast or multicast, whichever it says that it uses."""

import select
import socket
import sys
import time
from contextlib import ExitStack, suppress

from hardware.mocap.feed import MocapFeed
from hardware.mocap.settings import MocapSettings
from hardware.optitrack.conversation import Conversation
from hardware.optitrack.packets import NEWEST, OLDEST, Malformed, ServerInfo, Version
from hardware.ports import PoseCondition

_WAKE_PERIOD = 0.05  # s
_SILENT_AFTER = 1.5  # s without a frame. It then connects again, since a restarted Motive has forgotten us
_RETRY_DELAY = 1.0  # s


class NatNetSource(MocapFeed):
    def __init__(self, settings: MocapSettings) -> None:
        super().__init__(settings, f"{settings.host}:{settings.port}")
        self._complaint = ""  # about the last datagram that was dropped

    def _read(self) -> None:
        while not self._closing.is_set():
            try:
                with ExitStack() as sockets:
                    self._converse(sockets)
            except OSError as error:
                self._report(
                    PoseCondition.NO_SERVER,
                    f"Cannot reach Motive at {self._where}: {error.strerror or error}. Check the host and the cable.",
                )
                self._closing.wait(_RETRY_DELAY)

    def _converse(self, sockets: ExitStack) -> None:
        """Returns when no frames come."""
        settings, self._complaint = self._settings, ""
        server = socket.gethostbyname(settings.host), settings.port
        interface = _facing(server)
        command = sockets.enter_context(_bound(interface, 0))
        # Motive's y is up unless it has said otherwise. Axes that the user has set are taken as they are.
        assumed_up = self._up or ("+y" if settings.down == "-z" else "")
        conversation = Conversation(server[0], settings.subject, assumed_up)
        ports, listening, heard_at = [command], False, time.perf_counter()
        while not self._closing.is_set() and (now := time.perf_counter()) - heard_at < _SILENT_AFTER:
            for datagram in conversation.due(now):
                command.sendto(datagram, server)
            for port in select.select(ports, [], [], _WAKE_PERIOD)[0]:
                if self._take(port, conversation):
                    heard_at = now
            if (info := conversation.info) is not None and not (listening or conversation.too_old):
                listening, heard_at = True, now
                ports += map(sockets.enter_context, _data_ports(info, interface))
        if not self._closing.is_set():
            self._explain_silence(conversation, interface)

    def _take(self, port: socket.socket, conversation: Conversation) -> bool:
        """Whether a frame came."""
        try:
            datagram, (sender, _) = port.recvfrom(65_536)
            frame = conversation.hear(datagram, sender, time.perf_counter())
        except (BlockingIOError, ConnectionResetError):  # The second is how Windows says that nobody listens.
            return False
        except Malformed as error:
            self._dropped, self._complaint = self._dropped + 1, f"A datagram was dropped because {error}."
            return False
        if frame is not None and conversation.playback:
            self._report_playback(frame.subjects)
        elif frame is not None:
            self._receive(frame)
        return frame is not None

    def _explain_silence(self, conversation: Conversation, interface: str) -> None:
        if (info := conversation.info) is None:
            self._report(
                PoseCondition.NO_SERVER,
                f"Motive does not answer at {self._where}. In its streaming settings, enable NatNet, and choose "
                "the network card as the local interface, not loopback. Its command port is normally 1510, "
                f"and 1511 is the data port. {self._complaint}".strip(),
            )
            return
        speaks = f"{info.program} at {self._where} speaks NatNet {_dotted(info.version)}"
        if conversation.too_old:
            advice = f"{speaks}, and {_dotted(OLDEST)} is needed. Update to Motive 2.0 or later."
            self._report(PoseCondition.UNAVAILABLE, advice)
        elif self._complaint:
            known = f"Versions up to {_dotted(NEWEST)} are known. " * (info.version > NEWEST)
            self._report_silence(f"{speaks}, but no frame can be read. {known}{self._complaint}")
        elif info.group:
            self._report_silence(
                f"{speaks}, but its multicast to {info.group}:{info.data_port} does not reach {interface}. "
                "Set its transmission type to unicast, or let that port through the firewall and the router."
            )
        else:
            self._report_silence(f"{speaks}, but sends no frames. Check that it is live, and the firewall.")


def _dotted(version: Version) -> str:
    return ".".join(map(str, version))


def _facing(server: tuple[str, int]) -> str:
    """This computer's address on the way to the server. Nothing is sent."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect(server)
        return str(probe.getsockname()[0])


def _bound(address: str, port: int, group: str = "") -> socket.socket:
    with ExitStack() as unless_ready:
        opened = unless_ready.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        opened.setblocking(False)
        if group:
            opened.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # Other programs may listen too.
            membership = socket.inet_aton(group) + socket.inet_aton(address)
            opened.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        # Only Windows delivers a group's datagrams to a socket that is bound to the interface.
        opened.bind((group if group and sys.platform != "win32" else address, port))
        unless_ready.pop_all()
    return opened


def _data_ports(info: ServerInfo, interface: str) -> list[socket.socket]:
    if info.group:
        return [_bound(interface, info.data_port, info.group)]
    # In unicast, frames come to the command socket. Some servers send them to the data port, if that is free.
    with suppress(OSError):
        return [_bound(interface, info.data_port)]
    return []
