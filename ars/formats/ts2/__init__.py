"""The importer that turns a TS2 simulation (JSON version 0.7) into a layout and a timetable."""

from ars.formats.ts2.convert import Imported, convert, is_simulation

__all__ = ["Imported", "convert", "is_simulation"]
