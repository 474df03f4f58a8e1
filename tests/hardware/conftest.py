from contextlib import ExitStack
from pkgutil import resolve_name

import pytest

from hardware.mocap.settings import MocapSettings
from hardware.mocap.sources import SOURCES, open_pose_source
from tests.hardware.mocap.lab import Cameras


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def listen(cleanup):
    """Starts a source on a loopback port."""

    def start(source, port, **settings):
        started = open_pose_source(
            MocapSettings(
                source=source, host="127.0.0.1", port=port, udp_address="127.0.0.1", udp_port=port, **settings
            )
        )
        cleanup.callback(started.close)
        started.start()
        return started

    return start


@pytest.fixture
def stream(cleanup):
    """Starts an emulator for a source, with cameras that feed it."""

    def start(source, port=0, rate_hz=100, **options):
        cameras = Cameras(resolve_name(SOURCES[source].emulator)(port, rate_hz, **options))
        cleanup.callback(cameras.close)
        return cameras

    return start
