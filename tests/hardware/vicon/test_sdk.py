import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from hardware.vicon import sdk
from tests.conftest import ROOT


@pytest.mark.windows("its search for DLLs")
def test_the_dll_is_found_where_the_installer_leaves_it(tmp_path):
    """The package is a stand-in, laid out as the real one is. ctypes searches the same folders as an import."""
    packages, name = tmp_path / "Lib" / "site-packages", "ViconDataStreamSDK_CPP.dll"
    (record := packages / "pyvicon_datastream-0.2.4.dist-info").mkdir(parents=True)
    (record / "METADATA").write_text("Name: pyvicon-datastream\nVersion: 0.2.4\n")
    (record / "RECORD").write_text(f"../../bin/{name},,\n")
    (packages / "pyvicon_datastream.py").write_text(f"import ctypes; ctypes.CDLL({name!r})")
    (tmp_path / "bin").mkdir()
    shutil.copy(Path(sys.base_prefix) / "python3.dll", tmp_path / "bin" / name)

    def loads(code):
        start = f"import sys; sys.path.insert(0, {str(packages)!r}); "
        return subprocess.run([sys.executable, "-c", start + code], cwd=ROOT, timeout=60).returncode == 0

    assert not loads("import pyvicon_datastream")
    assert loads("from hardware.vicon.sdk import load_sdk; load_sdk()")


@pytest.mark.parametrize(
    ("platform", "installed", "opening"),
    [("win32", False, "To do without it"), ("linux", False, "Install"), ("win32", True, "It is installed")],
)
def test_the_advice_suits_the_computer(monkeypatch, platform, installed, opening):
    with monkeypatch.context() as patch:
        patch.setattr(sdk, "find_spec", lambda name: installed or None)
        patch.setattr(sys, "platform", platform)
        advice = sdk.sdk_advice()
    assert advice.startswith(opening) and "udp" in advice
