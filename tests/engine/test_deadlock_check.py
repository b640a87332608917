"""No route is set, and no train accepted, that would leave trains unable to finish."""

import re

import pytest
import yaml

from ars.engine.conflicts.deadlock_check import DeadlockCheck
from ars.engine.conflicts.positions import TrainPositions
from ars.engine.conflicts.ties import Ties
from ars.engine.decisions import Kind
from ars.engine.reasons import Code, Reason
from ars.engine.settings import Overlaps, Regulation
from ars.messages.events import Cancel, Interpose
from tests.engine.overlap_layouts import signal, track
from tests.support.files import layout_of
from tests.support.layouts import CROSSING_LOOP, TERMINUS, junction_data, ring
from tests.support.rig import Rig, assert_clean, routes_set, run_day

HEADER = "headcode,place,platform,arrive,depart,pass,length,next\n"
FIRST_COME = {"regulation": Regulation.FIRST_COME}


def described(layout, rows, **berths):
    """Trains that are described in these berths at 07:00, and never move."""
    rig = Rig(layout_of(layout), HEADER + rows, **FIRST_COME)
    rig.at(0, *(Interpose(berth, headcode) for berth, headcode in berths.items()))
    return rig


def deadlock(move, trains):
    return Reason(Code.DEADLOCK, f"{move} would leave {trains} blocking each other")


def need_the_signaller(trains):
    return f"{trains} cannot all finish as they stand, and need the signaller"


def headcodes(rig, trains):
    """The trains that a reason names by their ids."""
    return sorted(rig.engine.railway.name(each) for each in trains)


def down(headcode="2D01", length=100, platform=1):
    return (
        f"{headcode},WEST,,,,07:00,{length},\n{headcode},LOOP,{platform},,,07:01,,\n"
        f"{headcode},EAST,,,,07:04,,\n"
    )


def up(length=100, platform=2):
    return f"2U02,EAST,,,,07:00,{length},\n2U02,LOOP,{platform},,,07:01,,\n2U02,WEST,,,,07:04,,\n"


def test_the_signaller_may_not_send_two_opposing_trains_into_one_road():
    rig = described(CROSSING_LOOP, down() + up(), H1="2D01", H2="2U02")
    assert rig.order(0, "set H2-M2") == deadlock("setting H2-M2", "2U02 and 2D01").text
    assert rig.order(0, "platform 2U02 LOOP 1") == deadlock("that path", "2U02 and 2D01").text
    assert rig.order(0, "set H2-L2") is None
    assert rig.alarms() == []


def test_a_path_that_frees_a_locked_pair_is_allowed():
    rig = described(CROSSING_LOOP, down() + up(platform=1), H1="2D01", H2="2U02")
    assert rig.order(0, "platform 2U02 LOOP 2") is None


def test_trains_that_are_already_locked_raise_an_alarm_and_may_still_move():
    rig = described(CROSSING_LOOP, down(length=400) + up(length=400), H1="2D01", H2="2U02")
    rig.at(100)
    assert rig.alarms() == [need_the_signaller(x) for x in ("2D01 and 2U02", "2U02 and 2D01")]
    assert rig.commands() == ["74 set H1-M1 with overlap M1/PE for 2D01"]


def test_a_long_train_waits_outside_the_loop_until_the_short_one_is_in():
    rig = described(CROSSING_LOOP, down(length=400) + up(), H1="2D01", H2="2U02")
    rig.at(100)
    assert (rig.commands(), rig.alarms()) == (["74 set H2-L2 with overlap L2/PW for 2U02"], [])


def round_the_ring(size):
    """Train n joins before block n, and leaves after the next."""
    return "".join(
        f"2A0{n},IN{n},,,,07:00,100,\n2A0{n},OUT{(n + 1) % size},,,,07:05,,\n" for n in range(size)
    )


def test_the_last_free_block_of_a_ring_is_not_filled():
    rig = described(ring(3), round_the_ring(3))
    rig.order(0, "reminder S1 on")
    rig.at(0, Interpose("S0", "2A00"), Interpose("S1", "2A01"), Interpose("E2", "2A02"))
    rig.at(100)
    reason = rig.why("2A02")
    assert reason == deadlock("setting E2-S2", "2A02, 2A00 and 2A01")
    assert headcodes(rig, reason.by) == headcodes(rig, reason.watch) == ["2A00", "2A01", "2A02"]
    assert rig.alarms() == []


