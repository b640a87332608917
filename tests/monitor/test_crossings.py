"""Rule 5. The way to the branch, S3/BA, crosses the up main: see tests/cases/layouts."""

import pytest

from ars.infrastructure.track import Lie
from ars.messages.orders import CallRoute, ChooseOverlap, Key
from ars.monitor.evidence import Check
from tests.monitor.logs import detected, found, moving, whole
from tests.support.files import case_data, layout_of


def double(change=lambda data: None):
    data = case_data("double-junction")
    data["signals"][1]["restricted_overlap"] = 45
    change(data)
    return layout_of(data)


DOUBLE = double()
SWUNG = [(Check.ACROSS_OPPOSING_ROAD, "S1-S3 swung to S3/BA, which shuts UB")]
SET = [(Check.ACROSS_OPPOSING_ROAD, "S1-S3 set with S3/BA, which shuts UB")]
MAIN_LINE, BRANCH = {"30": "normal"}, {"30": "reverse"}
FROM_THE_LOOP, ONWARD = whole(DOUBLE, "S5-S7", "S7/DH"), whole(DOUBLE, "S3-S9", "S9/BB")


def swing(old="S3/DF", new="S3/BA", lie="reverse"):
    held = [whole(DOUBLE, "S1-S3", *each) for each in ([old], [old, new], [new])]
    return *held[:2], moving("30", lie), 4, detected("30", lie), held[2]


@pytest.mark.parametrize("trains", [(), (MAIN_LINE,), (BRANCH,)], ids=["none", "main", "branch"])
def test_an_overlap_may_not_swing_across_an_opposing_road_for_another_route(trains):
    assert found(DOUBLE, *trains, *swing(), FROM_THE_LOOP) == SWUNG


def test_a_swing_that_no_route_follows_is_excused_only_by_the_trains_booking():
    assert found(DOUBLE, MAIN_LINE, *swing()) == SWUNG
    assert found(DOUBLE, BRANCH, *swing()) == []
    assert found(DOUBLE, MAIN_LINE, CallRoute("S3-S9"), *swing()) == []
    assert found(DOUBLE, MAIN_LINE, CallRoute("S3-S9"), 60, *swing()) == SWUNG


def test_an_overlap_may_cross_for_its_own_onward_route():
    assert found(DOUBLE, MAIN_LINE, *swing(), ONWARD) == []


@pytest.mark.parametrize("order", [ChooseOverlap("S1-S3", "S3/BA"), Key("30", Lie.REVERSE)])
def test_an_overlap_may_cross_at_an_order_that_has_just_been_heard(order):
    assert found(DOUBLE, order, *swing(), FROM_THE_LOOP) == []
    assert found(DOUBLE, order, 10, *swing(), FROM_THE_LOOP) == SWUNG


@pytest.mark.parametrize("order", [ChooseOverlap("S1-S3", "S3/DF"), Key("31", Lie.REVERSE)])
def test_an_order_for_something_else_is_no_excuse(order):
    assert found(DOUBLE, order, *swing(), FROM_THE_LOOP) == SWUNG


def test_an_overlap_may_swing_off_an_opposing_road():
    assert found(DOUBLE, BRANCH, detected("30"), *swing("S3/BA", "S3/DF", "normal")) == []


def test_an_overlap_that_only_grows_across_an_opposing_road_is_not_a_swing():
    old, new = "S3/DD/30R/restricted", "S3/BA"
    held = (whole(DOUBLE, "S1-S3", *each) for each in ([old], [old, new], [new]))
    assert found(DOUBLE, MAIN_LINE, detected("30"), *held) == []


def test_only_opposing_track_that_the_swing_newly_shuts_counts():
    def diamond_first(data):
        data["tracks"][3]["section"] = "UB"

    layout = double(diamond_first)
    held = (whole(layout, "S1-S3", *x) for x in (["S3/DF"], ["S3/DF", "S3/BA"], ["S3/BA"]))
    assert found(layout, MAIN_LINE, next(held), next(held), detected("30"), next(held)) == []


def test_a_coupled_end_that_turns_an_opposing_road_aside_shuts_it():
    def coupled(data):
        data["points"][0]["ends"] = ["30", "30B"]
        data["tracks"][13]["section"] = "BX"
        data["tracks"][-1]["to"] = data["signals"][-1]["towards"] = "30B.toe"
        data["tracks"] += [
            {"from": "30B.normal", "to": "up-west", "length": 99, "section": "UD", "road": "up"},
            {"from": "30B.reverse", "to": "siding", "length": 99, "section": "UD"},
        ]

    layout = double(coupled)
    held = (whole(layout, "S1-S3", *x) for x in (["S3/DF"], ["S3/DF", "S3/BA"], ["S3/BA"]))
    assert found(layout, MAIN_LINE, next(held), next(held), detected("30"), next(held)) == [
        (Check.ACROSS_OPPOSING_ROAD, "S1-S3 swung to S3/BA, which shuts UD")
    ]


def test_a_new_route_crosses_only_as_the_points_lie_as_booked_or_as_ordered():
    across = whole(DOUBLE, "S1-S3", "S3/BA"), detected("30")
    back = *swing("S3/BA", "S3/DF", "normal")[1:], whole(DOUBLE, "S3-S7", "S7/DH")
    assert found(DOUBLE, MAIN_LINE, *across, *back) == SET
    assert found(DOUBLE, MAIN_LINE, detected("30"), *across, *back) == []
    assert found(DOUBLE, BRANCH, *across, *back) == []
    assert found(DOUBLE, MAIN_LINE, CallRoute("S1-S3", "S3/BA"), *across, *back) == []
    # The engine had sent the train that way, which its driver did not yet know.
    assert found(DOUBLE, MAIN_LINE, *across, ONWARD) == []
