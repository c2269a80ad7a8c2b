"""How long a link takes: a constant, percentiles that vary in bursts, or a record replayed."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import cached_property
from random import Random
from statistics import NormalDist
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from feedersim.clock import us_from_ms
from feedersim.files.delay_records import DelayRecord
from feedersim.model.links import LinkSettings

# From the time that a frame is sent to its delay, both in µs; None if the record lost it.
Sampler = Callable[[int], int | None]

_FLOOR_SCORE = NormalDist().inv_cdf(0.001)
_POINTS_PER_ROW, _FEWEST_POINTS = 4, 2000


class DelayModel(Protocol):
    is_random: bool
    typical_us: int
    least_us: int

    def quantile_us(self, share: float) -> int:
        """The delay that this share of the frames that arrive stays within."""

    def share_above(self, delay_us: float) -> float:
        """The share of the frames that arrive which take longer than this."""


def normal_tail(score: float) -> float:
    """The chance that a standard normal variable is above this, however small."""
    return math.erfc(score / math.sqrt(2)) / 2


class Constant:
    is_random = False

    def __init__(self, delay_ms: float) -> None:
        self.typical_us = self.least_us = us_from_ms(delay_ms)

    def sampler(self, random: Random) -> Sampler:
        delay_us = self.typical_us
        return lambda _: delay_us

    def quantile_us(self, share: float) -> int:
        return self.typical_us

    def share_above(self, delay_us: float) -> float:
        return float(self.typical_us > delay_us)


class Percentiles:
    """A normal score wanders in time (Ornstein–Uhlenbeck), and a table turns it into delay.

    Between the given percentiles the logarithm of the delay is linear in the score. Past the last
    one the delay goes on rising in a straight line, since a cap would make rare risks look nil.
    """

    is_random = True

    def __init__(self, link: LinkSettings) -> None:
        ranked = sorted((link.percentiles_ms or {}).items())
        self._scores = [NormalDist().inv_cdf(percent / 100) for percent, _ in ranked]
        self._delays_us = [1000 * delay_ms for _, delay_ms in ranked]
        lowest_us, second_us = self._delays_us[:2]
        self._scores.insert(0, min(_FLOOR_SCORE, self._scores[0] - 0.5))
        self._delays_us.insert(0, 1000 * link.min_ms if link.min_ms else lowest_us**2 / second_us)
        self._max_us = 1000 * link.max_ms if link.max_ms else math.inf
        self.burst_us = 1000 * link.delay_burst_ms
        self.typical_us = self.delay_us(0.0)
        self.least_us = round(self._delays_us[0])

    def quantile_us(self, share: float) -> int:
        return self.delay_us(NormalDist().inv_cdf(share))

    def share_above(self, delay_us: float) -> float:
        return normal_tail(self.score_at(delay_us))

    def score_at(self, delay_us: float) -> float:
        """The score above which a frame takes longer than this."""
        scores, delays_us = self._scores, self._delays_us
        above = bisect_right(delays_us, delay_us)
        if above == 0:
            return -math.inf
        if above == len(scores):
            slope = (delays_us[-1] - delays_us[-2]) / (scores[-1] - scores[-2])
            is_reached = slope and delay_us < self._max_us
            return scores[-1] + (delay_us - delays_us[-1]) / slope if is_reached else math.inf
        low_us, low = delays_us[above - 1], scores[above - 1]
        along = math.log(delay_us / low_us) / math.log(delays_us[above] / low_us)
        return low + along * (scores[above] - low)

    def delay_us(self, score: float) -> int:
        scores, delays_us = self._scores, self._delays_us
        above = bisect_right(scores, score)
        if above == 0:
            return round(delays_us[0])
        if above == len(scores):
            slope = (delays_us[-1] - delays_us[-2]) / (scores[-1] - scores[-2])
            return round(min(delays_us[-1] + slope * (score - scores[-1]), self._max_us))
        low_us, low = delays_us[above - 1], scores[above - 1]
        growth: float = (delays_us[above] / low_us) ** ((score - low) / (scores[above] - low))
        return round(low_us * growth)

    def sampler(self, random: Random) -> Sampler:
        burst_us, delay_us, gauss = self.burst_us, self.delay_us, random.gauss
        score, last_us = 0.0, -math.inf

        def sample(now_us: int) -> int:
            nonlocal score, last_us
            correlation = math.exp((last_us - now_us) / burst_us) if burst_us else 0.0
            score, last_us = (
                gauss(correlation * score, math.sqrt(1 - correlation * correlation)),
                now_us,
            )
            return delay_us(score)

        return sample


class Replay:
    """Plays a record in a loop, from a point that the seed chooses."""

    is_random = True

    def __init__(self, record: DelayRecord) -> None:
        self._times_us = [us_from_ms(time_ms) for time_ms in record.times_ms]
        self.length_us = max(us_from_ms(record.length_ms), 1)
        self._delays_us = [None if ms is None else us_from_ms(ms) for ms in record.delays_ms]
        self._ranked_us = sorted(delay for delay in self._delays_us if delay is not None)
        self.typical_us, self.least_us = self.quantile_us(0.5), self._ranked_us[0]

    def quantile_us(self, share: float) -> int:
        return self._ranked_us[math.ceil(share * len(self._ranked_us)) - 1]

    def share_above(self, delay_us: float) -> float:
        return 1 - bisect_right(self._ranked_us, delay_us) / len(self._ranked_us)

    def sampler(self, random: Random) -> Sampler:
        return self.sampler_from(random.randrange(self.length_us))

    def sampler_from(self, offset_us: int) -> Sampler:
        def sample(now_us: int) -> int | None:
            time_us = (now_us + offset_us) % self.length_us
            return self._delays_us[bisect_right(self._times_us, time_us) - 1]

        return sample

    @cached_property
    def points_us(self) -> NDArray[np.int64]:
        """Evenly spaced times in the record, several for each row. Each is the middle of a cell."""
        count = min(max(_POINTS_PER_ROW * len(self._times_us), _FEWEST_POINTS), self.length_us)
        return ((np.arange(count) + 0.5) * (self.length_us / count)).astype(np.int64)

    @cached_property
    def _rows(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        delays_us = [math.inf if delay is None else delay for delay in self._delays_us]
        return np.array(self._times_us), np.array(delays_us, dtype=float)

    def delays_at(self, after_us: int) -> NDArray[np.float64]:
        """Of frames that are sent this long after each of the points; infinite if lost."""
        times_us, delays_us = self._rows
        sent_us = (self.points_us + after_us) % self.length_us
        return delays_us[np.searchsorted(times_us, sent_us, side="right") - 1]


class Fastest:
    """Of independent paths, the one that is first."""

    def __init__(self, delays: Sequence[DelayModel]) -> None:
        self._delays = delays
        self.is_random = any(delay.is_random for delay in delays)
        self.least_us = min(delay.least_us for delay in delays)
        self.typical_us = self.quantile_us(0.5)

    def quantile_us(self, share: float) -> int:
        most_us = min(delay.quantile_us(share) for delay in self._delays)
        return bisect_left(range(most_us), True, key=lambda us: self.share_above(us) <= 1 - share)

    def share_above(self, delay_us: float) -> float:
        return math.prod(delay.share_above(delay_us) for delay in self._delays)


PathDelay = Constant | Percentiles | Replay


def delay_model(link: LinkSettings) -> PathDelay:
    """Of one path. What several paths share adds no delay."""
    if link.file is not None:
        return Replay(link.file)
    return Percentiles(link) if link.percentiles_ms else Constant(link.latency_ms or 0)
