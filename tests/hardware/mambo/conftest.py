import threading
import time
from contextlib import ExitStack

import pytest

from hardware.emulators.mambo_wifi import WifiMambo
from hardware.mambo import wifi
from hardware.mambo.ble import open_ble
from hardware.mambo.settings import MamboSettings
from hardware.mambo.wifi import open_wifi
from hardware.ports import FlyingState, LinkCondition
from hardware.sim.stock_plant import StockPlant, StockSimSettings


def until(condition, timeout=15.0):
    deadline = time.perf_counter() + timeout
    while not (result := condition()):
        assert time.perf_counter() < deadline, "the condition never came true"
        time.sleep(0.005)
    return result


def until_link(link, condition):
    """The first status with this condition."""
    return until(lambda: (status := link.status()).link is condition and status)


class Lab:
    """An emulated Mambo on a thread, and links to it. The plant runs fast, so that landings are short."""

    def __init__(self, transport, stack):
        self.transport, self._stack = transport, stack
        if transport == "ble":
            from hardware.emulators.mambo_radio import Radio

            self.radio = stack.enter_context(Radio())
        self.plant, self.mambo = self.add_mambo("Mambo_000001")
        self.faults = self.mambo.faults

    def add_mambo(self, name):
        plant = StockPlant(StockSimSettings())
        if self.transport == "ble":
            from hardware.emulators.mambo_ble import BleMambo

            mambo = self._stack.enter_context(BleMambo(plant, self.radio, name))
        else:
            mambo = self._stack.enter_context(WifiMambo(plant))
        done = threading.Event()

        def run():
            while not done.wait(0.003):
                mambo.pump(time.perf_counter())
                plant.step(0.01)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        self._stack.callback(thread.join, 10)
        self._stack.callback(done.set)
        return plant, mambo

    def settings(self, **changes):
        reach = {"ble_device": self.mambo.name} if self.transport == "ble" else {"port": self.mambo.port}
        return MamboSettings(**{"host": "127.0.0.1", "scan_time": 0.5, **reach, **changes})

    def link(self, **changes):
        settings = self.settings(**changes)
        link = open_ble(settings, self.radio.backend) if self.transport == "ble" else open_wifi(settings)
        self._stack.callback(link.close)
        link.start()
        return link

    def connected(self, **changes):
        link = self.link(**changes)
        until_link(link, LinkCondition.UP)
        return link

    def flying(self, **changes):
        link = self.connected(**changes)
        link.take_off()
        until(lambda: link.status().flying is FlyingState.HOVERING)
        return link


def _lab(transport):
    with ExitStack() as stack:
        lab = Lab(transport, stack)
        yield lab
    assert lab.mambo.violations == []


@pytest.fixture(autouse=True)
def _any_local_port(monkeypatch):
    """Another test's Mambo may still be sending to the customary one."""
    monkeypatch.setattr(wifi, "CUSTOMARY_PORT", 0)


@pytest.fixture(params=["wifi", "ble"])
def lab(request):
    yield from _lab(request.param)


@pytest.fixture
def wifi_lab():
    yield from _lab("wifi")


@pytest.fixture
def ble_lab():
    yield from _lab("ble")
