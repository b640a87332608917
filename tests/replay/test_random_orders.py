"""Any change to the plan, at any moment, is refused or leaves every other train able to finish."""

from random import Random

import pytest

from ars.engine.settings import Regulation
from ars.infrastructure.units import clock
from tests.engine.test_checkpoint import Interruptions, said
from tests.support.portion_days import DAYS, railway, sources
from tests.support.rig import run_day, seeds

VERBS = ("withdraw", "withdraw", "withdraw", "turn", "turn", "swap", "restrict")


def assert_all_finish(name, at, text):
    events = [{"at": at, "signaller": text}]
    day = run_day(*railway(name), events=events, regulation=Regulation.FIRST_COME)
    outcome = day.outcome
    assert (outcome.problems, day.engine.alarms, day.engine.trains) == ((), [], {}), (name, events)
    assert outcome.completed + outcome.withdrawn == outcome.services, (name, events)


@pytest.mark.parametrize("seed", seeds(3, 250))
def test_one_order_on_a_day_of_portions(seed):
    random, name = Random(seed), list(DAYS)[seed % len(DAYS)]
    layout, timetable = railway(name)
    one, other = (random.choice(list(timetable.services.values())) for _ in range(2))
    verb = random.choice(VERBS)
    names = {
        "withdraw": one.headcode,
        "turn": f"{one.headcode} {random.choice(one.calls[1:-1] or one.calls).place}",
        "swap": f"{one.headcode} {other.headcode}",
        "restrict": f"{random.choice(list(layout.network.sections))} {random.choice((10, 30))}",
    }
    at = clock(random.uniform(one.first_time - 600, one.last_time))
    assert_all_finish(name, at, f"{verb} {names[verb]}")


@pytest.mark.parametrize(
    ("name", "at", "text"),
    [
        ("split in three", "06:50", "withdraw 2A01"),
        ("split", "07:03:16", "withdraw 2B01"),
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
