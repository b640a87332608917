"""Conversion of other systems' files into ARS layout and timetable files."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from ars.formats import ts2
from ars.formats.layout.reader import read_layout
from ars.formats.planpro import convert as planpro
from ars.formats.planpro.container import is_zip_or_xml
from ars.formats.railjson import schedules as osrd
from ars.formats.railjson.infrastructure import Converter
from ars.formats.railjson.source import Infrastructure, TrainSchedules
from ars.formats.railos import convert as railos
from ars.formats.railos.rly import is_railway
from ars.formats.schedules import convert as national
from ars.formats.text import document
from ars.formats.text.document import Document
from ars.formats.text.source import Source, read
from ars.formats.timetable.reader import read_timetable
from ars.infrastructure.errors import InputError
from ars.infrastructure.layout import Layout
from ars.pathfinding.timetable_checks import timetable_warnings
from ars.timetable.timetable import Timetable

Data = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Import:
    """The result of an import: the railway, the files to write, and notes on what changed."""

    layout: Layout
    timetable: Timetable | None
    # The data of each file to be written, by file name.
    files: dict[str, Data]
    notes: Sequence[str]

    @property
    def warnings(self) -> list[str]:
        """The import's own notes, followed by the warnings about its timetable."""
        audit = timetable_warnings(self.layout, self.timetable) if self.timetable else ()
        return [*self.notes, *audit]


def _as_imported(path: Path, data: Data) -> Document:
    """Return converted data as a document, so that errors in it name the original file."""
    return Document(Source(f"{path} (as imported)", ""), data)


def _sentences(notes: Counter[str]) -> list[str]:
    return [f"{count} {text}" for text, count in notes.items() if count]


def _import_planpro(paths: Sequence[Path]) -> Import:
    data, notes = planpro.convert(paths[0])
    if len(paths) > 1:
        raise InputError(f"{paths[1]}: a PlanPro file is imported alone")
    return Import(read_layout(_as_imported(paths[0], data)), None, {"layout.yaml": data}, notes)


def _import_railos(sources: Sequence[Source]) -> Import:
    railways = [each for each in sources if is_railway(each)]
    others = [each for each in sources if not is_railway(each)]
    if not railways:
        raise InputError(f"{others[0].name}: a .ttb file is imported with its .rly file")
    for extra in (*railways[1:], *(x for x in others if not railos.is_timetable(x)), *others[1:]):
        raise InputError(f"{extra.name}: a .rly file is imported alone, or with one .ttb file")
    found = railos.convert(railways[0], others[0] if others else None)
    files = {"layout.yaml": found.layout_data}
    if found.timetable_data:
        files["timetable.yaml"] = found.timetable_data
    return Import(found.layout, found.timetable, files, found.warnings)


def import_railway(paths: Sequence[Path]) -> Import:
    """Import PlanPro, TS2, a .rly and a .ttb, or RailJSON and then any files of its schedules."""
    if is_zip_or_xml(paths[0]):
        return _import_planpro(paths)
    first = read(paths[0])
    if is_railway(first) or railos.is_timetable(first):
        return _import_railos([first, *map(read, paths[1:])])
    given = document.load(first)
    if ts2.is_simulation(given):
        if len(paths) > 1:
            raise InputError(f"{paths[1]}: a TS2 simulation is imported alone")
        found = ts2.convert(given)
        files = {"layout.yaml": found.layout_data, "timetable.yaml": found.timetable_data}
        return Import(found.layout, found.timetable, files, found.warnings)
    if not isinstance(given.data, dict) or "track_sections" not in given.data:
        cause = "not a TS2 simulation or RailJSON: no trackItems or track_sections; nor PlanPro"
        raise given.fault((), cause)
    infra = given.parse(Infrastructure)
    with given.placing_faults():
        files = {"layout.yaml": Converter(infra).layout(paths[0].stem)}
    layout, timetable = read_layout(_as_imported(paths[0], files["layout.yaml"])), None
    notes: Counter[str] = Counter()
    if paths[1:]:
        lists = (document.load(read(path)).parse(TrainSchedules).root for path in paths[1:])
        data = files["timetable.yaml"] = osrd.timetable(infra, [x for y in lists for x in y], notes)
        timetable = read_timetable(_as_imported(paths[1], data), layout)
    return Import(layout, timetable, files, _sentences(notes))


def import_schedules(
    paths: Sequence[Path], layout: Layout, day: date, mapping: Path | None
) -> Import:
    """Import one day from CIF or the JSON schedule feed.

    `paths` is a full file, followed by its updates in order.
    """
    notes: Counter[str] = Counter()
    codes = document.load(read(mapping)) if mapping else None
    data = national.convert(paths, layout, day, codes, notes)
    timetable = read_timetable(_as_imported(paths[0], data), layout)
    return Import(layout, timetable, {"timetable.yaml": data}, _sentences(notes))
