"""Harm from short lapses of the time to live, which restart timers and retrigger logic.

One long stall does not show it: it takes a signal that comes back, perhaps several times.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice, pairwise, zip_longest
from typing import NamedTuple

from feedersim.simulation.goose_traffic import Way
from feedersim.studies.latency.exposure.course import Course
from feedersim.studies.latency.exposure.harm import Harm
from feedersim.studies.latency.rare.stalls import (
    FIRST_FRAME,
    FOR_EVER_US,
    LAST_FRAME,
    FrameName,
    Prober,
    SentFrame,
    Stall,
    is_news,
)
from feedersim.studies.latency.rare.weakness import WeakFrame, Weakness

_MOST_FRAMES = 10  # of one window
_MOST_GAPS = 3  # in one pattern
_MOST_PATTERNS_TRIED = 250
_LONGER_LAPSES, _LONGER_NEWS = 1, 5  # further repeats that a gap may take


class _Gap(NamedTuple):
    """Nothing arrives from this frame on, beyond `safe_us` and up to `until_us`."""

    sent_us: int
    until_us: int
    safe_us: int
    frame: FrameName
    delay_us: int  # of the other frames

    def stall(self, way: Way) -> Stall:
        return Stall(way, self.frame, self.until_us - self.sent_us)

    def follows(self, other: "_Gap") -> bool:
        return self.sent_us + self.delay_us > other.until_us

    def is_within(self, other: "_Gap") -> bool:
        return self.frame == other.frame and self.until_us <= other.until_us


def longest_shot_us(prober: Prober, course: Course) -> int:
    """With no delay, or with the links dead."""
    dead = prober.play(*(Stall(way, FIRST_FRAME, FOR_EVER_US) for way in course.windows))
    shots = (*dead.ending.shots, *course.ending.shots)
    return int(min(max((until - since for since, until in shots), default=0), FOR_EVER_US - 1))


def lapse_patterns(
    prober: Prober, course: Course, harm: Harm, way: Way, singles: Sequence[Weakness]
) -> Iterator[Weakness]:
    def stalls(pattern: Sequence[_Gap]) -> list[Stall]:
        return [gap.stall(way) for gap in pattern]

    def harms(pattern: Sequence[_Gap]) -> bool:
        return bool(pattern and prober.play(*stalls(pattern)).harm & harm)

    deadlines_us = [
        (weak.name, frame.sent_us + each.limits_us[0])
        for each in singles
        for weak in each.frames
        for frame in weak.frames
        if weak[:2] == (way, frame.name) and not each.shifts
    ]
    by_window = [
        [
            gap
            for gap in _gaps(frames, prober.delays_us[way])
            if not any(name >= gap.frame and at_us < gap.until_us for name, at_us in deadlines_us)
        ]
        for frames in dict.fromkeys(_frames_of_windows(prober, course, way))
    ]
    # All windows at once first, since most schemes have no such weakness.
    together = zip_longest(*map(_flickers, by_window), fillvalue=[])
    if not any(harms(sorted({gap for each in flickers for gap in each})) for flickers in together):
        return
    for gaps in by_window:
        if not any(map(harms, _flickers(gaps))):
            continue
        found: list[tuple[_Gap, ...]] = []
        new = (each for each in _patterns(gaps) if not any(_holds(each, x) for x in found))
        for pattern in islice(new, _MOST_PATTERNS_TRIED):
            if harms(pattern):
                found.append(pattern)
                sent = tuple(prober.play(*stalls(pattern)).frames[way])
                yield _weakness(harm, way, pattern, sent, course)


def _frames_of_windows(prober: Prober, course: Course, way: Way) -> Iterator[tuple[SentFrame, ...]]:
    """A window may last longer when the link is bad, so the frames are those of the longer run."""
    usual = prober.play().frames[way]
    longest_us = longest_shot_us(prober, course)
    for since_us, until_us in course.windows[way]:
        near = [x for x in usual if since_us - x.ttl_us <= x.sent_us < until_us]
        news = [x for x in near if is_news(x.name) and x.sent_us >= since_us - x.gap_us]
        for first in (news or near)[:1]:
            stalled = prober.play(Stall(way, first.name, FOR_EVER_US)).frames[way]
            end_us = max(until_us, since_us + longest_us)
            runs = ([x for x in run if x.name >= first.name] for run in (usual, stalled))
            frames = max(runs, key=lambda run: sum(x.name[0] == first.name[0] for x in run))
            count = sum(frame.sent_us < end_us for frame in frames) + 1
            yield tuple(frames[: min(count, _MOST_FRAMES)])


def _gaps(frames: Sequence[SentFrame], delay_us: int) -> Iterator[_Gap]:
    """Late news, and lapses: each as short as it can be, and then up to some later frames."""
    for index, frame in enumerate(frames):
        later_us = [each.sent_us + delay_us for each in frames[index + 1 :]]
        if is_news(frame.name):
            ends_us = [frame.sent_us + delay_us, *later_us[:_LONGER_NEWS]]
        elif index:
            lapse_us = frames[index - 1].sent_us + delay_us + frames[index - 1].ttl_us
            longer_us = [at_us for at_us in later_us if at_us > lapse_us + 1]
            ends_us = [lapse_us, lapse_us + 1, *longer_us[:_LONGER_LAPSES]]
        else:
            continue
        for safe_us, until_us in pairwise(ends_us):
            passed_us = max((at_us for at_us in later_us if at_us < until_us), default=safe_us)
            yield _Gap(frame.sent_us, until_us, max(safe_us, passed_us), frame.name, delay_us)


def _flickers(gaps: list[_Gap]) -> Iterator[list[_Gap]]:
    """As many gaps as fit in, short or long. If none of these does harm, no pattern is sought."""
    longest = list({gap.frame: gap for gap in gaps}.values())
    shortest = sorted({gap.frame: gap for gap in reversed(gaps)}.values())
    starts = [(first, each) for each in (shortest, longest) for first in each[: _MOST_GAPS + 1]]
    for first, others in [*starts, *((first, shortest) for first in longest[:1])]:
        flicker = [first]
        for gap in others:
            if gap.follows(flicker[-1]):
                flicker.append(gap)
        yield flicker


def is_harmed_by_jitter(prober: Prober, course: Course, way: Way) -> bool:
    """If the delay may be anything up to the prober's own, so that some times to live run out."""
    delay_us = prober.delays_us[way]
    for frames in _frames_of_windows(prober, course, way):
        gaps = [x for x in _gaps(frames, delay_us) if not is_news(x.frame)]
        brief = [x for x in gaps if x.until_us == x.safe_us + 1 < x.sent_us + 2 * delay_us]
        for flicker in _flickers(brief):
            if Harm.WORSE in prober.play(*(gap.stall(way) for gap in flicker)).harm:
                return True
    return False


