"""A feed on disk: a first line that names the format, and then a line for each frame."""

import json
from collections.abc import Callable, Container, Iterator
from pathlib import Path
from typing import TextIO

from ars.feeds import frames
from ars.formats.text.lines import lines_of
from ars.infrastructure.errors import InputError

FORMAT = 1
HEADER = json.dumps({"describer_recording": FORMAT})


class Recorder:
    """A `stomp_link.Listener`. It keeps the messages of some areas, as they came."""

    def __init__(self, file: TextIO, areas: Container[str], warn: Callable[[str], None]) -> None:
        self._file, self._areas, self.down = file, areas, warn
        self.frames = 0
        # A run that was cut off may have left part of a line.
        file.write("\n" if file.tell() else HEADER + "\n")

    def up(self) -> None:
        self._file.flush()

    def idle(self) -> None:
        """Each frame is written out before it is acknowledged."""

    def frame(self, body: bytes) -> None:
        try:
            items = json.loads(frames.unpack(body))
            kept = [x for x in items if next(iter(x.values()))["area_id"] in self._areas]
            line = json.dumps(kept, separators=(",", ":")) if kept else ""
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError, StopIteration):
            line = " ".join(body[: frames.LARGEST_FRAME // 4].decode(errors="replace").split())
        if line:
            self._file.write(line + "\n")
            self._file.flush()
            self.frames += 1


def open_recording(path: Path) -> TextIO:
    """To add to."""
    try:
        if path.exists() and path.stat().st_size:
            with path.open("rb") as file:
                if file.readline(100).strip() != HEADER.encode():
                    raise InputError(f"{path}: exists, and is not a recording to add to")
        return path.open("a", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def recorded_frames(path: Path) -> Iterator[bytes]:
    """A file with no first line of its own is taken as frames too, or as one over many lines."""
    lines = (line for _, line in lines_of(path) if line.strip())
    first = next(lines, "").strip()
    if first == "[":
        body = first
        while len(body) <= frames.LARGEST_FRAME and (line := next(lines, None)):
            body += line
        yield body.encode()
    elif first.startswith("["):
        yield first.encode()
    elif first != HEADER:
        raise InputError(f"{path}, line 1: not a describer recording of format {FORMAT}")
    yield from (line.encode() for line in lines)
