"""Path files as pandas, numpy, MATLAB, R and spreadsheets write them: read rightly, or refused with the cause."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controllers.geometry import Vec3
from gcs.errors import InputError
from gcs.paths.load import load_path
from gcs.paths.spec import MAX_LEGS, build_path
from gcs.paths.survey import survey

POINTS = np.array([[0, 0, 0, 1, 0], [2, 0.5, 0.25, 1, 0.5], [5.5, -0.25, 0.75, 1.5, 1]])
HEADER = "t,x,y,z,yaw\n"
DEGREES = 180 / math.pi


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    file = tmp_path_factory.mktemp("paths") / "path.csv"

    def load(text, **options):
        file.write_text(text, encoding="utf-8")
        said = []
        path = build_path(load_path(str(file), place="room", tell=said.append, **options), Vec3(0, 0, -1))
        return path, " ".join(said)

    return load


def rows(form="{t},{x},{y},{z},{yaw}", scale=1, times=None):
    lines = []
    for index, point in enumerate(POINTS * scale):
        cells = {name: f"{value:.12g}" for name, value in zip([*"txyz", "yaw"], point, strict=True)}
        lines.append(form.format(i=index, n=index + 1, **cells | ({"t": times[index]} if times else {})))
    return "\n".join(lines) + "\n"


def in_file_axes(point):
    return point.position.x, -point.position.y, -point.position.z, -point.yaw


def continental(text):
    return text.replace(",", ";").replace(".", ",")


INDEXED, SPACED = "{i},{t},{x},{y},{z},{yaw}", "{t} {x} {y} {z} {yaw}"
SMALL_UNITS = (1000, 100, 100, 100, DEGREES)
# Each with what must be said of it.
SAME_PATH = {
    "pandas' index": ("," + HEADER + rows(INDEXED), "Ignored column 1 (row numbers)."),
    "pandas twice": (",Unnamed: 0," + HEADER + rows("{i}," + INDEXED), "columns 1, Unnamed: 0 (row numbers)"),
    "pandas appending": (HEADER + rows().replace("\n", "\n" + HEADER, 1), "line 3: header again"),
    "pandas printing": ("   t  x  y  z  yaw\n" + rows("{i}  " + SPACED), "row numbers"),
    "pandas printing a named index": ("   x  y  z  yaw\nt\n" + rows(SPACED), "t in s (assumed)"),
    "pandas' two levels": (",x,y,z,yaw\n,cm,cm,cm,deg\nt_ms,,,,\n" + rows(scale=SMALL_UNITS), "t in ms"),
    "pandas resetting twice": ("level_0,index," + HEADER + rows("{i}," + INDEXED), "level_0, index (row"),
    "MATLAB's waypoints": ("TimeOfArrival,Waypoints_1,Waypoints_2,Waypoints_3,psi\n" + rows(), "as z"),
    "as in a paper": ("t,x_d,y_d,z_d,psi_d\n" + rows(), "psi_d as yaw"),
    "timedeltas": (HEADER + rows(times=[f"0 days 00:00:0{t}" for t in ("0", "2", "5.5")]), "clock time"),
    "over midnight": (
        HEADER
        + rows(
            times=["2024-12-31 23:59:57+01:00", "2024-12-31 23:59:59+01:00", "2025-01-01 00:00:02.5+01:00"]
        ),
        "t in clock time (h:mm:ss)",
    ),
    "months by name": (HEADER + rows(times=[f"1 May 2024 10:00:0{t}" for t in (0, 2, 5.5)]), "clock time"),
    "dashes for units": (HEADER + "-,-,-,-,-\n" + rows(), "line 2: neither units nor values"),
    "over noon": (HEADER + rows(times=["11:59:57 AM", "11:59:59 AM", "12:00:02.5 PM"]), "clock time"),
    "Excel's minutes": (continental(HEADER + rows(times=["00:00.0", "00:02.0", "00:05.5"])), "(m:ss)"),
    "Unix milliseconds": (
        HEADER + rows(times=[f"170000000{t:04}" for t in (0, 2000, 5500)]),
        "ms since 1970",
    ),
    "a timetable": ("Time,pos_1,pos_2,pos_3,psi\n" + rows("{t} sec,{x},{y},{z},{yaw}"), "pos_1 as x"),
    "savetxt with commas above": ("# y,x,t,z,yaw\n" + rows("{y} {x} {t} {z} {yaw}"), "y, x, z in m"),
    "savetxt with spaces above": ("# by plan.py\n# t x y z yaw\n" + rows() + "# end", "lines 1, 6: comment"),
    "savetxt with a list above": ("# ['t', 'x', 'y', 'z', 'yaw']\n" + rows(SPACED), "3 timed waypoints"),
    "MATLAB's save": ("% t x y z yaw\n" + rows("   " + SPACED), "Frame: z-up, with x north, y west, z up"),
    "MATLAB's matrix": ("t x y z yaw\n" + rows(SPACED + ";"), "flown once, in 5.5 s"),
    "MATLAB's names": ("t_ms_,x_cm_,y_cm_,z_cm_,yaw_deg_\n" + rows(scale=SMALL_UNITS), "x, y, z in cm"),
    "Python's lists": (HEADER + rows("[{t}, {x}, {y}, {z}, {yaw}],"), "t in s (assumed)"),
    "R": ('"t" "x" "y" "z" "yaw"\n' + rows('"{n}" ' + SPACED), "row numbers"),
    "Markdown": (
        "|t|x|y|z|yaw|\n|--:|--|--|--|--|\n" + rows("| {t} | {x} | {y} | {z} | {yaw} |"),
        "yaw in rad",
    ),
    "a row of units": (
        HEADER + "ms,cm,cm,cm,°\n" + rows(scale=SMALL_UNITS),
        "t in ms; x, y, z in cm; yaw in deg.",
    ),
    "units in a comment": (HEADER + "# by hand\n# ms cm cm cm deg\n" + rows(scale=SMALL_UNITS), "in cm"),
    "units in no order": ("# units: m, s, rad\n" + HEADER + rows(), "line 1: comment"),
    "units in cells": (HEADER + rows("{t},{x},{y},{z},{yaw}°", (1, 1, 1, 1, DEGREES)), "yaw in deg"),
    "wrapped headings": (
        '"t\n[ms]","x\n[cm]","y\n[cm]","z\n[cm]","yaw\n[deg]"\n' + rows(scale=SMALL_UNITS),
        "in cm",
    ),
    "a light show": (
        "Time [msec],x [m],y [m],z [m],Yaw,Red,Green,Blue\n"
        + rows("{t},{x},{y},{z},{yaw},1,2,3", (1e3, 1, 1, 1, 1)),
        "Ignored columns Red, Green, Blue (colours).",
    ),
    "German": (continental("Zeit [ms],X [cm],Y [cm],Höhe [cm],Gier [°]\n" + rows(scale=SMALL_UNITS)), "Gier"),
    "references": ("t,x_ref,y_ref,z_ref,psi_des\n" + rows(), "x_ref as x"),
    "compass names": ("t,north,east,down,yaw\n" + rows(scale=(1, 1, -1, -1, -1)), "Frame: ned"),
    "comments anywhere": (
        HEADER + "# up, on, over, back, down\n" + rows("{t},{x},{y},{z},{yaw} # turn 90 degrees\n// a, b"),
        "lines 3, 5, 7: comment after the values",
    ),
    "a sheet with more on it": (
        "Plan B\nradius,0.5\n\nt,x,y,z,yaw,,pace,0.3\n" + rows() + "Total,1,2,3,4\n\nChecked on Monday",
        "line 8: summary. Ignored on line 10: text below the table.",
    ),
    "lines in single cells": ('"t,x,y,z,yaw"\n' + rows('"{t},{x},{y},{z},{yaw}"'), "3 timed"),
    "other columns": (
        "id,t,x,y,z,yaw,roll,volts,note\n" + rows('{n},{t},{x},{y},{z},{yaw},0,3.9,"gate #1,\nleft"'),
        "Ignored column roll (the tilt follows from the path). Ignored columns volts, note.",
    ),
}


@pytest.mark.parametrize("way", SAME_PATH)
def test_it_is_the_same_path_and_says_how_it_was_read(load, way):
    text, remark = SAME_PATH[way]
    path, said = load(text)
    assert path.duration == pytest.approx(5.5)
    for t, *point in POINTS:
        assert in_file_axes(path.at(t)) == pytest.approx(point, abs=1e-7)
    assert remark in said


XYZ = "{x},{y},{z}"
DOUBTFUL = {
    "pandas' labels": ("0,1,2\n0.0,0.0,1.0\n0.5,0.0,1.0", "line 1: 0,1,2 looks like column labels"),
    "with its index": (",0,1,2\n" + rows("{i}," + XYZ), "0,1,2 looks like column labels.* such as x,y,z in"),
    "labels from 1": ("1,2,3\n0.0,0.0,1.0\n0.5,0.0,1.0", "1,2,3 looks like column labels"),
    "an index and two axes": (
        "0,0.0,0.0\n1,0.5,0.0\n2,0.5,0.5\n3,0.0,0.5",
        "looks like row numbers or times",
    ),
    "an index of times": (",x,y,z\n0.0,0,0,1\n1.0,1,0,1", "column 1 has no name. If it is the time"),
    "signals in rows": ("0,1,2,3,4\n0,0.2,0.4,0.5,0.5\n0,0,0,0.2,0.3\n1,1,1,1,1.25", "seems transposed"),
    "named signals in rows": ("t,0,2,4\nx,0,1,1\ny,0,0,1\nz,1,1,1", "seems transposed"),
    "rows under a header": ("# x y z\n0 1 1 0\n0 0 1 1\n1 1 1 1", "seems transposed"),
    "time by another name": ("when,x,y,z\n0:00:00,0,0,1\n0:00:09,1,0,1", "'when'. If it is the time"),
    "a timecode": ("tc,x,y,z\n0:00:00:00,0,0,1\n0:00:09:12,1,0,1", "'tc'. If it is the time"),
    "time in two parts": ("sec,nanosec,x,y,z\n0,0,0,0,1\n2,5,1,0,1", "split between 'sec' and 'nanosec'"),
    "bare milliseconds": (HEADER + rows(scale=(400, 1, 1, 1, 1)), r"Is t in milliseconds\? .*t\[ms\]"),
    "yaw by another name": ("t,x,y,z,theta\n" + rows(), r"'theta'. If it is the heading, name it yaw\[rad\]"),
    "yaw in words": (HEADER + "0,0,0,1,north\n2,1,0,1,east", "line 2: column yaw holds 'north'"),
    "a velocity in words": ("t,x,y,z,vx\n0,0,0,1,slow\n2,1,0,1,fast", "column vx holds 'slow'"),
    "a velocity with no time": ("x,y,z,vx\n0,0,1,0\n1,0,1,0", "lacks t.* need the time"),
    "a derivative or a step": ("t,x,y,z,dy\n" + rows(), "'dy'. If it is a derivative, name it vy,"),
    "a yaw rate by another name": ("t,x,y,z,yaw_speed\n" + rows(), r"name it yaw_rate\[rad/s\]"),
    "an index and no header": ("0,0.0,0.0,1.0\n1,0.5,0.0,1.0", "or index,x,y,z if the first column numbers"),
    "a wait": ("x,y,z,wait\n0,0,1,2\n1,0,1,0", "For a pause"),
    "a speed": ("x,y,z,speed\n0,0,1,1\n1,0,1,1", "To set the pace"),
    "durations": ("x,y,z,duration\n0,0,1,2\n1,0,1,2", "time of arrival"),
    "two heights": ("x,y,z,alt\n0,0,1,2\n1,0,1,2", "more than one column gives z: 'z' and 'alt'"),
    "feet": ("x_ft,y_ft,z_ft\n" + rows(XYZ), "the unit 'ft'"),
    "a unit on one axis": ("x,y,z (cm)\n" + rows(XYZ, 100), "column x has no unit.* Is it in cm too"),
    "a unit in prose": ("# positions in cm\nx,y,z\n" + rows(XYZ, 10), r"line 1: .*of cm.*x\[cm\]"),
    "degrees in prose": (HEADER + "# yaw is in degrees\n" + rows(), "line 2: .*of degrees"),
    "a column of units": ("x,y,z,unit\n" + rows(XYZ + ",mm"), "line 2: .*of mm"),
    "a frame in prose": ("# frame: NED\nx,y,z\n" + rows(XYZ, -1), "line 1: .*z is down.*--frame ned"),
    "an order in prose": ("# column 1: y\n# column 2: x\n# column 3: z\n" + rows(XYZ), "the order y,x,z"),
    "another kind of position": ("# lat lon alt\n" + rows("{x} {y} {z}"), "lacks x, y; it has lat, lon, alt"),
    "yaw from east or north": ("t,east,north,up,yaw\n" + rows(), "from east or from north"),
}


@pytest.mark.parametrize("way", DOUBTFUL)
def test_what_could_mean_two_things_is_refused_with_the_likely_cause(load, way):
    text, message = DOUBTFUL[way]
    with pytest.raises(InputError, match=rf"path\.csv.*{message}"):
        load(text)


@pytest.mark.parametrize(
    "comment",
    ["# climb in z then move in x and y", "# a square of 50 cm", "# goes up and down", "# x, y and z"],
)
def test_prose_above_bare_points_is_only_a_comment(load, comment):
    path, _ = load(f"{comment}\n" + rows("{x} {y} {z}"))
    assert in_file_axes(path.at(path.duration))[:3] == pytest.approx(POINTS[-1, 1:4])


def test_bare_points_need_not_start_in_a_sheets_first_column(load):
    path, _ = load(rows(",," + XYZ))
    assert in_file_axes(path.at(path.duration))[:3] == pytest.approx(POINTS[-1, 1:4])


def test_a_comment_below_the_header_does_not_replace_it(load):
    path, said = load("y,x,z\n# rise, cross, return\n" + rows("{y},{x},{z}"))
    assert in_file_axes(path.at(path.duration))[:3] == pytest.approx(POINTS[-1, 1:4])
    assert "3 waypoints without times" in said and said.endswith("Ignored on line 2: comment.")


def test_a_path_below_the_floor_is_pointed_out(load):
    assert load("x,y,z\n" + rows(XYZ, -1))[1].endswith("If z is down in this file, choose the frame ned.")
    assert "floor" not in load("# NED\nx,y,z\n" + rows(XYZ, -1), frame="ned")[1]


def with_yaws(yaws, interval):
    return HEADER + "".join(f"{i * interval},{i * interval / 50},0,1,{yaw}\n" for i, yaw in enumerate(yaws))


@pytest.mark.parametrize(
    ("yaws", "interval"),
    [
        ([0, 45, 90], 10),
        ([0, 5, 10], 10),
        ([0, 26.57, -33.69], 20),
        ([12.5, 12.5], 5),
        ([0, 12, 24], 10),
        (np.linspace(0, 90, 400), 0.1),
        (20 * np.sin(np.arange(400) / 40), 0.1),
    ],
)
def test_yaw_that_looks_like_degrees_needs_its_unit(load, yaws, interval):
    text = with_yaws(yaws, interval)
    with pytest.raises(InputError, match=r"Is it in degrees\? Head the column yaw\[deg\]"):
        load(text)
    path, _ = load(text.replace("yaw", "yaw[deg]"))
    assert -path.at(path.duration).yaw == pytest.approx(math.radians(yaws[-1]), abs=1e-3)
    assert "yaw in rad." in load(text.replace("yaw", "yaw[rad]"))[1]


@pytest.mark.parametrize(
    ("yaws", "interval"), [([0, 18.85], 30), ([0, 3, 6, 9], 5), (np.arange(400) / 20, 0.1)]
)
def test_yaw_may_go_on_turning_in_radians(load, yaws, interval):
    path, said = load(with_yaws(yaws, interval))
    assert -path.at(path.duration).yaw == pytest.approx(yaws[-1], abs=1e-3)
    assert "turns. If it is in degrees" in said


def test_yaw_from_quaternions(load):
    path, _ = load("# timestamp tx ty tz qx qy qz qw\n0 0 0 1 0 0 0 1\n4 1 0 1 0 0 0.6 0.8")
    assert -path.at(4).yaw == pytest.approx(2 * math.asin(0.6))


def test_turns_on_the_spot_are_flown_on_the_spot(load):
    path, _ = load("x,y,z,yaw\n0,0,1,0\n0.5,0,1,0\n0.5,0,1,1.5\n0.5,0.5,1,1.5\n0.5,0.5,1,3")
    assert in_file_axes(path.at(path.duration)) == pytest.approx((0.5, 0.5, 1, 3))
    points = [path.at(t) for t in np.linspace(0, path.duration, 300)]
    assert max(point.velocity.norm() for point in points if abs(point.yaw_rate) > 1e-6) < 1e-6
    found = survey(path)
    assert (found.peak_speed, found.peak_yaw_rate) == pytest.approx((0.5, 1), abs=0.005)


@pytest.mark.parametrize("count", [2, 60])
def test_a_path_may_be_nothing_but_a_turn(load, count):
    path, _ = load("x,y,z,yaw\n" + "".join(f"0,0,1,{yaw}\n" for yaw in np.linspace(0, 2, count)))
    assert in_file_axes(path.at(path.duration)) == pytest.approx((0, 0, 1, 2))


def test_a_turn_among_samples_without_times(load):
    line, turn = np.linspace(0, 0.6, 30), np.linspace(0, 1.5, 30)
    points = [*((x, 0, 1, 0) for x in line), *((0.6, 0, 1, yaw) for yaw in turn)]
    path, _ = load("x,y,z,yaw\n" + "\n".join(",".join(map(str, point)) for point in points))
    assert in_file_axes(path.at(path.duration)) == pytest.approx((0.6, 0, 1, 1.5), abs=0.01)
    assert survey(path).peak_yaw_rate < 1.01


def test_clock_times_keep_their_pause(load):
    path, _ = load("timestamp,x,y,z\n09:00:00,0,0,1\n09:00:10,1,0,1\n09:00:15,1,0,1\n09:00:25,1,1,1")
    assert path.duration == 25
    assert {path.at(t).position.x for t in np.linspace(10, 15, 9)} == {1}


def test_velocities_alone_are_met(load):
    path, _ = load("t,x,y,z,vx,vy,vz\n0,0,0,1,0,0,0\n2,0.5,0,1,0.2,0.2,0\n4,0.5,0.5,1,0,0,0")
    assert tuple(path.at(2).velocity) == pytest.approx((0.2, -0.2, 0))
    assert path.at(0).acceleration.norm() == 0 < path.at(2).acceleration.norm()


def test_any_one_derivative_is_met_in_its_own_unit(load):
    path, _ = load("t,x,y,z,az [cm/s^2],yaw rate (deg/s)\n0,0,0,1,,\n2,0.5,0,1,30,10\n4,0.5,0.5,1,,")
    assert (path.at(2).acceleration.z, path.at(2).yaw_rate) == pytest.approx((-0.3, -math.radians(10)))


@pytest.mark.parametrize("gap", ["NaN", ""])
def test_a_gap_leaves_a_derivative_free(load, gap):
    names = ",".join(order + axis for order in ("pos", "vel", "acc", "jerk", "snap") for axis in "xyz")
    path, said = load(f"t,{names}\n0,0,0,1{',0' * 12}\n2,0.5,0.5,1{f',{gap}' * 12}\n4,1,0,1{',0' * 12}")
    plain, _ = load("t,x,y,z\n0,0,0,1\n2,0.5,0.5,1\n4,1,0,1")
    assert tuple(path.at(2).velocity) == pytest.approx(tuple(plain.at(2).velocity), abs=1e-9)
    assert path.at(2).velocity.x > 0.4
    assert "Ignored columns snapx, snapy, snapz" in said


def test_a_lap_with_a_given_velocity_closes(load):
    path, _ = load("t,x,y,z,vx\n0,0,0,1,0.3\n3,0.5,0.5,1,\n6,-0.5,0.5,1,\n9,0,0,1,")
    assert path.periodic and path.at(9).velocity.x == pytest.approx(0.3)
    assert tuple(path.at(9).acceleration) == pytest.approx(tuple(path.at(0).acceleration))


def test_samples_may_lose_the_vehicle_for_a_moment(load):
    lines = [f"{i / 10},,," if i in (7, 8) else f"{i / 10},{i / 100},0,1" for i in range(40)]
    path, said = load("\n".join(["t,x,y,z", *lines]))
    assert path.at(0.75).position.x == pytest.approx(0.075)
    assert "Ignored on lines 9, 10: no position." in said


def test_polynomials_of_a_lower_degree(load):
    path, _ = load("duration,x^0,x^1,y^0,y^1,z^0,z^1\n2,0,0.25,0,0.1,1,0")
    assert in_file_axes(path.at(2)) == pytest.approx((0.5, 0.2, 1, 0))
    with pytest.raises(InputError, match=r"lacks z\^1"):
        load("duration,x^0,x^1,y^0,y^1,z^0\n2,0,0.25,0,0.1,1")


def test_as_many_waypoints_as_the_limit_says(load):
    points = np.random.default_rng(0).uniform(-0.1, 0.1, (MAX_LEGS, 3))
    path, _ = load("t,x,y,z\n" + "\n".join(f"{i / 2},{x},{y},{z + 1}" for i, (x, y, z) in enumerate(points)))
    assert len(path.joins) > MAX_LEGS  # some legs were pinned
    assert path.at(1234).position.x == pytest.approx(points[2468, 0])


@settings(max_examples=300)
@given(
    st.sampled_from([text for text, _ in (*SAME_PATH.values(), *DOUBTFUL.values())]),
    st.integers(0, 120),
    st.integers(0, 12),
    st.text(',;"\n\t #%[]():.-e019xyzt') | st.text(max_size=4),
)
def test_a_damaged_file_is_read_or_refused_in_plain_words(load, text, at, length, noise):
    try:
        path, _ = load(text[:at] + noise + text[at + length :])
    except InputError as error:
        assert re.match(r".*path\.csv[,:] ", str(error))
    else:
        assert path.at(path.duration / 3).position.is_finite()
