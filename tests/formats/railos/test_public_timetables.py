"""The timetables of published RailOS projects."""

import pytest

from ars.engine.settings import Regulation
from ars.formats.load import load_railway
from tests.formats.railos.test_commands import files_of
from tests.support.rig import assert_clean, run_day

pytestmark = [pytest.mark.slow, pytest.mark.outside_ci]


@pytest.mark.parametrize(
    ("name", "services", "double_bookings"),
    [
        # Twice, three trains are booked to stand in the two platforms that they can reach.
        ("ClaphamJunction", 257, 2),
        ("Croydon", 890, 0),
        ("Huddersfield", 294, 0),
        ("LlandudnoJct", 96, 0),
        ("Shrewsbury", 57, 0),
    ],
)
def test_every_service_is_kept_and_given_platforms_that_it_can_use(name, services, double_bookings):
    loaded = load_railway(*files_of(name))
    warnings = "\n".join(loaded.warnings)
    assert len(loaded.timetable.services) == services
    assert warnings.count(" behind ") == double_bookings
    for fault in ("left out", "taken off", "no path", "out of reach", "cannot"):
        assert fault not in warnings


@pytest.mark.parametrize("name", ["Croydon", "Huddersfield"])
def test_first_come_runs_the_day_with_under_half_a_minute_of_delay_a_service(name):
    loaded = load_railway(*files_of(name))
    outcome = run_day(loaded.layout, loaded.timetable, regulation=Regulation.FIRST_COME).outcome
    assert_clean(outcome)
    assert outcome.total_delay_s < 30 * outcome.services
