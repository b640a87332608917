"""The coupling of points ends into sets that move together."""

from collections.abc import Iterable, Mapping

from ars.formats.trackwork.nodes import Data

# The lie of each points end on a route: 0 normal, 1 reverse.
Directions = Mapping[str, int]


class Coupling:
    """The set of points that each end belongs to. Each is alone until it is coupled."""

    def __init__(self, ends: Iterable[str]) -> None:
        self.set_of = {end: end for end in ends}

    def couple(
        self, end: str, other: str, routes: Iterable[Directions], name: str | None = None
    ) -> bool:
        """Work two ends as one set. Return False if a route needs them in different lies.

        The set keeps the name of the first end's, unless it is given one.
        """
        if other not in self.set_of or self.set_of[other] == self.set_of[end]:
            return True
        pair = (self.set_of[end], self.set_of[other])
        group = [each for each, points in self.set_of.items() if points in pair]
        if any(len({route[x] for x in group if x in route}) > 1 for route in routes):
            return False
        self.set_of.update(dict.fromkeys(group, name or pair[0]))
        return True

    def points(self) -> list[Data]:
        """Return the layout's `points`."""
        ends: dict[str, list[str]] = {}
        for end, points in self.set_of.items():
            ends.setdefault(points, []).append(end)
        return [{"id": k, "ends": v} if len(v) > 1 else {"id": k} for k, v in ends.items()]

    def lies(self, route: Directions) -> dict[str, str]:
        """Return the `points` of a listed route."""
        return {self.set_of[end]: "reverse" if lie else "normal" for end, lie in route.items()}
