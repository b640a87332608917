"""Each reason that `Permission` gives not to set a route, and whom it applies to."""

from dataclasses import replace

import pytest

from ars.engine.conflicts.deadlock_check import DeadlockCheck
from ars.engine.conflicts.positions import TrainPositions
from ars.engine.conflicts.precedence import Precedence
from ars.engine.conflicts.ties import Ties
from ars.engine.plan import Request
from ars.engine.reasons import Code, Reason
from ars.engine.routesetting.gaps import Gaps
from ars.engine.routesetting.permission import Permission, inhibit, route_for
from ars.engine.settings import Overlaps, Regulation, Settings
from ars.messages.events import Cancel, Interpose, Offer, Ready, Step
from tests.support.files import layout_of
from tests.support.layouts import TERMINUS, junction, junction_data, plain_line
from tests.support.rig import Rig

HEADER = "headcode,place,platform,arrive,depart,pass,length,next,joins\n"
HELD = Reason(Code.HELD, "the signaller is holding it")
OCCUPIED = Reason(Code.SECTION_OCCUPIED, "AG is occupied")


def described(layout, rows, **berths):
    rig = Rig(layout, HEADER + rows, regulation=Regulation.TIMETABLE)
    rig.at(0, *(Interpose(berth, headcode) for berth, headcode in berths.items()))
    return rig


def leg_of(train, route):
    return [each.route.id for each in train.legs].index(route)


def inhibited(rig, headcode, route):
    train = rig.train(headcode)
    return inhibit(rig.engine.railway, train, leg_of(train, route))


def why_not(rig, headcode, route, track=None, **keys):
    railway, outbox, train = rig.engine.railway, rig.engine.state.outbox, rig.train(headcode)
    positions = TrainPositions(railway, Overlaps.SWINGING)
    turns = Precedence(railway, positions, Settings(regulation=Regulation.TIMETABLE))
    ties = Ties(railway, positions, rig.engine.paths, rig.engine.state.history.seen.__contains__)
    deadlocks, gaps = DeadlockCheck(railway, positions, ties, []), Gaps(railway, outbox, positions)
    permission = Permission(railway, outbox, deadlocks, turns, gaps.holds_back)
    request = Request(railway.layout.routes[route], train.id, headcode, leg=leg_of(train, route))
    return permission.why_not(replace(request, **keys), track)


MAIN_LINE = "1A01,WEST,,,,08:00,100,,\n1A01,HALT,,08:01,08:02,,,,\n1A01,EAST,,,,08:04,,,\n"
FROM_THE_LOOP = "2B02,LOOP,,,,08:10,100,,\n2B02,EAST,,,,08:12,,,\n"


@pytest.fixture
def out_of_turn():
    """2B02 is due its route, but 1A01 is booked over the junction first."""
    rig = described(junction(), MAIN_LINE + FROM_THE_LOOP, S3="1A01", S5="2B02")
    rig.train("2B02").due_since = rig.engine.now
    return rig


def test_a_train_waits_its_turn_unless_its_route_was_ordered_or_reserved(out_of_turn):
    assert why_not(out_of_turn, "2B02", "S5-S7").code is Code.TIMETABLE_ORDER
    assert why_not(out_of_turn, "2B02", "S5-S7", ordered=True) is None
    assert why_not(out_of_turn, "2B02", "S5-S7", reserved=True) is None


def test_a_control_is_named_before_the_track_and_the_track_before_the_turn(out_of_turn):
    assert why_not(out_of_turn, "2B02", "S5-S7", OCCUPIED) == OCCUPIED
    out_of_turn.order(0, "hold 2B02 on")
    assert why_not(out_of_turn, "2B02", "S5-S7", OCCUPIED) == HELD
    assert why_not(out_of_turn, "2B02", "S5-S7", OCCUPIED, ordered=True) == OCCUPIED


@pytest.mark.parametrize("unknown", [{"leg": None}, {"train": None}, {"train": "gone"}])
@pytest.mark.parametrize("track", [None, OCCUPIED])
def test_a_route_that_is_no_leg_of_a_known_train_depends_on_the_track(out_of_turn, unknown, track):
    assert why_not(out_of_turn, "2B02", "S5-S7", track, **unknown) == track


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        ("hold 1A01 on", HELD),
        ("area west off", Reason(Code.MANUAL, "automatic working is off in area west")),
        ("area east off", None),
        (
            "cancel S1-S3",
            Reason(Code.CANCELLED, "S1-S3 was cancelled, and is the signaller's to set again"),
        ),
    ],
)
def test_the_signallers_controls_stop_automatic_working(order, reason):
    data = junction_data()
    data["signals"][0]["area"], data["signals"][1]["area"] = "west", "east"
    rig = described(layout_of(data), MAIN_LINE, S1="1A01")
    assert rig.order(10, order) is None
    rig.at(600)
    assert inhibited(rig, "1A01", "S1-S3") == reason


def test_a_train_off_its_path_or_with_no_schedule_is_left_to_the_signaller():
    rig = described(junction(), MAIN_LINE, S1="1A01")
    train = rig.train("1A01")
    train.manual = "it is off its booked path"
    assert inhibited(rig, "1A01", "S1-S3") == Reason(Code.MANUAL, "it is off its booked path")
    train.working = None
    reason = Reason(Code.NO_SCHEDULE, "no schedule matches 1A01 at berth S1")
    assert inhibited(rig, "1A01", "S1-S3") == reason


