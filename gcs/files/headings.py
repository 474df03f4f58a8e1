"""The names and units that people put at the head of a column, for every kind of table."""

import math
import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple


class Unit(NamedTuple):
    symbol: str
    factor: float  # to SI


class Heading(NamedTuple):
    text: str  # as in the file
    name: str  # without case, punctuation or unit
    meaning: str  # the project's own name for it; empty if it is not known
    unit: str  # as in the file; empty if it gives none
    crazyflie: bool = False  # a variable of its firmware's log, which has its own conventions


_Units = dict[str, Unit]  # by spelling, with the SI unit first


def _units(*rows: tuple[float, str]) -> _Units:
    return {name: Unit(names.split()[0], factor) for factor, names in rows for name in names.split()}


def _per_second(units: _Units, order: int) -> _Units:
    power = str(order) if order > 1 else ""
    endings = {f"s{power}", f"s{order}", f"ps{power}", f"sec{power}", f"persecond{power}", "s" * order}
    return {
        name + ending: Unit(f"{unit.symbol}/s{' ²³⁴'[order - 1].strip()}", unit.factor)
        for name, unit in units.items()
        for ending in sorted(endings)
    }


_TIMES = _units(
    (1.0, "s sec secs second seconds"),
    (1e-3, "ms msec msecs millis millisec millisecond milliseconds"),
    (1e-6, "us μs usec micros microsec microsecond microseconds"),
    (1e-9, "ns nsec nsecs nanosec nanosecond nanoseconds"),
    (60.0, "min mins minute minutes"),
    (86_400.0, "day days"),  # as spreadsheets count time
)
_LENGTHS = _units(
    (1.0, "m meter meters metre metres"),
    (0.01, "cm centimeter centimeters centimetre centimetres"),
    (0.001, "mm millimeter millimeters millimetre millimetres"),
)
_ANGLES = _units((1.0, "rad rads radian radians"), (math.pi / 180, "deg degs degree degrees"))
_TURN_RATES = _per_second(_ANGLES, 1) | {"dps": Unit("deg/s", math.pi / 180)}
_PERCENT = _units((1.0, "% pct percent"))
# Not converted, but known for units, so that `x_ft` is refused rather than taken for another quantity.
_OTHER_UNITS = _units((math.nan, "ft feet in inch inches yd km dm px grad h kmh fts rpm"))

RATES = tuple(tuple(order + axis for axis in "xyz") for order in ("vel", "acc", "jerk", "snap"))
YAW_RATES = ("yaw_rate", "yaw_acceleration")
QUATERNION = ("qw", "qx", "qy", "qz")
COEFFICIENTS = tuple(tuple(f"{axis}^{power}" for power in range(8)) for axis in ("x", "y", "z", "yaw"))

# In these, * stands for an axis, and # for its number, as MATLAB's writetable gives it.
_POSITIONS = (
    "* p* t* pos* *pos position* *position *coord *coordinate translation* prsr* pos# position# waypoints#"
)
_DERIVATIVES = (
    "v* vel* *vel velocity* *velocity *dot d*dt vel# velocity#",
    "a* acc* *acc accel* *accel acceleration* *acceleration *ddot *dotdot acc# acceleration#",
    "j* jerk* *jerk *dddot jerk#",
    "snap* *snap snap#",
)
_CLOCK_UNIT = re.compile(r"(?:h{1,2}:)?m{1,2}:s{1,2}(?:[.,]\w+)?|utc")
_WISHED = re.compile(
    r"(?<![a-z])(?:ref|reference|des|desired|target|goal|setpoint|sp|(?<=\w_)d)(?![a-z])", re.IGNORECASE
)
_BRACKETS = re.compile(r"(.+?)[\[({](.*)[\])}]")
# ROS spells out the whole way to a field, and a Crazyflie the group of a variable.
_ROS_WAY = re.compile(r"^(?:[\w/]+[./])+(?=(?:position|translation|orientation|rotation)[./])", re.IGNORECASE)
_CRAZYFLIE = re.compile(r"(?:stateestimate|stabilizer)((?:[vq]?[xyz]|qw|roll|pitch|yaw)(?:deg|rad|[cm]?m)?)")
_PUNCTUATION = re.compile(r"[\s_./*·'\"()\[\]{}^:,-]")


