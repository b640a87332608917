"""A short way to write the logs that the monitor judges."""

from ars.infrastructure.track import Lie
from ars.messages.events import PointsReport, RoutePhase, RouteReport, SectionReport
from ars.monitor.monitor import Monitor

SET, ENTERED = RoutePhase.SET, RoutePhase.ENTERED


def holds(*overlaps, route="S1-S3", sections=("AB", "AC"), phase=SET, pinned=False):
    return RouteReport(route, phase, sections, overlaps, pinned)


def whole(layout, route, *overlaps, phase=SET):
    """Return the report of a route that holds all its sections."""
    return RouteReport(route, phase, layout.routes[route].sections, overlaps)


def freed(route):
    return RouteReport(route, RoutePhase.FREE)


def moving(points, lie="reverse"):
    return PointsReport(points, Lie(lie), False)


def detected(points, lie="reverse"):
    return PointsReport(points, Lie(lie), True)


# On the junction: the route up to S3, the same in a swing, and the main line onward.
MAIN, BOTH = holds("S3/AG"), holds("S3/AG", "S3/BC")
ONWARD = holds("S7/AJ", route="S3-S7", sections=("AE", "AF", "AG", "AH"))


def found(layout, *steps):
    """Return each violation as (check, detail), for a log that starts with all points normal.

    A step is an entry, some seconds, or a section with + for occupied or - for clear.
    """
    monitor, now = Monitor(layout), 1000.0
    for step in (*(detected(each, "normal") for each in layout.network.points), *steps):
        if isinstance(step, str):
            monitor(now, SectionReport(step[1:], step[0] == "+"))
        elif isinstance(step, int | float):
            now += step
        else:
            monitor(now, step)
    return [(each.check, each.detail) for each in monitor.violations]
