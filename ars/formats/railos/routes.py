"""The routes to list: those in the preferred directions, and those that the timetable needs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ars.formats.railos.grid import Grid, Signal, Spot
from ars.formats.railos.places import Places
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

    def preferred(self) -> Iterator[TileRoute]:
        """Yield each signal's routes in the preferred directions.

        A signal with none gets the shortest way to each exit that is not against them.
        """
        for spot, signal in self._grid.signals.items():
            for worst, most in ((PREFERRED, MOST_ALTERNATIVES), (UNMARKED, 1)):
                trips = list(self._ways.to_signals(spot, worst, most, not signal.ground))
                onward = [x for x in trips if signal.ground or not self._at_ground_signal(x.end)]
                stopping = [x for x in trips if x not in onward and self._ends_at_platform(x)]
                if onward or stopping:
                    yield from (x for trip in (*onward, *stopping) for x in self._along(trip))
                    break

    def needed(self, trips: Iterable[Trip]) -> Iterator[TileRoute]:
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
