"""What the workings need of the track: each train's length, and its itinerary."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf

from ars.formats.groups import Groups
from ars.formats.railos.itinerary import CallId, Itinerary, Leave, Reverse, Step, Visit
from ars.formats.railos.workings import Working

# RailOS trains have no length, so it is taken from their mass, as if they were multiple units.
METRES_PER_TONNE = 0.5
SHORTEST_TRAIN = 20.0
LONGEST_TRAIN = 240.0


def families(workings: Sequence[Working]) -> list[list[Working]]:
    """Return the workings in groups that share no vehicle with one another."""
    groups = Groups()
    for working in workings:
        for other in filter(None, (working.before, working.joins)):
            groups.join(other, working)
    found: dict[object, list[Working]] = {}
    for working in workings:
        found.setdefault(groups.root(working), []).append(working)
    return list(found.values())


def metres_per_tonne(family: Sequence[Working]) -> float:
    """Return the one scale that gives all these trains their lengths, so that portions add up."""
    heaviest = max(each.whole for each in family)
    return min(max(heaviest * METRES_PER_TONNE, SHORTEST_TRAIN), LONGEST_TRAIN) / heaviest


def itineraries(workings: Sequence[Working]) -> list[Itinerary]:
    """Return one for each train, and for each portion, from where its vehicles first appear."""
    found = []
    hosts = {each.joins for each in workings}
    for family in families(workings):
        scale, stands = metres_per_tonne(family), shared_stands(family)
        for last in (each for each in family if each.next is None):
            day = [last]
            while day[-1].before:
                day.append(day[-1].before)
            day.reverse()
            length = max(each.whole for each in day) * scale
            rear, front = day[0].tiles
            shared = frozenset(
                [x.calls[-1].place for x in day if x.joins]
                + [x.calls[0].place for x in day if x in hosts or x.detaches]
            )
            steps = tuple(_steps(day, stands, _run_rounds(day, family, stands)))
            found.append(Itinerary(day[0].id, length, rear, front, steps, shared))
    return found


def _last_call(working: Working) -> CallId:
    return working.id, len(working.calls) - 1


def shared_stands(family: Sequence[Working]) -> dict[CallId, CallId]:
    """Return the stand of each call at which trains join or divide."""
    groups = Groups()
    for working in family:
        if working.before:
            groups.join((working.id, 0), _last_call(working.before))
        if working.joins:
            groups.join((working.joins.id, 0), _last_call(working))
    shared = [_last_call(x) for x in family if x.joins] + [(x.id, 0) for x in family if x.detaches]
    names = {groups.root(each): each for each in shared}
    calls = ((x.id, index) for x in family for index in range(len(x.calls)))
    return {each: names[root] for each in calls if (root := groups.root(each)) in names}


def _run_rounds(
    day: Sequence[Working], family: Sequence[Working], stands: Mapping[CallId, CallId]
) -> dict[CallId, CallId]:
    """Return the calls that a train sets off for while a portion waits for it, with that stand."""
    calls = [((x.id, at), call) for x in day for at, call in enumerate(x.calls)]
    found = {}
    for arrival in reversed(day):
        host = arrival.joins or arrival.next
        joiners = [each for each in family if host and each.joins is host]
        if not (joiners and host):
            continue
        others = (x for x in (host.before, *joiners) if x and x is not arrival)
        since = min(map(_there_since, others), default=inf)
        stand, leaves, is_there = stands[host.id, 0], day[0].origin.events[0].time, False
        for key, call in calls:
            if leaves >= since and not is_there and stands.get(key) != stand:
                found[key] = stand
            if key == _last_call(arrival):
                break
            leaves, is_there = call.depart or call.arrive or leaves, stands.get(key) == stand
    return found


def _there_since(working: Working) -> float:
    """Return when a working's vehicles came to the place where it ends."""
    while working.before and len(working.calls) == 1:
        working = working.before
    return working.calls[-1].arrive or working.origin.events[0].time


def _steps(
    day: Sequence[Working], stands: Mapping[CallId, CallId], clear_of: Mapping[CallId, CallId]
) -> Iterator[Step]:
    for working in day:
        if working.turns:
            yield Reverse()
        for index, call in list(enumerate(working.calls))[bool(working.before) :]:
            key = (working.id, index)
            if call.exits:
                yield Leave(call.exits)
            elif call.place:
                visit = Visit(call.place, call.stops, stands.get(key))
                yield replace(visit, clear_of=clear_of[key], call=key) if key in clear_of else visit
            # Which way it leaves its last stop is for the working that it then forms to say.
            if call.reverse and call is not working.calls[-1]:
                yield Reverse()
