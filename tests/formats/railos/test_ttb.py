"""The reading of `.ttb` files, as far as the workings and itineraries that they come to."""

import pytest

from ars.formats.railos.itinerary import Leave, Reverse, Visit
from ars.formats.railos.needs import itineraries
from ars.formats.railos.notes import Notes
from ars.formats.railos.ttb import Kind, parse
from ars.formats.railos.workings import workings_of
from ars.formats.text.source import Source, decode
from ars.infrastructure.errors import InputError
from ars.infrastructure.units import clock

UNIT = "A unit;60;120;200;100;1000"
STANDING = "A unit;0;120;200;100;1000"


def ttb(*entries, start="06:00"):
    return parse(Source("day.ttb", "\0".join((start, *entries, ""))))


def traced(*entries, start="06:00"):
    """Return the workings by id, and the notes."""
    notes = Notes()
    return {
        each.id: each for each in workings_of(ttb(*entries, start=start), notes)
    }, notes.warnings()


def calls(working):
    """Return each call as text, such as `Town 06:02-06:03 turns`."""

    def short(time):
        return "" if time is None else clock(time)[:5]

    return [
        f"{x.place or x.exits} {short(x.arrive)}-{short(x.depart)}" + " turns" * x.reverse
        for x in working.calls
    ]


def day_of(working):
    return [working.id, *(day_of(working.next) if working.next else ())]


def test_comments_and_all_before_the_start_and_after_an_empty_entry_are_passed_over():
    service = f" 1A01 ; {UNIT};30, 06:00;Snt;N1-N2 0-N2 ,06:02;06:03;Town;45,06:05;Fer;9-0 9-1"
    text = "\0".join(("Notes", "05:30 start", "*1Z99;not, a service", service, "", "rubbish"))
    file = parse(Source("day.ttb", text))
    (entry,) = file.entries
    assert (clock(file.start), entry.reference, entry.train.power) == ("05:30:00", "1A01", 1000)
    assert [x.kind for x in entry.events] == [Kind.NEW, Kind.CALL, Kind.EXIT]
    assert entry.events[0].tiles == ((-1, -2), (0, -2))
    assert (entry.events[1].place, entry.events[1].value) == ("Town", 45)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("1A01;A unit,06:00;Snt;0-0 1-0,Frh", "a new train needs a description, start speed"),
        ("1A01;A;0;fast;1;1;1,06:00;Snt;0-0 1-0,Frh", "'fast' is not a number"),
        ("1A01;A;0;90;0;1;1,06:00;Snt;0-0 1-0,Frh", "mass and top speed should be more than 0"),
        (f"1A01;{UNIT},06:00;Snt;0-0,Frh", "a new train stands on two tiles"),
        (f"1A01;{UNIT},06:00;Snt;0-0 1:0,Frh", "'1:0' is not a tile"),
        (f"1A01;{UNIT},96:00;Snt;0-0 1-0,Frh", "'96:00' is not a time from 00:00 to 95:59"),
        (f"1A01;{UNIT},06:00;Snt;0-0 1-0,06:01;Town", "its last event should be a finish"),
        ("1A01,06:00;Town,Frh", "its first event should be a start"),
        ("1A01", "its first event should be a start"),
        ("1A01,06:00;Sns;1A00,Frh,Frh", "Frh cannot come part way"),
        ("1A01,06:00;Sns,Frh", "in '06:00;Sns', a service is missing"),
        ("1A01,06:00;Sns;1A00,06:01;xyz;1A02,Frh", "no known event"),
        ("1A01,06:00;Sns;1A00,06:01;fsp;1A02;100-5,Frh", "percentages of mass and power"),
        ("1A01,06:00;Sns;1A00,Frh,R;30;2", "a repeat should be R;minutes"),
        ("1A01,06:00;Sns;1A00,Frh,R;1;2;999999", "end by 95:59"),
    ],
)
def test_a_fault_names_the_file_the_entry_and_the_cause(entry, cause):
    with pytest.raises(InputError, match=r"^day\.ttb: entry 3 \(1A01\): ") as raised:
        ttb("*A comment", entry)
    assert cause in str(raised.value)


