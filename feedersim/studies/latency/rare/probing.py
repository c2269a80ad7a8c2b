"""The weaknesses for one fault: each frame that matters is stalled, alone and with others."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

from feedersim.simulation.goose_traffic import Way
from feedersim.studies.latency.exposure.course import Course
from feedersim.studies.latency.exposure.harm import Harm
from feedersim.studies.latency.rare.lapses import lapse_patterns, longest_shot_us
from feedersim.studies.latency.rare.stalls import (
    FIRST_FRAME,
    FOR_EVER_US,
    FrameName,
    Prober,
    SentFrame,
    Stall,
    boundary_us,
    is_news,
)
from feedersim.studies.latency.rare.weakness import WeakFrame, Weakness

_MOST_JOINT_SEARCHES = 8


class FaultSearch:
    """For one fault, one corner and one kind of harm."""

    def __init__(self, prober: Prober, course: Course, harm: Harm, guesses_us: deque[int]) -> None:
        self._prober, self._course, self._harm, self._guesses_us = prober, course, harm, guesses_us
        self._frames = prober.play().frames

    @cached_property
    def _longest_us(self) -> int:
        return longest_shot_us(self._prober, self._course)

    def all(self) -> list[Weakness]:
        if self._harms([]):
            return [Weakness(self._harm, (), False, (0,), 0, False, self._course.ending.news_us)]
        singles = [found for way in self._course.windows for found in self._on_one_way(way)]
        return [*singles, *self._on_several_ways(singles), *self.of_lapses(singles)]

    def of_lapses(self, singles: Sequence[Weakness]) -> Iterator[Weakness]:
        # Many patterns can cost an acceleration, but on a real link a late message outweighs them.
        for way in () if self._harm is Harm.MISSED or self._harms([]) else self._course.windows:
            yield from lapse_patterns(self._prober, self._course, self._harm, way, singles)

    def _harms(self, stalls: Sequence[Stall], prober: Prober | None = None) -> bool:
        return bool((prober or self._prober).play(*stalls).harm & self._harm)

    def _on_one_way(self, way: Way) -> Iterator[Weakness]:
        """From the last frame back. A stall that lasts into a later weakness is no new one."""
        weak_us, limit_us, next_news_us = math.inf, 0, math.inf  # of the frames after this one
        last_us = max(since_us for since_us, _ in self._course.windows[way])
        for name, sent_us, *_ in reversed(self._frames_that_matter(way)):
            most_us = int(min(weak_us + limit_us - sent_us, FOR_EVER_US))
            tries = [(most_us, self._prober)]
            if is_news(name):  # this one must end, or the run would wait for the time to live
                all_us = max(last_us - sent_us, 0) + self._longest_us
                tries.append((min(most_us, all_us, FOR_EVER_US - 1), self._prober.never_lapsing))
            held = (([Stall(way, name, us)], prober) for us, prober in tries if us > 0)
            if harmful := next((each for each in held if self._harms(*each)), None):
                found = self._narrowed(harmful[0], 0, sent_us, harmful[1])
                weak_us, limit_us = sent_us, found.limits_us[0]
                yield found
            if is_news(name):
                # News that is out of date can do harm by arriving, which no longer stall shows.
                span_us = (
                    next_news_us - sent_us,
                    min(max(weak_us - sent_us, limit_us), FOR_EVER_US),
                )
                delays_us = sorted(set(self._course.delays_into_windows_us(way, sent_us)))
                stale_us = [us for us in delays_us if span_us[0] < us < span_us[1]]
                for safe_us, for_us in pairwise([0, *stale_us]):
                    if self._harms([shifted := Stall(way, name, for_us, shifts=True)]):
                        yield self._narrowed([shifted], safe_us, sent_us, self._prober)
                        break
                next_news_us = sent_us

    def _frames_that_matter(self, way: Way) -> list[SentFrame]:
        """Those that bring news, and those without which a time to live ends in a window."""
        frames = self._frames[way]
        chosen = {frame for frame in frames if is_news(frame.name)}
        lapses = [(before.sent_us + before.ttl_us, frame) for before, frame in pairwise(frames)]
        for since_us, until_us in self._course.windows[way]:
            chosen.update([frame for at_us, frame in lapses if at_us < since_us][-2:])
            chosen.update(frame for at_us, frame in lapses if since_us <= at_us < until_us)
        return sorted(chosen)

    def _on_several_ways(self, singles: list[Weakness]) -> Iterator[Weakness]:
        """All news stalls, but for what does harm alone. Then what is not needed is left out."""
        news = [
            (way, frame)
            for way, frames in self._frames.items()
            for frame in frames
            if is_news(frame.name)
        ]
        if len({way for way, _ in news}) < 2:
            return
        alone_us = {x.frames[0][:2]: x.limits_us[0] for x in singles if not x.shifts}
        # Unless a dead link does harm too, the messages must be late while heartbeats still come.
        is_unguarded = any(each.also_if_dead for each in singles)
        prober = self._prober if is_unguarded else self._prober.never_lapsing
        longest_us = self._longest_us
        lengths_us = {*(us for us in alone_us.values() if us < longest_us), longest_us}
        tried_us: set[int] = set()
        known: set[frozenset[tuple[Way, FrameName]]] = set()
        while lengths_us - tried_us and len(tried_us) < _MOST_JOINT_SEARCHES:
            tried_us.add(for_us := max(lengths_us - tried_us))
            stalls = [
                Stall(way, frame.name, for_us)
                for way, frame in news
                if alone_us.get((way, frame.name), for_us) >= for_us
            ]
            for needed in self._needed_together(stalls, prober):
                if (key := frozenset(stall[:2] for stall in needed)) not in known:
                    known.add(key)
                    found = self._narrowed(needed, 0, None, prober)
                    # Just short of this limit, it may take more of them.
                    lengths_us.add(found.limits_us[0])
                    yield found

    def _needed_together(self, stalls: list[Stall], prober: Prober) -> Iterator[list[Stall]]:
        for _ in range(_MOST_JOINT_SEARCHES):
            if not (stalls and self._harms(stalls, prober)):
                return
            needed = stalls
            for stall in stalls:
                if self._harms(fewer := [each for each in needed if each != stall], prober):
                    needed = fewer
            if len({stall.way for stall in needed}) == len(needed) > 1:
                yield needed
            stalls = [each for each in stalls if needed and each != needed[-1]]

    def _narrowed(
        self, stalls: list[Stall], safe_us: int, sent_us: int | None, prober: Prober
    ) -> Weakness:
        def lasting(for_us: int) -> list[Stall]:
            return [stall._replace(for_us=for_us) for stall in stalls]

        guesses_us = list(self._guesses_us)
        wrong_us = prober.play(*stalls).ending.wrong_us
        if wrong_us is not None and sent_us is not None:
            guesses_us.insert(0, wrong_us - sent_us)
        safe_us, harmful_us = boundary_us(
            lambda for_us: self._harms(lasting(for_us), prober),
            safe_us,
            stalls[0].for_us,
            guesses_us,
        )
        if safe_us not in self._guesses_us:
            self._guesses_us.appendleft(safe_us)
        frames = prober.play(*lasting(harmful_us)).frames
        return Weakness(
            self._harm,
            tuple(WeakFrame(each.way, each.frame, tuple(frames[each.way])) for each in stalls),
            stalls[0].shifts,
            tuple(sorted({safe_us, harmful_us - 1})),
            harmful_us,
            self._harms([Stall(each.way, FIRST_FRAME, FOR_EVER_US) for each in stalls]),
            self._course.ending.news_us,
            delay_us=prober.delays_us[stalls[0].way],
            needs_heartbeats=prober is not self._prober,
        )
