"""Loads researchers' own controllers. Code comes only from a file that is asked for, or from an installed package."""

import hashlib
import importlib.util
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from pydantic import StrictStr, ValidationError

from controllers.parameters import Parameters, one_of
from controllers.records import Level
from gcs.errors import InputError
from gcs.files import keys
from gcs.registry import CONTROLLERS, L1_LAWS, ControllerKind, gains_key, offered_controllers
from gcs.values.tree import Values

GROUP = "l1gcs.plugins"
MAX_BYTES = 5_000_000
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}")
_LIBRARIES = re.compile(r"^<|[/\\](site-packages|dist-packages)[/\\]")


class Plugin(Parameters):
    """What a log says of one. It is never used to find or load code."""

    name: StrictStr  # of the file, or of the entry point
    sha256: StrictStr  # of the file, or of the entry point's module
    controllers: tuple[StrictStr, ...]


class _Source(NamedTuple):
    path: Path
    code: bytes


_loaded: dict[Plugin, _Source | None] = {}  # None for an installed package
_files: set[str] = set()  # of their code


def loaded() -> tuple[Plugin, ...]:
    return tuple(_loaded)


def added_by_program() -> set[str]:
    """The controllers that came from no file or package. Only this process has them."""
    return CONTROLLERS.keys() - {*L1_LAWS, *(name for plugin in _loaded for name in plugin.controllers)}


def load_plugins(*files: Path | str) -> None:
    """Those of installed packages, and then these files. A second call adds only what is new or edited.

    A file that fails raises `InputError`. A package that fails is told of on standard error and left out, since it
    would otherwise stop every command.
    """
    _load_installed()
    for file in map(Path, files):
        _load_file(_read(file))


def for_child() -> Callable[[], None]:
    """For a new process to call first. It runs the code that this one read, even if a file has changed since."""
    return partial(_adopt, tuple(_loaded.values()))


def loaded_controller(name: str) -> str:
    """As it is spelt in the registry, or a ValueError that offers the choices."""
    try:
        return one_of(name, offered_controllers())
    except ValueError as error:
        raise ValueError(f"{error}; a plugin's needs --plugin FILE.py") from None


def checked_gains(controller: str, given: Mapping[str, Any], source: str) -> dict[str, Any]:
    """With the defaults filled in. Raises `InputError`."""
    model, section = CONTROLLERS[controller].gains or Parameters, ("plugins", gains_key(controller))
    tidy = keys.respelt(model, given, source, section)
    try:
        return dict(plain(model.model_validate(tidy).model_dump(mode="json")))
    except ValidationError as error:
        cause = keys.describe_fault(model, tidy, error) if model.model_fields else "it declares no gains"
    except Exception as error:  # from a validator of its own
        cause = describe_fault(error)
    raise InputError(f"{source}: {'.'.join(section)}: {cause}")


def plain(value: Any) -> Any:
    """With tuples for lists, as in the other settings."""
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    return tuple(map(plain, value)) if isinstance(value, list | tuple) else value


def describe_fault(error: BaseException) -> str:
    """One line, with the last place in a plugin's own code that the error passed."""
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    text = str(error)
    if isinstance(error, SyntaxError):
        places, text = [*places, (error.filename or "<text>", error.lineno)], error.msg
    cause = f"{type(error).__name__}: {' '.join(text.split())[:300]}".removesuffix(": ")
    return f"{place_among(places)}{cause}"


def place_among(stack: Iterable[tuple[str, int | None]]) -> str:
    """Of files and lines, outermost first. As `mine.py, line 3: `, or empty if none is a plugin's."""
    ours = (str(Path(__file__).parent), str(Path(os.__file__).parent))
    places = [place for place in stack if place[1]]
    own = [place for place in places if place[0] in _files]
    others = [place for place in places if not (place[0].startswith(ours) or _LIBRARIES.search(place[0]))]
    return next((f"{Path(file).name}, line {line}: " for file, line in reversed(own or others)), "")


def _adopt(sources: tuple[_Source | None, ...]) -> None:
    if sources and sys.stderr is not None:
        sys.stdout = sys.stderr  # What a plugin prints must not spoil the parent's JSON.
    if None in sources:
        _load_installed(quietly=True)  # The parent has told of those that fail.
    for source in filter(None, sources):
        try:
            _load_file(source)
        except InputError as error:  # Whatever needs it will be refused, in the usual way.
            print(f"l1gcs: {error}", file=sys.stderr)


def _read(file: Path) -> _Source:
    path = file.expanduser().absolute()
    if not path.is_file():
        raise InputError(f"plugin {file}: {'it is not a file' if path.exists() else 'there is no such file'}")
    if path.suffix.lower() != ".py":
        raise InputError(f"plugin {file}: a plugin is a Python file, whose name ends in .py")
    try:
        with path.open("rb") as stream:
            code = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"plugin {file}: {error.strerror}") from None
    if len(code) > MAX_BYTES:
        raise InputError(f"plugin {file}: larger than the limit of {MAX_BYTES // 10**6} MB")
    return _Source(path, code)


