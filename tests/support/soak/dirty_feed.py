"""Spoils the describer's steps on their way to ARS."""

from collections import Counter
from dataclasses import replace
from random import Random

from ars.messages.events import Step

KINDS = ("missed", "repeated", "swapped", "skipped", "blank")
# A step that is to be swapped with its train's next comes alone, if that takes longer than this.
LONGEST_SWAP = 180.0


class DirtyFeed:
    """Passes events on, with a share of the steps spoilt. `spoilt` counts them by kind."""

    def __init__(self, seed, share, kinds=KINDS):
        self._random, self._share, self._kinds = Random(f"feed {seed}"), share, kinds
        self.spoilt = Counter()
        # The steps still to come, each with its time.
        self._late = []
        # The steps that wait for the next out of the berth that they led to.
        self._swapped, self._skipped = {}, {}

    def next_due(self):
        return min((time for time, _ in self._late), default=None)

    def take_due(self, now):
        due = [step for time, step in self._late if time <= now]
        self._late = [each for each in self._late if each[0] > now]
        return due

    def spoil(self, now, events):
        return [
            heard
            for event in events
            for heard in (self._spoil(now, event) if isinstance(event, Step) else [event])
        ]

    def _spoil(self, now, step):
        before, after = (step.from_berth, step.headcode), (step.to_berth, step.headcode)
        if (held := self._swapped.pop(before, None)) in self._late:
            self._late.remove(held)
            return [step, held[1]]
        if skipped := self._skipped.pop(before, None):
            return [replace(step, from_berth=skipped.from_berth)]
        if self._random.random() >= self._share:
            return [step]
        kind = self._random.choice(self._kinds)
        self.spoilt[kind] += 1
        if kind == "repeated":
            self._late.append((now + self._random.uniform(5, 400), step))
            return [step]
        if kind == "blank":
            return [replace(step, headcode="")]
        if kind == "swapped":
            self._swapped[after] = (now + LONGEST_SWAP, step)
            self._late.append(self._swapped[after])
        elif kind == "skipped":
            self._skipped[after] = step
        return []