def test_a_file_with_no_start_time_is_refused():
    with pytest.raises(InputError, match="no entry gives a start time"):
        ttb(start="Monday")


THROUGH = f"1A01;{UNIT},06:00;Snt;0-0 1-0,06:05;Fer;9-0"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"06:00 {THROUGH} ", "its NUL characters are missing"),
        (f"06:00\n{THROUGH}\n", "its NUL characters are missing"),
        (f"06:00 {THROUGH}\0", "has no service after its start time"),
        ("06:00\0*A comment\0", "has no service after its start time"),
        (f"06:00\0\0{THROUGH}\0", "has no service before entry 2, which is empty"),
        (f"6:00\0{THROUGH}\0", "no entry gives a start time as HH:MM"),
        (f"06.00\0{THROUGH}\0", "no entry gives a start time as HH:MM"),
        (f"{THROUGH}\0", "no entry gives a start time as HH:MM"),
    ],
)
def test_a_file_that_gives_no_service_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=f"^day.ttb: .*{cause}"):
        parse(decode("day.ttb", text.encode()))


def test_the_first_few_services_after_an_empty_entry_are_named():
    _, notes = traced(THROUGH, "", "*A comment", *(f"2A0{n};Lost" for n in range(7)))
    assert notes == [
        "7 services are left out, as an empty entry ends the timetable before them: "
        "2A00, 2A01, 2A02, 2A03, 2A04, 2A05, ..."
    ]


def test_a_train_that_starts_before_the_timetable_is_named():
    _, notes = traced(THROUGH, f"1A02;{UNIT},24:01;Snt;0-0 1-0,24:05;Fer;9-0", start="23:50")
    assert notes == [
        "1 train starts before the timetable does, at 23:50 "
        "(the hours after midnight are 24, 25 and so on): 1A01"
    ]


def test_repeats_step_their_headcodes_and_link_run_to_run():
    workings, notes = traced(
        f"X-2A96;{UNIT},06:00;Snt;0-0 1-0,06:02;Town,06:03;cdt,06:04;Fns;2B01,R;30;2;2",
        "2B01,06:04;Sns;X-2A96,06:10;Town,06:12;Fer;0-0,R;30;0;2",
    )
    firsts = [each for each in workings.values() if each.tiles]
    assert [day_of(each) for each in firsts] == [
        ["X-2A96", "2B01"],
        ["X-2A98", "2B01#2"],
        ["X-2A00", "2B01#3"],
    ]
    assert [each.run.headcode for each in firsts] == ["2A96", "2A98", "2A00"]
    assert calls(workings["X-2A00"]) == ["Town 07:02- turns"]
    assert calls(workings["2B01#3"]) == ["Town -07:10", "((0, 0),) -07:12"]
    assert not notes


def test_a_reference_that_repeats_is_linked_by_its_time():
    workings, _ = traced(
        "2B01,09:04;Sns;2A01,09:10;Town,09:12;Fer;0-0",
        "2B01,06:04;Sns;2A01,06:10;Town,06:12;Fer;0-0",
        f"2A01;{UNIT},06:00;Snt;0-0 1-0,06:02;Town,06:04;Fns;2B01",
        f"2A01;{UNIT},09:00;Snt;0-0 1-0,09:02;Town,09:05;Fns;2B01",
    )
    assert (workings["2A01"].next.id, workings["2A01#2"].next.id) == ("2B01#2", "2B01")


OUT = "06:01;Town,06:05;Port,06:06;cdt,06:07;Fns;2B01,R;20;2;1"
BACK = "2B01,06:07;Sns;2A01,06:10;Port,06:15;Town,06:16;cdt"


def test_a_shuttle_is_one_train_that_stays_at_the_end():
    workings, notes = traced(
        f"2A01;{STANDING},06:00;Snt-sh;0-0 1-0;2B01,{OUT}", f"{BACK},06:20;Frh-sh;2A01,R;20;2;1"
    )
    assert day_of(workings["2A01"]) == ["2A01", "2B01", "2A03", "2B03"]
    assert calls(workings["2A03"]) == ["Town -06:21", "Port 06:25- turns"]
    assert calls(workings["2B03"]) == ["Port -06:30", "Town 06:35-"]
    assert not notes


