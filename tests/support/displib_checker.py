"""Checks a DISPLIB solution against the published rules. It shares no code with the product."""

from math import inf


def checked_cost(problem, solution):
    """The solution's true cost. It fails an assertion if the solution is infeasible."""
    trains, at, started = problem["trains"], {}, {}
    holder, free_from, now = {}, {}, 0
    for event in solution["events"]:
        time, train, index = event["time"], event["train"], event["operation"]
        operation = trains[train][index]
        assert time >= now, f"time falls at {event}"
        assert operation.get("start_lb", 0) <= time <= operation.get("start_ub", inf), event
        if train in at:
            before = trains[train][at[train]]
            assert index in before["successors"], f"no successor at {event}"
            assert time - started[train, at[train]] >= before.get("min_duration", 0), event
            for use in before.get("resources", ()):
                holder.pop(use["resource"], None)
                times = free_from.setdefault(use["resource"], {})
                times[train] = max(times.get(train, 0), time + use.get("release_time", 0))
        else:
            assert index == 0, f"no entry before {event}"
        for name in (use["resource"] for use in operation.get("resources", ())):
            assert holder.setdefault(name, train) == train, f"{name} is held at {event}"
            others = (until for other, until in free_from.get(name, {}).items() if other != train)
            assert time >= max(others, default=0), f"{name} is not yet released at {event}"
        now, at[train], started[train, index] = time, index, time
    assert at == {train: len(each) - 1 for train, each in enumerate(trains)}, (
        "a train is unfinished"
    )
    cost = 0
    for part in problem["objective"]:
        late = started.get((part["train"], part["operation"]), -inf) - part.get("threshold", 0)
        cost += part.get("coeff", 0) * late + part.get("increment", 0) if late >= 0 else 0
    assert solution["objective_value"] == cost
    return cost
