"""Overlap lengths, on a line whose sections are 10 m long beyond B.

── A ──── approach ──── B ┼┼┼┼┼┼┼┼┼┼┼┼ ── C ──
"""

from math import ceil

import pytest

from ars.infrastructure.standards import Site, standard_of
from ars.infrastructure.units import FOOT, KMH, YARD
from ars.messages.events import Interpose, SectionReport
from tests.support.files import layout_of
from tests.support.layouts import CROSSING_LOOP, junction_data
from tests.support.rig import Rig, assert_clean, run_day

MPH = 1.609344


def line(
    standard,
    speed=100,
    approach=({"length": 1000},),
    beyond=None,
    signal=None,
    entry=None,
    **defaults,
):
    nodes = ["a", *(f"m{n}" for n in range(len(approach) - 1)), "b"]
    tracks = [{"from": "west", "to": "a", "length": 500, "section": "W", "place": "WEST"}]
    tracks += [
        {"from": nodes[n], "to": nodes[n + 1], "section": "AB", **each}
        for n, each in enumerate(approach)
    ]
    joints = ["b", *range(10, 1210, 10)]
    tracks += [
        {"from": joints[n], "to": joints[n + 1], "length": 10, "section": f"O{n}", **(beyond or {})}
        for n in range(120)
    ]
    tracks.append({"from": 1200, "to": "east", "length": 900, "section": "E", "place": "EAST"})
    signals = [
        {"id": "A", "at": "a", "towards": nodes[1], "direction": "down", **(entry or {})},
        {"id": "B", "at": "b", "towards": 10, "direction": "down", **(signal or {})},
        {"id": "C", "at": 1200, "towards": "east", "direction": "down"},
    ]
    keys = {"standard": standard, "defaults": {"speed": speed, **defaults}}
    return layout_of({"format": 1, **keys, "tracks": tracks, "signals": signals})


def required(layout, name="A-B", index=0):
    route = layout.routes[name]
    overlap = route.overlaps[index]
    return standard_of(route.exit).full(Site(route.entry, route.exit, route.path, overlap.path))


def assert_sets(layout, metres, clause):
    """The requirement, and that the overlap which is commanded runs to the next joint after it."""
    wanted = required(layout)
    assert (wanted.length, wanted.clause) == (pytest.approx(metres, abs=0.05), clause)
    rig = Rig(layout, "headcode,place,pass\n1A01,WEST,07:00\n1A01,EAST,07:03\n")
    rig.at(0, Interpose("A", "1A01"))
    rig.at(300)
    assert rig.commands()[0].endswith(
        f"set A-B with overlap B/O{ceil(round(metres, 3) / 10) - 1} for 1A01"
    )


def test_absolute_block_is_a_quarter_of_a_mile():
    assert_sets(line("absolute-block"), 440 * YARD, "G 2")


@pytest.mark.parametrize(("aspects", "yards"), [(2, 300), (3, 300), (4, 200)])
def test_british_railways_by_number_of_aspects(aspects, yards):
    assert_sets(line("br-1968", aspects=aspects), yards * YARD, "G 4.2b")


@pytest.mark.parametrize(("gradient", "extra"), [(-1.5, 60), (1.5, 0)])
def test_british_railways_adds_the_stated_allowance_on_a_falling_gradient(gradient, extra):
    layout = line("br-1968", beyond={"gradient": gradient}, gradient_allowance=40)
    assert_sets(layout, 300 * YARD + extra, "G 4.2b")


def test_british_railways_restricted_overlap_is_50_yards():
    layout = line("br-1968", signal={"restricted_overlap": "standard"})
    assert layout.routes["A-B"].overlaps[1].path.length == 50


@pytest.mark.parametrize(
    ("track", "feet"),
    [
        ({}, 390.6),
        ({"tunnel": True}, 390.6),
        ({"tunnel": "tube"}, 325.5),
        ({"gradient": -1}, 434.0),
        ({"gradient": 2}, 325.5),
    ],
)
def test_london_transport_at_30_mph(track, feet):
    assert_sets(line("london-transport", 30 * MPH, beyond=track), feet * FOOT, "G 5.2")


