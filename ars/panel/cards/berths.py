"""The buttons that put a berth's description right."""

from ars.engine.engine import Engine
from ars.infrastructure.ids import BerthId
from ars.panel.cards.card import Button

# A service is offered for interposing from this long before its time until this long after.
SOON, LATE = 1800.0, 3600.0
MOST_HEADCODES = 3


def berth_controls(engine: Engine, berth: BerthId) -> list[Button]:
    """Return the buttons to move, rename or erase the berth's train, or to describe one there."""
    train = engine.railway.berths.get(berth)
    if train is None:
        codes = _expected(engine, berth)[:MOST_HEADCODES]
        return [Button(f"Interpose {each}", ("interpose", berth, each)) for each in codes]
    ahead = (x.route.berth for x in train.legs[train.leg + 1 :] if x.route.berth != berth)
    behind = (x.route.berth for x in reversed(train.legs[: train.leg]) if x.route.berth != berth)
    buttons = [
        Button(f"Move {way} to {other}", ("move", berth, other))
        for way, other in (("on", next(ahead, None)), ("back", next(behind, None)))
        if other
    ]
    if train.journey and train.working is not None:
        for service in train.journey.diagram[train.working + 1 : train.working + 2]:
            code = service.headcode
            buttons.append(Button(f"Describe as {code}", ("interpose", berth, code)))
    there = engine.railway.standing_in(berth)
    if there[1:]:
        return [*buttons, *(Button(f"Erase {x.headcode}", ("erase", berth, x.name)) for x in there)]
    return [*buttons, Button("Erase the description", ("erase", berth))]


def _expected(engine: Engine, berth: BerthId) -> list[str]:
    """Return the headcodes that should appear in an empty berth about now, the likeliest first."""
    codes = [x.headcode for x in engine.trains.values() if x.offered and x.berth == berth]
    paths, seen, now = engine.paths, engine.state.history.seen, engine.now
    due = []
    for service in (diagram[0] for diagram in paths.timetable.diagrams):
        first = service.calls[0] if service.calls else None
        time = (first.arrive or first.depart) if first else None
        if time is None or service.id in seen or not now - LATE < time < now + SOON:
            continue
        if paths.booked(service).legs[0].route.berth == berth:
            due.append((abs(time - now), service.headcode))
    return list(dict.fromkeys([*codes, *(headcode for _, headcode in sorted(due))]))
