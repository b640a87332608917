"""Decides which schedule a headcode in a berth stands for."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

from ars.infrastructure.ids import BerthId
from ars.infrastructure.routes import Working
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.journey import Journey
from ars.timetable.rollover import YESTERDAY
from ars.timetable.running_times import running_times
from ars.timetable.timetable import Service

# No service is matched that is further than this from its booked time.
LATEST = 6 * 3600.0
# When several services share a headcode, the nearest in time is picked. Trains run late more often
# than early, so being one minute early counts as much as being this many minutes late.
EARLINESS = 3.0
# What is added for a service that is not booked through the berth.
OFF_PATH = 2 * 3600.0


@dataclass(frozen=True, slots=True)
class Match:
    """A service, its journey, and the leg of that which the train is on."""

    service: Service
    journey: Journey
    leg: int


def match(
    paths: Pathfinder,
    headcode: str,
    berth: BerthId,
    now: float,
    named: str | None,
    running: Container[str],
    reached: Mapping[str, int],
) -> Match | None:
    """Return the service nearest in time that passes this berth, and that no other train has.

    `reached` is the leg on which each service was last seen: none runs the same track twice.
    """
    timetable = paths.timetable
    # A describer gives the same id to a service on each day.
    ids = (named, named + YESTERDAY) if named else ()
    services = [timetable.services[each] for each in ids if each in timetable.services]
    services = services or [
        x for x in timetable.by_headcode.get(headcode, ()) if x.id not in running
    ]
    scored: list[tuple[tuple[bool, float], int, Service, int | None]] = []
    for service in services:
        journey = paths.booked(service)
        own = [index for index in range(len(journey.legs)) if _works(journey, index, service)]
        here = [index for index in own if journey.legs[index].route.berth == berth]
        for index in here or own[:1]:
            distance = _distance(journey, index, now)
            if distance <= LATEST or named:
                score = (reached.get(service.id, 0) > index, distance + (0.0 if here else OFF_PATH))
                scored.append((score, len(scored), service, index if here else None))
    if not scored:
        return None
    _, _, service, leg = min(scored)
    if leg is not None:
        return Match(service, paths.booked(service), leg)
    signal = paths.layout.berth_signals.get(berth)
    return Match(service, paths.joined(service, signal, now), 0) if signal else None


def _works(journey: Journey, index: int, service: Service) -> bool:
    """Return whether the train is `service` on this leg, or becomes it there."""
    leg = journey.legs[index]
    becomes = not leg.reverses and any(each.booking.onward is service for each in leg.visits)
    return leg.service is service or becomes


def _distance(journey: Journey, index: int, now: float) -> float:
    """Return how far `now` is from the time that the train is booked to spend in the berth."""
    legs = journey.legs
    leg = legs[index]
    turned = index > 0 and leg.route.working is Working.UNSIGNALLED
    first = legs[index - 1].booked if turned else leg.booked
    at_end = index + 1 == len(legs)
    last = leg.booked + running_times(journey)[index].total if at_end else legs[index + 1].booked
    return max((first - now) * EARLINESS, now - last, 0.0)
