"""The base of every group of settings. Each module declares its own, with units and ranges."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, Strict

# Strict, so that `true` or "1" is an error rather than a gain of one.
Number = Annotated[float, Strict()]
Triple = tuple[Number, Number, Number]
Seconds = Annotated[Number, Field(ge=0, le=86_400)]


class Parameters(BaseModel):
    """Immutable, finite, and closed: an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
