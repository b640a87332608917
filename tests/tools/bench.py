"""A simulated interlocking on a test bench, worked by the names in its printed tables."""

from typing import NamedTuple

from ars.infrastructure.aspects import Aspect
from ars.messages.commands import HoldOverlap, MovePoints, ReleaseOverlap, SetRoute, SwitchFog
from ars.simulator.interlocking.interlocking import Interlocking
from tests.tools.printed import timer

# Longer than any points take to move.
THROW = 30


class Trial(NamedTuple):
    """One condition broken: whether the tables say that it stops something, and whether it did."""

    what: tuple
    printed: object
    observed: object


class Bench:
    def __init__(self, layout, tables):
        self.layout, self.tables = layout, tables
        self.sections, self.points = list(layout.network.sections), list(layout.network.points)
        self.box = Interlocking(layout)
        self._at_rest = self.box.save()

    def reset(self, lying=()):
        """Start afresh, with these points laid."""
        self.box.load(self._at_rest)
        self.lay(dict(lying))

    def each(self, items):
        """Yield each item with the interlocking put back as it is now."""
        state = self.box.save()
        for item in items:
            yield item
            self.box.load(state)

    def wait(self, seconds):
        self.box.event_queue.run_until(self.box.event_queue.now + seconds)

    def refuses(self, command):
        return self.box.execute(command) is not None

    def lay(self, lying):
        """Call points and wait for them. Return whether all were free to move."""
        refused = [self.refuses(MovePoints(*each)) for each in lying.items()]
        self.wait(THROW)
        return not any(refused)

    def lying(self):
        """Return the lie of the points that are detected."""
        return {x.id: x.lie for x in self.box.locking.machines.values() if x.detected}

    def occupy(self, *sections):
        for section in sections:
            self.box.detect(section, True)

    def vacate(self, *sections):
        for section in sections:
            self.box.detect(section, False)

    def fail(self, *points):
        for each in points:
            self.box.fail(each, True)

    def _fog_for(self, setting):
        fog = self.tables.beyond(setting, "kind") == "fog"
        if fog != self.box.locking.fog:
            self.box.execute(SwitchFog(fog))

    def set(self, setting):
        """Return whether the route is accepted. An automatic one needs no setting."""
        self._fog_for(setting)
        if self.tables.automatic(setting.route):
            return True
        return not self.refuses(SetRoute(setting.route, setting.overlap or None, "1A01"))

    def hold(self, setting):
        self._fog_for(setting)
        return not self.refuses(HoldOverlap(*setting))

    def swing(self, old, new):
        """Return whether the overlap goes through a whole swing, farthest points first."""
        before, after = self.tables.lies(old), self.tables.lies(new)
        farther = {points: lie for points, lie in after.items() if points not in before}
        done = self.hold(new) and self.lay(farther) and self.lay(after)
        return done and not self.refuses(ReleaseOverlap(*old))

    def approach(self, setting):
        """Wait for the points and, if the signal is approach released, bring a train up to it."""
        self.wait(THROW)
        if cell := self.tables.signals[setting]["approach release"]:
            sections, seconds = timer(cell)
            self.occupy(sections[0])
            self.wait(seconds)

    def is_off(self, route):
        signal = self.tables.entry(route)
        cleared = self.box.signals.cleared.get(signal)
        return self.box.signals.displays[signal].aspect is not Aspect.RED and cleared.id == route

    def is_set(self, route):
        return route in self.box.locking.locks

    def has_stepped_up(self, setting):
        """Return the overlap that the onward routes have put in this one's place, if any."""
        lock = self.box.locking.locks.get(setting.route)
        overlap = lock and lock.overlap_taken_over
        return overlap.id if overlap and overlap.id != setting.overlap else None

    def run_through(self, route):
        """Run a short train along the route, and yield each section once it is on that alone."""
        behind = self.tables.berth(route)
        self.occupy(*behind)
        for section in self.tables.sections(route):
            self.occupy(section)
            self.vacate(*behind)
            behind = [section]
            yield section
