"""What has been learnt, as plain values: for a file, a log and the window.

Each `Wrench` is σ over the nominal mass and inertia: north, east and down in m/s², then roll, pitch and yaw in
rad/s², or in rad/s where the vehicle takes body rates.
"""

from typing import Annotated

from pydantic import Field, StrictBool, StrictStr

from controllers.parameters import Number, Parameters

MAX_POINTS = 96  # Inverting their covariance then takes a tenth of a tick.
LARGEST = 1e4  # far beyond anything that flies

Size = Annotated[Number, Field(ge=-LARGEST, le=LARGEST)]
Wrench = tuple[Size, Size, Size, Size, Size, Size]
Share = Annotated[Number, Field(ge=0, le=1)]
Length = Annotated[Number, Field(ge=0.1, le=2)]
NO_WRENCH = (0.0,) * 6


class LearningSettings(Parameters):
    model: StrictStr = Field("", max_length=4096, description="A saved model to begin with; empty for none")
    frozen: StrictBool = Field(False, description="Frozen: use the model, but learn no more")
    length: Length = Field(0.25, description="Finest detail of a new model's map, m")


class Point(Parameters):
    place: tuple[Size, Size, Size]  # NED, m
    value: Wrench
    doubt: Share  # the variance that is left there, over that before anything was known


class Model(Parameters):
    """σ = steady + the map through the points + per_speed · velocity + the response error."""

    length: Length
    file: StrictStr = Field("", max_length=200)  # the name of the one that it was loaded from
    seconds: Number = Field(0.0, ge=0, le=1e9)  # of flight that it has learnt from
    points: tuple[Point, ...] = Field((), max_length=MAX_POINTS)
    steady: Wrench = NO_WRENCH
    per_speed: tuple[Wrench, Wrench, Wrench] = (NO_WRENCH,) * 3  # for 1 m/s to the north, east and down
    response: tuple[Size, Size, Size] = (0.0, 0.0, 0.0)  # as in `ResponseError`
    response_doubt: tuple[Share, Share, Share] = (1.0, 1.0, 1.0)
    trust: tuple[Share, Share, Share, Share, Share, Share] = NO_WRENCH
    evidence: Wrench = NO_WRENCH  # RMS of the predictions that earned the trust
    misfit: Wrench = NO_WRENCH  # the usual RMS of the innovations, against which a change shows

    def describe(self) -> str:
        if not self.points:
            return "an empty model"
        return f"a model of {self.seconds:.1f} s of flight" + f", from {self.file}" * bool(self.file)
