"""One locked route: what it still holds, and how far its train has got."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ars.infrastructure.ids import PointsId, SectionId
from ars.infrastructure.routes import Extent, Overlap, Route
from ars.infrastructure.track import Lie, Network
from ars.messages.events import RoutePhase, RouteReport
from ars.simulator.interlocking.exclusions import clashes
from ars.simulator.interlocking.state import SavedLock


@dataclass(slots=True, eq=False)
class Lock:
    """A route that is locked, and how far its train has got."""

    route: Route
    # The sections that have not yet been released, in running order.
    sections: list[SectionId]
    # There are two during a swing, the old one first.
    overlaps: list[Overlap]
    phase: RoutePhase = RoutePhase.SET
    # The overlap that the onward routes have taken over. The signal still proves it.
    overlap_taken_over: Overlap | None = None
    pinned: bool = False
    # The entry signal has been off for this route, so a driver may have seen it.
    signal_has_cleared: bool = False
    cancelled: bool = False
    # The approach locking ran out while the route seemed to have been entered.
    approach_locking_expired: bool = False
    # The sections that the train has occupied, each in its turn.
    sections_reached: set[SectionId] = field(default_factory=set)
    # The whole train is proved to have passed the entry signal.
    train_past_signal: bool = False
    # The time release has been started since the last section was last clear.
    time_release_started: bool = False
    # The time release has run out.
    train_at_stand: bool = False
    # Its train has been authorised past the signal at danger.
    at_caution: bool = False

    def locked_lies(self, points: PointsId) -> Iterator[tuple[Lie, Overlap | None]]:
        """Yield each lie that this locks `points` in, with the overlap (None for the route)."""
        if self.route.locked_by.get(points) in self.sections:
            yield self.route.points[points], None
        for overlap in self.overlaps:
            if points in overlap.points:
                yield overlap.points[points], overlap

    def refusal(self, network: Network, track: Extent, behind: bool, ahead: bool) -> str | None:
        """Return why what this still holds keeps `track` from being locked."""
        for overlap in self.overlaps:
            for clash in clashes(network, track, overlap, behind, ahead):
                return f"{clash.complaint} {self.route.id}"
        for clash in clashes(network, track, self.route, behind, ahead):
            if clash.stands(self.phase, self.sections):
                return f"{clash.complaint} {self.route.id}"
        return None

    def report(self) -> RouteReport:
        overlaps = tuple([each.id for each in self.overlaps]) if self.overlaps else ()
        return RouteReport(self.route.id, self.phase, tuple(self.sections), overlaps, self.pinned)

    def save(self) -> SavedLock:
        return SavedLock(
            route=self.route.id,
            phase=self.phase,
            sections=tuple(self.sections),
            overlaps=tuple(each.id for each in self.overlaps),
            overlap_taken_over=self.overlap_taken_over.id if self.overlap_taken_over else None,
            pinned=self.pinned,
            signal_has_cleared=self.signal_has_cleared,
            cancelled=self.cancelled,
            approach_locking_expired=self.approach_locking_expired,
            sections_reached=tuple(sorted(self.sections_reached)),
            train_past_signal=self.train_past_signal,
            time_release_started=self.time_release_started,
            train_at_stand=self.train_at_stand,
            at_caution=self.at_caution,
        )


def load_lock(route: Route, saved: SavedLock) -> Lock:
    taken_over = saved.overlap_taken_over
    return Lock(
        route=route,
        phase=saved.phase,
        sections=list(saved.sections),
        overlaps=[route.overlap(each) for each in saved.overlaps],
        overlap_taken_over=route.overlap(taken_over) if taken_over else None,
        pinned=saved.pinned,
        signal_has_cleared=saved.signal_has_cleared,
        cancelled=saved.cancelled,
        approach_locking_expired=saved.approach_locking_expired,
        sections_reached=set(saved.sections_reached),
        train_past_signal=saved.train_past_signal,
        time_release_started=saved.time_release_started,
        train_at_stand=saved.train_at_stand,
        at_caution=saved.at_caution,
    )
