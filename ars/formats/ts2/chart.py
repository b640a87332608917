"""The mapping from TS2's own ids and positions to those of an imported layout."""

from collections.abc import Mapping, Sequence
from typing import Any

from ars.formats.trackwork.strands import StrandPosition
from ars.formats.ts2.builder import LayoutBuilder
from ars.formats.ts2.signals import TracedRoute, head_spot
from ars.formats.ts2.source import Head, Simulation
from ars.formats.ts2.strands import ItemStrands
from ars.infrastructure.ids import SectionId, SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Route
from ars.infrastructure.track import Run, Track

# Metres to step past a node, so that a position falls clearly on one track.
NUDGE = 0.05


class Chart:
    """The mapping that the TS2 adapter uses to translate between a simulation and its layout."""

    def __init__(
        self,
        simulation: Simulation,
        strands: ItemStrands,
        builder: LayoutBuilder,
        routes: Sequence[TracedRoute],
        layout: Layout,
    ) -> None:
        self._strands, self._builder, self._network = strands, builder, layout.network
        self.token = simulation.options.client_token
        self.items = frozenset(simulation.track_items)
        self.lengths = {code: each.length for code, each in simulation.train_types.items()}
        # Each of these is from TS2's id to the layout's.
        self.points = builder.coupling.set_of
        self.signals = {k: v for k, v in builder.names.items() if v in layout.network.signals}
        self.routes: dict[str, str] = {}
        for traced in routes:
            entry = SignalId(builder.names[traced.record.begin_signal])
            for route in layout.routes_from[entry]:
                if self._same_route(route, traced):
                    self.routes[traced.id] = route.id
        # TS2 locks a diamond for the whole length of its lines, so that is where a train is foul.
        self.fouls: dict[Track, SectionId] = {}
        pairs = ((k, x.conflict_ti_id) for k, x in strands.items.items() if x.conflict_ti_id)
        for name in sorted({each for pair in pairs for each in pair} & strands.pieces.keys()):
            strand, piece = strands.pieces[name]
            middle, _ = self._run_at(StrandPosition(strand, (piece.start + piece.end) / 2, True))
            offset = piece.start + NUDGE
            while offset < piece.end:
                run, along = self._run_at(StrandPosition(strand, offset, True))
                self.fouls[run.track] = middle.track.section
                offset += run.track.length - along + NUDGE

    def _same_route(self, route: Route, traced: TracedRoute) -> bool:
        """Return whether the layout's route has the same exit and points as TS2's."""
        lies = {self.points[end]: bool(reverse) for end, reverse in traced.directions.items()}
        ours = {points: lie == "reverse" for points, lie in route.points.items()}
        return route.exit_name == self._builder.names[traced.record.end_signal] and lies == ours

    def locate(self, position: Mapping[str, Any]) -> tuple[Run, float] | None:
        """Return the run under a train's head and the offset along it, or None if unknown.

        For a train that has run off the edge, the offset is past the end of the run.
        """
        head = Head.model_validate(position)
        spot, beyond = head_spot(self._strands, head), 0.0
        if spot and self._strands.items[head.track_item].kind == "EndItem":
            spot, beyond = StrandPosition(spot.strand, spot.offset, not spot.forward), head.position
        if spot is None:
            return None
        run, along = self._run_at(spot)
        return run, along + beyond

    def _run_at(self, spot: StrandPosition) -> tuple[Run, float]:
        entry = self._builder.nodes.entry(spot)
        runs = (x for x in self._network.leaving[entry["at"]] if x.end == entry["towards"])
        return next(runs), entry["offset"]
