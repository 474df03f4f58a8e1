import asyncio
import socket
import threading

import pytest
from pydantic import ValidationError

from hardware.mambo.settings import MamboSettings
from hardware.mambo.wifi import Receiver, open_wifi
from hardware.ports import LinkCondition
from tests.hardware.mambo.conftest import until, until_link

pytestmark = pytest.mark.realtime
HERE = "127.0.0.1"


@pytest.mark.parametrize(("vehicle", "frames"), [(HERE, 1), ("another host", 0)])
def test_only_the_vehicles_host_is_heard(vehicle, frames):
    heard = []

    async def send_one():
        arrived = asyncio.Event()

        class Watched(Receiver):
            def datagram_received(self, data, source):
                super().datagram_received(data, source)
                arrived.set()

        udp, _ = await asyncio.get_running_loop().create_datagram_endpoint(
            lambda: Watched(vehicle, heard.append), local_addr=(HERE, 0)
        )
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.bind((HERE, 0))
            sender.sendto(bytes.fromhex("027f01 0c000000 00050100 07"), udp.get_extra_info("sockname"))
        await asyncio.wait_for(arrived.wait(), 10)
        udp.close()

    asyncio.run(send_one())
    assert len(heard) == frames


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
