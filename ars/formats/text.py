"""The one place where a user's file becomes text, and text becomes a file."""

import codecs
import os
from dataclasses import dataclass
from pathlib import Path

from ars.railway.errors import InputError

LARGEST_FILE = 64 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

FilePath = str | os.PathLike[str]


@dataclass(frozen=True, slots=True)
class Source:
    """A file's text, and the name that errors give it."""

    name: str
    text: str


def read(path: FilePath) -> Source:
    try:
        with Path(path).open("rb") as file:
            return decode(str(path), file.read(LARGEST_FILE + 1))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def decode(name: str, data: bytes) -> Source:
    """UTF-8, or what a byte-order mark says. Anything else is read as Windows-1252."""
    if len(data) > LARGEST_FILE:
        raise InputError(f"{name}: larger than the limit of {LARGEST_FILE // 2**20} MiB")
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if marked is None and len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    for encoding in [marked] if marked else ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return Source(name, text.replace("\r\n", "\n").replace("\r", "\n"))
    raise InputError(f"{name}: not a text file; save it as UTF-8")


def write(path: FilePath, text: str) -> None:
    """Replace the file whole or not at all."""
    target = Path(path)
    if target.exists() and not target.is_file():
        draft = target
    else:
        draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        draft.write_text(text, encoding="utf-8", newline="")
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