def test_a_shuttle_may_be_fed_and_go_on_to_another_service():
    workings, notes = traced(
        f"5A00;{UNIT},05:50;Snt;0-0 1-0,05:55;Town,06:00;F-nshs;2A01",
        f"2A01,06:00;Sns-sh;2B01;5A00,{OUT}",
        f"{BACK},06:20;Fns-sh;2A01;5A09,R;20;2;1",
        "5A09,06:40;Sns-fsh;2B01,06:45;Town,06:50;Fer;9-0",
        start="05:00",
    )
    assert day_of(workings["5A00"]) == ["5A00", "2A01", "2B01", "2A03", "2B03", "5A09"]
    assert not notes


def test_changes_of_ends_on_both_sides_of_a_change_of_service_cancel():
    workings, _ = traced(
        f"2A01;{UNIT},06:00;Snt;0-0 1-0,06:02;Town;90,06:03;cdt,06:03;dsc;Empty,06:04;Fns;2B01",
        "2B01,06:04;Sns;2A01,06:05;cdt,06:05;cms;40,06:10;Town,06:12;Fer;9-0",
    )
    assert calls(workings["2A01"]) == ["Town 06:02-"]
    assert workings["2A01"].calls[0].dwell == 90


@pytest.mark.parametrize(
    ("events", "first", "front"),
    [
        ("06:05;Town", "Town -06:05", (1, 0)),
        ("06:01;cdt,06:05;Town", "Town -06:05", (0, 0)),
        ("06:01;Town,06:02;cdt,06:05;Town", "Town 06:01-06:05 turns", (1, 0)),
        ("06:01;06:05;Town", "Town 06:01-06:05", (1, 0)),
    ],
)
def test_a_new_trains_first_time_is_a_departure_only_if_it_then_moves(events, first, front):
    workings, _ = traced(f"2A01;{STANDING},06:00;Snt;0-0 1-0,{events},06:09;Fer;9-0")
    assert (calls(workings["2A01"])[0], workings["2A01"].tiles[1]) == (first, front)


@pytest.mark.parametrize(
    ("events", "portion_turns", "leads", "left", "reverses"),
    [
        ("06:03;rsp;2B01;25-10", "", "1A01+2", "2B01", False),
        ("06:03;fsp;2B01;25-10", "", "2B01", "1A01+2", False),
        ("06:03;fsp;2B01;25-10,06:04;cdt", "", "2B01", "1A01+2", False),
        ("06:03;cdt,06:03;fsp;2B01;25-10", "", "2B01", "1A01+2", True),
        ("06:03;cdt,06:03;rsp;2B01;25-10", "06:04;cdt,", "2B01", "1A01+2", False),
    ],
)
def test_a_split_is_led_by_a_portion_that_can_leave(events, portion_turns, leads, left, reverses):
    workings, _ = traced(
        f"1A01;{UNIT},06:00;Snt;0-0 1-0,06:02;Town,{events},06:08;Town,06:12;Fer;9-0",
        f"2B01,06:03;Sfs;1A01,{portion_turns}06:05;Town,06:09;Fer;9-1",
    )
    arrival = workings["1A01"]
    assert (arrival.next.id, arrival.next.detaches.id) == (leads, left)
    assert arrival.calls[-1].reverse is reverses
    assert (workings["2B01"].mass, workings["1A01+2"].mass) == (50, 150)


def test_each_portion_has_an_itinerary_from_where_its_train_came_in():
    workings, _ = traced(
        f"1A01;{UNIT},06:00;Snt;0-0 1-0,06:02;Town,06:03;fsp;2B01,06:04;cdt,"
        "06:08;Town,06:12;Fer;0-0",
        "2B01,06:03;Sfs;1A01,06:05;Town,06:07;pas;Port,06:09;Fer;9-1",
    )
    town = Visit("Town", stops=True)
    town = Visit("Town", True, stand=("2B01", 0))
    assert {(x.length, x.rear, x.steps) for x in itineraries(list(workings.values()))} == {
        (100, (0, 0), (town, Visit("Port", stops=False), Leave(((9, 1),)))),
        (100, (0, 0), (town, Reverse(), Leave(((0, 0),)))),
    }


