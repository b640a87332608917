"""The settings of a train describer feed, its login, and its SOP tables.

A SOP table says which route or signal each bit of an area's signalling data stands for.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field

from ars.formats.text import document
from ars.formats.text.fields import Name, NotNegative, Part, Positive, Version
from ars.formats.text.source import read
from ars.infrastructure.errors import InputError

Capitals = Annotated[Name, AfterValidator(str.upper)]


class DescriberFile(Part):
    """The settings of a train describer feed: its source, and how it maps onto a layout."""

    format: Version
    host: Name | None = None
    port: int = Field(61618, ge=1, le=65535)
    topic: Name = "/topic/TD_ALL_SIG_AREA"
    client_id: Name | None = None
    login_file: Name | None = None
    heartbeat: NotNegative = 15
    silence: Positive = 180
    areas: tuple[Capitals, ...] = Field(min_length=1)
    berths: dict[Capitals, Name] = {}
    sop: tuple[Name, ...] = ()


class Bit(BaseModel):
    """The meaning of one bit in a SOP table. Other keys, and unknown types, are ignored."""

    type: str
    berth: str = ""
    from_berth: str = ""
    to_berth: str = ""
    set_state: str = "OFF"


def _byte(text: str) -> str:
    if len(text) != 2 or not all(each in "0123456789abcdefABCDEF" for each in text):
        raise ValueError(f"{text!r} should be an address of two hexadecimal digits")
    return text


class _SopFile(BaseModel):
    """The SOP table of one describer area."""

    id: Capitals
    mappings: dict[
        Annotated[str, AfterValidator(_byte)], dict[Annotated[int, Field(ge=0, le=7)], Bit]
    ]


# The meaning of each bit, by (area, address) and then by bit number.
Sop = Mapping[tuple[str, int], Mapping[int, Bit]]


@dataclass(frozen=True, slots=True)
class DescriberSettings:
    """A feed's settings file, with the SOP tables that it names loaded."""

    source: document.Document
    file: DescriberFile
    sop: Sop
    login_file: Path | None


def read_settings(path: Path) -> DescriberSettings:
    """Read a feed's settings. The files that it names are relative to its own folder."""
    given = document.load(read(path))
    file = given.parse(DescriberFile)
    for name in file.berths:
        if name.partition(":")[0] not in file.areas or ":" not in name:
            raise given.fault(("berths", name), "should be AREA:BERTH, in one of the areas")
    sop: dict[tuple[str, int], Mapping[int, Bit]] = {}
    for index, name in enumerate(file.sop):
        table = document.load(read(path.parent / name)).parse(_SopFile)
        if table.id not in file.areas:
            raise given.fault(("sop", index), f"that table is for {table.id}, which is not an area")
        sop |= {(table.id, int(address, 16)): bits for address, bits in table.mappings.items()}
    login_file = path.parent / file.login_file if file.login_file else None
    return DescriberSettings(given, file, sop, login_file)


def login(system: str, path: Path | None) -> tuple[str | None, str | None]:
    """Return the user and password from a file of two lines.

    With no file, they come from ARS_<system>_USER and ARS_<system>_PASSWORD.
    """
    if path is None:
        return os.environ.get(f"ARS_{system}_USER"), os.environ.get(f"ARS_{system}_PASSWORD")
    lines = [line.strip() for line in read(path).text.split("\n") if line.strip()]
    if len(lines) != 2:
        raise InputError(f"{path}: should be two lines, the user and then the password")
    return lines[0], lines[1]
