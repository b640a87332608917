"""What the benchmarks share."""

import json
import os
import subprocess
import sys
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
