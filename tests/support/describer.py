"""Frames in the form of Network Rail's train describer feed."""

import json
from datetime import date

from ars.engine.settings import Regulation, Settings
from ars.formats.describer import read_settings
from ars.formats.load import example_sources, load_railway
from ars.messages.commands import SetRoute
from ars.messages.events import Cancel, Interpose, Step
from ars.replay.day import Day
from ars.timetable.uk_time import instant

# In summer time, so that UTC is not local.
MIDNIGHT = instant(date(2024, 7, 1))
KEYS = {"CA": "from to descr", "CB": "from descr", "CC": "to descr", "CT": "report_time"}


def message(time, area, kind, *values):
    fields = dict(zip(KEYS.get(kind, "address data").split(), values, strict=True))
    stamp = str(int(MIDNIGHT + time) * 1000)
    return {f"{kind}_MSG": {"time": stamp, "area_id": area, "msg_type": kind, **fields}}


def frame(*messages):
    return json.dumps(messages).encode()


def settings_in(folder, sop=None, **keys):
    if sop:
        (folder / "sop.json").write_text(json.dumps({"id": "AA", "mappings": sop}))
        keys["sop"] = ["sop.json"]
    (folder / "feed.yaml").write_text(json.dumps({"format": 1, "areas": ["AA", "BB"], **keys}))
    return read_settings(folder / "feed.yaml")


def example_hour():
    """The example's frames, the events in them, and a SOP table for the routes that they show."""
    loaded, frames, events = load_railway(*example_sources()), [], []
    routes = {name: number for number, name in enumerate(loaded.layout.routes)}
    sop = {
        f"{n:02X}": {0: {"type": "RTE", "from_berth": x.entry.berth, "to_berth": x.berth}}
        for n, x in enumerate(loaded.layout.routes.values())
    }

    def on_decision(decision):
        if isinstance(decision.command, SetRoute):
            address = f"{routes[decision.command.route]:02X}"
            frames.append(
                frame(*(message(decision.time, "AA", "SF", address, x) for x in ("00", "01")))
            )

    def on_field(time, field):
        for event in field:
            match event:
                case Step(start, end, headcode):
                    values = ("CA", start, end, headcode)
                case Interpose(berth, headcode):
                    values, event = ("CC", berth, headcode), Interpose(berth, headcode)
                case Cancel(berth):
                    values = ("CB", berth, "")
                case _:
                    continue
            frames.append(frame(message(time, "AA", *values), message(time, "ZZ", *values)))
            events.append(event)

    settings = Settings(regulation=Regulation.FIRST_COME)
    day = Day(loaded.layout, loaded.timetable, settings, None, on_decision, on_field)
    list(day.run())
    frames.append(frame(message(day.engine.now + 60, "AA", "CT", "0800")))
    return frames, events, sop
