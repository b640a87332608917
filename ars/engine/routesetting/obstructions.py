"""What is known to be out of use, and the routes that it closes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from ars.engine.routesetting.explain import is_drawing_in, occupant
from ars.engine.state import Allocation, PointsState, RailwayState, Train
from ars.infrastructure.ids import PointsId, RouteId, SectionId
from ars.infrastructure.routes import Extent, Working
from ars.infrastructure.track import Lie
from ars.messages.events import RoutePhase

# A section is stuck once it has shown occupied for this long, with no train that could be there.
STUCK = 30.0
# A train that has no path, or waits for the signaller, is an obstruction after this long.
PARKED = 240.0


@dataclass(frozen=True, slots=True)
class Obstructions:
    """Track that cannot be used. Each part has its cause, as a clause."""

    # Sections that show occupied, and those that are only barred to routes and overlaps.
    occupied: dict[SectionId, str] = field(default_factory=dict)
    barred: dict[SectionId, str] = field(default_factory=dict)
    # The points that cannot be had normal, and those that cannot be had reverse.
    normal: dict[PointsId, str] = field(default_factory=dict)
    reverse: dict[PointsId, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.occupied or self.barred or self.normal or self.reverse)

    def against(self, lie: Lie) -> dict[PointsId, str]:
        return self.normal if lie is Lie.NORMAL else self.reverse

    def on(self, track: Extent) -> str | None:
        """Return what keeps this route or overlap itself from being used."""
        causes = (
            *map(self.barred.get, track.sections),
            *map(self.occupied.get, track.must_be_clear),
            *(self.against(lie).get(points) for points, lie in track.points.items()),
        )
        return next(filter(None, causes), None)

    def closed_routes(self, railway: RailwayState) -> dict[RouteId, str]:
        """Return each route that is obstructed, or is left with no overlap, and why."""
        closed = {}
        for route in railway.layout.routes.values() if self else ():
            overlaps = [self.on(each) for each in route.choices(railway.fog)]
            if cause := self.on(route) or (overlaps and all(overlaps) and overlaps[0]):
                closed[route.id] = cause
        return closed


class Surveyor:
    """Finds the obstructions. It keeps only a cache."""

    def __init__(self, railway: RailwayState) -> None:
        self._railway = railway
        # The train that was last found to explain each section, and where it then was.
        self._explained: dict[SectionId, tuple[Train, tuple[int, int, str, bool]]] = {}

    def survey(self, now: float) -> Obstructions:
        railway, found = self._railway, Obstructions()
        found.barred.update((each, f"{each} is blocked") for each in sorted(railway.blocked))
        for section, since in railway.occupied.items():
            if now - since >= STUCK and not self._is_explained(section, now):
                found.occupied[section] = f"{section} shows occupied with no train described there"
        for name, state in railway.points.items():
            if state.keyed or state.unreached or not state.detected:
                for lie, cause in _denied(name, state):
                    found.against(lie)[name] = cause
        for train in railway.trains.values():
            if why := _why_standing(train, now):
                self._add_train(found, train, why, now)
        return found

    def _is_explained(self, section: SectionId, now: float) -> bool:
        """Return whether a train could be there, even one whose step has yet to come."""
        railway = self._railway
        for held, overlap in railway.section_claims.get(section, ()):
            owner = railway.trains.get(held.train) if held.train else None
            if overlap is None and owner and held.leg is not None:
                is_coming_in = held.route.entry is None and held.leg == owner.leg
                if is_coming_in or held.phase is RoutePhase.ENTERED:
                    return True
        train, place = self._explained.get(section, (None, None))
        if train and railway.trains.get(train.id) is train and place == _place(train, now):
            return True
        if train := occupant(railway, section, now):
            self._explained[section] = train, _place(train, now)
        return train is not None

    def _add_train(self, found: Obstructions, train: Train, cause: str, now: float) -> None:
        """Add the track that a train stands on, and that which is held for it for good."""
        railway = self._railway
        found.occupied.update(
            (x, cause) for x in railway.occupied if occupant(railway, x, now) is train
        )
        for held in train.allocated.values():
            if not is_left_unused(railway, train, held):
                found.barred.update(dict.fromkeys(held.sections, cause))


def is_left_unused(railway: RailwayState, train: Train, held: Allocation) -> bool:
    """Return whether this is a failed train's route, and the train is proved not to be on it.

    With no train detection, it might have gone on and lost its step.
    """
    if not (train.overdue and railway.detects_trains and held.route.working is Working.CONTROLLED):
        return False
    ahead = (held.leg or 0) > train.leg and held.phase is not RoutePhase.ENTERED
    occupied = railway.occupied.keys()
    is_seen = not occupied.isdisjoint(train.legs[train.leg].route.sections)
    return ahead and is_seen and occupied.isdisjoint(held.sections)


def stabled_on(sections: Mapping[SectionId, str]) -> Obstructions:
    """Return the obstructions made by trains, by headcode, that end their day on these sections."""
    return Obstructions({x: f"{name} stays in {x}" for x, name in sections.items()})


def _why_standing(train: Train, now: float) -> str | None:
    """Return why the train is not expected to move, if it is not."""
    if train.overdue:
        return f"{train.headcode} is not moving"
    if train.offered:
        return None
    if train.journey is None and now - train.since >= PARKED:
        return f"{train.headcode} stands with no schedule"
    is_kept = train.held or train.manual or train.cancelled is not None
    if (
        is_kept
        and train.due_since is not None
        and now - max(train.due_since, train.since) >= PARKED
    ):
        return f"{train.headcode} waits for the signaller"
    return None


def _place(train: Train, now: float) -> tuple[int, int, str, bool]:
    return train.journey_number, train.leg, train.berth, is_drawing_in(train, now)


def _denied(name: PointsId, state: PointsState) -> Iterator[tuple[Lie, str]]:
    """Yield each lie that the points cannot be had in. Those that will not go may come back."""
    for lie in Lie:
        if lie in state.unreached:
            yield lie, f"points {name} will not go {lie}"
        elif state.is_lost:
            yield lie, f"points {name} are not detected"
        elif state.keyed and lie is not state.lie:
            yield lie, f"points {name} are keyed {state.lie}"
