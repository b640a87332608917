"""A train's length and performance, from its own keys and the timetable's defaults."""

from ars.formats.timetable.keys import StockPart
from ars.infrastructure.errors import RailwayError, Where
from ars.infrastructure.units import KMH
from ars.timetable.formations import traction_of
from ars.timetable.timetable import Loading, Stock

TRACTION_KEYS = ("mass", "power", "resistance")


def read_stock(where: Where, own: StockPart, defaults: StockPart, *, is_portion: bool) -> Stock:
    """Return a train's stock. A portion that is detached takes no traction from the defaults."""
    given = {
        key: value
        for part in (defaults, own)
        for key in StockPart.model_fields
        if (value := getattr(part, key)) is not None
    }
    keys = {key: given.pop(key, None) for key in TRACTION_KEYS}
    loading = read_loading(own if is_portion else own.model_copy(update=keys))
    if "max_speed" in given:
        given["max_speed"] *= KMH
    if loading and loading.mass is None and not is_portion:
        for key in (key for key in TRACTION_KEYS if keys[key]):
            at = (*where, key) if getattr(own, key) else where
            raise RailwayError(at, f"a train with a {key} needs a mass, in tonnes")
    return Stock(**given, traction=traction_of(loading) if loading else None)


def read_loading(part: StockPart) -> Loading | None:
    """Return the mass, power and resistance that are given, if any is."""
    davis = part.resistance
    resistance = (davis[0], davis[1] / KMH, davis[2] / KMH**2) if davis else None
    loading = Loading(part.mass, part.power, resistance)
    return None if loading == Loading() else loading
