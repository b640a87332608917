"""What the panel says about a train."""

from collections.abc import Iterator, Sequence
from itertools import islice, takewhile

from ars.engine.engine import Engine
from ars.engine.reasons import Reason
from ars.engine.routesetting.explain import waits_for
from ars.engine.routesetting.trigger_times import due_at
from ars.engine.state import Train
from ars.infrastructure.routes import Working
from ars.infrastructure.units import time_of_day
from ars.panel.cards.berths import berth_controls
from ars.panel.cards.card import Button, Card, Link, Row, Table, switch
from ars.panel.scene import LEFT_TO_SIGNALLER, Painter
from ars.timetable.journey import Visit
from ars.timetable.running_times import best_case, running_times

MOST_ROUTES = 8
# Lateness of less than this is on time.
ON_TIME = 30.0


def key_of(train: Train) -> str:
    """Return a train's name for the day, which stays when its headcode changes."""
    return train.journey.diagram[0].id if train.journey else train.headcode


def name_of(train: Train) -> str:
    """Return what an order calls the train."""
    return train.service.id if train.service else train.headcode


def doing(reason: Reason | None, others: Sequence[Train] = ()) -> str:
    """Return the reason's words, with any train in the way that they do not name."""
    if reason is None:
        return "its way is clear"
    unnamed = [each.headcode for each in others if each.headcode not in reason.text]
    return reason.text + (f" ({', '.join(unnamed)})" if unnamed else "")


def blockers(engine: Engine, train: Train, reason: Reason | None) -> list[Train]:
    return waits_for(engine.railway, train, reason, engine.now) if reason else []


def lateness(engine: Engine, train: Train) -> tuple[str, str]:
    """Return how late it will be at best, at the next place that it has a time for."""
    for visit, arrives, leaves in _earliest_calls(train, engine.now):
        booking = visit.booking
        for booked, soonest in ((booking.call.arrive, arrives), (booking.depart, leaves)):
            if booked is not None and soonest >= engine.now - ON_TIME:
                return late_by(soonest - booked), booking.call.place
    return "", ""


def _earliest_calls(train: Train, now: float) -> Iterator[tuple[Visit, float, float]]:
    """Yield each call from the present leg on, with the soonest that it can arrive and leave."""
    journey = train.journey
    for number, leg in enumerate(
        best_case(journey, train.leg, train.since, now) if journey else ()
    ):
        for visit, arrives, leaves in leg.calls:
            if journey and number == 0 and visit.booking.call.stop:
                # It is still on this leg, so it cannot have left much before now.
                run = running_times(journey)[train.leg]
                passed = 0.0 if visit is journey.turnround(train.leg) else run.time_to(visit.offset)
                leaves = max(leaves, now - run.total + passed)
            yield visit, arrives, leaves


def late_by(seconds: float) -> str:
    return "on time" if seconds < ON_TIME else f"{round(seconds / 30) / 2:g} min late"


def train_card(painter: Painter, engine: Engine, train: Train) -> Card:
    reason, (late, place) = engine.why_held(train), lateness(engine, train)
    name = name_of(train)
    others = blockers(engine, train, reason)
    facts = [("Now", doing(reason, others))]
    facts.append(("Berth", f"outside, for {train.berth}" if train.offered else train.berth))
    if late:
        facts.append(("Lateness", f"{late} at {engine.railway.layout.places[place]}, at best"))
    facts.append(("Service", name if train.service else "no schedule"))
    automatic = not train.manual and train.cancelled is None
    controls = [
        switch("hold", name, train.held, "Hold", "Release the hold"),
        switch("train", name, automatic, "Automatic working on", "Automatic working off"),
        Button("Ready to start", ("ready", name)),
        Button("Authorise at caution", ("authorise", name)),
        Button("Withdraw", ("withdraw", name)),
        *(Button(f"Go before {x.headcode}", ("first", name, name_of(x))) for x in others),
        *_swaps(engine, train),
    ]
    if not (train.offered and train.berth in engine.railway.berths):
        controls += berth_controls(engine, train.berth)
    routes = list(islice(_routes(painter, engine, train, reason), MOST_ROUTES))
    tables = [
        Table("Next routes", ("Route", "When"), routes),
        Table("Schedule", ("Place", "Platform", "Booked", "Earliest"), list(_calls(engine, train))),
    ]
    parts = [part for row in routes for part in row.parts]
    links = [Link(f"Waits for {each.headcode}", "train", key_of(each)) for each in others]
    return Card(f"Train {train.headcode}", facts, links, controls, tables, parts)


