"""How an imported layout is worked, as the routes of a first draft of it show."""

from collections import defaultdict
from collections.abc import Container

from ars.formats.trackwork.nodes import Data
from ars.infrastructure.derive import bars_to_automatic_working, entry_runs
from ars.infrastructure.layout import Layout
from ars.infrastructure.track import Direction, Run, Track


def mark_roads(layout: Layout, data: Data) -> None:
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


def mark_automatic(layout: Layout, data: Data, wanted: Container[str]) -> None:
    """Mark each of the `wanted` signals automatic, if it can be."""
    bars = bars_to_automatic_working(layout.network, layout.routes)
    for signal in data["signals"]:
        name = signal["id"]
        if name in wanted and name not in bars and len(layout.routes_from[name]) == 1:
            signal["automatic"] = True
