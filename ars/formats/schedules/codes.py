"""Translation of the national timetable's place, platform and line codes into the layout's."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any

from pydantic import BeforeValidator

from ars.formats.text.document import Document
from ars.formats.text.fields import Name, Part, Version
from ars.infrastructure.layout import Layout
from ars.infrastructure.track import Run

Names = Annotated[tuple[Name, ...], BeforeValidator(lambda x: [x] if isinstance(x, str) else x)]
Runs = frozenset[Run]


class MappingFile(Part):
    """The layout's names for the timetable's codes, where they differ.

    A key may be CODE or PLACE/CODE.
    """

    format: Version
    places: dict[Name, Name] = {}
    platforms: dict[Name, Names] = {}
    lines: dict[Name, Names] = {}


class Codes:
    """A translator of codes for one layout, which also knows the tracks that a train can reach."""

    def __init__(self, layout: Layout, mapping: Document | None, notes: Counter[str]) -> None:
        self._network, self._notes = layout.network, notes
        self._file = mapping.parse(MappingFile) if mapping else MappingFile(format=1)
        for tiploc, place in self._file.places.items():
            if mapping and place not in layout.places:
                raise mapping.fault(("places", tiploc), f"the layout has no place {place}")
        named = {tiploc.upper(): place for tiploc, place in self._file.places.items()}
        self.places = {place.upper(): place for place in layout.places} | named
        self._at: dict[str, set[Run]] = defaultdict(set)
        # A train keeps to the way that the layout's routes, and the approaches to them, run.
        signalled = {run for route in layout.routes.values() for run in route.path.runs}
        for signal in self._network.signals.values():
            signalled.update(self._network.behind(self._network.beyond[signal.id]))
        for run in signalled:
            if run.track.place:
                self._at[run.track.place].add(run)
        self._beyond = cache(self._reachable)

    def _reachable(self, start: Run) -> Runs:
        found, edge = set(), [start]
        while edge:
            new = [each for each in self._network.onward[edge.pop()] if each not in found]
            found.update(new)
            edge += new
        return frozenset(found)

    def onward(self, before: Runs | None, may_turn: bool, place: str) -> Runs:
        """Return the runs at `place` that a train on one of `before` can reach.

        If `before` is None, it is all of them. With `may_turn`, the train may change ends first.
        """
        if before is None:
            return frozenset(self._at[place])
        back = [self._network.back[run] for run in before] if may_turn else []
        reach = [self._beyond(run) for run in (*before, *back)]
        return frozenset(x for x in self._at[place] if any(x in each for each in reach))

    def leading_to(self, runs: Runs, may_turn: bool, after: Runs) -> Runs:
        """Return those of `runs` from which a train can reach one of `after`."""
        back = self._network.back
        return frozenset(
            run
            for run in runs
            if self._beyond(run) & after or (may_turn and self._beyond(back[run]) & after)
        )

    def track(self, place: str, runs: Runs, platform: str, lines: Sequence[str]) -> dict[str, Any]:
        """Return a call's `platform` or `line`, from the first code that names one of `runs`."""
        wanted = [(self._file.platforms, platform), *((self._file.lines, each) for each in lines)]
        for table, code in wanted:
            for name in table.get(f"{place}/{code}") or table.get(code, (code,)):
                if any(run.track.platform == name for run in runs):
                    return {"platform": name}
                if any(run.track.line == name for run in runs):
                    return {"line": name}
        if (platform or any(lines)) and len({(x.track.platform, x.track.line) for x in runs}) > 1:
            code = platform or next(filter(None, lines))
            self._notes[f"calls take any track at {place}, as none there is {code}"] += 1
        return {}
