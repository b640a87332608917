"""Keying points swings the overlap that holds them, where the rules allow (G 6.3, 7.2b)."""

from ars.engine.settings import Overlaps
from tests.engine.overlap_layouts import NO_TRAINS, changed, fan
from tests.support.files import layout_of
from tests.support.rig import Rig


def held(data=None, **settings):
    rig = Rig(layout_of(data or fan(500)), NO_TRAINS, **settings)
    rig.order(0, "set E1-X1")
    return rig


def test_keying_facing_points_swings_the_overlap_farthest_points_first():
    rig = held(fan(500, 500))
    assert rig.order(10, "key F1 reverse") is None
    assert rig.order(11, "key F1 free") == "an overlap is still swinging for the key of points F1"
    rig.at(30)
    assert rig.commands(10) == [
        "10 hold overlap X1/M2 for E1-X1",
        "10 move T2 reverse",
        "14 move F1 reverse",
        "18 release overlap X1/M1 of E1-X1",
        "18 key F1",
    ]
    assert (rig.alarms(), rig.monitor.violations) == ([], [])


def test_keying_trailing_points_swings_the_overlap_off_them_first():
    rig = held()
    assert rig.order(10, "key T1 reverse") is None
    rig.at(30)
    assert rig.commands(14) == [
        "14 release overlap X1/M1 of E1-X1",
        "14 move T1 reverse",
        "14 key T1",
    ]


def test_only_the_key_of_the_diverging_points_chooses_to_cross_an_opposing_road():
    rig = held(changed(fan(500), M2={"road": "up"}))
    assert rig.order(10, "key T1 reverse").endswith("it would cross the opposing up road at M2")
    assert rig.order(11, "key F1 reverse") is None
    rig.at(30)
    assert (rig.commands()[-1], rig.monitor.violations) == ("15 key F1", [])


def test_a_key_is_refused_for_each_rule_that_forbids_the_swing():
    start = "points F1 are held normal by E1-X1, whose overlap cannot swing: "
    assert held(overlaps=Overlaps.FIXED).order(1, "key F1 reverse") == start + "overlaps are fixed"
    rig = held()
    rig.occupy(1, "M2")
    assert rig.order(1, "key F1 reverse") == start + "to P1, M2, M2 is occupied"
    rig.clear(2, "M2")
    rig.order(2, "pin E1-X1 on")
    assert rig.order(3, "key F1 reverse") == start + "the signaller has pinned it"
    rig.order(4, "pin E1-X1 off")
    rig.occupy(5, "A1", "B1")
    assert "could reach points F1 in 1.0 s" in rig.order(5, "key F1 reverse")


def test_points_that_a_route_holds_are_not_keyed_over():
    rig = Rig(layout_of(fan(500)), NO_TRAINS)
    rig.order(0, "set X1-out1")
    assert rig.order(1, "key F1 reverse") == "points F1 are held normal by X1-out1"


def test_the_signaller_is_told_if_the_swing_for_a_key_is_abandoned():
    rig = held(fan(500, 500))
    rig.order(10, "key F1 reverse")
    rig.occupy(12, "M2")
    rig.at(30)
    assert rig.alarms() == ["points F1 are not keyed reverse after all: M2 is occupied"]
    assert not rig.engine.railway.points["F1"].keyed
