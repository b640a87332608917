"""On random layouts and situations, plans are safe at every stage and none is better."""

from collections import Counter
from dataclasses import replace
from itertools import groupby
from random import Random

import pytest

from ars.engine.routesetting.dry_run import plan_situation
from ars.infrastructure.errors import RailwayError
from ars.infrastructure.track import Lie
from ars.messages.commands import SetRoute
from ars.messages.situation import Situation, Wanted
from ars.replay.watch import watch
from ars.simulator.interlocking.interlocking import Interlocking
from tests.support.brute_force import BruteForce
from tests.support.files import layout_of
from tests.support.ladders import furnished, ladder


def random_situation(random, layout):
    routes = list(layout.routes.values())
    points = list(layout.network.points)
    situation = Situation(points={each: random.choice(list(Lie)) for each in points})
    swingable = [route for route in routes if len(route.overlaps) > 1] or routes
    for number in range(random.randint(1, 7)):
        route = random.choice(swingable)
        lies = {**route.points, **(random.choice(route.overlaps).points if route.overlaps else {})}
        wanted = Wanted(route.id, f"1S0{number}", pinned=random.random() < 0.1)
        trial = replace(situation, points=situation.points | lies, set=(*situation.set, wanted))
        try:
            trial.check(layout)
        except RailwayError:
            continue
        search = BruteForce(layout, trial)
        situation = trial if search.valid({}, search.held) else situation
    held = {section for each in situation.set for section in layout.routes[each.route].sections}
    free = [route for route in routes if held.isdisjoint(route.sections)] or routes
    requests = {}
    for number, route in enumerate(random.sample(free, min(len(free), random.randint(1, 3)))):
        requests[route.id] = Wanted(route.id, f"2R0{number}")
    lead = random.choice([*situation.set, *requests.values()])
    if (signal := layout.routes[lead.route].exit) and random.random() < 0.4:
        onward = random.choice(layout.routes_from[signal.id])
        requests.setdefault(onward.id, Wanted(onward.id, lead.train))
    return replace(
        situation,
        keyed=tuple(each for each in points if random.random() < 0.05),
        failed=tuple(each for each in points if random.random() < 0.03),
        occupied=tuple(each for each in layout.network.sections if random.random() < 0.04),
        requests=tuple(random.sample(list(requests.values()), len(requests))),
    )


def carry_out(layout, situation, plan):
    """Send the plan, stage by stage, to the simulated interlocking under the safety monitor."""
    interlocking = Interlocking(layout)
    for points, lie in situation.points.items():
        interlocking.locking.machines[points].lie = lie
    monitor = watch(interlocking)
    for wanted in situation.set:
        overlap = situation.overlap_held(layout, wanted)
        assert not interlocking.execute(
            SetRoute(wanted.route, overlap and overlap.id, wanted.train)
        )
        interlocking.pin(wanted.route, wanted.pinned)
    for points in situation.keyed:
        interlocking.key(points, True)
    for points in situation.failed:
        interlocking.fail(points, True)
    for section in situation.occupied:
        interlocking.detect(section, True)
    for _, stage in groupby(plan.commands(), key=lambda each: each[0]):
        for _, command in stage:
            assert interlocking.execute(command) is None, command
        interlocking.event_queue.run_until(interlocking.event_queue.now + 10)
    assert monitor.violations == []
    for grant in plan.granted:
        assert grant.request.route.id in interlocking.locking.locks
    assert all(len(lock.overlaps) < 2 for lock in interlocking.locking.locks.values())


def check(seeds):
    seen = Counter()
    for seed in seeds:
        random = Random(seed)
        data = ladder(random)
        layout = layout_of(furnished(random, data) if seed % 2 else data)
        for _ in range(12):
            situation = random_situation(random, layout)
            plan = plan_situation(layout, situation)
            search = BruteForce(layout, situation)
            asked = {each.route: each for each in (*situation.set, *situation.requests)}
            grants = {asked[each.request.route.id]: each.overlap for each in plan.granted}
            swung = {each.route.id: each.new for each in plan.swings}
            lies = {wanted: swung.get(wanted.route, old) for wanted, old in search.held.items()}
            assert search.valid(grants, lies), (seed, situation)
            assert all(grants[each] in search.ways_to_grant(each) for each in grants), seed
            assert all(lies[each] in search.ways_to_lie(each) for each in lies), seed
            assert search.score(grants, lies) == search.best(), (seed, situation)
            carry_out(layout, situation, plan)
            for grant in plan.granted:
                others = set(grant.request.route.overlaps) - {grant.overlap}
                assert {overlap for overlap, _ in grant.losers} == others
            assert len(plan.granted) + len(plan.waiting) == len(situation.requests)
            seen.update(
                swings=len(plan.swings),
                chains=sum(bool(each.after) for each in plan.swings),
                own=sum(each.own for each in plan.swings),
                staged=sum(bool(each.beyond) for each in plan.swings),
                slower=sum(bool(x.overlap and x.overlap.speed) for x in plan.granted),
                foul=sum("foul" in each.reason.text for each in plan.waiting),
                diversion=sum("only they turn" in each.reason.text for each in plan.waiting),
                barred=sum("just beyond" in each.reason.text for each in plan.waiting),
            )
            seen.update(each.reason.code.name for each in plan.waiting)
    return seen


def test_plans_are_safe_and_as_good_as_brute_force():
    seen = check(range(24))
    assert all(seen[kind] for kind in ("swings", "own", "SWING_TOO_LATE", "OUTRANKED", "foul")), (
        seen
    )


@pytest.mark.slow
@pytest.mark.outside_ci
def test_more_plans_meet_every_hard_case():
    seen = check(range(24, 400))
    # The check means little unless the hard cases come up.
    for kind in (
        "swings",
        "chains",
        "own",
        "staged",
        "SWING_TOO_LATE",
        "OPPOSING_ROAD",
        "OUTRANKED",
        "FLANK_PROTECTION",
        "foul",
        "diversion",
        "slower",
        "barred",
    ):
        assert seen[kind] > 0, seen


@pytest.mark.slow
def test_many_more_plans():
    assert check(range(400, 6000))["chains"] > 10
