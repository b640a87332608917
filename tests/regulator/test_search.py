"""The regulator's schedules, put to a checker that shares nothing with it."""

import json
from random import Random

import pytest

from ars.formats import displib
from ars.formats.text import document
from ars.formats.text.source import Source
from ars.regulator.advice import REAL_GAIN, SCALE, Question, advise
from ars.regulator.search import Budget, ScheduleSearch, by_entry
from tests.support.displib_checker import checked_cost
from tests.support.problems import problem, random_line, train


def model(given):
    return displib.read_problem(document.load(Source("p.json", json.dumps(given))))


def searched(given, work=3e6, solving=3e5):
    search = ScheduleSearch(model(given), Budget(work))
    search.construct(by_entry(model(given)))
    search.improve(2e4, solving)
    return search


def cost(given, search):
    return checked_cost(given, json.loads(displib.solution_text(search.best)))


@pytest.mark.parametrize(("weights", "least"), [((1, 1), 3 + 13), ((10, 1), 100 + 12)])
def test_the_order_follows_the_weights(weights, least):
    given = problem(train(("a", 10)), train(("a", 2), earliest=1), weights=weights)
    assert cost(given, searched(given)) == least


def test_opposing_trains_do_not_swap_places_in_one_instant():
    given = problem(train(("a", 5), ("b", 5)), train(("b", 5), ("a", 5)))
    assert cost(given, searched(given)) == 10 + 20


@pytest.mark.parametrize("size", [2, 3, 4])
def test_a_full_ring_is_proved_to_have_no_schedule(size):
    trains = [train((f"{n}", 1), (f"{(n + 1) % size}", 1), standing=True) for n in range(size)]
    search = searched(problem(*trains))
    assert (search.best, search.proved) == (None, True)


@pytest.mark.parametrize("seed", range(25))
def test_every_schedule_is_feasible_and_no_worse_than_the_first(seed):
    given = random_line(Random(seed))
    first, last = searched(given, work=0), searched(given, work=1e5, solving=4e4)
    assert cost(given, last) <= cost(given, first)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(100, 1100, 100))
def test_many_more_schedules(first):
    for seed in range(first, first + 100):
        test_every_schedule_is_feasible_and_no_worse_than_the_first(seed)


def test_a_budget_of_work_is_repeatable():
    given = random_line(Random(3))
    assert searched(given, 2e5, 4e4).best.events == searched(given, 2e5, 4e4).best.events


@pytest.mark.parametrize(("gain", "first"), [(REAL_GAIN - 1, 0), (REAL_GAIN, 1)])
def test_advice_changes_the_last_order_only_for_a_real_gain(gain, first):
    given = problem(train(("a", 100 + gain)), train(("a", 100)), weights=[SCALE, SCALE])
    events = advise(Question(1, model(given), [0, 1]))
    assert next(number for _, number, operation in events if operation == 1) == first


def test_the_checker_refuses_a_swap():
    given = problem(train(("a", 5), ("b", 5)), train(("b", 5), ("a", 5)))
    steps = [(time, n, index) for index, time in enumerate((0, 0, 5, 10)) for n in (0, 1)]
    events = [dict(zip(("time", "train", "operation"), each, strict=True)) for each in steps]
    with pytest.raises(AssertionError, match="b is held"):
        checked_cost(given, {"objective_value": 20, "events": events})


def test_two_trains_get_few_trials_however_long_one_must_wait(monkeypatch):
    trials, reinserted = [], ScheduleSearch._reinserted
    monkeypatch.setattr(
        ScheduleSearch, "_reinserted", lambda *given: trials.append(given) or reinserted(*given)
    )
    given = problem(train(("a", 5000)), train(("a", 5000)))
    assert len(advise(Question(1, model(given), [0, 1]))) == 6
    assert 0 < len(trials) < 40
