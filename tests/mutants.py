"""Plants one fault at a time in the safety rules, and counts those that the tests catch.

mutmut makes the mutants. They are run here, because `mutmut run` starts pytest afresh for each
one and times it by the wall clock. The tests are collected once. Each mutant then gets a fork,
in which its function is replaced and only the tests that reach its statement are run, the
likeliest to fail first. Every run judges every mutant anew: earlier results only order the tests.

Functions and methods are mutated, properties among them. Constants and the defaults of fields
are not.
"""

import argparse
import ast
import difflib
import gc
import importlib
import json
import os
import re
import resource
import shutil
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections import Counter, defaultdict
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from types import FunctionType

import libcst
import pytest
from coverage import Coverage
from mutmut.mutation.file_mutation import create_mutations, deep_replace

ROOT = Path(__file__).parents[1]
WORK = ROOT / ".mutants"
PASS_MARK = 90

# Each group is some files and the tests that must catch their faults, as patterns.
GROUPS = [
    (
        [
            f"ars/engine/overlaps/{name}.py"
            for name in ("availability", "rules", "choices", "solver")
        ],
        ["tests/engine/test_overlap_*.py", "tests/engine/test_swings.py"],
    ),
    (
        ["ars/engine/conflicts/deadlock.py", "ars/engine/conflicts/deadlock_check.py"],
        ["tests/engine/test_deadlock_*.py"],
    ),
    (
        [
            "ars/engine/overlaps/swings.py",
            "ars/engine/overlaps/unfinished_swings.py",
            "ars/engine/routesetting/permission.py",
            "ars/engine/state/route_allocation.py",
        ],
        ["tests/engine/**/test_*.py"],
    ),
    (
        [
            f"ars/simulator/interlocking/{name}.py"
            for name in (
                "approach_locking",
                "conditions",
                "controls",
                "exclusions",
                "lock",
                "locking",
                "proving",
                "route_release",
                "takeover",
                "interlocking",
            )
        ],
        ["tests/simulator/**/test_*.py"],
    ),
    (["ars/monitor/[!_]*.py"], ["tests/monitor/**/test_*.py"]),
    (["ars/journal/writer.py"], ["tests/journal/**/test_*.py"]),
]
# These take seconds, which every surviving mutant would pay.
TOO_SLOW = {"test_select_properties.py", "test_checkpoint.py", "test_lookahead.py"}

# A test hangs if it takes this many times its usual processor time, and these seconds more.
# Processor time does not grow when the machine is busy.
HANG_FACTOR, HANG_SECONDS = 10, 2.0
# It also hangs if it is blocked, using no processor time, for this long.
BLOCKED_SECONDS = 15
# Past this on the wall clock, nothing is proved and the mutant counts as surviving.
GIVE_UP_SECONDS = 300
MOST_MEMORY = 4 * 2**30


class Verdict(StrEnum):
    FAILED = "failed a test"
    HUNG = "hung"
    PASSED = "passed every test"
    UNREACHED = "reached by no test"
    UNDECIDED = "could not be judged"


KILLED = (Verdict.FAILED, Verdict.HUNG)
EXIT_FAILED, EXIT_BLOCKED, EXIT_ERROR = 10, 11, 12
VERDICTS = {
    0: Verdict.PASSED,
    EXIT_FAILED: Verdict.FAILED,
    EXIT_BLOCKED: Verdict.HUNG,
    -signal.SIGPROF: Verdict.HUNG,
}


@dataclass
class Mutant:
    file: str
    # The function's qualified name, and the lines of its definition with any decorators.
    function: str
    defined: range
    line: int
    # The lines of the statement that is changed.
    statement: range
    # The changed definition, inside a bare class if it is a method.
    source: str
    diff: str


