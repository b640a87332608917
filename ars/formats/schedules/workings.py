"""The linking of imported services by joins, splits and next workings."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta

from ars.formats.schedules.records import Association
from ars.formats.schedules.visits import ImportedService, time_of
from ars.timetable.timetable import Stock

# With no association, a departure is formed by the last arrival in its platform within this long.
LONGEST_TURNROUND = 3 * 3600.0
# The timetable gives no lengths. Two portions make a train of the default length.
PORTION_LENGTH = Stock().length / 2
# How many days after the main train the other starts, by the association's date indicator.
DAY_OFFSETS = {"N": 1, "P": -1}


class Workings:
    """The imported services, whose data gains `next`, `joins` and `detaches` as they are linked."""

    def __init__(self, visits: Sequence[ImportedService], notes: Counter[str]) -> None:
        self.visits, self._notes = list(visits), notes
        self._by_train: dict[tuple[str, date], list[ImportedService]] = defaultdict(list)
        for visit in visits:
            self._by_train[visit.uid, visit.starts].append(visit)
        self._formed = {each.keys["next"] for each in visits if "next" in each.keys}

    def _terminates(self, visit: ImportedService) -> bool:
        """Return whether the service terminates on the layout and forms nothing yet."""
        last = visit.keys["calls"][-1]
        return not visit.keys.keys() & {"next", "joins"} and not last.keys() & {"depart", "pass"}

    def _originates(self, visit: ImportedService) -> bool:
        """Return whether the service starts on the layout and nothing forms it yet."""
        first = visit.keys["calls"][0]
        return visit.keys["id"] not in self._formed and not first.keys() & {"arrive", "pass"}

    def _link(self, arrival: ImportedService, departure: ImportedService) -> None:
        arrival.keys["next"] = departure.keys["id"]
        self._formed.add(departure.keys["id"])

    def associate(self, links: Iterable[tuple[date, Association]], places: dict[str, str]) -> None:
        """Link the services as the associations say.

        Next workings are linked first, because the main train of a join or a split may be one.
        """
        for day, link in sorted(links, key=lambda each: each[1].category != "NP"):
            mains = self._by_train[link.main, day]
            others = self._by_train[link.other, day + timedelta(days=DAY_OFFSETS.get(link.day, 0))]
            if mains and others and self._associate(link, mains, others, places[link.tiploc]):
                continue
            if mains or others:
                lack = (
                    "their trains do not meet there" if mains and others else "a train is missing"
                )
                self._notes[f"associations are left out: {lack}"] += 1

    def _associate(
        self,
        link: Association,
        mains: list[ImportedService],
        others: list[ImportedService],
        place: str,
    ) -> bool:
        """Apply one association, and return whether its two trains do meet at `place`."""
        other = others[-1] if link.category == "JJ" else others[0]
        if link.category == "JJ":
            fits = self._terminates(other) and other.last.tiploc == link.tiploc
        else:
            fits = self._originates(other) and other.first.tiploc == link.tiploc
        if not fits:
            return False
        if link.category == "NP":
            main = mains[-1]
            fits = self._terminates(main) and main.last.tiploc == link.tiploc
            if fits := fits and time_of(main.last) <= time_of(other.first):
                self._link(main, other)
            return fits
        onward = self._leaving(mains, place) if link.category in ("JJ", "VV") else None
        if onward and link.category == "JJ":
            other.keys["joins"] = onward.keys["id"]
            for portion in (other, onward):
                self._first_working(portion).keys["length"] = PORTION_LENGTH
        elif onward:
            onward.keys["detaches"], other.keys["length"] = other.keys["id"], PORTION_LENGTH
            self._formed.add(other.keys["id"])
        return onward is not None

    def _first_working(self, visit: ImportedService) -> ImportedService:
        """Return the first service of the diagram that this one is in."""
        formed_by = {each.keys.get("next"): each for each in self.visits}
        while before := formed_by.pop(visit.keys["id"], None):
            visit = before
        return visit

    def _leaving(self, visits: list[ImportedService], place: str) -> ImportedService | None:
        """Return the service on which the train leaves its stop at `place`, if it has one.

        A service that both arrives and departs there is first divided in two.
        """
        for visit in visits:
            for index, call in enumerate(visit.keys["calls"]):
                if call["place"] != place or "depart" not in call:
                    continue
                if "arrive" in call:
                    visits.insert(visits.index(visit) + 1, self._divide(visit, index))
                    return visits[visits.index(visit) + 1]
                if visit.keys["id"] in self._formed:
                    return visit
        return None

    def _divide(self, visit: ImportedService, index: int) -> ImportedService:
        """End the service at this call, and return a new one that runs on from there."""
        calls = visit.keys["calls"]
        leaves = {key: value for key, value in calls[index].items() if key != "arrive"}
        keys = {**visit.keys, "id": visit.keys["id"] + "+", "calls": [leaves, *calls[index + 1 :]]}
        keys.pop("detaches", None)
        rest = ImportedService(visit.uid, visit.starts, keys, visit.first, visit.last)
        del calls[index]["depart"], calls[index + 1 :]
        visit.keys.pop("joins", None)
        self._link(visit, rest)
        self.visits.append(rest)
        return rest

    def infer(self) -> None:
        """Link each remaining departure to the last arrival in its platform.

        An arrival that still forms nothing is marked to be removed from the layout.
        """
        moves = [(time_of(x.last), 0, x) for x in self.visits if self._terminates(x)]
        moves += [(time_of(x.first), 1, x) for x in self.visits if self._originates(x)]
        standing: dict[tuple[str, str], ImportedService] = {}
        for time, departs, visit in sorted(moves, key=lambda each: each[:2]):
            call = visit.keys["calls"][0 if departs else -1]
            if "platform" not in call:
                continue
            arrival = standing.pop((call["place"], call["platform"]), None)
            if not departs:
                standing[call["place"], call["platform"]] = visit
            elif (
                arrival
                and arrival is not visit
                and time - time_of(arrival.last) <= LONGEST_TURNROUND
            ):
                self._link(arrival, visit)
                self._notes["next workings are inferred from platforms and times"] += 1
        for visit in filter(self._terminates, self.visits):
            visit.keys["removed"] = True
            self._notes["arrivals form no next working, and are removed from the layout"] += 1
