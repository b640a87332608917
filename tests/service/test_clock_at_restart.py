"""The railway's time at a restart, and what the daemon says of it."""

import time

import pytest

from ars.engine.decisions import Kind
from ars.infrastructure.units import DAY
from ars.journal.writer import Journal
from ars.messages.events import Interpose
from ars.service.clock import WallClock, origin_of
from ars.service.recovery import fresh_start, take_up_state
from tests.support.daemons import BY_RULE, files_of, started
from tests.support.files import EXAMPLE

HOUR = 3600
SEVEN, NOON = 7 * HOUR, 12 * HOUR
FORGOTTEN = ", these trains are forgotten: 2D15"


@pytest.fixture
def now(monkeypatch):
    """Hold the system's clock at 15:00, from where a test may move it."""
    now = [origin_of(None) + 15 * HOUR]
    monkeypatch.setattr(time, "time", lambda: now[0])
    return now


def run_at_seven(folder, on_wall=True):
    with started(folder, clock=WallClock(origin_of(SEVEN)) if on_wall else None) as daemon:
        daemon.feed(SEVEN, [Interpose("D1", "2D15")])


def alarms(daemon):
    return [(x.time, x.text) for x in daemon.decisions if x.kind is Kind.ALARM]


@pytest.mark.parametrize(
    ("asked", "shown"), [(NOON, "12:00:00"), (None, "15:10:00"), (SEVEN + 600, None)]
)
def test_the_log_says_when_the_time_that_is_kept_was_not_asked_for(tmp_path, now, asked, shown):
    run_at_seven(tmp_path)
    now[0] += 600
    journal = Journal(tmp_path / "ars.journal", 14)
    start = fresh_start(files_of(None, None), BY_RULE, origin_of(asked))
    take_up_state(journal.reader, start, wall_clock=True)
    journal.close()
    warning = (
        f"the clock goes on from the journal, at 07:10:00, and does not start at {shown}; "
        "for that time, with no trains or controls, start with --afresh"
    )
    assert (now[0] - start.day.origin, start.warnings) == (SEVEN + 600, [warning] * bool(shown))


@pytest.mark.parametrize(
    ("on_wall", "passed", "cause"),
    [
        (False, 5, "as the clock has changed from the inputs' time, 07:00:00, to the wall clock"),
        (True, 2 * HOUR, "after over an hour down"),
        (True, DAY, "after over an hour down"),
        (True, -2 * HOUR, "is over an hour out by the system's clock"),
    ],
)
def test_forgotten_trains_have_the_true_cause_and_time(tmp_path, now, on_wall, passed, cause):
    run_at_seven(tmp_path, on_wall)
    now[0] += passed
    with started(tmp_path, clock=WallClock(origin_of(NOON))) as daemon:
        ((when, text),) = alarms(daemon)
    assert (NOON <= when < NOON + 60, text.endswith(cause + FORGOTTEN)) == (True, True)


def test_a_jump_of_the_systems_clock_is_not_called_an_outage(tmp_path, now):
    with started(tmp_path, clock=WallClock(origin_of(SEVEN))) as daemon:
        daemon.feed(None, [Interpose("D1", "2D15")])
        now[0] += 2 * HOUR
    with started(tmp_path, clock=WallClock(origin_of(NOON))) as daemon:
        assert daemon.alarms().endswith("is over an hour out by the system's clock" + FORGOTTEN)


def test_an_alarm_after_a_short_outage_has_the_time_of_the_start(tmp_path, now):
    origin = origin_of(SEVEN)
    with started(tmp_path, clock=WallClock(origin)) as daemon:
        daemon.feed(None, [Interpose("D1", "2D15")])
    now[0] += 600
    layout = (EXAMPLE / "layout.yaml").read_text().replace("D1", "Z1")
    with started(tmp_path, layout, clock=WallClock(origin)) as daemon:
        (when,) = (when for when, text in alarms(daemon) if "has no place for" in text)
    assert SEVEN + 600 <= when < SEVEN + 660
