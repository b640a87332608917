"""Days with faults and orders, on layouts that are given standards and overlaps at random."""

import json
from random import Random

import pytest

from ars.engine.settings import Regulation
from ars.formats.load import example_sources, load_railway
from ars.formats.text.document import load
from ars.formats.text.source import Source
from tests.support.random_days import RandomDay, random_events
from tests.support.rig import seeds

STANDARDS = ["british", "german", "crn", "br-1968", "bound", "london-transport", "absolute-block"]


def varied(random, data):
    """Return a layout's keys with another standard, other detection and other kinds of overlap."""
    defaults = data["defaults"]
    if random.random() < 0.5:
        data["standard"] = random.choice(STANDARDS)
        defaults.pop("overlap_length", None)
    defaults["detection"] = random.choice(["continuous", "at_clearing", "diverting", "traps"])
    defaults["overlap_end"] = random.choice(["joint", "length"])
    lengths = [{"length": 250}, {"length": 50, "speed": 40}]
    kinds = [{"restricted_overlap": 45}, {"conditional_overlap": 60}, {"overlap_lengths": lengths}]
    for signal in data["signals"]:
        signal.pop("automatic", None)
        if not signal.get("ground") and not any("overlap" in key for key in signal):
            signal.update(random.choice([*kinds, {}, {}, {}]))
            if random.random() < 0.15:
                signal["subsidiary"] = sorted({*signal.get("subsidiary", []), "low_speed"})
    return data


# On day 64 the fog lifts from an overlap that could swing.
@pytest.mark.parametrize("seed", seeds(quick=2, in_all=150))
def test_every_kind_of_overlap_is_safe_through_faults_and_orders(seed):
    random = Random(seed)
    layout, timetable = example_sources(random.choice(["british", "british", "loops", "dutch"]))
    sources = Source("layout.json", json.dumps(varied(random, load(layout).data))), timetable
    calm = RandomDay(
        sources, load_railway(*sources), seed, {"regulation": Regulation.FIRST_COME}, []
    )
    day = calm.run()
    rough = calm._replace(events=random_events(random, calm.loaded, day.decisions)).run()
    assert day.monitor.violations == rough.monitor.violations == []
