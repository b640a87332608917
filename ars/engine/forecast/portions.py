"""What joins, splits and shared platforms mean for a forecast: who cannot leave until when."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace

from ars.engine.forecast.graph import Start, Way
from ars.engine.forecast.stages import Stage
from ars.engine.state import Train
from ars.engine.state.platforms import awaited
from ars.timetable.journey import Journey
from ars.timetable.stands import Stand, stands_of

# A train is taken to leave a platform no sooner than this after the one in front of it.
FOLLOWING = 60
# A portion that is not in the forecast is taken to be this far off, at least.
FAR_OFF = 600.0


@dataclass(slots=True, eq=False)
class Runner:
    """A train that is here or expected, as the forecast will start it."""

    train: Train | None
    journey: Journey
    stages: Sequence[Stage]
    start: Start
    # For calls beyond its start, by their index, the time of day before which it cannot leave.
    kept: dict[int, float] = field(default_factory=dict)

    def stands(self) -> Iterator[Stand]:
        """Yield the stops that it has yet to leave."""
        leg = self.train.leg if self.train else 0
        return (each for each in stands_of(self.journey, max(leg - 1, 0)) if each.leaves >= leg)

    def starts(self, leg: int, now: float) -> float:
        """Return the soonest that it could start that leg, or one that it has its route for."""
        time = now + self.start.ready
        for stage in self.stages[self.start.leg + 1 : leg]:
            time = max(time + stage.duration, stage.not_before)
        return time if leg > self.start.leg else now

    def arrives(self, stand: Stand, now: float) -> float:
        """Return the soonest that it could be at that stop."""
        is_there = self.train is not None and self.train.leg > stand.arrives
        return (
            now
            if is_there
            else self.starts(stand.arrives, now) + self.stages[stand.arrives].running
        )

    def keep(self, stand: Stand, until: float, now: float) -> None:
        """Have it stay at that stop until then."""
        if stand.arrives <= self.start.leg:
            self.start = replace(self.start, ready=max(self.start.ready, round(until - now)))
        else:
            self.kept[stand.visit.index] = max(until, self.kept.get(stand.visit.index, until))

    def as_kept(self, way: Way) -> Way:
        """Return one of its ways, with the waits for other portions in it."""
        if not self.kept:
            return way
        stages = list(way.stages)
        for index, leg in enumerate(way.journey.legs):
            for until in (self.kept[x.index] for x in leg.stops if x.index in self.kept):
                stages[index] = replace(
                    stages[index], not_before=max(stages[index].not_before, until)
                )
        return replace(way, stages=stages)


def splits(runners: Sequence[Runner], seen: Container[str], now: float) -> dict[str, float]:
    """Return the portions that these trains have yet to leave, and how soon each could go."""
    return {
        name: runner.arrives(stand, now) + stand.booking.dwell
        for runner in runners
        for stand in runner.stands()
        for name in stand.booking.portions
        if name not in seen
    }


def wait_for_each_other(runners: Sequence[Runner], now: float) -> None:
    """Keep each train until its portions could have joined it, and those in front have gone."""
    joining = [(x, stand) for x in runners for stand in x.stands() if stand.booking.partners]
    arrivals = {stand.booking.service.id: x.arrives(stand, now) for x, stand in joining}
    for runner, stand in joining:
        if not stand.booking.service.joins:
            for name in awaited(runner.train, stand) if runner.train else stand.booking.partners:
                runner.keep(stand, arrivals.get(name, now + FAR_OFF) + stand.booking.dwell, now)
    here = {each.train.id: (each.train, each) for each in runners if each.train}
    for train, runner in sorted(here.values(), key=lambda each: len(each[0].behind)):
        ahead = [here[each][1] for each in train.behind if each in here]
        for other in ahead:
            # One that has its route out is on its way.
            is_away = other.train and other.train.authority > other.train.leg
            ready = FOLLOWING + (0 if is_away else other.start.ready)
            runner.start = replace(runner.start, ready=max(runner.start.ready, ready))
