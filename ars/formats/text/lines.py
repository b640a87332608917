"""A reader for long files, plain or gzipped, a line at a time."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path

from ars.formats.text.source import encoding_of
from ars.infrastructure.errors import InputError

LONGEST_LINE = 2**20
# A guard against gzip bombs. Real timetables expand about 40 times. The first few megabytes are
# exempt.
MOST_EXPANSION, FREE_EXPANSION = 300, 16 * 2**20
_CHUNK = 2**18


def lines_of(path: Path) -> Iterator[tuple[int, str]]:
    """Yield each line with its number.

    A byte that is not UTF-8 becomes one character, so that fixed columns stay in place.
    """
    number, size, rest = 0, 0, ""
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            raw = gzip.GzipFile(fileobj=file) if packed else file
            encoding = encoding_of(raw.peek(4)) or "utf-8"
            decoder = io.IncrementalNewlineDecoder(
                codecs.getincrementaldecoder(encoding)("replace"), translate=True
            )
            while chunk := raw.read(_CHUNK):
                size += len(chunk)
                if packed and size > FREE_EXPANSION + MOST_EXPANSION * file.tell():
                    raise InputError(f"{path}: expands over {MOST_EXPANSION} times, the limit")
                *whole, rest = (rest + decoder.decode(chunk)).split("\n")
                yield from enumerate(whole, start=number + 1)
                number += len(whole)
                if len(rest) > LONGEST_LINE:
                    raise InputError(f"{path}, line {number + 1}: longer than the limit of 1 MiB")
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(
            f"{path}, line {number + 1}: the gzip file is cut off or damaged"
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if rest:
        yield number + 1, rest
