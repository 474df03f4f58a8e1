"""l1gcs from Python. Each name is loaded when it is first used. `docs/python.md` describes them."""

from importlib import import_module
from typing import TYPE_CHECKING

from gcs import __version__ as __version__

if TYPE_CHECKING:
    from pydantic import Field as Field

    from controllers.geometry import ZERO as ZERO
    from controllers.geometry import Quaternion as Quaternion
    from controllers.geometry import Rotation as Rotation
    from controllers.geometry import Vec3 as Vec3
    from controllers.laws.augmentation import AroundL1 as AroundL1
    from controllers.laws.augmentation import Augmentation as Augmentation
    from controllers.laws.augmentation import Estimate as Estimate
    from controllers.laws.augmentation import Observation as Observation
    from controllers.laws.interface import Adaptation as Adaptation
    from controllers.laws.interface import Control as Control
    from controllers.laws.interface import Controller as Controller
    from controllers.parameters import Number as Number
    from controllers.parameters import Parameters as Parameters
    from controllers.records import Channels as Channels
    from controllers.records import Level as Level
    from controllers.records import Reference as Reference
    from controllers.records import State as State
    from gcs.errors import InputError as InputError
    from gcs.injection.spec import Injection as Injection
    from gcs.logs import load_log as load_log
    from gcs.notebook.calls import compare as compare
    from gcs.notebook.calls import fly as fly
    from gcs.notebook.calls import study as study
    from gcs.notebook.result import Result as Result
    from gcs.plugins import load_plugins as load_plugins
    from gcs.registry import CONTROLLERS as CONTROLLERS
    from gcs.registry import ControllerKind as ControllerKind
    from gcs.settings.store import load_settings as load_settings
else:
    _NAMES = {
        "pydantic": ("Field",),
        "controllers.geometry": ("ZERO", "Quaternion", "Rotation", "Vec3"),
        "controllers.laws.augmentation": ("AroundL1", "Augmentation", "Estimate", "Observation"),
        "controllers.laws.interface": ("Adaptation", "Control", "Controller"),
        "controllers.parameters": ("Number", "Parameters"),
        "controllers.records": ("Channels", "Level", "Reference", "State"),
        "gcs.errors": ("InputError",),
        "gcs.injection.spec": ("Injection",),
        "gcs.logs": ("load_log",),
        "gcs.notebook.calls": ("compare", "fly", "study"),
        "gcs.notebook.result": ("Result",),
        "gcs.plugins": ("load_plugins",),
        "gcs.registry": ("CONTROLLERS", "ControllerKind"),
        "gcs.settings.store": ("load_settings",),
    }
    _MODULES = {name: module for module, names in _NAMES.items() for name in names}
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_MODULES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
