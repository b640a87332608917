"""A day at Liverpool Street, as the whole command, first come three times and optimised once."""

from statistics import median

from tests.benchmarks.measure import Row, data, timed_ars


def run():
    path = data("ts2/liverpool-st.json")
    results, times, memory = zip(
        *(timed_ars("replay", path, "--json", "--regulation", "first-come") for _ in range(3)),
        strict=True,
    )
    day = results[0]
    faults = day["deadlocks"] + day["safety_violations"] + day["refused_commands"]
    yield Row("Services completed", f"{day['completed']}", "1373", day["completed"] == 1373)
    yield Row("Deadlocks, violations and refusals", f"{faults}", "0", not faults)
    digests = {each["digest"] for each in results}
    yield Row("Different digests in three runs", f"{len(digests)}", "1", len(digests) == 1)
    yield Row("Wall time, median", f"{median(times):.1f} s", "at most 20 s", median(times) <= 20)
    yield Row("Peak memory", f"{max(memory):.0f} MB", "at most 400 MB", max(memory) <= 400)
    day, seconds, memory = timed_ars("replay", path, "--json")
    yield Row(
        "Optimised: services completed", f"{day['completed']}", "1373", day["completed"] == 1373
    )
    yield Row("Optimised: wall time", f"{seconds:.1f} s", "at most 120 s", seconds <= 120)
    yield Row("Optimised: peak memory", f"{memory:.0f} MB")
    yield Row(
        "Total delay, first come and optimised",
        f"{results[0]['total_delay_s']} s, {day['total_delay_s']} s",
    )
