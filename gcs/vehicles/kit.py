"""The part of a registry entry that only a real vehicle has. Its functions import their libraries when called."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from gcs.values.tree import Values
from hardware.declared import Finding, Gauge, Setting

if TYPE_CHECKING:
    from hardware.emulators.lab import Emulation


class Found(NamedTuple):
    value: str  # of the setting that reaches it
    description: str


class Scan(NamedTuple):
    key: str  # the setting that chooses among vehicles in range; it also takes `VehicleStatus.address`
    run: Callable[[Values], list[Found]]  # off the window's thread, in bounded time; may raise `InputError`


# Of this computer; it connects to nothing. The flag says whether the chosen vehicle needs what is checked.
Check = Callable[[Values, bool], Finding]


@dataclass(frozen=True)
class Kit:
    name: str = "Vehicle"  # in messages
    fields: tuple[Setting, ...] = ()
    scan: Scan | None = None
    checks: tuple[Check, ...] = ()
    connect_time: Callable[[Values], float] = lambda _: 20.0  # s that a first connection may take
    gauges: Callable[[Values], tuple[Gauge, ...]] = lambda _: ()  # of its readings, if it gives any
    # Given the port to listen on, or 0 for any. Raises `OSError` if it cannot.
    emulator: Callable[[Values, int], AbstractContextManager[Emulation]] | None = None
    lacking: Callable[[], str] = str  # which extra must be installed before it can be reached, if any
