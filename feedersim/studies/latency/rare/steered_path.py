"""A path that is pushed into a stall, and how much likelier a push makes the run that came of it.

A push changes the chances of single draws, each given all before it. The ratio of the chances with
and without it is therefore exact for any run, also for one that it did not steer, and however far
the frames are from where it expected them.
"""

import enum
import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from random import Random
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from feedersim.comms.delay import Percentiles, Replay, normal_tail
from feedersim.comms.goose import Frame
from feedersim.comms.path import PathCarrier, PathModel
from feedersim.studies.latency.rare.stalls import FrameName, frame_name

_LEAST_CHANCE = 1e-100  # a draw that is less likely than this is left alone
MOST_RATIO = 1e100  # a run beyond it has no weight to speak of, and products must not overflow
_LEAST_SPREAD = 1e-9
_inverse_normal = NormalDist().inv_cdf

# From a stNum to how much later its frames leave than in the run that a push was made from.
Lateness = Callable[[int], int]


@dataclass(frozen=True, slots=True, eq=False)
class Push:
    """Some frames are lost and the next is late, so that nothing new arrives within a limit."""

    frame: FrameName  # the limit runs from this one
    sent_us: int
    limit_us: int
    until: FrameName  # where the next push on this path takes over
    follows: bool  # another push has the frames before this one
    loss: int | None = None  # which of the path's losses it uses
    lost_from: FrameName = (0, 0)
    late: FrameName | None = None
    late_sent_us: int = 0
    score: float = 0  # towards which the delay rises ahead of the late frame
    is_soft: bool = False  # the late frame is drawn around the limit, and not beyond it
    cells: NDArray[np.int64] | None = field(default=None, repr=False)  # of a record, to replay


class _Demand(enum.Enum):
    NOTHING_YET = enum.auto()
    LOST = enum.auto()
    LATE = enum.auto()
    LATE_OR_LOST = enum.auto()
    NOTHING_MORE = enum.auto()


class _Plan:
    """What a push demands of each frame in turn. Drawing and weighing both follow it."""

    __slots__ = ("_began", "_is_timed", "_path", "_pushed", "deadline_us", "peak_us", "push")

    def __init__(self, push: Push, path: PathModel, lateness: Lateness) -> None:
        self.push, self._path = push, path
        self._began = self._pushed = False
        # Heartbeats before the first change have any phase, but the fault does not move with them.
        self._is_timed = push.frame[0] == 1
        sent_us = push.sent_us + lateness(push.frame[0])
        self.deadline_us = (push.sent_us if self._is_timed else sent_us) + push.limit_us
        self.peak_us = push.late_sent_us + lateness(push.late[0]) if push.late else 0
        if push.late and push.late < push.frame:
            self.peak_us = min(self.peak_us, sent_us)

    def demand(self, name: FrameName, sent_us: int, leaves_us: int) -> _Demand:
        push = self.push
        if name >= push.until:
            return _Demand.NOTHING_MORE
        if not self._is_timed and name >= push.frame:
            self._is_timed, self.deadline_us = True, sent_us + push.limit_us
        is_in_time = leaves_us + self._path.delay.least_us <= self.deadline_us
        if push.late and name >= push.late:
            if not self._pushed:
                self._pushed = True
                return _Demand.LATE
            overtakes = is_in_time and not self._path.in_order
            return _Demand.LATE_OR_LOST if overtakes else _Demand.NOTHING_MORE
        if push.loss is not None and name >= push.lost_from:
            is_first, self._began = not self._began, True
            is_lost = is_first or is_in_time or name < push.frame
            return _Demand.LOST if is_lost else _Demand.NOTHING_MORE
        return _Demand.NOTHING_YET

    def pull(self, sent_us: int, burst_us: float) -> float:
        """The mean score of an earlier frame, given that of the late one."""
        if not burst_us or sent_us > self.peak_us or self.push.follows:
            return 0.0
        return self.push.score * math.exp((sent_us - self.peak_us) / burst_us)


