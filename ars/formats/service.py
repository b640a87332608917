"""The daemon's settings file. Its keys are the options of `ars serve`, and its users."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ars.formats.text import document
from ars.formats.text.fields import Name, Part, Positive, Version, Word
from ars.formats.text.source import read

# The keys that name files.
PATHS = (
    *("layout", "timetable", "record", "describer", "journal"),
    *("tls_cert", "tls_key", "tls_ca", "link_ca", "link_cert", "link_key"),
)


class Role(StrEnum):
    """A role, which decides what a user may do."""

    VIEWER = "viewer"
    FEED = "feed"
    SIGNALLER = "signaller"


class User(Part):
    """A user of the daemon, identified by a token or a client certificate."""

    name: Name
    roles: tuple[Annotated[Role, Word], ...] = Field(min_length=1)
    token_sha256: Annotated[str, Field(pattern="^[0-9a-f]{64}$"), Word] | None = None
    # The common name in a client certificate.
    certificate: Name | None = None

    @model_validator(mode="after")
    def _can_be_known(self) -> Self:
        if not (self.token_sha256 or self.certificate):
            raise ValueError("give token_sha256 or certificate")
        return self


class ServiceFile(Part):
    """The settings of `ars serve`. Each key but `users` is the option of that name."""

    format: Version
    layout: Name | None = None
    timetable: Name | None = None
    listen: Name | None = None
    adapter: Annotated[Name, Word] | None = None
    interlocking: Name | None = None
    record: Name | None = None
    describer: Name | None = None
    clock: Annotated[Name, Word] | None = None
    start: Name | None = None
    occupancy: Annotated[Name, Word] | None = None
    overlaps: Annotated[Name, Word] | None = None
    regulation: Annotated[Name, Word] | None = None
    journal: Name | None = None
    keep_days: Positive | None = None
    tls_cert: Name | None = None
    tls_key: Name | None = None
    tls_ca: Name | None = None
    link_ca: Name | None = None
    link_cert: Name | None = None
    link_key: Name | None = None
    panel: Name | None = None
    metrics: Name | None = None
    probes: Name | None = None
    json_logs: bool | None = None
    users: tuple[User, ...] = ()


def read_service(path: Path) -> tuple[dict[str, Any], tuple[User, ...]]:
    """Return the options and the users in a settings file.

    The files that it names are relative to its own folder.
    """
    file = document.load(read(path)).parse(ServiceFile)
    given = file.model_dump(exclude={"format", "users"}, exclude_none=True)
    return {k: str(path.parent / v) if k in PATHS else v for k, v in given.items()}, file.users
