"""The search for an order in which every train finishes, against trying every order."""

from functools import reduce
from operator import or_
from random import Random
from types import SimpleNamespace

import pytest

from ars.engine.conflicts import deadlock
from ars.engine.conflicts.deadlock import DeadlockSearch, Outcome, TrainPosition, entangled, locked
from ars.engine.conflicts.track_masks import JourneyMasks


def train(way, at=0, stays=False, goal=None):
    """A train that passes through one section for each letter, and stands in `way[at]`."""
    bits = [1 << ord(letter) - ord("A") for letter in way]
    last = len(way) - 1 if goal is None else goal
    masks = JourneyMasks(
        journey=SimpleNamespace(stays=stays),
        needs=bits,
        overlaps=[()] * len(way),
        claims=bits,
        stands=bits,
        goals=[last] * len(way),
        wants=[reduce(or_, bits[index + 1 : last + 1], 0) for index in range(len(way))],
        touches=reduce(or_, bits),
    )
    return TrainPosition(masks, at, last)


def solve(hint=(), **trains):
    return DeadlockSearch(trains).solve(hint)


def crossing():
    """Single line from a to e, with a loop of m and l between b and d."""
    return {"down": train("abmde"), "up": train("edlba")}


def test_a_train_follows_another_out():
    assert solve(behind=train("abc"), ahead=train("bcd")) == Outcome(())


def test_trains_that_face_each_other_on_a_single_line_are_stuck():
    assert solve(down=train("abc"), up=train("cba"), clear=train("xy")).stuck == ("down", "up")


def test_trains_cross_by_one_going_into_the_loop():
    search = DeadlockSearch(crossing())
    assert search.stuck_without_passing() == ("down", "up")
    assert search.solve() == Outcome((), (("down", 2),))


def test_a_ring_is_stuck_only_when_it_is_full():
    ring = {"one": train("abx"), "two": train("bcy"), "three": train("caz")}
    assert solve(**ring).stuck == ("one", "two", "three")
    assert solve(**ring | {"three": train("cdaz")}).stuck == ()


def test_a_train_that_has_stabled_blocks_others_for_good():
    assert solve(stabled=train("ab", at=1, stays=True), through=train("cbd")).stuck == ("through",)


def test_a_train_that_leaves_the_layout_blocks_nobody():
    assert solve(leaving=train("ab", at=1), through=train("cbd")).stuck == ()


def test_a_train_stables_only_after_those_that_need_its_platform_have_gone():
    search = DeadlockSearch({"stabling": train("BA", stays=True), "through": train("CAD")})
    assert search.stuck_without_passing() == ()


def test_a_stabling_train_that_cannot_be_passed_leaves_one_stuck():
    assert len(solve(stabling=train("bc", stays=True), through=train("abcd")).stuck) == 1


def test_two_trains_cannot_stable_in_one_platform():
    assert len(solve(one=train("ap", stays=True), two=train("bp", stays=True)).stuck) == 1


def test_a_train_is_followed_only_as_far_as_its_goal():
    assert solve(down=train("abcd", goal=1, stays=True), up=train("dcba")).stuck == ()


def test_a_train_is_not_in_its_own_way():
    assert DeadlockSearch({"out and back": train("aba")}).stuck_without_passing() == ()
    trains = {"down": train("aabmde"), "up": train("eedlba")}
    assert solve(**trains) == Outcome((), (("down", 3),))
    assert solve((("up", 3),), **trains) == Outcome((), (("up", 3),))


def test_those_left_are_the_fewest_that_any_order_leaves():
    assert solve(**crossing(), east=train("xyz"), west=train("zyx")).stuck == ("east", "west")


def test_an_order_that_still_works_is_kept():
    hint = (("gone", 1), ("up", 2))
    assert solve(hint, **crossing()) == Outcome((), (("up", 2),))


@pytest.mark.parametrize("hint", [(("up", 3),), (("up", 0),), (("up", 9),), (("gone", 2),)])
def test_an_order_that_no_longer_works_is_replaced(hint):
    assert solve(hint, **crossing()) == Outcome((), (("down", 2),))


def test_a_train_that_has_left_is_not_brought_back_by_the_kept_order():
    hint = (("early", 1), ("up", 2))
    assert solve(hint, early=train("xbz"), **crossing()) == Outcome((), hint)


def test_an_order_is_dropped_once_nobody_needs_it():
    assert solve((("one", 1),), one=train("abc")) == Outcome(())


