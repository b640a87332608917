"""The scenario file: its keys and its reader."""

import shlex
from collections.abc import Collection

from ars.formats.orders import parse_order
from ars.formats.text.document import Document
from ars.formats.text.fields import VERSION, Name, Part, Time, Version
from ars.formats.text.spelling import Spelling
from ars.infrastructure.errors import RailwayError, Where
from ars.infrastructure.layout import Layout
from ars.infrastructure.units import DAY
from ars.messages.orders import Order, unknown_name
from ars.messages.scenario import Fault, FaultKind, Scenario
from ars.timetable.timetable import Timetable


class EventPart(Part):
    """One fault or one signaller's order, and the time at which it happens."""

    at: Time
    until: Time | None = None
    points_fail: Name | None = None
    detection_lost: Name | None = None
    track_stuck: Name | None = None
    track_flickers: Name | None = None
    line_blocked: Name | None = None
    train_fails: Name | None = None
    barriers_fail: Name | None = None
    signaller: Name | None = None


class ScenarioFile(Part):
    """Faults and signaller's orders for a replay."""

    format: Version = VERSION
    events: tuple[EventPart, ...] = ()


def read_scenario(document: Document, layout: Layout, timetable: Timetable) -> Scenario:
    faults, orders = [], []
    with document.placing_faults():
        for index, event in enumerate(document.parse(ScenarioFile).events):
            where = ("events", index)
            given = [key for key in (*FaultKind, "signaller") if getattr(event, key)]
            if len(given) != 1:
                raise RailwayError(where, f"give one of {', '.join(FaultKind)} or signaller")
            if event.signaller:
                orders.append((event.at, _order((*where, "signaller"), event, layout)))
            else:
                faults.append(_fault(where, FaultKind(given[0]), event, layout, timetable))
    return Scenario(tuple(faults), tuple(orders))


def _order(where: Where, event: EventPart, layout: Layout) -> Order:
    if event.until is not None:
        raise RailwayError(where, "an order has no `until`; give another order to end it")
    try:
        order = parse_order(shlex.split(event.signaller or ""))
    except ValueError as error:
        raise RailwayError(where, str(error)) from None
    if cause := unknown_name(order, layout):
        raise RailwayError(where, cause)
    return order


def _fault(
    where: Where, kind: FaultKind, event: EventPart, layout: Layout, timetable: Timetable
) -> Fault:
    """Return the event's fault. An `until` over 12 hours before `at` is on the next day."""
    known: Collection[str] = layout.network.sections
    what = "the layout has no section"
    if kind in (FaultKind.POINTS_FAIL, FaultKind.DETECTION_LOST):
        known, what = layout.network.points, "the layout has no points"
    elif kind is FaultKind.TRAIN_FAILS:
        known, what = timetable.services, "the timetable has no service"
    elif kind is FaultKind.BARRIERS_FAIL:
        known, what = layout.network.level_crossings, "the layout has no level crossing"
    name = Spelling(known)(getattr(event, kind))
    if name not in known:
        raise RailwayError((*where, kind), f"{what} {name}")
    end = event.until
    if end is not None and end < event.at - DAY / 2:
        end += DAY
    if end is not None and end <= event.at:
        raise RailwayError((*where, "until"), "should be later than `at`")
    if end is None and kind is FaultKind.TRACK_FLICKERS:
        raise RailwayError(where, "a flicker needs an `until`")
    return Fault(kind, name, event.at, end)
