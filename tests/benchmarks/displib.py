"""DISPLIB: 10 s for each instance, with every solution put to a separate checker."""

import csv
import json
import tempfile
from pathlib import Path
from statistics import mean

from tests.benchmarks.measure import Row, data, timed_ars
from tests.support.displib_checker import checked_cost


def run():
    gaps, times = [], []
    with data("displib/best_known.csv").open() as file, tempfile.TemporaryDirectory() as folder:
        for known in csv.DictReader(file):
            problem, output = data(f"displib/{known['instance']}.json"), Path(folder, "out.json")
            _, seconds, _ = timed_ars(
                "regulate", problem, "--time-limit", 10, "-o", output, "--json"
            )
            cost = checked_cost(json.loads(problem.read_text()), json.loads(output.read_text()))
            output.unlink()
            gaps.append(100 * (cost / int(known["best_known"]) - 1))
            times.append(seconds)
            yield Row(known["instance"], f"{cost}, {gaps[-1]:.1f}%")
    yield Row("Longest run", f"{max(times):.1f} s")
    yield Row("Mean gap to best known", f"{mean(gaps):.2f}%", "at most 3%", mean(gaps) <= 3)
