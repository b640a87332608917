"""A scripted signaller, who gives the first remedy of each alarm whose condition truly holds."""

from ars.engine.alarms import Condition

# An order that has not cleared its alarm is given again after this long.
AGAIN = 300.0
# The last resort is for an alarm that has stood this long, with no repair under way.
LAST_RESORT = 1200.0


class Signaller:
    """Finds out each condition from the ground, as by telephone, and knows nothing else."""

    def __init__(self, ground, reaction, away_until=0.0):
        self._ground, self._reaction, self._away_until = ground, reaction, away_until
        self._given_at = {}

    def choose(self, now, alarms):
        """Return the one remedy to give now, if there is one."""
        for alarm in alarms:
            stood = now - max(alarm.raised_at, self._away_until)
            raised = (alarm.key, alarm.raised_at)
            if stood >= self._reaction and now >= self._given_at.get(raised, -AGAIN) + AGAIN:
                for remedy in alarm.remedies:
                    if self._holds(remedy, alarm, now, stood):
                        self._given_at[raised] = now
                        return remedy
        return None

    def _holds(self, remedy, alarm, now, stood):
        ground, (verb, *names), headcode = self._ground, remedy.words, alarm.train
        match remedy.condition:
            case Condition.NONE:
                return True
            case Condition.MOVED_ON:
                has_left = verb == "interpose" or not ground.is_in(headcode, names[0])
                return has_left and ground.has_been_in(headcode, names[0])
            case Condition.NOT_MOVED:
                return ground.is_in(headcode, names[1])
            case Condition.NOT_THERE:
                return not ground.is_in(headcode, names[0])
            case Condition.CANNOT_MOVE:
                train = ground.called(names[0])
                return train is not None and train.name in ground.traffic.failed
            case Condition.LINE_IS_CLEAR:
                return self._line_is_clear(verb, names[0], alarm.subject.split()[-1], now)
            case Condition.POINTS_SECURED:
                return self._can_be_secured(names[0], alarm.subject.split()[-1])
            case Condition.LAST_RESORT:
                return stood >= LAST_RESORT and not ground.is_being_mended(now)
        raise AssertionError(f"the signaller cannot find out {remedy.condition!r}")

    def _line_is_clear(self, verb, name, section, now):
        ground = self._ground
        if verb == "block":
            return name not in ground.obstructed(now)
        if verb == "cancel":
            lock = ground.locking.locks.get(name)
            return lock is None or ground.occupied().isdisjoint(lock.sections)
        train = ground.called(name)
        if train is None:
            return False
        # ARS may mean to send it another way than its driver expects.
        signals = (x.entry for x in train.routes_ahead(1) if train.driver and x.entry)
        routes = [x for each in signals for x in ground.layout.routes_from[each.id]]
        taken = ground.occupied(but=train.name) | ground.obstructed(now)
        ways = (x.sections for x in routes or train.routes_ahead(1))
        return section not in taken and any(map(taken.isdisjoint, ways))

    def _can_be_secured(self, name, points):
        """Return whether the points can be got over for the train, and are not jammed."""
        train = self._ground.called(name)
        if train is None:
            return False
        needed = next((x.points.get(points) for x in train.routes_ahead(1)), None)
        return needed is None or self._ground.locking.machines[points].jammed_in in (None, needed)
