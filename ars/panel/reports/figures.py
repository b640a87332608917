"""The tables of a replay's report."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ars.engine.decisions import Decision
from ars.infrastructure.layout import Layout
from ars.panel.cards.choices import chosen
from ars.replay.delays import Delays, Loss
from ars.simulator.trains.records import ServiceRun

MINUTES = (1, 3, 5, 10, 15)
MOST_ROWS = 15


class DelayShare(NamedTuple):
    """The delay that falls under one heading, and the number of services that it affected."""

    name: str
    seconds: float
    services: int
    # Further columns.
    more: tuple[object, ...] = ()


def punctuality(runs: Sequence[ServiceRun]) -> list[tuple[int, int]]:
    """Return (minutes, services that finished less late than that) for each of `MINUTES`."""
    delays = [each.delay for each in runs if each.finished is not None]
    return [(minutes, sum(each < 60 * minutes for each in delays)) for minutes in MINUTES]


def _grouped(losses: Iterable[Loss], key: Callable[[Loss], str | None]) -> dict[str, list[Loss]]:
    groups = defaultdict(list)
    for loss in losses:
        if name := key(loss):
            groups[name].append(loss)
    return groups


def _shares(losses: Iterable[Loss], key: Callable[[Loss], str | None]) -> list[DelayShare]:
    """Return the delay under each heading that `key` gives, largest first."""
    shares = (
        DelayShare(name, sum(x.seconds for x in group), len({x.service for x in group}))
        for name, group in _grouped(losses, key).items()
    )
    return sorted((each for each in shares if each.seconds >= 0.5), key=lambda x: -x.seconds)


def by_cause(delays: Delays) -> list[DelayShare]:
    return _shares(delays.losses, lambda each: each.hindrance.cause)


def by_place(delays: Delays, layout: Layout) -> list[DelayShare]:
    """Return the delay at each place, with its chief cause and the time made up there."""
    return [
        each._replace(
            name=layout.places[each.name],
            more=(
                _main_cause(x for x in delays.losses if x.place == each.name),
                round(delays.recovered[each.name]),
            ),
        )
        for each in _shares(delays.losses, lambda each: each.place)
    ]


def by_signal(delays: Delays) -> list[DelayShare]:
    """Return the delay at each of the worst signals, with its chief cause."""
    return [
        each._replace(
            more=(_main_cause(x for x in delays.losses if x.hindrance.signal == each.name),)
        )
        for each in _shares(delays.losses, lambda each: each.hindrance.signal)[:MOST_ROWS]
    ]


def _main_cause(losses: Iterable[Loss]) -> str:
    """Return the cause that accounts for the most delay."""
    groups = _grouped(losses, lambda each: each.hindrance.cause)
    return max(groups, key=lambda cause: sum(each.seconds for each in groups[cause]))


def by_overlap(delays: Delays, decisions: Sequence[Decision]) -> list[DelayShare]:
    """Return the delay from the worst overlaps, by the signal that each lies beyond.

    Each comes with the number of times that it was taken, diverted and swung.
    """
    choices = defaultdict(list)
    for decision in decisions:
        choices[str(chosen(decision))].append(decision)
    shares = []
    for each in _shares(delays.losses, lambda each: each.hindrance.overlap)[:MOST_ROWS]:
        grants = [x.grant for x in choices[each.name] if x.grant]
        swings = sum(not x.swing.own for x in choices[each.name] if x.swing)
        shares.append(each._replace(more=(len(grants), sum(x.diverted for x in grants), swings)))
    return shares
