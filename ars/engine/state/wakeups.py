"""Which trains to look at again. A train is left alone until something that it watches changes."""

from dataclasses import dataclass, field

from ars.infrastructure.ids import TrainId


@dataclass(slots=True)
class Wakeups:
    """The trains that are woken, and those that watch each section, points, route or train."""

    # The dictionaries stand for sets that keep their order.
    woken: dict[TrainId, None] = field(default_factory=dict)
    watchers: dict[str, dict[TrainId, None]] = field(default_factory=dict)
    # The names of what has changed since the woken trains were last taken.
    changed: list[str] = field(default_factory=list)

    def wake(self, *trains: TrainId) -> None:
        self.woken.update(dict.fromkeys(trains))

    def watch(self, train: TrainId, *names: str) -> None:
        for name in names:
            self.watchers.setdefault(name, {})[train] = None

    def take(self) -> dict[TrainId, None]:
        """Return the trains that were woken, or that watch something that has changed."""
        for name in self.changed:
            if name in self.watchers:
                self.woken.update(self.watchers.pop(name))
        self.changed.clear()
        woken, self.woken = self.woken, {}
        return woken
