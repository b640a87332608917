"""A train's length and performance, from its own keys and the timetable's defaults."""

from ars.formats.timetable.keys import StockPart
from ars.infrastructure.errors import RailwayError, Where
from ars.infrastructure.units import KMH
from ars.timetable.timetable import Stock, Traction

# Davis's coefficients for each tonne of a train that gives none, in kN and km/h.
RESISTANCE_PER_TONNE = (0.015, 0.0001, 0.000002)


def read_stock(where: Where, own: StockPart, defaults: StockPart, *, is_portion: bool) -> Stock:
    """Return a train's stock. A portion that is detached, and gives no mass, is left with none."""
    given = {
        key: value
        for part in (defaults, own)
        for key in StockPart.model_fields
        if (value := getattr(part, key)) is not None
    }
    mass, power, resistance = (given.pop(key, None) for key in ("mass", "power", "resistance"))
    if is_portion and own.mass is None:
        mass, power, resistance = None, own.power, own.resistance
    if "max_speed" in given:
        given["max_speed"] *= KMH
    if mass is None:
        for key in ("power",) * bool(power) + ("resistance",) * bool(resistance):
            at = (*where, key) if getattr(own, key) else where
            raise RailwayError(at, f"a train with a {key} needs a mass, in tonnes")
        return Stock(**given)
    a, b, c = resistance or (each * mass for each in RESISTANCE_PER_TONNE)
    return Stock(**given, traction=Traction(mass, power or 0.0, (a, b / KMH, c / KMH**2)))
