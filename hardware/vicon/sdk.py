"""Loads pyvicon-datastream, the binding of Vicon's DataStream SDK."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hardware.declared import Finding

_UDP = 'set vicon.source = "udp" and turn on Tracker\'s UDP object stream'


def load_sdk() -> Any:
    """Raises `ImportError`."""
    if sys.platform == "win32":
        from importlib.metadata import distributions

        # Its installer puts the DLL in the environment's `bin`, where no import looks.
        files = (file for each in distributions(name="pyvicon-datastream") for file in each.files or ())
        for folder in {Path(file.locate()).resolve().parent for file in files if file.suffix == ".dll"}:
            if folder.is_dir():
                os.add_dll_directory(folder)
    import pyvicon_datastream

    return pyvicon_datastream


def check_sdk(needed: bool) -> Finding:
    try:
        load_sdk()
    except ImportError as error:
        return Finding("Vicon SDK", "failed" if needed else "warning", str(error), sdk_advice())
    return Finding("Vicon SDK", "ok", "pyvicon-datastream loads")


def sdk_advice() -> str:
    """For when it does not load."""
    if find_spec("pyvicon_datastream") is not None:
        return f"It is installed, but a library that it needs is not. Build it on this computer, or {_UDP}."
    if sys.platform == "win32":
        return f"To do without it, {_UDP}. The extra `vicon` needs Visual Studio 2022 to install."
    return f"Install the extra `vicon`, which compiles C++, or {_UDP}."
