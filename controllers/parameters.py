"""The base of every group of settings. Each module declares its own, with units and ranges."""

import difflib
from collections.abc import Collection
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, Strict

# Strict, so that `true` or "1" is an error rather than a gain of one.
Number = Annotated[float, Strict()]
Triple = tuple[Number, Number, Number]
Seconds = Annotated[Number, Field(ge=0, le=86_400)]


class Parameters(BaseModel):
    """Immutable, finite, and closed: an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def one_of(name: str, known: Collection[str]) -> str:
    """`name` as it is spelt in `known`, or a ValueError that offers the choices."""
    for candidate in known:
        if candidate.lower() == name.strip().lower():
            return candidate
    close = difflib.get_close_matches(name.lower(), known, n=1)
    raise ValueError((f"did you mean {close[0]}? " if close else "") + f"The choices are {', '.join(known)}")
