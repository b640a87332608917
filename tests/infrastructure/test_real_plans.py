"""The parts of a layout that real plans need. `fan` is drawn in tests/engine/overlap_layouts.py."""

import pytest

from ars.formats.load import load_railway
from ars.formats.text import document
from ars.formats.text.source import Source
from ars.infrastructure.errors import InputError
from ars.infrastructure.findings import not_as_stated
from ars.infrastructure.routes import Foul, RouteClass
from tests.engine.overlap_layouts import changed, fan, granted, plan, signal, track
from tests.support.files import layout_of, rule_data
from tests.support.layouts import CROSSING_LOOP
from tests.support.rig import assert_clean, run_day


def overlaps(data, route="E1-X1"):
    found = layout_of(data).routes[route].overlaps
    return [(x.id, x.length, x.sections, dict(x.points)) for x in found]


def test_a_listed_overlap_with_no_lie_for_its_last_facing_points_ends_at_their_toe():
    assert overlaps(rule_data("overlap-ends-at-points"), "S1-S3") == [
        ("S3/P1", 210, ("C", "P1"), {})
    ]


def test_a_listed_overlap_may_end_inside_a_section_short_of_its_points():
    listed = [{"id": "D1", "sections": ["P1", "M1"], "length": 50}]
    assert overlaps(changed(fan(500), X1={"overlaps": listed})) == [
        ("X1/D1", 50, ("P1", "M1"), {"F1": "normal"})
    ]


def exact(length, **parts):
    keys = {"overlap_length": length, "overlap_end": "length", "forbid": [{"F1": "reverse"}]}
    return overlaps(changed(fan(500), X1=keys, **parts))


def test_a_derived_overlap_may_end_at_its_length():
    assert exact(20) == [("X1/P1", 20, ("P1",), {})]
    assert exact(50) == [("X1/M1", 50, ("P1", "M1"), {"F1": "normal"})]


def test_it_sets_trailing_points_once_it_is_inside_their_clearance_point():
    assert exact(50, T1={"clearance": 25})[0][1:] == (
        70,
        ("P1", "M1"),
        {"F1": "normal", "T1": "normal"},
    )


def test_a_joint_that_guards_a_clearance_point_counts_as_reaching_it():
    assert exact(50, T1={"clearance": 20})[0][1:3] == (50, ("P1",))
    assert exact(51, T1={"clearance": 19})[0][1:3] == (51, ("P1", "M1"))


def test_what_is_foul_follows_from_the_clearance_point():
    def foul(clearance, route="Y-out1"):
        return layout_of(changed(fan(500), T1={"clearance": clearance})).routes[route].foul

    assert foul(30) == ()
    assert foul(31) == (Foul("P1", ("F1", "reverse")),)
    assert foul(51) == (Foul("P1"),)
    assert foul({"T1.reverse": 31}) == ()
    assert foul({"T1.reverse": 31}, "X1-out1") == (Foul("YA"),)


def test_a_routes_preference_comes_before_its_signals():
    data = changed(fan(500), X1={"prefer": [{"F1": "normal"}]})
    data["routes"] = [{"entry": "E1", "exit": "X1", "prefer": [{"F1": "reverse"}]}]
    assert granted(plan(data, "E1-X1 1A01")) == {"E1-X1": "X1/M2"}
    ways = [{"sections": ["P1", "M1"]}, {"sections": ["P1", "M2"], "preferred": True}]
    data["routes"] = [{"entry": "E1", "exit": "X1", "overlaps": ways}]
    assert granted(plan(data, "E1-X1 1A01")) == {"E1-X1": "X1/M2"}
    data["routes"] = [{"entry": "E1", "exit": "X1", "forbid": [{"F1": "normal"}]}]
    assert [each[0] for each in overlaps(data)] == ["X1/M2"]


def with_a_derailer(**derailer):
    data = changed(fan(500), T1={"flank": {"normal": {"D": "normal"}}}, YA={"place": "YARD"})
    data["tracks"][1:2] = [track("y", "d", 10, "M1"), track("d", "T1.reverse", 20, "M1")]
    return changed(data, Y={"towards": "d"}) | {"derailers": [{"id": "D", "at": "d", **derailer}]}


def test_a_derailer_comes_off_for_a_train_and_goes_back_on_to_protect_the_next():
    timetable = (
        "headcode,place,pass\n6F01,YARD,07:00\n6F01,OUT1,07:02\n1A01,IN1,07:05\n1A01,OUT1,07:07\n"
    )
    day = run_day(layout_of(with_a_derailer()), timetable)
    assert_clean(day.outcome)
    moves = [x.lie for _, x in day.log if getattr(x, "points", "") == "D" and x.detected]
    assert moves == ["reverse", "normal"]


def test_an_overlap_calls_no_flank_protection_where_the_layout_says_so():
    data = with_a_derailer()
    assert "D" in overlaps(data)[0][3]
    data["defaults"]["overlap_flank"] = False
    assert "D" not in overlaps(data)[0][3]
    assert "D" in layout_of(data).routes["X1-out1"].points


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_a_derailer(at="y"), "derailers[0].at: Y stands at y"),
        (with_a_derailer(at=["d", "yard"]), "yard is not a node between two tracks"),
        (with_a_derailer(at=[]), "derailers[0].at: has too few items"),
        (changed(fan(9), T1={"clearance": -5}), "clearance: should be greater than 0, not '-5'"),
        (with_a_derailer(id="T1"), "there are already points T1"),
        (changed(fan(9), T1={"clearance": {"T1.toe": 9}}), "give T1.normal or T1.reverse"),
        (changed(fan(9), T1={"foul": {"normal": ["Q"]}}), "the layout has no section Q"),
        (changed(fan(9), T1={"flank_signals": {"normal": ["Q"]}}), "the layout has no signal Q"),
        (changed(fan(9), X1={"overlap_length": 9, "overlap_lengths": [{"length": 9}]}), "not both"),
        (
            changed(fan(9), X1={"overlaps": [{"sections": ["P1", "M1"], "length": 300}]}),
            "overlaps[0].length: the way from X1 through P1, M1 is 270 m, and not 300 m",
        ),
    ],
)
def test_a_slip_in_these_keys_is_named(data, message):
    with pytest.raises(InputError) as error:
        layout_of(data)
    assert message in str(error.value)


