"""Seeded bad days through the daemon, and proof that their checks can fail."""

from dataclasses import replace
from math import inf

import pytest

from ars.engine.settings import Regulation, Settings
from ars.engine.watchdog.watchdog import Watchdog
from tests.support.rig import seeds
from tests.support.soak.run import soak
from tests.support.soak.troubles import BadDay, bad_day


@pytest.fixture
def forgotten_area():
    """A day with nothing wrong, except that automatic working has been left off."""
    events = ({"at": "06:00", "signaller": "area west off"},)
    return BadDay(bad_day(4).files, Settings(regulation=Regulation.FIRST_COME), events=events)


def test_the_signaller_cures_a_day_with_the_order_that_its_alarm_suggests(forgotten_area):
    outcome = soak(forgotten_area)
    assert outcome.failures == []
    assert outcome.counts["orders"] == outcome.counts["order area"] == 1


def test_with_the_watchdog_muted_the_silence_is_found(forgotten_area, monkeypatch):
    monkeypatch.setattr(Watchdog, "attend", lambda self, has_news: None)
    assert soak(forgotten_area).kinds == ["silence", "unfinished"]


def test_with_no_signaller_the_alarm_breaks_the_silence_but_no_train_finishes(forgotten_area):
    assert soak(replace(forgotten_area, reaction=inf)).kinds == ["unfinished"]


def assert_cured(seed):
    outcome = soak(bad_day(seed))
    assert (outcome.failures, outcome.doubts) == ([], [])


@pytest.mark.parametrize("seed", seeds(3, 30))
def test_a_bad_day_is_safe_has_no_silence_and_finishes(seed):
    assert_cured(seed)


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(63, id="opposing trains wait for one stuck circuit"),
        pytest.param(81, id="a step is lost from a stuck circuit"),
        pytest.param(89, id="a train fails outside, with a queue behind it"),
        pytest.param(137, id="a step is lost in a balloon loop"),
        pytest.param(167, id="a step at caution is lost"),
        pytest.param(199, id="a step is lost beyond a stuck circuit"),
        pytest.param(200, id="a train turns back in another platform"),
        pytest.param(202, id="a portion waits beyond a stuck circuit that its host needs"),
        pytest.param(233, id="the step of a front portion is lost"),
        pytest.param(299, id="a train that is crawling out is erased"),
        pytest.param(395, id="an offer is taken back, and never made again"),
        pytest.param(465, id="a train fails on its way out"),
        pytest.param(516, id="two pairs of portions come to one platform out of order"),
    ],
)
def test_a_day_with_a_rare_trouble(seed):
    assert_cured(seed)
