"""Names for signals and level crossings, taken from the captions beside them where that is safe."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from math import dist
from typing import TypeVar

from ars.formats.railos.grid import Grid
from ars.formats.railos.itinerary import Tile
from ars.formats.railos.page import Page
from ars.formats.railos.rly import Caption
from ars.formats.railos.tiles import PIXELS, step
from ars.infrastructure.track import Position

# A signal box's letters and a number. P1 is more likely to be a platform.
_SIGNAL = re.compile(r"(?!P\d\d?[A-Z]?$)[A-Z]{1,3}\d{1,4}[A-Z]?")
_CROSSING = re.compile(r".*\b(LC|L\.C\.?|[Cc]rossing|Xing)")
# How far a caption may be from what it names, in tiles.
SIGNAL_REACH, CROSSING_REACH = 2.0, 3.0
# Anything else that it could name must be this many times as far away.
CLEARLY = 1.3
# The size of a caption's letters, and how far a signal is drawn to the left of its track, in tiles.
LETTER, LINE, BESIDE = 0.45, 0.9, 0.35

Key = TypeVar("Key")


def signal_names(grid: Grid, page: Page, captions: Sequence[Caption]) -> dict[str, str]:
    """Return a name for each signal's source: its caption, or else S1, S2 and so on from the left.

    Those that are added to the file's are X1, X2 and so on.
    """
    drawn = {}
    for (strand, at, forward), signal in grid.signals.items():
        if not signal.added:
            across, down = step(grid.rails[strand][at - forward].element.links[1])
            drawn[signal.source] = (
                signal.tile[0] + down * BESIDE,
                signal.tile[1] - across * BESIDE,
            )
    written = [each for each in captions if _SIGNAL.fullmatch(each.text)]
    names = _matched(drawn, written, SIGNAL_REACH)
    taken = {each.text for each in written}
    spare = {False: _unused("S", taken), True: _unused("X", taken)}
    for signal in sorted(grid.signals.values(), key=lambda each: page.centre(each.tile)):
        if signal.source not in names:
            names[signal.source] = next(spare[signal.added])
    return names


def crossing_names(
    roads: Mapping[Key, Sequence[Tile]], captions: Sequence[Caption]
) -> dict[Key, str]:
    """Return the name of each road that has a caption such as "Mill Lane LC"."""
    middles = {
        key: (sum(x for x, _ in tiles) / len(tiles), sum(y for _, y in tiles) / len(tiles))
        for key, tiles in roads.items()
    }
    return _matched(middles, [x for x in captions if _CROSSING.fullmatch(x.text)], CROSSING_REACH)


def _unused(letter: str, taken: set[str]) -> Iterator[str]:
    return (name for number in count(1) if (name := f"{letter}{number}") not in taken)


def _matched(
    things: Mapping[Key, Position], captions: Sequence[Caption], reach: float
) -> dict[Key, str]:
    """Return the text for each thing that one caption is clearly nearest to, and no other is."""
    claims = []
    for caption in captions:
        near = sorted(things, key=lambda key: _distance(caption, things[key]))[:2]
        first, second, *_ = (
            *(_distance(caption, things[key]) for key in near),
            reach * 9,
            reach * 9,
        )
        if first <= reach and second > first * CLEARLY:
            claims.append((near[0], caption.text))
    times = Counter(each for claim in claims for each in claim)
    return {key: text for key, text in claims if times[key] == times[text] == 1}


def _distance(caption: Caption, at: Position) -> float:
    """Return the tiles from a position to the line through the middle of a caption."""
    left, middle = caption.x / PIXELS - 0.5, caption.y / PIXELS - 0.5 + LINE / 2
    return dist(at, (min(max(at[0], left), left + LETTER * len(caption.text)), middle))
