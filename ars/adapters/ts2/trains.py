"""Track circuits and a describer, worked out from the head positions that TS2 reports."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

from ars.adapters.mirror import Mirror
from ars.infrastructure.derive import end_berth
from ars.infrastructure.ids import BerthId, SectionId
from ars.infrastructure.routes import Route
from ars.infrastructure.track import Lie, Run, Signal, Track
from ars.infrastructure.units import EPSILON
from ars.messages.events import Cancel, DescriberEvent, Interpose, RoutePhase, Step
from ars.timetable.timetable import Timetable

# No train covers this many tracks between two reports.
MAX_TRACKS_PER_REPORT = 60


@dataclass(slots=True, eq=False)
class _Train:
    """What is known of one of TS2's trains."""

    service: str
    berth: BerthId
    # The runs that it stands on, from its head back.
    runs: list[Run]
    sections: list[SectionId] = field(default_factory=list)
    route: Route | None = None


class Trains:
    """TS2's trains. Occupancy goes to the mirror, and berth changes go to `describe`."""

    def __init__(
        self,
        timetable: Timetable,
        fouls: Mapping[Track, SectionId],
        describe: Callable[[DescriberEvent], None],
    ) -> None:
        self._fouls = fouls
        self._timetable, self._describe = timetable, describe
        self._trains: dict[str, _Train] = {}
        # TS2 lets a train appear on top of another. Only the first in a berth is described.
        self._berths: dict[BerthId, list[_Train]] = defaultdict(list)
        self._trains_on: Counter[SectionId] = Counter()

    def start_with(self, mirror: Mirror) -> None:
        """Report to a new mirror from now on, starting with every section clear."""
        self._mirror, self._network = mirror, mirror.layout.network
        self._trains_on.clear()
        for train in self._trains.values():
            train.sections = []

    def gone(self, name: str) -> None:
        """Remove a train that is no longer on the track."""
        if train := self._trains.pop(name, None):
            self._occupy(train, [])
            self._move(train, None)

    def seen(self, name: str, service: str, head: tuple[Run, float], length: float) -> None:
        """Move a train's head to this position, and report the sections and signals passed."""
        (run, offset), train = head, self._trains.get(name)
        passed = self._runs_entered(train.runs[0], run) if train else None
        if train is None:
            train = self._trains[name] = _Train(service, self._berth_ahead(run), [run])
            self._arrive(train)
        elif passed is None:
            train.runs, train.route, train.service = [run], None, service
            self._move(train, self._berth_ahead(run))
            self._interpose(train)
        else:
            train.runs[:0] = passed[::-1]
        under = self._sections_under(train.runs, offset, length)
        self._occupy(train, [*train.sections, *(x.track.section for x in passed or ()), *under])
        for each in passed or ():
            if signal := self._network.signal_on.get(each):
                self._pass(train, signal, each)
        self._occupy(train, under)
        if service != train.service:
            train.service = service
            self._interpose(train)

    def _ahead(self, run: Run) -> Iterator[Run]:
        """Yield the runs beyond this one, following the points as they lie."""
        for _ in self._network.tracks:
            onward = self._network.onward[run]
            if not onward:
                return
            points = self._network.legs[run.end][0].id if len(onward) > 1 else None
            run = onward[bool(points and self._mirror.points[points].lie is Lie.REVERSE)]
            yield run

    def _runs_entered(self, start: Run, end: Run) -> list[Run] | None:
        """Return the runs that a head has moved onto, or None if the train has changed ends."""
        runs = [start, *islice(self._ahead(start), MAX_TRACKS_PER_REPORT * (start is not end))]
        return runs[1 : runs.index(end) + 1] if end in runs else None

    def _sections_under(self, runs: list[Run], offset: float, length: float) -> list[SectionId]:
        """Trim or extend `runs` to the train's length, and return its sections, tail first."""
        back, covered, count = self._network.back, offset, 1
        while covered < length - EPSILON:
            if count == len(runs):
                runs += (back[each] for each in islice(self._ahead(back[runs[-1]]), 1))
            if count == len(runs):
                break
            covered += runs[count].track.length
            count += 1
        del runs[count:]
        tracks = [each.track for each in reversed(runs)]
        return [x.section for x in tracks] + [self._fouls[x] for x in tracks if x in self._fouls]

    def _occupy(self, train: _Train, sections: list[SectionId]) -> None:
        before, train.sections = train.sections, list(dict.fromkeys(sections))
        self._trains_on.update(train.sections)
        self._trains_on.subtract(before)
        for section in (*train.sections, *before):
            self._mirror.detect(section, self._trains_on[section] > 0)

    def _berth_ahead(self, run: Run) -> BerthId:
        """Return the berth of the next signal, or of the end of the line."""
        last = run
        for last in self._ahead(run):
            if signal := self._network.signal_on.get(last):
                return signal.berth
        return end_berth(self._network, [last])

    def _pass(self, train: _Train, signal: Signal, onto: Run) -> None:
        """Enter the route from this signal, and step the train to that route's berth."""
        if train.route and onto in train.route.path.runs[1:]:
            return
        mirror = self._mirror
        held = mirror.set_from(signal.id)
        lying = filter(mirror.points_lie_for, mirror.layout.routes_from[signal.id])
        train.route = held.route if held else next(lying, None)
        if held:
            mirror.set_phase(held, RoutePhase.ENTERED)
        self._move(train, train.route.berth if train.route else self._berth_ahead(onto))

    def _move(self, train: _Train, berth: BerthId | None) -> None:
        """Move a train to another berth, or off the layout if `berth` is None.

        Any train that was queued behind it in the old berth is then described there.
        """
        if berth == train.berth:
            return
        left, queue = train.berth, self._berths[train.berth]
        described = queue[0] is train
        queue.remove(train)
        steps = described and berth is not None and not self._berths[berth]
        if described and not steps:
            self._describe(Cancel(left))
        if berth is not None:
            train.berth = berth
            if steps:
                self._berths[berth].append(train)
                self._describe(Step(left, berth, self._headcode(train)))
            else:
                self._arrive(train)
        if described and queue:
            self._interpose(queue[0])

    def _arrive(self, train: _Train) -> None:
        self._berths[train.berth].append(train)
        self._interpose(train)

    def _interpose(self, train: _Train) -> None:
        if self._berths[train.berth][0] is train and train.service:
            known = train.service if train.service in self._timetable.services else None
            self._describe(Interpose(train.berth, self._headcode(train), known))

    def _headcode(self, train: _Train) -> str:
        service = self._timetable.services.get(train.service)
        return service.headcode if service else train.service
