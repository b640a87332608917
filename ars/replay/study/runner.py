"""The running of a study's replays. Each finished day is on disk before it is counted."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from dataclasses import asdict, dataclass, fields
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ars.control.regulator_runner import end_with_parent
from ars.engine.settings import Settings
from ars.formats.load import Loaded, load_railway
from ars.formats.text.source import Source
from ars.infrastructure.errors import InputError
from ars.replay.day import Day

FORMAT = 1
VERSION = version("ars-engine")
# How often in a row the local workers may die with no day finished.
MAX_POOL_FAILURES = 3

Record = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Job:
    """One replay of a study: a day's files, with the settings and the seed to run it with."""

    layout: Source
    timetable: Source | None
    settings: Settings
    seed: int | None

    @property
    def key(self) -> str:
        return self.key_under(VERSION)

    def key_under(self, release: str) -> str:
        """Return a hash of the files' contents, the settings, the seed and a version of ARS."""
        texts = (self.layout.text, self.timetable.text if self.timetable else "")
        parts = [*texts, self.settings.overlaps, self.settings.regulation, self.seed]
        return hashlib.sha256(json.dumps([*parts, release]).encode()).hexdigest()[:24]


@lru_cache(maxsize=2)
def _load(layout: Source, timetable: Source | None) -> Loaded:
    return load_railway(layout, timetable)


def run_job(job: Job) -> Record:
    """Replay one day, and return its record for the study file."""
    loaded = _load(job.layout, job.timetable)
    day = Day(loaded.layout, loaded.require_timetable(), job.settings, job.seed)
    for _ in day.run():
        pass
    result = day.result()
    return {
        "format": FORMAT,
        "key": job.key,
        "version": VERSION,
        "day": (job.timetable or job.layout).name,
        "seed": job.seed,
        "overlaps": str(job.settings.overlaps),
        "regulation": str(job.settings.regulation),
        **{each.name: getattr(result, each.name) for each in fields(result) if each.name != "runs"},
        "alarms": len(result.alarms),
        "level_crossings": [asdict(each) for each in result.level_crossings],
    }


def run_study(
    jobs: Sequence[Job], path: Path, runner: "Runner", finished: Callable[[int], None]
) -> list[Record]:
    """Return a record for each job, running only those that the file at `path` lacks.

    `finished` is called with the number of days newly done. A study that an earlier version
    finished is returned as it stands. One that it did not is run afresh, so as not to mix the two.
    """
    records = _read(path)
    releases = (VERSION, *reversed(dict.fromkeys(map(version_of, records.values()))))
    whole = (x for x in releases if all(job.key_under(x) in records for job in jobs))
    release = next(whole, VERSION)
    wanted = {job.key_under(release): job for job in jobs}
    left = [job for key, job in wanted.items() if key not in records]
    finished(len(wanted) - len(left))
    try:
        file = path.open("a", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    with file:
        for record in runner(left) if left else ():
            file.write(json.dumps(record) + "\n")
            file.flush()
            os.fsync(file.fileno())
            records[record["key"]] = record
            finished(1)
    return [records[key] for key in wanted]


def version_of(record: Record) -> str:
    """Return the version of ARS that ran a day. The first release did not say."""
    return str(record.get("version", "0.1.0"))


def _read(path: Path) -> dict[str, Record]:
    """Return the study file's records by key, and cut off any half-written last line."""
    if not path.exists():
        return {}
    *lines, torn = path.read_bytes().split(b"\n")
    records = {}
    for number, line in enumerate(lines, start=1):
        try:
            record = json.loads(line)
            if record["format"] != FORMAT:
                raise InputError(f"{path}, line {number}: format {record['format']} is not known")
            records[record["key"]] = record
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
            raise InputError(f"{path}, line {number}: not a day of a study") from None
    if torn and not b'{"format": '.startswith(torn[:11]):
        raise InputError(f"{path}, line {len(lines) + 1}: not a day of a study")
    # A run that was cut off as it wrote leaves part of a line.
    os.truncate(path, path.stat().st_size - len(torn))
    return records


Runner = Callable[[Sequence[Job]], Iterator[Record]]


def on_local_processes(workers: int | None) -> Runner:
    """Return a runner that uses a pool of processes, and replaces the pool if a worker dies."""

    def run(jobs: Sequence[Job]) -> Iterator[Record]:
        left, losses = {job.key: job for job in jobs}, 0
        while left:
            pool = ProcessPoolExecutor(workers, initializer=end_with_parent)
            try:
                for future in as_completed([pool.submit(run_job, job) for job in left.values()]):
                    if not isinstance(future.exception(), BrokenExecutor):
                        del left[future.result()["key"]]
                        losses = 0
                        yield future.result()
            finally:
                pool.shutdown(wait=not left, cancel_futures=True)
            losses += bool(left)
            if losses > MAX_POOL_FAILURES:
                raise InputError("the workers keep dying; the days that finished are kept")

    return run


def on_dask(scheduler: str) -> Runner:
    """Return a runner that sends the jobs to the Dask scheduler at this address."""

    def run(jobs: Sequence[Job]) -> Iterator[Record]:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask: install the `dask` extra") from None
        dask: Any = distributed
        try:
            client = dask.Client(scheduler, timeout=10)
        except (OSError, ValueError):
            raise InputError(f"--scheduler {scheduler}: no Dask scheduler answers there") from None
        with client:
            # The scheduler gives a lost worker's days to another.
            futures = [client.submit(run_job, job, key=f"ars-{job.key}") for job in jobs]
            for future in dask.as_completed(futures):
                yield future.result()

    return run
