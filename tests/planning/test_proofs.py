"""The parts of branch and cut. A row or a bar that is too strong would prove a dear plan."""

import numpy as np
import pytest

import imitlib as im
from imitlib._engine.exact import branching, proofs
from imitlib._engine.exact.entries import ENTRY
from imitlib._engine.exact.relaxation import Relaxation


def row(*entries):
    return np.array([(0, *entry) for entry in entries], ENTRY)


def solved(relaxation, ceiling=np.inf):
    for _ in range(20):
        bound, finished = relaxation.solve(10, ceiling)
        if finished:
            return bound
    pytest.fail("Pricing did not end.")


def triangle():
    """Each of three rows is met by paying either of two agents 1."""
    relaxation = Relaxation(4, 5.0)
    for pair in ((0, 1), (1, 2), (0, 2)):
        relaxation.add_rows(row(*((agent, 1.0) for agent in pair)), 1)
    return relaxation


def test_each_side_of_a_split_starts_from_the_parent():
    relaxation = triangle()
    solved(relaxation)
    parent = relaxation.put_aside()
    relaxation.forbid(0, 0.5)
    assert solved(relaxation) == pytest.approx(2)
    relaxation.resume(parent)
    relaxation.require(0, 0.5)
    assert solved(relaxation) == pytest.approx(1.75)
    relaxation.resume(parent)
    assert solved(relaxation) == pytest.approx(1.5)


def test_rewards_are_barred_only_where_they_would_reach_the_ceiling():
    relaxation = triangle()
    solved(relaxation, ceiling=2.25)
    assert relaxation.caps == pytest.approx([1.75, 1.75, 1.75, 0.75])


@pytest.mark.parametrize("most_open", [1, 500])
def test_the_tree_alone_reaches_the_optimum(most_open, monkeypatch):
    games = [im.random_game(60, 6, seed=seed, family="small-world") for seed in range(8)]
    monkeypatch.setattr(proofs, "SMALL_HOLE", 0)
    optima = [im.targeted_rewards(game, "optimal", effort=0.1).total for game in games]

    branches = []
    require = Relaxation.require
    monkeypatch.setattr(Relaxation, "require", lambda *a: branches.append(a[1]) or require(*a))
    monkeypatch.setattr(branching, "improve", lambda *_: [0])
    monkeypatch.setattr(branching, "STALLS_AT_ROOT", 0)
    monkeypatch.setattr(branching, "STALL_AT_ROOT", 0.5)
    monkeypatch.setattr(branching, "MOST_OPEN", most_open)
    for game, optimum in zip(games, optima, strict=True):
        plan = im.targeted_rewards(game, "optimal", effort=0)
        assert plan.proven and plan.lower_bound <= optimum
        assert plan.total == pytest.approx(optimum, abs=1e-6)
    assert len(branches) > len(games)
