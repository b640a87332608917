"""What a plan becomes, and what is counted as left out or assumed."""

import pytest

from ars.infrastructure.units import KMH
from tests.support.files import layout_of
from tests.support.planpro import Plan, area, imported, named, spots, station
from tests.support.rig import assert_clean, routes_set, run_day

THROUGH_THE_LOOP = """headcode,place,platform,arrive,depart,pass
RB1,END-A,,,,06:00
RB1,Grünau,2,06:03,06:04,
RB1,END-F,,,,06:07
"""


def held(route):
    return [(x.id, x.sections, dict(x.points), x.length) for x in route.overlaps]


def tracks(layout, section):
    return layout.network.sections[section]


def test_routes_and_overlaps_are_kept_as_planned(tmp_path):
    layout, _, _ = imported(tmp_path, station())
    route = layout.routes["A-N1"]
    assert (route.sections, route.points) == (("G0", "GW1", "G1"), {"W1": "normal"})
    assert held(route) == [
        ("N1/D1", ("G11", "GW2", "G3"), {"W2": "normal"}, 420),
        ("N1/D2", ("G11",), {}, 70),
    ]
    long, short = route.overlaps
    assert (long.speed, long.required.length, long.preference) == (None, 200, 0)
    assert (short.speed, short.required.length, short.preference) == (40 * KMH, 65, 1)
    assert route.release_time == 45
    assert held(layout.routes["A-N2"]) == [("N2/D1", ("G12", "GW2"), {"W2": "reverse"}, 130)]


def test_a_route_to_the_open_line_runs_on_to_the_edge(tmp_path):
    route = imported(tmp_path, station())[0].routes["N2-LINE"]
    assert (route.leaves, route.sections) == (True, ("G12", "GW2", "G3", "B2"))


def test_a_signal_that_lies_off_the_end_of_its_edge_is_not_moved_in_silence(tmp_path):
    notes = imported(tmp_path, station().signal("Z", "in", 99_000, "gegen"))[2]
    assert "1 objects that lie off the end of their edge are moved onto it (Z)" in notes


def test_all_that_is_left_out_or_assumed_is_counted(tmp_path):
    plan = station().overlap("A", "D1", 200, None, ("in", 1200, 1450))
    plan.add("BUE_Anlage", "crossing").add("Stellelement", "unit", ID_Information="gone")
    notes = imported(tmp_path, plan)[2].splitlines()
    assert {
        "3 distant signals, repeaters, boards and markers are left out",
        "3 signals with no planned route have theirs derived (F, P1, P2)",
        "1 safety distances and overlaps of no route are left out (A)",
        "1 level crossings are left out (BUE_Anlage)",
        "1 objects of other kinds, such as equipment, are left out (Stellelement)",
        "5 references lead to nothing in the plan (ID_GEO_Knoten, ID_Information)",
    } <= set(notes)


@pytest.mark.parametrize(
    "missing",
    [(), ("W_Kr",), ("Gleis_Abschnitt",), ("Fstr",), ("W_Kr", "Gleis_Abschnitt", "Fstr")],
)
def test_a_train_runs_whatever_the_plan_lacks(tmp_path, missing):
    day = run_day(imported(tmp_path, station().without(*missing))[0], THROUGH_THE_LOOP)
    assert_clean(day.outcome)
    assert (routes_set(day)[0], day.outcome.missed_calls) == ("A-N2", 0)


def test_up_and_down_spread_over_edges_that_run_either_way(tmp_path):
    signals = imported(tmp_path, station())[0].network.signals
    assert {x.id for x in signals.values() if x.direction == "down"} == {"A", "N1", "N2"}


def test_points_have_their_clearances_and_speeds_and_lie_normal_for_the_faster_leg(tmp_path):
    network = imported(tmp_path, station())[0].network
    assert network.points["W2"].clearance == {"W2.normal": 50, "W2.reverse": 50}
    slow = network.leaving["W2.reverse"][0].track
    assert (slow.speed, slow.length) == (40 * KMH, 50)
    resting = imported(tmp_path, station().change("W1", Weiche_Vorzugslage="rechts"))[0]
    assert resting.routes["A-N1"].points == {"W1": "reverse"}


