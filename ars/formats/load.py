"""Loading of a layout and timetable, whichever formats they are in."""

from dataclasses import dataclass
from importlib.resources import files

from ars.formats import ts2
from ars.formats.layout.reader import read_layout
from ars.formats.text import document
from ars.formats.text.source import Source
from ars.formats.timetable.reader import read_timetable
from ars.formats.timetable.table import load_table
from ars.formats.ts2.chart import Chart
from ars.infrastructure.errors import InputError
from ars.infrastructure.findings import not_as_stated
from ars.infrastructure.layout import Layout
from ars.pathfinding.timetable_checks import timetable_warnings
from ars.timetable.timetable import Timetable


@dataclass(frozen=True, slots=True)
class Loaded:
    """A layout and its timetable, with the warnings from reading them. `source` names the file."""

    source: str
    layout: Layout
    # None if only a layout was given.
    timetable: Timetable | None
    warnings: tuple[str, ...] = ()
    # Only for a TS2 simulation.
    chart: Chart | None = None

    def require_timetable(self) -> Timetable:
        """Return the timetable, or raise InputError if there is none."""
        if self.timetable is None:
            raise InputError(f"{self.source}: a layout holds no trains; give a timetable as well")
        return self.timetable


def load_railway(layout: Source, timetable: Source | None = None) -> Loaded:
    """Load a layout, and a timetable if one is given.

    `layout` may be a TS2 simulation, whose own timetable is used unless another is given.
    """
    given = document.load(layout)
    services: Timetable | None
    chart = None
    if ts2.is_simulation(given):
        imported = ts2.convert(given)
        model, services, warnings = imported.layout, imported.timetable, imported.warnings
        chart = imported.chart
    else:
        model, services, warnings = read_layout(given), None, ()
    warnings += tuple(each.text for each in not_as_stated(model))
    if timetable:
        services = load_timetable(timetable, model)
    if services:
        warnings += tuple(timetable_warnings(model, services))
    return Loaded(layout.name, model, services, warnings, chart)


def load_timetable(source: Source, layout: Layout) -> Timetable:
    """Load a timetable from CSV, YAML or JSON, judged by its name or else by its text."""
    name = source.name.lower()
    if source.text.startswith(("HDTPS", '{"JsonTimetableV1"')):
        raise InputError(f"{source.name}: take one day from it with `ars import` first")
    if name.endswith((".yaml", ".yml", ".json")):
        is_table = False
    else:
        is_table = name.endswith((".csv", ".tsv")) or "services" not in source.text
    return read_timetable(load_table(source) if is_table else document.load(source), layout)


def example_sources(example: str = "british") -> tuple[Source, Source]:
    """Return the layout and timetable of an example that ships with the package."""
    folder = files("ars") / "examples" / example
    layout, timetable = (
        Source(name, (folder / name).read_text(encoding="utf-8"))
        for name in ("layout.yaml", "timetable.csv")
    )
    return layout, timetable
