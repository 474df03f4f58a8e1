import atexit
import os
import sys
from contextlib import ExitStack, closing
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gcs import plugins
from gcs.registry import CONTROLLERS
from hardware.emulators.gamepad import VirtualGamepad
from ui.window.bench.screen import private_screen

pytest.register_assert_rewrite("tests.cli", "tests.lab")
pytest_plugins = ["tests.stalls"]

ROOT = Path(__file__).resolve().parents[1]
BUGGY_PLUGIN = ROOT / "tests" / "fixtures" / "plugins" / "buggy.py"
EXAMPLE_PLUGIN = ROOT / "examples" / "integral.py"
WHOLE_PLUGIN = ROOT / "tests" / "fixtures" / "plugins" / "integral.py"  # the second release's example
HAS_VICON_SDK = find_spec("pyvicon_datastream") is not None
SYSTEMS = {"posix": os.name == "posix", "linux": sys.platform == "linux", "windows": sys.platform == "win32"}

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure():
    """A screen for each worker: on a shared one, their windows take the keyboard from one another."""
    screen = ExitStack()
    screen.enter_context(private_screen())
    atexit.register(screen.close)  # after Qt has let go of it


def pytest_collection_modifyitems(items):
    for item in items:
        for system, present in SYSTEMS.items():
            if marker := item.get_closest_marker(system):
                (feature,) = marker.args
                item.add_marker(pytest.mark.skipif(not present, reason=f"needs {feature} ({system})"))
        if item.get_closest_marker("vicon_sdk"):
            item.add_marker(pytest.mark.skipif(not HAS_VICON_SDK, reason="needs the Vicon SDK"))


@pytest.fixture(autouse=True)
def private_home(tmp_path, monkeypatch):
    """Keep logs, settings and locks out of the real user's folders, and BlueZ's real adapter out of reach."""
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path / 'no-bus'}")
    home = tmp_path / "l1gcs-home"
    monkeypatch.setenv("L1GCS_HOME", str(home))
    for device in ("L1GCS_GAMEPAD", "L1GCS_SPEECH"):  # Nor may a test use the user's pad or loudspeaker.
        monkeypatch.setenv(device, "off")
    return home


@pytest.fixture
def load_plugin(monkeypatch):
    """`load_plugins`, undone after the test."""
    before = dict(CONTROLLERS)
    monkeypatch.setattr(plugins, "_loaded", {})
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield plugins.load_plugins
    CONTROLLERS.clear()
    CONTROLLERS.update(before)


@pytest.fixture
def pad(private_home, tmp_path, monkeypatch):
    """SDL's virtual gamepad, plugged in for every station that the test starts afterwards."""
    with closing(VirtualGamepad(tmp_path / "pad")) as virtual:
        for name, value in virtual.environment.items():
            monkeypatch.setenv(name, value)
        yield virtual


@pytest.fixture(scope="session")
def real_data():
    """Gives the path of a published recording, such as `vicon/B5_helix_fast_rep1.csv`, or skips the test."""
    folder = Path(os.environ.get("L1GCS_TEST_DATA", ROOT.parent / "shared" / "data"))

    def find(name):
        if not (folder / name).exists():
            pytest.skip(f"{name} is not in {folder}; set L1GCS_TEST_DATA to the published recordings")
        return folder / name

    return find
