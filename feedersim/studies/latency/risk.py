"""Counted failures as probabilities, and the seeded draws that they are counted on."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from scipy.special import betaincinv

from feedersim.files.errors import input_error
from feedersim.model.scheme import Scheme
from feedersim.simulation.case import Case
from feedersim.simulation.goose_traffic import derived_seed
from feedersim.simulation.simulator import Simulator
from feedersim.studies.execution.cached_runner import CachedRunner, ranked_verdict
from feedersim.studies.fault_grid import FaultGrid
from feedersim.studies.latency.rare.estimate import TAIL, Estimate

_NORMAL_QUANTILE = 1.96
_SEED_RANGE = 2**48
# Of so many runs all are played, since a time to live can run out whatever the fault.
_RUNS_FOR_LAPSES = 250


class Risk(NamedTuple):
    """With the exact 95 % interval of Clopper and Pearson."""

    failures: int
    runs: int
    probability: float
    low: float
    high: float


def risk_of(failures: int, runs: int) -> Risk:
    low = betaincinv(failures, runs - failures + 1, TAIL) if failures else 0
    high = betaincinv(failures + 1, runs - failures, 1 - TAIL) if failures < runs else 1
    return Risk(failures, runs, failures / runs if runs else 0.0, float(low), float(high))


def check_risk(target_risk: float) -> None:
    if not 1e-9 <= target_risk < 1:
        raise input_error("target_risk", "give a probability between 0 and 1, such as 0.001")


def runs_to_show(risk: float) -> int:
    """The fewest runs whose upper bound, with no failure among them, is within this risk."""
    return math.ceil(math.log(TAIL) / math.log1p(-risk))


@dataclass(frozen=True, slots=True)
class OneCase:
    """A scenario, where a study could also take a grid of faults."""

    only: Case

    def __len__(self) -> int:
        return 1

    def case(self, index: int, seed: int) -> Case:
        return self.only._replace(seed=seed)

    def weight(self, index: int) -> float:
        return 1.0

    def pick(self, fraction: float) -> int:
        return 0


Population = FaultGrid | OneCase


@dataclass(frozen=True, slots=True)
class Draws:
    """Run i falls at random in the i-th of equal shares of the faults' weight.

    Such a stratified sample varies less than a free one, so its intervals err on the wide side.
    """

    population: Population
    runs: int
    seed: int

    def draw(self, run: int) -> tuple[int, Case]:
        seed = derived_seed(self.seed, run)
        index = self.population.pick((run + seed / _SEED_RANGE) / self.runs)
        return index, self.population.case(index, seed)


def as_counts(estimate: Estimate, runs: int) -> Risk:
    """With the plain runs that would be as accurate. An exact value is given over `runs`."""
    probability, low, high = estimate
    if not probability:
        return Risk(0, runs_to_show(min(high, 0.5)) if high else runs, *estimate)
    if error := (high - low) / 2 / _NORMAL_QUANTILE:
        runs = math.ceil(max(probability * (1 - probability) / error**2, 1 / probability))
    return Risk(round(probability * runs), runs, *estimate)


@dataclass(frozen=True, slots=True)
class RiskJob:
    """Plain runs. None stands for a run that was not played, since no link can change it."""

    scheme: Scheme
    draws: Draws
    clearing_ms: float | None
    dependent: tuple[int, ...] | None  # the faults that must be played; None if all must

    def __len__(self) -> int:
        return self.draws.runs

    def prepare(self) -> Callable[[int], tuple[Any, ...]]:
        simulator = Simulator(self.scheme)
        cached = CachedRunner(simulator, simulator.routes_over(None, with_past=True))
        dependent = None if self.dependent is None else frozenset(self.dependent)
        stride = max(self.draws.runs // _RUNS_FOR_LAPSES, 1)

        def play(run: int) -> tuple[Any, ...]:
            index, case = self.draws.draw(run)
            if dependent is not None and index not in dependent and run % stride:
                return index, None
            summary = cached.summary(case)
            verdict = ranked_verdict(summary, self.clearing_ms)
            return index, (verdict, summary.cleared_us, summary.lapsed)

        return play
