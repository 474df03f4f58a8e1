import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcs.errors import InputError
from gcs.files.columns import Columns
from gcs.files.tables import read_table


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(text, **limits):
        file.write_bytes(text.encode())
        return Columns(read_table(file, **limits), "txyz", ["xyz"])

    return read


@pytest.mark.parametrize(
    "text",
    [
        "t,x,y\n0,1.5,-2\n1,2.5e-1,3\n",
        "T; X; Y\n0;1,5;-2\n1;2,5E-1;3",
        "t\tx\ty\r\n0\t1,5\t−2\r\n1\t0,25\t3\r\n",
        "t  x    y\n 0  1.5  -2\n 1  .25  +3\n",
        '"t","x","y"\n"0","1,5","-2"\n1,"0,25",3\n',
        "sep=;\nt;x;y\n0;1.5;-2\n1;0.25;3\n",
        "Flight 3, 2 May,,\n\nt,x,y,\n0,1.5,-2,\n,,,\n\n1,0.25,3,\n",
        "# t,x,y\n0,1.5,-2\n# 5,5,5\n1,0.25,3\n",
        "t,x,y,note\n0,1.5,-2,start\n1,0.25,3,\n",
    ],
)
def test_the_same_table_however_it_is_saved(read, text):
    columns = read(text)
    assert [columns.values(name).tolist() for name in "txy"] == [[0, 1], [1.5, 0.25], [-2, 3]]


def test_a_title_is_not_a_header(read):
    columns = read("My path\n1,2,3\n\n4,5,6\n")
    assert columns.stacked("xyz").tolist() == [[1, 2, 3], [4, 5, 6]]
    assert columns.account() == [
        "Columns, with no header: x, y, z in m (assumed).",
        "Ignored on line 1: title.",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n", "empty"),
        ("t,x,y\n", "no rows of numbers"),
        ("t,x,y\n0,1O,2\n1,2,3", "line 2: column x holds '1O'"),
        ("t,x,y\n0,1,2\n\n1,1e999,3", "line 4: column x holds '1e999'"),
        ("t,x,y\n0,1,2\n1,,3", "line 3: column x has no value"),
        ("t,x,y\n0,1,2\n1", "line 3: column x has no value"),
        ("t,x,y\n0,1,5,2,5\n1,2,5,3,5", "line 2: 5 values where 3.*decimal commas"),
        ("t;x;y\n0;1,5;2\n1;1.234;3", "line 3.*different decimal marks"),
        ("t,u,y\n0,1,2", "line 1: the header lacks x; it has t, u, y"),
        ("t,x,x\n0,1,2", "more than one column gives x"),
        ("0,1,2,7", "4 columns and no header"),
        ("x,y,z\n1,2,3\n#DIV/0!,2,3", "line 3: column x holds '#DIV/0!'"),
        ("x,y,z\nl,O,3\n1,2,3", "line 2: column x holds 'l'"),
        ("x,y,z\nrod,rod,rod\n1,2,3", "line 2: column x holds 'rod'"),
        ("x,y,z\n-,-,1\n1,2,3", "line 2: column x has no value"),
        ("x;y;z\n1 200;0;0", "holds '1 200'.*without thousands separators"),
        ("x,y,z\n(0.5),0,0", "put a minus sign before"),
        ("1,,\n4,5,6\n", "line 1: column y has no value"),
        ("x[mm],y,z\ncm,cm,cm\n1,2,3", "line 2: column 'x.mm.' is given a second unit"),
        ('x,y,z,note\n1,2,3,"open\nbad,5,6,shut"', "line 3: column x holds 'bad'"),
        ("t;x;y\n0;600;1.000\n1;600;1.200", "is 1.000 .line 2. a decimal, or in thousands"),
        ("t\tx\ty\n0\t0\t0\n2.000\t1\t1", "is 2.000 .line 3. a decimal, or in thousands"),
        ("1," * 300, "256 columns"),
        ("1," * 9000, "16,000 characters"),
        ("t,x\n" + "1,2\n" * 11, "limit of 10 rows"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_name_line_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        columns = read(text, max_rows=10)
        columns.require("x", "")
        columns.stacked("xy")


def test_gaps_on_request(read):
    column = read("t,x,y\n0,,2\n1,NaN,3\n2,4,5").values("x", allow_gaps=True)
    np.testing.assert_array_equal(column, [np.nan, np.nan, 4])


@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 3), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", ".")]),
)
def test_numbers_survive_exactly(read, rows, dialect):
    separator, mark = dialect
    lines = [separator.join(repr(v).replace(".", mark) for v in row) for row in rows]
    assert list(map(tuple, read("\n".join([separator.join("xyz"), *lines])).table.values)) == rows


@pytest.mark.parametrize("name", ["mambo/flight_20190918113228.csv", "vicon/B2_circle_slow_rep1.csv"])
def test_real_recordings_agree_with_numpy(real_data, name):
    table = read_table(real_data(name))
    expected = np.genfromtxt(real_data(name), delimiter=",", names=True)
    assert tuple(heading.text for heading in table.layout.headings) == expected.dtype.names
    np.testing.assert_array_equal(table.values, expected.tolist())


def test_a_heading_in_words_answers_to_its_name(tmp_path):
    (file := tmp_path / "flight.csv").write_text("T,Cmd Roll\n0,4\n1,5\n")
    assert Columns(read_table(file), ["cmd_roll"]).values("cmd_roll").tolist() == [4, 5]
