"""The layout that a railway's tiles make, alone and with a timetable."""

import pytest

from ars.formats.railos.tiles import LEVEL_CROSSING, Kind
from ars.infrastructure.routes import RouteClass
from ars.panel.schematic.drawing import drawing_of
from ars.pathfinding.pathfinder import Pathfinder
from tests.support.railos import Sheet, station, tiles_along, train
from tests.support.rig import assert_clean, run_day

TURNS_BACK = train(
    "2A01", "06:01;Snt;0-0 1-0", "06:04;Town", "06:05;cdt", "06:08;Town", "06:11;Fer;0-1"
)
JOIN = (
    train(
        "2A01", "06:01;Snt;0-0 1-0", "06:03;Town", "06:09;jbo;2A02", "06:12;Town", "06:14;Fer;30-0"
    ),
    train("2A02", "06:05;Snt;0-0 1-0", "06:08;Town", "06:09;Fjo;2A01"),
)


def replayed(loaded):
    """Run the day, and return the routes of each service's journey."""
    assert_clean(run_day(loaded.layout, loaded.timetable).outcome)
    paths = Pathfinder(loaded.layout, loaded.timetable)
    return {
        name: [leg.route.id for leg in paths.booked(service).legs if leg.route.entry]
        for name, service in loaded.timetable.services.items()
    }


def warned(loaded, words):
    return [int(each.split()[0]) for each in loaded.warnings if words in each]


def platform_length(layout, platform):
    return sum(each.length for each in layout.network.tracks if each.platform == platform)


def test_routes_keep_to_the_preferred_directions():
    loaded = station().load()
    assert not loaded.warnings
    assert set(loaded.layout.routes) == {
        *("S1-S3", "S3-S6", "S3-Stop1", "S6-S8", "S8-Edge 2"),
        *("S9-S7", "S7-S5", "S5-S2", "S4-S2", "S2-Edge 3"),
    }


def test_a_crossover_is_coupled_and_plain_line_signals_are_automatic():
    network = station().load().layout.network
    assert {name: set(x.ends) for name, x in network.points.items()} == {
        "101": {"101A", "101B"},
        "102": {"102"},
    }
    automatic = {name for name, signal in network.signals.items() if signal.automatic}
    assert automatic == {"S1", "S2", "S6", "S7", "S8", "S9"}


def test_only_track_that_is_worked_one_way_has_a_road():
    layout = station().load().layout
    roads = {x.platform: x.road for x in layout.network.tracks if x.platform}
    assert roads == {"1": None, "2": "down", "3": "up"}
    assert [run.track.road for run in layout.network.leaving["102.toe"]] == [None]


@pytest.mark.parametrize("length", [16, 100, 994])
def test_overlaps_are_cut_by_distance_whatever_the_tiles_length(length):
    sheet = Sheet(length).line((0, 0), (60, 0)).signals(6, (2, 0), (20, 0), (40, 0))
    layout = sheet.load().layout
    assert sum(each.length for each in layout.network.tracks) == 61 * length
    assert [each.length for each in layout.routes["S1-S2"].overlaps] == [183]


@pytest.mark.parametrize(("kind", "conflict"), [(Kind.DIAMOND, True), (Kind.BRIDGE, False)])
def test_lines_conflict_on_a_diamond_and_not_at_a_bridge(kind, conflict):
    sheet = Sheet().line((0, 0), (12, 0)).line((6, -5), (6, 5)).signals(6, (2, 0))
    sheet.signals(8, (6, -3)).kinds[6, 0] = kind
    one, other = sheet.load().layout.routes.values()
    assert len(set(one.sections) & set(other.sections)) == conflict


