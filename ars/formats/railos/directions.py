"""Which way is down, on a railway whose triangles and loops may allow no one answer."""

import heapq
from itertools import count

from ars.formats.railos.grid import Grid, Spot
from ars.formats.railos.page import Page
from ars.formats.trackwork.strands import Strand


class Directions:
    """Up and down for every signal. Down is left to right, for most of the track.

    Where they cannot agree all the way round, they change over at a signal. That is on a line that
    turns back on the page, and is worked one way, if there is one.
    """

    def __init__(self, grid: Grid, page: Page) -> None:
        self._grid, self._page = grid, page
        self._main: dict[Strand, list[int]] = {strand: [] for strand in grid.all}
        for spot, signal in grid.signals.items():
            if not signal.ground:
                self._main[spot.strand].append(spot.rails)
        # Whether forward is down, at the start of each strand (False) and at its end (True).
        self._down: dict[tuple[Strand, bool], bool] = {}
        for seed in grid.all:
            if (seed, True) not in self._down:
                self._orient(seed)

    def is_down(self, signal: Spot) -> bool:
        strand, at, forward = signal
        posts = sorted(self._main[strand]) or [0]
        change = posts[len(posts) // 2]
        return self._down[strand, at >= change if forward else at > change] == forward

    def _orient(self, seed: Strand) -> None:
        """Spread one direction from a strand to all that it connects with, the firmest first."""
        order, down = count(), {(seed, False): True}
        heap = [(self._slack(seed), next(order), seed, False)]

        def spread(strand: Strand, end: bool) -> None:
            for other, forward in self._grid.onward(strand, end):
                if (other, not forward) not in down:
                    down[other, not forward] = (down[strand, end] == end) == forward
                    heapq.heappush(heap, (self._slack(other), next(order), other, not forward))
                    spread(other, not forward)

        spread(seed, False)
        while heap:
            _, _, strand, known = heapq.heappop(heap)
            if (strand, not known) not in down:
                down[strand, not known] = down[strand, known]
                spread(strand, not known)
        rightwards = sum(
            self._page.heading(rail) * (1 if is_down else -1)
            for (strand, _), is_down in down.items()
            for rail in self._grid.rails[strand]
        )
        self._down |= {key: is_down == (rightwards >= 0) for key, is_down in down.items()}

    def _slack(self, strand: Strand) -> tuple[bool, bool, bool]:
        """Return how good a place the strand is for up and down to change over."""
        rails = self._grid.rails[strand]
        turns_back = self._page.heading(rails[0]) * self._page.heading(rails[-1]) <= 0
        return bool(self._main[strand]), not any(all(x.preferred) for x in rails), turns_back