def _load_file(source: _Source) -> None:
    digest = hashlib.sha256(source.code).hexdigest()
    if any(plugin.sha256 == digest for plugin in _loaded):
        return
    # Under its own name it could take the place of a library, as `random.py` would.
    module = ModuleType(f"l1gcs_plugin_{digest[:12]}")
    module.__file__ = str(source.path)
    sys.modules[module.__name__] = module
    _files.add(module.__file__)
    if (folder := str(source.path.parent)) not in sys.path:
        sys.path.append(folder)  # for the modules beside it
    name = source.path.name.encode(errors="replace").decode()
    # In a notebook, a file is edited and loaded again.
    outdated = [plugin for plugin, old in _loaded.items() if old is not None and old.path == source.path]
    for plugin in outdated:
        del _loaded[plugin]
        for controller in plugin.controllers:
            CONTROLLERS.pop(controller, None)
    with _registering(name) as added:
        # Windows PowerShell saves as UTF-16, which Python does not read by itself.
        wide = source.code[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = source.code.decode("utf-16") if wide else source.code
        exec(compile(text, module.__file__, "exec", dont_inherit=True), vars(module))
    _loaded[Plugin(name=name, sha256=digest, controllers=tuple(added))] = source


_tried: set[str] = set()  # entry points


def _load_installed(quietly: bool = False) -> None:
    if not _any_installed():
        return
    from importlib.metadata import entry_points

    for entry in sorted(entry_points(group=GROUP), key=lambda entry: entry.name):
        if entry.value in _tried:
            continue
        _tried.add(entry.value)
        try:
            with _registering(entry.name) as added:
                spec = importlib.util.find_spec(entry.module)
                _files.add(origin := (spec and spec.origin) or "")
                if callable(register := entry.load()):
                    register()
                digest = hashlib.sha256(Path(origin).read_bytes()).hexdigest()
        except InputError as error:
            if not quietly:
                print(f"l1gcs: left out the installed {error}", file=sys.stderr)
        else:
            _loaded[Plugin(name=entry.name, sha256=digest, controllers=tuple(added))] = None


def _any_installed() -> bool:
    """Asking `importlib.metadata` would hold up every launch by many times as long as this look."""
    for folder in sys.path:
        with suppress(OSError), os.scandir(folder or ".") as entries:
            for entry in entries:
                if entry.name.endswith((".dist-info", ".egg-info")):
                    with suppress(OSError):
                        if GROUP.encode() in Path(entry.path, "entry_points.txt").read_bytes():
                            return True
    return False


@contextmanager
def _registering(plugin: str) -> Iterator[list[str]]:
    """The list gets the names that were added. If anything is wrong, the registry is left as it was."""
    before, added = dict(CONTROLLERS), list[str]()
    try:
        with redirect_stdout(sys.stderr):
            yield added
        added += [name for name in CONTROLLERS if name not in before]
        problem = next(_problems(before, added), None)
    except (Exception, SystemExit) as error:
        problem = describe_fault(error)
    if problem is not None:
        CONTROLLERS.clear()
        CONTROLLERS.update(before)
        joint = ", " if problem.startswith(f"{plugin}, ") else ": "
        raise InputError(f"plugin {plugin}{joint}{problem.removeprefix(f'{plugin}, ')}")


def _problems(before: dict[str, ControllerKind], added: list[str]) -> Iterator[str]:
    for name, kind in before.items():
        if CONTROLLERS.get(name) is not kind:
            yield f"the controller {name} exists already; give yours another name"
    if not added:
        yield 'it adds no controller; end it with CONTROLLERS["name"] = ControllerKind(...)'
    for name in added:
        kind = CONTROLLERS[name]
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            yield f"{name!r:.60} cannot name a controller; use up to 40 letters, digits, hyphens and underscores"
        elif [gains_key(str(other)) for other in CONTROLLERS].count(gains_key(name)) > 1:
            yield f"the controller {name.lower()} exists already; give yours another name"
        elif not isinstance(kind, ControllerKind):
            yield f"CONTROLLERS[{name!r}] must be a ControllerKind, such as ControllerKind(moment=MyLaw)"
        elif kind.augmentation is not None and (kind.moment or kind.stock or kind.rate or kind.section):
            yield f"{name} gives an augmentation, which serves every level; give only gains= and baseline= with it"
        elif kind.baseline not in L1_LAWS:
            yield f"the baseline of {name} must be {' or '.join(L1_LAWS)}"
        elif not any(map(kind.law, Level)):
            yield f"{name} has a law for no level"
        elif kind.section not in (None, *Values.model_fields):
            yield f"the settings have no section {kind.section}; declare the gains of {name} with gains="
        elif kind.gains is not None:
            yield from _gain_problems(kind.gains)


def _gain_problems(gains: Any) -> Iterator[str]:
    if not (isinstance(gains, type) and issubclass(gains, Parameters)):
        yield "gains= takes a subclass of controllers.parameters.Parameters"
    elif required := [name for name, field in gains.model_fields.items() if field.is_required()]:
        yield f"the gain {required[0]} needs a default"
    elif len({name.lower() for name in gains.model_fields}) < len(gains.model_fields):
        yield "two gains differ only in letter case, which settings ignore"
    elif not _storable(defaults := gains().model_dump()):
        yield "gains must be numbers, tuples of them, booleans or text, which a settings file can hold"
    else:
        gains.model_validate(defaults)  # Pydantic does not hold a default to its own range.
        gains.model_json_schema()


def _storable(value: object) -> bool:
    if isinstance(value, dict | list | tuple):
        return all(map(_storable, value.values() if isinstance(value, dict) else value))
    return isinstance(value, int | float | str)
