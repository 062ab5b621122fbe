"""A CSV file gives the clean file's rows however it is saved, or is refused."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from jaxswarm.jobs import JobError
from jaxswarm.jobs._input.entry import Entry
from jaxswarm.jobs._input.rows import Columns, read_rows
from jaxswarm.jobs._input.units import Units

COLUMNS = Columns(["id|node"], ["x", "y"], ["x", "y"], "id")
CLEAN = [("A", 1.5, 0), ("B", 9.144, -2)]


def read(value, folder):
    rows = read_rows(Entry(value, "nodes", "job.toml", folder, Units("SI")), COLUMNS, 100)
    return [(row.need("id").name(), *(row.need(a).number("length") for a in "xy")) for row in rows]


def saved(text, folder, **options):
    (folder / "n.csv").write_text(text, encoding="utf-8")
    return read({"file": "n.csv", **options}, folder)


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y\nA,1.5,0\nB,9.144,-2",
        " Node , X , Y \n A , 1.5 , 0 \n B , 9.144 , −2 \n",
        "y,x,id\n0,1.5,A\n-2,9.144,B\n",
        "sep=;\nid;x;y\nA;1,5;0\nB;9,144;-2\n",
        "id\tx\ty\nA\t1,5\t0\nB\t9,144\t-2\n",
        '"id","x","y"\n"A","1,5","0"\n"B","9,144","-2"\n',
        "Nodes of the roof, revision B [m],,\n,,\nid,x,y,,\nA,1.5,0,,\n\n,,,,\nB,9.144,-2,,\n",
        ",id,x,y\n,A,1.5,0\n,B,9.144,-2\n",
        'id,x [mm],y (cm)\nA,"1,500.0",0\nB,"9,144",-200\n',
        "id;x;y\n;[mm];[m]\nA;1.500,0;0\nB;9.144;-2\n",
        "id,x,y\n-,mm,(m)\nA,1500,0\nB,9144,-2\n",
        "id,x [mm],y\nA,1.5 m,0\nB,9144,-2\n",
        'id,x,y,note\nA,1.5,0,"left,\nlow"\n# struck out,1,1\n,,,alone\nB,9.144,-2\n',
        "id,x,y\nA,1.5,0\nid,x,y\nB,9.144,-2\n",
    ],
)
def test_saved_forms_give_the_clean_rows(text, tmp_path):
    assert saved(text, tmp_path) == [approx(row) for row in CLEAN]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id;x;y\nA;1.500;0", "line 2, column 'x': '1.500' may mean 1.5 or 1500.*decimal ="),
        ('id,x,y\nA,"1,500",0', "may mean 1.5 or 1500"),
        ("id,x,y\nA,1,5,0,5", "line 2: .*no heading.*semicolons"),
        ("id,x,y,note\nA,1,5,0", "line 2: .*semicolons"),
        ("id,x,yy\nA,1,2", "line 1: 'yy' is not a column here. Did you mean 'y'"),
        ("id,x,X\nA,1,2", "two columns for x"),
        ("id,x [kg],y\nA,1,2", "not a unit of length"),
        ("id,x [m],y\n,mm,m\nA,1,2", "line 2: gives x another unit"),
        ("id,x,y\nA,1,", "line 2, y: is missing"),
        ("id,x,y\nA,#DIV/0!,1", "not a number"),
        ("id,x,y\n#REF!,1,1", "line 2: starts with '#REF!'"),
        ('id,x,y,note\nA,1,2,"open\nB,3,4,', "quote that is still open"),
        ("A,1,2\nB,3,4", "no heading row"),
        ("id,x,y\n", "has 0 rows"),
        ("id,x,y\n" + "A,1,2\n" * 101, "from 1 to 100"),
        ("Units: mm\nid,x,y\nA,1,2", "line 1: .*unit.*heading"),
    ],
    ids=lambda text: text[:24],
)
def test_a_doubtful_file_is_refused_with_its_line(text, cause, tmp_path):
    with pytest.raises(JobError, match=rf"n\.csv: .*{cause}"):
        saved(text, tmp_path)


def test_a_stated_decimal_mark_settles_a_doubt(tmp_path):
    text = "id;x;y\nA;1.500;0"
    assert [saved(text, tmp_path, decimal=mark)[0][1] for mark in ("point", "comma")] == [1.5, 1500]


def test_a_single_column_keeps_its_decimal_commas(tmp_path):
    (tmp_path / "a.csv").write_text("x\n1,5\n2,125\n")
    rows = read_rows(Entry(tmp_path / "a.csv", "", "", tmp_path, Units()), COLUMNS, 9)
    assert [row["x"].number() for row in rows] == [1.5, 2.125]


def test_rows_may_be_tables_or_keyed(tmp_path):
    listed = [dict(zip(("node", "x", "y"), row, strict=True)) for row in CLEAN]
    keyed = {"A": [1.5, 0], "B": {"x": 9.144, "y": "-2 m"}}
    assert read(listed, tmp_path) == read(keyed, tmp_path) == CLEAN


PIECES = ["id", "x", "y", "A", "1", "2.5", "[mm]", "note", *',,;\t\n\n"# ']


@settings(max_examples=200)
@given(
    start=st.sampled_from([b"", b"id,x,y\n", b"id;x;y\nA;1;"]),
    data=st.binary(max_size=40)
    | st.lists(st.sampled_from(PIECES), max_size=30).map(lambda p: "".join(p).encode()),
)
def test_any_bytes_give_rows_or_a_clear_error(start, data, tmp_path):
    (tmp_path / "n.csv").write_bytes(start + data)
    try:
        assert all(math.isfinite(x + y) for _, x, y in read("n.csv", tmp_path))
    except JobError as error:
        assert "n.csv: " in str(error)
