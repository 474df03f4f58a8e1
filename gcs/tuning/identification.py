"""The stock-firmware model of one vehicle, from its flights."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from controllers.analysis.response_fit import AxisFit, Trace, fit_axis
from controllers.sticks import StickLimits
from gcs.errors import InputError
from gcs.files.tables import listed
from gcs.files.text import display_name, read_json
from gcs.files.toml import validated
from gcs.parallel import OnProgress
from gcs.tuning.flights import AXES, Flight, read_flight

RESULT_FORMAT = 1
MAX_FILES = 100
MAX_SECONDS = 1800.0  # of flight, in all
MAX_RESULT_BYTES = 256_000
NEVER_COMMANDED = "too little excited: its command never changed"


@dataclass(frozen=True)
class Identified:
    axes: Mapping[str, AxisFit | None]  # roll, pitch and climb; None if the command never changed
    files: tuple[str, ...]
    seconds: float = 0.0  # of flight used
    remarks: tuple[str, ...] = ()  # about the files
    traces: Mapping[str, Trace] = field(default_factory=dict)  # not kept in a saved result
    accounts: tuple[str, ...] = ()  # how the tables were read

    @property
    def trusted(self) -> dict[str, AxisFit]:
        return {axis: fit for axis, fit in self.axes.items() if fit is not None and fit.trusted}

    @property
    def warnings(self) -> list[str]:
        """Whole sentences, for the operator."""
        doubts = {axis: NEVER_COMMANDED if fit is None else fit.doubt for axis, fit in self.axes.items()}
        return [*(f"Do not trust {axis}: {doubt}." for axis, doubt in doubts.items() if doubt), *self.remarks]

    def as_json(self) -> dict[str, Any]:
        unknown = dict.fromkeys(AxisFit.model_fields) | {"doubt": NEVER_COMMANDED}
        axes = {
            axis: (unknown if fit is None else fit.model_dump()) | {"trusted": axis in self.trusted}
            for axis, fit in self.axes.items()
        }
        return (
            {"format": RESULT_FORMAT}
            | axes
            | {"files": self.files, "seconds": round(self.seconds, 2), "warnings": self.warnings}
        )


def identify(
    files: Sequence[Path | str], limits: StickLimits | None = None, progress: OnProgress | None = None
) -> Identified:
    """One model for all these flights of one vehicle: logs, or CSV files in which 100 % meant `limits`."""
    # A file given twice would narrow the ranges, and be scored on itself.
    paths = list({Path(file).absolute(): Path(file) for file in files}.values())
    if not 0 < len(paths) <= MAX_FILES:
        raise InputError(f"identification takes 1 to {MAX_FILES} files, not {len(paths)}")
    report, total = progress or (lambda done, total: None), len(paths) + len(AXES)
    flights, seconds = [], 0.0
    for done, path in enumerate(paths, 1):
        flights.append(read_flight(path, limits or StickLimits()))
        if (seconds := seconds + flights[-1].seconds) > MAX_SECONDS:
            raise InputError(
                f"{path}: with this file there is more than the limit of {MAX_SECONDS:.0f} s of flight"
            )
        report(done, total)
    fits = {}
    for done, axis in enumerate(AXES, len(paths) + 1):
        fits[axis] = fit_axis([each for flight in flights for each in flight.axes[axis]], axis == "climb")
        report(done, total)
    return Identified(
        {axis: None if found is None else found[0] for axis, found in fits.items()},
        tuple(map(str, paths)),
        seconds,
        tuple(remark for flight in flights for remark in flight.remarks),
        {axis: found[1] for axis, found in fits.items() if found is not None},
        _accounts(paths, flights),
    )


def _accounts(paths: Sequence[Path], flights: Sequence[Flight]) -> tuple[str, ...]:
    """Files of one series are mostly read alike, which is said once."""
    names: dict[str, list[str]] = {}
    for path, flight in zip(paths, flights, strict=True):
        names.setdefault(flight.account, []).append(display_name(path))
    return tuple(f"Read {listed(files, 3)}. {account}" for account, files in names.items() if account)


def load_identified(file: Path | str) -> Identified:
    """What `Identified.as_json` gave, from a JSON file."""
    tree = read_json(file, MAX_RESULT_BYTES)
    if isinstance(tree, dict) and tree.get("format", RESULT_FORMAT) != RESULT_FORMAT:
        raise InputError(f"{file}: this l1gcs reads format {RESULT_FORMAT}; a later one needs a newer l1gcs")
    axes: dict[str, AxisFit | None] = {}
    for axis in AXES:
        if not isinstance(tree, dict) or not isinstance(entry := tree.get(axis), dict):
            raise InputError(f"{file}: it has no {axis}, so it is not a result of l1gcs identify")
        given = {key: value for key, value in entry.items() if key != "trusted"}
        if entry.get("trusted", True) is not True and not given.get("doubt"):
            given["doubt"] = "its file does not mark it as trusted"
        axes[axis] = None if given.get("gain", 0) is None else validated(AxisFit, given, f"{file}: {axis}")
    return Identified(axes, (str(file),))
