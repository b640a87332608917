"""Random TS2 simulations: single and double lines, with loops, termini and coupled points."""

from ars.infrastructure.units import clock

PORTS = {"previous": "previousTiId", "next": "nextTiId", "reverse": "reverseTiId"}


class Builder:
    """Track is laid from west to east. A port is (item, which of its links)."""

    def __init__(self, random):
        self.random, self.items = random, {}
        self.platforms = {}
        # For each place and track code: the item, and its neighbours to the west and east.
        self.lines = {}

    def item(self, kind, **keys):
        name = str(len(self.items) + 1)
        self.items[name] = {"__type__": kind, "tiId": name, "name": name, "x": 0, "y": 0, **keys}
        return name

    def link(self, one, other):
        self.items[one[0]][PORTS[one[1]]], self.items[other[0]][PORTS[other[1]]] = other[0], one[0]

    def extend(self, port, name, eastward):
        west, east = ("previous", "next") if eastward else ("next", "previous")
        self.link(port, (name, west))
        return name, east

    def line(self, port, length, place=None, code=""):
        eastward = self.random.random() < 0.7
        name = self.item("LineItem", realLength=length, placeCode=place, trackCode=code)
        self.items[name]["xf"] = 10 if eastward else -10
        if place:
            self.lines[place, code] = (name, eastward)
        return self.extend(port, name, eastward)

    def signal(self, port, eastward, kind="UK_3_ASPECTS"):
        return self.extend(port, self.item("SignalItem", signalType=kind), eastward)

    def end(self, port=None, buffer=False):
        name = self.item("EndItem")
        if port is None:
            return (
                self.signal((name, "previous"), False, "BUFFER") if buffer else (name, "previous")
            )
        self.link(self.signal(port, True, "BUFFER") if buffer else port, (name, "previous"))
        return None

    def split(self, port):
        name = self.item("PointsItem")
        self.link(port, (name, "previous"))
        return (name, "next"), (name, "reverse")

    def merge(self, normal, reverse):
        name = self.item("PointsItem")
        self.link(normal, (name, "next"))
        self.link(reverse, (name, "reverse"))
        return name, "previous"

    def crossover(self, leaves, joins):
        straight, across = self.split(self.line(leaves, 30))
        merged = self.merge(self.line(joins, 70), self.line(across, 40))
        if self.random.random() < 0.7:
            self.items[straight[0]]["pairedTiId"] = merged[0]
        return self.line(straight, 70), self.line(merged, 30)

    def platform(self, port, place, code, length, west=True, east=True):
        self.platforms.setdefault(place, []).append(code)
        port = self.line(port, 20)
        port = self.line(self.signal(port, False) if west else port, length, place, code)
        return self.line(self.signal(port, True) if east else port, 20)

    def routes(self):
        found = []
        for name, item in self.items.items():
            if item["__type__"] == "SignalItem" and item["signalType"] != "BUFFER":
                found += self._follow(name, name, item["nextTiId"], {})
        return {str(number): route for number, route in enumerate(found)}

    def _follow(self, entry, behind, name, directions):
        item = self.items[name]
        onward = item.get("nextTiId") if item["previousTiId"] == behind else item["previousTiId"]
        if item["__type__"] == "SignalItem" and item["previousTiId"] == behind:
            state = 0 if directions else 2
            return [
                {
                    "beginSignal": entry,
                    "endSignal": name,
                    "directions": directions,
                    "initialState": state,
                }
            ]
        if item["__type__"] == "EndItem":
            return []
        if item["__type__"] != "PointsItem":
            return self._follow(entry, name, onward, directions)
        ways = [(onward, int(item["reverseTiId"] == behind))]
        ways += [(item["reverseTiId"], 1)] if item["previousTiId"] == behind else []
        return [
            x for to, lie in ways for x in self._follow(entry, name, to, directions | {name: lie})
        ]

    def head(self, place, code, eastward, position):
        name, aligned = self.lines[place, code]
        behind = self.items[name]["previousTiId" if aligned == eastward else "nextTiId"]
        return {"trackItem": name, "previousTI": behind, "positionOnTI": position}