def mutants_of(file):
    text = (ROOT / file).read_text()
    tree = ast.parse(text)
    statements = [each for each in ast.walk(tree) if isinstance(each, ast.stmt)]
    # mutmut passes over decorated functions, so it is shown them without their decorators.
    bare = text.split("\n")
    for each in statements:
        if isinstance(each, ast.FunctionDef) and each.decorator_list:
            for line in range(each.decorator_list[0].lineno, each.lineno):
                bare[line - 1] = ""
    module, mutations, _, _ = create_mutations(file, "\n".join(bare))
    for mutation in mutations:
        function = mutation.contained_by_top_level_function
        if not isinstance(function, libcst.FunctionDef):
            continue
        line = mutation.source_span.start_line
        around = [each for each in statements if each.lineno <= line <= each.end_lineno]
        changed = deep_replace(function, mutation.original_node, mutation.mutated_node)
        before, after = (module.code_for_node(x).split("\n") for x in (function, changed))
        diff = [x for x in difflib.unified_diff(before, after, n=0) if not x.startswith("@@")]
        name, definition = function.name.value, around[0]
        if isinstance(definition, ast.ClassDef):
            changed = libcst.ClassDef(libcst.Name(definition.name), libcst.IndentedBlock([changed]))
            name, definition = f"{definition.name}.{name}", around[1]
        first = min(each.lineno for each in (definition, *definition.decorator_list))
        yield Mutant(
            file,
            name,
            range(first, definition.end_lineno + 1),
            line,
            range(around[-1].lineno, around[-1].end_lineno + 1),
            module.code_for_node(changed),
            "\n".join(diff[2:]),
        )


def plant(mutant, functions):
    """Change the function in place, so that every name for it has the fault."""
    (target,) = (
        each
        for each in functions[mutant.file, mutant.function]
        if each.__code__.co_firstlineno in mutant.defined
    )
    names = dict(target.__globals__)
    exec(f"from __future__ import annotations\n{mutant.source}", names)
    owner, _, name = mutant.function.rpartition(".")
    changed = vars(names[owner])[name] if owner else names[name]
    target.__code__ = changed.__code__
    target.__defaults__, target.__kwdefaults__ = changed.__defaults__, changed.__kwdefaults__


def functions_in(files):
    for file in files:
        importlib.import_module(file.removesuffix(".py").replace("/", "."))
    paths = {str(ROOT / file): file for file in files}
    found = defaultdict(list)
    for each in gc.get_objects():
        if type(each) is FunctionType and each.__code__.co_filename in paths:
            found[paths[each.__code__.co_filename], each.__code__.co_qualname].append(each)
    return found


def fork(work, *arguments):
    """Start a process that exits with what `work` returns, and give its id."""
    sys.stdout.flush()
    if child := os.fork():
        return child
    code = EXIT_ERROR
    try:
        code = work(*arguments)
    except Exception:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        os._exit(code)


def scratch(process):
    return WORK / "scratch" / str(process)


def enter_scratch():
    """Keep whatever a test or a mutant writes in a folder of this process's own."""
    folder = scratch(os.getpid())
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.tempdir = str(folder)
    os.chdir(folder)


def finish(process):
    """Wait for a process, or for any if -1. Return its id, its verdict and the note it left."""
    process, status = os.waitpid(process, 0)
    note = scratch(process) / "note"
    text = note.read_text() if note.exists() else ""
    shutil.rmtree(scratch(process), ignore_errors=True)
    return process, VERDICTS.get(os.waitstatus_to_exitcode(status), Verdict.UNDECIDED), text


def leave_note(text):
    (scratch(os.getpid()) / "note").write_text(text)


def exit_when_blocked():
    while True:
        used = time.process_time()
        time.sleep(BLOCKED_SECONDS)
        if time.process_time() - used < 0.005:
            os._exit(EXIT_BLOCKED)