def test_a_train_that_can_never_finish_is_no_excuse_for_filling_a_ring():
    """2A01 can leave the ring, but only as far as Z, as 5S00 has stabled beyond."""
    data = ring(3)
    del next(each for each in data["tracks"] if each["section"] == "Y2")["place"]
    data["tracks"] += [
        track("y2", "u", 200, "U"),
        track("u", "v", 500, "V", place="STABLE"),
        track("v", "far", 500, "FAR", place="OUT2"),
    ]
    data["signals"] += [signal("Z", "y2", "u"), signal("W", "v", "far")]
    rows = round_the_ring(3) + "5S00,IN2,,,,06:55,100,\n5S00,STABLE,,07:00,,,,\n"
    rig = described(data, rows, W="5S00")
    rig.order(0, "reminder S1 on")
    rig.at(0, Interpose("S0", "2A00"), Interpose("S1", "2A01"), Interpose("E2", "2A02"))
    assert rig.order(0, "set E2-S2") == deadlock("setting E2-S2", "2A02 and 2A00").text


def test_moves_that_are_safe_alone_are_not_made_together():
    rig = described(ring(3), round_the_ring(3), E0="2A00", E1="2A01", E2="2A02")
    rig.at(40)
    assert [each.split()[2] for each in rig.commands()] == ["E0-S0", "E1-S1"]
    assert rig.why("2A02") == deadlock("setting E2-S2", "2A02, 2A00 and 2A01")


def test_a_full_ring_needs_the_signaller():
    rig = described(ring(3), round_the_ring(3), S0="2A00", S1="2A01", S2="2A02")
    rig.at(100)
    assert rig.alarms()[0] == need_the_signaller("2A00, 2A01 and 2A02")
    assert rig.commands() == []


def test_trains_that_could_fill_a_ring_all_get_round_it():
    assert_clean(run_day(layout_of(ring(3)), HEADER + round_the_ring(3), **FIRST_COME).outcome)


def test_a_train_is_not_sent_towards_one_that_only_the_describer_shows():
    rows = "2D01,WEST,,,,07:00,100,\n2D01,LOOP,1,07:01,07:30,,,\n2D01,EAST,,,,07:34,,\n"
    rows += down("2D03")
    rig = described(CROSSING_LOOP, rows, M1="2D01", H1="2D03")
    rig.at(100)
    reason = rig.why("2D03")
    assert reason == Reason(Code.TRAIN_AHEAD, "2D01 stands on that track, or is on its way there")
    assert headcodes(rig, reason.by) == headcodes(rig, reason.watch) == ["2D01"]


def stabling_on_the_main_line():
    """5B01 ends its day at S7, which 1A01 must pass after a long stop."""
    data = junction_data()
    next(each for each in data["tracks"] if each["section"] == "AH")["place"] = "STABLE"
    return data, (
        "5B01,LOOP,,,,07:00,100,\n5B01,STABLE,,07:01,,,,\n"
        "1A01,WEST,,,,07:00,100,\n1A01,HALT,,07:02,07:05,,,\n1A01,EAST,,,,07:08,,\n"
    )


def test_a_train_does_not_stable_where_another_has_yet_to_pass():
    rig = described(*stabling_on_the_main_line(), S5="5B01", S1="1A01")
    rig.at(100)
    reason = rig.why("5B01")
    assert reason == deadlock("setting S5-S7", "5B01 and 1A01")
    assert headcodes(rig, reason.by) == ["1A01", "5B01"]
    assert rig.alarms() == []


def test_a_train_stables_once_the_other_has_passed():
    data, rows = stabling_on_the_main_line()
    day = run_day(layout_of(data), HEADER + rows, **FIRST_COME)
    assert_clean(day.outcome)
    assert [each for each in routes_set(day) if each.endswith("-S7")] == ["S3-S7", "S5-S7"]


def test_a_stabled_train_with_no_way_round_it_needs_the_signaller():
    rig = described(*stabling_on_the_main_line(), S7="5B01", S1="1A01")
    rig.at(100)
    assert rig.alarms() == [need_the_signaller("1A01 and 5B01")]


def ahead_of_1a01(to):
    return f"2C03,WEST,,,,06:58,100,\n2C03,HALT,,06:59,07:04,,,\n2C03,{to},,,,07:06,,\n"


