"""Warnings about where a timetable cannot be run as written. None of them stops it running."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf

from ars.infrastructure.derive import call_on_id
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Route
from ars.infrastructure.units import clock
from ars.pathfinding.obstacles import room_at
from ars.pathfinding.pathfinder import Pathfinder
from ars.pathfinding.portion_checks import cannot_run
from ars.timetable.journey import Journey
from ars.timetable.parts import is_rest
from ars.timetable.performance import GRAVITY, LEAST_BRAKING, as_worked, performance
from ars.timetable.slopes import profile
from ars.timetable.stands import Stand, may_share, stands_of
from ars.timetable.timetable import Service, Timetable

# How many services a warning names.
NAMES_SHOWN = 6
# The least and the most that any train has: metres, tonnes and kW.
LIKELY = {"length": (4, 10_000, "m"), "mass": (5, 50_000, "t"), "power": (10, 50_000, "kW")}

Faults = dict[str, list[str]]


def timetable_warnings(layout: Layout, timetable: Timetable) -> Iterator[str]:
    """Yield a sentence for each kind of fault, naming the first few services that have it."""
    paths = Pathfinder.shared(layout, timetable)
    journeys = [paths.booked(diagram[0]) for diagram in timetable.diagrams]
    faults: Faults = defaultdict(list)
    for service in timetable.services.values():
        _check_stock(timetable, service, faults)
        for call in service.calls:
            if call.place not in layout.places:
                faults[f"calls at {call.place}, not on the layout, are passed over"].append(
                    service.id
                )
    for headcode, services in timetable.by_headcode.items():
        if sum(not is_rest(timetable, each) for each in services) > 1:
            faults["headcodes that repeat are told apart by place and time"].append(headcode)
    for journey in journeys:
        _check_journey(layout, journey, faults)
        _check_performance(journey, faults)
    _check_platforms(paths, journeys, faults)
    for fault, names in faults.items():
        more = ", ..." if len(names) > NAMES_SHOWN else ""
        yield f"{fault} ({len(names)}): {', '.join(names[:NAMES_SHOWN])}{more}"
    stopped = list(dict.fromkeys(text for _, text in cannot_run(paths)))
    yield from stopped[:NAMES_SHOWN]
    if more_stopped := stopped[NAMES_SHOWN:]:
        yield f"`ars layout check` lists {len(more_stopped)} more that cannot run as booked"


def _check_stock(timetable: Timetable, service: Service, faults: Faults) -> None:
    """Add to `faults` each figure that no train could have, or that is not used."""
    traction, own = service.stock.traction, service.loading
    if own and own.resistance and traction and traction.resistance != own.resistance:
        faults["a resistance is not used, as the mass and power do not change"].append(service.id)
    figures = {"mass": own.mass, "power": own.power} if own else {}
    if service.id not in timetable.formed_by and service.id not in timetable.detached:
        figures = {"length": service.stock.length}
        figures |= {"mass": traction.mass, "power": traction.power} if traction else {}
    for key, figure in figures.items():
        least, most, unit = LIKELY[key]
        if figure and not least <= figure <= most:
            fault = f"trains have a {key} that is hardly possible; check its unit and separators"
            faults[fault].append(f"{service.id} ({figure:.10g} {unit})")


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
            if (booking.partners or call.call_on) and _lacks_calling_on(layout, leg.route):
                fault = f"{leg.route.id} has no calling-on route"
                use = "a join" if booking.partners else "a shared platform"
                faults[f"{fault} for {use}"].append(booking.service.id)
            if call.dwell and not booking.dwell:
                fault = "a dwell is not used where a train starts, unless it has an arrival time"
                faults[fault].append(booking.service.id)
            if booking.depart is not None and booking.depart < (call.arrive or -inf):
                fault = "trains arrive after their next working should leave, and make it late"
                faults[fault].append(booking.service.id)
    if journey.stays:
        faults["trains end the day on the layout, and stay"].append(journey.diagram[-1].id)


def _check_performance(journey: Journey, faults: Faults) -> None:
    """Add to `faults` each service that is too weak for its path, or whose brakes are."""
    found: dict[tuple[str, str], str] = {}
    for index, leg in enumerate(journey.legs):
        stock = as_worked(journey.stock, leg.service)
        rise, fall = profile(journey).steepest(index)
        if stock.traction and stock.traction.is_stranded:
            if leg.route.entry:
                fault = "trains are left with no power, and go at walking pace"
                found.setdefault((fault, leg.service.id), leg.route.id)
        elif performance(stock, rise).is_too_weak:
            fault = "trains are too weak to start on their way, and go at walking pace there"
            found.setdefault((fault, leg.service.id), f"{leg.route.id} ({rise:.1%})")
        if -GRAVITY * fall > (1 - LEAST_BRAKING) * stock.braking:
            fault = "trains have too little braking for a fall, and are given more there"
            found.setdefault((fault, leg.service.id), f"{leg.route.id} ({fall:.1%})")
    for (fault, service), where in found.items():
        faults[fault].append(f"{service} on {where}")


def _lacks_calling_on(layout: Layout, route: Route) -> bool:
    return route.entry is not None and call_on_id(route) not in layout.routes


def _check_platforms(paths: Pathfinder, journeys: Sequence[Journey], faults: Faults) -> None:
    """Add to `faults` each train that is booked into a platform where another still stands."""
    stays: dict[tuple[str, str], list[tuple[float, float, Stand]]] = defaultdict(list)
    for stand in (each for journey in journeys for each in stands_of(journey)):
        if stand.visit.platform and (times := _stay(paths, stand)):
            stays[stand.booking.call.place, stand.visit.platform].append((*times, stand))
    for (place, platform), booked in stays.items():
        there: list[tuple[float, Stand]] = []
        for start, end, stand in sorted(booked, key=lambda x: (*x[:2], x[2].booking.service.id)):
            there = [(until, each) for until, each in there if start < until]
            own = _portions_of(paths.timetable, stand)
            others = [x for _, x in there if not (stand.joins(x) or x.name in own)]
            is_left = stand.arrives == 0 and stand.name in paths.timetable.detached
            if others and not (is_left or may_share(stand, others, room_at(stand))):
                first, second = others[-1].booking.service.id, stand.booking.service.id
                faults["trains are booked into a platform where another stands, and wait"].append(
                    f"{second} behind {first} at {place} {platform} at {clock(start)}"
                )
            there.append((end, stand))


def _portions_of(timetable: Timetable, stand: Stand) -> Sequence[str]:
    """Return the portions that are left at this stop by the train, or by the one that it joins."""
    joined = stand.booking.onward.joins
    if joined and stand.booking is stand.journey.bookings[-1]:
        return [each.id for each in timetable.left_by(timetable.services[joined])]
    return stand.booking.portions


def _stay(paths: Pathfinder, stand: Stand) -> tuple[float, float] | None:
    """Return from when until when a train is booked to be in its platform, if it has times."""
    booking, journey = stand.booking, stand.journey
    start = booking.depart if booking.call.arrive is None else booking.call.arrive
    if stand.arrives == 0 and (front := paths.booked_split(journey.diagram[0])):
        start = front.since
    if start is None:
        return None
    if booking is journey.bookings[-1] and booking.service.joins:
        return start, paths.timetable.services[booking.service.joins].first_time
    stays = booking is journey.bookings[-1] and journey.stays
    return start, inf if stays else max(booking.depart or start, start)
