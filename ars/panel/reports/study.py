"""The report of a study, as one HTML file."""

from collections.abc import Sequence
from math import ceil, floor, log10

from ars.panel.pages import page
from ars.replay.study.comparison import Summary, by_setting
from ars.replay.study.runner import Record


def study_report(title: str, records: Sequence[Record], summaries: Sequence[Summary]) -> str:
    """Return the report. `records` must have the same days, in one order, for each setting."""
    series = [[x["total_delay_s"] for x in days] for days in by_setting(records).values()]
    differences = [[a - b for a, b in zip(each, series[0], strict=True)] for each in series]
    names = [f"{each.overlaps}, {each.regulation}" for each in summaries]
    totals = [(x.mean_delay_s, x.delay_margin_s or 0.0) for x in summaries]
    against = [(x.difference_s, x.difference_margin_s or 0.0) for x in summaries]
    return page(
        "study.html",
        (),
        title=title,
        summaries=summaries,
        names=names,
        totals=_plot(names, series, totals),
        differences=_plot(names[1:], differences[1:], against[1:]),
        days=list(zip(records, *series, strict=False)),
        problems=[(x, problem) for x in records for problem in x["problems"]],
    )


def _plot(
    names: Sequence[str], series: Sequence[Sequence[int]], means: Sequence[tuple[float, float]]
) -> dict[str, object]:
    """Return a plot's ticks, and a row for each setting with its days, mean and interval.

    The axis includes 0.
    """
    values = [0.0, *(x for each in series for x in each)]
    values += [mean + side * margin for mean, margin in means for side in (-1, 1)]
    rough = max(max(values) - min(values), 5.0) / 5
    power = 10 ** floor(log10(rough))
    step = next(power * each for each in (1, 2, 5, 10) if power * each >= rough)
    low = floor(min(values) / step)
    ticks = [step * each for each in range(low, max(ceil(max(values) / step), low + 1) + 1)]
    return {"ticks": ticks, "rows": list(zip(names, series, means, strict=True))}
