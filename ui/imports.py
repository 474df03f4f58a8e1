"""Quicker imports for the window's launch. What they leave out is loaded if it is ever used.

If a library does not load in this way, its ordinary import follows, and says what is wrong.
"""

import builtins
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from types import ModuleType
from typing import Any


@contextmanager
def postponed(module: str, function: str) -> Iterator[None]:
    """A library that is imported in here may take this function from the module without loading it."""

    def withdraw() -> None:
        if sys.modules.get(module) is stand_in:
            del sys.modules[module]

    def real(name: str) -> Any:
        if name.startswith("__"):  # The import system asks for these.
            raise AttributeError(name)
        withdraw()
        return getattr(import_module(module), name)

    stand_in = ModuleType(module)
    vars(stand_in).update({"__getattr__": real, function: lambda *a, **k: real(function)(*a, **k)})
    sys.modules.setdefault(module, stand_in)
    try:
        with suppress(ImportError):
            yield
    finally:
        withdraw()


def import_on_demand(package: str, *parts: str) -> None:
    """Where its `__init__` has `import *` from these parts, that waits until one of the names is wanted."""
    if package in sys.modules or (spec := find_spec(package)) is None or spec.loader is None:
        return
    module, waiting = module_from_spec(spec), list[str]()

    def skipping(name: str, scope: Any = None, _: Any = None, names: Any = (), level: int = 0) -> ModuleType:
        if level == 1 and names == ("*",) and name.startswith(parts):
            waiting.append(name)
            return ModuleType(name)
        return __import__(name, scope, None, names, level)

    def missed(name: str) -> Any:
        if not name.startswith("_") and not find_spec(
            f"{package}.{name}"
        ):  # A submodule is imported as usual.
            for part in sorted(waiting, key=lambda part: not part.endswith(f".{name}")):
                found = import_module(f"{package}.{part}")
                if name in getattr(found, "__all__", vars(found)):
                    return vars(module).setdefault(name, getattr(found, name))
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    vars(module)["__builtins__"] = vars(builtins) | {"__import__": skipping}
    sys.modules[package] = module
    try:
        spec.loader.exec_module(module)
        vars(module)["__getattr__"] = missed
    except Exception:
        for name in [name for name in sys.modules if name.partition(".")[0] == package]:
            del sys.modules[name]
