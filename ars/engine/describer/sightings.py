"""Where descriptions have lately been, which is how an event is known to be out of date."""

from dataclasses import dataclass, field

from ars.infrastructure.ids import BerthId

# How long it is remembered that a description was in a berth.
MEMORY = 3600.0


@dataclass(slots=True)
class Sightings:
    """When descriptions last left berths. Each dictionary of times is in order."""

    # By berth and headcode: in any way, and for good, by a step or at the end of the journey.
    left: dict[str, float] = field(default_factory=dict)
    left_for_good: dict[str, float] = field(default_factory=dict)
    # By berth: when it was last emptied, or should have been, by a cancel.
    cancelled: dict[str, float] = field(default_factory=dict)
    # By berth: whether the describer has ever emptied it, once a train has gone from it.
    empties: dict[str, bool] = field(default_factory=dict)

    def note_left(self, berth: BerthId, headcode: str, now: float, for_good: bool) -> None:
        _note(self.left, f"{berth} {headcode}", now)
        if for_good:
            _note(self.left_for_good, f"{berth} {headcode}", now)

    def note_cancel(self, berth: BerthId, now: float) -> None:
        _note(self.cancelled, berth, now)
        self.empties.setdefault(berth, False)

    def note_emptied(self, berth: BerthId) -> None:
        self.empties[berth] = True

    def keeps_descriptions(self, berth: BerthId) -> bool:
        """Return whether the describer is known to go on showing a train that has gone from it."""
        return not self.empties.get(berth, True)

    def left_at(self, berth: BerthId, headcode: str, for_good: bool = False) -> float | None:
        return (self.left_for_good if for_good else self.left).get(f"{berth} {headcode}")


def _note(times: dict[str, float], key: str, now: float) -> None:
    times.pop(key, None)
    times[key] = now
    while times[oldest := next(iter(times))] < now - MEMORY:
        del times[oldest]
