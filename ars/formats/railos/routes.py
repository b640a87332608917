"""The routes to list: those in the preferred directions, and those that the timetable needs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ars.formats.railos.grid import Grid, Signal, Spot
from ars.formats.railos.notes import Notes
from ars.formats.railos.places import Places
from ars.formats.railos.tiles import tile_name
from ars.formats.railos.ways import AGAINST, PREFERRED, UNMARKED, Trip, Ways

# The most ways that are listed between one signal and another.
MOST_ALTERNATIVES = 3


class TileRoute(NamedTuple):
    """A route, by the sources of its ends, and the lie of each points end: 0 normal, 1 reverse."""

    entry: str
    exit: str
    directions: tuple[tuple[str, int], ...]


@dataclass(slots=True)
class _Begun:
    """A route that has been followed from its entry signal, and has not yet ended."""

    entry: Signal
    directions: list[tuple[str, int]] = field(default_factory=list)
    # Whether it has passed a platform since the last signal.
    at_platform: bool = False

    def to(self, source: str) -> Iterator[TileRoute]:
        """Yield the route to that exit, unless it needs some points both normal and reverse."""
        if len(dict(self.directions)) == len(self.directions):
            yield TileRoute(self.entry.source, source, tuple(self.directions))


class RouteFinder:
    """A finder of the routes along ways over the tiles."""

    def __init__(self, grid: Grid, places: Places, ways: Ways) -> None:
        self._grid, self._places, self._ways = grid, places, ways

    def routes(self, trips: Iterable[Trip], notes: Notes) -> list[TileRoute]:
        """Return the routes in the preferred directions, and then the others that trips need."""
        found: dict[TileRoute, None] = {}
        for spot, signal in self._grid.signals.items():
            ways = self._from(spot, PREFERRED, MOST_ALTERNATIVES)
            if len(self._from(spot, PREFERRED, MOST_ALTERNATIVES + 1)) > len(ways):
                only = f"only the {MOST_ALTERNATIVES} shortest ways to an exit"
                notes.add(f"[signal has|signals have] {only}", tile_name(signal.tile))
            # With no preferred way, it gets the shortest to each exit that is not against them.
            for trip in ways or self._from(spot, UNMARKED, 1):
                found |= dict.fromkeys(self._along(trip))
        preferred = len(found)
        found |= dict.fromkeys(self._needed(trips))
        tiles = {each.source: tile_name(each.tile) for each in self._grid.signals.values()}
        notes.add_all(
            "[route is|routes are] added, as a train needs [it|each]",
            (f"from {tiles[each.entry]}" for each in list(found)[preferred:]),
        )
        return list(found)

    def _from(self, signal: Spot, worst: float, most: int) -> list[Trip]:
        """Return the ways from a signal that end where one of its routes may."""
        main = not self._at_ground_signal(signal)
        return [
            trip
            for trip in self._ways.to_signals(signal, worst, most, main)
            if not (main and self._at_ground_signal(trip.end)) or self._ends_at_platform(trip)
        ]

    def _needed(self, trips: Iterable[Trip]) -> Iterator[TileRoute]:
        """Yield the routes that these trips run over, each as far as the signal beyond its end."""
        for trip in trips:
            rest = None
            if trip.end not in self._grid.signals:
                rest = next(self._ways.to_signals(trip.end, AGAINST, 1, False), None)
            yield from self._along(trip.then(rest) if rest else trip)

    def _at_ground_signal(self, spot: Spot) -> bool:
        return spot in self._grid.signals and self._grid.signals[spot].ground

    def _ends_at_platform(self, trip: Trip) -> bool:
        """Return whether a trip has a platform between its last two signals."""
        found = False
        for rail, spot in self._ways.rails_of(trip):
            found = (found or self._places.is_platform(rail)) and (
                spot == trip.end or spot not in self._grid.signals
            )
        return found

    def _along(self, trip: Trip) -> Iterator[TileRoute]:
        """Yield the routes between the signals along a trip.

        A main route passes ground signals, and also ends at one that has a platform in rear.
        """
        first = self._grid.signals.get(trip.start)
        begun = [_Begun(first)] if first else []
        steps, at = list(self._ways.rails_of(trip)), trip.start
        for number, (rail, spot) in enumerate(steps, start=1):
            for each in begun:
                each.at_platform |= self._places.is_platform(rail)
                if at == self._grid.last(at.strand, at.forward):
                    left, joined = (
                        at.strand.terminal(at.forward),
                        spot.strand.terminal(not spot.forward),
                    )
                    each.directions.append((left.source, int("reverse" in (left.leg, joined.leg))))
            at = spot
            if signal := self._grid.signals.get(spot):
                passing = [x for x in begun if signal.ground and not x.entry.ground]
                for each in begun:
                    if each not in passing or each.at_platform or number == len(steps):
                        yield from each.to(signal.source)
                    each.at_platform = False
                begun = [*passing, _Begun(signal)]
        end = at.strand.terminal(at.forward)
        if at == self._grid.last(at.strand, at.forward) and not end.leg:
            yield from (route for each in begun for route in each.to(end.source))
