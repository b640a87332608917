"""Runs each swing as a state machine, one stage at a time, on detection."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

from ars.engine.decisions import Decision, Kind
from ars.engine.outbox import PATIENCE, Outbox
from ars.engine.overlaps import rules
from ars.engine.overlaps.plan import Swing
from ars.engine.state.railway_state import Holding, Picture
from ars.infrastructure.ids import RouteId
from ars.infrastructure.routes import Overlap
from ars.messages.commands import Command, MovePoints, ReleaseOverlap


class Phase(Enum):
    QUEUED = auto()  # behind earlier swings of its chain
    SETTING = auto()  # the new overlap is being held, and its farther points called
    THROWING = auto()  # the diverging points are moving
    RELEASING = auto()  # the old overlap is being given up
    DONE = auto()
    ABANDONED = auto()


@dataclass(slots=True, eq=False)
class Running:
    swing: Swing
    holding: Holding
    after: tuple["Running", ...]
    phase: Phase = Phase.QUEUED
    deadline: float = 0.0
    refusal: str | None = None
    # Why it was abandoned, and whether trying again at once would only meet the same fault.
    fault: str = ""
    persistent: bool = False


class Swings:
    def __init__(
        self, picture: Picture, outbox: Outbox, unsettled: Callable[[Holding], None]
    ) -> None:
        self._picture, self._outbox, self._unsettled = picture, outbox, unsettled
        self.running: dict[RouteId, Running] = {}

    def start(self, swing: Swing) -> None:
        holding = self._picture.holdings[swing.route.id]
        holding.busy = True
        self._picture.set_overlaps(holding, holding.overlaps, swing.new)
        after = tuple(self.running[each] for each in swing.after)
        running = self.running[swing.route.id] = Running(swing, holding, after)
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
            elif running.phase is Phase.RELEASING:
                self._releasing(running)
            elif running.swing.old not in running.holding.overlaps:
                self.abandon(running, "the old overlap is no longer held")
            elif running.phase is Phase.QUEUED:
                self._queued(running)
            elif running.phase is Phase.SETTING:
                self._setting(running)
            else:
                self._throwing(running)

    def _queued(self, running: Running) -> None:
        swing = running.swing
        for earlier in running.after:
            if earlier.phase is Phase.ABANDONED:
                self.abandon(running, earlier.fault, earlier.persistent)
                return
        if any(earlier.phase is not Phase.DONE for earlier in running.after):
            return
        moves = [x for x in swing.beyond if not self._picture.proved(x.points, x.lie)]
        throw = max(map(self._throw_time, moves), default=0.0)
        if fault := self._fault(running, throw):
            self.abandon(running, fault)
        else:
            self._stage(running, Phase.SETTING, throw, swing.hold, *moves)

    def _setting(self, running: Running) -> None:
        swing = running.swing
        late = [
            points
            for points, lie in swing.new.points.items()
            if MovePoints(points, lie) != swing.diverging and not self._picture.proved(points, lie)
        ]
        if fault := self._fault(running, 0.0):
            self.abandon(running, fault)
        elif not late and swing.new in running.holding.overlaps:
            throw = sum(map(self._throw_time, swing.last_stage))
            self._stage(running, Phase.THROWING, throw, *swing.last_stage)
            self._throwing(running)
        elif self._outbox.now >= running.deadline:
            fault = (
                f"points {late[0]} were not detected" if late else "the new overlap was not held"
            )
            self.abandon(running, f"{fault} in time", True)

    def _throwing(self, running: Running) -> None:
        swing = running.swing
        late = [x.points for x in swing.last_stage if not self._picture.proved(x.points, x.lie)]
        if not late:
            self._stage(running, Phase.RELEASING, 0.0, ReleaseOverlap(swing.route.id, swing.old.id))
        elif self._outbox.now >= running.deadline:
            self.abandon(running, f"points {late[0]} were not detected in time", True)

    def _releasing(self, running: Running) -> None:
        swing = running.swing
        if swing.old not in running.holding.overlaps:
            self._end(running, Phase.DONE)
            text = f"the overlap of {swing.route.id} now lies over {swing.new}"
            self._say(running, Kind.SWING_COMPLETED, text)
        elif self._outbox.now >= running.deadline:
            self.abandon(running, "the old overlap was not given up in time", True)

    def _fault(self, running: Running, earlier_stages: float) -> str | None:
        """Rules 2, 6 and 7, checked again before each stage."""
        picture, swing, holding = self._picture, running.swing, running.holding
        if holding.pinned:
            return "the signaller has pinned it"
        if reason := rules.obstacle(picture, rules.Need(holding.train, swing.new), holding):
            return reason.text
        parting = rules.divergence(swing.old, swing.new)
        if parting is None or swing.diverging is None:
            return None
        has = rules.time_to_reach(picture, holding, swing.new, parting)
        needs = earlier_stages + self._throw_time(swing.diverging) + picture.layout.swing_margin
        if has + rules.INSTANT < needs:
            return rules.too_late(picture, holding, parting, has, needs).text
        return None

    def _throw_time(self, move: MovePoints) -> float:
        return self._picture.layout.network.points[move.points].throw_time

    def _stage(self, running: Running, phase: Phase, takes: float, *commands: Command) -> None:
        running.phase, running.deadline = phase, self._outbox.now + takes + PATIENCE
        self._outbox.wake(running, running.deadline, self.advance)
        for command in commands:
            self._outbox.send(command, running.swing.headcode, partial(self._refused, running))

    def _refused(self, running: Running, refusal: str) -> None:
        running.refusal = refusal

    def abandon(self, running: Running, fault: str, persistent: bool = False) -> None:
        """Whatever the interlocking still holds twice over is left for `Recovery` to settle."""
        running.fault, running.persistent = fault, persistent
        self._end(running, Phase.ABANDONED)
        text = f"the swing of the overlap of {running.swing.route.id} is abandoned: {fault}"
        self._say(running, Kind.SWING_ABANDONED, text)
        self._unsettled(running.holding)

    def _end(self, running: Running, phase: Phase) -> None:
        running.phase, holding = phase, running.holding
        del self.running[running.swing.route.id]
        self._outbox.never_wake(running)
        holding.busy = False
        self._picture.set_overlaps(holding, holding.overlaps, None)
        self._picture.touch(holding)

    def _say(self, running: Running, kind: Kind, text: str) -> None:
        swing = running.swing
        self._outbox.decisions.append(
            Decision(self._outbox.now, kind, text, swing.headcode, swing.route.id, swing=swing)
        )


class Recovery:
    """Brings a route that was left with two overlaps back to one.

    The one that the points are proved to lie for is kept. If they lie for neither, they are
    called back once, where there is time; failing that, both stay held until the time release.
    """

    def __init__(self, picture: Picture, outbox: Outbox) -> None:
        self._picture, self._outbox = picture, outbox
        # For each, the commands that have been tried.
        self.tried: dict[Holding, list[Command]] = {}

    def add(self, holding: Holding) -> None:
        self.tried.setdefault(holding, [])

    def advance(self) -> None:
        for holding, tried in list(self.tried.items()):
            if len(holding.overlaps) < 2 or holding.busy:
                del self.tried[holding]
            elif (command := self._next(holding, *holding.overlaps)) and command not in tried:
                tried.append(command)
                self._outbox.send(command, self._picture.name(holding.train))

    def _next(self, holding: Holding, old: Overlap, new: Overlap) -> Command | None:
        picture = self._picture
        for keep, drop in ((old, new), (new, old)):
            if all(picture.proved(points, lie) for points, lie in keep.points.items()):
                return ReleaseOverlap(holding.route.id, drop.id)
        parting = rules.divergence(new, old)
        if parting is None:
            return ReleaseOverlap(holding.route.id, new.id)
        state = picture.points[parting.points]
        if picture.proved(parting.points, parting.lie):
            return ReleaseOverlap(holding.route.id, new.id)
        layout = picture.layout
        needs = layout.network.points[parting.points].throw_time + layout.swing_margin
        sections = (*old.sections, *layout.network.stands_in[parting.points])
        others = (x for x in old.points.items() if x[0] != parting.points)
        if (
            not (state.moving or state.keyed or holding.pinned)
            and state.lie is not parting.lie
            and not any(section in picture.occupied for section in sections)
            and all(picture.proved(*each) for each in others)
            and rules.time_to_reach(picture, holding, old, parting) >= needs
        ):
            return MovePoints(parting.points, parting.lie)
        return None