def test_a_move_of_the_kept_order_is_made_only_over_clear_track():
    hint = (("down", 3),)
    assert solve(hint, down=train("abcxy"), up=train("cba")).stuck == ("down", "up")


def test_a_move_of_the_kept_order_that_has_been_passed_is_not_undone():
    hint = (("down", 0),)
    assert solve(hint, down=train("abc", at=1), up=train("cbx")).stuck == ("down", "up")


def test_a_search_that_reaches_its_limit_counts_as_stuck_unless_an_order_is_known(monkeypatch):
    trains = crossing() | {"east": train("ABMDE"), "west": train("EDLBA")}
    known = solve(**trains)
    assert known.stuck == ()
    monkeypatch.setattr(deadlock, "MOST_STATES", 1)
    assert len(solve(**trains).stuck) == 2
    assert solve(known.moves, **trains) == known


@pytest.mark.parametrize(
    ("ways", "limit"),
    [
        (["LdcbKa", "hgfPeLdcbKa", "aMbcdNeOfgh", "PeLdcbMa", "MbcdNeOfgh"], 30),
        (["gfLedcMba", "edcKba", "bMcdeNfg"], 8),
    ],
)
def test_a_busy_single_line_is_solved_in_few_states(monkeypatch, ways, limit):
    """Capitals are the roads of loops. Moves that lock a pair must not be followed up."""
    monkeypatch.setattr(deadlock, "MOST_STATES", limit)
    assert solve(**{way: train(way) for way in ways}).stuck == ()


def test_a_pair_is_locked_by_where_each_stands_and_is_bound():
    down, up = crossing().values()
    assert not locked(down, up)
    assert locked(down._replace(leg=3), up)
    assert locked(down, up._replace(leg=3))
    assert not locked(down._replace(leg=3, goal=3), up)
    assert not locked(down, up._replace(leg=3, goal=3))
    assert locked(down, train("edmba"))


def group_of(first, **trains):
    near = {name: ["not here", *(x for x in trains if x != name)] for name in trains}
    found = entangled(first, trains, near)
    assert all(found[name] is trains[name] for name in found)
    return set(found)


def test_a_train_is_entangled_with_those_in_its_way_and_in_theirs():
    trains = {"one": train("ab"), "two": train("bc"), "three": train("cd"), "apart": train("xb")}
    assert group_of("one", **trains) == {"one", "two", "three"}
    assert group_of("three", **trains) == {"three"}


@pytest.mark.parametrize(("stays", "group"), [(True, {"one", "two"}), (False, {"one"})])
def test_a_stabling_train_is_entangled_with_those_that_need_its_platform(stays, group):
    trains = {"one": train("ap", stays=stays), "two": train("bpc"), "apart": train("xA")}
    assert group_of("one", **trains) == group


def can_all_finish(trains):
    """Try every order of single steps. None stands for a train that has left."""
    start = tuple(each.leg for each in trains)
    seen, queue = {start}, [start]
    for state in queue:
        if all(at in (None, each.goal) for each, at in zip(trains, state, strict=True)):
            return True
        here = [(i, trains[i].masks, at) for i, at in enumerate(state) if at is not None]
        for index, course, at in here:
            if at == trains[index].goal:
                to = at if course.journey.stays else None
            elif any(x.stands[y] & course.needs[at + 1] for i, x, y in here if i != index):
                continue
            else:
                to = at + 1
            if (after := (*state[:index], to, *state[index + 1 :])) not in seen:
                seen.add(after)
                queue.append(after)
    return False


def random_trains(random):
    trains = {}
    for start in random.sample("abcdefg", random.randint(2, 4)):
        way = [start, *random.sample([x for x in "abcdefg" if x != start], random.randint(1, 4))]
        trains[start] = train(way, stays=random.random() < 0.25)
    return trains


@pytest.mark.parametrize("seed", range(10))
def test_an_order_is_found_exactly_when_there_is_one(seed):
    random, answers = Random(seed), set()
    for _ in range(40):
        trains = random_trains(random)
        outcome = solve(**trains)
        possible = can_all_finish(list(trains.values()))
        assert (not outcome.stuck) == possible, trains
        assert solve(outcome.moves, **trains) == outcome
        answers.add((possible, bool(outcome.moves)))
    assert answers == {(False, False), (True, False), (True, True)}
