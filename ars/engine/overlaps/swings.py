"""Runs each swing one stage at a time, going on only when the interlocking has proved the last."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import NamedTuple

from ars.engine.decisions import Decision, Kind
from ars.engine.outbox import COMMAND_TIMEOUT, Outbox
from ars.engine.overlaps import availability, rules
from ars.engine.plan import Swing
from ars.engine.state import Allocation, RailwayState
from ars.engine.timers import Timer
from ars.infrastructure.ids import PointsId, RouteId
from ars.messages.commands import Command, MovePoints, ReleaseOverlap


class SwingStage(StrEnum):
    """The stages of a swing, in order."""

    QUEUED = auto()  # behind earlier swings of its chain
    SETTING = auto()  # the new overlap is being held, and its farther points called
    THROWING = auto()  # the diverging points are moving
    RELEASING = auto()  # the old overlap is being given up


class SwingFailure(NamedTuple):
    """Why a swing was abandoned, and whether trying again at once would meet the same fault."""

    cause: str
    persistent: bool = False


@dataclass(slots=True, eq=False)
class SwingInProgress:
    """A swing that has been started, and how far it has got."""

    swing: Swing
    allocation: int
    # The routes whose swings must end first.
    after: list[RouteId]
    stage: SwingStage = SwingStage.QUEUED
    deadline: float = 0.0
    # Set by a refusal, or by the failure of an earlier swing of its chain.
    failure: SwingFailure | None = None


class Swings:
    """Carries out the swings that a plan, the signaller or overlap maintenance has asked for."""

    def __init__(
        self,
        railway: RailwayState,
        outbox: Outbox,
        running: dict[RouteId, SwingInProgress],
        ended: Callable[[Swing, SwingFailure | None], None],
    ) -> None:
        self._railway, self._outbox, self._running, self._ended = railway, outbox, running, ended

    def start(self, swing: Swing) -> None:
        allocation = self._railway.allocations.get(swing.route.id)
        assert allocation is not None
        self._railway.allocations.swing_to(allocation, swing.new)
        if swing.ordered or swing.to_key:
            self._railway.allocations.choose(allocation)
        self._running[swing.route.id] = SwingInProgress(swing, allocation.number, list(swing.after))
        verb = "swinging" if swing.diverging else "extending"
        text = f"{verb} the overlap of {swing.route.id} for {swing.headcode} from {swing.old}"
        self._say(swing, Kind.SWING_STARTED, f"{text} to {swing.new}, {swing.purpose}")

    def keying(self, points: PointsId) -> bool:
        """Return whether a swing is under way so that these points can be keyed."""
        keys = (each.swing.to_key for each in self._running.values())
        return any(key and key.points == points for key in keys)

    def refused(self, allocation: int, refusal: str) -> None:
        for running in self._running.values():
            if running.allocation == allocation:
                running.failure = SwingFailure(f"the interlocking refused: {refusal}", True)

    def advance(self) -> None:
        for running in list(self._running.values()):
            allocation = self._railway.allocations.numbered.get(running.allocation)
            if running.failure:
                self._end(running, running.failure)
            elif allocation is None or running.swing.old not in allocation.overlaps:
                done = running.stage is SwingStage.RELEASING
                self._end(
                    running, None if done else SwingFailure("the old overlap is no longer held")
                )
            elif not running.after and (failure := self._step(running, allocation)):
                self._end(running, failure)

    def _step(self, running: SwingInProgress, allocation: Allocation) -> SwingFailure | None:
        """Start the next stage if this one is proved. Return why the swing cannot go on, if so."""
        swing, proved = running.swing, self._railway.proved
        if running.stage is SwingStage.QUEUED:
            moves = [each for each in swing.beyond if not proved(each.points, each.lie)]
            throw = max(map(self._throw_time, moves), default=0.0)
            if fault := self._fault(swing, allocation, throw):
                return SwingFailure(fault)
            self._begin(running, SwingStage.SETTING, throw, swing.hold, *moves)
            return None
        late = [points for points, lie in swing.new.points.items() if not proved(points, lie)]
        diverging = [each.points for each in swing.last_stage]
        overdue = "the old overlap was not given up"
        if running.stage is SwingStage.SETTING:
            if fault := self._fault(swing, allocation, 0.0):
                return SwingFailure(fault)
            farther = [each for each in late if each not in diverging]
            overdue = (
                f"points {farther[0]} were not detected"
                if farther
                else "the new overlap was not held"
            )
            if not farther and swing.new in allocation.overlaps:
                throw = sum(map(self._throw_time, swing.last_stage))
                self._begin(running, SwingStage.THROWING, throw, *swing.last_stage)
        if running.stage is SwingStage.THROWING:
            if diverging and diverging[0] in late:
                overdue = f"points {diverging[0]} were not detected"
            else:
                release = ReleaseOverlap(swing.route.id, swing.old.id)
                self._begin(running, SwingStage.RELEASING, 0.0, release)
        if self._outbox.now >= running.deadline:
            return SwingFailure(f"{overdue} in time", True)
        return None

    def _fault(self, swing: Swing, allocation: Allocation, earlier_stages: float) -> str | None:
        """Return which of rules 2, 6 and 7 the next stage would break, if any."""
        railway, need = self._railway, availability.Need(allocation.train, swing.new)
        if allocation.pinned:
            return "the signaller has pinned it"
        if reason := availability.obstacle(railway, need, allocation):
            return reason.text
        parting = rules.divergence(swing.old, swing.new)
        if parting is None or swing.diverging is None:
            return None
        has = rules.time_to_reach(railway, allocation, swing.new, parting)
        needs = earlier_stages + self._throw_time(swing.diverging) + railway.layout.swing_margin
        if has + rules.INSTANT < needs:
            return rules.too_late(railway, allocation, parting, has, needs).text
        return None

    def _throw_time(self, move: MovePoints) -> float:
        return self._railway.layout.network.points[move.points].throw_time

    def _begin(
        self, running: SwingInProgress, stage: SwingStage, takes: float, *commands: Command
    ) -> None:
        running.stage, running.deadline = stage, self._outbox.now + takes + COMMAND_TIMEOUT
        self._outbox.timers.set(Timer.SWING, running.allocation, running.deadline)
        for command in commands:
            self._outbox.send(command, running.swing.headcode, running.allocation)

    def _end(self, running: SwingInProgress, failure: SwingFailure | None) -> None:
        """End a swing. If it failed with both overlaps held, `UnfinishedSwings` settles them."""
        swing, route = running.swing, running.swing.route.id
        del self._running[route]
        self._outbox.timers.cancel(Timer.SWING, running.allocation)
        if allocation := self._railway.allocations.numbered.get(running.allocation):
            self._railway.allocations.swing_to(allocation, None)
        for later in (each for each in self._running.values() if route in each.after):
            later.after.remove(route)
            later.failure = later.failure or failure
        if failure:
            text = f"the swing of the overlap of {route} is abandoned: {failure.cause}"
            self._say(swing, Kind.SWING_ABANDONED, text)
        else:
            self._say(
                swing, Kind.SWING_COMPLETED, f"the overlap of {route} now lies over {swing.new}"
            )
        self._ended(swing, failure)

    def _say(self, swing: Swing, kind: Kind, text: str) -> None:
        self._outbox.decisions.append(
            Decision(self._outbox.now, kind, text, swing.headcode, swing.route.id, swing=swing)
        )
