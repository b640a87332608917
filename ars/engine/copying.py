"""Copies of an engine, on which to try something out."""

import pickle
from io import BytesIO

from ars.engine.engine import Engine
from ars.engine.forecast.forecaster import Forecaster
from ars.infrastructure.layout import Layout
from ars.pathfinding.pathfinder import Pathfinder


def _is_shared(thing: object) -> bool:
    options = getattr(type(thing), "__dataclass_params__", None)
    return options.frozen if options else type(thing) in (Layout, Pathfinder, Forecaster)


class Mould:
    """The engine as it is now. Its copies share with it only what never changes.

    It is pickled, since `deepcopy` would pass over a closure and leave it acting on the original.
    """

    def __init__(self, engine: Engine) -> None:
        shared: list[object] = []

        class Writer(pickle.Pickler):
            def persistent_id(self, thing: object) -> int | None:
                if not _is_shared(thing):
                    return None
                shared.append(thing)
                return len(shared) - 1

        written = BytesIO()
        Writer(written).dump(engine)
        self._shared, self._written = shared, written.getvalue()

    def copy(self) -> Engine:
        """It asks the regulator nothing."""
        shared = self._shared

        class Reader(pickle.Unpickler):
            def persistent_load(self, number: int) -> object:
                return shared[number]

        engine: Engine = Reader(BytesIO(self._written)).load()
        engine.stop_looking_ahead()
        return engine
