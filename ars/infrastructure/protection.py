"""What a path needs beside it: flank points, flank signals, and foul sections clear."""

from collections.abc import Container, Iterator, Sequence

from ars.infrastructure.ids import PointsId, SectionId, SignalId
from ars.infrastructure.path import Passage, Path
from ars.infrastructure.routes import Foul
from ars.infrastructure.track import Lie, Lies, Network, Run
from ars.infrastructure.units import EPSILON


def needed_points(
    network: Network, passages: Sequence[Passage], flanks: bool = True
) -> dict[PointsId, tuple[Lie, Passage]] | None:
    """Return the lie needed of each set of points, with the passage that calls for it.

    Flank points are included, unless `flanks` is false. The result is None if some points would be
    needed both normal and reverse.
    """
    needed: dict[PointsId, tuple[Lie, Passage]] = {}
    for passage in passages:
        flank = network.points[passage.points].flank.get(passage.lie, {}) if flanks else {}
        for points, lie in ((passage.points, passage.lie), *flank.items()):
            if points in needed and needed[points][0] is not lie:
                return None
            needed[points] = (lie, passage)
    return needed


def flank_signals(
    network: Network, passages: Sequence[Passage], own: Sequence[Run]
) -> frozenset[SignalId]:
    """Return the signals that protect these passages, less any that governs the `own` runs."""
    return frozenset(
        name
        for each in passages
        for name in network.points[each.points].flank_signals.get(each.lie, ())
        if network.beyond[name] not in own
    )


def foul_sections(
    network: Network, passages: Sequence[Passage], lies: Lies, own: Container[SectionId]
) -> tuple[Foul, ...]:
    """Return the sections, other than its `own`, that are foul of a movement with these lies."""
    found: dict[Foul, None] = {}
    for section, unless in (x for passage in passages for x in _foul_of(network, passage)):
        settled = lies.get(unless[0]) if unless else None
        if section not in own and not (unless and settled is unless[1]):
            found[Foul(section, None if settled else unless)] = None
    return tuple(x for x in found if x.unless is None or Foul(x.section) not in found)


def _foul_of(network: Network, passage: Passage) -> Iterator[Foul]:
    """Yield the sections stated to be foul, and those inside the unused leg's clearance point."""
    points = network.points[passage.points]
    yield from map(Foul, points.foul.get(passage.lie, ()))
    if passage.unused_leg is None or passage.unused_leg not in points.clearance:
        return
    clearance = points.clearance[passage.unused_leg]
    near = network.within(network.leaving[passage.unused_leg][0], clearance)
    for run, start in near.items():
        yield Foul(run.track.section, _lying_away(network, run, clearance - start))


def _lying_away(network: Network, first: Run, foul_for: float) -> tuple[PointsId, Lie] | None:
    """Return points that every vehicle on `first` has come over, with the lie that leads away.

    They must be locked by its section, and lie beyond the `foul_for` metres that are too close. At
    a slip, both ways must lead to the same points.
    """
    runs = list(network.plain(first))
    section = first.track.section
    if runs[-1].end not in network.legs or any(x.track.section != section for x in runs):
        return None
    points, _, leg = network.legs[runs[-1].end]
    foul_for -= sum(each.track.length for each in runs)
    if leg == "toe":
        ways = [x for x in network.onward[runs[-1]] if x.track.section == section]
        found = {_lying_away(network, each, foul_for) for each in ways}
        return found.pop() if len(ways) == 2 and len(found) == 1 else None
    if foul_for > EPSILON or section not in network.stands_in[points.id]:
        return None
    return points.id, Lie(leg).other


def opposing_track_shut(
    network: Network, path: Path, sections: Sequence[SectionId], lies: Lies, signal: SignalId
) -> frozenset[SectionId]:
    """Return the sections of opposing roads that an overlap takes, or whose road it turns aside."""
    ours = (None, network.signals[signal].direction)
    shut = {x for x in sections if any(t.road not in ours for t in network.sections[x])}
    passed = {each.unused_leg for each in path.passages}
    for name, lie in lies.items():
        for end in network.points[name].ends:
            open_leg, closed = (network.leaving[f"{end}.{x}"][0] for x in (lie, lie.other))
            turned_aside = closed.track.road not in ours and open_leg.track.road in ours
            if turned_aside and closed.start not in passed:
                shut.add(closed.track.section)
    return frozenset(shut)


def sections_beyond(network: Network, path: Path) -> tuple[SectionId, ...]:
    """Return the sections of a path from a signal, in the order in which a train clears them.

    Where the joint is beyond the signal (G 4.2a), the first section belongs to the route in rear,
    and is left out.
    """
    sections = [span.section for span in path.spans]
    rear = network.onward[network.back[path.runs[0]]]
    if any(run.track.section == sections[0] for run in rear):
        del sections[0]
    return tuple(reversed(dict.fromkeys(reversed(sections))))
