"""The tables of signals: what each proves to be off, what it shows, and its approach locking."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ars.infrastructure.aspects import DANGER, Display, lights
from ars.infrastructure.ids import PointsId, SectionId, SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Overlap, Route, Working
from ars.simulator.interlocking.conditions import STATIONARY, Conditions, display
from ars.simulator.interlocking.timers import APPROACH_RELEASE
from ars.tools.control.table import (
    Row,
    Table,
    fouls_text,
    lie_text,
    lies_text,
    listed,
    occupied_for,
    speed_text,
)


def approach_release(conditions: Conditions, route: Route, overlap: Overlap | None) -> str:
    assert route.entry is not None
    delay = conditions.approach_delay(route, overlap)
    berth = conditions.approaches[route.entry.id].berth
    return "" if delay is None else occupied_for(berth, delay)


def diversions_detected(conditions: Conditions, route: Route) -> str:
    """Return the points that the route proves while they turn other overlaps away from it."""
    terms: dict[tuple[str, str], list[str]] = defaultdict(list)
    for other, turned in conditions.routes[route].diversions.items():
        for overlap, facing in turned.items():
            lies = lies_text({points: overlap.points[points] for points in facing})
            terms[lies, other].append(overlap.id)
    return "; ".join(
        f"{lies} W {other} holding {listed(held, ' or ')}" for (lies, other), held in terms.items()
    )


def _overlaps(route: Route) -> Sequence[Overlap | None]:
    return route.overlaps or (None,)


def signals_table(conditions: Conditions) -> Table:
    return Table(
        "signals",
        "Signal controls",
        ("route", "overlap", "sections clear", "points detected", "foul sections",
         "points detected at clearing", "facing points detected", "train ahead",
         "approach release", "steps up to"),
        tuple(_signal_row(conditions, x, each) for x in conditions.routes for each in _overlaps(x)),
        always_shown=4,
        keys=2,
    )  # fmt: skip


def _signal_row(conditions: Conditions, route: Route, overlap: Overlap | None) -> Row:
    release = approach_release(conditions, route, overlap)
    if overlap is None:
        own = listed(route.sections), lies_text(route.points), fouls_text(route.foul)
        return (route.id, "", *own, "", "", "", release, "")
    beyond = conditions.routes[route].overlaps[overlap]
    detected = {**route.points, **beyond.detected}
    at_clearing = {p: lie for p, lie in beyond.detected_at_clearing.items() if p not in detected}
    facing = []
    for points, sections in _turned_from(overlap.turned_from).items():
        lie = lie_text(points, overlap.points[points])
        if points in detected or points in at_clearing:
            continue
        when = "occupied or locked" if beyond.diverting else "locked, to clear at first"
        facing.append(f"{lie} W {listed(sections, ' or ')} {when}")
    ahead = f"{listed(beyond.train_ahead)} clear, signalled away or occupied for {STATIONARY:g} s"
    return (
        route.id,
        overlap.id,
        listed((*route.sections, *overlap.proved)),
        lies_text(detected),
        fouls_text((*route.foul, *overlap.foul)),
        lies_text(at_clearing),
        "; ".join(facing),
        ahead if beyond.train_ahead else "",
        release,
        listed(each.id for each in beyond.steps_up_to),
    )


def _turned_from(turned: Mapping[SectionId, Sequence[PointsId]]) -> dict[PointsId, list[str]]:
    sections: dict[PointsId, list[str]] = defaultdict(list)
    for section, facing in turned.items():
        for points in facing:
            sections[points].append(section)
    return sections


def approach_table(layout: Layout, conditions: Conditions) -> Table:
    """Return a row for each controlled signal, and each automatic one that those look back past."""
    signals = layout.network.signals
    wanted = [
        name
        for name, routes in layout.routes_from.items()
        if routes and not signals[name].automatic
    ]
    known = set(wanted)
    for name in wanted:
        for route in conditions.approaches[name].routes:
            if route.entry and route.entry.id not in known:
                known.add(route.entry.id)
                wanted.append(route.entry.id)
    return Table(
        "approach",
        "Approach locking",
        ("signal", "locked by sections", "looks back past", "unless signals passed", "released"),
        tuple(_approach_row(layout, conditions, name) for name in signals if name in known),
        always_shown=5,
    )


def _approach_row(layout: Layout, conditions: Conditions, signal: SignalId) -> Row:
    approach = conditions.approaches[signal]
    always, when_set = list(approach.berth), []
    for route in approach.routes:
        sections = [each for each in route.sections if each not in approach.berth]
        if route.working is Working.AUTOMATIC:
            always += sections
        elif sections:
            when_set.append(f"({listed(sections)} W {route.id} set)")
    back = listed(f"({x.entry.id} W {x.id} off)" for x in approach.routes if x.entry)
    return (
        signal,
        listed((*always, *when_set)),
        back,
        str(approach.signals_back) if back else "",
        "" if layout.network.signals[signal].automatic else f"after {APPROACH_RELEASE:g} s",
    )


def aspects_table(layout: Layout, conditions: Conditions) -> Table:
    seen = _seen_from_the_rear(layout, conditions)
    return Table(
        "aspects",
        "Aspect sequences",
        ("route", "with overlap", "when the exit signal shows", "the entry signal shows", "lights"),
        tuple(
            row
            for route in conditions.routes
            for row in _aspect_rows(route, _ahead(layout, route, seen))
        ),
        always_shown=5,
    )


def _seen_from_the_rear(layout: Layout, conditions: Conditions) -> dict[SignalId, list[Display]]:
    """Return what each signal can show while one in rear of it is off.

    That leaves out what is approach released, as the train has by then passed the one in rear.
    """
    seen = {name: [DANGER] for name in conditions.approaches}
    growing = list(conditions.routes)
    while growing:
        route = growing.pop(0)
        assert route.entry is not None
        known = seen[route.entry.id]
        for overlap in _overlaps(route):
            if conditions.approach_delay(route, overlap) is None:
                for ahead in _ahead(layout, route, seen):
                    shown = display(route, overlap, ahead)._replace(limit=None)
                    if shown not in known:
                        known.append(shown)
                        growing += conditions.approaches[route.entry.id].routes
    return seen


def _ahead(layout: Layout, route: Route, seen: Mapping[SignalId, list[Display]]) -> list[Display]:
    """Return what the route's exit signal can show while its entry signal is off.

    An automatic one is never at danger if the route's overlap takes in all that it proves.
    """
    if route.exit is None:
        return [DANGER]
    beyond = layout.routes_from[route.exit.id]
    if route.exit.automatic and beyond and route.overlaps and not route.exit.approach_control:
        proved = {x for track in (beyond[0], *beyond[0].overlaps) for x in track.must_be_clear}
        if all(proved.issubset(each.must_be_clear) for each in route.overlaps):
            return [each for each in seen[route.exit.id] if each != DANGER]
    return list(seen[route.exit.id])


def _aspect_rows(route: Route, aheads: Sequence[Display]) -> Iterator[Row]:
    assert route.entry is not None
    sequences: dict[tuple[Display, ...], list[str]] = defaultdict(list)
    for overlap in _overlaps(route):
        sequence = tuple(display(route, overlap, ahead) for ahead in aheads)
        sequences[sequence].append(overlap.id if overlap else "")
    for sequence, overlaps in sequences.items():
        names = listed(overlaps) if len(sequences) > 1 else ""
        for shown in dict.fromkeys(sequence):
            when = [_words(x) for x, each in zip(aheads, sequence, strict=True) if each == shown]
            ahead = "anything" if len(when) == len(aheads) > 1 else " or ".join(when)
            yield (
                route.id,
                names,
                ahead if route.exit else "",
                _words(shown),
                lights(route.entry, shown),
            )


def _words(shown: Display) -> str:
    following = f"next {shown.next_speed}" if shown.next_speed else ""
    return listed(
        (shown.aspect.replace("_", " "), shown.speed or "", following, speed_text(shown.limit))
    )
