"""The simulator's track tiles: the kind of each, and the sides that its rails join.

A *link* is a side or a corner of a tile: 1, 2 and 3 along the top, 4 left, 6 right, and 7, 8 and 9
along the bottom.
"""

from enum import Enum, auto

from ars.formats.railos.itinerary import Tile

# The numbers of some tiles that carry no track.
PLATFORMS = range(76, 80)
LEVEL_CROSSING = 144
# A tile's width in the pixels that captions are placed by.
PIXELS = 16


class Kind(Enum):
    """A kind of tile. The comments give the order of its links."""

    PLAIN = auto()
    # Toe, normal, reverse.
    POINTS = auto()
    # Both ends of one track, and then of the other.
    DIAMOND = auto()
    BRIDGE = auto()
    # The dead side first.
    BUFFER = auto()
    CONTINUATION = auto()
    GAP = auto()
    # Entry, exit.
    SIGNAL = auto()


_ENDS = "46 64 82 28 19 37 73 91"
# Each row numbers its tiles upwards from the first.
_ROWS = (
    (1, Kind.PLAIN, "46 28 68 48 26 24"),
    (7, Kind.POINTS, "462 642 468 648 824 826 284 286"),
    (15, Kind.DIAMOND, "4628 1937"),
    (18, Kind.PLAIN, "37 19 76 49 16 43 38 18 29 27"),
    (28, Kind.POINTS, "463 641 469 647 821 823 287 289 912 732 378 198 914 736 374 196"),
    (44, Kind.DIAMOND, "1928 2837 4637 1946"),
    (48, Kind.BRIDGE, "2846 4628 3719 1937 2819 2837 3728 1928 4637 4619 1946 3746"),
    (60, Kind.BUFFER, _ENDS),
    (68, Kind.SIGNAL, "46 64 82 28 91 73 37 19"),
    (80, Kind.CONTINUATION, _ENDS),
    (88, Kind.GAP, _ENDS),
    (125, Kind.PLAIN, "46 46 28 28 46 28"),
    (132, Kind.POINTS, "813 439 297 671 942 726 168 384"),
    (140, Kind.PLAIN, "37 37 19 19"),
    (145, Kind.PLAIN, "46 28"),
)
# The kind and links of each tile that carries track, by its number.
SHAPES = {
    number: (kind, tuple(map(int, links)))
    for first, kind, row in _ROWS
    for number, links in enumerate(row.split(), start=first)
}


def step(link: int) -> tuple[int, int]:
    """Return the way from a tile's middle to its neighbour at this link, as x and y."""
    down, across = divmod(link - 1, 3)
    return across - 1, down - 1


def neighbour(tile: Tile, link: int) -> tuple[Tile, int]:
    """Return the tile beyond a link, and the link by which that one meets it."""
    across, down = step(link)
    return (tile[0] + across, tile[1] + down), 10 - link


def tile_name(tile: Tile) -> str:
    """Return a tile's id as the simulator shows it, such as N29-19 for (-29, 19)."""
    return "-".join(str(each).replace("-", "N") for each in tile)