def single_line(builder, stations, terminus):
    random = builder.random
    port = builder.line(builder.end(), 900, "WEST", "S")
    for number in range(stations):
        place, length = f"S{number}", random.choice([130, 250, 250])
        port = builder.line(builder.signal(port, True), random.choice([40, 120, 260]))
        main, loop = builder.split(port)
        if terminus and number == stations - 1:
            for code, each in (("1", main), ("2", loop)):
                builder.end(builder.platform(each, place, code, 250, east=False), buffer=True)
            return
        main = builder.platform(main, place, "1", length)
        port = builder.merge(main, builder.platform(loop, place, "2", length))
        port = builder.line(
            builder.signal(builder.line(port, random.choice([40, 260])), False), 900
        )
        if number < stations - 1 and random.random() < 0.4:
            port = builder.line(builder.signal(builder.signal(port, True), False), 900)
    builder.end(builder.line(port, 300, "EAST", "S"))


def double_line(builder, stations, terminus):
    random = builder.random
    down = builder.line(builder.end(), 900, "WEST", "D")
    up = builder.line(builder.end(), 900, "WEST", "U")
    for number in range(stations):
        place = f"S{number}"
        down = builder.line(builder.signal(builder.line(builder.signal(down, True), 700), True), 60)
        up = builder.line(builder.signal(builder.line(up, 500), False), 260)
        up, down = builder.crossover(up, down)
        if terminus and number == stations - 1:
            down, up = builder.crossover(down, up)
            for code, each in (("1", down), ("2", up)):
                builder.end(builder.platform(each, place, code, 250, east=False), buffer=True)
            return
        main, loop = builder.split(down)
        main = builder.platform(main, place, "1", 250)
        down = builder.merge(
            main, builder.platform(loop, place, "3", 250, west=random.random() < 0.5)
        )
        up = builder.platform(up, place, "2", 250, east=False)
        down, up = (
            builder.line(down, 500),
            builder.line(builder.signal(builder.line(up, 300), False), 500),
        )
    builder.end(builder.line(builder.signal(down, True), 600, "EAST", "D"))
    builder.end(builder.line(up, 600, "EAST", "U"))


def simulation(random, trains=14):
    builder, double = Builder(random), random.random() < 0.4
    stations, terminus = random.randint(2, 4), random.random() < 0.5
    (double_line if double else single_line)(builder, stations, terminus)
    places = [
        "WEST",
        *(f"S{number}" for number in range(stations)),
        *([] if terminus else ["EAST"]),
    ]
    services, entries = {}, []

    def code(place, eastward):
        if place not in builder.platforms:
            return ("D" if eastward else "U") if double else "S"
        through = double and len(builder.platforms[place]) == 3
        return random.choice((["1", "3"] if eastward else ["2"]) if through else ["1", "2"])

    def service(name, way, time, eastward, turns):
        lines = []
        for place in way:
            stop = place in builder.platforms and (
                place in (way[0], way[-1]) or random.random() < 0.6
            )
            lines.append(
                {
                    "placeCode": place,
                    "trackCode": code(place, eastward),
                    "mustStop": stop,
                    "scheduledArrivalTime": clock(time) if stop and lines else "",
                    "scheduledDepartureTime": clock(time + 40 * stop),
                }
            )
            time += 180
        actions = [
            {"actionCode": "SET_SERVICE", "actionParam": f"{name}r"},
            {"actionCode": "REVERSE"},
        ]
        services[name] = {"lines": lines, "postActions": actions if turns else []}
        return time

    for number in range(trains):
        eastward = terminus or random.random() < 0.5
        way = places if eastward else places[::-1]
        turns = terminus or (random.random() < 0.3 and (eastward or not double))
        if turns and (not terminus or random.random() < 0.4):
            way = way[: random.randint(2, stations + 1)]
        name, time = f"T{number}", 6 * 3600 + random.randrange(trains * 240)
        back = service(name, way, time, eastward, turns)
        if turns:
            service(f"{name}r", way[::-1], back, not eastward, False)
        head = builder.head(way[0], services[name]["lines"][0]["trackCode"], eastward, 0)
        entries.append(
            {
                "serviceCode": name,
                "trainTypeCode": "short" if turns else random.choice(["short", "long"]),
                "appearTime": clock(time),
                "initialSpeed": random.choice([0, 20]),
                "trainHead": head,
            }
        )
    stock = {"maxSpeed": 30, "stdAccel": 0.5, "stdBraking": 0.6}
    return {
        "options": {"title": "Random line", "currentTime": "06:00:00", "defaultMaxSpeed": 22},
        "trackItems": builder.items,
        "routes": builder.routes(),
        "services": services,
        "trains": entries,
        "trainTypes": {"short": {"length": 100, **stock}, "long": {"length": 220, **stock}},
    }