def test_only_the_trains_that_would_be_stuck_are_named():
    data, rows = stabling_on_the_main_line()
    rig = described(data, rows + ahead_of_1a01("BRANCH"), S5="5B01", S3="2C03", S1="1A01")
    rig.at(100)
    reason = rig.why("5B01")
    assert reason == deadlock("setting S5-S7", "5B01 and 1A01")
    assert headcodes(rig, reason.watch) == ["1A01", "2C03", "5B01"]


def test_only_the_trains_that_are_stuck_are_named_in_the_alarm():
    data, rows = stabling_on_the_main_line()
    rig = described(data, rows + ahead_of_1a01("EAST"), S7="5B01", S3="2C03", S1="1A01")
    rig.at(100)
    assert rig.alarms() == [need_the_signaller("1A01 and 2C03")]


def test_a_train_whose_description_is_cancelled_holds_nobody_back():
    data, rows = stabling_on_the_main_line()
    rig = described(data, rows)
    rig.order(0, "reminder S1 on")
    rig.at(0, Interpose("S5", "5B01"), Interpose("S1", "1A01"))
    rig.at(100, Cancel("S1"))
    assert rig.commands() == ["100 set S5-S7 with overlap S7/AJ for 5B01"]


STABLES_IN_THE_LOOP = "5D00,WEST,,,,07:00,100,\n5D00,LOOP,{},07:01,,,,\n"


def test_a_train_is_sent_round_one_that_has_stabled_on_its_path():
    rig = described(CROSSING_LOOP, STABLES_IN_THE_LOOP.format(1) + down(), M1="5D00", H1="2D01")
    rig.at(80)
    assert rig.commands() == ["74 set H1-L1 with overlap L1/PE for 2D01"]
    assert rig.alarms() == ["2D01 is given another path, as a train stays on its booked one"]


def test_only_the_track_of_stabled_trains_is_to_be_avoided():
    rows = STABLES_IN_THE_LOOP.format(1) + down() + down("2D03", platform=2)
    rig = described(CROSSING_LOOP, rows, M1="5D00", L1="2D03", H1="2D01")
    railway = rig.engine.railway
    positions = TrainPositions(railway, Overlaps.SWINGING)
    ties = Ties(railway, positions, rig.engine.paths, rig.engine.state.history.seen.__contains__)
    check = DeadlockCheck(railway, positions, ties, [])
    assert check.stabled_in_the_way(rig.train("2D01")) == {"M": "5D00"}


def test_a_train_keeps_its_path_past_one_that_has_stabled_beside_it():
    rig = described(CROSSING_LOOP, STABLES_IN_THE_LOOP.format(2) + down(), L1="5D00", H1="2D01")
    rig.at(80)
    assert (rig.commands(), rig.alarms()) == (["74 set H1-M1 with overlap M1/PE for 2D01"], [])


def test_the_signaller_may_not_send_a_train_towards_one_that_has_stabled():
    rig = described(CROSSING_LOOP, STABLES_IN_THE_LOOP.format(2) + down(), L1="5D00", H1="2D01")
    assert rig.order(0, "platform 2D01 LOOP 2") == deadlock("that path", "2D01 and 5D00").text


def test_a_train_keeps_its_path_if_it_can_pass_before_the_other_stables():
    rows = (
        "5U00,EAST,,,,07:00,100,\n5U00,LOOP,1,07:01,,,,\n"
        "2D01,WEST,,,,07:00,100,2U02\n2D01,LOOP,1,07:01,,,,\n"
        "2U02,LOOP,1,,07:05,,,\n2U02,WEST,,,,07:08,,\n"
    )
    rig = described(CROSSING_LOOP, rows, H2="5U00", H1="2D01")
    rig.at(100)
    assert (rig.commands(), rig.alarms()) == (["74 set H1-M1 with overlap M1/PE for 2D01"], [])


@pytest.mark.parametrize("fog", [[], [{"at": "07:00:30", "signaller": "fog on"}]])
def test_a_train_is_not_accepted_onto_the_only_way_out_of_a_full_terminus(fog):
    rows = "".join(
        f"2A{n}1,WEST,,,,07:0{n},100,2A{n}2\n2A{n}1,END,2,07:0{n + 2},,,,\n"
        f"2A{n}2,END,2,,07:0{n * 3 + 5},,,\n2A{n}2,WEST,,,,07:1{n},,\n"
        for n in range(2)
    )
    day = run_day(layout_of(TERMINUS), HEADER + rows, events=fog, **FIRST_COME)
    assert_clean(day.outcome)
    waits = [x.reason for x in day.decisions if x.kind is Kind.TRAIN_WAITS]
    assert deadlock("coming in to H", "2A11 and 2A01") in waits


