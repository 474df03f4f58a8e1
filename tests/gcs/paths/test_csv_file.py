import math

import numpy as np
import pytest

from controllers.geometry import Vec3
from gcs.errors import InputError
from gcs.paths.columns import POLYNOMIAL
from gcs.paths.load import load_path
from gcs.paths.spec import build_path
from gcs.paths.survey import survey

HOVER = Vec3(0.0, 0.0, -1.0)
TIMED = "t,x,y,z,yaw\n0,0,0,1,0\n2.5,0.5,-0.25,1.25,0.5\n5,1,0.5,1,7\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **options):
        (tmp_path / "path.csv").write_bytes(text.encode(encoding))
        return build_path(load_path(str(tmp_path / "path.csv"), **{"place": "room"} | options), HOVER)

    return load


def as_csv(header, *columns):
    return "\n".join([header, *(",".join(f"{v:.6f}" for v in row) for row in np.column_stack(columns))])


def polynomials(*rows):
    return "\n".join(
        ["# " + ",".join(POLYNOMIAL), *(",".join(map(str, row + [0] * (33 - len(row)))) for row in rows)]
    )


# Extents (NED) and peaks were found independently, by evaluating each piece at 501 points.
@pytest.mark.parametrize(
    ("name", "duration", "low", "high", "speed", "periodic"),
    [
        ("figure8", 7.283, (-0.996, -0.516, 0), (0.989, 0.544, 0), 1.22, True),
        ("takeoff", 2.294, (0, 0, -0.5), (0, 0, 0), 0.40, False),
        ("swap6v_pp1", 4.25, (-3.364, 0, -2.177), (-3.3, 2, -2), 1.01, False),
    ],
)
def test_real_polynomial_files(real_data, name, duration, low, high, speed, periodic):
    file = str(real_data(f"trajectories/{name}.csv"))
    path = build_path(load_path(file, place="room"), HOVER)
    found = survey(path)
    assert (path.duration, *found.low, *found.high) == pytest.approx((duration, *low, *high), abs=1e-3)
    assert (found.peak_speed, path.periodic) == (pytest.approx(speed, abs=0.006), periodic)
    assert tuple(build_path(load_path(file), HOVER).at(0).position) == pytest.approx(tuple(HOVER))


def test_a_real_vicon_track_becomes_a_flyable_path(real_data, load):
    track = np.loadtxt(real_data("vicon/B3_figure8_fast_rep1.csv"), delimiter=",", skiprows=1)[:, :4]
    path = load(as_csv("t,x,y,z", track), frame="ned")
    misses = [math.dist(path.at(t - track[0, 0]).position, point) for t, *point in track]
    assert np.median(misses) < 0.001
    assert max(misses) < 0.05  # where it bounces on landing
    assert survey(path).peak_tilt < math.radians(30)


def test_a_single_piece(load):
    path = load(polynomials([2, 0, 0.5]))
    assert (path.duration, path.at(1).position.x) == (2, 0.5)


@pytest.mark.parametrize(("frame", "sign"), [("z-up", -1), ("ned", 1)])
def test_timed_waypoints_are_met_in_either_frame(load, frame, sign):
    path = load(TIMED, frame=frame)
    point = path.at(2.5)
    assert (*point.position, point.yaw) == pytest.approx((0.5, -0.25 * sign, 1.25 * sign, 0.5 * sign))
    assert path.at(5).yaw == pytest.approx(7 * sign)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TIMED.upper().replace("\n", "\r\n"), "utf-8-sig"),
        (TIMED.replace(",", "\t"), "utf-16"),
        (TIMED.replace("\n", ",remarks\n"), "utf-8"),
        ("Trajectoire d'été\n\n" + TIMED.replace(",", ";").replace(".", ","), "cp1252"),
        ("yaw,Time (ms),x [cm],y[mm],z\n0,1000,0,0,1\n.5,3500,50,-250,1.25\n7,6000,100,500,1", "utf-8"),
    ],
)
def test_the_same_path_however_it_is_saved(load, text, encoding):
    assert load(text, encoding).at(1.7) == load(TIMED).at(1.7)