def _patterns(gaps: list[_Gap]) -> Iterator[tuple[_Gap, ...]]:
    """Those with the fewest and the shortest gaps first."""
    longer = {gap: sum(other.is_within(gap) for other in gaps) for gap in gaps}
    for count in range(1, _MOST_GAPS + 1):
        apart = (
            pattern
            for pattern in combinations(gaps, count)
            if all(second.follows(first) for first, second in pairwise(pattern))
        )
        yield from sorted(apart, key=lambda pattern: sum(map(longer.__getitem__, pattern)))


def _holds(pattern: Sequence[_Gap], part: Sequence[_Gap]) -> bool:
    return all(any(gap.is_within(other) for other in pattern) for gap in part)


def _weakness(
    harm: Harm, way: Way, pattern: Sequence[_Gap], sent: tuple[SentFrame, ...], course: Course
) -> Weakness:
    limits_us = [gap.safe_us - gap.sent_us for gap in pattern]
    untils = [*(gap.frame for gap in pattern[1:]), LAST_FRAME]
    frames = tuple(
        WeakFrame(way, gap.frame, sent, limit_us - min(limits_us), until, gap is not pattern[0])
        for gap, limit_us, until in zip(pattern, limits_us, untils, strict=True)
    )
    harmful_us = min(limits_us) + max(gap.until_us - gap.safe_us for gap in pattern)
    news_us, delay_us = course.ending.news_us, pattern[0].delay_us
    return Weakness(harm, frames, False, (min(limits_us),), harmful_us, False, news_us, delay_us)
