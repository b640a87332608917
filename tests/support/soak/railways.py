"""Small railways, built from the west by laying one piece after another."""

from dataclasses import dataclass
from itertools import count

LINE_SPEED = 80


@dataclass(frozen=True)
class Place:
    """Somewhere that a timetable can name, and the place before it on the way from WEST."""

    id: str
    # "edge", "loop", "terminus" or "balloon".
    kind: str
    metres: float
    before: "Place | None" = None

    @property
    def way(self):
        return [*(self.before.way if self.before else ()), self]


@dataclass(frozen=True)
class Tip:
    """The end of the track laid so far."""

    node: str
    metres: float
    place: Place


class Railway:
    """A random railway: `data` has the keys of its layout."""

    def __init__(self, random):
        self._random, self._numbers = random, count(1)
        self.tracks, self.signals, self.points, self.buffers = [], [], [], []
        self.places, self.pieces = [Place("WEST", "edge", 0.0)], set()
        # The pairs of ends that the third side of a triangle joins.
        self.chords = []
        tip = self._double_line() if random.random() < 0.35 else self._single_line()
        end = random.choice([self._end, self._end, self._junction, self._triangle])
        # A single line with nothing on it would have no signals.
        for _ in range(max(random.choice([0, 1, 1, 2]), not self.signals and end == self._end)):
            tip = self._plain(self._loop(tip))
        end(tip)
        movable = [x for x in self.places if x.kind in ("loop", "terminus")]
        self.data = {
            "format": 1,
            "defaults": {"speed": LINE_SPEED, "overlap_length": random.choice([100, 180, 180])},
            "places": [{"id": x.id, "replatform": random.random() < 0.6} for x in movable],
            "points": [{"id": each} for each in self.points],
            "buffers": self.buffers,
            "tracks": self.tracks,
            "signals": self.signals,
        }

    def _name(self, prefix):
        return f"{prefix}{next(self._numbers)}"

    def _track(self, start, end, length, section=None, **more):
        """Lay a track, to a new node unless `end` is given, and return its end."""
        end, section = end or self._name("n"), section or self._name("T")
        self.tracks.append({"from": start, "to": end, "length": length, "section": section, **more})
        return end

    def _signal(self, at, towards, direction, **more):
        name = self._name(direction[0].upper())
        area = "west" if len(self.signals) < 6 else "east"
        self.signals.append(
            {"id": name, "at": at, "towards": towards, "direction": direction, "area": area, **more}
        )

    def _place(self, kind, tip, further):
        self.pieces.add(kind)
        self.places.append(
            Place(self._name(kind[0].upper()), kind, tip.metres + further, tip.place)
        )
        return self.places[-1]

    def _fork(self, node, direction, leg=60, **signal):
        """Lay points that face a signal at `node`. Return each leg's name and its far node."""
        name = self._name("P")
        self.points.append(name)
        self._signal(node, self._track(node, f"{name}.toe", 200, f"{name}T"), direction, **signal)
        legs = [f"{name}.normal", f"{name}.reverse"]
        return [(each, self._track(each, None, leg, f"{name}T")) for each in legs]

    def _plain(self, tip):
        length = self._random.choice([700, 1200, 2500])
        return Tip(self._track(tip.node, None, length), tip.metres + length, tip.place)

    def _single_line(self):
        return self._plain(Tip(self._track("west", None, 900, place="WEST"), 0.0, self.places[0]))

    def _double_line(self):
        """Lay a down and an up line of a few blocks, which meet at points."""
        self.pieces.add("double line")
        random, name, blocks = self._random, self._name("P"), self._random.choice([1, 2, 3])
        self.points.append(name)
        down = self._track("in", None, 900, place="WEST", road="down")
        up = self._track(self._track(f"{name}.reverse", None, 60, f"{name}T"), None, 800, road="up")
        for _ in range(blocks):
            # The down line has a wrong-road route over it, so its signals cannot be automatic.
            down, up = (
                self._block(down, "down", False),
                self._block(up, "up", random.random() < 0.5),
            )
        self._track(up, "out", 300, place="WEST", road="up")
        overlap = self._track(down, None, 200, road="down")
        self._signal(down, overlap, "down")
        self._track(overlap, f"{name}.normal", 60, f"{name}T")
        toe = self._track(f"{name}.toe", None, 200, f"{name}T")
        self._signal(toe, f"{name}.toe", "up")
        return self._plain(Tip(toe, 1000.0 * blocks + 460, self.places[0]))

    def _block(self, node, road, automatic):
        overlap = self._track(node, None, 200, road=road)
        self._signal(node, overlap, road, automatic=automatic)
        return self._track(overlap, None, 800, road=road)

    def _loop(self, tip):
        place, beyond = self._place("loop", tip, 660), self._name("n")
        west = self._fork(tip.node, "down", subsidiary=["call_on"])
        east = self._fork(beyond, "up", subsidiary=["call_on"])
        for number, ((west_leg, start), (east_leg, end)) in enumerate(zip(west, east, strict=True)):
            length = self._random.choice([400, 400, 300]) if number else 400
            self._track(start, end, length, place=place.id, platform=str(number + 1))
            self._signal(start, west_leg, "up")
            self._signal(end, east_leg, "down")
        return Tip(beyond, tip.metres + 920, place)

    def _end(self, tip):
        return self._random.choice([self._edge, self._edge, self._terminus, self._balloon])(tip)

    def _edge(self, tip):
        place = self._place("edge", tip, 900)
        self._track(tip.node, None, 900, place=place.id)
        return place

    def _terminus(self, tip):
        place, plunger = self._place("terminus", tip, 560), self._random.random() < 0.3
        for number, (leg, start) in enumerate(self._fork(tip.node, "down", subsidiary=["call_on"])):
            stop = self._track(start, None, 300, place=place.id, platform=str(number + 1))
            self.buffers.append(stop)
            self._signal(start, leg, "up", ready_to_start=plunger)
        return place

    def _balloon(self, tip):
        place = self._place("balloon", tip, 900)
        (_, start), (_, end) = self._fork(tip.node, "down")
        middle = self._track(start, None, 600, place=place.id, platform="1")
        overlap = self._track(middle, None, 200)
        self._signal(middle, overlap, "down")
        last = self._track(overlap, None, 600)
        self._track(last, end, 200)
        self._signal(last, end, "up")
        return place

    def _junction(self, tip):
        self.pieces.add("junction")
        for _, start in self._fork(tip.node, "down"):
            clear = self._track(start, None, 200)
            self._signal(clear, start, "up")
            branch = self._plain(Tip(clear, tip.metres + 460, tip.place))
            self._end(self._plain(self._loop(branch)) if self._random.random() < 0.25 else branch)

    def _triangle(self, tip):
        self.pieces.add("triangle")
        outer = [self._name("n"), self._name("n")]
        west = self._fork(tip.node, "down")
        first, second = (self._fork(node, "up") for node in outer)
        sides = ((west[0], first[0]), (west[1], second[0]), (first[1], second[1]))
        for (near_leg, start), (far_leg, end) in sides:
            self._track(start, end, self._random.choice([450, 700]))
            self._signal(start, near_leg, "up")
            self._signal(end, far_leg, "down")
        arms = (self._plain(Tip(node, tip.metres + 1100, tip.place)) for node in outer)
        self.chords.append([self._random.choice([self._edge, self._terminus])(x) for x in arms])
