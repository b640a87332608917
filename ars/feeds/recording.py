"""Recordings of a feed. The first line names the format, and each line after it is a frame."""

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
    """A `stomp_link.Listener` that writes some areas' messages to a file, unchanged."""

    def __init__(self, file: TextIO, areas: Container[str], warn: Callable[[str], None]) -> None:
        self._file, self._areas, self.down = file, areas, warn
        self.frames = 0
        # A run that was cut off may have left part of a line.
        file.write("\n" if file.tell() else HEADER + "\n")

    def up(self) -> None:
        self._file.flush()

    def idle(self) -> None:
        """Do nothing, as each frame is flushed before it is acknowledged."""

    def frame(self, body: bytes) -> None:
        """Write the frame as one line. One that cannot be parsed is kept as text."""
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
    """Open a recording for appending. An existing file of any other kind is refused."""
    try:
        if path.exists() and path.stat().st_size:
            with path.open("rb") as file:
                if file.readline(100).strip() != HEADER.encode():
                    raise InputError(f"{path}: exists, and is not a recording to add to")
        return path.open("a", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def recorded_frames(path: Path) -> Iterator[bytes]:
    """Yield the body of each frame in a recording.

    A file with no header is accepted too, if it holds a frame on each line or a single frame over
    many lines.
    """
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
