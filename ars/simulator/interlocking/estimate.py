"""The inferred trains to start with, estimated from what an engine knew of the railway."""

from collections.abc import Sequence

from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Route
from ars.messages.events import (
    RoutePhase,
    RouteReport,
    SectionReport,
)
from ars.messages.starting_point import DescribedTrain, StartingPoint
from ars.pathfinding.pathfinder import Pathfinder
from ars.simulator.interlocking.state import (
    EmbeddedState,
    SavedInferredTrain,
    Timer,
    TimerKind,
)
from ars.simulator.interlocking.trails import (
    entry_berth,
    extended,
    plain_trail,
    sections_of,
    standing_on,
    stocks_under,
    time_allowed,
)


def estimate_trains(paths: Pathfinder, start: StartingPoint) -> EmbeddedState:
    """Return a state with the inferred trains, and their occupancy, that an engine knew of.

    A section that was occupied and that no described train accounts for, such as one under a
    train that is leaving the layout, stays occupied for as long as a train could need.
    """
    layout, reports = paths.layout, start.snapshot.indications
    occupied = [
        x.section
        for x in reports
        if isinstance(x, SectionReport) and x.occupied and x.section in layout.network.sections
    ]
    entered = [
        layout.routes[x.route]
        for x in reports
        if isinstance(x, RouteReport) and x.phase is RoutePhase.ENTERED
    ]
    described = {x.berth: x for x in start.described}
    trains, timers = [], []
    for number, (berth, known) in enumerate(described.items(), start=1):
        name, routes = str(number), _routes_taken(layout, known, entered)
        trail = plain_trail(layout, entry_berth(routes[0]) if routes else berth)
        if not routes:
            trains.append(
                SavedInferredTrain(name, berth, sections_of(trail), trail, (), known.headcode)
            )
            continue
        length = paths.timetable.longest_under(known.headcode)
        for route in routes:
            trail = extended(trail, [route], length)
        standing = standing_on(trail, routes[-1:], length)
        # The reports say how much of its trail it had left, unless they do not show it at all.
        sections = sections_of(trail)
        if any(each in occupied for each in routes[-1].sections):
            sections = tuple(each for each in sections if each in occupied)
        standing = tuple(each for each in standing if each in sections)
        trains.append(SavedInferredTrain(name, berth, sections, trail, standing, known.headcode))
        # Past that time, the reports show where it has settled, or where it was interposed.
        stocks = stocks_under(paths.timetable, known.headcode)
        if (due := known.since + time_allowed(routes[-1:], stocks=stocks)) > start.time:
            timers.append(Timer(due, TimerKind.TRAIN_SETTLES, name))
    explained = {section for train in trains for section in train.sections}
    if rest := tuple(each for each in occupied if each not in explained):
        trains.append(SavedInferredTrain(str(len(trains) + 1), sections=rest))
        allowed = time_allowed(x for x in entered if not set(x.sections).isdisjoint(rest))
        timers.append(Timer(start.time + allowed, TimerKind.TRAIN_CLEARS, trains[-1].id))
    return EmbeddedState(
        time=start.time,
        occupied_since={section: start.time for train in trains for section in train.sections},
        timers=tuple(timers),
        inferred_trains=tuple(trains),
    )


def _routes_taken(layout: Layout, train: DescribedTrain, entered: Sequence[Route]) -> list[Route]:
    """Return the last signalled routes that a train took to reach its berth, in running order."""
    routes: list[Route] = []
    berth = train.berth
    for name in reversed(train.routes):
        route = layout.routes.get(name)
        if route is None or route.berth != berth:
            break
        routes.insert(0, route)
        berth = entry_berth(route)
    locked = [route for route in entered if route.berth == train.berth]
    return locked[:1] if locked and not any(x in locked for x in routes[-1:]) else routes
