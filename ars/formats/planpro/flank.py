"""A plan's flank protection, by points, derailers and signals."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ars.formats.planpro.plan import Data, Item, Plan
from ars.formats.planpro.points import Passage, Points, Pointwork
from ars.formats.planpro.signals import Signals
from ars.formats.planpro.topology import LEFT, RIGHT


class Flank:
    """What protects a movement over each set of points, in each lie."""

    def __init__(self, plan: Plan, pointwork: Pointwork, signals: Signals) -> None:
        self._notes = plan.notes
        self._pointwork = pointwork
        self._signals = signals
        self._lies: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
        self._held: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        for item in plan.all("Fla_Schutz"):
            points = pointwork.of_element.get(item.key_at("ID_Anforderer_Element"))
            leg = item.word("Fahrt_Ueber")
            if points and leg in (LEFT, RIGHT):
                for each in _passed_on(item):
                    self._add(points, points.lie(leg), each)
            else:
                text = "flank protections that are not for a leg of points are left out"
                self._notes.add(text, points.name if points else "")
        for item in plan.all("Fla_Zwieschutz"):
            element = item.follow("ID_W_Element")
            text = "points wanted both ways for flank protection have no substitute: routes wait"
            self._notes.add(text, element.name if element else "")

    def _add(self, points: Points, lie: str, item: Item) -> None:
        key, leg = item.key_at("ID_Fla_W_Gsp_Element"), item.word("Fla_W_Lage")
        other = self._pointwork.of_element.get(key)
        if derailer := self._pointwork.derailers.get(key):
            self._lies[points.name, lie][derailer.name] = "normal"
        elif other and other is not points and leg in (LEFT, RIGHT):
            self._lies[points.name, lie].setdefault(other.name, other.lie(leg))
        elif signal := self._signals.by_key.get(item.key_at("ID_Fla_Signal")):
            self._held[points.name, lie][signal.name] = None
        elif item.flag("Fla_Verzicht"):
            self._notes.add("flank protections are waived by the planner", points.name)
        else:
            self._notes.add("flank protections by what the layout lacks are left out", points.name)

    def yield_to(self, passages: Sequence[Passage], derailers: Iterable[str]) -> None:
        """Drop any protection that would make this planned movement impossible.

        It passes these points, and needs these derailers off the rail.
        """
        needed = {x.points.name: x.lie for x in passages} | dict.fromkeys(derailers, "reverse")
        for passage in passages:
            wanted = self._lies[passage.points.name, passage.lie]
            for name, lie in list(wanted.items()):
                if needed.setdefault(name, lie) != lie:
                    del wanted[name]
                    text = "flank points that a route or overlap needs the other way are left out"
                    self._notes.add(text, f"{name} for {passage.points.name}")

    def keys(self, points: Points) -> Data:
        """Return the `flank` and `flank_signals` of some points, where they have any."""
        lies = ("normal", "reverse")
        found = {
            "flank": {lie: x for lie in lies if (x := self._lies[points.name, lie])},
            "flank_signals": {lie: list(y) for lie in lies if (y := self._held[points.name, lie])},
        }
        return {key: value for key, value in found.items() if value}


def _passed_on(first: Item) -> Iterator[Item]:
    """Yield the protections that do the work of this one: itself, or those it is passed on to."""
    queue = [first]
    for item in queue:
        onward = [x for side in "LR" if (x := item.follow(f"ID_Fla_Weitergabe_{side}"))]
        queue += [each for each in dict.fromkeys(onward) if each not in queue]
        if not onward:
            yield item
