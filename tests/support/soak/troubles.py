"""What goes wrong on a seeded day: its railway, faults, orders, feed and signaller."""

import json
from dataclasses import dataclass, field
from random import Random

from ars.engine.settings import Overlaps, Regulation, Settings
from ars.formats.load import load_railway
from ars.formats.scenario import read_scenario
from ars.formats.text import document
from ars.formats.text.source import Source
from ars.infrastructure.units import clock
from ars.pathfinding.pathfinder import Pathfinder
from ars.service.recovery import Files
from tests.support.soak.railways import Railway
from tests.support.soak.timetables import START, Timetable


@dataclass(frozen=True)
class BadDay:
    """All that decides one day."""

    files: Files
    settings: Settings = field(default_factory=Settings)
    # It draws the lateness, and which steps are spoilt. With None, the trains come on time.
    seed: int | None = None
    # A scenario's events.
    events: tuple = ()
    infer_occupancy: bool = False
    # The share of the describer's steps that is spoilt.
    spoilt: float = 0.0
    # The seconds that the signaller takes over an alarm, and the time before which there is none.
    reaction: float = 60.0
    away_until: float = 0.0
    # If given, the daemon is stopped then, and started again from its journal.
    restart_at: float | None = None
    # What the generator put in it.
    features: frozenset = frozenset()

    @property
    def scenario(self):
        text = json.dumps({"events": self.events})
        loaded = self.files.loaded
        return read_scenario(document.load(Source("day", text)), loaded.layout, loaded.timetable)


def files_of(layout, timetable=None):
    return Files(layout, timetable, load_railway(layout, timetable))


def bad_day(seed):
    random = Random(seed)
    railway = Railway(random)
    timetable = Timetable(random, railway)
    files = files_of(
        Source("layout.json", json.dumps(railway.data, indent=1)),
        Source("timetable.json", json.dumps(timetable.data, indent=1)),
    )
    loaded, infer = files.loaded, random.random() < 0.35
    paths = Pathfinder.shared(loaded.layout, loaded.timetable)
    legs = [x for each in loaded.timetable.diagrams for x in paths.booked(each[0]).legs]
    legs = [each for each in legs if each.route.entry]
    events = [_fault(random, loaded, legs, infer) for _ in range(random.choice([0, 1, 1, 2, 3]))]
    for _ in range(random.choice([0, 1, 2, 3])):
        events += _orders(random, loaded, legs)
    middle = (START + max(each.booked for each in legs)) / 2
    return BadDay(
        files,
        Settings(
            random.choice([Overlaps.SWINGING, Overlaps.SWINGING, Overlaps.FIXED]),
            list(Regulation)[seed % len(Regulation)],
        ),
        seed,
        tuple(events),
        infer,
        spoilt=random.choice([0.0, 0.02, 0.05, 0.1]),
        reaction=random.choice([20.0, 60.0, 120.0]),
        away_until=middle + 1800 if random.random() < 0.2 else 0.0,
        restart_at=middle if seed % 10 == 1 else None,
        features=frozenset(railway.pieces | timetable.kinds),
    )


def _near(random, loaded, legs):
    """Return a booked leg, a time about then, and a section and points on or beyond it."""
    leg = random.choice(legs)
    track = random.choice([leg.route, leg.route, *leg.route.overlaps[:1]])
    section = random.choice(track.sections or leg.route.sections)
    points = random.choice(list(track.points or loaded.layout.network.points or [None]))
    return leg, leg.booked + random.uniform(-240, 240), section, points


def _fault(random, loaded, legs, infer):
    leg, start, section, points = _near(random, loaded, legs)
    faults = [("train_fails", leg.service.id)]
    faults += [("points_fail", points), ("detection_lost", points)] if points else []
    # Without track circuits there are none to fail, and none to protect an obstruction.
    kinds = () if infer else ("track_stuck", "track_flickers", "line_blocked")
    kind, name = random.choice(faults + [(each, section) for each in kinds])
    event = {"at": clock(start), kind: name}
    # What can be authorised past is left unmended more often than what closes the line.
    never = {"track_stuck": 0.4, "detection_lost": 0.3, "track_flickers": 0.0}.get(kind, 0.06)
    if random.random() >= never:
        event["until"] = clock(start + random.choice([20, 120, 300, 900, 1800]))
    return event


def _orders(random, loaded, legs):
    """Return an order and, unless the signaller forgets, the one that undoes it."""
    leg, start, section, points = _near(random, loaded, legs)
    route, train, other = leg.route, leg.service.id, random.choice(legs).service.id
    pairs = [
        (f"cancel {route.id}", f"train {train} on"),
        (f"set {route.id}", None),
        (f"reminder {route.entry.id} on", f"reminder {route.entry.id} off"),
        (f"block {section} on", f"block {section} off"),
        (f"hold {train} on", f"hold {train} off"),
        (f"train {train} off", f"train {train} on"),
        (f"area {route.entry.area} off", f"area {route.entry.area} on"),
        (f"pin {route.id} on", f"pin {route.id} off"),
        (f"ready {train}", None),
        ("fog on", "fog off"),
        (f"withdraw {train}", None),
        (f"first {train} {other}", None),
        (f"swap {train} {other}", None),
        (f"turn {train} {random.choice(leg.service.calls).place}", None),
        (f"add 5Z{random.randrange(100):02} {train} {clock(start + 600)}", None),
        (f"restrict {section} {random.choice([15, 30, 50])}", f"restrict {section} off"),
    ]
    if points:
        pairs.append((f"key {points} {random.choice(['normal', 'reverse'])}", f"key {points} free"))
    if stops := [each for each in leg.service.calls if each.platform]:
        pairs.append((f"platform {train} {random.choice(stops).place} {random.choice('12')}", None))
    order, undo = random.choice(pairs)
    events = [{"at": clock(start), "signaller": order}]
    if undo and random.random() < 0.6:
        events.append({"at": clock(start + random.choice([30, 200, 700])), "signaller": undo})
    return events
