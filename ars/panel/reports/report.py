"""The report of a replay, as one HTML file."""

import base64
import gzip
import json
from collections.abc import Hashable, Iterator
from math import ceil

from ars.engine.decisions import Decision, Kind
from ars.panel.cards.card import as_data
from ars.panel.cards.choices import choice_table, chosen
from ars.panel.cards.swings import under_way
from ars.panel.cards.trains import blockers, doing, name_of
from ars.panel.pages import markup, page
from ars.panel.reports import figures, graphs
from ars.panel.reports.film import Film
from ars.panel.scene import Painter, is_waiting, reasons_of
from ars.panel.schematic.bearings import chainage
from ars.panel.schematic.drawing import drawing_of
from ars.panel.schematic.svg import Schematic
from ars.replay.day import PROGRESS_EVERY, Day
from ars.replay.delays import Delays
from ars.replay.traces import Traces

NOTABLE = (Kind.SWING_ABANDONED, Kind.ORDER_TAKEN, Kind.ORDER_REFUSED)


class Report:
    """A recorder that runs a day from its start, and keeps what the report will show."""

    def __init__(self, day: Day) -> None:
        self._day, layout = day, day.engine.railway.layout
        self._painter = Painter(Schematic(drawing_of(layout)))
        self._film, self._traces = Film(), Traces(day, chainage(layout.network))
        self.delays = Delays(day)
        self._choices: list[Decision] = []
        self._notable: list[Decision] = []
        # The first and last seconds at which there was a train.
        self._span: tuple[int, int] | None = None
        day.listeners.append(self._note)

    def _note(self, decision: Decision) -> None:
        if signal := chosen(decision):
            self._choices.append(decision)
            table, second = choice_table(self._painter, decision), ceil(decision.time)
            self._film.set(second, f"choice:{signal}", table.title)
            self._film.set(second, f"overlaps:{signal}", json.dumps(as_data(table.rows)))
        if decision.kind in NOTABLE or (signal and decision.swing and not decision.swing.own):
            self._notable.append(decision)

    def run(self) -> Iterator[float]:
        """Run the day, and yield the time now and then, as `Day.run` does."""
        engine, reported = self._day.engine, 0.0
        for second in self._day.seconds():
            reasons = reasons_of(engine)
            self.delays.look(second, reasons)
            self._traces.look(second)
            frame: dict[str, Hashable] = {**self._painter.live(engine, reasons)}
            frame["swings"] = under_way(engine)
            for train, reason in reasons.items():
                others = blockers(engine, train, reason)
                now = (doing(reason, others), is_waiting(reason), tuple(map(name_of, others)))
                frame[f"train:{name_of(train)}"] = (train.headcode, train.berth, *now)
            self._film.take(second, frame)
            if reasons:
                self._span = (self._span[0] if self._span else second, second)
            if second >= reported + PROGRESS_EVERY:
                yield (reported := second)
        self.delays.finish(self._day.result().runs)

    def html(self, settings: str) -> str:
        """Return the report. `settings` is a line that says how the day was run."""
        day, layout = self._day, self._day.engine.railway.layout
        result, (start, end) = day.result(), self._span or (0, 0)
        data = {"film": self._film.as_data(), **graphs.graph_data(day, self._traces)}
        packed = gzip.compress(json.dumps(data, separators=(",", ":")).encode(), 6, mtime=0)
        return page(
            "report.html",
            ("film.js", "graphs.js", "report.js"),
            title=layout.name or "Replay",
            settings=settings,
            result=result,
            start=start,
            end=end + 1,
            schematic=markup(self._painter.schematic.svg()),
            packed=base64.b64encode(packed).decode(),
            punctuality=figures.punctuality(result.runs),
            latest=sorted((x for x in result.runs if x.delay >= 1), key=lambda x: -x.delay)[:10],
            causes=figures.by_cause(self.delays),
            places=figures.by_place(self.delays, layout),
            signals=figures.by_signal(self.delays),
            recovered=sum(self.delays.recovered.values()),
            overlaps=figures.by_overlap(self.delays, self._choices),
            notable=self._notable,
        )
