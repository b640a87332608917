"""The unsignalled track between where a train stands and the first signal that it meets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ars.infrastructure.derive import end_berth, entry_runs
from ars.infrastructure.errors import RailwayError
from ars.infrastructure.ids import RouteId
from ars.infrastructure.layout import Layout
from ars.infrastructure.path import Path
from ars.infrastructure.routes import Route, Working
from ars.infrastructure.track import Network, Run, Signal
from ars.infrastructure.units import EPSILON
from ars.timetable.timetable import Call, Entry


@dataclass(frozen=True, slots=True)
class StartPosition:
    """Where a train starts: a route from its tail or the edge, and how far along its head is."""

    route: Route
    head: float


def approach_route(network: Network, runs: Sequence[Run], signal: Signal | None) -> Route:
    """Return unsignalled track as a route, up to a signal or to the end of the line."""
    path = Path(network, runs)
    berth = signal.berth if signal else end_berth(network, runs)
    return Route(
        id=RouteId(f"approach to {signal.id if signal else runs[-1].end}"),
        working=Working.UNSIGNALLED,
        entry=None,
        exit=signal,
        leaves=signal is None and runs[-1].end not in network.buffers,
        path=path,
        sections=tuple(dict.fromkeys(span.section for span in path.spans)),
        points={each.points: each.lie for each in path.passages},
        locked_by={each.points: each.section for each in path.passages},
        berth=berth,
    )


def placed(network: Network, run: Run, offset: float, length: float) -> StartPosition | None:
    """Return a train with its head `offset` beyond the start of `run`. None if points intervene."""
    runs: list[Run] = []
    head = offset
    for behind in network.behind(run):
        if head >= length - EPSILON:
            break
        runs.insert(0, behind)
        head += behind.track.length
    reached = 0.0
    for ahead in network.plain(run):
        if ahead in network.signal_on and reached >= offset - EPSILON:
            return StartPosition(approach_route(network, runs, network.signal_on[ahead]), head)
        runs.append(ahead)
        reached += ahead.track.length
    if network.onward[runs[-1]] or reached < offset - EPSILON:
        return None
    return StartPosition(approach_route(network, runs, None), head)


def at_signal(network: Network, signal: Signal, length: float) -> StartPosition:
    stretch = placed(network, network.beyond[signal.id], 0.0, length)
    assert stretch is not None
    return stretch


def named_start(network: Network, entry: Entry, length: float) -> StartPosition:
    """Return where `entry.at` puts a train: at a signal, or beyond a node."""
    for signal in network.signals.values() if entry.towards is None else ():
        if signal.id == entry.at:
            return at_signal(network, signal, length)
    if entry.at not in network.leaving:
        raise RailwayError(("at",), f"the layout has no signal or node {entry.at}")
    runs = [run for run in network.leaving[entry.at] if entry.towards in (None, run.end)]
    if len(runs) != 1:
        choices = " or ".join(run.end for run in network.leaving[entry.at])
        raise RailwayError(("at",), f"from {entry.at}, `towards` must be {choices}")
    stretch = placed(network, runs[0], entry.offset, length)
    if stretch is None:
        raise RailwayError(("at",), f"no signal stands between {entry.at} and the points ahead")
    return stretch


def likely_starts(layout: Layout, first: Call | None, length: float) -> Iterator[StartPosition]:
    """Yield where a train with no stated entry may start: its first platform, or any edge."""
    network = layout.network
    found = False
    if first and first.stop and first.arrive is None:
        for run in network.back:
            track = run.track
            last = not any(
                (each.track.place, each.track.platform) == (track.place, track.platform)
                for each in network.onward[run]
            )
            if track.place == first.place and track.platform and last:
                stretch = placed(network, run, track.length, length)
                if stretch and stretch.route.exit:
                    found = True
                    yield stretch
    for edge in () if found else network.edges:
        if entry_runs(network, edge) is not None:
            yield named_start(network, Entry(edge, network.leaving[edge][0].end), length)


def turned(
    network: Network, route: Route, stop: float, length: float
) -> tuple[float, StartPosition] | None:
    """Return where a train that would stop at `stop` must stand to change ends, and its way out.

    It draws forward if that is what it takes to clear the signal behind it. None where there
    is no such signal, or the train does not fit.
    """
    path = route.path
    if not path.runs:
        return None
    # The line behind the end of the route, with each run's far end measured along the route.
    line = [(network.back[run], end) for run, end in path.measured()][::-1]
    end = 0.0
    for run in network.behind(path.runs[0]):
        line.append((network.back[run], end))
        end -= run.track.length
        if end < -length:
            break
    for index, (run, position) in enumerate(line):
        if run not in network.signal_on or position >= stop - EPSILON:
            continue
        stand = max(stop, position + length)
        if stand > path.length + EPSILON:
            continue
        under = [
            (each, far) for each, far in line[:index] if far - each.track.length < stand - EPSILON
        ]
        # Short of this route's own track, only what the train stands on is safely its own.
        tail = {each.track.section for each, far in under if far > min(stand - length, 0.0)}
        if any(each.track.section not in tail for each, _ in under):
            return None
        runs = [each for each, _ in under]
        head = under[0][1] - stand + length
        return stand, StartPosition(approach_route(network, runs, network.signal_on[run]), head)
    return None
