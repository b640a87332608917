"""Trains that start side by side and join before they move, which ARS takes as one train."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

from ars.formats.railos.portions import Portion
from ars.formats.railos.runs import Run
from ars.formats.railos.ttb import Kind, TrainData


def coupled_to(stands: Mapping[Run, Sequence[Portion]]) -> dict[Run, dict[Run, Run]]:
    """Return, for each train, those that are part of it from the start.

    `stands` has what becomes of each new train that starts at rest. In the result, each such part
    is under the run that it is working when it joins.
    """
    waiting = {
        first.run: run
        for run, (first, *others) in stands.items()
        if first.event.kind is Kind.JOINS and not (others or first.joined_by)
    }
    found = {}
    for run, portions in stands.items():
        whole = [each for portion in portions for each in portion.joined_whole]
        joiners = whole if portions[1:] else portions[0].joined_by
        found[run] = {x: waiting[x] for x in joiners if x in waiting and _touch(run, waiting[x])}
    return found


def as_one(host: Run, parts: Sequence[Run]) -> Run:
    """Return the host's run, with the data of the whole train."""
    trains = [each.train for each in (host, *parts) if each.train]
    whole = TrainData(
        start_speed=0.0,
        top_speed=min(each.top_speed for each in trains),
        mass=sum(each.mass for each in trains),
        brake_force=sum(each.brake_force for each in trains),
        power=sum(each.power for each in trains),
    )
    return replace(host, train=whole) if parts else host


def without_joins(portion: Portion, joiners: Mapping[Run, Run]) -> Portion:
    return replace(
        portion,
        joined_whole=tuple(each for each in portion.joined_whole if each not in joiners),
        joined_by=tuple(each for each in portion.joined_by if each not in joiners),
    )


def _touch(one: Run, other: Run) -> bool:
    pairs = product(one.events[0].tiles, other.events[0].tiles)
    return any(max(abs(x - u), abs(y - v)) <= 1 for (x, y), (u, v) in pairs)
