"""Automatic route setting and overlap selection for railways.

What this module exports, and the stubs in `ars.v1`, are the whole of the public Python API.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ars.api import InputError, Railway, RaisedAlarm, ReplayResult, ServiceRun, load

__all__ = ["InputError", "Railway", "RaisedAlarm", "ReplayResult", "ServiceRun", "load"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `ars --help` starts at once.
    if name in __all__:
        return getattr(import_module("ars.api"), name)
    raise AttributeError(f"module 'ars' has no attribute {name!r}")
