"""Where each train will stand at the end of the routes that it has been given."""

from collections.abc import Iterator
from functools import reduce
from operator import or_

from ars.engine.conflicts.deadlock import TrainPosition
from ars.engine.conflicts.track_masks import JourneyMasks, TrackMasks
from ars.engine.settings import Overlaps
from ars.engine.state import RailwayState, Train
from ars.infrastructure.ids import TrainId


class TrainPositions:
    """A cache of the trains' journeys as bit masks. All of it follows from the railway's state."""

    def __init__(self, railway: RailwayState, policy: Overlaps) -> None:
        self._railway, self.masks = railway, TrackMasks(railway.layout, policy)
        self._fog: bool | None = None
        self.journeys: dict[TrainId, JourneyMasks] = {}
        # Only of the trains that are on the layout, or have been let onto it.
        self.now: dict[TrainId, TrainPosition] = {}
        self._stands: dict[TrainId, int] = {}
        # Those of them that will stand for good once they reach their goals.
        self.staying: set[TrainId] = set()
        # For each train, those whose journeys share any track with its own, oldest journey first.
        self.near: dict[TrainId, dict[TrainId, None]] = {}

    def refresh(self) -> None:
        """Take in the trains that have changed. Fog changes the overlaps that all of them need."""
        trains, moved = self._railway.trains, self._railway.moved
        if self._fog != self._railway.fog:
            self._fog = self.masks.fog = self._railway.fog
            self.journeys, self.now, self.near, self._stands = {}, {}, {}, {}
            moved.update(trains)
        if not moved:
            return
        for name in sorted(moved, key=lambda x: trains[x].journey_number if x in trains else 0):
            train, known = trains.get(name), self.journeys.get(name)
            if known and not (train and train.journey is known.journey):
                del self.journeys[name]
                for other in self.near.pop(name):
                    del self.near[other][name]
            if train and train.journey and name not in self.journeys:
                known = self.masks.of_journey(train.journey)
                self.near[name], self.journeys[name] = self.sharing(known), known
                for other in self.near[name]:
                    self.near[other][name] = None
            self.staying.discard(name)
            if train and train.journey and (train.accepted or not train.offered):
                masks, leg = self.journeys[name], train.authority
                self.now[name] = TrainPosition(masks, leg, masks.goals[leg])
                self._stands[name] = masks.stands[leg]
                if masks.stays(masks.goals[leg]):
                    self.staying.add(name)
            elif self.now.pop(name, None):
                del self._stands[name]
        moved.clear()

    def sharing(self, ours: JourneyMasks) -> dict[TrainId, None]:
        """Return the trains whose journeys share any track with this one."""
        return {name: None for name, each in self.journeys.items() if each.touches & ours.touches}

    def at(self, train: Train, leg: int, masks: JourneyMasks | None = None) -> TrainPosition:
        """Return the train as it would stand at the end of that leg, of its journey or another."""
        masks = masks or self.journeys[train.id]
        return TrainPosition(masks, leg, max(masks.goals[min(train.authority, leg)], leg))

    def neighbours(self, train: TrainId) -> Iterator[tuple[TrainId, TrainPosition]]:
        return ((name, self.now[name]) for name in self.near[train] if name in self.now)

    def stood_on(self, by_others_than: TrainId) -> int:
        """Return the mask of the track that all the other trains stand on."""
        return reduce(or_, (self._stands | {by_others_than: 0}).values())