class Trial:
    """A pytest plugin that runs the collected tests against each mutant of some files."""

    def __init__(self, files, jobs):
        self._files, self._jobs = files, jobs
        self._tests = {}
        self._failure = None
        # The processor time of each test, and the tests that reach each line of each file.
        self._seconds, self._reaching = {}, {}
        # How many mutants of each function each test has killed.
        self._kills = defaultdict(Counter)

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self._failure = report

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            pytest.exit("the tests could not be collected", 1)
        self._tests = {each.nodeid: each for each in session.items}
        self.run()
        return True

    def run(self):
        self._functions = functions_in(self._files)
        gc.freeze()
        _, verdict, note = finish(fork(self._survey))
        if verdict is not Verdict.PASSED:
            pytest.exit(f"the tests fail with no mutant: {note}", 1)
        self._seconds, self._reaching, modules = json.loads(note)
        # What the tests import as they run would otherwise be imported again for each mutant.
        for name in modules:
            importlib.import_module(name)
        # A test that needs another to run first would seem to kill every mutant.
        _, verdict, note = finish(fork(self._try, None, list(reversed(self._tests))))
        if verdict is not Verdict.PASSED:
            pytest.exit(f"{note} fails with no mutant when the tests are run backwards", 1)
        for file in self._files:
            started = time.monotonic()
            results = self._judge(file)
            results_file(file).write_text(json.dumps(results, indent=1))
            print(f"{score(file, results)}  {time.monotonic() - started:.0f} s", flush=True)

    def _run_tests(self, names, before_each):
        tests = [self._tests[name] for name in names]
        for test, following in zip(tests, [*tests[1:], None], strict=False):
            leave_note(test.nodeid)
            before_each(test.nodeid)
            test.ihook.pytest_runtest_protocol(item=test, nextitem=following)
            if self._failure:
                return EXIT_FAILED
        return 0

    def _survey(self):
        """Run the tests with no mutant, and note their times and the lines that they reach."""
        enter_scratch()
        paths = {file: str(ROOT / file) for file in self._files}
        coverage = Coverage(data_file=None, config_file=False, include=list(paths.values()))
        coverage.set_option("run:disable_warnings", ["no-data-collected"])
        starts, imported = [], set(sys.modules)

        def begin(name):
            coverage.switch_context(name)
            starts.append(time.process_time())

        with coverage.collect():
            if self._run_tests(self._tests, begin):
                return EXIT_FAILED
        starts.append(time.process_time())
        seconds = {name: starts[i + 1] - starts[i] for i, name in enumerate(self._tests)}
        data = coverage.get_data()
        reaching = {file: data.contexts_by_lineno(path) for file, path in paths.items()}
        modules = [x for x in sys.modules if x not in imported and x.startswith("ars.")]
        leave_note(json.dumps([seconds, reaching, modules]))
        return 0

    def _try(self, mutant, names):
        enter_scratch()
        if mutant:
            plant(mutant, self._functions)
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY, MOST_MEMORY))
        threading.Thread(target=exit_when_blocked, daemon=True).start()
        signal.alarm(GIVE_UP_SECONDS)

        def begin(name):
            signal.setitimer(signal.ITIMER_PROF, HANG_FACTOR * self._seconds[name] + HANG_SECONDS)

        return self._run_tests(names, begin)

    def _tests_for(self, mutant, last_killer):
        lines, kills = self._reaching[mutant.file], self._kills[mutant.function]
        names = {name for line in mutant.statement for name in lines.get(str(line), ())}
        return sorted(
            names & self._tests.keys(),
            key=lambda name: (name != last_killer, self._seconds[name] / (1 + 10 * kills[name])),
        )

    def _judge(self, file):
        killers = {(x["function"], x["diff"]): x["killer"] for x in last_results(file)}
        results, running = [], {}

        def collect():
            process, verdict, test = finish(-1)
            result = running.pop(process)
            result["verdict"] = verdict
            if verdict in KILLED:
                result["killer"] = test
                self._kills[result["function"]][test] += 1

        for mutant in mutants_of(file):
            result = {name: getattr(mutant, name) for name in ("function", "line", "diff")}
            result.update(verdict=Verdict.UNREACHED, killer=None)
            results.append(result)
            if len(running) == self._jobs:
                collect()
            if names := self._tests_for(mutant, killers.get((mutant.function, mutant.diff))):
                running[fork(self._try, mutant, names)] = result
        while running:
            collect()
        return results


