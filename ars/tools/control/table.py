"""A control table, and the notation that all of them share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import ceil

from ars.infrastructure.routes import Foul, Route
from ars.infrastructure.track import Lie, Lies
from ars.infrastructure.units import KMH

Row = tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Table:
    """One control table. `name` is the word that selects it on the command line."""

    name: str
    title: str
    columns: Row
    rows: tuple[Row, ...]
    # How many of the first columns are shown even where they have nothing to say.
    always_shown: int
    # How many of the first columns name the row.
    keys: int = 1

    def without_empty_columns(self) -> "Table":
        """Return the table as people read it, without later columns that the layout never uses."""
        kept = [
            index
            for index in range(len(self.columns))
            if index < self.always_shown or any(row[index] for row in self.rows)
        ]
        return self._only(kept)

    def in_two_parts(self) -> tuple["Table", "Table"]:
        """Return the columns that are always shown, and then the rows that have more to say."""
        later = self._only([*range(self.keys), *range(self.always_shown, len(self.columns))])
        rows = tuple(row for row in later.rows if any(row[self.keys :]))
        first = self._only(range(self.always_shown))
        return first, replace(later, title=f"{self.title}, continued", rows=rows)

    def _only(self, kept: Sequence[int]) -> "Table":
        columns, *rows = (tuple(row[x] for x in kept) for row in (self.columns, *self.rows))
        return replace(self, columns=columns, rows=tuple(rows))


def lie_text(points: str, lie: Lie) -> str:
    return f"{points}{lie[0].upper()}"


def lies_text(lies: Lies) -> str:
    return " ".join(lie_text(*each) for each in lies.items())


def listed(names: Iterable[str], between: str = ", ") -> str:
    """Return the names that are not empty, once each."""
    return between.join(dict.fromkeys(filter(None, names)))


def fouls_text(fouls: Iterable[Foul]) -> str:
    """Return foul sections as "A, (B or 5N)": A clear, and B clear or 5 detected normal."""
    return listed(
        f"({section} or {lie_text(*unless)})" if unless else section for section, unless in fouls
    )


def speed_text(speed: float | None) -> str:
    return f"{speed / KMH:.0f} km/h" if speed else ""


def occupied_for(sections: Iterable[str], seconds: float) -> str:
    """Return the condition of a timer, rounded up to a tenth of a second."""
    return f"{listed(sections, ' or ')} occupied for {ceil(seconds * 10 - 1e-6) / 10:g} s"


def time_release(route: Route) -> str:
    return occupied_for(route.sections[-1:], route.release_time)
