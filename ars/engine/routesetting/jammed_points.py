"""Looks after points that will go only one way.

They are brought back for each train that can use them. In between they are called the way that
failed, so that their repair shows at once, and no train is committed to find it out.
"""

from dataclasses import dataclass

from ars.engine.outbox import Outbox
from ars.engine.overlaps.availability import track_locking
from ars.engine.state import RailwayState
from ars.engine.timers import Timer
from ars.infrastructure.ids import PointsId
from ars.infrastructure.track import Lie
from ars.messages.commands import MovePoints

# Points that were brought back stay so for this long. It doubles each time that none uses them.
REST = 60.0


@dataclass(slots=True)
class Trial:
    """When points may next be tried the way that failed, and when they were last called."""

    not_before: float = 0.0
    rest: float = REST
    called: Lie | None = None


def tend_jammed_points(
    railway: RailwayState, outbox: Outbox, trials: dict[PointsId, Trial]
) -> None:
    """Call each such set of points, if they are free, to where they are of most use."""
    for points, state in railway.points.items():
        if len(state.unreached) != 1:
            trials.pop(points, None)
            continue
        trial, failed = trials.setdefault(points, Trial()), state.unreached[0]
        if trial.called is state.lie:
            trial.called = None
        if railway.points_claims.get(points):
            trial.rest, trial.called = REST, None
        elif trial.called or not _may_move(railway, points):
            continue
        elif state.lie is failed and _is_awaited(railway, points, failed.other):
            trial.not_before, trial.rest = outbox.now + trial.rest, trial.rest * 2
            outbox.timers.set(Timer.TRIAL, points, trial.not_before)
            trial.called = failed.other
            outbox.send(MovePoints(points, failed.other))
        elif state.lie is not failed and state.detected and outbox.now >= trial.not_before:
            trial.called = failed
            outbox.send(MovePoints(points, failed))


def _may_move(railway: RailwayState, points: PointsId) -> bool:
    """Return whether they are free, and not the signaller's to work."""
    state, layout = railway.points[points], railway.layout
    if state.moving or state.keyed or track_locking(railway, points):
        return False
    if not railway.blocked.isdisjoint(layout.network.stands_in[points]):
        return False
    routes = layout.routes.values() if railway.manual_areas else ()
    return not any(
        points in x.points and x.entry and x.entry.area in railway.manual_areas for x in routes
    )


def _is_awaited(railway: RailwayState, points: PointsId, lie: Lie) -> bool:
    """Return whether a train waits for the points, and could go if they lay that way."""
    for train in railway.trains.values():
        if train.wait and points in train.wait.watch and (leg := train.next_to_call()):
            route = train.legs[leg].route
            tracks = (route, *route.choices(railway.fog))
            if route.id not in railway.closed and any(x.points.get(points) is lie for x in tracks):
                return True
    return False
