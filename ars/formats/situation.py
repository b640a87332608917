"""The situation file: its keys and its reader."""

from ars.formats.layout.reader import lies
from ars.formats.text.document import Document
from ars.formats.text.fields import VERSION, Name, Part, Pattern, Time, Version
from ars.formats.text.spelling import Spelling
from ars.infrastructure.ids import RouteId
from ars.infrastructure.layout import Layout
from ars.messages.situation import Situation, Wanted


class RequestPart(Part):
    """A route requested for a train, and optionally the route that it takes next."""

    route: Name
    train: Name
    onward: Name | None = None


class SetPart(RequestPart):
    """A route that is already set for a train."""

    pinned: bool = False


class TrainPart(Part):
    """A train, and the berth that it is in."""

    train: Name
    berth: Name


class SituationFile(Part):
    """The state of a layout at one moment, and the routes that are requested."""

    format: Version = VERSION
    points: Pattern = {}
    keyed: tuple[Name, ...] = ()
    failed: tuple[Name, ...] = ()
    occupied: tuple[Name, ...] = ()
    set: tuple[SetPart, ...] = ()
    requests: tuple[RequestPart, ...] = ()
    fog: bool = False
    time: Time | None = None
    trains: tuple[TrainPart, ...] = ()


def read_situation(document: Document, layout: Layout) -> Situation:
    file = document.parse(SituationFile)
    points, sections = Spelling(layout.network.points), Spelling(layout.network.sections)
    routes, berths = Spelling(layout.routes), Spelling(layout.berths)
    situation = Situation(
        points=lies({points(name): lie for name, lie in file.points.items()}),
        keyed=tuple(map(points, file.keyed)),
        failed=tuple(map(points, file.failed)),
        occupied=tuple(map(sections, file.occupied)),
        set=tuple(_wanted(part, routes, part.pinned) for part in file.set),
        requests=tuple(_wanted(part, routes, False) for part in file.requests),
        fog=file.fog,
        time=file.time,
        trains=tuple((berths(part.berth), part.train) for part in file.trains),
    )
    with document.placing_faults():
        situation.check(layout)
    return situation


def _wanted(part: RequestPart, routes: Spelling[RouteId], pinned: bool) -> Wanted:
    onward = routes(part.onward) if part.onward else None
    return Wanted(routes(part.route), part.train, onward, pinned)