def test_speeds_gradients_and_platforms_go_to_the_track_that_they_cover(tmp_path):
    plan = station().add("Geschwindigkeitsprofil", "v", Geschwindigkeit=80, **area(("in", 0, 700)))
    plan.add("Hoehenpunkt", "h1", Hoehenpunkt_Hoehe=100, **spots(("out", 300)))
    plan.add("Hoehenpunkt", "h2", Hoehenpunkt_Hoehe=94, **spots(("out", 1500)))
    plan.add("Bahnsteig_Kante", "edge", **area(("main", 200, 340))).change("A N1", Fstr_V_Hg=70)
    layout = imported(tmp_path, plan)[0]
    assert [round(x.speed / KMH) for x in tracks(layout, "B1")] == [80, 80, 100]
    assert {each.gradient for each in tracks(layout, "B2")} == {-0.5}
    (track,) = tracks(layout, "G1")
    assert (track.place, track.platform, track.platform_length) == ("Grünau", "1", 140)
    assert track.speed == 70 * KMH


def test_sections_are_made_to_meet(tmp_path):
    plan = station().section("G1", ("main", 60.04, 483)).section("G3", ("out", 12, 300))
    layout, _, notes = imported(tmp_path, plan.section("B2", ("out", 10, 1000)))
    lengths = {name: sum(x.length for x in each) for name, each in layout.network.sections.items()}
    assert (lengths["G1"], lengths["G3"], lengths["B2"]) == (420, 290, 700)
    assert layout.routes["N1-LINE"].sections == ("G11", "GW2", "G3", "B2", "X2")
    assert "1 sections give up track to shorter ones that they overlie (B2)" in notes
    assert "1 stretches with no train detection are given a section (X2)" in notes


def test_a_section_that_holds_a_whole_route_is_split_at_its_signal(tmp_path):
    layout, _, notes = imported(tmp_path, station().signal("Bk", "in", 400, "in"))
    assert layout.routes["Bk-A"].sections == ("B1",)
    assert layout.network.berth_sections(layout.network.signals["Bk"]) == ["B1-2"]
    assert "1 sections are split at a signal" in notes


def test_names_that_are_missing_or_repeated_are_made_up(tmp_path):
    plan = station().change("P1", **named(None)).change("P2", **named("n1"))
    layout, _, notes = imported(tmp_path, plan)
    assert set(layout.network.signals) == {"A", "F", "N1", "N2", "SP1", "n1-2"}
    assert "2 signals with no name, or another's, are given one (SP1, n1-2)" in notes


def test_a_route_that_leads_nowhere_is_left_out_and_one_with_a_gap_is_followed(tmp_path):
    plan = station().way("A N1", "A", "N1", ("in", 1200, 1500), ("main", 480, 600))
    plan.way("A N2", "A", "N2", ("in", 1200, 1400)).way("N2 LINE", "gone", "LINE")
    layout, _, notes = imported(tmp_path, plan)
    assert [x.id for x in layout.routes.values() if x.entry.id == "A"] == ["A-N1"]
    assert "2 routes whose way has gaps are followed edge by edge (A-N1)" in notes
    assert "1 routes whose way does not lead to their target are left out (A-N2)" in notes
    assert "1 routes with no way or no entry signal are left out" in notes


