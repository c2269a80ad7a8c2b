"""A chance from weighted runs, with its interval."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import gammaincinv

TAIL = 0.025  # beyond each end of a 95 % interval
# With no failure in n runs, the upper bound is about this over n.
NONE_SEEN = -math.log(TAIL)


class Estimate(NamedTuple):
    """With its 95 % interval, which allows for the sampling alone."""

    probability: float
    low: float
    high: float

    def times(self, factor: float) -> "Estimate":
        return Estimate(*(factor * each for each in self))


NIL = Estimate(0.0, 0.0, 0.0)


class WeightedCount:
    """Of the runs that came to harm."""

    def __init__(self) -> None:
        self.total = self.squares = self.heaviest = 0.0
        self.count = 0

    def add(self, weight: float) -> None:
        self.total += weight
        self.squares += weight * weight
        self.heaviest = max(self.heaviest, weight)
        self.count += 1

    def variance(self, runs: int) -> float:
        """Of the mean."""
        return max(self.squares - self.total**2 / runs, 0) / runs / max(runs - 1, 1)

    def relative_error(self, runs: int) -> float:
        return math.sqrt(self.variance(runs)) * runs / self.total if self.total else math.inf

    def estimate(self, runs: int, most: float = 1) -> Estimate:
        """Fay and Feuer's gamma interval: its top allows for one more run like the heaviest."""
        if not self.total:
            return NIL
        mean, variance, one_more = self.total / runs, self.variance(runs), self.heaviest / runs
        low = _gamma_quantile(mean, variance + one_more**2 * (not variance), TAIL)
        high = _gamma_quantile(mean + one_more, variance + one_more**2, 1 - TAIL)
        return Estimate(min(mean, most), min(low, most), min(high, most))


def _gamma_quantile(mean: float, variance: float, share: float) -> float:
    shape = (mean / math.sqrt(variance)) ** 2
    return float(gammaincinv(shape, share)) * mean / shape


def mean_of(estimates: Sequence[Estimate]) -> Estimate:
    """Of independent estimates."""
    mean = sum(each.probability for each in estimates)
    below = math.hypot(*(each.probability - each.low for each in estimates))
    above = math.hypot(*(each.high - each.probability for each in estimates))
    return Estimate(mean, max(mean - below, 0), mean + above).times(1 / len(estimates))
