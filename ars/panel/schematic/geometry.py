"""Lines and boxes on the page. Units are pixels at full size, and y runs down."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from itertools import pairwise, product
from math import dist, floor
from typing import NamedTuple

from ars.infrastructure.track import Position

Line = Sequence[Position]

# The size of a square in the grid by which a page indexes what is on it.
CELL = 64.0


class Box(NamedTuple):
    """An upright rectangle."""

    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, centre: Position, width: float, height: float) -> "Box":
        x, y = centre
        return cls(x - width / 2, y - height / 2, x + width / 2, y + height / 2)

    @classmethod
    def holding(cls, points: Line) -> "Box":
        """Return the smallest box that contains all the points."""
        xs, ys = [x for x, _ in points], [y for _, y in points]
        return cls(min(xs), min(ys), max(xs), max(ys))

    @property
    def centre(self) -> Position:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def corners(self) -> Line:
        return (self.left, self.top), (self.right, self.bottom)

    def grown(self, by: float) -> "Box":
        return Box(self.left - by, self.top - by, self.right + by, self.bottom + by)

    def meets(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom

    def is_crossed(self, start: Position, end: Position) -> bool:
        """Return whether the straight line from `start` to `end` passes through the box."""
        first, last = 0.0, 1.0
        for origin, target, low, high in zip(start, end, *self.corners, strict=True):
            if origin == target:
                if not low < origin < high:
                    return False
                continue
            one, other = (low - origin) / (target - origin), (high - origin) / (target - origin)
            first, last = max(first, min(one, other)), min(last, max(one, other))
        return first < last


def length(line: Line) -> float:
    return sum(dist(*each) for each in pairwise(line))


def between(start: Position, end: Position, share: float) -> Position:
    """Return the position that is `share` of the way from `start` to `end`."""
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share


def split(line: Line, at: float) -> tuple[Line, Line]:
    """Return the line up to that distance along it, and the rest of it."""
    for index, (start, end) in enumerate(pairwise(line), start=1):
        step = dist(start, end)
        if at < step:
            point = between(start, end, max(at, 0.0) / step)
            return [*line[:index], point], [point, *line[index:]]
        at -= step
    return line, line[-1:]


def along(line: Line, distance: float) -> Position:
    """Return the position at that distance along the line."""
    return split(line, distance)[1][0]


class Page:
    """An index of what has been drawn so far, so that nothing is put on top of it."""

    def __init__(self, clearance: float) -> None:
        """Start an empty page, which keeps `clearance` free on each side of a line."""
        self._clearance = clearance
        self._boxes: dict[tuple[int, int], list[Box]] = defaultdict(list)
        self._lines: dict[tuple[int, int], list[tuple[object, Position, Position]]] = defaultdict(
            list
        )
        self._corners: list[Position] = []

    @property
    def extent(self) -> Box:
        return Box.holding(self._corners or [(0.0, 0.0)])

    def add_line(self, owner: object, line: Line) -> None:
        self._corners += line
        for start, end in pairwise(line):
            steps = int(dist(start, end) // CELL) + 1
            stops = [between(start, end, each / steps) for each in range(steps + 1)]
            for cell in {x for pair in pairwise(stops) for x in _cells(Box.holding(pair))}:
                self._lines[cell].append((owner, start, end))

    def add_box(self, box: Box) -> Box:
        self._corners += box.corners
        for cell in _cells(box):
            self._boxes[cell].append(box)
        return box

    def is_free(self, box: Box, may_cover: Container[object] = ()) -> bool:
        """Return whether the box is clear of all others, and of lines not in `may_cover`."""
        if any(box.meets(other) for cell in _cells(box) for other in self._boxes.get(cell, ())):
            return False
        wide = box.grown(self._clearance)
        return not any(
            owner not in may_cover and wide.is_crossed(start, end)
            for cell in _cells(wide)
            for owner, start, end in self._lines.get(cell, ())
        )


def _cells(box: Box) -> Iterator[tuple[int, int]]:
    left, top, right, bottom = (floor(each / CELL) for each in box)
    return product(range(left, right + 1), range(top, bottom + 1))