def test_a_loop_is_never_filled_against_a_train_that_is_waiting_to_cross():
    rows = down() + down("2D03", platform=2) + down("2D05") + up() + up().replace("2U02", "2U04")
    assert_clean(run_day(layout_of(CROSSING_LOOP), HEADER + rows, **FIRST_COME).outcome)


def test_a_train_is_not_accepted_onto_the_last_way_out_of_a_full_loop():
    """Any two of these could cross. 2D03 already closes the way west when 2U04 is offered."""
    rows = (
        "2D01,WEST,,,,07:00,100,\n2D01,LOOP,1,07:02,07:10,,,\n2D01,EAST,,,,07:13,,\n"
        "2U02,EAST,,,,07:00,100,\n2U02,LOOP,2,07:02,07:10,,,\n2U02,WEST,,,,07:13,,\n"
        "2D03,WEST,,,,07:05,100,\n2D03,LOOP,1,,,07:07,,\n2D03,EAST,,,,07:10,,\n"
        "2U04,EAST,,,,07:06,100,\n2U04,LOOP,2,,,07:08,,\n2U04,WEST,,,,07:11,,\n"
    )
    day = run_day(layout_of(CROSSING_LOOP), HEADER + rows, **FIRST_COME)
    assert_clean(day.outcome)
    waits = [x.reason for x in day.decisions if x.kind is Kind.TRAIN_WAITS]
    assert next(each.text for each in waits if each.code is Code.DEADLOCK) == (
        "coming in to H2 would leave 2U04, 2U02, 2D03 and 2D01 blocking each other"
    )


def stabled_on_the_branch():
    """1A01 is booked along the main line, with no track in common with 5Y00. 2C03 follows."""
    data = junction_data()
    next(each for each in data["tracks"] if each["section"] == "BC")["place"] = "STABLE"
    data["signals"][1]["overlaps"] = [{"sections": ["AE", "AF", "AG"]}]
    rows = (
        "5Y00,YARD,,,,06:58,100,\n5Y00,STABLE,,07:00,,,,\n"
        "1A01,HALT,,,07:05,,100,\n1A01,EAST,,,,07:08,,\n"
        "2C03,WEST,,,,07:10,100,\n2C03,EAST,,,,07:15,,\n"
    )
    return described(data, rows, S1="2C03", S9="5Y00", S3="1A01")


def test_a_route_off_the_path_is_not_set_towards_a_train_that_the_path_never_met():
    refusal = stabled_on_the_branch().order(0, "set S3-S9")
    assert refusal == "5Y00 stands on that track, or is on its way there"


def test_a_new_path_is_checked_against_trains_that_the_old_one_never_met():
    rig = stabled_on_the_branch()
    assert rig.order(0, "path 1A01 S9 branch") == deadlock("that path", "1A01 and 5Y00").text


def two_crossing_loops():
    """The crossing loop, and a copy apart from it with an x before every name."""
    data = yaml.safe_load(CROSSING_LOOP)
    names = ("id", "from", "to", "section", "place", "at", "towards")
    for part in ("points", "tracks", "signals"):
        data[part] += [
            {key: f"x{value}" if key in names else value for key, value in each.items()}
            for each in data[part]
        ]
    return data


def test_the_orders_last_found_still_serve_when_a_search_would_give_up(monkeypatch):
    rows = down() + up()
    rows += re.sub(r"(?m)^2(\w+),", r"3\1,x", rows)
    rig = described(two_crossing_loops(), rows, H1="2D01", H2="2U02", xH1="3D01", xH2="3U02")
    assert rig.order(0, "platform 2U02 LOOP 2") is None
    assert rig.order(0, "platform 3U02 xLOOP 2") is None
    monkeypatch.setattr("ars.engine.conflicts.deadlock.MOST_STATES", 0)
    rig.at(100)
    assert (len(rig.commands()), rig.alarms()) == (2, [])


def test_asking_again_does_not_lengthen_the_order_that_is_remembered():
    rig = described(CROSSING_LOOP, down() + up(), H1="2D01", H2="2U02")
    lengths = []
    for _ in range(3):
        assert rig.order(0, "platform 2U02 LOOP 2") is None
        lengths.append(len(rig.engine.state.known_order))
    assert lengths == [1, 1, 1]
