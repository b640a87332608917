"""Six railways under each way of working overlaps, and each regulation. It takes two hours."""

import os
from statistics import mean

from ars.replay.study.comparison import margin
from tests.benchmarks.measure import Row, data, faults, study

TEN_DAYS = range(1, 11)
RAILOS = ("LlandudnoJct", "Shrewsbury", "ClaphamJunction", "Huddersfield", "Croydon")
# The share of what fixed overlaps cost that swinging is to win back.
TARGETS = {"Croydon": 0.6, "Liverpool Street": 0.5}


def files(name):
    if name not in RAILOS:
        return [data("ts2/liverpool-st.json")]
    folder = data("railos") / name
    return [next(folder.glob("*.rly")), "--timetable", next(folder.glob("*.ttb"))]


def run():
    # Name some, with commas between, to run only those.
    chosen = os.environ.get("ARS_BENCH_RAILWAYS")
    for name in chosen.split(",") if chosen else (*RAILOS, "Liverpool Street"):
        days = study(name, files(name), TEN_DAYS, overlaps=("swinging", "fixed", "none"))
        yield from overlap_rows(name, days)
        if name in RAILOS:
            every = ("optimise", "timetable", "first-come")
            days += study(name, files(name), (None, *TEN_DAYS[:5]), regulation=every)
        found = faults(days)
        yield Row("  Unfinished, deadlocks, violations and refusals", f"{found}", "0", not found)


def overlap_rows(name, days):
    swinging, fixed, none = (
        [each["total_delay_s"] for each in days if each["overlaps"] == policy]
        for policy in ("swinging", "fixed", "none")
    )
    means = ", ".join(f"{mean(each):.0f}" for each in (swinging, fixed, none))
    yield Row(f"{name}, {days[0]['services']} services: swinging, fixed, none", f"{means} s")
    swung = [each for each in days if each["overlaps"] == "swinging"]
    counts = (mean(each[key] for each in swung) for key in ("swings", "diversions"))
    yield Row("  Swings and diversions in a day", "{:.1f} and {:.1f}".format(*counts))
    saved = [theirs - ours for ours, theirs in zip(swinging, fixed, strict=True)]
    figure, no_worse = f"{mean(saved):.0f} ± {margin(saved):.0f} s", mean(saved) >= -margin(saved)
    yield Row("  Swinging saves, day for day", figure, "no loss beyond that", no_worse)
    if name in TARGETS:
        won, target = mean(saved) / (mean(fixed) - mean(none)), TARGETS[name]
        yield Row("  Of what fixed overlaps cost", f"{won:.0%}", f"{target:.0%}", won >= target)
