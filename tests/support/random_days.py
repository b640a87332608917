"""Seeded days on small railways, with faults and the signaller's orders."""

import json
from functools import lru_cache
from random import Random
from typing import NamedTuple

from ars.engine.settings import Overlaps, Regulation
from ars.formats.load import Loaded, example_sources, load_railway
from ars.formats.text.source import Source
from ars.infrastructure.units import clock
from tests.support.rig import run_day
from tests.support.ts2_lines import simulation


class RandomDay(NamedTuple):
    sources: tuple
    loaded: Loaded
    seed: int
    settings: dict
    events: list

    def run(self, prepare=None):
        layout, timetable = self.loaded.layout, self.loaded.timetable
        return run_day(layout, timetable, self.seed, prepare, self.events, **self.settings)


@lru_cache(maxsize=4)
def random_day(seed):
    random = Random(seed)
    if seed % 2:
        sources = example_sources(random.choice(["british", "loops", "dutch"]))
    else:
        sources = (Source("line.json", json.dumps(simulation(random, 8))), None)
    settings = {
        "overlaps": random.choice([Overlaps.SWINGING, Overlaps.SWINGING, Overlaps.FIXED]),
        "regulation": random.choice(list(Regulation)),
    }
    calm = RandomDay(sources, load_railway(*sources), seed, settings, [])
    return calm._replace(events=random_events(random, calm.loaded, calm.run().decisions))


def random_events(random, loaded, decisions):
    """Faults anywhere, and orders about the routes that an untroubled day sets. All are undone."""
    layout, services = loaded.layout, loaded.timetable.services
    network = layout.network
    grants = [each for each in decisions if each.grant]
    events, last = [], 0
    for _ in range(random.randint(4, 16)):
        near = random.choice(grants)
        route, train = near.grant.request.route, near.train
        start = near.time + random.uniform(-30, 90)
        end = start + random.choice([3, 20, 90, 400])
        last = max(last, end)
        track = random.choice([route, *route.overlaps])
        section = random.choice(track.sections or route.sections)
        points = random.choice(list(track.points or network.points))
        if random.random() < 0.5:
            kind, name = random.choice(
                [("points_fail", points), ("detection_lost", points), ("track_stuck", section),
                 ("track_flickers", section), ("line_blocked", section),
                 ("train_fails", random.choice(list(services)))]
            )  # fmt: skip
            events.append({"at": clock(start), "until": clock(end), kind: name})
            continue
        overlap = random.choice(route.overlaps).id if route.overlaps else ""
        stop = random.choice([each for each in network.tracks if each.platform])
        area = random.choice(layout.areas or [None])
        first, undo = random.choice(
            [
                (f"cancel {route.id}", f"train {train} on"),
                (f"overlap {route.id} {overlap}" if overlap else "fog on", "fog off"),
                (f"pin {route.id} on", f"pin {route.id} off"),
                (f"key {points} {random.choice(['normal', 'reverse'])}", f"key {points} free"),
                (f"reminder {route.entry.id} on", f"reminder {route.entry.id} off"),
                (f"block {section} on", f"block {section} off"),
                (f"hold {train} on", f"hold {train} off"),
                (f"train {train} off", f"train {train} on"),
                (f"platform {train} {stop.place} {stop.platform}", f"ready {train}"),
                (f"area {area} off", f"area {area} on") if area else ("fog on", "fog off"),
            ]
        )
        events += [{"at": clock(start), "signaller": first}, {"at": clock(end), "signaller": undo}]
    # A cancellation or a hold may have caught a train under another headcode.
    for name in services:
        events += [
            {"at": clock(last + 130), "signaller": x}
            for x in (f"train {name} on", f"hold {name} off")
        ]
    return events


def inputs_of(given):
    """Return the day's steps, track circuits and orders, each with its time."""
    inputs = []

    def listen(day):
        take = day.control.take

        def heard(now, events=()):
            inputs.extend([(now, list(events))] if events else [])
            take(now, events)

        day.control.take = heard

    given.run(listen)
    return inputs
