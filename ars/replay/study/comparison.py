"""The comparison of a study's settings, day by day, with 95% confidence intervals."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, lgamma, pi, sqrt
from statistics import mean, stdev

from ars.replay.study.runner import Record


@dataclass(frozen=True, slots=True)
class Summary:
    """The results of one setting, over all the days of a study."""

    overlaps: str
    regulation: str
    days: int
    unfinished: int
    deadlocks: int
    safety_violations: int
    # Each margin is half of a 95% interval, and None with only one day.
    mean_delay_s: float
    delay_margin_s: float | None
    # Against the first setting, on the same days.
    difference_s: float
    difference_margin_s: float | None
    # As shares of the routes set.
    swings: float
    diversions: float


def by_setting(records: Sequence[Record]) -> dict[tuple[str, str], list[Record]]:
    """Return the records grouped by (overlaps, regulation), keeping their order."""
    groups = defaultdict(list)
    for record in records:
        groups[record["overlaps"], record["regulation"]].append(record)
    return groups


def compare(records: Sequence[Record]) -> list[Summary]:
    """Return a summary of each setting. Each must have the same days, in the same order."""
    settings = by_setting(records)
    first = [each["total_delay_s"] for each in next(iter(settings.values()))]
    summaries = []
    for (overlaps, regulation), days in settings.items():
        delays = [each["total_delay_s"] for each in days]
        differences = [ours - theirs for ours, theirs in zip(delays, first, strict=True)]
        total = {
            key: sum(x[key] for x in days)
            for key in days[0]
            if type(days[0][key]) is int and key != "seed"
        }
        routes = max(total["routes_set"], 1)
        summaries.append(
            Summary(
                overlaps,
                regulation,
                len(days),
                total["services"] - total["completed"],
                total["deadlocks"],
                total["safety_violations"],
                round(mean(delays), 1),
                margin(delays),
                round(mean(differences), 1),
                margin(differences),
                round(total["swings"] / routes, 5),
                round(total["diversions"] / routes, 5),
            )
        )
    return summaries


def margin(values: Sequence[float]) -> float | None:
    """Return half the width of the mean's 95% interval, or None with fewer than two values."""
    if len(values) < 2:
        return None
    return round(students_t(len(values) - 1) * stdev(values) / sqrt(len(values)), 1)


def students_t(freedom: int) -> float:
    """Return the 97.5th percentile of Student's t, found by integrating its density from 0."""
    peak = exp(lgamma((freedom + 1) / 2) - lgamma(freedom / 2)) / sqrt(freedom * pi)
    t, area, step = 0.0, 0.0, 0.0005
    while area < 0.475:
        area += step * peak * (1 + (t + step / 2) ** 2 / freedom) ** (-(freedom + 1) / 2)
        t += step
    return t
