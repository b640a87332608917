"""The reader that turns a layout file into a `Layout`."""

from collections.abc import Mapping, Sequence

from ars.formats.layout import checks as layout_checks
from ars.formats.layout.keys import Defaults, LayoutFile, OverlapPart, SignalPart, TrackPart
from ars.formats.text.document import Document
from ars.infrastructure.derive import ListedRoute, bars_to_automatic_working, derive_routes
from ars.infrastructure.errors import RailwayError
from ars.infrastructure.ids import BerthId, PointsId, RouteId, SectionId, SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.overlaps import ListedOverlap
from ars.infrastructure.standards import STANDARDS
from ars.infrastructure.track import Design, Lie, Lies, Network, Points, Signal, Track
from ars.infrastructure.units import KMH


def read_layout(document: Document) -> Layout:
    """Return the checked layout, with its routes and overlaps derived, or raise InputError."""
    file = document.parse(LayoutFile)
    with document.placing_faults():
        layout_checks.check(file)
        network = _network(file)
        listed = [
            ListedRoute(
                ("routes", index),
                SignalId(route.entry),
                route.exit,
                lies(route.points),
                RouteId(route.id) if route.id else None,
                _overlaps(("routes", index), route.overlaps),
            )
            for index, route in enumerate(file.routes)
        ]
        overlaps = {
            SignalId(signal.id): _overlaps(("signals", index), signal.overlaps)
            for index, signal in enumerate(file.signals)
            if signal.overlaps
        }
        routes = derive_routes(network, listed, overlaps)
        if any(signal.automatic for signal in file.signals):
            bars = bars_to_automatic_working(network, routes)
            for index, signal in enumerate(network.signals.values()):
                if signal.automatic and signal.id in bars:
                    raise RailwayError(
                        ("signals", index, "automatic"),
                        f"{signal.id} cannot work automatically: {bars[signal.id]}",
                    )
    names = {place.id: place.name for place in file.places if place.name}
    free = frozenset(place.id for place in file.places if place.replatform)
    return Layout(
        file.name, network, routes, file.defaults.swing_margin, names, file.positions, free
    )


def lies(pattern: Mapping[str, Lie]) -> Lies:
    """Return a file's `{points: lie}` mapping with its keys typed as ids."""
    return {PointsId(points): lie for points, lie in pattern.items()}


def _overlaps(where: tuple[str, int], parts: Sequence[OverlapPart]) -> tuple[ListedOverlap, ...]:
    return tuple(
        ListedOverlap(
            (*where, "overlaps", index), tuple(map(SectionId, part.sections)), lies(part.points)
        )
        for index, part in enumerate(parts)
    )


def _network(file: LayoutFile) -> Network:
    defaults = file.defaults
    points = (
        Points(
            PointsId(part.id),
            part.ends or (part.id,),
            part.throw_time or defaults.throw_time,
            {lie: lies(pattern) for lie, pattern in part.flank.items()},
        )
        for part in file.points
    )
    return Network(
        (_track(part, defaults) for part in file.tracks),
        points,
        (_signal(part, file) for part in file.signals),
        file.buffers,
    )


def _track(part: TrackPart, defaults: Defaults) -> Track:
    return Track(
        start=part.start,
        end=part.end,
        length=part.length,
        section=SectionId(part.section),
        speed=(part.speed or defaults.speed) * KMH,
        road=part.road,
        place=part.place,
        platform=part.platform,
        line=part.line,
        platform_length=part.platform_length,
        bends=part.bends,
        gradient=part.gradient,
        tunnel=part.tunnel,
    )


def _signal(part: SignalPart, file: LayoutFile) -> Signal:
    defaults, standard = file.defaults, part.standard or file.standard
    length = part.overlap_length
    if length is None and part.standard is None:
        length = defaults.overlap_length
    reduced = part.conditional_overlap or part.restricted_overlap
    design = Design(
        defaults.braking,
        defaults.emergency_braking,
        defaults.acceleration,
        defaults.gradient_allowance,
    )
    shared = (name for pair in file.shared_overlaps if part.id in pair for name in pair)
    return Signal(
        id=SignalId(part.id),
        at=part.at,
        towards=part.towards,
        direction=part.direction,
        berth=BerthId(part.berth or part.id),
        aspects=part.aspects or defaults.aspects,
        design=design,
        sighting=defaults.sighting if part.sighting is None else part.sighting,
        signalling=part.signalling or defaults.signalling,
        speeds=part.speeds or defaults.speeds,
        detection=part.detection or defaults.detection,
        standard=standard,
        overlap_length=length,
        approach_speed=part.approach_speed and part.approach_speed * KMH,
        role=part.role,
        reduced_overlap=STANDARDS[standard or ""].restricted
        if isinstance(reduced, str)
        else reduced,
        conditional=part.conditional_overlap is not None,
        shares_with=frozenset(SignalId(name) for name in shared if name != part.id),
        ground=part.ground,
        shunt="shunt" in part.subsidiary,
        call_on="call_on" in part.subsidiary,
        low_speed="low_speed" in part.subsidiary,
        approach_control=frozenset(part.approach_control),
        approach_delay=part.approach_delay,
        area=part.area,
        ready_to_start=part.ready_to_start,
        overlap_release=part.overlap_release or defaults.overlap_release,
        automatic=part.automatic,
        fixed=part.fixed,
        prefer=tuple(map(lies, part.prefer)),
        last_resort=tuple(map(lies, part.last_resort)),
        forbid=tuple(map(lies, part.forbid)),
    )
