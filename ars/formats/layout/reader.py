"""The reader that turns a layout file into a `Layout`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ars.formats.layout import checks as layout_checks
from ars.formats.layout.keys import (
    Defaults,
    LayoutFile,
    OverlapPart,
    PointsPart,
    RoutePart,
    SignalPart,
    TrackPart,
)
from ars.formats.text.document import Document
from ars.infrastructure.derive import bars_to_automatic_working, derive_routes
from ars.infrastructure.errors import RailwayError
from ars.infrastructure.ids import BerthId, LevelCrossingId, PointsId, RouteId, SectionId, SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.standards import PLAIN, STANDARDS
from ars.infrastructure.track import (
    Design,
    LevelCrossing,
    Lie,
    Lies,
    ListedOverlap,
    ListedRoute,
    Network,
    Patterns,
    Points,
    Signal,
    Track,
)
from ars.infrastructure.units import KMH


def read_layout(document: Document) -> Layout:
    """Return the checked layout, with its routes and overlaps derived, or raise InputError."""
    file = document.parse(LayoutFile)
    with document.placing_faults():
        layout_checks.check(file)
        network = _network(file)
        routes = derive_routes(network)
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


def _patterns(part: SignalPart | RoutePart) -> Patterns:
    lists = (part.prefer, part.last_resort, part.forbid)
    return Patterns(*(tuple(map(lies, each)) for each in lists))


def _overlaps(where: tuple[str, int], parts: Sequence[OverlapPart]) -> tuple[ListedOverlap, ...]:
    return tuple(
        ListedOverlap(
            where=(*where, "overlaps", index),
            sections=tuple(map(SectionId, part.sections)),
            points=lies(part.points),
            name=part.id,
            length=part.length,
            speed=part.speed and part.speed * KMH,
            preferred=part.preferred,
        )
        for index, part in enumerate(parts)
    )


def _route(index: int, part: RoutePart) -> ListedRoute:
    return ListedRoute(
        where=("routes", index),
        exit=part.exit,
        points=lies(part.points),
        id=RouteId(part.id) if part.id else None,
        shunt=None if part.kind is None else part.kind == "shunt",
        overlaps=_overlaps(("routes", index), part.overlaps),
        patterns=_patterns(part),
    )


def _network(file: LayoutFile) -> Network:
    defaults = file.defaults
    derailers = (
        Points(
            PointsId(x.id), (), x.throw_time or defaults.throw_time, trap=True, derails_at=x.nodes
        )
        for x in file.derailers
    )
    routes: dict[str, list[ListedRoute]] = defaultdict(list)
    for index, route in enumerate(file.routes):
        routes[route.entry].append(_route(index, route))
    return Network(
        (_track(part, defaults) for part in file.tracks),
        (*(_points(part, defaults) for part in file.points), *derailers),
        (_signal(index, part, file, routes[part.id]) for index, part in enumerate(file.signals)),
        file.buffers,
        (
            LevelCrossing(LevelCrossingId(x.id), x.name, x.nodes, x.lowering_time, x.raising_time)
            for x in file.level_crossings
        ),
    )


def _points(part: PointsPart, defaults: Defaults) -> Points:
    ends, stated = part.ends or (part.id,), part.clearance
    by_leg, every_leg = (stated, None) if isinstance(stated, dict) else ({}, stated)
    every_leg = every_leg or defaults.clearance
    clearance = {f"{end}.{lie}": every_leg for end in ends for lie in Lie if every_leg}
    return Points(
        id=PointsId(part.id),
        ends=ends,
        throw_time=part.throw_time or defaults.throw_time,
        flank={lie: lies(pattern) for lie, pattern in part.flank.items()},
        flank_signals={lie: tuple(map(SignalId, x)) for lie, x in part.flank_signals.items()},
        foul={lie: tuple(map(SectionId, names)) for lie, names in part.foul.items()},
        clearance=clearance | by_leg,
        trap=part.trap,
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
        cut=part.cut,
        gradient=part.gradient,
        tunnel=bool(part.tunnel),
        tube=part.tunnel == "tube",
        yard=part.yard,
    )


def _signal(
    index: int, part: SignalPart, file: LayoutFile, routes: Sequence[ListedRoute]
) -> Signal:
    defaults, standard = file.defaults, part.standard or file.standard
    rules = STANDARDS[standard] if standard else PLAIN
    length = part.overlap_length
    if length is None and part.standard is None and not part.overlap_lengths:
        length = defaults.overlap_length
    for_shunts = (
        part.shunt_overlap,
        part.overlap_length if part.ground else None,
        defaults.shunt_overlap,
    )
    reduced = part.conditional_overlap or part.restricted_overlap
    design = Design(
        defaults.braking,
        defaults.emergency_braking,
        defaults.acceleration,
        defaults.gradient_allowance,
    )
    shared = (b if a == part.id else a for a, b in file.shared_overlaps if part.id in (a, b))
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
        detection=part.detection or defaults.detection or rules.detection,
        standard=standard,
        overlap_length=length,
        overlap_lengths=tuple((x.length, x.speed and x.speed * KMH) for x in part.overlap_lengths),
        overlap_end=part.overlap_end or defaults.overlap_end or rules.overlap_end,
        shunt_overlap=next((each for each in for_shunts if each is not None), None),
        overlap_flank=defaults.overlap_flank if part.overlap_flank is None else part.overlap_flank,
        approach_speed=part.approach_speed and part.approach_speed * KMH,
        role=part.role,
        reduced_overlap=rules.restricted if isinstance(reduced, str) else reduced,
        conditional=part.conditional_overlap is not None,
        shares_with=frozenset(map(SignalId, shared)),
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
        patterns=_patterns(part),
        overlaps=_overlaps(("signals", index), part.overlaps),
        routes=tuple(routes),
    )