@pytest.mark.parametrize(("far_side", "cuts"), [((12, 0), 0), ((0, 5), 1)])
def test_a_gap_joins_its_two_sides_and_is_drawn_only_if_they_are_in_line(far_side, cuts):
    x, y = far_side
    sheet = Sheet().line((0, 0), (10, 0), ends="CG").line((x, y), (x + 10, y), ends="GC")
    layout = sheet.gap((10, 0), far_side).signals(6, (2, 0), (x + 4, y)).load().layout
    assert layout.routes["S1-S2"].path.length == 1300
    drawing = drawing_of(layout)
    assert sum(map(drawing.is_cut, drawing.lines)) == 2 * cuts
    assert all(len({y for _, y in line}) == 1 for line in drawing.lines.values())


def test_loose_ends_and_scenery_are_counted():
    sheet = Sheet().line((0, 0), (10, 0), ends="CG").signals(6, (2, 0)).line((0, 3), (4, 3))
    sheet.line((0, 6), (1, 6), (2, 6), (2, 8), (0, 8), (0, 6), (1, 6), (2, 6), ends="--")
    loaded = sheet.load()
    assert warned(loaded, "a buffer stop") == [1]
    assert warned(loaded, "track tiles are left out") == [5 + 8]
    assert list(loaded.layout.routes) == ["S1-Stop1"]


def test_a_railway_that_runs_up_the_page_is_turned_on_its_side():
    layout = Sheet().line((0, 0), (0, 9)).signals(8, (0, 2)).load().layout
    assert (layout.positions["Edge 1"], layout.positions["Edge 2"]) == ((-0.5, 0), (9.5, 0))


def test_track_that_runs_up_the_page_is_labelled_beside_it_and_each_edge_is_named_once():
    sheet = Sheet().line((0, 0), (40, 0)).line((19, 0), (20, 0), (21, 1), (21, 16), ends="-C")
    sheet.signals(6, (5, 0)).place("Halt", (21, 11), (21, 12)).caption("Mill Lane LC", 22, 6)
    sheet.scenery.append((LEVEL_CROSSING, (21, 6), ""))
    labels = [(each.kind, each.text) for each in drawing_of(sheet.load().layout).labels]
    assert {("platform", "1"), ("place", "Halt"), ("road", "Mill Lane LC")} <= set(labels)
    assert [kind for kind, text in labels if text.startswith("Edge")] == ["edge"] * 3


def test_a_signal_takes_a_caption_only_if_it_is_clearly_its_own():
    sheet = Sheet().line((0, 0), (30, 0)).line((0, 2), (30, 2))
    sheet.signals(6, (3, 0), (12, 0), (12, 2), (20, 0), (26, 0))
    sheet.caption("AB12", 3, -1).caption("AB14", 12, 0.7).caption("P2", 20, -1)
    assert set(sheet.caption("S1", 8, 9).load().layout.network.signals) == {
        *("AB12", "S2", "S3", "S4", "S5")
    }


def test_a_road_over_two_tracks_is_one_level_crossing():
    sheet = station().caption("Mill Lane LC", 20, -2)
    sheet.scenery += [(LEVEL_CROSSING, tile, "") for tile in ((20, 0), (20, 1), (5, 9))]
    loaded = sheet.load(train("1A01", "06:01;Snt;0-0 1-0", "06:04;Fer;30-0"))
    (road,) = loaded.fitted["level_crossings"]
    assert road["name"] == "Mill Lane LC"
    assert {loaded.layout.positions[node] for node in road["at"]} == {(20, 0), (20, 1)}
    assert warned(loaded, "level crossing is left out") == [1]
    replayed(loaded)


def test_a_short_bay_is_lengthened_for_the_train_that_turns_in_it():
    sheet = station()
    sheet.lengths = dict.fromkeys(tiles_along((14, -1), (17, -1)), 12)
    assert platform_length(sheet.load().layout, "1") == 36
    loaded = sheet.load(TURNS_BACK)
    length = loaded.timetable.services["2A01"].stock.length
    assert length + 10 <= platform_length(loaded.layout, "1") < length + 15
    assert platform_length(loaded.layout, "2") == 200
    assert replayed(loaded) == {"2A01": ["S1-S3", "S3-Stop1", "S4-S2", "S2-Edge 3"]}