def _routes(painter: Painter, engine: Engine, train: Train, reason: Reason | None) -> Iterator[Row]:
    """Yield a row for each of the train's next routes, with when it is due."""
    ahead = takewhile(
        lambda each: each[1].route.entry, list(enumerate(train.legs))[train.leg + 1 :]
    )
    first, waits = train.next_to_call(), train.wait is not None or train.offered
    for index, leg in ahead:
        if leg.route.working is Working.AUTOMATIC:
            when = "automatic"
        elif allocation := train.allocated.get(index):
            when = allocation.phase.replace("_", " ")
        elif reason and reason.code in LEFT_TO_SIGNALLER:
            when = "left to the signaller"
        elif waits:
            when = "due, and waiting" if index == first else "after that"
        else:
            due = due_at(engine.railway, train, index, engine.now)
            when = (
                "when the train is nearer"
                if due is None
                else f"due {time_of_day(max(due, engine.now))}"
            )
        if (
            index in train.planned
            and index not in train.allocated
            and leg.route.working is not Working.AUTOMATIC
        ):
            when += f"; planned for {time_of_day(train.planned[index])}"
            if overlap := train.planned_overlap(index):
                when += f", with its overlap over {overlap}"
        yield Row((leg.route.id, when), painter.dots(leg.route))


def _calls(engine: Engine, train: Train) -> Iterator[Row]:
    """Yield a row for each call of the train's present working, from the first."""
    if train.journey is None:
        return
    soonest = {x.index: times for x, *times in _earliest_calls(train, engine.now)}
    visits = (visit for leg in train.legs for visit in leg.visits)
    for visit in (x for x in visits if train.service in (x.booking.service, x.booking.onward)):
        booking, call = visit.booking, visit.booking.call
        booked = _times(call.stop, call.arrive, booking.depart)
        if booking.onward is not booking.service:
            booked += f", {booking.service.headcode} to {booking.onward.headcode}"
        arrives, leaves = soonest.get(visit.index, (None, None))
        expected = _times(call.stop, arrives if call.arrive else None, booking.depart and leaves)
        cells = (engine.railway.layout.places[call.place], visit.platform or "", booked)
        controls = [*_platforms(engine, train, visit), *_turn(train, visit)]
        yield Row((*cells, expected if leaves else "done"), (), controls)


def _turn(train: Train, visit: Visit) -> list[Button]:
    service, place = visit.booking.service, visit.booking.call.place
    short = any(each.place == place for each in service.calls[1:-1])
    ahead = visit.index >= train.legs[train.authority].done - 1
    return [Button("Turn here", ("turn", service.id, place))] * (short and ahead)


def _swaps(engine: Engine, train: Train) -> Iterator[Button]:
    """Yield a button for each other train that forms a next working where this one does."""
    ours = train.service
    for other in engine.trains.values() if ours and ours.next else ():
        theirs = other.service
        forms = ours and theirs and theirs.next and theirs.calls[-1].place == ours.calls[-1].place
        if forms and other is not train:
            yield Button(f"Swap with {other.headcode}", ("swap", name_of(train), name_of(other)))


def _platforms(engine: Engine, train: Train, visit: Visit) -> list[Button]:
    call = visit.booking.call
    if not call.stop or visit.index < train.legs[train.authority].done or train.service is None:
        return []
    tracks = engine.railway.layout.network.tracks
    names = {x.platform for x in tracks if x.place == call.place and x.platform} - {visit.platform}
    return [
        Button(f"Platform {each}", ("platform", train.service.id, call.place, each))
        for each in sorted(names, key=lambda each: (len(each), each))
    ]


def _times(stop: bool, arrive: float | None, depart: float | None) -> str:
    named = (("arr", arrive if stop else None), ("dep" if stop else "pass", depart))
    return " ".join(f"{word} {time_of_day(time)}" for word, time in named if time is not None)
