"""Where a scheme is weak: which stalls of which frames do harm, and from what length.

The event engine is asked, so this holds for any logic. It only tells the sampling where to look:
a weakness that does no harm in a real run adds nothing to a risk.
"""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import NamedTuple

from feedersim.simulation.case import Case
from feedersim.simulation.goose_traffic import Way
from feedersim.simulation.scatter import ErrorOf, ScatteredValue
from feedersim.studies.latency.corners import Corner, corners_for, is_a_time
from feedersim.studies.latency.course import Course
from feedersim.studies.latency.harm import Harm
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
from feedersim.studies.latency.risk import Population
from feedersim.studies.latency.strata import Stratum
from feedersim.studies.latency.trials import Trials

_GUESSES_KEPT = 3
_MOST_JOINT_SEARCHES = 8
_LEAN_ALLOWANCE_US = 300  # beyond the limit, so that a value of no weight does not count

# The scattered values that bring a weakness nearer, each with the edge that does so.
Lean = tuple[tuple[ScatteredValue, float], ...]


class WeakFrame(NamedTuple):
    way: Way
    name: FrameName
    frames: tuple[SentFrame, ...]  # all that went this way in a run that came to harm


@dataclass(frozen=True, slots=True)
class Weakness:
    """Harm is done if all these frames stall. With none, it is done without a stall."""

    harm: Harm
    frames: tuple[WeakFrame, ...]
    shifts: bool
    limits_us: tuple[int, ...]  # the longest harmless stall: the least first, then in other cases
    harmful_us: int  # the shortest that is known to do harm
    also_if_dead: bool  # a link that is known to be dead does it too
    news_us: Mapping[
        tuple[str, int], int
    ]  # with no delay, to tell when another fault's news is due
    found_at: tuple[tuple[int, Corner | None], ...] = ()  # faults and corners, the tightest first
    lean: Lean = ()
    phase_us: int = 0  # of the heartbeat in `frames`

    def stalls(self, for_us: int) -> list[Stall]:
        return [Stall(each.way, each.name, for_us, self.shifts) for each in self.frames]

    def at_mid_phase(self) -> "Weakness | None":
        """With later heartbeats, the stall must begin one of them sooner to end a time to live."""
        if len(self.frames) != 1 or self.frames[0].name[0] != 1:
            return None
        way, name, frames = self.frames[0]
        gap_us = frames[1].sent_us - frames[0].sent_us
        news_us = min((each.sent_us for each in frames if each.name[0] > 1), default=math.inf)
        later = [x._replace(sent_us=x.sent_us + gap_us // 2) for x in frames if x.name[0] == 1]
        kept = [x for x in later if x.sent_us < news_us] + [x for x in frames if x.name[0] > 1]
        return replace(
            self,
            frames=(WeakFrame(way, (1, name[1] - 1), tuple(kept)),),
            limits_us=tuple(limit_us + gap_us // 2 for limit_us in self.limits_us),
            phase_us=gap_us // 2,
        )


class Exposure(NamedTuple):
    stratum: int
    weakness: Weakness
    limit_us: int


def prober_for(trials: Trials, case: Case, delays_us: Mapping[Way, int]) -> Prober:
    return Prober(trials, case, {way: delays_us.get(way, 0) for way in trials.course(case).windows})


class WeaknessSearch:
    def __init__(
        self, trials: Trials, population: Population, seed: int, harms: Sequence[Harm]
    ) -> None:
        self.trials, self.population, self.harms, self._seed = trials, population, harms, seed
        self._guesses_us: dict[Harm, deque[int]] = {h: deque(maxlen=_GUESSES_KEPT) for h in harms}
        self._known: dict[tuple[Stratum, tuple[tuple[Way, int], ...]], list[Weakness]] = {}
        self._leans: dict[tuple[Corner, Harm, tuple[Way, ...]], Lean] = {}

    def case(self, fault: int) -> Case:
        return self.population.case(fault, self._seed)

    def of(
        self, stratum: Stratum, harm: Harm, delays_us: Mapping[Way, int] | None = None
    ) -> list[Weakness]:
        """`delays_us` are the links' own delays, which matter where two stalls add up."""
        found = self._merged(stratum, {})
        if delays_us and any(len(each.frames) > 1 for each in found if each.harm is harm):
            found = found + self._merged(stratum, delays_us)
        return [weakness for weakness in found if weakness.harm is harm]

    def exposures(self, strata: Sequence[Stratum], harm: Harm) -> Iterator[Exposure]:
        for number, stratum in enumerate(strata):
            yield from (Exposure(number, x, x.limits_us[0]) for x in self.of(stratum, harm))

    def _merged(self, stratum: Stratum, delays_us: Mapping[Way, int]) -> list[Weakness]:
        """Those of the stratum's examples, at each corner of the scatter."""
        key = (stratum, tuple(delays_us.items()))
        if key not in self._known:
            corners = corners_for(self.trials.simulator, {way[1] for way in stratum.ways})
            alike: dict[object, list[Weakness]] = {}
            for fault, corner in product(stratum.examples, corners):
                for found in self._at(fault, corner, delays_us):
                    place = (found.harm, found.shifts, *(each[:2] for each in found.frames))
                    alike.setdefault(place, []).append(replace(found, found_at=((fault, corner),)))
            self._known[key] = [self._tightest(each, delays_us) for each in alike.values()]
        return self._known[key]

    def _at(
        self, fault: int, corner: Corner | None, delays_us: Mapping[Way, int]
    ) -> Iterator[Weakness]:
        trials, case = self.trials.at(corner), self.case(fault)
        course, prober = trials.course(case), prober_for(trials, case, delays_us)
        for harm in self.harms if course.windows else ():
            yield from _FaultSearch(prober, course, harm, self._guesses_us[harm]).all()

    def _tightest(self, alike: list[Weakness], delays_us: Mapping[Way, int]) -> Weakness:
        alike.sort(key=lambda each: each.limits_us[0])
        tightest = alike[0]
        return replace(
            tightest,
            limits_us=tuple(sorted({limit for each in alike for limit in each.limits_us})),
            also_if_dead=any(each.also_if_dead for each in alike),
            found_at=tuple(each.found_at[0] for each in alike),
            lean=self._lean(tightest, delays_us),
        )

    def _lean(self, weakness: Weakness, delays_us: Mapping[Way, int]) -> Lean:
        """Each value in turn goes to its other edge, and counts if that averts the harm."""
        (fault, corner), trials = weakness.found_at[0], self.trials
        if corner is None:
            return ()
        case = self.case(fault)
        ways = tuple(each.way for each in weakness.frames)
        steady_us = {way: delays_us.get(way, 0) for way in trials.at(corner).course(case).windows}
        devices = {name for way in ways or steady_us for name in way}
        stalls = weakness.stalls(weakness.harmful_us + _LEAN_ALLOWANCE_US)

        def is_averted_by(turned: ScatteredValue) -> bool:
            error_of = _with_one_turned(corner.error_of, turned)
            played, written = (x.simulator.specs_with(error_of) for x in (trials, trials.written))
            probed = Prober(trials, case, steady_us, (played, written)).play(*stalls)
            return not probed.harm & weakness.harm

        key = (corner, weakness.harm, ways)
        if key not in self._leans:
            edges: dict[ScatteredValue, float] = {}
            trials.simulator.specs_with(lambda x: edges.setdefault(x, corner.error_of(x)))
            self._leans[key] = tuple(
                (value, edge)
                for value, edge in edges.items()
                if edge and value.device in devices and is_a_time(value) and is_averted_by(value)
            )
        return self._leans[key]


def _with_one_turned(error_of: ErrorOf, turned: ScatteredValue) -> ErrorOf:
    return lambda value: -error_of(value) if value == turned else error_of(value)


class _FaultSearch:
    """For one fault, one corner and one kind of harm."""

    def __init__(self, prober: Prober, course: Course, harm: Harm, guesses_us: deque[int]) -> None:
        self._prober, self._course, self._harm, self._guesses_us = prober, course, harm, guesses_us
        self._frames = prober.play().frames

    def all(self) -> list[Weakness]:
        if self._harms([]):
            return [Weakness(self._harm, (), False, (0,), 0, False, self._course.ending.news_us)]
        singles = [found for way in self._course.windows for found in self._on_one_way(way)]
        return singles + list(self._on_several_ways(singles))

    def _harms(self, stalls: Sequence[Stall]) -> bool:
        return bool(self._prober.play(*stalls).harm & self._harm)

    def _on_one_way(self, way: Way) -> Iterator[Weakness]:
        """From the last frame back. A stall that lasts into a later weakness is no new one."""
        weak_us, limit_us, next_news_us = math.inf, 0, math.inf  # of the frames after this one
        for name, sent_us, _ in reversed(self._frames_that_matter(way)):
            most_us = int(min(weak_us + limit_us - sent_us, FOR_EVER_US))
            if most_us > 0 and self._harms([held := Stall(way, name, most_us)]):
                found = self._narrowed([held], 0, sent_us)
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
                        yield self._narrowed([shifted], safe_us, sent_us)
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
        dead = self._prober.play(*(Stall(way, FIRST_FRAME, FOR_EVER_US) for way in self._frames))
        shots = (*dead.ending.shots, *self._course.ending.shots)
        longest_us = int(min(max((b - a for a, b in shots), default=0), FOR_EVER_US - 1))
        spent: set[tuple[Way, FrameName]] = set()
        for for_us in sorted({*(us for us in alone_us.values() if us < longest_us), longest_us}):
            for _ in range(_MOST_JOINT_SEARCHES):
                stalls = [
                    Stall(way, frame.name, for_us)
                    for way, frame in news
                    if (way, frame.name) not in spent
                    and alone_us.get((way, frame.name), for_us) >= for_us
                ]
                if not (stalls and self._harms(stalls)):
                    break
                for stall in list(stalls):
                    if self._harms(fewer := [each for each in stalls if each != stall]):
                        stalls = fewer
                spent.add(stalls[-1][:2])
                if len({stall.way for stall in stalls}) == len(stalls) > 1:
                    yield self._narrowed(stalls, 0, None)

    def _narrowed(self, stalls: list[Stall], safe_us: int, sent_us: int | None) -> Weakness:
        def lasting(for_us: int) -> list[Stall]:
            return [stall._replace(for_us=for_us) for stall in stalls]

        guesses_us = list(self._guesses_us)
        wrong_us = self._prober.play(*stalls).ending.wrong_us
        if wrong_us is not None and sent_us is not None:
            guesses_us.insert(0, wrong_us - sent_us)
        safe_us, harmful_us = boundary_us(
            lambda for_us: self._harms(lasting(for_us)), safe_us, stalls[0].for_us, guesses_us
        )
        if safe_us not in self._guesses_us:
            self._guesses_us.appendleft(safe_us)
        frames = self._prober.play(*lasting(harmful_us)).frames
        return Weakness(
            self._harm,
            tuple(WeakFrame(each.way, each.frame, tuple(frames[each.way])) for each in stalls),
            stalls[0].shifts,
            tuple(sorted({safe_us, harmful_us - 1})),
            harmful_us,
            self._harms([Stall(each.way, FIRST_FRAME, FOR_EVER_US) for each in stalls]),
            self._course.ending.news_us,
        )
