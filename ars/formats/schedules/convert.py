"""The steps of a national timetable import, in order."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from ars.formats.schedules.codes import Codes
from ars.formats.schedules.store import ScheduleStore
from ars.formats.schedules.visits import Data, time_of, visits
from ars.formats.schedules.workings import Workings
from ars.formats.text.document import Document
from ars.infrastructure.layout import Layout


def convert(
    paths: Sequence[Path], layout: Layout, day: date, mapping: Document | None, notes: Counter[str]
) -> Data:
    """Return the data of a timetable file, and count in `notes` what is left out or changed."""
    codes = Codes(layout, mapping, notes)
    store = ScheduleStore(day, codes.places.keys(), notes)
    for path in paths:
        store.read(path)
    found = [each for train in store.trains() for each in visits(train, day, codes, notes)]
    workings = Workings(found, notes)
    workings.associate(store.associations(), codes.places)
    workings.infer()
    services = [each.keys for each in sorted(workings.visits, key=lambda x: time_of(x.first))]
    for keys in services:
        keys["calls"] = keys.pop("calls")
    return {"format": 1, "name": f"{layout.name} {day}".strip(), "services": services}
