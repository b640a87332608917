"""Runs each swing as a state machine, one stage at a time, on detection."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

from ars.engine.decisions import Decision, Kind
from ars.engine.outbox import COMMAND_TIMEOUT, Outbox
from ars.engine.overlaps import rules
from ars.engine.plan import Swing
from ars.engine.state.railway_state import Allocation, RailwayState
from ars.infrastructure.ids import RouteId
from ars.infrastructure.routes import Overlap
from ars.messages.commands import Command, MovePoints, ReleaseOverlap


class SwingStage(Enum):
    QUEUED = auto()  # behind earlier swings of its chain
    SETTING = auto()  # the new overlap is being held, and its farther points called
    THROWING = auto()  # the diverging points are moving
    RELEASING = auto()  # the old overlap is being given up
    DONE = auto()
    ABANDONED = auto()


@dataclass(slots=True, eq=False)
class SwingInProgress:
    swing: Swing
    allocation: Allocation
    after: tuple["SwingInProgress", ...]
    phase: SwingStage = SwingStage.QUEUED
    deadline: float = 0.0
    refusal: str | None = None
    # Why it was abandoned, and whether trying again at once would only meet the same fault.
    fault: str = ""
    persistent: bool = False


class Swings:
    def __init__(
        self, railway: RailwayState, outbox: Outbox, unsettled: Callable[[Allocation], None]
    ) -> None:
        self._railway, self._outbox, self._unsettled = railway, outbox, unsettled
        self.running: dict[RouteId, SwingInProgress] = {}

    def start(self, swing: Swing) -> None:
        allocation = self._railway.allocations[swing.route.id]
        allocation.busy = True
        self._railway.set_overlaps(allocation, allocation.overlaps, swing.new)
        after = tuple(self.running[each] for each in swing.after)
        running = self.running[swing.route.id] = SwingInProgress(swing, allocation, after)
        verb = "swinging" if swing.diverging else "extending"
        self._say(
            running,
            Kind.SWING_STARTED,
            f"{verb} the overlap of {swing.route.id} for {swing.headcode} from {swing.old} "
            f"to {swing.new}, {swing.purpose}",
        )

    def advance(self) -> None:
        for running in list(self.running.values()):
            if running.refusal is not None:
                self.abandon(running, f"the interlocking refused: {running.refusal}", True)
            elif running.phase is SwingStage.RELEASING:
                self._releasing(running)
            elif running.swing.old not in running.allocation.overlaps:
                self.abandon(running, "the old overlap is no longer held")
            elif running.phase is SwingStage.QUEUED:
                self._queued(running)
            elif running.phase is SwingStage.SETTING:
                self._setting(running)
            else:
                self._throwing(running)

    def _queued(self, running: SwingInProgress) -> None:
        swing = running.swing
        for earlier in running.after:
            if earlier.phase is SwingStage.ABANDONED:
                self.abandon(running, earlier.fault, earlier.persistent)
                return
        if any(earlier.phase is not SwingStage.DONE for earlier in running.after):
            return
        moves = [x for x in swing.beyond if not self._railway.proved(x.points, x.lie)]
        throw = max(map(self._throw_time, moves), default=0.0)
        if fault := self._fault(running, throw):
            self.abandon(running, fault)
        else:
            self._stage(running, SwingStage.SETTING, throw, swing.hold, *moves)

    def _setting(self, running: SwingInProgress) -> None:
        swing = running.swing
        late = [
            points
            for points, lie in swing.new.points.items()
            if MovePoints(points, lie) != swing.diverging and not self._railway.proved(points, lie)
        ]
        if fault := self._fault(running, 0.0):
            self.abandon(running, fault)
        elif not late and swing.new in running.allocation.overlaps:
            throw = sum(map(self._throw_time, swing.last_stage))
            self._stage(running, SwingStage.THROWING, throw, *swing.last_stage)
            self._throwing(running)
        elif self._outbox.now >= running.deadline:
            fault = (
                f"points {late[0]} were not detected" if late else "the new overlap was not held"
            )
            self.abandon(running, f"{fault} in time", True)

    def _throwing(self, running: SwingInProgress) -> None:
        swing = running.swing
        late = [x.points for x in swing.last_stage if not self._railway.proved(x.points, x.lie)]
        if not late:
            self._stage(
                running, SwingStage.RELEASING, 0.0, ReleaseOverlap(swing.route.id, swing.old.id)
            )
        elif self._outbox.now >= running.deadline:
            self.abandon(running, f"points {late[0]} were not detected in time", True)

    def _releasing(self, running: SwingInProgress) -> None:
        swing = running.swing
        if swing.old not in running.allocation.overlaps:
            self._end(running, SwingStage.DONE)
            text = f"the overlap of {swing.route.id} now lies over {swing.new}"
            self._say(running, Kind.SWING_COMPLETED, text)
        elif self._outbox.now >= running.deadline:
            self.abandon(running, "the old overlap was not given up in time", True)

    def _fault(self, running: SwingInProgress, earlier_stages: float) -> str | None:
        """Rules 2, 6 and 7, checked again before each stage."""
        railway, swing, allocation = self._railway, running.swing, running.allocation
        if allocation.pinned:
            return "the signaller has pinned it"
        if reason := rules.obstacle(railway, rules.Need(allocation.train, swing.new), allocation):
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

    def _stage(
        self, running: SwingInProgress, phase: SwingStage, takes: float, *commands: Command
    ) -> None:
        running.phase, running.deadline = phase, self._outbox.now + takes + COMMAND_TIMEOUT
        self._outbox.wake(running, running.deadline, self.advance)
        for command in commands:
            self._outbox.send(command, running.swing.headcode, partial(self._refused, running))

    def _refused(self, running: SwingInProgress, refusal: str) -> None:
        running.refusal = refusal

    def abandon(self, running: SwingInProgress, fault: str, persistent: bool = False) -> None:
        """Whatever the interlocking still holds twice over is for `OverlapRecovery` to settle."""
        running.fault, running.persistent = fault, persistent
        self._end(running, SwingStage.ABANDONED)
        text = f"the swing of the overlap of {running.swing.route.id} is abandoned: {fault}"
        self._say(running, Kind.SWING_ABANDONED, text)
        self._unsettled(running.allocation)

    def _end(self, running: SwingInProgress, phase: SwingStage) -> None:
        running.phase, allocation = phase, running.allocation
        del self.running[running.swing.route.id]
        self._outbox.never_wake(running)
        allocation.busy = False
        self._railway.set_overlaps(allocation, allocation.overlaps, None)
        self._railway.touch(allocation)

    def _say(self, running: SwingInProgress, kind: Kind, text: str) -> None:
        swing = running.swing
        self._outbox.decisions.append(
            Decision(self._outbox.now, kind, text, swing.headcode, swing.route.id, swing=swing)
        )


class OverlapRecovery:
    """Brings a route that was left with two overlaps back to one.

    The one that the points are proved to lie for is kept. If they lie for neither, they are
    called back once, where there is time; failing that, both stay held until the time release.
    """

    def __init__(self, railway: RailwayState, outbox: Outbox) -> None:
        self._railway, self._outbox = railway, outbox
        # For each, the commands that have been tried.
        self.tried: dict[Allocation, list[Command]] = {}

    def add(self, allocation: Allocation) -> None:
        self.tried.setdefault(allocation, [])

    def advance(self) -> None:
        for allocation, tried in list(self.tried.items()):
            if len(allocation.overlaps) < 2 or allocation.busy:
                del self.tried[allocation]
            elif (command := self._next(allocation, *allocation.overlaps)) and command not in tried:
                tried.append(command)
                self._outbox.send(command, self._railway.name(allocation.train))

    def _next(self, allocation: Allocation, old: Overlap, new: Overlap) -> Command | None:
        railway = self._railway
        for keep, drop in ((old, new), (new, old)):
            if all(railway.proved(points, lie) for points, lie in keep.points.items()):
                return ReleaseOverlap(allocation.route.id, drop.id)
        parting = rules.divergence(new, old)
        if parting is None:
            return ReleaseOverlap(allocation.route.id, new.id)
        state = railway.points[parting.points]
        if railway.proved(parting.points, parting.lie):
            return ReleaseOverlap(allocation.route.id, new.id)
        layout = railway.layout
        needs = layout.network.points[parting.points].throw_time + layout.swing_margin
        sections = (*old.sections, *layout.network.stands_in[parting.points])
        others = (x for x in old.points.items() if x[0] != parting.points)
        if (
            not (state.moving or state.keyed or allocation.pinned)
            and state.lie is not parting.lie
            and not any(section in railway.occupied for section in sections)
            and all(railway.proved(*each) for each in others)
            and rules.time_to_reach(railway, allocation, old, parting) >= needs
        ):
            return MovePoints(parting.points, parting.lie)
        return None