def test_london_transport_compensates_for_a_train_on_a_falling_approach():
    layout = line("london-transport", 30 * MPH, approach=({"length": 1000, "gradient": -2},))
    # L = 3906 / (10 - 2 * 210 / (L + 210)) feet.
    assert_sets(layout, 418.6 * FOOT, "G 5.2")


def test_london_transport_starting_signals_are_worked_at_20_mph():
    layout = line("london-transport", 45 * MPH, signal={"approach_speed": 20 * MPH})
    assert_sets(layout, 173.6 * FOOT, "G 5.2")


def test_london_transport_never_swings():
    data = junction_data()
    data["signals"][1].update(standard="london-transport", overlap_length=180)
    rig = Rig(layout_of(data), "headcode,place,arrive,pass\n1A01,WEST,,07:00\n1A01,HALT,07:02,\n")
    rig.at(0, Interpose("S1", "1A01"))
    rig.at(60)
    assert rig.order(60, "set S5-S7").endswith("which cannot swing: overlaps are fixed")


@pytest.mark.parametrize(
    ("speed", "metres", "clause"),
    [(15, 90, "C 4.2.4"), (25, 150, "C 4.2.4"), (59, 300, "C 4.2.3"), (60, 400, "C 4.2.3"),
     (79, 400, "C 4.2.3"), (80, 500, "C 4.2.3")],
)  # fmt: skip
def test_crn_by_speed(speed, metres, clause):
    assert_sets(line("crn", speed, braking=0.05), metres, clause)


def test_crn_takes_braking_distance_if_that_is_less():
    assert_sets(line("crn", 72, braking=0.8), 250, "C 4.2.3")


@pytest.mark.parametrize(
    ("gradient", "metres", "clause"), [(-1, 500, "C 4.2.3"), (-1.1, 600, "C 4.2.4")]
)
def test_crn_adds_100_m_when_falling_more_steeply_than_1_in_100(gradient, metres, clause):
    assert_sets(line("crn", beyond={"gradient": gradient}), metres, clause)


def test_crn_lengthens_the_overlap_after_a_long_block():
    assert_sets(line("crn", approach=({"length": 1800},)), 600, "C 4.2.4")


@pytest.mark.parametrize(
    ("approach", "metres", "clause"),
    [
        (({"length": 500, "speed": 50}, {"length": 500}), 300, "C 4.2.5.3"),
        (({"length": 800}, {"length": 200, "speed": 50}), 500, "C 4.2.5.4"),
        (({"length": 600}, {"length": 400, "speed": 50}), 300, "C 4.2.3"),
        # From 50 km/h, 200 m at 0.5 m/s² makes 71 km/h.
        (({"length": 800, "speed": 50}, {"length": 200, "tunnel": True}), 400, "C 4.3.3"),
    ],
)
def test_crn_speed_boards_and_tunnels(approach, metres, clause):
    assert_sets(line("crn", approach=approach, braking=0.1), metres, clause)


def test_crn_turnouts_in_the_overlap_and_on_the_approach():
    data = junction_data()
    data.update(standard="crn", defaults={"speed": 100, "braking": 0.1})
    for track in data["tracks"]:
        if "20.reverse" in track.values():
            track["speed"] = 25
    layout = layout_of(data)
    wanted = [required(layout, "S1-S3", 0), required(layout, "S1-S3", 1), required(layout, "S3-S9")]
    assert [(each.length, each.clause) for each in wanted] == [
        (500, "C 4.2.3"), (300, "C 4.2.5.1"), (150, "C 4.2.4"),
    ]  # fmt: skip


