"""Each run of each service, with repeats and shuttles written out and links resolved."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from ars.formats.railos.ttb import Entry, Event, Kind, TrainData, Ttb
from ars.formats.text.fields import headcode_case
from ars.infrastructure.units import DAY

# For each event that leads on to another service, the event by which that one answers.
_ANSWERS = {
    Kind.FORMS: Kind.FORMED,
    Kind.FRONT_SPLIT: Kind.SPLIT_OFF,
    Kind.REAR_SPLIT: Kind.SPLIT_OFF,
    Kind.JOINED_BY: Kind.JOINS,
}


@dataclass(frozen=True, slots=True, eq=False)
class Run:
    """One run of a service. It has none of the events that only shuttles have."""

    id: str
    headcode: str
    # The reference that links name it by, which all its repeats share.
    reference: str
    train: TrainData | None
    events: tuple[Event, ...]
    # By an event's index, the run that it forms, splits off or is joined by.
    linked: dict[int, "Run"] = field(default_factory=dict)


def runs_of(ttb: Ttb) -> list[Run]:
    """Return every run. Times count from the midnight before the timetable starts."""
    runs = []
    seen: Counter[str] = Counter()
    for entry in ttb.entries:
        for number in range(entry.repeat.times + 1):
            name = _stepped(entry.reference, number * entry.repeat.step)
            # In an id, these marks stand for a repeated name, a part of a service, and a day.
            stem = headcode_case(name.translate(str.maketrans("#+@", "___")))
            seen[stem] += 1
            unique = stem if seen[stem] == 1 else f"{stem}#{seen[stem]}"
            shift = number * entry.repeat.minutes * 60 - ttb.start // DAY * DAY
            events = tuple(_plain(each, entry, number).later(shift) for each in entry.events)
            runs.append(Run(unique, name[-4:].strip(), entry.reference, entry.train, events))
    _link(runs)
    return runs


def _stepped(reference: str, step: int) -> str:
    digits = reference[-2:]
    if not (step and digits.isdecimal()):
        return reference
    return f"{reference[:-2]}{(int(digits) + step) % 100:02}"


def _plain(event: Event, entry: Entry, number: int) -> Event:
    """Return what a shuttle's event comes to on this run. Any other event is unchanged."""
    is_first, is_last = number == 0, number == entry.repeat.times
    match event.kind:
        case Kind.NEW_SHUTTLE:
            return replace(event, kind=Kind.NEW if is_first else Kind.FORMED)
        case Kind.FED_SHUTTLE:
            return replace(event, kind=Kind.FORMED, links=event.links[is_first:])
        case Kind.SHUTTLE_STAYS:
            return replace(event, kind=Kind.STAYS if is_last else Kind.FORMS)
        case Kind.SHUTTLE_FORMS:
            return replace(event, kind=Kind.FORMS, links=event.links[is_last:])
        case Kind.FEEDS_SHUTTLE:
            return replace(event, kind=Kind.FORMS)
        case Kind.AFTER_SHUTTLE:
            return replace(event, kind=Kind.FORMED)
    return event


def _link(runs: Sequence[Run]) -> None:
    """Pair each event that names another service with one that names it back.

    References repeat, so the two that are nearest in time are paired first.
    """
    asked: set[tuple[Run, int]] = set()
    answered: set[tuple[Run, Kind]] = set()
    for _, run, index, other in sorted(_possible_links(runs), key=lambda each: each[0]):
        answer = (other, _ANSWERS[run.events[index].kind])
        if (run, index) not in asked and answer not in answered:
            asked.add((run, index))
            answered.add(answer)
            run.linked[index] = other


def _possible_links(runs: Sequence[Run]) -> Iterator[tuple[float, Run, int, Run]]:
    """Yield the seconds between two events that could be linked, the one, and the other's run."""
    answers: dict[tuple[str, Kind, str], dict[float, list[Run]]] = defaultdict(dict)
    for run in runs:
        for event in (run.events[0], run.events[-1]):
            if event.kind in _ANSWERS.values():
                key = (run.reference, event.kind, event.links[0])
                answers[key].setdefault(event.time, []).append(run)
    for run in runs:
        for index, event in enumerate(run.events):
            if event.kind in _ANSWERS:
                by_time = answers[event.links[0], _ANSWERS[event.kind], run.reference]
                for time in [event.time] if event.time in by_time else by_time:
                    for other in by_time[time]:
                        yield abs(time - event.time), run, index, other
