"""The reading of a .rly file, which has one value to a line. Each text ends in a NUL."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ars.formats.railos.itinerary import Tile
from ars.formats.railos.tiles import SHAPES, Kind, tile_name
from ars.formats.text.source import Source, plain
from ars.infrastructure.errors import InputError

_ACTIVE = "**Active elements**"
_INACTIVE = "**Inactive elements**"
_NUMBER = re.compile(r"[ \t]*(-?[0-9]{1,10})[ \t]*(?:\n|\Z)")
_TEXT = re.compile(r"([^\0]*)\0[ \t]*(?:\n|\Z)")
# The simulator raises lower speeds to this, in km/h.
_LEAST_SPEED = 10


@dataclass(frozen=True, slots=True)
class Element:
    """A tile that carries track."""

    tile: Tile
    kind: Kind
    links: tuple[int, ...]
    # Metres and km/h, for its first track and its second. At points the second is to reverse.
    lengths: tuple[int, int]
    speeds: tuple[int, int]
    place: str
    # For a signal: 2, 3 or 4, or None for a ground signal.
    aspects: int | None
    # For a gap: the index of its partner.
    partner: int | None


@dataclass(frozen=True, slots=True)
class Scenery:
    """A tile that carries no track, such as a platform or a level crossing."""

    tile: Tile
    number: int
    name: str


@dataclass(frozen=True, slots=True)
class Caption:
    """Text on the drawing, with its top left corner in pixels."""

    x: int
    y: int
    text: str


@dataclass(frozen=True, slots=True)
class Move:
    """One way over one track of a tile, by the links that it enters and leaves at."""

    tile: Tile
    entry: int
    exit: int


@dataclass(frozen=True, slots=True)
class Railway:
    """The parts of a .rly file that the importer reads."""

    elements: tuple[Element, ...]
    scenery: tuple[Scenery, ...]
    captions: tuple[Caption, ...]
    preferred: frozenset[Move]
    pictures: int


def is_railway(source: Source) -> bool:
    return any(line.startswith(_ACTIVE) for line in source.text[:200].split("\n"))


def require_nuls(source: Source) -> None:
    """Raise InputError if a .rly or a .ttb file has lost the characters that end its texts."""
    if "\0" not in source.text:
        cause = "its NUL characters are missing, as a text editor may leave it; use the original"
        raise InputError(f"{source.name}: {cause}")


def parse(source: Source) -> Railway:
    """Return what a .rly file holds, or raise InputError."""
    require_nuls(source)
    values = _Values(source)
    values.text("the version")
    values.skip(2, "the screen's offset")
    count = values.count("track tiles")
    has_pictures = values.heading(_ACTIVE).endswith("1")
    elements = tuple(_elements(values, count))
    count = values.count("other tiles")
    values.heading(_INACTIVE)
    scenery = tuple(_scenery(values) for _ in range(count))
    captions = tuple(_caption(values) for _ in range(values.count("captions")))
    preferred = [_move(values, elements) for _ in range(values.count("preferred directions"))]
    pictures = values.count("pictures") if has_pictures else 0
    return Railway(elements, scenery, captions, frozenset(preferred), pictures)


class _Values:
    """A file's values, taken in order. Each method is told what is wanted, for its errors."""

    def __init__(self, source: Source) -> None:
        self._source = source
        # Where the last value started, and where the next does.
        self._last = self._next = 0

    def fault(self, cause: str) -> InputError:
        """Return an error at the last value."""
        line = self._source.text.count("\n", 0, self._last) + 1
        return InputError(f"{self._source.name}, line {line}: {cause}")

    def number(self, what: str) -> int:
        return int(self._take(_NUMBER, what, "a whole number"))

    def text(self, what: str) -> str:
        return self._take(_TEXT, what, "text that ends in a NUL")

    def skip(self, count: int, what: str) -> None:
        for _ in range(count):
            self.number(what)

    def count(self, what: str) -> int:
        if (count := self.number(f"the number of {what}")) < 0:
            raise self.fault(f"the number of {what} cannot be {count}")
        return count

    def heading(self, wanted: str) -> str:
        if not (found := self.text(f"the heading {wanted}")).startswith(wanted):
            raise self.fault(f"the heading {wanted} should be here")
        return found

    def tile(self) -> Tile:
        return self.number("a tile's x"), self.number("a tile's y")

    def _take(self, pattern: re.Pattern[str], what: str, form: str) -> str:
        text, self._last = self._source.text, self._next
        if match := pattern.match(text, self._next):
            self._next = match.end()
            return match[1]
        line, more, _ = text[self._next :].partition("\n")
        if not more:
            raise self.fault(f"the file is cut short: it ends before {what}")
        raise self.fault(f"{what} should be {form}, not {plain(line.rstrip(chr(0))[:40])!r}")


def _elements(values: _Values, count: int) -> Iterator[Element]:
    taken: set[Tile] = set()
    for _ in range(count):
        values.number("a track tile's index")
        if (number := values.number("a track tile's number")) not in SHAPES:
            raise values.fault(f"there is no track tile numbered {number}")
        (kind, links), tile, partner = SHAPES[number], values.tile(), None
        if tile in taken:
            raise values.fault(f"two track tiles are at {tile_name(tile)}")
        taken.add(tile)
        if kind is Kind.GAP:
            values.number("the link of a gap's partner")
            partner = values.number("a gap's partner")
        values.skip({Kind.POINTS: 1, Kind.SIGNAL: 2}.get(kind, 0), "a tile's saved state")
        first = values.number("a tile's length")
        if first < 0:
            raise values.fault(f"tile {tile_name(tile)} cannot be {first} m long")
        second = values.number("a tile's second length")
        speeds = values.number("a tile's speed"), values.number("a tile's second speed")
        values.text("a tile's label")
        place, mark = values.text("a tile's place name"), values.text("a tile's end mark")[:1]
        yield Element(
            tile=tile,
            kind=kind,
            links=links,
            lengths=(first, first if second < 0 else second),
            speeds=(
                max(speeds[0], _LEAST_SPEED),
                max(speeds[0] if speeds[1] < 0 else speeds[1], _LEAST_SPEED),
            ),
            place=place.strip(),
            aspects={"G": None, "2": 2, "3": 3}.get(mark, 4),
            partner=partner,
        )


def _scenery(values: _Values) -> Scenery:
    values.number("a tile's index")
    number, tile = values.number("a tile's number"), values.tile()
    name = values.text("a tile's name")
    values.text("a tile's end mark")
    return Scenery(tile, number, name.strip())


def _caption(values: _Values) -> Caption:
    x, y = values.number("a caption's x"), values.number("a caption's y")
    text = values.text("a caption")
    values.text("a caption's font")
    values.skip(4, "a caption's style")
    return Caption(x, y, text.strip())


def _move(values: _Values, elements: tuple[Element, ...]) -> Move:
    values.number("a preferred direction's index")
    index = values.number("a preferred direction's tile")
    if not 0 <= index < len(elements):
        raise values.fault(f"a preferred direction is on track tile {index}, which is not there")
    entry = values.number("a preferred direction's entry")
    values.number("the position of that entry")
    leaves = values.number("a preferred direction's exit")
    values.skip(6, "the rest of a preferred direction")
    values.text("a preferred direction's end mark")
    return Move(elements[index].tile, entry, leaves)