def test_a_platform_is_shared_where_the_train_divides_and_not_where_it_ends():
    workings, _ = traced(
        f"1A01;{UNIT},06:00;Snt;0-0 1-0,06:02;Town,06:03;rsp;2B01,06:04;Town,06:08;Port,Frh",
        "2B01,06:03;Sfs;1A01,06:09;Town,06:15;Fer;9-1",
    )
    assert set().union(*(x.shared for x in itineraries(list(workings.values())))) == {"Town"}


def test_a_join_part_way_cuts_the_service_and_adds_up_the_train():
    workings, _ = traced(
        f"1A01;{UNIT},06:00;Snt;0-0 1-0,06:02;Town,06:07;jbo;2B01,06:08;Town,06:12;Fer;9-0",
        f"2B01;{UNIT},06:04;Snt;0-0 1-0,06:06;Town,06:07;Fjo;1A01",
    )
    assert workings["2B01"].joins is workings["1A01"].next is workings["1A01+2"]
    assert workings["1A01+2"].mass == 400


def test_wagons_wait_as_a_service_of_their_own_while_the_locomotive_runs_round():
    workings, notes = traced(
        f"6A01;{UNIT},06:00;Snt;0-0 1-0,06:02;Town,06:03;fsp;0A01;10-99,06:15;jbo;0A01,"
        "06:16;cdt,06:20;Town,06:25;Fer;0-0",
        "0A01,06:03;Sfs;6A01,06:04;Town,06:06;Port,06:07;cdt,06:08;Port,06:14;Town,06:15;Fjo;6A01",
    )
    locomotive = workings["6A01"].next
    assert (locomotive.id, locomotive.joins.id) == ("0A01", "6A01+3")
    assert day_of(locomotive.detaches) == ["6A01+2", "6A01+3"]
    assert workings["6A01+3"].mass == pytest.approx(200)
    assert not notes


def test_what_cannot_be_worked_is_counted_and_costs_nothing_else():
    workings, notes = traced(
        f"0Z00;{STANDING};30,06:00;Snt;0-0 1-0;S",
        f"2A01;{UNIT},06:00;Snt;0-0 1-0,06:02;Town,06:03;rsp;2X01,06:04;Fns;2X02",
        "2B01,06:04;Sns;2X03,06:10;Town,06:12;Fer;0-0",
        f"2C01;{UNIT},06:00;Snt;0-0 1-0,06:02;Town,06:04;Fjo;2X04",
    )
    assert {name: each.removed for name, each in workings.items()} == {"2A01": True, "2C01": True}
    assert notes == [
        "1 train is left out, as only the signaller drives it: 0Z00",
        "1 join or split is left out, as no service names it back: 2A01 (rsp;2X01)",
        "2 trains are taken off, as what they should form or join does not run: "
        "2A01 (Fns;2X02), 2C01 (Fjo;2X04)",
        "1 service is left out, as no train works it or it never moves: 2B01 (Sns;2X03)",
    ]


def test_two_trains_that_join_each_other_are_not_followed_for_ever():
    workings, _ = traced(
        f"1A01;{UNIT},06:00;Snt;0-0 1-0,06:02;Town,06:07;jbo;2B01,06:07;Fjo;2B01",
        f"2B01;{UNIT},06:04;Snt;0-0 1-0,06:06;Town,06:07;jbo;1A01,06:07;Fjo;1A01",
    )
    assert sum(each.removed for each in workings.values()) == 1


def test_times_count_from_the_midnight_before_the_start():
    entry = f"1A01;{UNIT},71:58;Snt;0-0 1-0,72:02;72:03;Town,72:05;Fer;9-0"
    workings, _ = traced(entry, start="71:00")
    assert calls(workings["1A01"])[0] == "Town 24:02-24:03"