def test_a_listed_route_to_a_ground_signal_is_a_train_route_unless_it_says_otherwise():
    data = rule_data("ground-signal-exit")
    assert layout_of(data).routes["S1-G3"].kind is RouteClass.MAIN
    data["routes"][0]["class"] = "shunt"
    (overlap,) = layout_of(data).routes["S1-G3"].overlaps
    assert (overlap.kind, overlap.sections, overlap.must_be_clear) == ("locking", ("C", "D"), ())


def test_a_junction_is_no_loop():
    assert overlaps(rule_data("converging-junction"), "S1-S3")[0][1:3] == (1240, ("AC", "AD"))


def loop_data():
    return document.load(Source("loop", CROSSING_LOOP)).data


def test_a_ground_signal_is_no_home_signal():
    assert overlaps(loop_data(), "H1-M1")[0][2] == ("PE",)
    assert overlaps(changed(loop_data(), H2={"ground": True}), "H1-M1")[0][2] == ("PE", "E")


def test_an_overlap_that_is_cut_short_at_a_loop_is_reported_whenever_the_layout_is_loaded():
    assert load_railway(Source("loop.yaml", CROSSING_LOOP), None).warnings[0] == (
        "overlap M1/PE is 100 m, and needs 300 m: it is cut short at H2, the opposing home signal"
    )
    assert not_as_stated(layout_of(CROSSING_LOOP))[0].shortfall_m == 200


def listing(route=None, **keys):
    return changed(fan(500), **keys) | {"routes": [route] if route else []}


SHORT = [{"sections": ["P1"], "points": {"F1": "normal"}}]
FLANKED = {"flank": {"normal": {"T1": "reverse"}}}


@pytest.mark.parametrize(
    ("data", "text"),
    [
        (listing(X1={"overlaps": SHORT}), "overlap X1/P1 is 40 m, and needs 180 m"),
        (
            listing(X1={"overlaps": SHORT, "forbid": [{"F1": "normal"}]}),
            "no route up to X1 can use the overlap at signals[2].overlaps[0]",
        ),
        (
            listing({"entry": "Y", "exit": "out1", "overlaps": SHORT}),
            "Y-out1 cannot use the overlap at routes[0].overlaps[0]: it ends at no signal",
        ),
        (
            listing(
                X1={"overlaps": [{"sections": ["P1"], "points": {"F1": "normal", "T1": "normal"}}]},
                F1=FLANKED,
            ),
            "overlap X1/P1 needs T1 reverse for its flank, not normal",
        ),
        (
            listing(X1={"prefer": [{"T1": "reverse"}]}),
            "no overlap of X1 has T1 reverse, as its prefer list asks",
        ),
        (listing(X1={"restricted_overlap": 100}), "X1 has no restricted overlap"),
        (listing({"entry": "Y", "exit": "out1"}, Y={"fixed": True}), "Y is not fixed at danger"),
        (listing(X1={"conditional_overlap": 600}), "X1 has no conditional overlap"),
        (
            listing(X1={"overlap_lengths": [{"length": 200}, {"length": 30, "speed": 400}]}),
            "X1 needs no 200 m overlap, as 30 m allows as high a speed",
        ),
        (listing(Y={"overlap_lengths": [{"length": 200}]}), "no main route ends at Y"),
        (
            listing(X1={"overlaps": SHORT, "overlap_lengths": [{"length": 30, "speed": 40}]}),
            "X1 lists no 30 m overlap for 40 km/h",
        ),
        (
            changed(with_a_derailer(), YA={"section": "M1"}),
            "a train at Y stands in M1, which locks D beyond it",
        ),
        (listing() | {"shared_overlaps": [["X1", "X1"]]}, "X1 and X1 have no section to share"),
        (listing(Y={"subsidiary": ["call_on"]}), "Y has no calling-on route"),
        (listing() | {"shared_overlaps": [["X1", "Y"]]}, "X1 and Y have no section to share"),
    ],
)
def test_nothing_that_a_layout_states_is_dropped_in_silence(data, text):
    assert not_as_stated(layout_of(fan(500))) == []
    assert any(text in each.text for each in not_as_stated(layout_of(data)))


def test_a_listed_overlap_stands_where_the_default_is_none():
    data = listing(X1={"overlaps": SHORT})
    data["defaults"]["overlap_length"] = 0
    assert [each[0] for each in overlaps(data)] == ["X1/P1"]


def test_a_subsidiary_shunt_signal_has_a_shunt_route_to_the_next_main_signal():
    data = changed(fan(500), E1={"subsidiary": ["shunt"]})
    route = layout_of(data).routes["E1-X1(S)"]
    assert (route.kind, route.overlaps[0].required.length) == (RouteClass.SHUNT, 100)
    assert not layout_of(changed(data, X1={"shunt_overlap": 0})).routes["E1-X1(S)"].needs_overlap
    data["tracks"][3:4] = [track("e1", "g", 250, "B0"), track("g", "x1", 250, "B1")]
    changed(data, E1={"towards": "g"})["signals"].append(signal("G", "g", "x1", ground=True))
    assert [x.id for x in layout_of(data).routes_from["E1"]] == ["E1-G", "E1-X1"]
