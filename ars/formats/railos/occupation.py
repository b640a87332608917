"""A chart of when each platform and junction is booked, which prices another use of it."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ars.formats.railos.hops import Platform
from ars.infrastructure.ids import SectionId

# The chart's unit of time, in seconds.
SLOT = 30
# Slots are left before midnight and after the end, so that every margin has room.
SPARE = 40
# The price of each slot for which a train would wait behind a stand. It pays in about three slots.
WAIT = SLOT // 3
# The chance that a train booked just ahead of a stand comes after it instead, what that is
# multiplied by for each slot between them, and for how many slots it is counted.
LATE = 0.4
LATER = 0.87
LOOKS_AHEAD = 30
# A stand of this many slots pays double to meet another train, as that may wait so long.
DOUBLING_STAND = 24


class Tariff(NamedTuple):
    """What it costs to meet another train, in seconds of running time for each slot."""

    # How many slots a train needs before it comes.
    running_in: int
    clash: int
    # The prices of the slots on each side of those, which leave a margin for lateness.
    margin: tuple[int, ...]


PLATFORM = Tariff(running_in=2, clash=120, margin=(40, 30, 20, 12, 6, 3))
JUNCTION = Tariff(running_in=1, clash=30, margin=(15, 6))


class Use(NamedTuple):
    """The times between which a train may be in a platform, or on a section with points."""

    what: Platform | SectionId
    tariff: Tariff
    since: float
    until: float
    stops: bool = False


class Occupation:
    """The price of each slot as far as `end`, which is as long as a train that stays is booked."""

    def __init__(self, end: float) -> None:
        self._end = end
        slots = int(end // SLOT) + 2 * SPARE
        self._prices: dict[Platform | SectionId, list[int]] = defaultdict(lambda: [0] * slots)

    def price(self, uses: Iterable[Use]) -> float:
        """Return the cost of the waits that these uses would suffer, and would cause."""
        total = 0.0
        for use in uses if self._prices else ():
            slots = self._slots(use)
            if met := sum(self._prices[use.what][slots]):
                total += met * (1 + _stand(use, slots) / DOUBLING_STAND)
        return total

    def book(self, uses: Iterable[Use]) -> None:
        self._add(uses, 1)

    def cancel(self, uses: Iterable[Use]) -> None:
        self._add(uses, -1)

    def _add(self, uses: Iterable[Use], sign: int) -> None:
        for use in uses:
            prices, slots = self._prices[use.what], self._slots(use)
            added = _profile(use.tariff, slots.stop - slots.start, _stand(use, slots))
            first = slots.stop + len(use.tariff.margin) - len(added)
            for slot, price in enumerate(added, start=first):
                prices[slot] += sign * price

    def _slots(self, use: Use) -> slice:
        first = int(min(use.since, self._end) // SLOT) - use.tariff.running_in
        last = int(min(use.until, self._end) // SLOT)
        return slice(first + SPARE, last + 1 + SPARE)


def _stand(use: Use, slots: slice) -> int:
    """Return for how many slots the train stands, beyond those that any train needs."""
    return int(slots.stop - slots.start - use.tariff.running_in - 1) if use.stops else 0


@lru_cache(maxsize=256)
def _profile(tariff: Tariff, slots: int, stand: int) -> tuple[int, ...]:
    """Return the prices that a booking adds, from its first margin to its last.

    A train that meets a stand waits for the rest of it. So does one that is booked ahead of the
    stand, and runs late.
    """
    early = (*tariff.margin, *[0] * LOOKS_AHEAD)[: LOOKS_AHEAD if stand else len(tariff.margin)]
    ahead = [x + WAIT * stand * LATE * LATER**at for at, x in enumerate(early)]
    during = (tariff.clash + WAIT * min(left, stand) for left in range(slots, 0, -1))
    return (*map(round, reversed(ahead)), *during, *tariff.margin)
