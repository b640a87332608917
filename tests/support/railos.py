"""A writer of small Railway Operation Simulator projects."""

from collections import defaultdict
from itertools import pairwise

from ars.formats.load import load_railway
from ars.formats.railos.tiles import SHAPES, Kind
from ars.formats.text.source import decode


def link_to(tile, other):
    return 5 + (other[0] - tile[0]) + 3 * (other[1] - tile[1])


def tiles_along(*corners):
    """Every tile on the straight or diagonal lines between these."""
    found = [corners[0]]
    for x, y in corners[1:]:
        while found[-1] != (x, y):
            at = found[-1]
            found.append((at[0] + (x > at[0]) - (x < at[0]), at[1] + (y > at[1]) - (y < at[1])))
    return found


class Sheet:
    """A railway drawn as lines. Where they share a tile they make points, or a crossing."""

    def __init__(self, length=100, speed=100):
        self.length, self.speed = length, speed
        # Each tile's tracks as (entry, exit), in the order drawn. The first at points is normal.
        self.tracks = defaultdict(list)
        self.kinds, self.names, self.marks, self.lengths, self.partners = {}, {}, {}, {}, {}
        self.preferred, self.scenery, self.captions = [], [], []

    def line(self, *corners, ends="CC", ways=">"):
        """Draw a line. `ways` has its preferred directions: any of `>`, as drawn, and `<`.

        Each of `ends` is C for a continuation, B a buffer, G a gap, or - for nothing. Such an end's
        tile is not drawn, and only shows where the line comes from or goes to.
        """
        tiles = tiles_along(*corners)
        kinds = {"C": Kind.CONTINUATION, "B": Kind.BUFFER, "G": Kind.GAP}
        for end, at in zip(ends, (0, -1), strict=True):
            if end != "-":
                (x, y), (u, v) = tiles[at], tiles[1 if at == 0 else -2]
                self.kinds[x, y] = kinds[end]
                tiles.insert(len(tiles) * -at, (2 * x - u, 2 * y - v))
        for (before, tile), (_, after) in pairwise(pairwise(tiles)):
            track = link_to(tile, before), link_to(tile, after)
            if set(track) not in map(set, self.tracks[tile]):
                self.tracks[tile].append(track)
            self.preferred += [(tile, *track[:: 1 if way == ">" else -1]) for way in ways]
        for at, inner in ((0, 1), (-1, -2)):
            if ends[at] != "-":
                dead = link_to(tiles[inner], tiles[at])
                self.tracks[tiles[inner]] = [(dead, 10 - dead)]
        return self

    def signals(self, link, *tiles, mark="3"):
        """Put signals that are left by this link: 6 faces right, and 4 left."""
        for tile in tiles:
            self.kinds[tile], self.marks[tile] = Kind.SIGNAL, mark
            self.tracks[tile] = [(10 - link, link)]
        return self

    def place(self, name, *tiles, platform=True):
        self.names |= dict.fromkeys(tiles, name)
        self.scenery += [(76 if platform else 131, tile, name) for tile in tiles]
        return self

    def gap(self, one, other):
        self.partners |= {one: other, other: one}
        return self

    def caption(self, text, x, y):
        self.captions.append((text, round(x * 16), round(y * 16)))
        return self

    def _number(self, tile):
        first, *others = self.tracks[tile]
        if not others:
            kind = self.kinds.get(tile, Kind.PLAIN)
            fits = [first, first[::-1]] if kind is Kind.PLAIN else [first]
        elif toe := set(first) & set(others[0]):
            legs = (*(set(first) - toe), *(set(others[0]) - toe))
            kind, fits = Kind.POINTS, [(*toe, *legs)]
        else:
            kind = self.kinds.get(tile, Kind.DIAMOND)
            pairs = [(a, b) for a in (first, first[::-1]) for b in (others[0], others[0][::-1])]
            fits = [each for a, b in pairs for each in (a + b, b + a)]
        return next(k for k, shape in SHAPES.items() if shape[0] is kind and shape[1] in fits)

    def values(self):
        """The file's values, in order."""
        tiles = list(self.tracks)
        yield from (" v2.6.0", 0, 0, len(tiles), "**Active elements**")
        for index, tile in enumerate(tiles):
            number, two = self._number(tile), len(self.tracks[tile]) > 1
            yield from (index, number, *tile)
            partner = tiles.index(self.partners[tile]) if tile in self.partners else -1
            extra = {Kind.GAP: (0, partner), Kind.POINTS: (0,), Kind.SIGNAL: (0, 0)}
            yield from extra.get(SHAPES[number][0], ())
            length = self.lengths.get(tile, self.length)
            yield from (length, length if two else -1, self.speed, self.speed if two else -1)
            yield from ("", self.names.get(tile, ""), self.marks.get(tile, "*") + "*****")
        yield from (len(self.scenery), "**Inactive elements**")
        for index, (number, tile, name) in enumerate(self.scenery):
            yield from (index, number, *tile, name, "******")
        yield len(self.captions)
        for text, x, y in self.captions:
            yield from (x, y, text, "MS Sans Serif", 8, 0, 1, 0)
        yield len(self.preferred)
        for index, (tile, entry, leaves) in enumerate(self.preferred):
            yield from (index, tiles.index(tile), entry, 0, leaves, 1, 0, 0, 0, 0, 0, "******")

    def file(self):
        lines = (f"{x}\0\r\n" if isinstance(x, str) else f"{x}\r\n" for x in self.values())
        return "".join(lines).encode("cp1252")

    def sources(self, *services):
        timetable = decode("day.ttb", ttb(*services)) if services else None
        return decode("line.rly", self.file()), timetable

    def load(self, *services):
        return load_railway(*self.sources(*services))


def ttb(*services):
    return "".join(f"{each}\0" for each in ("06:00", *services)).encode("cp1252")


def train(reference, *events, tonnes=120):
    """A new train's entry in a timetable."""
    return ",".join((f"{reference};A train;0;120;{tonnes};{tonnes // 10};1500", *events))


def station():
    """Double track, with a trailing crossover, and a bay off the eastbound line."""
    return (
        Sheet()
        .line((0, 0), (30, 0))
        .line((30, 1), (0, 1))
        .line((11, 0), (12, 0), (13, -1), (17, -1), ends="-B", ways="<>")
        .line((12, 0), (11, 0), (10, 0), (9, 1), (8, 1), ends="--")
        .signals(6, (2, 0), (7, 0), (18, 0), (24, 0))
        .signals(4, (28, 1), (22, 1), (14, 1), (4, 1), (14, -1))
        .place("Town", (16, 0), (17, 0), (15, 1), (16, 1), (15, -1), (16, -1), (17, -1))
    )
