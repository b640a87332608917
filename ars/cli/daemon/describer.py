"""Following, recording and replaying a train describer feed."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ars.cli import options
from ars.cli.daemon.adapters import needing
from ars.cli.files import DEFAULT, load
from ars.cli.output import say, say_json, warn
from ars.engine.settings import Settings
from ars.infrastructure.units import clock

if TYPE_CHECKING:
    from ars.engine.decisions import Decision
    from ars.feeds.stomp_link import StompLink
    from ars.formats.describer import DescriberSettings
    from ars.infrastructure.layout import Layout
    from ars.service.daemon import Daemon

app = typer.Typer(no_args_is_help=True, help="Record a train describer feed, and replay it.")

SettingsArgument = Annotated[Path, typer.Argument(help="The feed's settings.")]


def _link(settings: "DescriberSettings") -> "StompLink":
    from ars.formats.describer import login

    with needing("stomp"):
        from ars.feeds.stomp_link import Broker, StompLink
    file = settings.file
    if file.host is None:
        raise settings.source.fault(("host",), "a live feed needs one; there is no default")
    user, password = login("DESCRIBER", settings.login_file)
    client = file.client_id or user or "ars"
    return StompLink(
        Broker(file.host, file.port, (file.topic,), user, password, client, file.heartbeat)
    )


@contextmanager
def following(path: Path, layout: "Layout", daemon: "Daemon") -> Iterator[None]:
    """Feed the daemon from the describer on another thread, and log the counts at the end."""
    import structlog

    from ars.feeds.follower import Follower
    from ars.formats.describer import read_settings

    settings, log = read_settings(path), structlog.get_logger()
    link, follower = _link(settings), Follower(settings, layout, daemon.follow, daemon.alarm)
    daemon.listeners.append(lambda decision: follower.agreement.commanded(decision.command))
    follower.on_heard = lambda time, event: log.info(repr(event), kind="heard", at=clock(time))
    thread = threading.Thread(target=link.follow, args=(follower,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        link.close()
        thread.join(timeout=2)
        log.info(str(follower.agreement), kind="describer", **follower.counts)


@app.command()
def record(
    settings: SettingsArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="The recording. It is added to.")],
) -> None:
    """Write the feed's messages for the settings' areas to a file, until stopped."""
    from ars.feeds.recording import Recorder, open_recording
    from ars.formats.describer import read_settings

    given, stopped = read_settings(settings), threading.Event()
    link = _link(given)

    def stop(*_: object) -> None:
        stopped.set()
        link.close()

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, stop)
    with open_recording(output) as file:
        recorder = Recorder(file, given.file.areas, warn)
        link.follow(recorder)
    say(f"{output}: {recorder.frames} frames added")
    raise typer.Exit(not stopped.is_set())


@app.command()
def replay(
    settings: SettingsArgument,
    recording: Annotated[Path, typer.Argument(help="A recording, plain or gzipped.")],
    layout: options.LayoutArgument,
    timetable: options.TimetableOption = None,
    overlaps: options.OverlapsOption = DEFAULT.overlaps,
    regulation: options.RegulationOption = DEFAULT.regulation,
    json: options.JsonFlag = False,
) -> None:
    """Show what ARS would have done on a recorded feed, and how often the railway agreed."""
    from ars.adapters.simulated import SimulatedAdapter
    from ars.control.loop import ControlLoop, pathfinder
    from ars.engine.engine import Engine
    from ars.feeds.follower import Follower
    from ars.feeds.recording import recorded_frames
    from ars.formats.describer import read_settings

    loaded, wanted = load(layout, timetable), Settings(overlaps, regulation)
    paths = pathfinder(loaded.layout, loaded.timetable, wanted)

    def tell(decision: "Decision") -> None:
        follower.agreement.commanded(decision.command)
        follower.counts["commands"] += decision.command is not None
        if not json:
            say(f"{clock(decision.time)} {decision}")

    control = ControlLoop(
        Engine(paths, wanted), SimulatedAdapter(paths, infer_occupancy=True), tell
    )
    follower = Follower(read_settings(settings), paths.layout, control.advance, warn)
    if not json:
        follower.on_heard = lambda time, event: say(f"{clock(time)} heard {event!r}")
    control.adapter.open(lambda _: None)
    for body in recorded_frames(recording):
        follower.frame(body)
    if json:
        say_json({**follower.counts, **follower.agreement.counts})
    else:
        say(", ".join(f"{n} {name.replace('_', ' ')}" for name, n in follower.counts.items()))
        say(str(follower.agreement))
