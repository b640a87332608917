"""Which trains to look at again, and what each is waiting for."""

from collections import defaultdict
from functools import partial

from ars.engine.decisions import Decision, Kind
from ars.engine.outbox import Outbox
from ars.engine.reasons import Code, Reason
from ars.engine.state.railway_state import RailwayState
from ars.engine.state.train import Train
from ars.infrastructure.ids import TrainId

# Waiting will not cure these, so the signaller is told.
FOR_THE_SIGNALLER = frozenset((Code.NO_SCHEDULE, Code.POINTS_FAILED, Code.CANNOT_JOIN))


class Wakeups:
    def __init__(self, railway: RailwayState, outbox: Outbox) -> None:
        self._railway, self._outbox = railway, outbox
        self._stirred: dict[TrainId, None] = {}
        self._watchers: dict[str, dict[TrainId, None]] = defaultdict(dict)

    def stir(self, train: TrainId) -> None:
        self._stirred[train] = None

    def stir_at(self, train: Train, time: float) -> None:
        self._outbox.wake(train, time, partial(self.stir, train.id))

    def watch(self, train: Train, name: str) -> None:
        self._watchers[name][train.id] = None

    def take_stirred(self) -> list[TrainId]:
        """Those that were stirred, or that watch something that has changed."""
        for name in self._railway.changed:
            if name in self._watchers:
                self._stirred.update(self._watchers.pop(name))
        self._railway.changed.clear()
        stirred = list(self._stirred)
        self._stirred.clear()
        return stirred

    def waits(self, train: Train, reason: Reason) -> None:
        for name in reason.watch:
            self.watch(train, name)
        if reason == train.wait:
            return
        index = train.next_to_call()
        route = None if index is None or train.offered else train.legs[index].route.id
        text = f"{train.headcode} waits{f' for {route}' if route else ''}: {reason.text}"
        self._outbox.decisions.append(
            Decision(self._outbox.now, Kind.TRAIN_WAITS, text, train.headcode, route, reason=reason)
        )
        if train.wait is None or train.wait.code is not reason.code:
            self._railway.changed.append(train.id)
            if reason.code in FOR_THE_SIGNALLER:
                self._outbox.alarm(
                    f"{train.headcode} needs the signaller: {reason.text}", train.headcode
                )
        train.wait = reason
