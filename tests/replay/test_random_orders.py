"""Any change to the plan, at any moment, is refused or leaves every other train able to finish."""

from itertools import chain
from random import Random

import pytest

from ars.engine.decisions import Kind
from ars.engine.engine import Engine
from ars.engine.settings import Regulation
from ars.formats.orders import parse_order
from ars.infrastructure.units import DAY, clock
from ars.messages.events import Cancel
from tests.engine.test_checkpoint import Interruptions, said
from tests.support.portion_days import DAYS, railway, sources
from tests.support.rig import run_day, seeds

VERBS = ("withdraw", "withdraw", "withdraw", "turn", "turn", "swap", "restrict", "add", "first")


class Inspector:
    """Looks for ghosts as the day runs, and tries each `erase` that an alarm suggests on a copy."""

    def __init__(self):
        self.erased = []

    def __call__(self, day):
        self._day = day
        day.listeners.append(self._look)

    def _look(self, decision):
        engine = self._day.engine
        assert [x.headcode for x in engine.trains.values() if not (x.service or x.withdrawn)] == []
        if decision.kind is Kind.ALARM and "has been withdrawn" in decision.text:
            self._try(Engine(engine.paths, engine.settings, engine.state.copy()), decision.alarm)

    def _try(self, engine, alarm):
        order, before = parse_order(alarm.remedies[0].words), dict(engine.trains)
        movements = engine.hear(engine.now, [order])
        engine.handle(engine.now, has_heard=True)
        (gone,) = (x for name, x in before.items() if name not in engine.trains)
        assert (gone.headcode, gone.withdrawn) == (alarm.train, True)
        assert (Cancel(order.berth) in movements) != bool(engine.railway.standing_in(order.berth))
        assert alarm.key not in [each.key for each in engine.alarms]
        self.erased.append(gone.headcode)


def assert_all_finish(name, *given):
    """`given` is the time and the words of each order in turn."""
    events = [{"at": at, "signaller": x} for at, x in zip(given[::2], given[1::2], strict=True)]
    inspector = Inspector()
    day = run_day(*railway(name), None, inspector, events, regulation=Regulation.FIRST_COME)
    outcome = day.outcome
    assert (outcome.problems, day.engine.alarms, day.engine.trains) == ((), [], {}), (name, events)
    assert outcome.completed + outcome.withdrawn == outcome.services, (name, events)
    return inspector


def random_order(random, layout, timetable):
    """The time and the words of an order. Half are given as a train stands at one of its calls."""
    one, other = (random.choice(list(timetable.services.values())) for _ in range(2))
    verb, name = random.choice(VERBS), random.choice((one.headcode, one.id))
    names = {
        "withdraw": name,
        "turn": f"{name} {random.choice(one.calls).place}",
        "swap": f"{name} {other.headcode}",
        "first": f"{name} {other.headcode}",
        "add": f"1Z99 {name} {clock((one.first_time + 5400) % DAY)}",
        "restrict": f"{random.choice(list(layout.network.sections))} {random.choice((10, 30))}",
    }
    end = random.choice((one.first_time, one.last_time))
    return clock(random.uniform(one.first_time - 600, end)), f"{verb} {names[verb]}"


@pytest.mark.parametrize("seed", seeds(3, 250))
def test_orders_on_a_day_of_portions(seed):
    random, name = Random(seed), list(DAYS)[seed % len(DAYS)]
    given = [random_order(random, *railway(name)) for _ in range(random.randint(1, 2))]
    assert_all_finish(name, *chain(*given))


@pytest.mark.slow
@pytest.mark.parametrize("at", ["06:55", "07:01", "07:05", "07:08", "07:15", "07:22"])
@pytest.mark.parametrize("name", ["1A01", "1A01+2", "2B02", "2B03", "1J01"])
def test_withdrawing_each_part_of_a_train_at_each_stage(name, at):
    assert_all_finish("split in three, and two join", at, f"withdraw {name}")


def test_the_suggested_order_erases_a_withdrawn_train_that_is_shut_in():
    inspector = assert_all_finish("two in a terminus", "07:08:30", "withdraw 2B01")
    assert inspector.erased == ["2B01"]


@pytest.mark.parametrize(
    ("name", "at", "text"),
    [
        ("split in three", "06:50", "withdraw 2A01"),
        ("split", "07:03:16", "withdraw 2B01"),
        ("split in three, and two join", "06:55", "withdraw 1A01"),
        ("split on the way", "07:05", "withdraw 1A01"),
        ("split", "07:05", "first 2B02 2B01"),
        ("join where it starts", "06:55", "first 2B01 2A02"),
        ("split both ways", "06:55", "first 2B03 1A01"),
        ("join on the way", "06:55", "restrict W0 10"),
        pytest.param("split in three", "07:07:44", "withdraw 2B03", marks=pytest.mark.slow),
        pytest.param("run round, in short", "07:26:20", "withdraw 6B01", marks=pytest.mark.slow),
        pytest.param("run round, in short", "06:50", "restrict SA 30", marks=pytest.mark.slow),
        pytest.param("join and split again", "07:04", "restrict A1 10", marks=pytest.mark.slow),
    ],
)
def test_an_order_about_trains_that_stand_together(name, at, text):
    assert_all_finish(name, at, text)


@pytest.mark.slow
@pytest.mark.parametrize(
    "texts",
    [
        ["withdraw 2A01"],
        ["turn 2A02 A", "add 2Z99 2A01 07:40"],
        ["first 2A01 2A02", "authorise 2A01", "authorise 2A01"],
    ],
)
def test_restores_and_reloads_change_nothing_that_follows_an_order(texts):
    name = "two in a through platform"
    events = [{"at": "06:30", "until": "07:40", "track_stuck": "AE"}] * ("authorise 2A01" in texts)
    events += [{"at": clock(25_320 + 780 * n), "signaller": x} for n, x in enumerate(texts)]
    interruptions = Interruptions(sources(name), 1, rate=0.1)
    days = [
        run_day(*railway(name), prepare=each, events=events, regulation=Regulation.FIRST_COME)
        for each in (interruptions, None)
    ]
    assert said(days[0]) == said(days[1])
    assert any(text == f"signaller: {texts[-1]}" or "runs as" in text for *_, text in said(days[1]))
