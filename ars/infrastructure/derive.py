"""Derivation of a layout's routes from its track, or from its control table where it has one."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ars.infrastructure import protection
from ars.infrastructure.errors import RailwayError, Where
from ars.infrastructure.ids import BerthId, PointsId, RouteId, SectionId, SignalId
from ars.infrastructure.overlaps import RouteEnd, time_to_stand
from ars.infrastructure.path import Path
from ars.infrastructure.routes import Overlap, Route, RouteClass, Working
from ars.infrastructure.standards import standard_of
from ars.infrastructure.track import Lie, ListedRoute, Network, Run, Signal, agree
from ars.infrastructure.units import EPSILON

MOST_ROUTES = 2_000

SharedPoints = Mapping[SignalId, set[PointsId]]


def derive_routes(network: Network) -> dict[RouteId, Route]:
    """Return every route of the layout, by id.

    A signal with listed routes has only those. Any other has every route that the track allows,
    unless it is fixed at danger. Calling-on routes are added where the signal has that aspect.
    """
    routes = _all_routes(network, {})
    shared = _shared_trailing_points(routes.values())
    return _all_routes(network, shared) if shared else routes


def _all_routes(network: Network, shared: SharedPoints) -> dict[RouteId, Route]:
    routes: dict[RouteId, Route] = {}
    for index, signal in enumerate(network.signals.values()):
        where = ("signals", index)
        found = [_listed_route(network, signal, each, shared) for each in signal.routes]
        if not (signal.routes or signal.fixed):
            found = list(_derived_routes(network, signal, shared, where))
        found = list(_numbered(found))
        for route in (*found, *(filter(None, map(_calling_on, found)) if signal.call_on else ())):
            if not route.sections:
                raise RailwayError(where, f"route {route.id} has no section of its own")
            if routes.setdefault(route.id, route) is not route:
                raise RailwayError(where, f"two routes are named {route.id}")
        exits = {route.exit_name for route in found}
        for name in sorted(signal.approach_control - exits):
            raise RailwayError((*where, "approach_control"), f"{signal.id} has no route to {name}")
    return routes


def _shared_trailing_points(routes: Iterable[Route]) -> SharedPoints:
    """Return, for each signal, the points that its overlap and one shared with it both trail.

    Only those count that the two reach by different legs, so that both could never lock them.
    """
    sharing = [x for route in routes for x in route.overlaps if x.signal.shares_with]
    trailed: dict[SignalId, set[tuple[PointsId, str]]] = defaultdict(set)
    for each in sharing:
        legs = ((x.points, x.unused_leg) for x in each.path.passages if not x.facing)
        trailed[each.signal.id].update((points, leg) for points, leg in legs if leg)
    shared: dict[SignalId, set[PointsId]] = defaultdict(set)
    for signal in {each.signal for each in sharing}:
        theirs = {leg for other in signal.shares_with for _, leg in trailed[other]}
        for points, leg in trailed[signal.id]:
            end, _, lie = leg.rpartition(".")
            if f"{end}.{Lie(lie).other}" in theirs:
                shared[signal.id].add(points)
    return dict(shared)


def _derived_routes(
    network: Network, entry: Signal, shared: SharedPoints, where: Where
) -> Iterator[Route]:
    """Yield every route that the track allows from `entry`.

    A main route passes ground signals. A shunt route ends at the first signal of any kind.
    """
    stack: list[tuple[tuple[Run, ...], bool]] = [((network.beyond[entry.id],), False)]
    forks = 0
    while stack:
        runs, past_ground = stack.pop()
        onward = network.onward[runs[-1]]
        forks += len(onward) > 1
        if forks > MOST_ROUTES:
            raise RailwayError(
                where, f"signal {entry.id} has over {MOST_ROUTES} routes: list the ones to use"
            )
        # The run beyond each exit here, and whether the route to it is a shunt.
        ends: list[tuple[Run | None, bool]] = [] if onward else [(None, entry.ground)]
        for run in reversed(onward):
            signal = network.signal_on.get(run)
            passes = signal is None or (signal.ground and not entry.ground)
            if not passes:
                ends.append((run, entry.ground))
            if signal and entry.shunt and not (entry.ground or past_ground):
                ends.append((run, True))
            if passes and run not in runs:
                stack.append(((*runs, run), past_ground or signal is not None))
        for into, shunt in ends:
            path = Path(network, runs, into)
            if route := _route(
                network, entry, path, into, ListedRoute(where, "", shunt=shunt), shared
            ):
                yield route


def _listed_route(
    network: Network, entry: Signal, listed: ListedRoute, shared: SharedPoints
) -> Route:
    """Return the route found by following a control table's points from `entry` to its exit."""
    runs = [network.beyond[entry.id]]
    into = None
    while onward := network.onward[runs[-1]]:
        run = onward[0]
        if len(onward) > 1 and listed.points.get(network.legs[run.start][0].id) is Lie.REVERSE:
            run = onward[1]
        if run in network.signal_on and network.signal_on[run].id == listed.exit:
            into = run
        if into or run in runs:
            break
        runs.append(run)
    if into is None and (onward or runs[-1].end != listed.exit):
        raise RailwayError(
            listed.where,
            f"with these points, the way from {entry.id} leads to {runs[-1].end}, "
            f"not to {listed.exit}",
        )
    if listed.shunt is None:
        to_ground = into is not None and network.signal_on[into].ground
        shunt = entry.ground or (to_ground and entry.shunt and not listed.overlaps)
        listed = replace(listed, shunt=shunt)
    route = _route(network, entry, Path(network, runs, into), into, listed, shared)
    if route is None:
        raise RailwayError(listed.where, "the route needs some points both normal and reverse")
    return replace(route, listed=listed)


