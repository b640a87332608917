import csv

from ars.cli.offline.layout import TableName
from ars.tools import render
from ars.tools.tables import control_tables
from tests.simulator.layouts import DEFLECTING_TEXT, PROTECTED_TEXT
from tests.support.files import CASES, layout_of, rule_text
from tests.support.level_crossings import HIGH_STREET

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


# After G's figure 6: outer S1, inner S3, facing points 20 just beyond it, and trailing points 22.
FIGURE_6 = rule_text("diversion-unproved")


def test_the_overlap_is_in_the_sections_clear_as_in_g_figure_4():
    assert rows("routes", FIGURE_6)["S1-S3"]["sections clear"] == (
        "C, D, E, (F, G or 20R), (N, P or 20N)"
    )


def test_overlap_maintenance_has_its_timer_and_the_points_beyond():
    row = rows("points", FIGURE_6)["20"]
    assert row["overlap maintenance"].split("; ") == [
        "S1-S3: to normal with E F G clear, 22N detected, D clear or D occupied for 68 s",
        "S1-S3: to reverse with E N P clear, 23N 24N detected, D clear or D occupied for 68 s",
    ]
    assert row["time-of-operation locking"] == "S1-S3: D clear or D occupied for 68 s"


def test_the_points_sheet_shows_setting_by_occupation_and_by_points_that_are_not_free():
    row = rows("points", FIGURE_6)["20"]
    assert row["set by track occupation"] == (
        "S1-S3 (20N W N or P occupied); S1-S3 (20R W F or G occupied)"
    )
    assert row["set reverse by"] == "S1-S3 (20R W 22R not free), S3-branch"


def test_the_conflicting_route_shows_the_swing_and_detects_the_diversion():
    row = rows("routes", FIGURE_6)["S5-east"]
    assert row["overlaps in the way"] == "S1-S3 holding S3/G: swing 20R"
    assert row["diversions detected"] == "20R W S1-S3 holding S3/P"
    fixed = rows("routes", FIGURE_6.replace("br-1968", "london-transport"))["S5-east"]
    assert fixed["overlaps in the way"].endswith(": wait")


def test_facing_points_with_one_permitted_lie_are_called_with_their_overlap():
    text = FIGURE_6.replace("{from: j, to: 24.normal", "{from: j, to: 24.toe")
    text = text.replace("{from: 24.toe, to: k", "{from: 24.normal, to: k")
    text = text.replace(
        "20.toe, direction: down", "20.toe, direction: down, forbid: [{24: reverse}]"
    )
    assert "(24N W 20R)" in rows("routes", text)["S1-S3"]["points in the overlap"]


def test_the_required_length_and_its_clause_come_from_the_standard_or_the_layout():
    for text, required in (
        (FIGURE_6, ("183 m", "G 4.2b")),
        (FIGURE_6.replace("aspects: 4", "overlap_length: 170"), ("170 m", "the layout")),
    ):
        row = rows("overlaps", text)["S3/G"]
        assert (row["required"], row["clause"]) == required


def test_entry_speeds_and_unlocked_trailing_points():
    assert rows("overlaps", PROTECTED_TEXT)["B/BA/40"]["entry speed"] == "40 km/h"
    shared = DEFLECTING_TEXT + "shared_overlaps: [[M1, L1]]"
    assert rows("overlaps", shared)["M1/PE"]["unlocked trailing points"] == "2N"


def test_the_released_tables_keep_their_names_and_first_columns():
    released = {
        "routes": "route,class,sections clear,sets and locks points,points in the overlap,"
        "routes normal,approach release",
        "points": "points,ends,track locked by,set normal by,set reverse by,overlap maintenance",
        "overlaps": "route,overlap,kind,sections,points,length,required,clause,preference,"
        "time release",
        "locking": "function,released by,locks normal,locks both ways,backlocked by",
    }
    tables = control_tables(layout_of(FIGURE_6))
    assert [each.name for each in tables] == list(TableName)
    for table, (name, headings) in zip(tables, released.items(), strict=False):
        assert table.name == name
        assert render.as_sheet("", [table]).startswith(headings)


def test_text_leaves_out_unused_columns_and_continues_a_wide_table():
    routes = control_tables(layout_of(FIGURE_6))[:1]
    first, second = render.as_text("", routes).split("Routes, continued")
    assert "approach release" in first
    assert "S1-S3 holding S3/G: swing 20R" in second
    assert "flank signals" not in first + second + render.as_html("", routes)
    assert "flank signals" in render.as_sheet("", routes)


def test_the_points_sheet_has_the_foul_sections_of_a_lie_that_only_an_overlap_takes():
    text = PROTECTED_TEXT + "routes: [{entry: B, exit: C}]"
    assert rows("points", text)["1"]["foul sections"] == "reverse: BC"


def test_a_route_lists_its_level_crossings_and_what_releases_each():
    barriers = {name: row["barriers down"] for name, row in rows("routes", HIGH_STREET).items()}
    assert {name: text for name, text in barriers.items() if text} == {
        "S5-S7": "LC1 until DF released",
        "S4-S6": "LC1 until UD released",
    }
