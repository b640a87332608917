"""The signaller's changes to the plan, through a restart, another timetable and midnight."""

import pytest

from ars.engine.reasons import Code
from ars.formats.orders import parse_order
from ars.infrastructure.units import DAY, KMH
from ars.messages.events import Cancel, Interpose
from ars.replay.whatif.preview import preview
from ars.timetable.amendments import restrictions
from tests.replay.test_changing_the_plan import CROSSING, OUT_AND_BACK, TWO_TURNS
from tests.service.test_carrying_over import T, load, order, routes_set, spoil_checkpoints, trains
from tests.support.daemons import started
from tests.support.files import fixture_layout

TERMINUS, LOOPS = map(fixture_layout, ("terminus", "two-loops"))
CHANGES = {
    "withdraw 2A01": (TERMINUS, TWO_TURNS),
    "withdraw 2B01": (TERMINUS, TWO_TURNS),
    "swap 2A01 2A02": (TERMINUS, TWO_TURNS),
    "add 2Z99 2A02 07:40": (TERMINUS, TWO_TURNS),
    "restrict DB 20": (TERMINUS, TWO_TURNS),
    "turn 2D01 ASH": (LOOPS, OUT_AND_BACK),
    "first 2U02 2D01": (LOOPS, CROSSING),
}


def plan(daemon):
    """Return all that the orders change: in the timetable, the trains and the interlocking."""
    with daemon.engine() as engine:
        services = engine.paths.timetable.services.values()
        return (
            {x.id: (x.next, [call.place for call in x.calls], x.restrictions) for x in services},
            [
                (x.withdrawn, x.journey.stays, [each.id for each in x.journey.diagram])
                for x in engine.trains.values()
            ],
            list(engine.railway.fixed_turns),
            dict(daemon._embedded.interlocking.locking.restrictions),
        )


def first_train(daemon, layout):
    daemon.feed(T - 50, [Interpose(*(("A", "2A01") if layout is TERMINUS else ("D1", "2D01")))])


QUICK = ("withdraw 2A01", "restrict DB 20")


@pytest.mark.parametrize(
    "text", [x if x in QUICK else pytest.param(x, marks=pytest.mark.slow) for x in CHANGES]
)
def test_a_change_outlasts_a_reload_a_restart_and_another_version(tmp_path, text):
    layout, timetable = CHANGES[text]
    later = timetable.replace(":2", ":3").replace("07:15", "07:16")
    with started(tmp_path, layout, timetable) as daemon:
        first_train(daemon, layout)
        before = plan(daemon)
        with daemon.engine() as engine:
            tried = preview(engine.paths, engine.settings, engine.state, parse_order(text.split()))
        assert (tried.refusal, bool(tried.follows), plan(daemon)) == (None, True, before)
        order(daemon, text)
        changed = plan(daemon)
        assert changed != before
        load(daemon, later)
        assert (plan(daemon), daemon.alarms()) == (changed, "")
    for _ in range(2):
        with started(tmp_path, layout, timetable) as daemon:
            assert (plan(daemon), daemon.alarms()) == (changed, "")
        spoil_checkpoints(tmp_path)


def test_an_order_about_a_service_that_a_new_timetable_lacks_has_an_alarm(tmp_path):
    with started(tmp_path, TERMINUS, TWO_TURNS) as daemon:
        daemon.feed(T - 600, [])
        order(daemon, "swap 2A01 2A02")
        load(daemon, TWO_TURNS.replace("2A02", "2A03"))
        assert daemon.alarms() == (
            "the order about 2A01 and 2A02 no longer applies: the timetable has no service 2A02"
        )


def test_after_midnight_a_change_is_about_yesterday_and_a_restriction_stays(tmp_path):
    late = TWO_TURNS.replace("07:", "23:").replace("23:3", "24:3")
    with started(tmp_path, TERMINUS, late) as daemon:
        daemon.feed(DAY - 7200, [])
        for text in ("withdraw 2B02", "restrict DB 20", "add 2Z99 2A01 00:30"):
            order(daemon, text)
        daemon.feed(DAY + 60, [])
    with started(tmp_path, TERMINUS, late) as daemon:
        daemon.feed(DAY + 1750, [Interpose("A", "2Z99")])
        with daemon.engine() as engine:
            names = engine.paths.timetable.services.keys()
            assert restrictions(engine.state.amendments) == {"DB": 20 * KMH}
        assert ("2B02" in names, "2B02@yesterday" in names) == (True, False)
        assert (trains(daemon)["2Z99"][0], daemon.alarms()) == ("2Z99@yesterday", "")
        daemon.feed(DAY + 1900, [])
        assert routes_set(daemon)[0] == "A-H"


def test_a_withdrawn_train_keeps_its_track_until_its_description_goes(tmp_path):
    with started(tmp_path, TERMINUS, TWO_TURNS) as daemon:
        first_train(daemon, TERMINUS)
        order(daemon, "withdraw 2A01")
        daemon.decisions.clear()
        daemon.feed(T + 600, [])
        assert (trains(daemon), routes_set(daemon)) == ({"2A01": (None, Code.WITHDRAWN)}, [])
        assert daemon.decisions[-1].text == (
            "2A01 has been withdrawn, and is still described in berth A. "
            "Give `erase A 2A01` if there is no such train there"
        )
        daemon.feed(T + 610, [Cancel("A")])
        with daemon.engine() as engine:
            assert (engine.alarms, engine.railway.occupied) == ([], {})
