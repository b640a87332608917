"""Opens whichever kind of file was given."""

from dataclasses import dataclass
from importlib.resources import files

from ars.formats import document, ts2
from ars.formats.layout import read_layout
from ars.formats.text import Source
from ars.formats.timetable import read_timetable
from ars.formats.timetable_csv import load_table
from ars.railway.layout import Layout
from ars.railway.timetable import Timetable


@dataclass(frozen=True, slots=True)
class Railway:
    layout: Layout
    # None where the layout came alone.
    timetable: Timetable | None
    warnings: tuple[str, ...] = ()


def load_railway(layout: Source, timetable: Source | None = None) -> Railway:
    """`layout` may be a TS2 simulation. Its own timetable runs unless another is given."""
    given = document.load(layout)
    if not ts2.is_simulation(given):
        model = read_layout(given)
        return Railway(model, load_timetable(timetable, model) if timetable else None)
    imported = ts2.convert(given)
    services = load_timetable(timetable, imported.layout) if timetable else imported.timetable
    return Railway(imported.layout, services, imported.warnings)


def load_timetable(source: Source, layout: Layout) -> Timetable:
    name = source.name.lower()
    if name.endswith((".yaml", ".yml", ".json")):
        is_table = False
    else:
        is_table = name.endswith((".csv", ".tsv")) or "services" not in source.text
    return read_timetable(load_table(source) if is_table else document.load(source), layout)


def example_sources() -> tuple[Source, Source]:
    """The layout and timetable that ship with the package."""
    folder = files("ars") / "example"
    layout, timetable = (
        Source(name, (folder / name).read_text(encoding="utf-8"))
        for name in ("layout.yaml", "timetable.csv")
    )
    return layout, timetable
