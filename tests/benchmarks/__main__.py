"""`make bench`, or `python -m tests.benchmarks NAME...` for some. It exits 1 if one is missed."""

import sys
from importlib import import_module

BENCHMARKS = (
    "day",
    "latency",
    "scale",
    "displib",
    "feeds",
    "journal",
    "report",
    "railways",
    "regulation",
)


def main():
    missed = False
    for name in sys.argv[1:] or BENCHMARKS:
        module = import_module(f"tests.benchmarks.{name}")
        print(f"\n{name}: {module.__doc__.splitlines()[0]}")
        for row in module.run():
            verdict = f"{row.target}: {'met' if row.met else 'MISSED'}" if row.target else ""
            print(f"  {row.name:<56}{row.measured:<34} {verdict}", flush=True)
            missed = missed or not row.met
    sys.exit(missed)


if __name__ == "__main__":
    main()
