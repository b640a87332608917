"""The data for a report's time-distance graph and platform chart."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median

from ars.replay.day import Day
from ars.replay.traces import Traces
from ars.replay.unfinished import timed_points
from ars.timetable.journey import Visit
from ars.timetable.timetable import Service


def graph_data(day: Day, traces: Traces) -> dict[str, object]:
    """Return the data for the graphs, in whole seconds and whole metres.

    Each train's line is a flat list in which times and distances alternate.
    """
    paths, layout = day.engine.paths, day.engine.railway.layout
    booked: dict[str, list[tuple[float, float]]] = defaultdict(list)
    at_place: dict[str, list[float]] = defaultdict(list)
    planned = []
    legs = (leg for each in paths.timetable.diagrams for leg in paths.booked(each[0]).legs)
    for route, visit in ((leg.route, each) for leg in legs for each in leg.visits):
        metres, call = traces.metres(route, visit.offset), visit.booking.call
        at_place[call.place].append(metres)
        times = list(_booked_times(visit))
        for service, time in times:
            booked[service.id].append((time, metres))
        if visit.platform and call.stop and times:
            names = [service.id for service, _ in times]
            start, end = sorted((round(times[0][1]), round(times[-1][1])))
            planned.append(((call.place, visit.platform), start, end, names))
    platforms = sorted(
        {(x.place or "", x.platform) for x in layout.network.tracks if x.platform},
        key=lambda each: (median(at_place.get(each[0], [0.0])), each[0], len(each[1]), each[1]),
    )
    row = {platform: number for number, platform in enumerate(platforms)}
    return {
        "places": [(layout.places[name], round(median(x))) for name, x in at_place.items()],
        "platforms": [f"{layout.places.get(place, place)} {name}" for place, name in platforms],
        "stays": [(row[x.platform], x.start, x.end, x.services) for x in traces.stays],
        "planned": [(row[platform], *rest) for platform, *rest in planned if platform in row],
        "services": [
            {
                "id": service.id,
                "headcode": service.headcode,
                "ends": _ends(day, service),
                "booked": [round(each) for point in booked[service.id] for each in point],
                "actual": [round(each) for point in traces.trace(service.id) for each in point],
                "timings": list(_timings(day, traces, service)),
            }
            for service in paths.timetable.services.values()
        ],
    }


def _booked_times(visit: Visit) -> Iterator[tuple[Service, float]]:
    booking = visit.booking
    if booking.call.arrive is not None:
        yield booking.service, booking.call.arrive
    if booking.depart is not None:
        yield booking.onward if booking.merged else booking.service, booking.depart


def _ends(day: Day, service: Service) -> str:
    """Return the service's first and last places, named alike for both directions."""
    places = day.engine.railway.layout.places
    called = [places[each.place] for each in service.calls if each.place in places]
    return " – ".join(sorted({*called[:1], *called[-1:]}))  # noqa: RUF001  (an en dash)


def _timings(day: Day, traces: Traces, service: Service) -> Iterator[tuple[object, ...]]:
    """Yield a row for each time that it kept and, if it did not finish, each that it had left."""
    places, kept = day.engine.railway.layout.places, set()
    for timed in traces.timings.get(service.id, ()):
        call = timed.visit.booking.call
        event = "dep" if timed.leaving else "arr" if call.stop else "pass"
        booked = None if timed.booked is None else round(timed.booked)
        kept.add((call.place, event, timed.booked))
        yield places[call.place], timed.visit.platform or "", event, booked, round(timed.actual)
    if day.traffic.runs[service.id].finished is None:
        for point in (each for each in timed_points(service, places) if each not in kept):
            yield places[point.place], "", point.event, round(point.booked), None
