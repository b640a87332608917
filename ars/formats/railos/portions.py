"""What becomes of a train while it stands: its changes of ends and service, joins and splits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ars.formats.railos.notes import Notes
from ars.formats.railos.runs import Run
from ars.formats.railos.ttb import Event, Kind

_SPLITS = (Kind.FRONT_SPLIT, Kind.REAR_SPLIT)


@dataclass(frozen=True, slots=True)
class Portion:
    """The whole or a part of a standing train, at an event of the run that it works."""

    run: Run
    index: int
    # Whether it faces the opposite way to that in which the train arrived.
    turned: bool = False
    # Its fraction of the train, and when it was last divided.
    share: float = 1.0
    since: float | None = None
    # The runs that joined the train before it divided, and those that have joined this part of it.
    joined_whole: tuple[Run, ...] = ()
    joined_by: tuple[Run, ...] = ()

    @property
    def event(self) -> Event:
        return self.run.events[self.index]

    @property
    def leaves(self) -> bool:
        """Whether the event is one at which it moves, and not one that ends its day here."""
        return self.event.kind in (Kind.AT, Kind.CALL, Kind.PASS, Kind.EXIT)

    @property
    def link(self) -> str:
        """The run, and its event that names another, as a warning gives them."""
        return f"{self.run.id} ({self.event.kind};{self.event.links[0]})"

    @property
    def departure(self) -> float | None:
        return self.event.time if self.event.kind is Kind.AT else None


def portions_from(run: Run, index: int, notes: Notes) -> list[Portion]:
    """Return the portions of a train that stands from that event on, from its head as it came.

    Each is at the event that ends its stand.
    """
    done: list[Portion] = []
    waiting = [Portion(run, index)]
    while waiting:
        portion = waiting.pop()
        if after := _after_event(portion, notes):
            waiting += reversed(after)
        else:
            done.append(portion)
    return done


def _after_event(portion: Portion, notes: Notes) -> list[Portion]:
    """Return what a portion is after its event, in order. Nothing, if that ends its stand."""
    event, other = portion.event, portion.run.linked.get(portion.index)
    after = replace(portion, index=portion.index + 1)
    if event.kind is Kind.FORMS and other:
        return [replace(portion, run=other, index=1)]
    if portion.leaves or after.index == len(portion.run.events):
        return []
    if event.kind is Kind.CHANGE_ENDS:
        return [replace(after, turned=not portion.turned)]
    if event.kind is Kind.JOINED_BY and other:
        return [replace(after, joined_by=(*portion.joined_by, other))]
    if event.kind in _SPLITS and other:
        share = portion.share * (event.value or 0.0)
        joined = portion.joined_whole + portion.joined_by
        kept = Portion(
            after.run, after.index, after.turned, after.share - share, event.time, joined
        )
        off = Portion(other, 1, portion.turned, share, event.time)
        return [off, kept] if (event.kind is Kind.FRONT_SPLIT) != portion.turned else [kept, off]
    if event.links:
        notes.add(
            "[join or split is|joins and splits are] left out, as no service names [it|them] back",
            portion.link,
        )
    return [after]


def in_leaving_order(portions: Sequence[Portion]) -> list[Portion]:
    """Return the portions from the end at which one can leave first. The head is preferred."""
    head, tail = portions[0], portions[-1]
    head_goes = head.leaves and not head.turned and not head.joined_by
    tail_goes = tail.leaves and tail.turned and not (tail.joined_by and not head.turned)
    return list(reversed(portions) if tail_goes and not head_goes else portions)
