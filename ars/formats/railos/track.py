"""The steps that turn a railway into a layout, in order."""

from collections.abc import Container, Iterator, Sequence
from pathlib import PurePath
from typing import NamedTuple

from ars.formats.layout.reader import read_layout
from ars.formats.railos import rly
from ars.formats.railos.builder import LayoutBuilder
from ars.formats.railos.calling_on import end_at_signals, mark_calling_on
from ars.formats.railos.demands import Demands
from ars.formats.railos.grid import Grid
from ars.formats.railos.itinerary import Itinerary, Visit
from ars.formats.railos.notes import Notes
from ars.formats.railos.page import Page
from ars.formats.railos.places import Places
from ars.formats.railos.rails import Rail
from ars.formats.railos.room import make_room
from ars.formats.railos.routes import RouteFinder
from ars.formats.railos.run_rounds import RunRounds
from ars.formats.railos.sites import Sites
from ars.formats.railos.tiles import Kind, tile_name
from ars.formats.railos.ways import Ways
from ars.formats.text.document import Document
from ars.formats.text.source import Source
from ars.formats.trackwork.nodes import Data
from ars.formats.trackwork.working import mark_automatic, mark_roads
from ars.infrastructure.errors import InputError
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import RouteClass

# The longest route from a ground signal that is run at shunting speed, in metres.
LONGEST_SHUNT = 500.0


class ImportedTrack(NamedTuple):
    """A layout, the data of its file, where its tiles are, and how trains run round on it."""

    layout: Layout
    data: Data
    sites: Sites
    run_rounds: RunRounds


def import_track(source: Source, itineraries: Sequence[Itinerary], notes: Notes) -> ImportedTrack:
    """Return the layout of a .rly file, made fit for these trains, or raise InputError."""
    railway = rly.parse(source)
    notes.count("[picture is|pictures are] left out", railway.pictures)
    page = Page(railway)
    grid = Grid(railway, page, notes)
    stops = {
        x.place for each in itineraries for x in each.steps if isinstance(x, Visit) and x.stops
    }
    places, ways = Places(railway, grid, page, stops), Ways(grid)
    demands = Demands(grid, places, ways, itineraries, notes)
    if not grid.signals:
        raise InputError(f"{source.name}: {_why_unsignalled(railway, grid)}")
    grid.drop_scenery({head.strand for head in demands.starts})
    sharing = [each for each in demands.stands if each.shares]
    end_at_signals(grid, places, sharing, notes)
    routes = RouteFinder(grid, places, ways).routes(demands.trips, notes)
    make_room(grid, places, ways, demands, notes)
    both_ways = _both_ways(grid, ways, demands)
    builder = LayoutBuilder(railway, grid, page, places, both_ways, sharing, notes)
    data = builder.layout(PurePath(source.name).stem, routes)
    notes.add_all(
        "[signal stays|signals stay] at danger, as every way on is marked or signalled for the "
        "other direction",
        (each["id"] for each in data["signals"] if "fixed" in each),
    )

    derived = Source(f"{source.name} (as imported)", "")
    draft = read_layout(Document(derived, data))
    mark_roads(draft, data)
    for index in builder.reversible:
        data["tracks"][index].pop("road", None)
    shared = {each.reach.place for each in sharing}
    _promote_shunts(draft, data, shared)
    mark_calling_on(draft, data, shared, notes)
    mark_automatic(draft, data, set(_on_plain_line(draft, data, builder.reversible)))
    return ImportedTrack(
        read_layout(Document(derived, data)), data, builder.sites, demands.run_rounds
    )


def _why_unsignalled(railway: rly.Railway, grid: Grid) -> str:
    for each in railway.elements:
        if each.kind is Kind.SIGNAL and not grid.on(each.tile):
            return (
                f"the signal at {tile_name(each.tile)} is on a ring with no points, which ARS "
                "leaves out, and no other track has one; add points and a siding to the ring"
            )
    return "the railway has no signalled track"


def _promote_shunts(layout: Layout, data: Data, shared: Container[str]) -> None:
    """Make a main route of each shunt that is long, or that may have to call a train on."""
    for route in layout.routes.values():
        calls_on = any(run.track.place in shared for run in route.path.runs)
        wanted = calls_on or route.path.length > LONGEST_SHUNT
        if wanted and route.listed and route.kind is RouteClass.SHUNT:
            data["routes"][route.listed.where[1]]["class"] = "main"


def _on_plain_line(layout: Layout, data: Data, reversible: Sequence[int]) -> Iterator[str]:
    """Yield each main signal with no other aspect, whose routes no train uses the other way.

    A train that does so may have no route of its own, if it runs straight off the layout.
    """
    opposed = {layout.network.tracks[index] for index in reversible}
    for signal in (each for each in data["signals"] if not each.keys() & {"subsidiary", "ground"}):
        routes = layout.routes_from[signal["id"]]
        paths = (each.path for route in routes for each in (route, *route.overlaps))
        if opposed.isdisjoint(run.track for path in paths for run in path.runs):
            yield signal["id"]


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
