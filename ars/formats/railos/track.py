"""The steps that turn a railway into a layout, in order."""

from collections import Counter
from collections.abc import Container, Sequence
from pathlib import PurePath
from typing import NamedTuple

from ars.formats.layout.reader import read_layout
from ars.formats.railos import rly
from ars.formats.railos.builder import LayoutBuilder
from ars.formats.railos.demands import Demands
from ars.formats.railos.grid import Grid
from ars.formats.railos.itinerary import Itinerary, Visit
from ars.formats.railos.page import Page
from ars.formats.railos.places import Places
from ars.formats.railos.rails import Rail
from ars.formats.railos.room import make_room
from ars.formats.railos.routes import RouteFinder
from ars.formats.railos.sites import Sites
from ars.formats.railos.ways import Ways
from ars.formats.text.document import Document
from ars.formats.text.source import Source
from ars.formats.trackwork.nodes import Data
from ars.formats.trackwork.working import mark_automatic, mark_roads
from ars.infrastructure.errors import InputError
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import RouteClass


class ImportedTrack(NamedTuple):
    """A layout, the data of its file, and where the railway's tiles are on it."""

    layout: Layout
    data: Data
    sites: Sites


def import_track(
    source: Source, itineraries: Sequence[Itinerary], notes: Counter[str]
) -> ImportedTrack:
    """Return the layout of a .rly file, made fit for these trains, or raise InputError."""
    railway = rly.parse(source)
    notes["pictures are left out"] += railway.pictures
    page = Page(railway)
    grid = Grid(railway, page, notes)
    stops = {
        x.place for each in itineraries for x in each.steps if isinstance(x, Visit) and x.stops
    }
    places, ways = Places(railway, grid, page, stops), Ways(grid)
    demands = Demands(grid, places, ways, itineraries, notes)
    if not grid.signals:
        raise InputError(f"{source.name}: the railway has no signalled track")
    grid.drop_scenery({head.strand for head in demands.starts})
    finder = RouteFinder(grid, places, ways)
    routes = dict.fromkeys(finder.preferred())
    needed = [each for each in dict.fromkeys(finder.needed(demands.trips)) if each not in routes]
    notes["routes that the timetable needs are added to those in the preferred directions"] += len(
        needed
    )
    make_room(grid, places, ways, demands, notes)
    builder = LayoutBuilder(railway, grid, page, places, _both_ways(grid, ways, demands), notes)
    data = builder.layout(PurePath(source.name).stem, [*routes, *needed])
    fixed = sum("fixed" in each for each in data["signals"])
    notes["signals stay at danger, as every way on is against the preferred directions"] += fixed

    derived = Source(f"{source.name} (as imported)", "")
    draft = read_layout(Document(derived, data))
    mark_roads(draft, data)
    for index in builder.reversible:
        data["tracks"][index].pop("road", None)
    _mark_calling_on(draft, data, {each.reach.place for each in demands.stands if each.stays})
    mark_automatic(draft, data, {x["id"] for x in data["signals"] if "subsidiary" not in x})
    return ImportedTrack(read_layout(Document(derived, data)), data, builder.sites)


def _both_ways(grid: Grid, ways: Ways, demands: Demands) -> set[Rail]:
    """Return the rails that are used both ways, by the preferred directions and the trains."""
    rails = [rail for each in grid.rails.values() for rail in each]
    used = {
        (rail, forward)
        for rail in rails
        for forward in (True, False)
        if rail.preferred[not forward]
    }
    used |= {(rail, spot.forward) for trip in demands.trips for rail, spot in ways.rails_of(trip)}
    return {rail for rail in rails if (rail, True) in used and (rail, False) in used}


def _mark_calling_on(layout: Layout, data: Data, places: Container[str]) -> None:
    """Give a calling-on aspect to each main signal that leads into a platform at these places."""
    for signal in data["signals"]:
        for route in layout.routes_from[signal["id"]]:
            platforms = [run.track for run in route.path.runs if run.track.platform]
            leads_in = any(track.place in places for track in platforms)
            if (
                leads_in
                and route.kind is RouteClass.MAIN
                and platforms[0].section in route.sections[1:]
            ):
                signal["subsidiary"] = ["call_on"]
