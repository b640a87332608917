"""`ars demo`: an hour at the example station, through a real daemon."""

import os
import subprocess
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from ars.cli.options import time_given
from ars.cli.output import say, warn
from ars.infrastructure.errors import InputError

SPEED = 5.0


def demo(
    panel: Annotated[bool, typer.Option("--panel", help="Watch it in a browser.")] = False,
    start: Annotated[
        str | None, typer.Option(help="With --panel. Default: just before the first swing.")
    ] = None,
    speed: Annotated[
        float | None, typer.Option(min=0.01, max=1000, help=f"With --panel. Default: {SPEED:g}.")
    ] = None,
) -> None:
    """Run an hour at the example station through the daemon, and point out what it does."""
    if panel:
        _run_in_browser(start, speed or SPEED)
    elif start or speed:
        raise InputError("--start and --speed need --panel")
    else:
        _run_in_terminal()


def _run_in_browser(start: str | None, speed: float) -> None:
    from ars.cli.daemon import startup
    from ars.service.demonstration import before_first_swing, demonstration
    from ars.service.rpc.host import until_stopped

    files = startup.files(None, None)
    begins = time_given("--start", start) if start else before_first_swing(files.loaded)
    stop = until_stopped()
    with demonstration(files) as (trains, url):
        trains.run_to(begins)
        say(f"The panel is at {url}")
        say(f"Its clock starts when it is opened, at {speed:g} times real time. Swings are slower.")
        say("Ctrl-C stops it.")
        _open_browser(url)
        trains.play(speed, stop)
        if trains.is_over:
            say("Every train has finished.")
        while not stop.wait(0.2):
            pass


def _open_browser(url: str) -> None:
    """Open the URL, unless there is no screen, where a text browser would take the terminal."""
    screen = any(map(os.environ.get, ("BROWSER", "DISPLAY", "WAYLAND_DISPLAY")))
    if screen or sys.platform != "linux":
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def _run_in_terminal() -> None:
    """Feed a recorded hour to a daemon, print the highlights, and check its commands."""
    from ars.cli import connection, views
    from ars.cli.daemon.highlights import show_highlights
    from ars.engine.settings import Settings
    from ars.formats.load import example_sources, load_railway
    from ars.replay.messages import result_message
    from ars.replay.recording import record_feed

    sources = example_sources()
    loaded = load_railway(*sources)
    comments = [line[1:] for line in sources[0].text.splitlines() if line.startswith("#")]
    say("\n".join(line.removeprefix(" ") for line in comments) + "\n")
    recording = record_feed(loaded.layout, loaded.require_timetable(), Settings())
    with _daemon() as address, connection.connect(address) as daemon:
        say(f"Feeding {len(recording.feed)} describer and track circuit reports to {address}.")
        responses = daemon.Feed(iter(recording.feed), timeout=connection.TIMEOUT)
        decisions = [decision for response in responses for decision in response.decisions]
    missing = show_highlights(decisions)
    sent = [(each.time, each.text) for each in decisions if each.HasField("command")]
    say("\nSummary")
    views.show_result(result_message(recording.result))
    if sent != recording.commands:
        missing.append("the same commands as the simulated trains ran under")
    if missing:
        warn(f"the daemon did not show {' or '.join(missing)}", "error")
        raise typer.Exit(1)
    say(f"\nThe daemon sent {len(sent)} commands: those that the simulated trains ran under.")


@contextmanager
def _daemon() -> Iterator[str]:
    """Run a daemon for the example in another process, and yield its address."""
    command = [sys.executable, "-P", "-m", "ars", "serve", "--listen", "127.0.0.1:0"]
    command += ["--clock", "inputs", "--occupancy", "feed", "--repeatable"]
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            assert process.stdout is not None
            line = process.stdout.readline()
            if not line:
                log.seek(0)
                warn(f"the daemon did not start:\n{log.read()}", "error")
                raise typer.Exit(1)
            yield line.split()[-1]
        finally:
            process.terminate()
