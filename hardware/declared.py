"""The terms in which a vehicle or a pose source declares its own rows, checks and readings."""

from typing import Literal, NamedTuple


class Setting(NamedTuple):
    """A row of the Connect tab. Its tip and its kind of field come from the settings."""

    key: str
    label: str
    choices: tuple[str, ...] = ()


class Finding(NamedTuple):
    """A line of `doctor`. A warning is about something that this set-up can do without."""

    name: str
    verdict: Literal["ok", "warning", "failed", "skipped"]
    detail: str
    fix: str = ""


class Gauge(NamedTuple):
    """A plot of what a vehicle reports."""

    title: str
    fields: tuple[str, ...]  # of its readings
    labels: tuple[str, ...]
    meaning: str  # in a log's schema, with the unit that is stored
    unit: str = ""  # as shown
    factor: float = 1.0  # from the stored unit
    least: float = 0.01  # A plot's axis spans at least this much each way, so that noise looks small.
