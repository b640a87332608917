"""What a timetable asks of the track: where each train starts, calls, turns and leaves."""

from dataclasses import dataclass

# A square of the simulator's grid, as x and y. y runs down the page.
Tile = tuple[int, int]
# A working's id, and the index of one of its calls.
CallId = tuple[str, int]


@dataclass(frozen=True, slots=True)
class Visit:
    """A stop at a named place, or a pass through it."""

    place: str
    stops: bool
    # Where trains join or divide: one of their calls there, and the same one for all of them.
    stand: CallId | None = None
    # The stand, if any, at which a portion waits for this train while it comes here. Only then
    # is `call` given, which is this visit's own.
    clear_of: CallId | None = None
    call: CallId | None = None


@dataclass(frozen=True, slots=True)
class Reverse:
    """A change of ends, wherever the train then stands."""


@dataclass(frozen=True, slots=True)
class Leave:
    """A run off the layout, by any of these continuations."""

    tiles: tuple[Tile, ...]


Step = Visit | Reverse | Leave


@dataclass(frozen=True, slots=True)
class Itinerary:
    """All that one train does, from the two tiles that it starts on. `length` is in metres."""

    name: str
    length: float
    rear: Tile
    front: Tile
    steps: tuple[Step, ...]
    # The places where it joins, is joined or divides, and so shares a platform.
    shared: frozenset[str] = frozenset()
