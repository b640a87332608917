"""The whole day at Liverpool Street through the daemon, with occupancy inferred from the berths."""

import pytest

from ars.engine.settings import Regulation, Settings
from ars.formats.text.source import read
from tests.support.files import public
from tests.support.soak.dirty_feed import KINDS
from tests.support.soak.run import soak
from tests.support.soak.troubles import BadDay, files_of

pytestmark = [pytest.mark.slow, pytest.mark.outside_ci]


def counts_of_a_finished_day(spoilt):
    files = files_of(read(public("ts2/liverpool-st.json")))
    outcome = soak(
        BadDay(
            files, Settings(regulation=Regulation.FIRST_COME), infer_occupancy=True, spoilt=spoilt
        )
    )
    assert outcome.failures == []
    assert outcome.counts["finished"] == 1373
    return outcome.counts


def test_a_day_with_one_step_in_a_hundred_spoilt_finishes_on_the_orders_suggested():
    counts = counts_of_a_finished_day(spoilt=0.01)
    assert all(counts[f"step {kind}"] > 5 for kind in KINDS)
    assert counts["orders"] > 0


def test_a_clean_day_needs_no_order_and_raises_fewer_than_twenty_alarms():
    counts = counts_of_a_finished_day(spoilt=0.0)
    assert counts["orders"] == 0
    assert counts["alarms"] < 20
