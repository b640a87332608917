"""The kinds of value that the file formats share."""

import re
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
    model_validator,
)

from ars.formats.text.document import Null
from ars.infrastructure.track import LEGS, Direction, Lie

VERSION = 1
_TIME = re.compile(r"(?:(\d{1,2}):(\d\d)(?::(\d\d))?|(\d{1,2})(\d\d))\s*(h|½)?", re.IGNORECASE)
_TWELVE_HOUR = re.compile(r"(0?[1-9]|1[0-2])(:[\d:]+)\s*([ap])m", re.IGNORECASE)


class Part(BaseModel):
    """A mapping in a file. Keys may be in any case, and an unknown one is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, data: Any) -> Any:
        """Put the keys in lower case, and drop those whose values count as absent."""
        if not isinstance(data, dict):
            return data
        tidy = {}
        for given, value in data.items():
            key = str(given).strip().lower()
            if key in tidy:
                raise ValueError(f"the key {key} is given twice")
            if value is None or (type(value) is Null and not (value and cls._requires(key))):
                continue
            tidy[key] = value
        return tidy

    @classmethod
    def _requires(cls, key: str) -> bool:
        return any(
            (field.alias or name) == key and field.is_required()
            for name, field in cls.model_fields.items()
        )


def _name(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError("should be a name; put it in quotes")
    if not value.strip():
        raise ValueError("should not be empty")
    if not value.strip().isprintable():
        raise ValueError(f"{value!r} holds a character that cannot be shown")
    return value.strip()


def _node(name: str) -> str:
    """Return a node's name, with any points leg in lower case: `101.Toe` becomes `101.toe`."""
    end, _, leg = name.rpartition(".")
    return f"{end}.{leg.lower()}" if end and leg.lower() in LEGS else name


def headcode_case(name: str) -> str:
    """Return a British headcode in capitals, and any other name unchanged."""
    return name.upper() if re.fullmatch(r"\d[a-z]\d\d", name) else name


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _version(value: Any) -> int:
    if str(value).strip() not in (f"{VERSION}", f"{VERSION}.0"):
        raise ValueError(f"this version of ARS reads format {VERSION}, not {value}")
    return VERSION


def parse_time(value: Any) -> float:
    """Return the seconds after midnight of 0730, 7:30, 07:30:30, 0730H or 7:30 pm.

    H adds half a minute. Hours may run to 47.
    """
    text = str(value).strip()
    if twelve := _TWELVE_HOUR.fullmatch(text):
        text = f"{int(twelve[1]) % 12 + 12 * (twelve[3] in 'pP')}{twelve[2]}"
    match = _TIME.fullmatch(text)
    if match:
        hours, minutes = int(match[1] or match[4]), int(match[2] or match[5])
        seconds = int(match[3] or 0)
        if hours < 48 and minutes < 60 and seconds < 60 and not (match[3] and match[6]):
            return hours * 3600.0 + minutes * 60 + seconds + (30 if match[6] else 0)
    raise ValueError(f"{value!r} is not a time: write it as 07:30, 07:30:30, 0730 or 0730H")


_ANY_SCALAR = WithJsonSchema({"type": ["string", "number", "boolean"]})
Name = Annotated[str, BeforeValidator(_name), _ANY_SCALAR]
Node = Annotated[Name, AfterValidator(_node)]
Title = Annotated[str, _ANY_SCALAR]
Version = Annotated[int, BeforeValidator(_version), WithJsonSchema({"const": VERSION})]
Time = Annotated[
    float, BeforeValidator(parse_time), WithJsonSchema({"type": ["string", "integer"]})
]
Positive = Annotated[float, Field(gt=0, le=1e7)]
NotNegative = Annotated[float, Field(ge=0, le=1e7)]
LieWord = Annotated[Lie, BeforeValidator(_word)]
DirectionWord = Annotated[Direction, BeforeValidator(_word)]
Word = BeforeValidator(_word)
Pattern = dict[Name, LieWord]