def test_wrapped_yaw_takes_the_short_way(load):
    assert load("t,x,y,z,yaw\n0,0,0,1,3\n2,1,0,1,-3", frame="ned").at(2).yaw == pytest.approx(math.tau - 3)


def test_untimed_waypoints_are_paced_and_a_closed_file_laps(load):
    path = load("0,0,1\n1,0,1\n1,0,1\n1,1,1\n0,1,1\n0,0,1")
    assert path.periodic
    assert survey(path).peak_speed == pytest.approx(0.5, abs=0.005)
    assert tuple(path.at(1.5 * path.duration).position) == pytest.approx((1, -1, -1))
    assert path.at(0).velocity.norm() > 0.4


def test_a_file_of_several_vehicles_needs_an_id(load):
    text = "id,x[m],y[m],z[m],t[s]\n1,0,0,1,0\n1,1,0,1,3\n2,0,1,1,0\n2,0,2,1,4"
    assert tuple(load(text, id=2).at(4).position) == pytest.approx((0, -2, -1))
    with pytest.raises(InputError, match=r"several vehicles \(1, 2\); choose one with --id"):
        load(text)
    with pytest.raises(InputError, match="no vehicle has id 3"):
        load(text, id=3)


@pytest.mark.parametrize("count", [7, 601])
def test_samples_with_derivatives(load, count):
    t = np.linspace(0, 3, count)
    header = "t," + ",".join(
        order + axis for order in ("pos", "vel", "acc", "jerk", "snap") for axis in "xyz"
    )
    path = load(as_csv(header, t, *(k * np.sin(t + n * math.pi / 2) for n in range(5) for k in (1, 2, 3))))
    for at in (0.0, 1.23, 2.9):
        assert tuple(path.at(at).velocity) == pytest.approx(np.array([1, -2, -3]) * math.cos(at), abs=0.005)


def test_a_noisy_closed_lap_is_periodic_and_keeps_turning(load):
    t = np.linspace(0, 8, 801)
    angle = t * math.tau / 8
    points = np.c_[np.sin(angle), np.cos(angle), t * 0 + 1] + np.random.default_rng(1).normal(
        0, 0.002, (801, 3)
    )
    path = load(as_csv("t,x,y,z,yaw", t, points, angle % math.tau), frame="ned")
    assert path.periodic
    assert path.at(20).yaw == pytest.approx(2.5 * math.tau, abs=1e-4)
    assert survey(path).peak_speed == pytest.approx(math.tau / 8, abs=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,0,0,1,0\n1,1,1,1,1", "line 1: 5 columns and no header"),
        ("t,x,y,z,yaww\n0,0,0,1,0", "line 1: unknown column 'yaww'; did you mean yaw"),
        ("t,x,y\n0,0,0", "line 1: the header lacks z"),
        ("x[ft],y,z\n0,0,0", "unit 'ft'"),
        ("0,0,1\n0,0,1", "two different points"),
        ("0,0,1\n1e300,0,1", "line 2: x = 1e.300 is too large"),
        ("t,x,y,z\n0,0,0,1\n2,1,0,1\n\n2,2,0,1", "line 5: time must increase"),
        ("t,x,y,z\n0,0,0,1\n4000,1,0,1", "limits are 0.001 and 3600 s"),
        ("t,x,y,z\n" + "\n".join(f"{i}e-300,{i},0,1" for i in range(30)), "lasts 2.9e-299 s"),
        (polynomials([1, 0, 1], [1, 1.1, 1]), "line 3: .* position jumps by 0.1 m"),
        (polynomials([1, 0, 1], [1, 1, 2]), "line 3: .* velocity jumps by 1 m/s"),
        (polynomials([0]), "line 2: the duration is 0 s"),
        (polynomials(*[[0.1]] * 5001), "limit is 5,000"),
        (
            "t,x,y,z\n" + "\n".join(f"{i / 100},{int(i == 50)},0,1" for i in range(100)),
            "line 52: this sample",
        ),
        ("0,0,1\n" * 250_000, "limit of 100,000 rows"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_name_file_line_and_cause(load, text, message):
    with pytest.raises(InputError, match=rf"path\.csv.*{message}"):
        load(text)
