"""Sections as the regulator's resources. Those that always go together count as one."""

from collections import defaultdict
from collections.abc import Iterable

from ars.infrastructure.ids import SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Extent, Overlap


class Resources:
    """Numbers the sections. Those that the same routes and overlaps use get one number."""

    def __init__(self, layout: Layout) -> None:
        users: dict[SectionId, set[object]] = defaultdict(set)
        for route in layout.routes.values():
            for section in route.sections:
                users[section].add(route.id)
            users[route.sections[-1]].add((route.id, "last"))
            for overlap in route.overlaps:
                for section in overlap.sections:
                    users[section].add((overlap.signal.id, overlap.sections))
        self.layout = layout
        numbers: dict[object, int] = {}
        self.of_section = {
            section: numbers.setdefault(frozenset(users[section]) or section, len(numbers))
            for section in layout.network.sections
        }
        self.count = len(numbers)
        self._users = {self.of_section[section]: each for section, each in users.items()}
        self._deciding: dict[Extent, tuple[int, ...]] = {}

    def of(self, sections: Iterable[SectionId]) -> tuple[int, ...]:
        return tuple(dict.fromkeys(self.of_section[each] for each in sections))

    def worth_trying(self, booked: Overlap, others: Iterable[Overlap]) -> list[Overlap]:
        """Return the other overlaps that keep clear of something that earlier ones take."""
        found = [booked]
        for each in others:
            taken = set(self.of(each.sections))
            if not any(taken.issuperset(self.of(x.sections)) for x in found):
                found.append(each)
        return found[1:]

    def deciding(self, track: Extent) -> tuple[int, ...]:
        """Return the resources that decide this track's conflicts.

        One is dropped if another already blocks every route that it blocks.
        """
        if track not in self._deciding:
            every = self.of(track.sections)
            users = [self._users.get(each, set()) for each in every]
            self._deciding[track] = tuple(
                each
                for each, own in zip(every, users, strict=True)
                if not any(own < x for x in users)
            )
        return self._deciding[track]
