import csv

from ars.tools import render
from ars.tools.tables import control_tables
from tests.support.files import CASES, layout_of

# C 4.13's figure: signal 101 reads to a signal with facing points 400, and then trailing 401.
TEXT = (CASES / "layouts" / "preference.yaml").read_text()
FIGURE = (
    TEXT.replace("20.", "400.").replace('"20"', "400").replace("22.", "401.").replace('"22"', "401")
)


def rows(name, text=FIGURE):
    table = next(each for each in control_tables(layout_of(text)) if each.name == name)
    return {
        row[name == "overlaps"]: dict(zip(table.columns, row, strict=True)) for row in table.rows
    }


def test_the_preference_notation_of_c_4_13_4():
    assert rows("routes")["S1-S3"]["points in the overlap"] == (
        "(401N W 400N)1 (23N W 400R)2 (24N W 400R)2 (400R W 401R)2"
    )
    points = rows("points")
    assert points["401"]["set normal by"] == "S1-S3 (401N W 400N)1, S3-S7"
    assert points["400"]["set reverse by"] == "S1-S3 (400R W 401R)2, S3-S9"
    assert "S1-S3: to reverse with AE BA BB BC clear" in points["400"]["overlap maintenance"]


def test_the_overlap_table():
    row = rows("overlaps")["S3/AG"]
    assert (row["sections"], row["points"], row["length"], row["preference"]) == (
        "AE, AF, AG", "400N 401N", "200 m", "1",
    )  # fmt: skip


def test_webbs_table_has_the_converse_of_every_lock():
    table = rows("locking")
    assert table["S5-S7"]["released by"] == "401"
    assert table["401"]["backlocked by"] == "S5-S7"
    assert "401 (w 400N)" in table["S1-S3"]["locks normal"]
    assert "S1-S3 (w 400N)" in table["401"]["locks normal"]
    locks = {
        name: [x.split()[0] for x in row["locks normal"].split(", ") if x]
        for name, row in table.items()
    }
    assert all(name in locks[other] for name in locks for other in locks[name])
    assert "S5-S7" not in locks["S1-S3"]


def test_an_overlap_that_may_not_swing_is_locked_both_ways():
    table = rows("locking", FIGURE + "standard: london-transport")
    assert table["S1-S3"]["locks both ways"] == "400"
    assert "S1-S3 (either way)" in table["400"]["backlocked by"]


def test_names_stay_text_in_html_and_csv():
    tables = control_tables(layout_of(TEXT.replace("id: S1,", 'id: "=<b>1",')))
    assert "<b>" not in render.as_html("<b>", tables)
    assert "=&lt;b&gt;1-S3" in render.as_html("", tables)
    assert list(csv.reader(render.as_sheet("", tables[:1]).splitlines()))[1][0] == "'=<b>1-S3"
    assert "\n=<b>1-S3 " in render.as_text("", tables)
