import pytest

from ars.infrastructure.errors import InputError
from tests.support.files import case_data, case_layout, layout_of
from tests.support.layouts import CROSSING_LOOP, TERMINUS, plain_line


def overlaps(layout, route):
    return {each.sections: dict(each.points) for each in layout.routes[route].overlaps}


def test_routes_run_to_the_next_signal_or_the_edge():
    assert list(case_layout("crossover").routes) == [
        "S1-S3", "S3-S7", "S3-S9", "S5-S7", "S7-fast-east", "S9-slow-east",
    ]  # fmt: skip


def test_each_way_through_facing_points_is_an_overlap_to_the_end_of_its_section():
    assert overlaps(case_layout("junction"), "S1-S3") == {
        ("AE", "AF", "AG"): {"20": "normal", "22": "normal"},
        ("AE", "BA", "BB", "BC"): {"20": "reverse", "23": "normal", "24": "normal"},
    }


@pytest.mark.parametrize(("length", "sections"), [(200, ("O2",)), (200.5, ("O2", "T2"))])
def test_an_overlap_of_exactly_a_sections_length_ends_there(length, sections):
    assert list(overlaps(layout_of(plain_line(overlap_length=length)), "S1-S2")) == [sections]


def test_at_a_crossing_loop_the_overlap_ends_at_the_opposing_home_signal():
    assert overlaps(layout_of(CROSSING_LOOP), "H1-L1") == {("PE",): {"2": "reverse"}}


def test_a_route_to_a_buffer_stop_needs_no_overlap_and_shares_the_starters_berth():
    route = layout_of(TERMINUS).routes["H-stop2"]
    assert (route.needs_overlap, route.leaves, route.berth) == (False, False, "P2")


def test_two_paths_between_two_signals_are_numbered_shortest_first():
    text = "\n".join(
        x for x in CROSSING_LOOP.splitlines() if "id: M1" not in x and "id: L1" not in x
    )
    routes = layout_of(text).routes
    assert [routes[f"H1-east/{n}"].sections[1] for n in (1, 2)] == ["L", "M"]


def test_patterns_forbid_and_rank_overlaps():
    data = case_data("junction")
    data["signals"][1].update(prefer=[{"23": "normal"}], last_resort=[{"22": "normal"}])
    main, branch = layout_of(data).routes["S1-S3"].overlaps
    assert (main.preference, main.last_resort, branch.preference, branch.last_resort) == (
        1,
        True,
        0,
        False,
    )
    data["signals"][1]["forbid"] = [{"20": "reverse"}]
    assert list(overlaps(layout_of(data), "S1-S3")) == [("AE", "AF", "AG")]


def test_flank_points_follow_the_lie():
    data = case_data("junction")
    data["points"][0]["flank"] = {"reverse": {"22": "reverse"}}
    layout = layout_of(data)
    assert overlaps(layout, "S1-S3")["AE", "BA", "BB", "BC"]["22"] == "reverse"
    assert layout.routes["S3-S9"].locked_by["22"] == "AE"


def test_listed_routes_and_overlaps_replace_the_derived_ones():
    data = case_data("junction")
    short = {"sections": ["AE", "AF"], "points": {"23": "reverse"}}
    data["routes"] = [
        {"id": "1A(M)", "entry": "S1", "exit": "S3", "overlaps": [short]},
        {"entry": "S3", "exit": "branch", "points": {"20": "reverse"}},
    ]
    layout = layout_of(data)
    assert overlaps(layout, "1A(M)") == {("AE", "AF"): {"20": "normal", "23": "reverse"}}
    assert [each.id for each in layout.routes_from["S3"]] == ["S3-branch"]


def test_a_double_slip_gives_four_ways_through_one_section():
    """Two points toe to toe:  A, B ── 1 ═ 2 ── c, d"""
    legs = {"a": "1.normal", "b": "1.reverse", "c": "2.normal", "d": "2.reverse"}
    tracks = [{"from": "1.toe", "to": "2.toe", "length": 5, "section": "SLIP"}]
    for name, leg in legs.items():
        tracks.append({"from": name, "to": f"{name}1", "length": 300, "section": name.upper()})
        tracks.append({"from": f"{name}1", "to": leg, "length": 20, "section": "SLIP"})
    signals = [
        {"id": x.upper(), "at": f"{x}1", "towards": legs[x], "direction": "down"} for x in "ab"
    ]
    layout = layout_of(
        {"format": 1, "points": [{"id": 1}, {"id": 2}], "tracks": tracks, "signals": signals}
    )
    assert list(layout.routes) == ["A-c", "A-d", "B-c", "B-d"]
    assert layout.routes["B-c"].points == {"1": "reverse", "2": "normal"}


def test_a_joint_at_overlap_distance_leaves_that_section_to_the_route_in_rear():
    data = plain_line()
    data["tracks"][3]["section"] = "T1"
    routes = layout_of(data).routes
    assert (routes["S1-S2"].sections, routes["S2-S3"].sections) == (("O1", "T1"), ("T2",))


def test_the_default_time_release_follows_from_the_last_section():
    short, long = (
        layout_of(plain_line(length=x)).routes["S1-S2"].release_time for x in (300, 1000)
    )
    assert (short, long) == (36, 83)
    assert layout_of(plain_line(overlap_release=45)).routes["S1-S2"].release_time == 45


def test_a_signal_with_points_in_its_overlap_cannot_be_automatic():
    data = case_data("junction")
    data["signals"][0]["automatic"] = True
    with pytest.raises(
        InputError, match="S1 cannot work automatically: route S1-S3 or its overlap"
    ):
        layout_of(data)
