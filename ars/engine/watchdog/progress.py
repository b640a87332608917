"""Whether a train is getting on: by the timetable, the signal ahead, and how long it has been."""

from dataclasses import dataclass, field
from enum import Enum, auto
from math import inf

from ars.engine.describer.sightings import Sightings
from ars.engine.routesetting.spare_routes import halt_of
from ars.engine.state import RailwayState, Train
from ars.messages.events import RoutePhase
from ars.timetable.running_times import best_case, running_times, slow_start

# A step is overdue this long after a slow train would have made it.
OVERDUE = 240.0
# A train at a signal passes it within this long of its clearing.
STARTING = 60.0
# A train that leaves the layout, or is taken off it, has gone within this long.
LEAVING = 360.0
# The share of its least running time that a slow train takes longer.
SLOWNESS = 0.5


class Progress(Enum):
    """How a train is getting on."""

    # It is on its way, or waits for its time.
    RUNNING = auto()
    # It could be at its signal by now, and that is at danger. Or it waits to come in.
    HELD = auto()
    # Its way has long been clear, and it has not stepped, or has not left the layout.
    OVERDUE = auto()
    # It has no further to go.
    ENDED = auto()


@dataclass(slots=True)
class Watch:
    """One train in one place, and since when its way has been clear, or it has been held."""

    place: str
    clear_since: float | None = None
    held_since: float | None = None
    # Whether its wait was last found to be accounted for, and when it last was.
    is_explained: bool = False
    explained_at: float = 0.0
    # When another train was last found in its way.
    queued_at: float = 0.0
    # Whether it has had an alarm for a long wait.
    has_waited_long: bool = False
    # When a slow train would reach the end of the leg, with the time lost to limits since lifted.
    slowest: float = 0.0
    # The sections and points that it has had alarms for, while they still keep it here.
    hindrances: list[str] = field(default_factory=list)


def place_of(train: Train) -> str:
    return f"{train.berth} {train.leg} {train.offered}" + " withdrawn" * train.withdrawn


def observe(
    railway: RailwayState,
    sightings: Sightings,
    train: Train,
    watch: Watch,
    now: float,
    joins_by: float | None,
) -> Progress:
    """Return how the train is getting on, and bring its `watch` up to date.

    For a portion that has yet to join another, `joins_by` is when the two are booked to leave.
    """
    if train.withdrawn:
        watch.clear_since = now if watch.clear_since is None else watch.clear_since
        return Progress.RUNNING if now < watch.clear_since + OVERDUE else Progress.OVERDUE
    if train.journey is None:
        return Progress.ENDED
    soonest = slowest = train.since
    if not train.offered:
        soonest = next(best_case(train.journey, train.leg, train.since, -inf)).ends
        soonest = max(soonest, train.dwells_until or soonest)
        running = running_times(train.journey)[train.leg].total
        starting = slow_start(train.journey, train.leg)
        slowest = soonest + starting + SLOWNESS * running
        taken = train.allocated.get(train.leg)
        if train.leg in train.cautioned and not (taken and taken.phase is RoutePhase.FREE):
            crawling = train.legs[train.leg].end / train.held_to(train.leg)
            soonest, slowest = max(soonest, train.since + crawling), slowest + crawling
        # If the leg has become quicker, all of it may still lie ahead of the train.
        afresh = now + starting + (1 + SLOWNESS) * running
        slowest = watch.slowest = max(slowest, min(watch.slowest, afresh))
        if train.leg + 1 == len(train.legs) and joins_by is not None:
            return _held_from(max(soonest, joins_by), watch, now)
        if train.leg + 1 == len(train.legs):
            if train.journey.leaves and _seems_not_to_have_left(railway, sightings, train):
                tail = train.journey.stock.length / train.held_to(train.leg)
                return Progress.RUNNING if now < slowest + tail + OVERDUE else Progress.OVERDUE
            goes_by = slowest + (0.0 if train.journey.stays else LEAVING)
            return Progress.RUNNING if now < goes_by else Progress.ENDED
    if not (train.has_failed or _way_is_clear(railway, train)):
        if is_short_of_its_signal(railway, train):
            watch.clear_since = None
            return Progress.RUNNING if now < slowest + OVERDUE else Progress.OVERDUE
        return _held_from(soonest, watch, now)
    watch.clear_since = now if watch.clear_since is None else watch.clear_since
    if now < max(slowest, watch.clear_since + STARTING) + OVERDUE:
        return Progress.RUNNING
    return Progress.OVERDUE


def is_short_of_its_signal(railway: RailwayState, train: Train) -> bool:
    """Return whether track circuits show that the train has yet to reach the end of its route.

    One that calls in an earlier section does not count, as it may wait there for its signal.
    """
    given = train.allocated.get(train.leg)
    if not (railway.detects_trains and given and given.phase is RoutePhase.ENTERED):
        return False
    leg, section = train.legs[train.leg], halt_of(train, train.leg).section
    path = leg.route.path
    calls_in = {path.runs[path.index_at(each.offset)].track.section for each in leg.stops}
    return section in given.sections and section not in railway.occupied and calls_in <= {section}


def _seems_not_to_have_left(railway: RailwayState, sightings: Sightings, train: Train) -> bool:
    """Return whether anything shows a train to be still on its way out of the layout.

    With no train detection there is only its description, which some describers never cancel.
    """
    if not railway.detects_trains:
        return not sightings.keeps_descriptions(train.berth)
    given, sections = train.allocated.get(train.leg), train.legs[train.leg].route.sections
    return bool(given and given.sections) or any(each in railway.occupied for each in sections)


def _held_from(time: float, watch: Watch, now: float) -> Progress:
    watch.clear_since = None
    if now < time:
        return Progress.RUNNING
    watch.held_since = now if watch.held_since is None else watch.held_since
    return Progress.HELD


def _way_is_clear(railway: RailwayState, train: Train) -> bool:
    """Return whether nothing that ARS knows of keeps the train from starting its next leg."""
    if train.offered:
        return train.accepted and train.berth not in railway.berths
    signal, given = train.legs[train.leg + 1].route.entry, train.allocated.get(train.leg + 1)
    entered = given is not None and given.phase is RoutePhase.ENTERED
    authorised = train.leg + 1 in train.cautioned
    return signal is None or signal.id in railway.displays or entered or authorised
