"""Reads a situation file."""

from ars.formats.document import Document
from ars.formats.fields import VERSION, Name, Part, Pattern, Time, Version
from ars.formats.layout import lies
from ars.railway.ids import BerthId, PointsId, RouteId, SectionId
from ars.railway.layout import Layout
from ars.railway.situation import Situation, Wanted


class RequestPart(Part):
    route: Name
    train: Name
    onward: Name | None = None


class SetPart(RequestPart):
    pinned: bool = False


class TrainPart(Part):
    train: Name
    berth: Name


class SituationFile(Part):
    """A moment on a layout, and the routes that are asked for."""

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
    situation = Situation(
        points=lies(file.points),
        keyed=tuple(map(PointsId, file.keyed)),
        failed=tuple(map(PointsId, file.failed)),
        occupied=tuple(map(SectionId, file.occupied)),
        set=tuple(_wanted(part, part.pinned) for part in file.set),
        requests=tuple(_wanted(part, False) for part in file.requests),
        fog=file.fog,
        time=file.time,
        trains=tuple((BerthId(part.berth), part.train) for part in file.trains),
    )
    with document.placing_faults():
        situation.check(layout)
    return situation


def _wanted(part: RequestPart, pinned: bool) -> Wanted:
    onward = RouteId(part.onward) if part.onward else None
    return Wanted(RouteId(part.route), part.train, onward, pinned)
