"""Liverpool Street over 10 disturbed days, under every setting. It takes half an hour."""

import os
import tempfile
from pathlib import Path

from tests.benchmarks.measure import Row, data, timed_ars

SETTINGS = [
    *(x for each in ("optimise", "timetable", "first-come") for x in ("--regulation", each)),
    *(x for each in ("swinging", "fixed", "none") for x in ("--overlaps", each)),
]


def run():
    with tempfile.TemporaryDirectory() as folder:
        # Name a file to keep the days, and to carry on from them.
        days = os.environ.get("ARS_BENCH_DAYS") or Path(folder, "days.jsonl")
        study, _, _ = timed_ars(
            "study", data("ts2/liverpool-st.json"), *SETTINGS, "-o", days, "--json"
        )
    delay = {(x["overlaps"], x["regulation"]): x["mean_delay_s"] for x in study["settings"]}
    for each in study["settings"]:
        shares = f"swings {each['swings']:.2%}, diversions {each['diversions']:.2%}"
        figure = f"{each['mean_delay_s']:.0f} ± {each['delay_margin_s']:.0f} s, {shares}"
        yield Row(f"{each['overlaps']}, {each['regulation']}", figure)
    faults = sum(
        x["unfinished"] + x["deadlocks"] + x["safety_violations"] for x in study["settings"]
    )
    yield Row("Unfinished services, deadlocks and violations", f"{faults}", "0", not faults)
    by_rule = min(delay["swinging", "timetable"], delay["swinging", "first-come"])
    ratio = delay["swinging", "optimise"] / by_rule
    yield Row(
        "Optimised delay over the better rule's", f"{ratio:.3f}", "at most 0.85", ratio <= 0.85
    )
    swinging, fixed, none = (delay[each, "optimise"] for each in ("swinging", "fixed", "none"))
    won = (fixed - swinging) / (fixed - none)
    yield Row("Of what fixed overlaps cost, swinging wins back", f"{won:.0%}", "half", won >= 0.5)
