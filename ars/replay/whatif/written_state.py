"""Makes a checkpoint out of a situation that is written down."""

from dataclasses import replace

from ars.control.starting_point import first_stop, starting_point
from ars.engine.checkpoint import EngineState
from ars.engine.describer.matching import match
from ars.engine.engine import Engine
from ars.engine.routesetting.dry_run import railway_from
from ars.engine.settings import Settings
from ars.engine.state.indications import as_reported
from ars.infrastructure.errors import RailwayError
from ars.messages.events import Interpose
from ars.messages.situation import Situation
from ars.messages.starting_point import PlacedTrain, StartingPoint
from ars.pathfinding.pathfinder import Pathfinder


def written_state(
    paths: Pathfinder, settings: Settings, situation: Situation
) -> tuple[EngineState, StartingPoint]:
    """Return the checkpoint, with each train standing at its stop or else at its berth's signal."""
    if situation.time is None:
        raise RailwayError(("time",), "looking ahead needs the time of day")
    now, described = situation.time, []
    running: set[str] = set()
    for index, (berth, name) in enumerate(situation.trains):
        named = name if name not in paths.timetable.by_headcode else None
        found = match(paths, name, berth, now, named, running, {})
        if found is None:
            raise RailwayError(("trains", index), f"no schedule matches {name} at berth {berth}")
        running.add(found.service.id)
        described.append(Interpose(berth, found.service.headcode, found.service.id))
    engine = Engine(paths, settings)
    engine.handle(now, [*as_reported(railway_from(paths.layout, situation)), *described])
    for train in engine.trains.values():
        train.since = min(train.legs[train.leg].booked, now)
    due = (paths.booked(each[0]) for each in paths.timetable.diagrams)
    engine.state.history.seen.update(x.diagram[0].id for x in due if x.legs[0].booked < now)
    start = starting_point(engine.state)
    return engine.state, replace(start, trains=tuple(map(_standing, start.trains)))


def _standing(train: PlacedTrain) -> PlacedTrain:
    leg = train.journey.legs[train.leg]
    has_turned = train.leg and leg.route.entry is None
    return replace(train, position=leg.start if has_turned else first_stop(leg), speed=0.0)
