"""Small days of joins, splits and shared platforms, each of which can run as booked."""

from functools import cache
from random import Random
from typing import NamedTuple

from ars.formats.load import Loaded, load_railway
from ars.formats.text.source import Source
from ars.infrastructure.units import clock
from tests.support.files import ROOT

# A day is its layout, and a line for each service: its headcode, its keys, and then its calls.
# A call is PLACE[/PLATFORM][!] and ARRIVE-DEPART or a time of passing. `!` is `call_on`.
# A time with no hour is minutes past 07:00.
DAYS = {
    "split": """terminus
        2A01 next=2B01 length=200: WEST 0, TOWN/1 3-
        2B01 detaches=2B02: TOWN/1 -8, WEST 11
        2B02 length=100: TOWN/1 -11, WEST 14""",
    "split at midnight": """terminus
        2A01 next=2B01 length=200: WEST 23:52, TOWN/1 23:55-
        2B01 detaches=2B02: TOWN/1 -23:59, WEST 00:02
        2B02 length=100: TOWN/1 -00:06, WEST 00:09""",
    "rear first from a terminus": """terminus
        2A01 next=2B01 length=200: WEST 0, TOWN/1 3-
        2B01 detaches=2B02: TOWN/1 -14, WEST 17
        2B02 length=100: TOWN/1 -8, WEST 11""",
    "split in three": """terminus
        2A01 next=2B01 length=240: WEST 0, TOWN/1 3-
        2B01 detaches=2B02: TOWN/1 -8, WEST 11
        2B02 detaches=2B03 length=80: TOWN/1 -12, WEST 15
        2B03 length=80: TOWN/1 -16, WEST 19
        2C01 next=2C02 length=80: WEST 17, TOWN/1 21-
        2C02: TOWN/1 -25, WEST 28""",
    "split both ways": """both-ways
        1A01 next=1A02 length=160: WEST 0, TOWN 3-
        1A02 detaches=2B03: TOWN -20, EAST 23
        2B03 length=80: TOWN -8, WEST 11""",
    "split on the way": """loops
        1A01 detaches=2B02 length=200: WEST 0, A/1 3-6, B/1 11-12, EAST 15
        2B02 length=100: A/1 -13, B/1 18-19, EAST 22
        2U01: EAST 4, B/2 7-12, A/2 17-18, WEST 21""",
    "split on the way, and back": """loops
        1A01 detaches=2B02 length=200: WEST 0, A/2 3, B/1 7-11, EAST 14
        2B02 length=100: B/1 -13, A/1 18-19, WEST 22
        1A03: WEST 14, A/2 17-19, B/1 24-25, EAST 28""",
    "front portion first": """loops
        1A01 detaches_front=2B02 length=200: WEST 0, A/1 3-13, B/1 18-19, EAST 22
        2B02 length=60: A/1 -6, B/1 11-12, EAST 15""",
    "split where it starts": """terminus
        2B01 detaches=2B02 length=200: TOWN/1 -8, WEST 11
        2B02 length=100: TOWN/1 -12, WEST 15""",
    "front portion where it starts": """loops
        1A01 detaches_front=2B02 length=200: A/1 -13, B/1 18-19, EAST 22
        2B02 length=60: A/1 -6, B/1 11-12, EAST 15""",
    "both ways where it starts": """loops
        1A01 detaches=2B02 length=200: A/1 -9, B/1 14-15, EAST 18
        2B02 length=60: A/1 -6, WEST 9""",
    "two splits": """loops
        1A01 detaches=2B02 length=240: WEST 0, A/1 3-13, WEST 16
        2B02 detaches=2B03 length=160: A/1 -6, B/1 11-14, EAST 17
        2B03 length=80: B/1 -19, EAST 22""",
    "split in three, and two join": """loops
        1A01 detaches=2B02 next=1J01 length=240: WEST 0, A/1 3-7, B/1 12-
        2B02 detaches=2B03 joins=1J01 length=80: A/1 -13, B/1 19-
        2B03 length=80: A/1 -9, WEST 12
        1J01: B/1 -25, EAST 28""",
    "join": """terminus
        2A01 next=2B01 length=100: WEST 0, TOWN/1 3-
        2A02 joins=2B01 length=100: WEST 5, TOWN/1 9-
        2B01: TOWN/1 -14, WEST 17""",
    "join at midnight": """terminus
        2A01 next=2B01 length=100: WEST 23:54, TOWN/1 23:57-
        2A02 joins=2B01 length=100: WEST 00:02, TOWN/1 00:06-
        2B01: TOWN/1 -00:12, WEST 00:15""",
    "join in three": """terminus
        2A01 joins=2B01 length=80: WEST 0, TOWN/1 3-
        2A02 next=2B01 length=80: WEST 5, TOWN/1 9-
        2A03 joins=2B01 length=80: WEST 11, TOWN/1 15-
        2B01: TOWN/1 -20, WEST 23""",
    "join beside a free bay": """bays
        1A01 joins=1A04 length=60: WEST 0, TOWN 4-
        2B01 next=2B02 length=60: WEST 10, TOWN 14-
        2B02: TOWN -18, WEST 21
        1A03 next=1A04 length=60: WEST 30, TOWN 34-
        1A04: TOWN -40, WEST 43""",
    "join on the way": """loops
        1A01 length=100: WEST 0, A/1 3-13, B/1 18-19, EAST 22
        2B02 joins=1A01 length=100: WEST 5, A/1 9-
        2U01: EAST 4, B/2 7-8, A/2 13-14, WEST 17""",
    "join from both ends": """loops
        1A01 length=100: WEST 0, A/1 3-16, B/1 21-22, EAST 25
        2B02 joins=1A01 length=100: EAST 2, B/2 5, A/1 11-""",
    "join where it starts": """terminus
        2B01 length=100: TOWN/1 -14, WEST 17
        2A02 joins=2B01 length=100: WEST 5, TOWN/1 9-""",
    "join where it starts, after midnight": """terminus
        2B01 length=100: TOWN/1 -00:05, WEST 00:08
        2A02 joins=2B01 length=100: WEST 23:55, TOWN/1 23:59-""",
    "join a portion that starts there": """terminus
        2A01 next=2B01 length=100: WEST 5, TOWN/1 9-
        2A02 joins=2B01 length=100: TOWN/1 -2
        2B01: TOWN/1 -14, WEST 17""",
    "join and split again": """loops
        1A01 detaches=2B03 length=100: WEST 0, A/1 3-13, B/1 18-21, EAST 24
        2B02 joins=1A01 length=100: WEST 5, A/1 9-
        2B03 length=100: B/1 -26, EAST 29""",
    "run round": """loops
        6A01 next=0A01 length=220: WEST 0, A/1 2-
        0A01 detaches=5A01 next=0A02: A/1 -5, B/1 9-
        0A02 next=0A03: B/1 -11, A/2 15, WEST 18-
        0A03 joins=6B01: WEST -20, A/1 23-
        5A01 next=6B01 length=200: A/1 07:05:30-
        6B01: A/1 -30, WEST 32""",
    "run round, in short": """loops
        6A01 next=0A01 length=220: WEST 0, A/1 2-
        0A01 detaches=6B01 joins=6B01: A/1 -5, B/1 9-11, A/2 15, WEST 18-20, A/1 24-
        6B01 length=200: A/1 -30, WEST 32""",
    "two in a terminus": """terminus
        2A01 next=2B01 length=100: WEST 0, TOWN/1 3-
        2A02 next=2B02 length=100: WEST 5, TOWN/1! 9-
        2B02: TOWN/1 -13, WEST 16
        2B01: TOWN/1 -20, WEST 23""",
    "two in a through platform": """loops
        2A01 length=100: WEST 0, A/1 3-12, B/1 17-18, EAST 21
        2A02 length=100: WEST 5, A/1! 9-19, B/1 24-25, EAST 28""",
}


