"""Runs many bad days and prints their totals, or tells the whole story of one."""

import argparse
import json
import logging
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import structlog

from ars.infrastructure.units import clock
from tests.support.soak.run import Outcome, soak
from tests.support.soak.troubles import bad_day


def hush():
    """Keep the daemon's log to its failures, each with a plain traceback."""
    structlog.configure(
        [structlog.processors.format_exc_info, structlog.dev.ConsoleRenderer(colors=False)],
        wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR),
    )


def outcome_of(seed):
    try:
        return soak(bad_day(seed))
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        text = f"{error!r:.200} at {Path(where.filename).name}:{where.lineno}"
        return Outcome(Counter(days=1), [("crash", text)])


def tell(seed, folder):
    day = bad_day(seed)
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        for source in (day.files.layout, day.files.timetable):
            (folder / source.name).write_text(source.text)
        (folder / "scenario.json").write_text(json.dumps({"events": day.events}, indent=1))
    print({name: value for name, value in vars(day).items() if name != "files"})
    outcome = soak(day, lambda time, what: print(clock(time), what))
    for kind, text in outcome.failures + [("doubt", each) for each in outcome.doubts]:
        print(f"{kind}: {text}")
    return bool(outcome.failures)


def run_many(seeds, jobs):
    totals, failed = Counter(), Counter()
    with ProcessPoolExecutor(jobs, initializer=hush) as pool:
        for seed, outcome in zip(seeds, pool.map(outcome_of, seeds, chunksize=2), strict=True):
            totals.update(outcome.counts)
            totals["days passed"] += not outcome.failures
            totals["days with a healthy train withdrawn"] += bool(outcome.doubts)
            failed.update(outcome.kinds)
            for kind, text in dict(reversed(outcome.failures)).items():
                print(f"seed {seed}: {kind}: {text}", flush=True)
            for text in outcome.doubts[:1]:
                print(f"seed {seed}: doubt: {text}", flush=True)
    for name, count in sorted(totals.items()):
        print(f"{count:7} {name}")
    for kind, count in failed.items():
        print(f"{count:7} days failed: {kind}")
    return bool(failed)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, nargs="+", help="just these days")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument(
        "--tell", type=int, metavar="SEED", help="print all that happens on one day"
    )
    parser.add_argument("--files", type=Path, help="with --tell, write the day's files here")
    given = parser.parse_args()
    hush()
    if given.tell is not None:
        return tell(given.tell, given.files)
    return run_many(given.seeds or range(given.first, given.first + given.days), given.jobs)


if __name__ == "__main__":
    raise SystemExit(main())
