"""Liverpool Street over 10 disturbed days, under each regulation. It takes 20 minutes."""

from statistics import mean

from ars.replay.study.comparison import margin
from tests.benchmarks.measure import Row, faults, study
from tests.benchmarks.railways import TEN_DAYS, files

NAME, REGULATIONS = "Liverpool Street", ("optimise", "first-come", "timetable")


def run():
    days = study(NAME, files(NAME), TEN_DAYS, regulation=REGULATIONS)
    delays = {x: [y["total_delay_s"] for y in days if y["regulation"] == x] for x in REGULATIONS}
    for name, each in delays.items():
        yield Row(name, f"{mean(each):.0f} ± {margin(each):.0f} s")
    found = faults(days)
    yield Row("Unfinished, deadlocks, violations and refusals", f"{found}", "0", not found)
    ratio = mean(delays["optimise"]) / min(mean(delays["timetable"]), mean(delays["first-come"]))
    yield Row(
        "Optimised delay over the better rule's", f"{ratio:.3f}", "at most 0.85", ratio <= 0.85
    )
