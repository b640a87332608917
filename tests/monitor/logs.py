"""A short way to write the logs that the monitor judges."""

from ars.infrastructure.track import Lie
from ars.messages.commands import AcceptTrain
from ars.messages.events import PointsReport, RoutePhase, RouteReport, SectionReport
from ars.messages.log import Blades, Fix, Movement, Passing
from ars.monitor.monitor import Monitor
from ars.simulator.interlocking.interlocking import Interlocking
from ars.simulator.witness import Witness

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


def passes(layout, route, train="a", put_back=False):
    return Passing(train, layout.routes[route].entry.id, route, put_back)


def enters(layout, route, section, train="a"):
    return Movement(train, section, True, layout.routes[route].path.passages)


class Staged:
    """Trains that are wherever the log says: a `Fix` among its steps places train "a"."""

    fix = booked = None

    def locate(self, train, now):
        return self.fix if train == "a" else None

    def booked_beyond(self, signal):
        return self.booked


def at(signal, offset, kmh, stood_at=-1.0):
    return Fix(signal, offset, stood_at, kmh / 3.6, 0.5, 0.5, (kmh / 3.6) ** 2)


def judged(layout, *steps, points=True, overlaps=True):
    """Return the monitor that has heard a log, which starts with all points normal.

    A step is an entry, some seconds, a section with + for occupied or - for clear, a `Fix`, or the
    lies that the train is booked over. With neither of the last two, there are no trains to ask.
    """
    monitor, now = Monitor(layout.network, layout.swing_margin, overlaps), 7 * 3600.0
    witness, trains = Witness(Interlocking(layout), monitor), Staged()
    if any(isinstance(step, Fix | dict) for step in steps):
        monitor.ask(trains)
    for step in (*(detected(x, "normal") for x in layout.network.points if points), *steps):
        if isinstance(step, str):
            monitor(now, SectionReport(step[1:], step[0] == "+"))
        elif isinstance(step, int | float):
            now += step
            monitor(now, AcceptTrain("", ""))
        elif isinstance(step, Fix):
            trains.fix = step
        elif isinstance(step, dict):
            trains.booked = {name: Lie(lie) for name, lie in step.items()}
        elif isinstance(step, PointsReport):
            monitor(now, Blades(step, step.lie if step.detected else None))
        else:
            witness(now, step)
    return monitor


def found(layout, *steps, **keys):
    """Return each violation in a log as (check, detail)."""
    return [(each.check, each.detail) for each in judged(layout, *steps, **keys).violations]


def checks(layout, *steps, **keys):
    return [check for check, _ in found(layout, *steps, **keys)]
