"""The ways in which one path can stall at a frame, each with about the chance that it has."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from feedersim.comms.delay import Percentiles, Replay, normal_tail
from feedersim.comms.goose import ControlBlock
from feedersim.comms.path import Loss, PathModel
from feedersim.studies.latency.rare.stalls import FOR_EVER_US, SentFrame
from feedersim.studies.latency.rare.steered_path import Push
from feedersim.studies.latency.rare.weakness import WeakFrame

_MOST_EARLIER = 12  # frames, that may hold this one up
_NEGLIGIBLE = 1e-3  # beside the likeliest push of the same cause
_NEGLIGIBLE_CAUSE = 1e-4
_EVEN_SHARE = 0.25  # of the runs go to all causes alike, in case the likeliest does no harm
_LOOSE_SHARE = 0.25  # of a push's runs go to a looser one, in case the limit is not exact
_SOFT_FROM_SCORE = 1.0
_SLACK_US = 300_000  # by which a frame may miss its expected place in a record
_OVERSHOOT = 0.3  # of a score beyond a limit, roughly


class PathStall(NamedTuple):
    chance: float
    noticed_chance: float  # the part of it in which the path has long been dead
    pushes: list[tuple[float, Push]]  # each with its share of the runs


class _Option(NamedTuple):
    cause: tuple[int, bool]  # the loss, or −1 for delay alone; and whether it began long before
    chance: float
    push: Push


def path_stall(
    path: PathModel,
    block: ControlBlock,
    weak: WeakFrame,
    limit_us: int,
    also_noticed: bool,
    is_loose: bool,
) -> PathStall:
    by_cause: dict[tuple[int, bool], list[_Option]] = {}
    stall = _Stall(path, block, weak, limit_us)
    for option in stall.options():
        if option.chance and (also_noticed or not option.cause[1]):
            by_cause.setdefault(option.cause, []).append(option)
    chances = {
        cause: sum(option.chance for option in options) for cause, options in by_cause.items()
    }
    noticed = sum(chance for cause, chance in chances.items() if cause[1])
    total = sum(chances.values())
    kept = [cause for cause in chances if chances[cause] >= _NEGLIGIBLE_CAUSE * (total - noticed)]
    pushes = []
    for cause in kept:
        share = (1 - _EVEN_SHARE) * chances[cause] / total + _EVEN_SHARE / len(kept)
        least = _NEGLIGIBLE * max(option.chance for option in by_cause[cause])
        for option in (each for each in by_cause[cause] if each.chance >= least):
            own, loose = share * option.chance / chances[cause], stall.looser(option.push, is_loose)
            loose_share = 0 if loose is None else 1 if is_loose else _LOOSE_SHARE
            pushes += [(own * (1 - loose_share), option.push)] * (loose_share < 1)
            pushes += [(own * loose_share, loose)] if loose else []
    summed = sum(share for share, _ in pushes)
    return PathStall(min(total, 1.0), min(noticed, 1.0), [(x / summed, push) for x, push in pushes])


class _Stall:
    def __init__(
        self, path: PathModel, block: ControlBlock, weak: WeakFrame, limit_us: int
    ) -> None:
        self._path, self._block = path, block
        names = [frame.name for frame in weak.frames]
        self._at = next((i for i, name in enumerate(names) if name >= weak.name), len(names) - 1)
        first = weak.frames[self._at]
        limit_us += weak.longer_us
        self._push = Push(weak.name, first.sent_us, limit_us, weak.until, weak.follows)
        self._deadline_us = first.sent_us + min(limit_us, FOR_EVER_US)
        self._frames = _continued(weak.frames, block, self._deadline_us)
        # The frames from `_at` up to this one could arrive in time.
        self._end = next(
            index
            for index, frame in enumerate(self._frames)
            if index >= self._at and frame.sent_us + path.delay.least_us > self._deadline_us
        )

    def options(self) -> Iterator[_Option]:
        path, at = self._path, self._at
        queues = path.in_order and self._end > at and not self._push.follows
        earliest = max(at - _MOST_EARLIER, 0) if queues else at
        for index in range(earliest, at + 1):
            yield from (_Option((-1, False), *late) for late in self._late(index, self._push))
        lates = {index: self._late(index, self._push) for index in range(at + 1, self._end)}
        for number, loss in enumerate(path.losses if self._end > at else ()):
            for start, chance in self._starts(loss):
                lost = partial(replace, loss=number, lost_from=self._frames[start].name)
                cause = (number, self._is_long_before(start))
                for index in range(at + 1, self._end):
                    goes_on = self._loss_chance(loss, index, True)
                    for late_chance, push in lates[index]:
                        ends = chance * (1 - goes_on) * late_chance
                        yield _Option(cause, ends, lost(push))
                    chance *= goes_on
                yield _Option(cause, chance, lost(self._push))

    def _is_long_before(self, index: int) -> bool:
        """Whether a loss from this frame on is noticed in time, at any phase of the heartbeat."""
        block = self._block
        lapse_us = self._frames[index].sent_us + (block.ttl_factor + 1) * block.max_us
        return lapse_us + self._path.delay.typical_us < self._push.sent_us

    def _loss_chance(self, loss: Loss, index: int, last_was_lost: bool) -> float:
        frames = self._frames
        gap_us = frames[index].sent_us - frames[index - 1].sent_us if index else math.inf
        return loss.chance(gap_us, last_was_lost)

    def _starts(self, loss: Loss) -> Iterator[tuple[int, float]]:
        """Where a spell may begin, and the chance that it begins there and takes our frame."""
        lasts = 1.0
        for index in range(
            self._at, -1 if loss.burst_us and not self._push.follows else self._at - 1, -1
        ):
            yield index, lasts * self._loss_chance(loss, index, False)
            lasts *= self._loss_chance(loss, index, True)
            if lasts < _NEGLIGIBLE:
                break

    def _late(self, index: int, push: Push) -> list[tuple[float, Push]]:
        """This frame is late: as it is, and with the modem asleep if it can be."""
        path, frame, found = self._path, self._frames[index], []
        push = replace(push, late=frame.name, late_sent_us=frame.sent_us)
        asleep = path.asleep_share(self._block)
        for share, wake_us in ((1 - asleep, 0), (asleep, path.wake_us))[: 1 + bool(asleep)]:
            waits_us = max(self._push.sent_us + wake_us - frame.sent_us, 0) if wake_us else 0
            allowed_us = self._deadline_us - frame.sent_us - min(waits_us, wake_us)
            delay = path.delay
            if isinstance(delay, Replay) and not push.follows:
                cells = np.flatnonzero(self._stalling(delay, index, allowed_us))
                found.append(
                    (share * len(cells) / len(delay.points_us), replace(push, cells=cells))
                )
            elif isinstance(delay, Percentiles):
                score = delay.score_at(allowed_us)
                chance = normal_tail(score) * self._none_overtakes(delay, index, score)
                found.append((share * chance, replace(push, score=max(score, 0))))
            else:
                found.append((share * delay.share_above(allowed_us), push))
        return [each for each in found if each[0]]

    def _none_overtakes(self, delay: Percentiles, late: int, score: float) -> float:
        chance, path = 1.0, self._path
        for index in () if path.in_order or math.isinf(score) else range(late + 1, self._end):
            gap_us = self._frames[index].sent_us - self._frames[index - 1].sent_us
            memory = math.exp(-gap_us / delay.burst_us) if delay.burst_us else 0.0
            mean, spread = memory * (max(score, 0) + _OVERSHOOT), math.sqrt(1 - memory**2) or 1e-9
            needed = delay.score_at(self._deadline_us - self._frames[index].sent_us)
            lost = self._loss_chance(path.losses[0], index, False) if path.losses else 0.0
            chance *= lost + (1 - lost) * normal_tail((needed - mean) / spread)
            score = max(needed, mean - _OVERSHOOT)
        return chance

    def _stalling(self, replay: Replay, late: int, allowed_us: int) -> NDArray[np.bool_]:
        """Whether a record stalls, if this frame falls on each of its points."""
        delays_us = replay.delays_at(0)
        if late < self._at:
            return np.isfinite(delays_us) & (delays_us > allowed_us)
        stalls, undecided = np.zeros(len(delays_us), bool), np.ones(len(delays_us), bool)
        for frame in self._frames[late : self._end]:
            after_us = frame.sent_us - self._frames[late].sent_us
            if after_us > allowed_us or not undecided.any():
                break
            delays_us = replay.delays_at(after_us)
            undecided &= after_us + delays_us > allowed_us
            if self._path.in_order:
                stalls |= undecided & np.isfinite(delays_us)
                undecided &= np.isinf(delays_us)
        return stalls | undecided

    def looser(self, push: Push, is_wanted: bool) -> Push | None:
        delay = self._path.delay
        if isinstance(delay, Replay) and push.cells is not None:
            slack_us = _SLACK_US + self._block.max_us * (push.frame[0] == 1)
            near = np.zeros(len(delay.points_us), bool)
            near[push.cells] = True
            width = 2 * math.ceil(slack_us * len(near) / delay.length_us) + 1
            near = maximum_filter1d(near, min(width, 2 * len(near) + 1), mode="wrap")
            return replace(push, cells=np.flatnonzero(near))
        is_worth_it = push.score > _SOFT_FROM_SCORE and (is_wanted or push.late == push.frame)
        return replace(push, is_soft=True) if is_worth_it else None


def _continued(frames: Sequence[SentFrame], block: ControlBlock, until_us: int) -> list[SentFrame]:
    """With further repeats of the last, up to the first that leaves after this time."""
    continued = list(frames)
    while continued[-1].sent_us <= until_us:
        (st_num, sq_num), sent_us, _, gap_us = continued[-1]
        next_gap_us = min(2 * gap_us, block.max_us)
        continued.append(SentFrame((st_num, sq_num + 1), sent_us + gap_us, 0, next_gap_us))
    return continued