def _route(
    network: Network,
    entry: Signal,
    path: Path,
    into: Run | None,
    given: ListedRoute,
    shared: SharedPoints,
) -> Route | None:
    """Return the route along `path`, or None if it needs some points both normal and reverse.

    `into` is the run beyond the exit signal, or None at a buffer stop or an edge. `given` has what
    the control table asks of it.
    """
    needed = protection.needed_points(network, path.passages)
    if needed is None or not agree({p: lie for p, (lie, _) in needed.items()}, given.points):
        return None
    lies = {points: lie for points, (lie, _) in needed.items()} | dict(given.points)
    sections = protection.sections_beyond(network, path)
    locked_by = dict.fromkeys(lies, path.spans[-1].section)
    locked_by.update({p: at.section for p, (_, at) in needed.items() if at.section in sections})
    signal, end = network.signal_on[into] if into else None, path.runs[-1].end
    name = f"{entry.id}-{signal.id if signal else end}"
    if given.shunt and not (entry.ground or (signal and signal.ground)):
        name += "(S)"
    needs_overlap = False
    choices: tuple[Overlap, ...] = ()
    if signal:
        listed = given.overlaps or (signal.overlaps if signal.ground or not given.shunt else ())
        shunt_length = signal.shunt_overlap if given.shunt else None
        needs_overlap = (
            bool(listed) or (signal.overlap_length if shunt_length is None else shunt_length) != 0
        )
        trailing = shared.get(signal.id, ())
        beyond = RouteEnd(network, entry, path, lies, signal, listed, given.patterns, trailing)
        if needs_overlap:
            choices = beyond.shunt_overlaps() if given.shunt else beyond.main_overlaps()
    release = signal.overlap_release if signal else None
    own = {*(span.section for span in path.spans), *network.berth_sections(entry)}
    foul_until = {
        each.section: locked_by[passage.points]
        for passage in path.passages
        for each in protection.foul_sections(network, [passage], lies, own)
    }
    return Route(
        id=given.id or RouteId(name),
        working=Working.AUTOMATIC if entry.automatic else Working.CONTROLLED,
        entry=entry,
        exit=signal,
        leaves=signal is None and end not in network.buffers,
        path=path,
        sections=sections,
        points=lies,
        foul=protection.foul_sections(network, path.passages, lies, own),
        foul_until=foul_until,
        flank_signals=protection.flank_signals(
            network, path.passages, (*path.runs, into) if into else path.runs
        ),
        locked_by=locked_by,
        berth=signal.berth if signal else end_berth(network, path.runs),
        needs_overlap=needs_overlap,
        overlaps=choices,
        release_time=time_to_stand(path, path.length) if release is None else release,
        kind=RouteClass.SHUNT if given.shunt else RouteClass.MAIN,
        swings=signal is None or standard_of(signal).swings,
        lengthens=signal is None or standard_of(signal).lengthens,
    )


