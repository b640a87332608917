"""What the live panel is told: the daemon's state and its latest decisions, as plain data."""

import hashlib
import threading
from collections import deque
from collections.abc import Iterable
from itertools import count

from ars.engine.decisions import Decision, Kind
from ars.engine.engine import Engine
from ars.infrastructure.ids import PointsId, SectionId, SignalId
from ars.infrastructure.units import time_of_day
from ars.messages.orders import Order, words
from ars.panel.cards import lineside, trains
from ars.panel.cards.card import Button, Card, Row, Table, as_data, switch
from ars.panel.cards.choices import choice_table, chosen
from ars.panel.cards.swings import under_way
from ars.panel.pages import markup
from ars.panel.scene import Painter, is_waiting, reasons_of
from ars.panel.schematic.drawing import drawing_of
from ars.panel.schematic.svg import Schematic
from ars.replay.whatif.preview import HORIZON, Preview, preview
from ars.service.daemon import Daemon
from ars.timetable.amendments import restrictions

MOST_ALARMS, MOST_DECISIONS = 100, 60


class PanelState:
    """Answers the live page: the state, the card of whatever is picked, and previews."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon, layout = daemon, daemon.recorder.files.loaded.layout
        self._painter = Painter(Schematic(drawing_of(layout)))
        self.svg = str(markup(self._painter.schematic.svg()))
        self._version = hashlib.sha256(self.svg.encode()).hexdigest()[:16]
        self._numbers = count(1)
        # Oldest first, by the alarm's key if it stands, and otherwise by its number.
        self._alarms: dict[str | int, tuple[int, str, str]] = {}
        self._decisions: deque[tuple[int, str, str]] = deque(maxlen=MOST_DECISIONS)
        self._choices: dict[SignalId, Decision] = {}
        # A preview takes processor time from route setting, so there is one at a time.
        self._previewing = threading.Lock()
        daemon.listeners.append(self._note)

    def _note(self, decision: Decision) -> None:
        line = (next(self._numbers), time_of_day(decision.time), str(decision))
        self._decisions.appendleft(line)
        key = decision.alarm.key if decision.alarm else line[0]
        self._alarms.pop(key, None)
        if decision.kind in (Kind.ALARM, Kind.SWING_ABANDONED):
            self._alarms[key] = line
            if len(self._alarms) > MOST_ALARMS:
                del self._alarms[next(iter(self._alarms))]
        if signal := chosen(decision):
            self._choices[signal] = decision

    def state(self, kind: str, name: str) -> dict[str, object]:
        """Return all that the page shows, with the card of the thing that the viewer has picked."""
        with self._daemon.engine() as engine:
            reasons, railway = reasons_of(engine), engine.railway
            return {
                "layout": railway.layout.name,
                "drawing": self._version,
                "epoch": self._daemon.recorder.journal.epoch,
                "time": time_of_day(engine.now),
                "suspended": engine.unsure.text if engine.unsure else None,
                "scene": self._painter.live(engine, reasons),
                "swings": under_way(engine),
                "trains": [
                    {
                        "key": trains.key_of(train),
                        "headcode": train.headcode,
                        "berth": train.berth,
                        "late": trains.lateness(engine, train)[0],
                        "doing": trains.doing(reason, trains.blockers(engine, train, reason)),
                        "waiting": is_waiting(reason),
                    }
                    for train, reason in reasons.items()
                ],
                "standing": as_data(_standing(engine)),
                "alarms": list(reversed(self._alarms.values())),
                "decisions": list(self._decisions),
                "card": as_data(self._card(engine, kind, name)),
            }

    def _card(self, engine: Engine, kind: str, name: str) -> Card | None:
        painter, railway, network = self._painter, engine.railway, engine.railway.layout.network
        if kind == "train":
            found = (each for each in engine.trains.values() if trains.key_of(each) == name)
            return next((trains.train_card(painter, engine, each) for each in found), None)
        if kind == "signal" and (signal := network.signals.get(SignalId(name))):
            decision = self._choices.get(signal.id)
            choice = choice_table(painter, decision) if decision else None
            return lineside.signal_card(painter, engine, signal, choice)
        if kind == "points" and name in network.points:
            return lineside.points_card(painter, railway, PointsId(name))
        if kind == "section" and name in network.sections:
            limit = restrictions(engine.state.amendments).get(SectionId(name))
            return lineside.section_card(painter, railway, SectionId(name), limit)
        return None if kind else _whole_area(engine)

    def preview(self, order: Order) -> dict[str, object]:
        with self._previewing:
            with self._daemon.engine() as engine:
                paths, checkpoint = engine.paths, engine.state.copy()
            tried = preview(paths, engine.settings, checkpoint, order)
        tables = [] if tried.refusal else _consequences(tried)
        card = Card(f"Preview: {words(order)}", _verdict(tried), tables=tables)
        return {"allowed": tried.refusal is None, "card": as_data(card)}


def _standing(engine: Engine) -> Table:
    """Return the alarms that stand, each with a button for every order that could cure it."""
    rows = [
        Row(
            (time_of_day(alarm.raised_at), alarm.text),
            controls=[Button(str(each).replace("`", ""), each.words) for each in alarm.remedies],
        )
        for alarm in engine.alarms
    ]
    return Table("Standing", ("Since", "Alarm"), rows)


def _whole_area(engine: Engine) -> Card:
    railway = engine.railway
    named: dict[str, Iterable[str]] = {
        "Blocked": railway.blocked,
        "Restricted": restrictions(engine.state.amendments),
        "Put second": [f"{x.second} at {x.signal}" for x in railway.fixed_turns],
        "Reminders": railway.reminders,
        "Worked by hand": railway.manual_areas,
        "Points keyed": [name for name, each in railway.points.items() if each.keyed],
        "Overlaps pinned": [each.route.id for each in railway.allocations if each.pinned],
    }
    facts = [("Details", "pick a train, a signal, points or a section")]
    facts += [(title, ", ".join(sorted(names))) for title, names in named.items() if names]
    facts += [("Fog switch", "on")] * railway.fog
    controls = [
        switch("area", x, x not in railway.manual_areas, f"{x} to automatic", f"{x} to manual")
        for x in railway.layout.areas
    ]
    controls.append(switch("fog", None, railway.fog, "Fog switch on", "Fog switch off"))
    return Card("The whole area", facts, (), controls)


def _verdict(tried: Preview) -> list[tuple[str, str]]:
    if tried.refusal:
        return [("Would be refused", tried.refusal.partition(": refused, ")[2])]
    nothing = not (tried.follows or tried.prevented or tried.trains)
    effect = "it changes nothing yet" if nothing else "nothing is sent until you confirm it"
    how = f"on a copy at {time_of_day(tried.time)}, for {HORIZON:g} s with every train standing"
    return [("Would be taken", effect), ("Tried", how)]


def _consequences(tried: Preview) -> list[Table]:
    tables = [
        Table(
            title,
            ("After", "Decision"),
            [Row((f"{x.time - tried.time:.0f} s", str(x))) for x in made],
        )
        for title, made in (("Would happen", tried.follows), ("Would not happen", tried.prevented))
    ]
    rows = [Row((headcode, why or "its way is clear")) for headcode, why in tried.trains]
    return [*tables, Table("Trains affected", ("Train", "Then"), rows)]
