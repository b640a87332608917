"""Whether a train has slowed enough: to lose its overlap, or for a signal to clear in front."""

from ars.infrastructure.ids import SectionId, SignalId
from ars.infrastructure.track import Run, Signal
from ars.infrastructure.units import KMH
from ars.messages.log import Fix
from ars.monitor.evidence import CRAWL, TOLERANCE, Evidence
from ars.monitor.walk import SLACK
from ars.monitor.ways import Way, berths, time_to_stand


class Slowing:
    """The judgements that an interlocking makes by a timer, made from the trains themselves."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        network = evidence.network
        self.berths: dict[SignalId, dict[SectionId, list[Run]]] = {
            name: berths(network, signal) for name, signal in network.signals.items()
        }
        # The signals that show proceed.
        self.off: set[SignalId] = set()

    def still_running(self, way: Way, train: str | None) -> str | None:
        return self.why_running(way, train, self._evidence.locate(train) if train else None)

    def why_running(self, way: Way, train: str | None, fix: Fix | None) -> str | None:
        """Return why the train on this way still needs track beyond it, or None if it does not.

        It does not if it has stood in the last section, crawls there, or has been there for longer
        than a train at line speed takes to stop. It must also be able to stop at the signal. With
        no train to ask, only the time counts.
        """
        evidence = self._evidence
        since = evidence.occupied.get(way.last)
        seconds = 0.0 if since is None else evidence.now - since
        slow = since is not None and seconds > way.time_to_stand - TOLERANCE
        if limit := evidence.restrictions.get(way.last):
            slow = slow and seconds > (way.length - way.last_starts) / limit - TOLERANCE
        if train is None or evidence.trains is None:
            return (
                None if slow else f"after {seconds:.0f} s of the {way.time_to_stand:.0f} s needed"
            )
        if fix is None or fix.passed != way.signal.id:
            return None
        to_go = way.length - fix.offset
        crawls = fix.speed <= CRAWL and fix.offset > way.last_starts
        may_go_on = way.exit is None or way.exit.id in self.off
        stops = may_go_on or fix.stops_in < to_go + SLACK
        if stops and (slow or crawls or fix.stood_at > way.last_starts):
            return None
        return f"with {train} {to_go:.0f} m from {way.exit_name} at {fix.speed / KMH:.0f} km/h"

    def has_approached(self, signal: Signal) -> bool:
        """Return whether a train has been on the berth track for the time of an approach release.

        That is the time that the layout states, or else the time to run through at line speed.
        """
        for section, runs in self.berths[signal.id].items():
            delay = signal.approach_delay
            if delay is None:
                delay = sum(run.track.length / run.track.speed for run in runs)
            if self._occupied_for(section, delay):
                return True
        return not self.berths[signal.id]

    def not_at_a_stand(self, signal: Signal) -> str | None:
        """Return why no train can be said to stand at the signal, or nearly so."""
        evidence, berth = self._evidence, self.berths[signal.id]
        trains = [train for section in berth for train in evidence.trains_in[section]]
        fixes = [(fix.speed, train) for train in trains if (fix := evidence.locate(train))]
        if fixes:
            speed, train = max(fixes)
            return f"{train} is doing {speed / KMH:.0f} km/h" if speed > CRAWL else None
        stood = (self._occupied_for(x, time_to_stand(runs, signal)) for x, runs in berth.items())
        return "no train has had time to stop at it" if berth and not any(stood) else None

    def _occupied_for(self, section: SectionId, seconds: float) -> bool:
        since = self._evidence.occupied.get(section)
        return since is not None and self._evidence.now - since > seconds - TOLERANCE
