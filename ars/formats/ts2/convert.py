"""The steps of a TS2 import, in order."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from ars.formats.layout.reader import read_layout
from ars.formats.text.document import Document
from ars.formats.text.source import Source
from ars.formats.timetable.reader import read_timetable
from ars.formats.ts2.builder import Data, LayoutBuilder
from ars.formats.ts2.chart import Chart
from ars.formats.ts2.services import Services
from ars.formats.ts2.signals import head_spot, settle_signals, trace_routes
from ars.formats.ts2.source import Simulation
from ars.formats.ts2.strands import Strands
from ars.infrastructure.derive import bars_to_automatic_working, entry_runs
from ars.infrastructure.layout import Layout
from ars.infrastructure.track import Direction, Run, Track
from ars.infrastructure.units import clock
from ars.timetable.timetable import Timetable

# TS2's initial state for a route that stays set after each train.
PERSISTENT = 2


@dataclass(frozen=True, slots=True)
class Imported:
    """The layout and timetable made from a TS2 simulation, with the import's warnings."""

    layout: Layout
    timetable: Timetable
    # The same two, as the data of their files.
    layout_data: Data
    timetable_data: Data
    warnings: tuple[str, ...]
    chart: Chart


def is_simulation(document: Document) -> bool:
    return isinstance(document.data, dict) and "trackItems" in document.data


def convert(document: Document) -> Imported:
    simulation = document.parse(Simulation)
    warnings: list[str] = []
    with document.placing_faults():
        strands = Strands(simulation)
    if not strands.all:
        raise document.fault(("trackItems",), "the simulation has no signalled track")
    routes = trace_routes(simulation, strands, warnings)
    spots = {}
    for index, train in enumerate(simulation.trains):
        if spot := head_spot(strands, train.train_head):
            spots[index] = spot
        else:
            warnings.append(f"train {index} ({train.service_code}) is left out: it is on no track")
    settle_signals(strands, routes, spots.values(), warnings)
    builder = LayoutBuilder(simulation, strands, warnings)
    layout_data = builder.layout(routes)
    entries = {index: builder.entry(spot) for index, spot in spots.items()}
    timetable_data = Services(simulation, layout_data, warnings).timetable(entries)

    derived = Source(f"{document.source.name} (as imported)", "")
    draft = read_layout(Document(derived, layout_data))
    _mark_roads(draft, layout_data)
    kept_set = {
        builder.names[each.record.begin_signal]
        for each in routes
        if each.record.initial_state == PERSISTENT
    }
    _mark_automatic(draft, layout_data, kept_set)
    layout = read_layout(Document(derived, layout_data))
    timetable = read_timetable(Document(derived, timetable_data), layout)
    warnings += _coincident_entries(timetable)
    chart = Chart(simulation, strands, builder, routes, layout)
    return Imported(layout, timetable, layout_data, timetable_data, tuple(warnings), chart)


def _mark_roads(layout: Layout, data: Data) -> None:
    """Give a `road` to each track over which every route and entry runs the same way."""
    network = layout.network
    ways: dict[Track, set[Direction | None]] = defaultdict(set)
    runs: dict[Track, set[Run]] = defaultdict(set)
    for route in layout.routes.values():
        dead_end = route.exit is None and not route.leaves
        for run in route.path.runs:
            ways[run.track].add(route.entry.direction if route.entry else None)
            runs[run.track].add(run)
        for run in network.plain(network.back[route.path.runs[-1]]) if dead_end else ():
            runs[run.track].add(run)
    for edge in network.edges:
        approach = entry_runs(network, edge) or []
        for run in approach:
            signal = network.signal_on[network.onward[approach[-1]][0]]
            ways[run.track].add(signal.direction)
            runs[run.track].add(run)
    for track, part in zip(network.tracks, data["tracks"], strict=True):
        if len(ways[track]) == len(runs[track]) == 1:
            part["road"] = str(next(iter(ways[track])))


def _mark_automatic(layout: Layout, data: Data, kept_set: set[str]) -> None:
    """Mark a signal automatic, where it can be, if TS2 keeps its route set or lists none."""
    bars = bars_to_automatic_working(layout.network, layout.routes)
    listed = {route["entry"] for route in data["routes"]}
    for signal in data["signals"]:
        name = signal["id"]
        wanted = name in kept_set or name not in listed
        if wanted and name not in bars and len(layout.routes_from[name]) == 1:
            signal["automatic"] = True


def _coincident_entries(timetable: Timetable) -> list[str]:
    """Return a warning for each group of trains that appear at the same place and time."""
    firsts = [diagram[0] for diagram in timetable.diagrams]
    keys = {x.id: (x.entry.at, x.entry.towards, x.entry.offset, x.entry.time) for x in firsts}
    return [
        f"{' and '.join(name for name in keys if keys[name] == key)} appear on one spot at "
        f"{clock(key[3] or 0)}; they queue"
        for key, count in Counter(keys.values()).items()
        if count > 1
    ]
