"""A JSON Schema for each YAML format, made from the models that read it."""

from typing import Any

from pydantic import BaseModel

from ars.formats.describer import DescriberFile
from ars.formats.layout.keys import LayoutFile
from ars.formats.scenario import ScenarioFile
from ars.formats.schedules.codes import MappingFile
from ars.formats.service import ServiceFile
from ars.formats.situation import SituationFile
from ars.formats.timetable.keys import TimetableFile

FORMATS: dict[str, type[BaseModel]] = {
    "describer": DescriberFile,
    "mapping": MappingFile,
    "layout": LayoutFile,
    "scenario": ScenarioFile,
    "settings": ServiceFile,
    "situation": SituationFile,
    "timetable": TimetableFile,
}


def schema(name: str) -> dict[str, Any]:
    """Return the JSON Schema of the format with this name in `FORMATS`."""
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, **FORMATS[name].model_json_schema(), "title": f"ARS {name}"}