def test_a_hole_in_the_preferred_directions_is_filled_only_for_a_train_that_needs_it():
    sheet = station()
    sheet.preferred = [each for each in sheet.preferred if each[0] != (13, -1) or each[2] != 6]
    assert "S3-Stop1" not in sheet.load().layout.routes
    loaded = sheet.load(TURNS_BACK)
    assert warned(loaded, "route is added") == [1]
    assert "S3-Stop1" in replayed(loaded)["2A01"]


def test_with_no_preferred_directions_the_signals_show_the_way():
    sheet = station()
    sheet.preferred = []
    assert sheet.load().layout.routes.keys() == station().load().layout.routes.keys()


def test_a_standing_start_with_no_signal_before_points_gets_one():
    sheet = station()
    del sheet.kinds[14, -1]
    loaded = sheet.load(train("2A01", "06:01;Snt;17-N1 16-N1", "06:02;Town", "06:05;Fer;0-1"))
    assert warned(loaded, "signal is added before points") == [1]
    assert replayed(loaded) == {"2A01": ["X1-S2", "S2-Edge 3"]}


def test_a_train_that_turns_on_a_one_way_line_gets_a_signal_and_the_line_loses_its_road():
    sheet = Sheet().line((0, 0), (30, 0)).line((30, 1), (0, 1))
    sheet.line((11, 0), (10, 0), (9, 1), (8, 1), ends="--").place("Town", (16, 0), (17, 0))
    loaded = sheet.signals(6, (2, 0), (7, 0), (18, 0)).signals(4, (4, 1), (28, 1)).load(TURNS_BACK)
    assert warned(loaded, "changes ends without one") == [1]
    assert replayed(loaded) == {"2A01": ["S1-S3", "S3-S4", "X1-S2", "S2-Edge 3"]}
    assert {x.road for x in loaded.layout.network.tracks if x.platform} == {None}


def test_a_train_can_start_the_wrong_way_and_run_off_past_signals_that_would_be_automatic():
    sheet = Sheet().line((0, 0), (30, 0)).signals(6, (2, 0), (12, 0), (20, 0))
    sheet.line((15, 0), (16, 0), (17, 1), (19, 1), ends="-B", ways="")
    events = "06:01;Snt;9-0 8-0", "06:02;Town", "06:04;Fer;0-0"
    loaded = sheet.place("Town", (8, 0), (9, 0)).load(train("5A01", *events))
    assert [x.id for x in loaded.layout.network.signals.values() if x.automatic] == ["S3"]
    assert replayed(loaded) == {"5A01": ["X1-Edge 1"]}


def test_a_train_can_be_stabled_facing_the_buffers_of_a_siding_with_no_signal():
    sheet = Sheet().line((0, 0), (30, 0)).signals(6, (2, 0), (20, 0))
    sheet.line((9, 0), (10, 0), (11, 1), (16, 1), ends="-B", ways="").place(
        "Yard", (14, 1), (15, 1)
    )
    loaded = sheet.load(train("5A01", "06:01;Snt;14-1 15-1", "Frh"))
    assert warned(loaded, "starts on a line with none") == [1]
    replayed(loaded)


def test_main_routes_pass_ground_signals_and_end_at_those_beyond_a_platform():
    sheet = Sheet().line((0, 0), (30, 0)).signals(6, (2, 0), (22, 0)).place("Town", (9, 0), (10, 0))
    routes = sheet.signals(6, (7, 0), (11, 0), mark="G").load().layout.routes
    assert {name: route.kind for name, route in routes.items()} == {
        **dict.fromkeys(("S1-S3", "S1-S4", "S4-Edge 2"), RouteClass.MAIN),
        "S2-S3": RouteClass.SHUNT,
        # It is too long for shunting speed.
        "S3-S4": RouteClass.MAIN,
    }
    assert not routes["S1-S3"].needs_overlap


def test_a_train_can_leave_by_a_long_route_from_a_ground_signal():
    sheet = station().signals(4, (14, -1), mark="G")
    loaded = sheet.load(TURNS_BACK)
    assert loaded.layout.routes["S4-S2"].kind is RouteClass.MAIN
    assert "S4-S2" in replayed(loaded)["2A01"]


