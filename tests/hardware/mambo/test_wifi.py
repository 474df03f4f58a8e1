import asyncio
import socket
import threading

import pytest
from pydantic import ValidationError

from hardware.mambo import wifi
from hardware.mambo.settings import MamboSettings
from hardware.mambo.wifi import Receiver, open_wifi
from hardware.ports import LinkCondition
from tests.hardware.mambo.conftest import until, until_link

pytestmark = pytest.mark.realtime
HERE = "127.0.0.1"


BATTERY = bytes.fromhex("027f01 0c000000 00050100 07")


@pytest.mark.parametrize(
    ("vehicle", "sources", "frames"),
    [
        ("192.0.2.1", [("192.0.2.1", 6000), ("192.0.2.1", 7000), ("192.0.2.2", 6000)], 2),
        (HERE, [(HERE, 7000), (HERE, 6000), (HERE, 7000)], 2),
    ],
)
def test_only_the_vehicle_is_heard(vehicle, sources, frames):
    heard = []
    receiver = Receiver(vehicle, heard.append)
    receiver.datagram_received(BATTERY, sources[0])
    assert not heard
    receiver.port = 6000
    for source in sources:
        receiver.datagram_received(BATTERY, source)
    assert len(heard) == frames


def test_the_customary_port_is_taken_if_it_is_free(wifi_lab, monkeypatch):
    with socket.socket(type=socket.SOCK_DGRAM) as finder:  # Other tests may be using the real one.
        finder.bind((HERE, 0))
        monkeypatch.setattr(wifi, "CUSTOMARY_PORT", port := finder.getsockname()[1])
    wifi_lab.connected()
    _, other = wifi_lab.add_mambo("second")
    wifi_lab.connected(port=other.port)
    assert wifi_lab.mambo.controller_port == port != other.controller_port


def test_a_silent_session_is_kept_while_a_new_one_is_sought(wifi_lab):
    link = wifi_lab.flying(link_timeout=0.4)
    wifi_lab.faults.mute = True
    until(lambda: link.status().ack_age > 1.5)
    heard = len(wifi_lab.mambo.received("PCMD"))
    until(lambda: len(wifi_lab.mambo.received("PCMD")) > heard + 5)
    link.emergency()
    until(lambda: wifi_lab.mambo.received("Emergency"))
    assert wifi_lab.mambo.connections == 1 and link.status().unacknowledged
    wifi_lab.faults.disconnected = True
    until(lambda: "No Mambo answers" in link.status().message)
    wifi_lab.faults.disconnected = wifi_lab.faults.mute = False
    assert not until_link(link, LinkCondition.UP).unacknowledged and wifi_lab.mambo.connections == 2


def test_the_link_hears_again_after_its_datagrams_have_bounced(wifi_lab, monkeypatch):
    class LikeWindows(asyncio.SelectorEventLoop):
        """The default loop there stops reading a socket at the first "port unreachable"."""

        async def create_datagram_endpoint(self, *arguments):
            udp, protocol = await super().create_datagram_endpoint(*arguments)
            deafen.append(lambda: self.call_soon_threadsafe(self._remove_reader, udp._sock_fd))
            return udp, protocol

    deafen = []
    monkeypatch.setattr(asyncio.events, "new_event_loop", LikeWindows)
    link = wifi_lab.flying(link_timeout=0.4)
    wifi_lab.faults.disconnected = True  # This closes its port.
    until_link(link, LinkCondition.LOST)
    for each in deafen:
        each()
    wifi_lab.faults.disconnected = False
    until_link(link, LinkCondition.UP)


def test_a_held_port_is_named_and_ours_is_released(wifi_lab):
    with socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind((HERE, 0))
        port = holder.getsockname()[1]
        link = wifi_lab.link(local_port=port)
        assert f"UDP port {port} on {HERE}" in until_link(link, LinkCondition.FAILED).message
    until_link(link, LinkCondition.UP)
    until(lambda: wifi_lab.mambo.pongs)
    link.close()
    with socket.socket(type=socket.SOCK_DGRAM) as successor:
        successor.bind((HERE, port))


@pytest.mark.parametrize(
    ("reply", "words"),
    [(None, "timed out"), (b"x" * 5000, "not completed"), (b'{"status": 0}', "not as a Mambo would")],
    ids=["silent", "endless", "no port"],
)
def test_a_server_that_is_no_mambo_is_reported(reply, words):
    with socket.create_server((HERE, 0)) as server:
        server.settimeout(10)
        timeout = 10.0 if reply else 0.2
        link = open_wifi(MamboSettings(host=HERE, port=server.getsockname()[1], connect_timeout=timeout))
        link.start()
        try:
            with server.accept()[0] as tcp:
                if reply:
                    tcp.sendall(reply)
                assert words in until_link(link, LinkCondition.FAILED).message
        finally:
            link.close()


def test_a_closed_link_never_starts(wifi_lab):
    link = open_wifi(wifi_lab.settings())
    others = set(threading.enumerate())
    link.close()
    link.start()
    assert set(threading.enumerate()) <= others


@pytest.mark.parametrize("bad", [{"host": "mambo.local"}, {"local_address": "1.2"}, {"port": True}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(ValidationError, match=next(iter(bad))):
        MamboSettings(**bad)
