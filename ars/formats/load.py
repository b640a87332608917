"""Loading of a layout and timetable, whichever formats they are in."""

from dataclasses import dataclass
from importlib.resources import files

from ars.formats import ts2
from ars.formats.layout.reader import read_layout
from ars.formats.railos import convert as railos
from ars.formats.railos.rly import is_railway
from ars.formats.text import document
from ars.formats.text.source import Source
from ars.formats.timetable.reader import read_timetable
from ars.formats.timetable.table import load_table
from ars.formats.trackwork.nodes import Data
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
    # Only for a .rly file, whose layout depends on its timetable: the data of that layout.
    fitted: Data | None = None

    def require_timetable(self) -> Timetable:
        """Return the timetable, or raise InputError if there is none."""
        if self.timetable is None:
            raise InputError(f"{self.source}: a layout holds no trains; give a timetable as well")
        return self.timetable


def load_railway(layout: Source, timetable: Source | None = None) -> Loaded:
    """Load a layout, and a timetable if one is given.

    `layout` may be a TS2 simulation, whose own timetable is used unless another is given. It
    may also be a .rly file, whose timetable may be a .ttb.
    """
    services: Timetable | None
    chart = fitted = None
    if is_railway(layout):
        own = timetable if timetable and _is_ttb(timetable) else None
        project = railos.convert(layout, own)
        model, services, warnings = project.layout, project.timetable, project.warnings
        fitted, timetable = project.layout_data, None if own else timetable
    elif railos.is_timetable(layout):
        raise InputError(f"{layout.name}: a .ttb file is a timetable; give its .rly as the layout")
    elif ts2.is_simulation(given := document.load(layout)):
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
    return Loaded(layout.name, model, services, warnings, chart, fitted)


def load_other_timetable(layout: Source, loaded: Loaded, source: Source) -> Timetable:
    """Load a timetable for a layout that is already in use, and so must not change."""
    if loaded.fitted is None:
        return load_timetable(source, loaded.layout)
    afresh = load_railway(layout, source)
    if afresh.fitted != loaded.fitted:
        raise InputError(
            f"{source.name}: with this timetable, {layout.name} would have other routes, signals "
            "or platform lengths; start again with it, or work from the files of `ars import`"
        )
    return afresh.require_timetable()


def _is_ttb(source: Source) -> bool:
    return railos.is_timetable(source) and not is_railway(source)


def load_timetable(source: Source, layout: Layout) -> Timetable:
    """Load a timetable from CSV, YAML or JSON, judged by its name or else by its text."""
    name = source.name.lower()
    if source.text.startswith(("HDTPS", '{"JsonTimetableV1"')):
        raise InputError(f"{source.name}: take one day from it with `ars import` first")
    if is_railway(source):
        raise InputError(f"{source.name}: a .rly file is a layout, and not a timetable")
    if railos.is_timetable(source):
        raise InputError(f"{source.name}: a .ttb file needs its .rly file as the layout")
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
