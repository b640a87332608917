"""What the benchmarks share."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    name: str
    measured: str
    target: str = ""
    met: bool = True


def data(name):
    folder = os.environ.get("ARS_PUBLIC_DATA")
    if not folder:
        sys.exit("Set ARS_PUBLIC_DATA to the folder of public data: see docs/performance.md.")
    return Path(folder) / name


def timed_ars(*arguments):
    """The command's JSON, its wall time, and its peak memory in MB."""
    command = [sys.executable, "-m", "ars", *map(str, arguments)]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        output = process.stdout.read()
        _, _, usage = os.wait4(process.pid, 0)
    return json.loads(output), time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def study(name, files, seeds, overlaps=("swinging",), regulation=("optimise",)):
    """The days of an `ars study`, in order of seed. A seed of None is undisturbed.

    ARS_BENCH_DAYS may name a folder in which to keep them, and to carry on from them.
    """
    drawn = ",".join(str(each or "none") for each in seeds)
    settings = [x for each in overlaps for x in ("--overlaps", each)]
    settings += [x for each in regulation for x in ("--regulation", each)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(os.environ.get("ARS_BENCH_DAYS") or folder, f"{name}.jsonl")
        timed_ars("study", *files, "--seeds", drawn, *settings, "-o", path, "--json")
        days = [json.loads(line) for line in path.read_text().splitlines()]
    wanted = (x for x in days if x["overlaps"] in overlaps and x["regulation"] in regulation)
    latest = {(x["overlaps"], x["regulation"], x["seed"]): x for x in wanted if x["seed"] in seeds}
    return sorted(latest.values(), key=lambda each: each["seed"] or 0)


def faults(days):
    """Services that did not finish, and deadlocks, violations and refusals."""
    kinds = ("deadlocks", "safety_violations", "refused_commands")
    return sum(x["services"] - x["completed"] + sum(x[kind] for kind in kinds) for x in days)
