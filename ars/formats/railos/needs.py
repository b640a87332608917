"""What the workings need of the track: each train's length, and its itinerary."""

from collections.abc import Iterator, Sequence

from ars.formats.groups import Groups
from ars.formats.railos.itinerary import Itinerary, Leave, Reverse, Step, Visit
from ars.formats.railos.workings import Call, Working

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
        scale = metres_per_tonne(family)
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
            found.append(Itinerary(day[0].id, length, rear, front, tuple(_steps(day)), shared))
    return found


def _steps(day: Sequence[Working]) -> Iterator[Step]:
    for working in day:
        if working.turns:
            yield Reverse()
        calls = working.calls[1:] if working.before else working.calls
        for call in calls:
            # Which way it leaves its last stop is for the working that it then forms to say.
            yield from _call_steps(call, call.reverse and call is not calls[-1])


def _call_steps(call: Call, reverses: bool) -> Iterator[Step]:
    if call.exits:
        yield Leave(call.exits)
    elif call.place:
        yield Visit(call.place, call.stops)
    if reverses:
        yield Reverse()
