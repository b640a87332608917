"""The safety monitor's check that trains keep to temporary speed restrictions."""

from ars.infrastructure.ids import SectionId
from ars.infrastructure.units import KMH
from ars.messages.commands import RestrictSpeed
from ars.messages.log import Movement
from ars.monitor.evidence import Check, Evidence

# A train may seem this much too fast, through rounding.
_OVER = 0.1 * KMH


class RestrictionChecks:
    """A restriction binds from the head entering its section until the tail has left.

    A train that was too near to slow in time must have been braking ever since.
    """

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        # When each was put on, and the speed of every train then.
        self._imposed: dict[SectionId, tuple[float, dict[str, float]]] = {}

    def commanded(self, command: RestrictSpeed) -> None:
        evidence, section, limit = self._evidence, command.section, command.speed_kmh * KMH
        if not limit:
            evidence.restrictions.pop(section, None)
        elif evidence.restrictions.get(section) != limit:
            evidence.restrictions[section] = limit
            trains = {train for each in evidence.trains_in.values() for train in each}
            speeds = {x: fix.speed for x in trains if (fix := evidence.locate(x))}
            self._imposed[section] = (evidence.now, speeds)

    def train_moved(self, movement: Movement) -> None:
        """Check the speed of a train that enters or leaves a restricted section."""
        evidence, train, section = self._evidence, movement.train, movement.section
        if fix := evidence.locate(train):
            limit, (since, speeds) = evidence.restrictions[section], self._imposed[section]
            braked_to = speeds.get(train, 0.0) - fix.braking * (evidence.now - since)
            if fix.speed > max(limit, braked_to) + _OVER:
                text = f"{train} at {fix.speed / KMH:.0f} km/h in {section}"
                evidence.flag(Check.OVER_RESTRICTION, f"{text}, restricted to {limit / KMH:.0f}")