def test_crn_overlaps_at_a_loop_run_to_the_opposing_signal():
    text = CROSSING_LOOP.replace("defaults: {speed: 72, overlap_length: 300}", "standard: crn")
    text = text.replace("id: M1,", "id: M1, role: loop_starter,").replace(
        "id: H1,", "id: H1, role: home,"
    )
    text = text.replace(
        "to: a, length: 2000", "to: o, length: 99, section: V}\n  - {from: o, to: a, length: 900"
    )
    layout = layout_of(text + "  - {id: O1, at: o, towards: a, direction: down}")
    assert [each.sections for each in layout.routes["O1-H1"].overlaps] == [("PW",), ("PW",)]
    assert [each.sections for each in layout.routes["H1-M1"].overlaps] == [("PE",)]
    assert [required(layout, x).clause for x in ("O1-H1", "H1-M1")] == ["C 4.4.2.2", "C 4.4.3.2"]
    assert_sets(line("crn", signal={"role": "outer_home"}), 500, "C 4.4.2.2")


@pytest.mark.parametrize(("sighting", "metres"), [(100, 300), (350, 200 * YARD)])
def test_bound_braking_less_sighting_and_at_least_200_yards(sighting, metres):
    assert_sets(line("bound", 72, sighting=sighting), metres, "Bound, B - S")


def test_bound_emergency_braking():
    assert_sets(line("bound-emergency", 72, emergency_braking=0.8), 250, "Bound, emergency braking")


def test_bound_full_block():
    assert line("bound-full-block").routes["A-B"].overlaps[0].path.length == 1200


def test_a_signal_overrides_its_layouts_standard():
    assert_sets(line("crn", signal={"standard": "absolute-block"}), 440 * YARD, "G 2")
    assert line("crn", signal={"overlap_length": 95}).routes["A-B"].overlaps[0].path.length == 100


@pytest.mark.parametrize(
    ("gradient", "metres", "clause"), [(0, 500, "C 4.4.2.2"), (-2, 600, "C 4.4.3.2")]
)
def test_crn_an_outer_home_has_no_less_than_a_plain_signal(gradient, metres, clause):
    layout = line("crn", beyond={"gradient": gradient}, signal={"role": "outer_home"})
    assert_sets(layout, metres, clause)


@pytest.mark.parametrize(
    ("speed", "yard", "metres"), [(25, False, 100), (25, True, 48.2), (30, True, 100)]
)
def test_a_shunt_overlap_is_shorter_only_at_low_speed_in_a_yard(speed, yard, metres):
    approach = ({"length": 1000, "yard": yard},)
    layout = line("crn", speed, approach, {"yard": yard}, entry={"ground": True})
    assert layout.routes["A-B"].overlaps[0].required.length == pytest.approx(metres, abs=0.05)


@pytest.mark.parametrize(("mph", "metres"), [(25, 80), (40, 80), (41, 135), (60, 135), (61, 180)])
def test_british_by_approach_speed(mph, metres):
    assert_sets(line("british", mph * MPH), metres, "British practice, second hand")


@pytest.mark.parametrize(
    ("speed", "choices"),
    [(120, [(200, 0), (100, 60), (50, 40)]), (60, [(100, 0), (50, 40)]), (40, [(50, 0)])],
)
def test_german_overlaps_are_shorter_for_a_lower_entry_speed(speed, choices):
    overlaps = line("german", speed).routes["A-B"].overlaps
    assert [(x.length, round((x.speed or 0) / KMH)) for x in overlaps] == choices


def test_the_driver_keeps_the_entry_speed_of_a_german_overlap_that_has_since_come_free():
    layout = line("german", 120)
    stuck = {"at": "06:50", "until": "07:00:05", "track_stuck": "O7"}
    timetable = "headcode,place,pass\n1A01,WEST,07:00\n1A01,EAST,07:03\n"
    day = run_day(layout, timetable, events=[stuck])
    assert_clean(day.outcome)
    assert next(x.limit for _, x in day.log if getattr(x, "signal", "") == "A") == 40 * KMH
    reached = {x.section: now for now, x in day.log if isinstance(x, SectionReport) and x.occupied}
    assert 1000 / (reached["O0"] - reached["AB"]) == pytest.approx(40 * KMH)