def test_only_a_hold_keeps_an_offered_train_outside():
    rig = described(junction(), MAIN_LINE)
    rig.at(0, Offer("S1", "1A01"))
    train = rig.train("1A01")
    train.manual = "it is off its booked path"
    assert inhibited(rig, "1A01", "S1-S3") is None
    train.held = True
    assert inhibited(rig, "1A01", "S1-S3") == HELD


@pytest.mark.parametrize("berth", ["S2", "S3"])
def test_no_route_is_set_beyond_a_train_that_automatic_signals_have_let_in_ahead(berth):
    data = plain_line(4)
    for each in data["signals"][:2]:
        each["automatic"] = True
    rows = "1A01,WEST,,,,08:00,100,,\n1A01,EAST,,,,08:05,,,\n"
    rig = described(layout_of(data), rows, S1="1A01", **{berth: "9Z99"})
    reason = inhibited(rig, "1A01", "S3-S4")
    assert reason == Reason(Code.TRAIN_AHEAD, f"9Z99 is ahead, in berth {berth}")
    assert reason.watch == reason.by == (rig.train("9Z99").id,)
    rig.at(1, Cancel(berth))
    assert inhibited(rig, "1A01", "S3-S4") is None


def not_ready(signal):
    return Reason(Code.NOT_READY, f"it has not been shown ready to start from {signal}")


def test_a_plunger_holds_only_a_train_that_stops_at_its_signal():
    data = junction_data()
    for each in data["signals"]:
        each["ready_to_start"] = True
    rig = described(layout_of(data), MAIN_LINE, S1="1A01")
    reasons = [inhibited(rig, "1A01", route) for route in ("S1-S3", "S3-S7", "S7-east")]
    assert reasons == [None, not_ready("S3"), None]


CALLING_ON = TERMINUS.replace("direction: down", "direction: down, subsidiary: [call_on]")
TURNROUND = (
    "2A01,WEST,,,,08:00,80,2C03,\n2A01,END,1,08:03,,,,,\n"
    "2C03,END,1,,08:15,,,,\n2C03,WEST,,,,08:18,,,\n"
)
JOIN = TURNROUND + "2B02,WEST,,,,08:05,100,,2C03\n2B02,END,1,08:08,,,,,\n"


def test_a_plunger_holds_a_train_that_has_changed_ends():
    layout = layout_of(TERMINUS.replace("direction: up", "direction: up, ready_to_start: true"))
    rig = described(layout, TURNROUND, H="2A01")
    rig.at(1, Step("H", "P1", "2A01"))
    assert inhibited(rig, "2A01", "P1-west") == not_ready("P1")
    rig.at(2, Ready("P1"))
    assert inhibited(rig, "2C03", "P1-west") is None


def test_a_plunger_holds_a_train_that_starts_its_day_at_the_signal():
    layout = layout_of(TERMINUS.replace("direction: up", "direction: up, ready_to_start: true"))
    rig = described(layout, "2C03,END,1,,08:15,,80,,\n2C03,WEST,,,,08:18,,,\n", P1="2C03")
    assert inhibited(rig, "2C03", "P1-west") == not_ready("P1")


def first_portion_in(layout):
    rig = described(layout_of(layout), JOIN, H="2A01")
    assert rig.order(0, "set H-stop1") is None
    rig.occupy(10, "P", "A")
    rig.at(10, Step("H", "P1", "2A01"))
    rig.clear(11, "P")
    rig.at(11, Interpose("H", "2B02"))
    return rig


def test_a_train_waits_for_its_other_portion_before_and_after_it_changes_ends():
    rig = first_portion_in(CALLING_ON)
    awaiting = Reason(Code.AWAITING_PORTION, "2B02 has yet to join it")
    assert inhibited(rig, "2A01", "P1-west") == awaiting
    rig.at(12, Interpose("P1", "2C03"))
    assert inhibited(rig, "2C03", "P1-west") == awaiting
    rig.at(13, Step("H", "P1", "2B02"))
    assert inhibited(rig, "2C03", "P1-west") is None


def test_a_portion_is_called_on_only_once_the_other_is_proved_at_a_stand():
    rig = first_portion_in(CALLING_ON)
    reason, joiner = inhibited(rig, "2B02", "H-stop1"), rig.train("2B02")
    assert reason == Reason(Code.AWAITING_PORTION, "2A01 is not yet proved at a stand in A")
    assert (reason.watch, reason.by) == (("A",), (rig.train("2A01").id,))
    rig.at(600)
    assert inhibited(rig, "2B02", "H-stop1") is None
    assert route_for(rig.engine.railway, joiner, 1).id == "H-stop1(C)"


def test_a_portion_is_called_on_to_one_that_was_found_in_the_platform():
    rig = described(layout_of(CALLING_ON), JOIN, P1="2A01", H="2B02")
    assert route_for(rig.engine.railway, rig.train("2B02"), 1).id == "H-stop1(C)"


def test_a_portion_cannot_join_where_there_is_no_calling_on_route():
    reason = Reason(Code.CANNOT_JOIN, "H-stop1 has no calling-on route to 2A01")
    assert inhibited(first_portion_in(TERMINUS), "2B02", "H-stop1") == reason


def test_a_train_is_not_called_on_to_one_that_it_does_not_join():
    rig = described(layout_of(CALLING_ON), JOIN, P1="9Z99", H="2B02")
    assert route_for(rig.engine.railway, rig.train("2B02"), 1).id == "H-stop1"
