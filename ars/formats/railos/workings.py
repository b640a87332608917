"""Each train followed through its day, and cut into workings where it is joined or divided."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter

from ars.formats.railos.coupled import as_one, coupled_to, without_joins
from ars.formats.railos.itinerary import Tile
from ars.formats.railos.notes import Notes
from ars.formats.railos.portions import Portion, in_leaving_order, portions_from
from ars.formats.railos.runs import Run, runs_of
from ars.formats.railos.ttb import Event, Kind, Ttb
from ars.infrastructure.units import DAY, clock
from ars.timetable.parts import ONWARD

_MOVEMENTS = (Kind.AT, Kind.CALL, Kind.PASS, Kind.EXIT)


@dataclass(frozen=True, slots=True)
class Call:
    """A stop or a pass. The place is empty at an exit, and where a train never leaves its start."""

    place: str
    stops: bool = True
    arrive: float | None = None
    depart: float | None = None
    dwell: float | None = None
    reverse: bool = False
    exits: tuple[Tile, ...] = ()
    # Given only where the choice is not left to the allocation.
    platform: str | None = None


@dataclass(slots=True, eq=False)
class Working:
    """A run, or a part of one, as a service of an ARS timetable."""

    id: str
    run: Run
    # The run that brought its train onto the layout.
    origin: Run
    calls: list[Call] = field(default_factory=list)
    # A new train's rear and front, once it has made any change of ends before it first moves.
    tiles: tuple[Tile, ...] = ()
    # The working that it is formed or detached from, and its share of the train that divides.
    before: "Working | None" = None
    share: float = 1.0
    # Whether it sets off the opposite way to that in which `before` arrived.
    turns: bool = False
    next: "Working | None" = None
    joins: "Working | None" = None
    detaches: "Working | None" = None
    # Whether it is taken off where it ends, as what it should form or join does not run.
    removed: bool = False
    # The tonnes of the train that it is, or is a portion of.
    whole: float = 0.0
    # Why the track does not let it run, if that has been found.
    fault: str = ""

    @property
    def mass(self) -> float:
        return self.whole * self.share


def workings_of(ttb: Ttb, notes: Notes) -> list[Working]:
    """Return the workings, each after the one that it is formed or detached from."""
    runs, start = runs_of(ttb), ttb.start % DAY
    notes.add_all(
        "[service is|services are] left out, as an empty entry ends the timetable before [it|them]",
        ttb.unread,
    )
    starts = ((run, run.events[0]) for run in runs)
    notes.add_all(
        f"[train starts|trains start] before the timetable does, at {clock(start)[:5]} "
        "(the hours after midnight are 24, 25 and so on)",
        (run.id for run, event in starts if event.kind is Kind.NEW and event.time < start),
    )
    return _Tracer(runs, notes).workings()


class _Tracer:
    """A follower of trains from event to event, which counts what it leaves out in `notes`."""

    def __init__(self, runs: Sequence[Run], notes: Notes) -> None:
        self._runs, self._notes = runs, notes
        self._workings: list[Working] = []
        self._parts: Counter[Run] = Counter()
        # The workings that are on the move, each with the index of its next event.
        self._moving: list[tuple[Working, int]] = []
        # For each run that ends in a join: the working that it ends as, and the one that it joins.
        self._joiners: dict[Run, Working] = {}
        self._hosts: dict[Run, Working] = {}
        driven = (x for x in runs if x.events[0].kind is Kind.NEW and not x.events[0].by_signaller)
        # What becomes of each new train that starts at rest, before it first moves.
        self._stands = {x: portions_from(x, 1, notes) for x in driven if _starts_at_rest(x)}
        self._coupled = coupled_to(self._stands)

    def workings(self) -> list[Working]:
        parts = {x for each in self._coupled.values() for pair in each.items() for x in pair}
        runs = [each for each in self._runs if each not in parts]
        for run in runs:
            if run.events[0].by_signaller:
                wording = "[train is|trains are] left out, as only the signaller drives [it|them]"
                self._notes.add(wording, run.id)
            elif run.events[0].kind is Kind.NEW:
                self._start(run)
            while self._moving:
                self._follow(*self._moving.pop())
        idle = (x for x in runs if x not in self._parts and not x.events[0].by_signaller)
        self._notes.add_all(
            "[service is|services are] left out, as no train works [it|them] or [it never moves|"
            "they never move]",
            (Portion(x, 0).link if x.events[0].links else x.id for x in idle),
        )
        for run, joiner in self._joiners.items():
            joiner.joins = self._hosts.get(run)
            if joiner.joins is None:
                self._remove(joiner, Portion(run, -1).link)
        return self._weighed()

    def _new(self, run: Run, origin: Run) -> Working:
        self._parts[run] += 1
        part = f"{ONWARD}{self._parts[run]}" if self._parts[run] > 1 else ""
        self._workings.append(Working(run.id + part, run, origin))
        return self._workings[-1]

    def _start(self, run: Run) -> None:
        if run not in self._stands:
            working = self._new(run, run)
            working.tiles = run.events[0].tiles
            self._moving.append((working, 1))
            return
        coupled = self._coupled[run]
        self._notes.add_all(
            "[train starts|trains start] already joined, as neither portion moves first",
            (f"{each.id} to {run.id}" for each in coupled),
        )
        portions = [without_joins(each, coupled) for each in self._stands[run]]
        place = next((each.event.place for each in portions if each.event.place), "")
        lead = in_leaving_order(portions)[0]
        is_plain = len(portions) == 1 and not lead.joined_by
        working = self._new(lead.run if is_plain else run, as_one(run, list(coupled.values())))
        working.tiles = run.events[0].tiles[:: -1 if lead.turned else 1]
        if lead.turned:
            portions = [replace(each, turned=not each.turned) for each in reversed(portions)]
        self._stand(working, Call(place), portions)

    def _follow(self, working: Working, start: int) -> None:
        """Add the calls from that event on, as far as the next stand that has events of its own."""
        run = working.run
        for index, event in enumerate(run.events[start:], start):
            if event.kind is Kind.CALL:
                working.calls.append(Call(event.place, True, event.time, event.until, event.value))
            elif event.kind in (Kind.PASS, Kind.EXIT):
                working.calls.append(Call(event.place, False, None, event.time, exits=event.tiles))
            elif event.kind is Kind.AT:
                arrival = Call(event.place, arrive=event.time, dwell=event.value)
                self._stand(working, arrival, portions_from(run, index + 1, self._notes))
                return
            elif event.kind not in (Kind.DESCRIPTION, Kind.TOP_SPEED):
                # What needs a stand is done at the last place that the train came to.
                last = working.calls.pop() if working.calls else Call("")
                time = last.depart if last.arrive is None else last.arrive
                arrival = Call(last.place, arrive=time, dwell=last.dwell)
                self._stand(working, arrival, portions_from(run, index, self._notes))
                return

    def _stand(self, working: Working, arrival: Call, portions: Sequence[Portion]) -> None:
        """Add a stop, and start the workings that leave it."""
        lead, *others = in_leaving_order(portions)
        arrival = replace(arrival, reverse=lead.turned and lead.leaves)
        if not (others or lead.joined_by) and (lead.run is working.run or not lead.leaves):
            working.calls.append(replace(arrival, depart=lead.departure))
            self._go_on(working, lead)
            return
        working.calls.append(arrival)
        ahead = working.next = self._formed(working, lead)
        self._hosts |= dict.fromkeys(lead.joined_by, ahead)
        self._hosts |= {run: ahead for each in portions for run in each.joined_whole}
        self._set_off(ahead, arrival.place, lead)
        for portion in others:
            ahead.detaches = self._detached(working, portion)
            ahead = ahead.detaches

    def _detached(self, arrival: Working, portion: Portion) -> Working:
        """Return the working that a portion is left as. If it is then joined, that only waits."""
        place = arrival.calls[-1].place
        left = leaving = self._formed(arrival, portion)
        if portion.joined_by:
            left.calls.append(Call(place, arrive=portion.since))
            leaving = left.next = self._formed(left, replace(portion, share=1.0, turned=False))
            self._hosts |= dict.fromkeys(portion.joined_by, leaving)
        self._set_off(leaving, place, portion)
        return left

    def _formed(self, before: Working, portion: Portion) -> Working:
        working = self._new(portion.run, before.origin)
        working.before, working.share, working.turns = before, portion.share, portion.turned
        return working

    def _set_off(self, working: Working, place: str, portion: Portion) -> None:
        time = portion.event.time if portion.departure is None else None
        working.calls.append(Call(place, arrive=time, depart=portion.departure))
        self._go_on(working, portion)

    def _go_on(self, working: Working, portion: Portion) -> None:
        if portion.leaves:
            self._moving.append((working, portion.index + (portion.departure is not None)))
        elif portion.event.kind is Kind.JOINS:
            self._joiners[portion.run] = working
        elif portion.event.kind is Kind.FORMS:
            self._remove(working, portion.link)

    def _remove(self, working: Working, case: str) -> None:
        working.joins, working.removed = None, True
        self._notes.add(
            "[train is|trains are] taken off, as what [it|they] should form or join does not run",
            case,
        )

    def _weighed(self) -> list[Working]:
        """Return the workings, each with its mass. A join that leads back to itself is undone."""
        while True:
            parts = _parts(self._workings)
            try:
                ordered = list(TopologicalSorter(parts).static_order())
                break
            except CycleError as error:
                joiner = next(each for each in error.args[1] if each.joins)
                self._remove(joiner, joiner.id)
        for working in ordered:
            train = working.origin.train
            working.whole = sum(x.mass for x in parts[working]) or (train.mass if train else 0.0)
        return self._workings


def _parts(workings: Sequence[Working]) -> dict[Working, list[Working]]:
    """Return the arrivals that make up the train which each working is, or is a portion of."""
    joiners: dict[Working | None, list[Working]] = {}
    for each in workings:
        joiners.setdefault(each.joins, []).append(each)
    return {
        each: [each.before, *joiners.get(each.before.next or each, ())] if each.before else []
        for each in workings
    }


def _starts_at_rest(run: Run) -> bool:
    """Return whether a new train starts with a stop, so that its first time is a departure."""
    events = [x for x in run.events[1:] if x.kind not in (Kind.DESCRIPTION, Kind.TOP_SPEED)]
    if events[0].kind is not Kind.AT:
        return events[0].kind not in _MOVEMENTS
    after = next(_movements(events[1:]), None)
    is_arrival = after is None or (after.kind is Kind.AT and after.place == events[0].place)
    return not is_arrival


def _movements(events: Sequence[Event]) -> Iterator[Event]:
    return (each for each in events if each.kind in _MOVEMENTS)
