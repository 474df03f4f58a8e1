"""Bluetooth without a radio: Bumble controllers on one virtual link, served by a thread."""

import asyncio
import socket
import threading
from collections.abc import Coroutine
from concurrent.futures import Future
from typing import Any, Self, TypeVar, cast

from bumble import ll
from bumble.controller import Controller
from bumble.device import Device
from bumble.hci import HCI_CONNECTION_TIMEOUT_ERROR, Address
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink, StreamPacketSink, StreamPacketSource

from hardware.emulators.mambo_bleak import BumbleClient, BumbleScanner
from hardware.mambo.discovery import BleBackend

WAIT_LIMIT = 20.0  # s
T = TypeVar("T")


class _AdapterPort(StreamPacketSource):
    """Gives each TCP client a controller, as if it had plugged in an adapter."""

    def __init__(self, link: LocalLink, plugged: set[asyncio.BaseTransport]) -> None:
        super().__init__()
        self._link, self._plugged = link, plugged

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        # Windows' event loop leaves this off for a server, and each answer would wait for an acknowledgement.
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._tcp = transport
        self._plugged.add(transport)
        sink = StreamPacketSink(cast(asyncio.WriteTransport, transport))
        self._controller = Controller("adapter", host_source=self, host_sink=sink, link=self._link)

    def connection_lost(self, error: Exception | None) -> None:
        # As an operating system does when a program dies with connections open.
        for connection in list(self._controller.le_connections.values()):
            connection.send_ll_control_pdu(ll.TerminateInd(HCI_CONNECTION_TIMEOUT_ERROR))
        self._link.remove_controller(self._controller)
        self._plugged.discard(self._tcp)


class Radio:
    """The air that emulated Mambos share. `backend` reaches it from any thread or process."""

    def __init__(self) -> None:
        self._link = LocalLink()  # type: ignore[no-untyped-call]
        self._plugged: set[asyncio.BaseTransport] = set()
        self._closing = asyncio.Event()
        ready: Future[tuple[asyncio.AbstractEventLoop, int]] = Future()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(ready)), name="mambo-radio", daemon=True
        )
        self._thread.start()
        self._loop, port = ready.result(WAIT_LIMIT)
        self.backend = BleBackend(BumbleClient, BumbleScanner, {"radio_port": port})

    def submit(self, work: Coroutine[Any, Any, T]) -> Future[T]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def new_device(self, name: str) -> Device:
        """Only from work given to `submit`."""
        controller = Controller(name, link=self._link)
        host = Host(controller, AsyncPipeSink(controller))
        return Device(name=name, address=Address.generate_static_address(), host=host)

    def close(self) -> None:
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._closing.set)
            self._thread.join(WAIT_LIMIT)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def _serve(self, ready: Future[tuple[asyncio.AbstractEventLoop, int]]) -> None:
        loop = asyncio.get_running_loop()
        server = await loop.create_server(lambda: _AdapterPort(self._link, self._plugged), "127.0.0.1", 0)
        ready.set_result((loop, server.sockets[0].getsockname()[1]))
        await self._closing.wait()
        server.close()
        for tcp in list(self._plugged):
            tcp.close()