def _calling_on(main: Route) -> Route | None:
    """Return the calling-on version of a main route into a platform, or None if it has none.

    It takes the same path, but is locked and proved clear only as far as the start of the platform.
    """
    first = next((run.track.section for run in main.path.runs if run.track.platform), None)
    if first not in main.sections[1:] or main.kind is not RouteClass.MAIN:
        return None
    sections = main.sections[: main.sections.index(first)]
    return replace(
        main,
        id=call_on_id(main),
        kind=RouteClass.CALL_ON,
        sections=sections,
        locked_by={p: at if at in sections else sections[-1] for p, at in main.locked_by.items()},
        foul_until={x: at if at in sections else sections[-1] for x, at in main.foul_until.items()},
        needs_overlap=False,
        overlaps=(),
    )


def call_on_id(main: Route) -> RouteId:
    return RouteId(f"{main.id}(C)")


def end_berth(network: Network, runs: Sequence[Run]) -> BerthId:
    """Return the berth for a route that ends at a buffer stop or at an edge of the layout.

    A dead end shares the berth of the signal that leads out of it. An edge has a berth of its own
    name.
    """
    if runs[-1].end in network.buffers:
        for run in network.plain(network.back[runs[-1]]):
            if run in network.signal_on:
                return network.signal_on[run].berth
    return BerthId(runs[-1].end)


def _numbered(routes: Sequence[Route]) -> Iterator[Route]:
    """Yield the routes, with /1, /2 and so on added to ids that repeat, shortest route first."""
    counts = Counter(route.id for route in routes)
    seen: Counter[RouteId] = Counter()
    for route in sorted(routes, key=lambda each: each.path.length if counts[each.id] > 1 else 0):
        seen[route.id] += 1
        alone = counts[route.id] == 1
        yield route if alone else replace(route, id=RouteId(f"{route.id}/{seen[route.id]}"))


def entry_runs(network: Network, edge: str) -> list[Run] | None:
    """Return the track from an edge up to its first signal, or None if no train can enter."""
    runs: list[Run] = []
    for run in network.plain(network.leaving[edge][0]):
        if run in network.signal_on:
            return runs
        runs.append(run)
    return None


def bars_to_automatic_working(
    network: Network, routes: Mapping[RouteId, Route]
) -> dict[SignalId, str]:
    """Return the signals that cannot work automatically, each with the reason."""
    users: dict[SectionId, list[tuple[Run, str]]] = defaultdict(list)
    for route in routes.values():
        for path in (route.path, *(each.path for each in route.overlaps)):
            for run in path.runs:
                users[run.track.section].append((run, f"route {route.id}"))
    for edge in network.edges:
        for run in entry_runs(network, edge) or ():
            users[run.track.section].append((run, f"trains coming in at {edge}"))
    reach: dict[SignalId, float] = defaultdict(float)
    for route in routes.values():
        if route.exit:
            reach[route.exit.id] = max(reach[route.exit.id], route.longest_overlap)
    bars = {}
    for route in routes.values():
        if route.entry and (bar := _reason_not_automatic(route, users, reach[route.entry.id])):
            bars[route.entry.id] = bar
    return bars


def _reason_not_automatic(
    route: Route, users: Mapping[SectionId, Sequence[tuple[Run, str]]], overlap_in_rear: float
) -> str | None:
    """Return why this route's entry signal cannot work automatically, or None if it can.

    `overlap_in_rear` is the length of the longest overlap beyond that signal.
    """
    if route.kind is not RouteClass.MAIN:
        return f"route {route.id} is a {route.kind} route"
    if route.points or any(each.points for each in route.overlaps):
        return f"route {route.id} or its overlap has points"
    for each in route.level_crossings:
        return f"route {route.id} passes over level crossing {each.id}, and must call its barriers"
    if route.needs_overlap and (len(route.choices(False)) != 1 or route.overlaps[0].speed):
        return f"route {route.id} has no single overlap for line speed"
    if route.exit is None and not route.leaves:
        return f"route {route.id} ends at a buffer stop"
    if overlap_in_rear > route.path.length + EPSILON and not route.leaves:
        return f"the overlap beyond it is longer than route {route.id}"
    runs = [run for path in (route.path, *(x.path for x in route.overlaps)) for run in path.runs]
    ahead = {*route.sections, *(s for each in route.overlaps for s in each.sections)}
    for run in runs:
        for other, user in users[run.track.section] if run.track.section in ahead else ():
            if other not in runs:
                return f"{run.track.section} is also used by {user}"
    return None
