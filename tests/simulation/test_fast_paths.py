"""What makes a large network fast gives the same events as the plain calculation."""

import math
import warnings
from collections import Counter

import pytest

import feedersim
from feedersim.grid import solver
from feedersim.grid.circuit import NodalSystem
from feedersim.grid.states.updated import UpdatedState
from feedersim.grid.topology import Topology
from feedersim.simulation.measuring import instruments, screening
from tests.simulation.random_schemes import SHAPES, random_scenario

SEEDS = range(60, 100)


def play(monkeypatch, scenario, fast):
    """Every network counts as large and every scheme as having many devices, or none does."""
    with monkeypatch.context() as patched, warnings.catch_warnings():
        warnings.simplefilter("ignore", feedersim.InputWarning)
        patched.setattr(solver, "LARGE_NODES", 0 if fast else math.inf)
        patched.setattr(instruments, "MANY_DEVICES", 0 if fast else math.inf)
        if not fast:
            patched.setattr(Topology, "_cut_from_tree", lambda *_: None)
        return feedersim.run(scenario)


def assert_same(fast, plain, label):
    """But for rounding: a time is rounded to a microsecond, and a current to a milliampere."""
    facts = [(x.verdict, x.tripped, x.open, x.customers_off) for x in (fast, plain)]
    assert facts[0] == facts[1], label
    # Events of one instant, such as the two poles of a fuse, may differ by that microsecond.
    logs = [
        sorted(x.events, key=lambda e: (e.device, e.event, e.stage or "")) for x in (fast, plain)
    ]
    assert [(e.device, e.event, e.stage) for e in logs[0]] == [
        (e.device, e.event, e.stage) for e in logs[1]
    ], label
    for ours, theirs in zip(*logs, strict=True):
        assert ours.t_us == pytest.approx(theirs.t_us, abs=1, rel=1e-6), label
        for key, value in (theirs.detail or {}).items():
            wanted = pytest.approx(value, abs=0.002) if isinstance(value, float) else value
            assert ours.detail[key] == wanted, label


@pytest.mark.parametrize("shape", SHAPES)
def test_the_fast_paths_give_the_events_of_the_plain_ones(shape, monkeypatch):
    taken = Counter()

    def count(owner, name, counts=lambda result: True):
        original = getattr(owner, name)

        def counted(*arguments):
            result = original(*arguments)
            taken[name] += bool(counts(result))
            return result

        monkeypatch.setattr(owner, name, counted)

    count(solver.Solver, "_update", bool)
    count(UpdatedState, "equivalent")
    count(NodalSystem, "transfer_to")
    count(Topology, "_cut_from_tree", bool)
    count(screening.Roster, "measure")
    for seed in SEEDS:
        scenario = random_scenario(shape, seed)
        fast, plain = (play(monkeypatch, scenario, fast) for fast in (True, False))
        assert_same(fast, plain, f"{shape} {seed}")
    assert len(taken) == 5 and min(taken.values()) >= 5, taken
