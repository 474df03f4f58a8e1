import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcs.errors import InputError
from gcs.files.tables import read_table


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(text, **limits):
        file.write_bytes(text.encode())
        return read_table(file, **limits)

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
    table = read(text)
    assert [table.column(name).tolist() for name in "txy"] == [[0, 1], [1.5, 0.25], [-2, 3]]


def test_a_title_is_not_a_header(read):
    table = read("My path\n1,2,3\n\n4,5,6\n")
    assert (table.names, table.lines, table.column(2).tolist()) == ((), (2, 4), [3, 6])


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
        ("t,u,y\n0,1,2", "line 1: the header has no column 'x'"),
        ("t,x,x\n0,1,2", "more than one column 'x'"),
        ("0,1,2", "header line"),
        ("x,y,z\n1,2,3\n#DIV/0!,2,3", "line 3: column x holds '#DIV/0!'"),
        ("x,y,z\nl,O,3\n1,2,3", "line 2: column x holds 'l'"),
        ("x,y,z\nmm,mm,mm\n1,2,3", "line 2: column x holds 'mm'"),
        ("1," * 300, "256 columns"),
        ("1," * 9000, "16,000 characters"),
        ("t,x\n" + "1,2\n" * 11, "limit of 10 rows"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_name_line_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, max_rows=10).column("x")


def test_a_broken_first_row_is_not_taken_for_a_title(read):
    assert read("1,,\n4,5,6\n").lines == (1, 2)


def test_gaps_on_request(read):
    column = read("t,x,y\n0,,2\n1,NaN,3\n2,4,5").column("x", allow_gaps=True)
    np.testing.assert_array_equal(column, [np.nan, np.nan, 4])


@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 3), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", ".")]),
)
def test_numbers_survive_exactly(read, rows, dialect):
    separator, mark = dialect
    table = read("\n".join(separator.join(repr(v).replace(".", mark) for v in row) for row in rows))
    assert list(zip(*map(table.column, range(3)), strict=True)) == rows


@pytest.mark.parametrize("name", ["mambo/flight_20190918113228.csv", "vicon/B2_circle_slow_rep1.csv"])
def test_real_recordings_agree_with_numpy(real_data, name):
    table = read_table(real_data(name))
    expected = np.genfromtxt(real_data(name), delimiter=",", names=True)
    assert table.names == expected.dtype.names
    for column in table.names:
        np.testing.assert_array_equal(table.column(column, allow_gaps=True), expected[column])


def test_a_heading_in_words_answers_to_its_name(tmp_path):
    (file := tmp_path / "flight.csv").write_text("T,Cmd Roll\n0,4\n1,5\n")
    assert read_table(file).column("cmd_roll").tolist() == [4, 5]
