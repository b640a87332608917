"""A chart of when each platform is booked, which prices another use of it."""

from collections import defaultdict
from collections.abc import Iterable

from ars.formats.railos.hops import Platform

# The chart's unit of time, in seconds.
SLOT = 30
# A train needs its platform from this long before it arrives until this long after it leaves.
RUNNING_IN = 60.0
RUNNING_OUT = 30.0
# The price of a slot that another train needs, in seconds of running time.
CLASH = 120
# The prices of the slots on each side of those, which leave a margin for lateness.
MARGIN = (40, 30, 20, 12, 6, 3)

# A platform, and when a train arrives and leaves. The two are equal if it runs through.
Use = tuple[Platform, float, float]


class Occupation:
    """The price of each slot in each platform, as far as `end`, when any train that stays does."""

    def __init__(self, end: float) -> None:
        self._end = end
        slots = self._slots(end, end).stop + len(MARGIN)
        self._prices: dict[Platform, list[int]] = defaultdict(lambda: [0] * slots)

    def price(self, platform: Platform, since: float, until: float) -> int:
        slots = self._slots(since, until)
        return sum(self._prices[platform][slots.start : slots.stop])

    def book(self, uses: Iterable[Use]) -> None:
        self._add(uses, 1)

    def cancel(self, uses: Iterable[Use]) -> None:
        self._add(uses, -1)

    def _add(self, uses: Iterable[Use], sign: int) -> None:
        for platform, since, until in uses:
            prices, slots = self._prices[platform], self._slots(since, until)
            added = (*reversed(MARGIN), *[CLASH] * len(slots), *MARGIN)
            for slot, price in enumerate(added, start=slots.start - len(MARGIN)):
                prices[slot] += sign * price

    def _slots(self, since: float, until: float) -> range:
        first = int(max(since - RUNNING_IN, 0.0) // SLOT)
        last = int((min(max(since, until), self._end) + RUNNING_OUT) // SLOT)
        return range(first + len(MARGIN), last + len(MARGIN))
