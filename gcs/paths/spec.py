"""The description of a path. It is complete in itself, so a log replays without the file it came from."""

import difflib
import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from controllers.geometry import Vec3
from controllers.parameters import Number, Parameters
from controllers.trajectories import shapes
from controllers.trajectories.path import Path
from controllers.trajectories.placed import Laps, PlacedPath
from controllers.trajectories.polynomial import Piece, PiecewiseCurve
from gcs.expressions import Expression
from gcs.paths.formulas import FormulaCurve

SHAPES: dict[str, Path] = {
    "hover": shapes.HOVER,
    "figure8": shapes.FIGURE_8,
    "tilted-figure8": shapes.TILTED_FIGURE_8,
    "circle": shapes.CIRCLE,
    "helix": shapes.HELIX,
}

MAX_LEGS = 5000  # in a file
MAX_PIECES = 4 * MAX_LEGS  # once the legs that swing wide have been pinned
MAX_DURATION = 3600.0  # s


def _known_shape(name: str) -> str:
    if name not in SHAPES:
        close = difflib.get_close_matches(name, SHAPES, n=1)
        raise ValueError(f"did you mean {close[0]}?" if close else f"the shapes are {', '.join(SHAPES)}")
    return name


def _expression_of_time(value: object) -> object:
    if type(value) in (int, float):
        value = repr(value)
    return Expression(value, ["t"]).text if isinstance(value, str) else value


def _worked_out(value: object) -> object:
    """Lets a lap last exactly "2*pi" seconds."""
    return Expression(value, [])() if isinstance(value, str) else value


Formula = Annotated[str, BeforeValidator(_expression_of_time)]


class Pieces(Parameters):
    """Polynomials in NED."""

    pieces: tuple[Piece, ...] = Field(min_length=1, max_length=MAX_PIECES)
    periodic: StrictBool = False

    @model_validator(mode="after")
    def _flyable(self) -> Self:
        if any(piece.duration <= 0 or max(map(len, piece[1:])) > 8 for piece in self.pieces):
            raise ValueError("each piece needs a positive duration and at most 8 coefficients an axis")
        return self


class Formulas(Parameters):
    """Expressions of `t`, in seconds."""

    x: Formula = Field("0", description="North, m")
    y: Formula = Field("0", description="East, m")
    altitude: Formula = Field("1", description="Up, m")
    yaw: Formula = Field("0", description="Clockwise from north, rad")
    duration: Annotated[Number, Field(ge=0.1, le=600), BeforeValidator(_worked_out)] = Field(
        description="Of the path, or of one lap, s"
    )
    periodic: StrictBool = False


class Placement(Parameters):
    """Where, how large and how fast a path is flown."""

    place: Literal["hover", "room"] = Field(
        "hover", description="Start at the hover point, or keep the path's own room coordinates"
    )
    scale: Number = Field(1.0, ge=0.001, le=100, description="Size, as a factor about the start")
    speed: Number = Field(1.0, ge=0.01, le=10, description="Pace, as a factor: 2 halves the duration")
    heading: Number = Field(
        0.0, ge=-math.tau, le=math.tau, description="Turn about the start, clockwise from above, rad"
    )
    nose_along_path: StrictBool = Field(False, description="Face the way it goes (built-in shapes only)")


class Reading(Parameters):
    """How a CSV file is to be understood."""

    frame: Literal["z-up", "ned"] = Field("z-up", description="The file's axes; x is north in both")
    id: int | None = Field(None, ge=0, le=10**9, description="The vehicle, in a file that holds several")


class PathSpec(Placement):
    shape: Annotated[str, AfterValidator(_known_shape)] | Pieces | Formulas = "figure8"
    name: str = Field("", max_length=255, description="For display; a built-in shape's own if not given")

    @model_validator(mode="before")
    @classmethod
    def _named(cls, data: object) -> object:
        if isinstance(data, dict) and not data.get("name"):
            shape = data.get("shape", cls.model_fields["shape"].default)
            return data | {"name": shape if isinstance(shape, str) else "custom"}
        return data

    @model_validator(mode="after")
    def _nose_needs_shape(self) -> Self:
        if self.nose_along_path and not isinstance(self.shape, str):
            raise ValueError("nose_along_path is for the built-in shapes; give this path a yaw of its own")
        return self


def build_path(spec: PathSpec, hover: Vec3) -> Path:
    """The path in the room. `hover` is the hover point, NED."""
    shape = spec.shape
    joins: tuple[float, ...] = (0.0,)
    path: Path
    if isinstance(shape, Pieces):
        curve = PiecewiseCurve(shape.pieces)
        path, joins = Laps(curve.at, curve.duration, shape.periodic), curve.joins
    elif isinstance(shape, Formulas):
        formulas = FormulaCurve(shape.x, shape.y, shape.altitude, shape.yaw)
        path = Laps(formulas.at, shape.duration, shape.periodic)
    else:
        path = shapes.NoseAlong(SHAPES[shape]) if spec.nose_along_path else SHAPES[shape]
    start = hover if spec.place == "hover" else path.at(0.0).position
    return PlacedPath(path, start, scale=spec.scale, speed=spec.speed, heading=spec.heading, joins=joins)