def with_a_siding():
    """Points beyond A lead past a derailer and a shunt signal to a buffer stop."""
    plan = station().edge("in", "west", "n3:Spitze", 1300).edge("on", "n3:Links", "n1:Spitze", 200)
    plan.edge("siding", "n3:Rechts", "stop", 300).add(
        "Gleis_Abschluss", "b", **spots(("siding", 280))
    )
    plan.points("W3", [("on", 0)], left=120, right=40).signal(
        "L", "siding", 70, "gegen", kind="Sperrsignal"
    )
    plan.add("W_Kr_Gsp_Element", "Gs", **named("Gs"))
    shoe = {"ID_W_Kr_Gsp_Element": "Gs", "Entgleisungsschuh": {}, **spots(("siding", 70))}
    plan.add("W_Kr_Gsp_Komponente", "shoe", **shoe)
    plan.section("G0", ("in", 1200, 1300), ("on", 0, 200), ("siding", 0, 70))
    plan.way("A N1", "A", "N1", ("in", 1200, 1300), ("on", 0, 200), ("main", 0, 480))
    plan.way("A N2", "A", "N2", ("in", 1200, 1300), ("on", 0, 200), ("loop", 120, 600))
    plan.fictitious("Z", "siding", 280, "in", function="Rangier_Start_Ziel_ohne_Signal")
    plan.way("A Z", "A", "Z", ("in", 1200, 1300), ("siding", 0, 280))
    return plan.route("A Z", kind="RR")


def test_a_shunt_route_takes_a_derailer_off_and_ends_at_the_buffer_stop(tmp_path):
    layout = imported(tmp_path, with_a_siding())[0]
    route = layout.routes["A-Z(S)"]
    assert (route.kind, route.points) == ("shunt", {"W3": "reverse", "Gs": "reverse"})
    assert (route.path.length, route.exit_name in layout.network.buffers) == (380, True)
    assert layout.network.signals["L"].fixed


def protect(plan, key, points, leg, **by):
    return plan.add("Fla_Schutz", key, ID_Anforderer_Element=points, Fahrt_Ueber=leg, **by)


def test_flank_protection_is_by_derailers_and_signals_and_may_be_passed_on(tmp_path):
    plan = protect(with_a_siding(), "f1", "W3", "links", ID_Fla_W_Gsp_Element="Gs")
    protect(plan, "f2", "W1", "links", ID_Fla_Weitergabe_L="f3", ID_Fla_Weitergabe_R="f2")
    protect(plan, "f3", "W1", "Spitze", ID_Fla_Signal="P2")
    route = imported(tmp_path, plan)[0].routes["A-N1"]
    assert (route.points["Gs"], route.flank_signals) == ("normal", {"P2"})


def test_flank_points_that_would_bar_a_planned_route_are_left_out(tmp_path):
    plan = protect(station(), "f1", "W1", "links", ID_Fla_W_Gsp_Element="W2", Fla_W_Lage="links")
    protect(plan, "f2", "W1", "rechts", ID_Fla_W_Gsp_Element="W2", Fla_W_Lage="links")
    layout, _, notes = imported(tmp_path, plan)
    assert layout.network.points["W1"].flank == {"reverse": {"W2": "reverse"}}
    assert len(layout.routes["A-N1"].overlaps) == 2
    assert "needs the other way are left out (W2 for W1)" in notes


@pytest.mark.parametrize(("locked", "shared"), [("false", [["N1", "N2"]]), ("true", None)])
def test_overlaps_are_shared_where_the_plan_leaves_their_points_unlocked(tmp_path, locked, shared):
    plan = station()
    for each in ("N1 D1", "N2 D1"):
        given = {"ID_Fstr_DWeg": each, "ID_W_Kr_Gsp_Element": "W2", "Element_Verschluss": locked}
        plan.add("Fstr_DWeg_W_Kr", f"{each} W2", **given)
    layout, data, _ = imported(tmp_path, plan)
    assert data.get("shared_overlaps") == shared
    assert ("W2" in layout.routes["A-N2"].overlaps[0].points) == (locked == "true")


def double_slip():
    plan = Plan()
    for node in "abcd":
        plan.edge(node, f"end {node}", f"n{node}:Spitze", 500).signal(f"S{node}", node, 400, "in")
    plan.edge("ac", "na:Links", "nc:Links", 33).edge("ad", "na:Rechts", "nd:Links", 33)
    plan.edge("bc", "nb:Links", "nc:Rechts", 33).edge("bd", "nb:Rechts", "nd:Rechts", 33)
    plan.add("W_Kr_Anlage", "slip", W_Kr_Art="DKW")
    plan.points("AB", [("ac", 0), ("bd", 0)], assembly="slip")
    return plan.points("CD", [("ac", 33), ("bd", 33)], assembly="slip")


