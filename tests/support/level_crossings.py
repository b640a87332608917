"""A double line with a station and a road across both tracks."""

import json
from collections import Counter
from random import Random

from ars.messages.events import BarriersReport
from tests.support.files import layout_of, timetable_of
from tests.support.soak.railways import Railway
from tests.support.soak.timetables import Timetable

#   west ── S1 ──── S3 ─[TOWN 1]─ S5 ─╫── S7 ──── east
#   out ───────── S6 ─────────────────╫─ S4 ──── S2 ── in
HIGH_STREET = """
format: 1
name: High Street
defaults: {speed: 72, overlap_length: 180}
level_crossings:
  - {id: LC1, name: High Street, at: [x, y]}
tracks:
  - {from: west, to: a, length: 2000, section: DA, place: WEST}
  - {from: a, to: a1, length: 200, section: DB}
  - {from: a1, to: b, length: 1300, section: DC}
  - {from: b, to: b1, length: 800, section: DD}
  - {from: b1, to: c, length: 200, section: DE, place: TOWN, platform: 1}
  - {from: c, to: x, length: 50, section: DF}
  - {from: x, to: c1, length: 150, section: DF}
  - {from: c1, to: d, length: 1300, section: DG}
  - {from: d, to: d1, length: 200, section: DH}
  - {from: d1, to: east, length: 800, section: DJ, place: EAST}
  - {from: in, to: p, length: 3000, section: UA, place: EAST}
  - {from: p, to: p1, length: 200, section: UB}
  - {from: p1, to: q, length: 1300, section: UC}
  - {from: q, to: y, length: 300, section: UD}
  - {from: y, to: q1, length: 100, section: UE}
  - {from: q1, to: r, length: 1100, section: UF}
  - {from: r, to: r1, length: 200, section: UG}
  - {from: r1, to: out, length: 800, section: UH, place: WEST}
signals:
  - {id: S1, at: a, towards: a1, direction: down}
  - {id: S3, at: b, towards: b1, direction: down}
  - {id: S5, at: c, towards: x, direction: down}
  - {id: S7, at: d, towards: d1, direction: down}
  - {id: S2, at: p, towards: p1, direction: up}
  - {id: S4, at: q, towards: y, direction: up}
  - {id: S6, at: r, towards: r1, direction: up}
"""


def high_street(*changes):
    """Return the layout, with each (old, new) pair of texts replaced."""
    text = HIGH_STREET
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    return layout_of(text)


def add_roads(random, data):
    """Put level crossings in a layout's keys: at some plain nodes, and along some tracks."""
    for number, track in enumerate(list(data["tracks"])):
        if random.random() < 0.15 and "place" not in track:
            node, near = f"road{number}", track["length"] * random.uniform(0.05, 0.95)
            data["tracks"].append({**track, "from": node, "length": track["length"] - near})
            for signal in data["signals"]:
                if {signal["at"], signal["towards"]} == {track["from"], track["to"]}:
                    signal["towards"] = node
            track.update(to=node, length=near)
    tracks_at = Counter(track[end] for track in data["tracks"] for end in ("from", "to"))
    signalled = {signal["at"] for signal in data["signals"]}
    nodes = [x for x, count in tracks_at.items() if count == 2 and x not in signalled]
    data["level_crossings"] = [
        {"id": f"LC{number}", "at": node, "lowering_time": random.choice([10, 30, 60])}
        for number, node in enumerate(nodes)
        if node.startswith("road") or random.random() < 0.3
    ]
    for signal in data["signals"]:
        signal.pop("automatic", None)


def with_roads(seed):
    """Return a random railway with level crossings, and a timetable for it."""
    random = Random(seed)
    railway = Railway(random)
    timetable = Timetable(random, railway)
    add_roads(random, railway.data)
    layout = layout_of(railway.data)
    return layout, timetable_of(json.dumps(timetable.data), layout, "timetable.json")


def barrier_moves(day):
    """Return each move of the barriers in a day that has been run, in seconds after 07:00."""
    reports = ((time, x) for time, x in day.log if isinstance(x, BarriersReport))
    return [(round(time - 7 * 3600, 1), str(each.position)) for time, each in reports]
