import pytest

from ars.engine.reasons import Code
from ars.engine.routesetting.dry_run import plan_situation
from ars.infrastructure.track import Lie
from ars.messages.situation import Situation, Wanted
from tests.support.files import case_data, case_layout, layout_of

HELD = (Wanted("S1-S3", "1A01"),)
ASKS = (Wanted("S5-S7", "2B02"),)


def staged(plan):
    return [f"{stage} {command}" for stage, command in plan.commands()]


@pytest.mark.parametrize(("yards", "swings"), [(132, True), (131, False)])
def test_rogers_figure_90_mph_and_3_s_make_132_yards(yards, swings):
    data = case_data("junction")
    data["defaults"].update(speed=90 * 1.609344, throw_time=2, swing_margin=1)
    data["tracks"][2]["length"] = yards * 0.9144 - 20
    plan = plan_situation(layout_of(data), Situation(occupied=("AB",), set=HELD, requests=ASKS))
    assert bool(plan.swings) == swings
    assert [each.reason.code for each in plan.waiting] == [Code.SWING_TOO_LATE] * (not swings)


def test_a_trains_own_onward_route_swings_its_overlap_even_across_a_road():
    situation = Situation(set=HELD, requests=(Wanted("S3-S9", "1A01"),))
    assert staged(plan_situation(case_layout("double-junction"), situation)) == [
        "1 hold overlap S3/BA for S1-S3",
        "2 move 30 reverse",
        "3 release overlap S3/DF of S1-S3",
        "3 set S3-S9 with overlap S9/BB for 1A01",
    ]


def test_a_train_booked_across_a_road_takes_that_overlap():
    situation = Situation(requests=(Wanted("S1-S3", "1A01", onward="S3-S9"),))
    (grant,) = plan_situation(case_layout("double-junction"), situation).granted
    assert grant.overlap.sections == ("DD", "UB", "BA")
    assert [why.text for _, why in grant.losers] == ["it is not along the train's booked way"]


def test_a_chain_swings_one_overlap_into_the_track_that_another_gave_up():
    """S11's overlap can leave by 25, which frees the branch for S3's."""
    data = case_data("junction")
    data["points"].append({"id": "25"})
    data["tracks"] = [each for each in data["tracks"] if "m" not in (each["from"], each["to"])]
    data["tracks"] += [
        {"from": "yard1", "to": "p", "length": 400, "section": "DZ"},
        {"from": "p", "to": "m", "length": 900, "section": "DA"},
        {"from": "m", "to": "25.toe", "length": 20, "section": "DB"},
        {"from": "25.normal", "to": "q", "length": 20, "section": "DB"},
        {"from": "q", "to": "23.reverse", "length": 30, "section": "BA"},
        {"from": "25.reverse", "to": "spur", "length": 200, "section": "DB"},
    ]
    data["signals"][5]["towards"] = "25.toe"
    data["signals"].append({"id": "S15", "at": "p", "towards": "m", "direction": "down"})
    situation = Situation(
        points={"23": Lie.REVERSE}, set=(*HELD, Wanted("S15-S11", "6C03")), requests=ASKS
    )
    assert staged(plan_situation(layout_of(data), situation)) == [
        "1 hold overlap S11/DB for S15-S11",
        "2 move 25 reverse",
        "3 release overlap S11/BC of S15-S11",
        "3 hold overlap S3/BC for S1-S3",
        "3 move 23 normal",
        "4 move 20 reverse",
        "5 release overlap S3/AG of S1-S3",
        "5 set S5-S7 with overlap S7/AJ for 2B02",
    ]
    # The chain takes 12 s and the margin 2 s: 389 m at line speed, from a train 320 m away.
    data["tracks"][2]["length"] = 300
    late = Situation(situation.points, occupied=("AB",), set=situation.set, requests=ASKS)
    (wait,) = plan_situation(layout_of(data), late).waiting
    assert "no order of swings frees it in time" in wait.reason.text


@pytest.mark.parametrize(
    ("situation", "code", "names"),
    [
        (Situation(occupied=("AH",)), Code.SECTION_OCCUPIED, "AH is occupied"),
        (Situation(keyed=("22",)), Code.POINTS_KEYED, "points 22 are keyed normal"),
        (Situation(failed=("22",)), Code.POINTS_FAILED, "points 22 are not detected"),
        (Situation(set=(Wanted("S3-S7", "1A01"),)), Code.SECTION_HELD, "route S3-S7 for 1A01"),
        (Situation(set=(Wanted("S1-S3", "1A01", pinned=True),)), Code.OVERLAP_PINNED, "pinned"),
        (Situation(set=HELD, occupied=("BC",)), Code.SECTION_HELD, "BC is occupied"),
    ],
)
def test_a_wait_has_a_code_and_names_its_obstacle(situation, code, names):
    asked = Situation(
        **{**{x: getattr(situation, x) for x in Situation.__slots__}, "requests": ASKS}
    )
    (wait,) = plan_situation(case_layout("junction"), asked).waiting
    assert wait.reason.code is code
    assert names in wait.reason.text


def test_when_the_solver_runs_out_of_time_the_requests_wait(monkeypatch):
    monkeypatch.setattr("ars.engine.overlaps.solver.WORK_LIMIT", 0.0)
    plan = plan_situation(case_layout("junction"), Situation(set=HELD, requests=ASKS))
    assert (plan.granted, plan.swings, len(plan.waiting)) == ((), (), 1)
