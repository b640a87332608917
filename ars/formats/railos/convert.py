"""The import of a whole project, whose layout is made fit for its timetable."""

from dataclasses import dataclass

from ars.formats.railos import ttb
from ars.formats.railos.needs import itineraries
from ars.formats.railos.notes import Notes
from ars.formats.railos.services import timetable_data
from ars.formats.railos.track import import_track
from ars.formats.railos.workings import workings_of
from ars.formats.text.document import Document
from ars.formats.text.source import Source
from ars.formats.timetable.reader import read_timetable
from ars.formats.trackwork.nodes import Data
from ars.infrastructure.layout import Layout
from ars.timetable.timetable import Timetable


@dataclass(frozen=True, slots=True)
class Project:
    """The layout and any timetable made from a project's files, with the import's warnings."""

    layout: Layout
    timetable: Timetable | None
    # The same two, as the data of their files.
    layout_data: Data
    timetable_data: Data | None
    warnings: tuple[str, ...]


def is_timetable(source: Source) -> bool:
    """Return whether a file that is not a railway is a .ttb. No other kind of text has a NUL."""
    return "\0" in source.text or source.name.lower().endswith(".ttb")


def convert(railway: Source, services: Source | None) -> Project:
    """Return a .rly file as a layout, and a .ttb file as its timetable, or raise InputError."""
    notes = Notes()
    timetable = data = None
    if services is None:
        track = import_track(railway, (), notes)
    else:
        parsed = ttb.parse(services)
        workings = workings_of(parsed, notes)
        track = import_track(railway, itineraries(workings), notes)
        track.run_rounds.book(workings)
        data = timetable_data(parsed.name, workings, track.layout, track.sites, notes)
        derived = Source(f"{services.name} (as imported)", "")
        timetable = read_timetable(Document(derived, data), track.layout)
    warnings = notes.warnings()
    if services and data and not data["services"]:
        warnings.append(f"{services.name} has no service that can be run")
    return Project(track.layout, timetable, track.data, data, tuple(warnings))