@pytest.mark.parametrize(
    ("home", "mark", "length"), [(9, "3", 100), (8, "3", 10), (3, "3", 100), (8, "G", 100)]
)
def test_a_train_is_called_on_to_join_another_however_near_its_signal_is(home, mark, length):
    sheet = Sheet().line((0, 0), (30, 0)).signals(6, (1, 0), (13, 0))
    sheet.signals(6, (home, 0), mark=mark).lengths = {(x, 0): length for x in range(9, 14)}
    loaded = sheet.place("Town", (10, 0), (11, 0), (12, 0)).load(*JOIN)
    assert "S2-S3(C)" in loaded.layout.routes
    replayed(loaded)


@pytest.mark.parametrize(
    ("starter", "mark", "warning"),
    [(14, "3", ""), (17, "3", "added where trains join"), (12, "G", "becomes a main signal")],
)
def test_a_platform_where_trains_join_ends_at_a_main_signal(starter, mark, warning):
    sheet = Sheet().line((0, 0), (30, 0)).signals(6, (1, 0), (6, 0), (25, 0))
    sheet.signals(6, (starter, 0), mark=mark).signals(4, (13, 0), mark="G")
    loaded = sheet.place("Town", (10, 0), (11, 0)).load(*JOIN)
    assert not warning or warned(loaded, warning) == [1]
    replayed(loaded)


def test_up_and_down_change_over_at_a_signal_on_one_side_of_a_triangle():
    sheet = Sheet().line((0, 0), (40, 0))
    sheet.line((9, 0), (10, 0), (20, 10), (40, 10), ends="-C")
    sheet.line((31, 10), (30, 10), (27, 7), (27, 3), (30, 0), (31, 0), ends="--")
    sheet.signals(6, (4, 0), (20, 0), (34, 0), (23, 10)).signals(4, (34, 10)).signals(2, (27, 5))
    sheet.line((40, 10), (29, 10), ends="C-")
    layout = sheet.load().layout
    for route in layout.routes.values():
        assert {run.track.road for run in route.path.runs} <= {None, route.entry.direction}
    changes = [
        x.id for x in layout.routes.values() if x.exit and x.exit.direction != x.entry.direction
    ]
    assert [layout.network.signals[x.split("-")[1]].at for x in changes] == [
        node for node, at in layout.positions.items() if at == (27, 4.5)
    ]


def test_only_the_shortest_few_of_many_ways_between_two_signals_are_listed():
    sheet = Sheet().line((0, 0), (80, 0)).signals(6, (1, 0), (76, 0))
    for x in range(4, 72, 6):
        sheet.line((x - 1, 0), (x, 0), (x + 1, 1), (x + 3, 1), (x + 4, 0), (x + 5, 0), ends="--")
    loaded = sheet.load()
    assert len(loaded.layout.routes_from["S1"]) == 3
    assert warned(loaded, "shortest ways") == [1]


def test_a_train_in_a_loop_stands_clear_of_points_whose_section_ends_at_a_signal():
    sheet = Sheet(length=16).line((0, 0), (40, 0)).signals(6, (5, 0), (20, 0), (30, 0))
    sheet.line((9, 0), (10, 0), (11, 1), (21, 1), (22, 0), (23, 0), ends="--")
    sheet.signals(4, (14, 1)).signals(6, (18, 1)).place("Loop", (16, 1), (17, 1))
    events = "06:01;Snt;0-0 1-0", "06:03;06:09;Loop", "06:11;Fer;40-0"
    loaded = sheet.load(train("6A01", *events, tonnes=400))
    network = loaded.layout.network
    loop = list(network.plain(network.leaving["101.reverse"][0]))
    stop = max(index for index, run in enumerate(loop) if run.track.platform)
    clear = sum(run.track.length for run in loop[: stop + 1] if run.track.section != "P101")
    assert clear >= loaded.timetable.services["6A01"].stock.length == 200
