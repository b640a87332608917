"""An hour at the example station, through a real daemon."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from ars.cli.output import say, warn


def demo() -> None:
    """Run an hour at the example station through the daemon, and point out what it does."""
    from ars.cli import connection, views
    from ars.cli.highlights import show_highlights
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
