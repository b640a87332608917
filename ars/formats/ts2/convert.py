"""The steps of a TS2 import, in order."""

from collections import Counter
from dataclasses import dataclass

from ars.formats.layout.reader import read_layout
from ars.formats.text.document import Document
from ars.formats.text.source import Source
from ars.formats.timetable.reader import read_timetable
from ars.formats.trackwork.nodes import Data
from ars.formats.trackwork.working import mark_automatic, mark_roads
from ars.formats.ts2.builder import LayoutBuilder
from ars.formats.ts2.chart import Chart
from ars.formats.ts2.services import Services
from ars.formats.ts2.signals import head_spot, settle_signals, trace_routes
from ars.formats.ts2.source import Simulation
from ars.formats.ts2.strands import ItemStrands
from ars.infrastructure.layout import Layout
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
        strands = ItemStrands(simulation)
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
    entries = {index: builder.nodes.entry(spot) for index, spot in spots.items()}
    timetable_data = Services(simulation, layout_data, warnings).timetable(entries)

    derived = Source(f"{document.source.name} (as imported)", "")
    draft = read_layout(Document(derived, layout_data))
    mark_roads(draft, layout_data)
    kept_set = {
        builder.names[each.record.begin_signal]
        for each in routes
        if each.record.initial_state == PERSISTENT
    }
    listed = {route["entry"] for route in layout_data["routes"]}
    mark_automatic(draft, layout_data, kept_set | (draft.network.signals.keys() - listed))
    layout = read_layout(Document(derived, layout_data))
    timetable = read_timetable(Document(derived, timetable_data), layout)
    warnings += _coincident_entries(timetable)
    chart = Chart(simulation, strands, builder, routes, layout)
    return Imported(layout, timetable, layout_data, timetable_data, tuple(warnings), chart)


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