@pytest.mark.parametrize(("missing", "points"), [((), 2), (("W_Kr",), 4)])
def test_the_lines_of_a_slip_share_a_section(tmp_path, missing, points):
    layout = imported(tmp_path, double_slip().without(*missing))[0]
    assert (len(layout.network.points), len(layout.routes)) == (points, 8)
    assert len(set.intersection(*(set(x.sections) for x in layout.routes.values()))) == 1


@pytest.mark.parametrize("detected", [False, True])
def test_the_lines_of_a_crossing_share_a_section(tmp_path, detected):
    plan = Plan().add("W_Kr_Anlage", "kr", W_Kr_Art="Kr")
    for line in "ab":
        plan.edge(line, f"{line}1", f"{line}2", 900).signal(f"S{line}", line, 200, "in")
        if detected:
            plan.section(f"G{line}", (line, 200, 900))
    plan.points("K", [("a", 450)], assembly="kr").change("K 0", **spots(("a", 450), ("b", 450)))
    layout = imported(tmp_path, plan)[0]
    one, other = layout.routes.values()
    assert (len(set(one.sections) & set(other.sections)), layout.network.points) == (1, {})


def test_a_reversing_loop_and_a_ring_apart_from_it_are_kept(tmp_path):
    plan = Plan().edge("in", "west", "n:Spitze", 2000).edge("turn", "n:Links", "n:Rechts", 900)
    plan.signal("A", "in", 1500, "in").signal("B", "turn", 600, "in")
    plan.edge("ring", "r:Verbindung", "r:Verbindung", 600)
    layout, _, notes = imported(tmp_path, plan)
    assert layout.routes["B-END-A"].path.length == 2300
    assert sum(each.length for each in layout.network.tracks) == 3500
    assert "1 nodes close a reversing loop" in notes


def surveyed(loop_offset):
    """The station lies on a line that runs north-east. The loop is to the right of the main."""

    def at(along, right=0):
        return 0.8 * along + 0.6 * right, 0.6 * along - 0.8 * right

    plan = station().survey("in", at(0), at(1500)).survey("main", at(1500), at(2100))
    plan.survey("loop", at(2100), at(2050, loop_offset), at(1550, loop_offset), at(1500))
    return plan.survey("out", at(2100), at(3600))


def test_the_survey_is_straightened_and_its_empty_stretches_shortened(tmp_path):
    layout = imported(tmp_path, surveyed(4.5))[0]
    at = {x.id: layout.positions[x.at] for x in layout.network.signals.values()}
    assert at["A"][0] < at["P1"][0] < at["N1"][0] < at["F"][0]
    assert at["A"][1] == at["N1"][1] == at["F"][1] < at["N2"][1]
    assert at["A"][0] - layout.positions["END-A"][0] < at["F"][0] - at["A"][0]


def test_a_survey_that_puts_one_track_on_another_is_not_drawn(tmp_path):
    layout, _, notes = imported(tmp_path, surveyed(0))
    assert not layout.positions
    assert "1 survey gives no readable drawing" in notes


def test_with_no_points_object_the_straighter_leg_is_normal(tmp_path):
    route = imported(tmp_path, surveyed(4.5).without("W_Kr"))[0].routes["N1-LINE"]
    assert list(route.points.values()) == ["normal"]


def test_the_required_lengths_alone_give_the_same_overlaps(tmp_path):
    layout, data, _ = imported(tmp_path, station())
    for route in data["routes"]:
        route.pop("overlaps", None)
    for name in ("A-N1", "A-N2"):
        derived, planned = (held(each.routes[name]) for each in (layout_of(data), layout))
        assert [each[1:3] for each in derived] == [each[1:3] for each in planned]
