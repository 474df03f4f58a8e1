"""The part of a registry entry that only a real vehicle has. Its functions import their libraries when called."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

from gcs.values.tree import Values

if TYPE_CHECKING:
    from hardware.emulators.lab import Emulation


class Setting(NamedTuple):
    """A row of the Connect tab. Its tip and its kind of field come from the settings."""

    key: str
    label: str
    choices: tuple[str, ...] = ()


class Found(NamedTuple):
    value: str  # of the setting that reaches it
    description: str


class Scan(NamedTuple):
    key: str  # the setting that chooses among vehicles in range; it also takes `VehicleStatus.address`
    run: Callable[[Values], list[Found]]  # off the window's thread, in bounded time; may raise `InputError`


class Finding(NamedTuple):
    """A line of `doctor`. A warning is about something that this set-up can do without."""

    name: str
    verdict: Literal["ok", "warning", "failed", "skipped"]
    detail: str
    fix: str = ""


# Of this computer; it connects to nothing. The flag says whether the chosen vehicle needs what is checked.
Check = Callable[[Values, bool], Finding]


@dataclass(frozen=True)
class Kit:
    name: str = "Vehicle"  # in messages
    fields: tuple[Setting, ...] = ()
    scan: Scan | None = None
    checks: tuple[Check, ...] = ()
    connect_time: Callable[[Values], float] = lambda _: 20.0  # s that a first connection may take
    # Given the port to listen on, or 0 for any. Raises `OSError` if it cannot.
    emulator: Callable[[Values, int], AbstractContextManager[Emulation]] | None = None
