"""Reading, decoding and writing of the user's text files."""

import codecs
import os
import re
import stat
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ars.infrastructure.errors import InputError

LARGEST_FILE = 64 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Names for files that are already open, which would go on as they were if they were replaced.
_OPEN_FILES = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")
# Railway Operation Simulator's files are text, though they end their strings with NULs. This is the
# start of a railway, or of a timetable as far as its start time or, if that is mistyped, a train.
_ENDS_STRINGS_WITH_NULS = re.compile(
    rb"[^\0]{0,80}\0[-\d\s]{6,60}\*\*Active elements"
    rb"|(?:[^\0-\x08\x0e-\x1f]*\0){0,999}?"
    rb"(?:(?:\xef\xbb\xbf)?\s*\d\d:\d\d|[^\0-\x08\x0e-\x1f]{0,300}\d\d;Snt)[^\0]*\0"
)

FilePath = str | os.PathLike[str]


@dataclass(frozen=True, slots=True)
class Source:
    """A file's text, and the name that errors give it."""

    name: str
    text: str


def read(path: FilePath) -> Source:
    """Return the file's text, or raise InputError."""
    try:
        with Path(path).open("rb") as file:
            return decode(str(path), file.read(LARGEST_FILE + 1))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def decode(name: str, data: bytes) -> Source:
    """Return the bytes as text, with every line ending as a newline.

    The encoding is the one that a byte-order mark gives, or else UTF-8, or failing that
    Windows-1252.
    """
    if len(data) > LARGEST_FILE:
        raise InputError(f"{name}: larger than the limit of {LARGEST_FILE // 2**20} MiB")
    has_nuls = _ENDS_STRINGS_WITH_NULS.match(data) is not None
    marked = None if has_nuls and b"\0" in data[:2] else encoding_of(data)
    for encoding in [marked] if marked else ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if has_nuls or "\0" not in text:
            return Source(name, text.replace("\r\n", "\n").replace("\r", "\n"))
    raise InputError(f"{name}: not a text file; save it as UTF-8")


def encoding_of(start: bytes) -> str | None:
    """Return the encoding that a file's first bytes show, or None if they show none.

    That is a byte-order mark or, for UTF-16 with no mark, a zero byte in the first character.
    """
    marked = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)
    if marked is None and len(start) > 1 and (start[0] == 0) != (start[1] == 0):
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return marked


def plain(text: str) -> str:
    """Return the text with `?` for each control character but a newline.

    Such characters could drive a terminal, and XML cannot hold them.
    """
    return "".join(each if each.isprintable() or each == "\n" else "?" for each in text)


def write(path: FilePath, text: str) -> None:
    """Write the file atomically, so that it is replaced whole or not at all.

    A symbolic link is followed, and a file keeps its permissions. A device or a pipe is written to.
    """
    target, mode = Path(path), None
    try:
        with suppress(FileNotFoundError):
            mode = target.stat().st_mode
        if str(target).startswith(_OPEN_FILES) or not (mode is None or stat.S_ISREG(mode)):
            with target.open("a", encoding="utf-8", newline="") as file:
                file.write(text)
        else:
            _replace(target.resolve(), text, mode)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _replace(target: Path, text: str, mode: int | None) -> None:
    """Put a draft in the target's place, and leave no draft behind if that fails."""
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            # Some file systems have no permissions.
            with suppress(OSError):
                if mode is not None:
                    draft.chmod(stat.S_IMODE(mode))
            file.write(text)
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