def try_group(files, patterns, jobs):
    trial = Trial(files, jobs)
    tests = [x for x in matching(patterns) if Path(x).name not in TOO_SLOW]
    if not tests:
        print(f"There are no tests in {', '.join(patterns)}")
        trial.run()
        return 0
    plugins = ["-p", "no:cacheprovider", "-p", "no:terminal", "-p", "no:faulthandler"]
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    options = ["-o", "addopts=", "-m", "not slow and not browser", "--assert=plain", "-s"]
    return int(pytest.main([*plugins, *options, *tests], plugins=[trial, Quiet()]))


class Quiet:
    """Stands in for pytest's terminal, which would print a mark for each test of each mutant."""

    def pytest_configure(self, config):
        config.option.tbstyle = "native"

    def pytest_collectreport(self, report):
        if report.failed:
            print(report.longreprtext)

    pytest_runtest_logreport = pytest_collectreport


def matching(patterns):
    return [str(x.relative_to(ROOT)) for each in patterns for x in sorted(ROOT.glob(each))]


def results_file(file):
    return WORK / f"{file.replace('/', '.')}.json"


def last_results(file):
    path = results_file(file)
    return json.loads(path.read_text()) if path.exists() else []


def killed(results):
    return sum(each["verdict"] in KILLED for each in results)


def score(name, results):
    counts = Counter(each["verdict"] for each in results)
    notable = (Verdict.HUNG, Verdict.UNREACHED, Verdict.UNDECIDED)
    notes = ", ".join(f"{counts[each]} {each}" for each in notable if counts[each])
    share = killed(results) / len(results) if results else 0
    line = f"{name:<46} {killed(results):>4} / {len(results):<4} {share:6.1%}"
    return f"{line}  ({notes})" if notes else line


def list_survivors(files):
    for file in files:
        if not results_file(file).exists():
            print(f"{file} has not been mutated yet\n")
        for each in last_results(file):
            if each["verdict"] not in KILLED:
                diff = re.sub(r"(?m)^([-+])\s*", r"\1 ", each["diff"])
                print(f"{file}:{each['line']} {each['function']}: {each['verdict']}\n{diff}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("only", nargs="*", help="mutate the files whose paths have any of these")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="mutants run at once")
    parser.add_argument("--survivors", action="store_true", help="list those of the last run")
    given = parser.parse_args()
    if given.jobs < 1:
        parser.error("--jobs must be at least 1")
    os.chdir(ROOT)
    # A pattern that matches nothing is kept, so that a renamed file cannot drop out unseen.
    groups = [([x for p in files for x in matching([p]) or [p]], tests) for files, tests in GROUPS]
    for word in given.only:
        if not any(word in file for files, _ in groups for file in files):
            parser.error(f"no file that is mutated has {word!r} in its path")
    chosen = [x for files, _ in groups for x in files if any(w in x for w in given.only or [""])]
    missing = [file for file in chosen if not Path(file).exists()]
    chosen = [file for file in chosen if file not in missing]
    if given.survivors:
        return list_survivors(chosen)
    WORK.mkdir(exist_ok=True)
    for files, tests in groups:
        if files := [file for file in files if file in chosen]:
            _, verdict, _ = finish(fork(try_group, files, tests, given.jobs))
            if verdict is not Verdict.PASSED:
                return f"The mutants of {', '.join(files)} could not be run."
    results = [each for file in chosen for each in last_results(file)]
    print(score("overall", results))
    if missing:
        return f"These should be mutated, but do not exist: {', '.join(missing)}"
    if 100 * killed(results) < PASS_MARK * len(results):
        return f"Fewer than {PASS_MARK}% were killed. `make survivors` lists the rest."
    return None


if __name__ == "__main__":
    sys.exit(main())
