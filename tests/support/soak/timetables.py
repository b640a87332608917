"""Timetables for the random railways, with turnrounds, joins and splits."""

from itertools import count

from ars.infrastructure.units import clock

START = 7 * 3600
# Booked speed in m/s, and the booked seconds at a stop.
PACE, DWELL = 14.0, 90


class Timetable:
    """A random hour or so of trains: `data` has the keys of the timetable."""

    def __init__(self, random, railway):
        self._random, self._railway, self._numbers = random, railway, count(1)
        self._west, self.services, self.kinds = railway.places[0], [], set()
        self._edges = self._places("edge")[1:]
        self._stations = self._places("loop", "terminus")
        kinds = [self._through] * 4 * bool(self._edges)
        kinds += [self._round_the_balloon] * 2 * bool(self._places("balloon"))
        kinds += [self._over_the_chord] * bool(railway.chords)
        if self._stations:
            kinds += [self._out_and_back] * 2 + [self._join, self._split, self._terminating]
        time = START
        for _ in range(random.randint(4, 7)):
            kind = random.choice(kinds)
            self.kinds.add(kind.__name__.strip("_"))
            kind(time)
            time += random.choice([120, 300, 480, 720])
        self.data = {"format": 1, "services": self.services}

    def _places(self, *kinds):
        return [each for each in self._railway.places if each.kind in kinds]

    def _platform(self):
        return self._random.choice("12")

    def _service(self, way, time, first=None, last=None, **keys):
        """Book a train along `way`, from and to platforms if they are given.

        Return it, and when it reaches its last place.
        """
        calls, random = [], self._random
        for before, place in zip([way[0], *way], way, strict=False):
            time += (abs(place.metres - before.metres) or 2000 * bool(calls)) / PACE
            call = {"place": place.id}
            if first and not calls:
                call |= {"platform": first, "depart": clock(time)}
            elif last and len(calls) == len(way) - 1:
                call |= {"platform": last, "arrive": clock(time)}
            elif place.kind == "loop" and keys.get("length", 0) < 300 and random.random() < 0.5:
                call |= {"platform": self._platform(), "arrive": clock(time)}
                call["depart"] = clock(time := time + DWELL)
            else:
                call["pass"] = clock(time)
            calls.append(call)
        service = {"headcode": f"{random.choice('126')}A{next(self._numbers):02}", "calls": calls}
        if not first and random.random() < 0.12:
            service["enter"] = {"delay": [[600, 1500, 1]]}
        self.services.append(service | keys)
        return self.services[-1], time

    def _onward(self, station):
        """Return a way from the station off the layout: back to WEST, or on to an edge."""
        ways = [x.way[x.way.index(station) :] for x in self._edges if station in x.way]
        return self._random.choice([station.way[::-1], *ways])

    def _through(self, time):
        way = self._random.choice(self._edges).way
        length = self._random.choice([80, 160, 160, 240, 550])
        self._service(way[:: self._random.choice([1, -1])], time, length=length)

    def _round_the_balloon(self, time):
        way = self._random.choice(self._places("balloon")).way
        self._service([*way, *way[-2::-1]], time, length=self._random.choice([160, 280, 550]))

    def _over_the_chord(self, time):
        """Book a train that goes out by one side of the triangle, and on by another."""
        start, end = self._random.sample(self._railway.chords[0], 2)
        inward, platform = None, None
        if start.kind == "terminus":
            platform = self._platform()
            inward, time = self._service(start.way, time, last=platform)
        last = self._platform() if end.kind == "terminus" else None
        across, time = self._service([start, end], time + 300, platform, last)
        if inward:
            inward["next"] = across["headcode"]
        if last:
            across["next"] = self._service(end.way[::-1], time + 300, last)[0]["headcode"]

    def _arrival(self, time, station=None, platform=None, **keys):
        station, platform = (
            station or self._random.choice(self._stations),
            platform or self._platform(),
        )
        service, time = self._service(station.way, time, last=platform, **keys)
        return service, station, platform, time

    def _out_and_back(self, time):
        inward, station, platform, time = self._arrival(time, length=120)
        time += self._random.choice([180, 400, 900])
        inward["next"] = self._service(station.way[::-1], time, platform)[0]["headcode"]

    def _terminating(self, time):
        self._arrival(time, length=120, removed=True)

    def _join(self, time):
        first, station, platform, _ = self._arrival(time, length=80)
        second, *_, time = self._arrival(time + 300, station, platform, length=80)
        joined, _ = self._service(self._onward(station), time + 300, platform)
        host, joiner = self._random.sample([first, second], 2)
        host["next"] = joiner["joins"] = joined["headcode"]

    def _split(self, time):
        inward, station, platform, time = self._arrival(time, length=200)
        way = self._onward(station)
        front, _ = self._service(way, time + 240, platform)
        rear, _ = self._service(way, time + 480, platform, length=100)
        inward["next"], front["detaches"] = front["headcode"], rear["headcode"]