@dataclass(slots=True)
class _Drawn:
    sent_us: int
    leaves_us: int
    chances: list[float]  # of each loss without a push, given the frame before
    lost: list[bool]
    mean: float = 0.0  # of the score, likewise
    spread: float = 1.0
    score: float = 0.0


class SteeredPath(PathCarrier):
    """Without a push it draws as a plain path does. Either way it keeps what it has drawn."""

    def __init__(
        self, model: PathModel, seed: int, pushes: Sequence[Push], lateness: Lateness
    ) -> None:
        super().__init__(model, Random(seed))
        self._seed, self._st_num, self._score = seed, 1, 0.0
        self._plans = [_Plan(push, model, lateness) for push in pushes]  # those not yet done
        self._names: list[FrameName] = []
        self._drawn: list[_Drawn] = []
        self._scores = model.delay if isinstance(model.delay, Percentiles) else None
        if isinstance(model.delay, Replay):
            self._offset_us = self._replay_offset_us(model.delay)
            self._sample = model.delay.sampler_from(self._offset_us)

    @property
    def met_outage(self) -> bool:
        outages = [index for index, loss in enumerate(self.model.losses) if loss.is_outage]
        return any(drawn.lost[index] for index in outages for drawn in self._drawn)

    def _replay_offset_us(self, replay: Replay) -> int:
        if not self._plans or (cells := self._plans[0].push.cells) is None:
            return self._random.randrange(replay.length_us)
        cell, count = int(cells[self._random.randrange(len(cells))]), len(replay.points_us)
        first_us, end_us = (-(-each * replay.length_us // count) for each in (cell, cell + 1))
        return self._random.randrange(first_us, end_us) - self._plans[0].peak_us

    def _draw(self, sent_us: int, leaves_us: int, gap_us: float, frame: Frame) -> int | None:
        random, plans, name = self._random, self._plans, frame_name(frame, sent_us)
        if frame.st_num != self._st_num:
            # So that a message meets the same luck if a changed setting gives it fewer forerunners.
            self._st_num = frame.st_num
            random.seed(self._seed + frame.st_num)
        losses, was_lost, chances, lost = self.model.losses, self._losing, [], []
        for index, loss in enumerate(losses):
            chances.append(chance := loss.chance(gap_us, was_lost[index]))
            lost.append(random.random() < chance)
        self._losing, drawn = lost, _Drawn(sent_us, leaves_us, chances, lost)
        self._names.append(name)
        self._drawn.append(drawn)
        demand = _Demand.NOTHING_MORE
        while (
            plans and (demand := plans[0].demand(name, sent_us, leaves_us)) is _Demand.NOTHING_MORE
        ):
            del plans[0]
        plan = plans[0] if plans else None
        if demand is _Demand.LOST and plan and plan.push.loss is not None:
            lost[plan.push.loss] |= chances[plan.push.loss] > _LEAST_CHANCE
        if not (scores := self._scores):
            return None if True in lost else self._sample(sent_us)
        if scores.burst_us:
            memory = math.exp(-gap_us / scores.burst_us)
            drawn.mean = memory * self._score
            drawn.spread = math.sqrt(1 - memory * memory) or _LEAST_SPREAD
        if plan:
            self._score = drawn.score = self._pushed_score(plan, demand, drawn, scores)
        else:
            self._score = drawn.score = random.gauss(drawn.mean, drawn.spread)
        return None if True in lost else scores.delay_us(drawn.score)

    def _pushed_score(
        self, plan: _Plan, demand: _Demand, drawn: _Drawn, scores: Percentiles
    ) -> float:
        random, mean, spread = self._random, drawn.mean, drawn.spread
        if demand in (_Demand.NOTHING_YET, _Demand.LOST):
            return random.gauss(
                mean + plan.pull(drawn.sent_us, scores.burst_us) * spread**2, spread
            )
        if demand is _Demand.LATE and plan.push.is_soft:
            return random.gauss(mean + plan.push.score * spread**2, spread)
        _, late, either = _chances_of(plan, demand, drawn, scores)
        if either <= _LEAST_CHANCE:
            return random.gauss(mean, spread)
        if demand is _Demand.LATE_OR_LOST and drawn.lost:
            drawn.lost[0] = random.random() * either < drawn.chances[0]
            late = 1.0 if drawn.lost[0] else late
        share = min(max(late * random.random(), _LEAST_CHANCE**1.1), 1 - 1e-16)
        return mean - spread * _inverse_normal(share)

    def ratio(self, push: Push, lateness: Lateness) -> float:
        """The chance of these draws with a push, over their chance without one."""
        names, all_drawn, scores = self._names, self._drawn, self._scores
        starts = [push.frame, push.late or push.frame]
        if push.loss is not None:
            first = bisect_left(names, push.lost_from)
            if first < len(names) and names[first] < min(push.late or push.until, push.until):
                drawn = all_drawn[first]
                if not drawn.lost[push.loss] and drawn.chances[push.loss] > _LEAST_CHANCE:
                    return 0.0
            starts.append(push.lost_from)
        plan, ratio, pulled = _Plan(push, self.model, lateness), 1.0, len(names)
        for index in range(bisect_left(names, min(starts)), len(names)):
            drawn = all_drawn[index]
            demand = plan.demand(names[index], drawn.sent_us, drawn.leaves_us)
            if demand is _Demand.LOST and push.loss is not None:
                if (chance := drawn.chances[push.loss]) > _LEAST_CHANCE:
                    ratio *= drawn.lost[push.loss] / chance
            elif demand is not _Demand.NOTHING_YET:
                pulled = min(pulled, index)
                if demand is _Demand.NOTHING_MORE or not scores:
                    break
                ratio *= _late_ratio(plan, demand, drawn, scores)
            if not (ratio := min(ratio, MOST_RATIO)):
                return 0.0
        return ratio * self._ratio_before(plan, pulled)

    def _ratio_before(self, plan: _Plan, pulled: int) -> float:
        """Ahead of the late frame: of the rise of the delay, or of where a record starts."""
        delay, cells = self.model.delay, plan.push.cells
        if isinstance(delay, Replay) and cells is not None:
            count = len(delay.points_us)
            cell = (self._offset_us + plan.peak_us) % delay.length_us * count // delay.length_us
            at = int(np.searchsorted(cells, cell))
            return count / len(cells) if at < len(cells) and cells[at] == cell else 0.0
        # The scores are a Markov chain, so the last that was pulled stands for all.
        for drawn in reversed(self._drawn[:pulled]) if self._scores and plan.push.score else ():
            if drawn.sent_us <= plan.peak_us and self._scores:
                pull = plan.pull(drawn.sent_us, self._scores.burst_us)
                return _exp(pull * drawn.score - pull**2 / 2)
        return 1.0


def _exp(power: float) -> float:
    return math.exp(min(power, math.log(MOST_RATIO)))


def _chances_of(
    plan: _Plan, demand: _Demand, drawn: _Drawn, scores: Percentiles
) -> tuple[float, float, float]:
    """The score from which a frame is late, the chance of that, and of all that is demanded."""
    needed = scores.score_at(plan.deadline_us - drawn.leaves_us)
    late = normal_tail((needed - drawn.mean) / drawn.spread)
    lost = drawn.chances[0] if demand is _Demand.LATE_OR_LOST and drawn.chances else 0.0
    return needed, late, lost + (1 - lost) * late


def _late_ratio(plan: _Plan, demand: _Demand, drawn: _Drawn, scores: Percentiles) -> float:
    if demand is _Demand.LATE and plan.push.is_soft:
        score = plan.push.score
        return _exp(score * (drawn.score - drawn.mean) - (score * drawn.spread) ** 2 / 2)
    needed, _, either = _chances_of(plan, demand, drawn, scores)
    if either <= _LEAST_CHANCE:
        return 1.0
    is_lost = demand is _Demand.LATE_OR_LOST and drawn.lost[:1] == [True]
    return (is_lost or drawn.score >= needed - _LEAST_SPREAD) / either