class Given(NamedTuple):
    sources: tuple
    loaded: Loaded


@cache
def sources(day):
    """The files of one of `DAYS`, or of a day that is written in the same way."""
    name, *lines = DAYS.get(day, day).splitlines()
    layout = (ROOT / "tests" / "fixtures" / "portions" / f"{name}.yaml").read_text()
    timetable = f"{{format: 1, services: [{', '.join(map(_service, lines))}]}}"
    both = (Source("layout.yaml", layout), Source("day.yaml", timetable))
    return Given(both, load_railway(*both))


def railway(day):
    loaded = sources(day).loaded
    return loaded.layout, loaded.timetable


def _service(line):
    keys, calls = line.split(": ")
    headcode, *pairs = (each.replace("=", ": ") for each in keys.split())
    calls = f"calls: [{', '.join(map(_call, calls.split(', ')))}]"
    return f"{{{', '.join([f'headcode: {headcode}', *pairs, calls])}}}"


def _call(text):
    where, times = text.split()
    keys = dict(zip(("place", "platform"), where.rstrip("!").split("/"), strict=False))
    names = ("arrive", "depart") if "-" in times else ("pass",)
    for name, time in zip(names, times.split("-"), strict=True):
        if time:
            keys[name] = f"'{time}'" if ":" in time else f"'07:{time:0>2}'"
    keys["call_on"] = str(where.endswith("!")).lower()
    return f"{{{', '.join(f'{key}: {value}' for key, value in keys.items())}}}"


def lateness(timetable, seed):
    """A scenario's events, in which some trains fail for a while, before they come or after."""
    random, events = Random(seed), []
    services = list(timetable.services.values())
    for service in random.sample(services, random.randint(1, 2)):
        start = service.first_time + random.choice([-900, random.uniform(-120, 420)])
        end = max(start, service.first_time) + random.choice([90, 400, 800, 1500])
        events.append({"at": clock(start), "until": clock(end), "train_fails": service.id})
    return events
