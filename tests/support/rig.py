"""The engine and the simulated interlocking, worked by hand on virtual time."""

import json

import pytest

from ars.adapters.simulated import SimulatedAdapter
from ars.control.loop import ControlLoop, pathfinder
from ars.engine.decisions import Kind
from ars.engine.engine import Engine
from ars.engine.settings import Overlaps, Settings
from ars.formats.orders import parse_order
from ars.formats.scenario import read_scenario
from ars.formats.text.document import load
from ars.formats.text.fields import parse_time
from ars.formats.text.source import Source
from ars.messages.events import Answer, SectionReport
from ars.replay.day import Day
from ars.replay.watch import watch
from tests.support.files import timetable_of


class Unreliable(SimulatedAdapter):
    """Refuses or loses the commands that start with given words."""

    refuse = lose = None

    def send(self, now, number, command):
        if self.refuse and str(command).startswith(self.refuse):
            self._news.append(Answer(number, "not today"))
        elif not (self.lose and str(command).startswith(self.lose)):
            super().send(now, number, command)


class Rig:
    """Times are seconds after 07:00."""

    START = parse_time("07:00")

    def __init__(self, layout, timetable, infer=False, **settings):
        settings = Settings(**settings)
        if isinstance(timetable, str):
            timetable = timetable_of(timetable, layout)
        paths = pathfinder(layout, timetable, settings)
        self.adapter = Unreliable(paths, infer)
        self.interlocking = self.adapter.interlocking
        self.monitor = watch(self.interlocking, settings.overlaps is not Overlaps.NONE)
        self.engine = Engine(paths, settings)
        self.decisions = []
        self.control = ControlLoop(self.engine, self.adapter, self.decisions.append)
        self.control.order_listeners.append(self.monitor)
        self.adapter.open(lambda _: None)
        self.at(0)

    def at(self, time, *events):
        self.control.advance(self.START + time, events)

    def occupy(self, time, *sections):
        self.at(time, *(SectionReport(each, True) for each in sections))

    def clear(self, time, *sections):
        self.at(time, *(SectionReport(each, False) for each in sections))

    def order(self, time, text):
        """Give an order. The answer is its refusal, or None."""
        before = len(self.decisions)
        self.at(time, parse_order(text.split()))
        refusals = (x.text for x in self.decisions[before:] if x.kind is Kind.ORDER_REFUSED)
        return next((each.split("refused, as ")[1] for each in refusals), None)

    def shows(self, signal):
        return self.interlocking.signals.displays[signal].aspect

    def commands(self, since=0):
        sent = ((each.time - self.START, each.command) for each in self.decisions if each.command)
        return [f"{time:.0f} {command}" for time, command in sent if time >= since]

    def said(self, kind):
        return [each.text for each in self.decisions if each.kind is kind]

    def alarms(self):
        """What each alarm that has been raised says, without its remedies."""
        return [(x.alarm or x).text for x in self.decisions if x.kind is Kind.ALARM]

    def train(self, headcode):
        return next(each for each in self.engine.trains.values() if each.headcode == headcode)

    def why(self, headcode):
        return self.engine.why_held(self.train(headcode))


def run_day(layout, timetable, seed=None, prepare=None, events=(), **settings):
    """A whole replay. The day gains `decisions`, `log` and `outcome`."""
    if isinstance(timetable, str):
        timetable = timetable_of(timetable, layout)
    decisions, log = [], []
    scenario = read_scenario(load(Source("s", json.dumps({"events": events}))), layout, timetable)
    day = Day(layout, timetable, Settings(**settings), seed, decisions.append, scenario=scenario)
    day.adapter.interlocking.listeners.append(lambda now, entry: log.append((now, entry)))
    if prepare:
        prepare(day)
    for _ in day.run():
        pass
    day.decisions, day.log, day.outcome = decisions, log, day.result()
    return day


def assert_clean(result):
    assert result.problems == ()
    assert result.completed == result.services
    assert (result.deadlocks, result.safety_violations, result.refused_commands) == (0, 0, 0)


def routes_set(day, train=None):
    chosen = (each for each in day.decisions if each.kind is Kind.ROUTE_CHOSEN)
    return [each.route for each in chosen if train in (None, each.train)]


def seeds(quick, in_all):
    """The first few run under `make test`, and the rest with the slow tests. CI runs half."""
    slow, half = pytest.mark.slow, (quick + in_all) // 2
    return [
        *range(quick),
        *(pytest.param(x, marks=slow) for x in range(quick, half)),
        *(pytest.param(x, marks=[slow, pytest.mark.outside_ci]) for x in range(half, in_all)),
    ]
