"""A card's `[vary]`: the ranges from which each repeat draws its simulated vehicle."""

import random
from collections.abc import Mapping
from typing import Any

from gcs.errors import InputError
from gcs.experiments.arms import dotted
from gcs.registry import VEHICLES
from gcs.settings.model import Settings

_PLANTS = tuple({start for kind in VEHICLES.values() for start in kind.plant})


def check_ranges(vary: Mapping[str, Any], settings: Settings) -> None:
    for key, ends in dotted(vary).items():
        if not key.startswith(_PLANTS):
            raise InputError(
                f"vary: {key[:60]}: only the settings of sim, stock_sim and crazyflie_sim can vary"
            )
        if not (isinstance(ends, list | tuple) and len(ends) == 2):
            raise InputError(f"vary: {key[:60]}: give the two ends of its range, as in [0.1, 0.25]")
        for end in ends:
            settings.changed({key: end}, "vary")
            if isinstance(end, bool):
                raise InputError(f"vary: {key}: only numbers can vary")


def ranges_for(vary: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
    """Those that bear on this vehicle. A card may hold ranges for every simulator."""
    return {key: ends for key, ends in dotted(vary).items() if key.startswith(settings.vehicle_kind.plant)}


def drawn(ranges: Mapping[str, Any], seed: int) -> dict[str, Any]:
    """Each from a stream of its own, so that adding a range moves no other."""
    return {key: _between(one, other, random.Random(f"{seed} {key}")) for key, (one, other) in ranges.items()}


def _between(one: Any, other: Any, chance: random.Random) -> Any:
    if isinstance(one, list | tuple):
        return [_between(a, b, chance) for a, b in zip(one, other, strict=True)]
    low, high = sorted((one, other))
    return min(max(float(f"{chance.uniform(low, high):.4g}"), low), high)  # few enough digits to type
