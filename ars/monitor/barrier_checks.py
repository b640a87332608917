"""The safety monitor's checks that a road is closed whenever a train may come over it."""

from collections.abc import Callable, Container

from ars.infrastructure.ids import LevelCrossingId, RouteId, SignalId
from ars.messages.commands import AuthoriseTrain
from ars.messages.events import Barriers, BarriersReport
from ars.messages.log import Movement, OnRoad, Passing
from ars.monitor.evidence import Check, Evidence
from ars.monitor.ways import Way


class BarrierChecks:
    """No signal is off for a road whose barriers are not down, and no train is on one.

    A train is taken to be on a road from when its head reaches it until it leaves a section there.
    """

    def __init__(
        self, evidence: Evidence, is_off: Callable[[SignalId], bool], at_caution: Container[str]
    ) -> None:
        """`at_caution` has the trains that are running on the signaller's authority."""
        self._evidence, self._network = evidence, evidence.network
        self._is_off, self._at_caution = is_off, at_caution
        self._positions: dict[LevelCrossingId, Barriers] = {}
        self._on_roads: dict[OnRoad, None] = {}
        # What the signaller has vouched for on each route, and on the one that each train is on.
        self._vouched: dict[RouteId, tuple[str, ...]] = {}
        self._vouched_to: dict[str, tuple[str, ...]] = {}
        # The signals to judge at the end of this instant, and whether there is anything to.
        self._signals: dict[SignalId, None] = {}
        self.unsettled = False

    def reported(self, report: BarriersReport) -> None:
        was_down = self._is_down(report.level_crossing)
        self._positions[report.level_crossing] = report.position
        if was_down:
            self._signals.update(dict.fromkeys(filter(self._is_off, self._network.signals)))
            self.unsettled = True

    def signal_changed(self, signal: SignalId) -> None:
        self._signals[signal], self.unsettled = None, True

    def authorised(self, command: AuthoriseTrain) -> None:
        self._vouched[command.route] = command.despite

    def passed(self, passing: Passing) -> None:
        self._vouched_to[passing.train] = self._vouched.pop(passing.route, ())

    def on_road(self, entry: OnRoad) -> None:
        """Watch a train on a road, unless the signaller has had that closed by hand for it."""
        name = self._network.level_crossing_at[entry.node].id
        if not (entry.train in self._at_caution and name in self._vouched_to.get(entry.train, ())):
            self._on_roads[entry], self.unsettled = None, True

    def train_left(self, movement: Movement) -> None:
        for entry in [x for x in self._on_roads if x.train == movement.train]:
            if any(x.track.section == movement.section for x in self._network.leaving[entry.node]):
                del self._on_roads[entry]

    def settle(self) -> None:
        evidence, roads = self._evidence, self._network.level_crossing_at
        for signal in filter(self._is_off, self._signals):
            held = evidence.set_from(signal)
            way = held.way if held else Way(self._network, self._network.signals[signal], {}, None)
            for run in way.path.runs:
                if run.start in roads and not self._is_down(roads[run.start].id):
                    evidence.flag(Check.ROAD_OPEN, f"{signal} is off over {roads[run.start].id}")
        for entry in [x for x in self._on_roads if not self._is_down(roads[x.node].id)]:
            del self._on_roads[entry]
            evidence.flag(Check.ROAD_OPEN, f"{entry.train} is on {roads[entry.node].id}")
        self._signals, self.unsettled = {}, False

    def _is_down(self, name: LevelCrossingId) -> bool:
        return self._positions.get(name) is Barriers.DOWN
