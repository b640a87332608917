"""Warnings about where a timetable cannot be run as written. None of them stops it running."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf

from ars.infrastructure.derive import call_on_id
from ars.infrastructure.layout import Layout
from ars.infrastructure.units import clock
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.journey import Journey
from ars.timetable.timetable import Timetable

# How many services a warning names.
NAMES_SHOWN = 6

Faults = dict[str, list[str]]


def timetable_warnings(layout: Layout, timetable: Timetable) -> Iterator[str]:
    """Yield a sentence for each kind of fault, naming the first few services that have it."""
    paths = Pathfinder.shared(layout, timetable)
    journeys = [paths.booked(diagram[0]) for diagram in timetable.diagrams]
    faults: Faults = defaultdict(list)
    for service in timetable.services.values():
        for call in service.calls:
            if call.place not in layout.places:
                faults[f"calls at {call.place}, not on the layout, are passed over"].append(
                    service.id
                )
    for headcode, services in timetable.by_headcode.items():
        if len(services) > 1:
            faults["headcodes that repeat are told apart by place and time"].append(headcode)
    for journey in journeys:
        _check_journey(layout, journey, faults)
    _check_platforms([x for x in journeys if x.diagram[0].id not in timetable.detached], faults)
    for fault, names in faults.items():
        more = ", ..." if len(names) > NAMES_SHOWN else ""
        yield f"{fault} ({len(names)}): {', '.join(names[:NAMES_SHOWN])}{more}"


def _check_journey(layout: Layout, journey: Journey, faults: Faults) -> None:
    """Add to `faults` the calls, joins and turnrounds that cannot be made as booked."""
    for booking in journey.missed():
        faults[f"no path reaches the call at {booking.call.place}"].append(booking.service.id)
    for leg in journey.legs:
        for visit in leg.visits:
            booking, call = visit.booking, visit.booking.call
            if call.platform and visit.platform != call.platform:
                fault = f"platform {call.platform} at {call.place} is out of reach or too short"
                faults[f"{fault}, so another is used"].append(booking.service.id)
            if booking.partner and call_on_id(leg.route) not in layout.routes:
                faults[f"{leg.route.id} has no calling-on route for a join"].append(
                    booking.service.id
                )
            if booking.depart is not None and booking.depart < (call.arrive or -inf):
                fault = "trains arrive after their next working should leave, and make it late"
                faults[fault].append(booking.service.id)
    if journey.stays:
        faults["trains end the day on the layout, and stay"].append(journey.diagram[-1].id)


def _check_platforms(journeys: Sequence[Journey], faults: Faults) -> None:
    """Add to `faults` each train that is booked into a platform where another still stands."""
    stays: dict[tuple[str, str], list[tuple[float, float, str]]] = defaultdict(list)
    for journey in journeys:
        for visit in (visit for leg in journey.legs for visit in leg.visits):
            booking = visit.booking
            last = booking is journey.bookings[-1] and journey.stays
            start = booking.depart if booking.call.arrive is None else booking.call.arrive
            if (
                visit.platform
                and booking.call.stop
                and start is not None
                and not booking.service.joins
            ):
                end = inf if last else max(booking.depart or start, start)
                stays[booking.call.place, visit.platform].append((start, end, booking.service.id))
    for (place, platform), booked in stays.items():
        for (_, end, first), (start, _, second) in pairwise(sorted(booked)):
            if start < end:
                faults["trains are booked into a platform where another stands, and wait"].append(
                    f"{second} behind {first} at {place} {platform} at {clock(start)}"
                )