@cache
def _vocabulary() -> dict[str, tuple[str, _Units]]:
    """By spelling: the meaning and its units."""
    rows: list[tuple[str, str, _Units]] = [
        ("t", "t time %time timestamp stamp elapsed elapsedtime datetime clock seconds sec secs", _TIMES),
        (
            "t",
            "tout arrivaltime timeofarrival timefromstart zeit temps tiempo tempo время 时间 時間 시간",
            _TIMES,
        ),
        ("duration", "duration", _TIMES),
        ("id", "id vehicle vehicleid drone droneid", {}),
        ("north", "north xnorth xned pn", _LENGTHS),
        ("east", "east yeast yned pe", _LENGTHS),
        ("down", "down zdown zned pd", _LENGTHS),
        ("altitude", "altitude alt height up zup höhe hoehe hauteur altura высота 高度", _LENGTHS),
        ("roll", "roll phi φ", _ANGLES),
        ("pitch", "pitch", _ANGLES),
        ("yaw", "yaw psi ψ heading hdg yawangle", _ANGLES),
        ("yaw", "gier gieren gierwinkel lacet cap guiñada imbardata рыскание 偏航 偏航角", _ANGLES),
        ("yaw_rate", "yawrate yawdot psidot yawvel vyaw velyaw headingrate", _TURN_RATES),
        ("yaw_acceleration", "yawacceleration yawacc accyaw yawddot psiddot", _per_second(_ANGLES, 2)),
        *((f"cmd_{each}", f"cmd{each} {each}cmd", _PERCENT) for each in ("roll", "pitch", "gaz")),
        *((name, name.replace("^", ""), {}) for axis in COEFFICIENTS for name in axis),
    ]
    for axis in "wxyz":
        rows.append(
            (f"q{axis}", "q* quat* quaternion* orientation* rotation* rot* qrs*".replace("*", axis), {})
        )
    for number, axis in enumerate("xyz", 1):
        spelt = str.maketrans({"*": axis, "#": str(number)})
        rows.append((axis, _POSITIONS.translate(spelt), _LENGTHS))
        for order, names in enumerate(_DERIVATIVES):
            rows.append((RATES[order][number - 1], names.translate(spelt), _per_second(_LENGTHS, order + 1)))
    return {name: (meaning, units) for meaning, names, units in rows for name in names.split()}


def folded(text: str) -> str:
    """Without what spellings of one name or unit differ in."""
    plain = unicodedata.normalize("NFKC", text.replace("°", "deg").replace("º", "deg")).lower()
    return _PUNCTUATION.sub("", plain).replace("−", "")


@lru_cache(1024)
def heading_of(text: str) -> Heading:
    """The unit may follow the name in brackets or not: `x [mm]`, `x_mm`, `x/mm`, `x in mm`, `xMm`."""
    known = _vocabulary()
    words, unit = match.groups() if (match := _BRACKETS.fullmatch(text[:80])) else (text[:80], "")
    name = folded(_ROS_WAY.sub("", words))
    if logged := _CRAZYFLIE.fullmatch(name):
        short = heading_of(logged[1])
        return Heading(text, name, short.meaning, stated_unit(unit) or short.unit, crazyflie=True)
    if unit and name in ("x", "y", "z") and folded(unit) in ("north", "east", "down", "up"):
        name, unit = name + folded(unit), ""
    if name not in known and (plain := _WISHED.sub("", text[:80])) != text[:80]:  # as in x_ref
        return heading_of(plain.strip())._replace(text=text, name=name)
    if name in known or unit:
        return Heading(text, name, known.get(name, ("",))[0], stated_unit(unit))
    for length in range(len(name) - 1, 0, -1):
        meaning, units = known.get(name[:length], ("", {}))
        for ending in (name[length:], name[length:].removeprefix("in")) if units else ():
            set_apart = re.search(rf"[\W_]{re.escape(ending)}[\W_]*$", words.lower())
            if ending in units or (ending in _OTHER_UNITS and set_apart):
                return Heading(text, name[:length], meaning, ending)
    return Heading(text, name, "", "")


def in_context(headings: tuple[Heading, ...]) -> Iterator[Heading]:
    """A Crazyflie's estimate and a `rotation` yield to other names. With no w, a rotation may be angles."""
    weak = {each for each in headings if each.crazyflie or each.name.startswith("rot")}
    taken = {each.meaning for each in headings if each not in weak}
    for each in headings:
        no_w = each.meaning in QUATERNION and all(other.meaning != "qw" for other in headings)
        if each in weak and (each.meaning in taken or no_w):
            yield each._replace(meaning="", crazyflie=False)
        else:
            yield each._replace(
                unit=each.unit or "deg" * (each.crazyflie and units_of(each.meaning) is _ANGLES)
            )


def stated_unit(text: str) -> str:
    """Empty for what only holds a unit's place, such as `-` or `hh:mm:ss`."""
    unit = text.strip(" []()")
    return "" if folded(unit) in ("", "1") or _CLOCK_UNIT.fullmatch(unit.lower()) else unit


def units_of(meaning: str) -> _Units:
    return _vocabulary().get(folded(meaning), ("", {}))[1]


def is_time_unit(text: str) -> bool:
    return folded(text) in _TIMES


def is_unit(text: str) -> bool:
    """Or a stand-in for one."""
    unit = folded(stated_unit(text))
    return not unit or unit in _OTHER_UNITS or any(unit in units for _, units in _vocabulary().values())
