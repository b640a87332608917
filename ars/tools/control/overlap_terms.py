"""A route's alternative overlaps, written as one condition on the lie of its facing points."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ars.infrastructure.ids import PointsId
from ars.infrastructure.routes import Foul, Overlap, Route
from ars.infrastructure.track import Lie, Lies, Network, agree
from ars.tools.control.table import lie_text, lies_text, listed


class Call(NamedTuple):
    """A route's call on points in its overlap, with the term that says when it is made."""

    points: PointsId
    lie: Lie
    term: str


class Alternatives:
    """The best overlap of a route along each way beyond its exit signal."""

    def __init__(self, network: Network, route: Route) -> None:
        self._network, self.route = network, route
        kind = [each for each in route.overlaps if each.kind is route.overlaps[0].kind]
        best: list[Overlap] = []
        for each in sorted(kind, key=lambda x: (x.speed is not None, -(x.speed or 0), x.length)):
            if not any(agree(each.path.facing, x.path.facing) for x in best):
                best.append(each)
        # In order of preference.
        self.overlaps = sorted((x for x in kind if x in best), key=_rank)
        common = self.overlaps[0].points.items() if best else ()
        # The lies that the route needs whichever of them it has.
        self.fixed: Lies = {
            **route.points,
            **{p: lie for p, lie in common if all(x.points.get(p) is lie for x in best)},
        }
        self._partings = {each: list(_partings(each, self.overlaps)) for each in self.overlaps}

    def facing(self, overlap: Overlap) -> Lies:
        """Return the lies of the facing points that tell this overlap from the others."""
        return {points: lie for points, lie, _ in self._partings[overlap]}

    def beyond(self, overlap: Overlap) -> Lies:
        """Return the lies that are needed only while the facing points lie for this overlap."""
        known = {**self.fixed, **self.facing(overlap)}
        return {points: lie for points, lie in overlap.points.items() if points not in known}

    def needed(self, own: Iterable[Foul], of: Callable[[Overlap], Iterable[Foul]]) -> str:
        """Return what the route and its overlaps need, as in G's figure 4: "E, (F, G or 20R)".

        Each thing comes as a name, with any lie of points that excuses it.
        """
        users: dict[Foul, list[Overlap]] = defaultdict(list)
        for overlap in self.overlaps:
            for each in of(overlap):
                users[each].append(overlap)
        terms: dict[tuple[str, ...], list[str]] = {(): []}
        ways = [(each, [dict[PointsId, Lie]()]) for each in own]
        for (name, unless), facings in (*ways, *((x, self._ways(by)) for x, by in users.items())):
            for facing in facings:
                excuses = [(points, lie.other) for points, lie in facing.items()]
                key = tuple(lie_text(*each) for each in (*excuses, *filter(None, [unless])))
                terms.setdefault(key, []).append(name)
        return listed(
            f"({listed(names)} or {' or '.join(excuses)})" if excuses else listed(names)
            for excuses, names in terms.items()
        )

    def _ways(self, overlaps: list[Overlap]) -> list[dict[PointsId, Lie]]:
        """Return lies of the facing points that lead to these overlaps and to no others."""
        each = [dict(self.facing(x)) for x in overlaps]
        common = {p: lie for p, lie in each[0].items() if all(x.get(p) is lie for x in each)}
        reached = [x for x in self.overlaps if agree(self.facing(x), common)]
        return [common] if len(reached) == len(overlaps) else each

    def calls(self) -> list[Call]:
        """Return the calls that depend on other points, written as in C 4.13.4 and C 4.8.3.

        With a preference they are (401N W 400N)1 and (400R W 401R)2, where 2 means "and not free".
        """
        ranks = sorted(set(map(_rank, self.overlaps)))
        suffix = {x: str(ranks.index(_rank(x)) + 1) if ranks[1:] else "" for x in self.overlaps}
        calls = [
            Call(points, lie, f"({lie_text(points, lie)} W {lies_text(self.facing(x))}){suffix[x]}")
            for x in self.overlaps
            for points, lie in self.beyond(x).items()
        ]
        for overlap, points, lie, rivals in self._each_parting():
            against = listed(
                (
                    lie_text(name, wanted.other)
                    for rival in rivals
                    if _rank(rival) <= _rank(overlap)
                    for name, wanted in self.beyond(rival).items()
                    if overlap.points.get(name) is not wanted
                ),
                " or ",
            )
            if against:
                ending = f"){suffix[overlap]}" if suffix[overlap] not in ("", "1") else " not free)"
                calls.append(Call(points, lie, f"({lie_text(points, lie)} W {against}{ending}"))
        return list(dict.fromkeys(calls))

    def calls_by_occupation(self) -> list[Call]:
        """Return the calls that turn the overlap away from occupied track (C 4.14)."""
        causes: dict[tuple[PointsId, Lie], list[str]] = defaultdict(list)
        for overlap, points, lie, rivals in self._each_parting():
            theirs = (section for rival in rivals for section in rival.must_be_clear)
            no_help = (*overlap.must_be_clear, *self._network.stands_in[points])
            causes[points, lie] += [each for each in theirs if each not in no_help]
        return [
            Call(*call, f"({lie_text(*call)} W {listed(sections, ' or ')} occupied)")
            for call, sections in causes.items()
            if sections
        ]

    def _each_parting(self) -> Iterator[tuple[Overlap, PointsId, Lie, list[Overlap]]]:
        for overlap, partings in self._partings.items():
            yield from ((overlap, *each) for each in partings)


def _partings(
    overlap: Overlap, together: list[Overlap]
) -> Iterator[tuple[PointsId, Lie, list[Overlap]]]:
    """Yield the facing points where others leave this overlap, with its lie and those others."""
    for points, lie in overlap.path.facing.items():
        if rivals := [each for each in together if each.points.get(points) is lie.other]:
            yield points, lie, rivals
        together = [each for each in together if each not in rivals]


def _rank(overlap: Overlap) -> tuple[bool, int]:
    return overlap.last_resort, overlap.preference
