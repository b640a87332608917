"""The daemon's regulator, in a process of its own."""

import json
import threading

import pytest

from ars.control.regulator_runner import BackgroundAdviser
from ars.formats import displib
from ars.formats.text import document
from ars.formats.text.source import Source
from ars.regulator.advice import Question, advise
from tests.support.problems import problem, train


@pytest.fixture
def adviser():
    woken, alarms = threading.Event(), []
    adviser = BackgroundAdviser(woken.set, alarms.append)
    adviser.woken, adviser.alarms = woken, alarms
    yield adviser
    adviser.close()


def question(order):
    text = json.dumps(problem(train(("a", 500)), train(("a", 2))))
    return Question(7, displib.read_problem(document.load(Source("p.json", text))), order)


def test_the_caller_goes_on_and_is_woken_for_the_same_advice(adviser):
    adviser.ask(question([0, 1]))
    # The worker has yet to start, so this would fail if `ask` had waited for it.
    assert adviser.poll(0) is None
    assert adviser.woken.wait(60)
    assert adviser.poll(0).events == advise(question([0, 1]))


def test_a_failed_solve_is_an_alarm_and_empty_advice(adviser):
    adviser.ask(question([5]))
    assert adviser.woken.wait(60)
    assert adviser.poll(0).events == ()
    assert "the rule-based order stands" in adviser.alarms[0]
