"""How long an accelerated or blocked stage must wait, for a given risk on a link.

Each run has a shortest wait that keeps its verdict. The runs are steered into stalls of many
lengths, most of them near the wait that the target risk seems to ask for, and weighted.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

from feedersim.simulation.case import Case
from feedersim.simulation.goose_traffic import Routes, derived_seed
from feedersim.studies.execution.cached_runner import CachedRunner
from feedersim.studies.latency.exposure.harm import Ending, Harm, Harmed, harm_to
from feedersim.studies.latency.rare.estimate import NIL, Estimate, WeightedCount
from feedersim.studies.latency.rare.mixture import Component, Mixture, drawn_components
from feedersim.studies.latency.rare.proposals import Proposal
from feedersim.studies.latency.rare.sampling import (
    LEAST_BOUND,
    first_shares,
    harms_on,
    is_steady,
    tilts_for,
)
from feedersim.studies.latency.rare.search import WeaknessSearch
from feedersim.studies.latency.waits import Waits

_RUNS, _RUNS_WITH_SCATTER, _RUNS_UNSTEERED = 300, 900, 50
_NEAR_TARGET = (1.5, 4)  # multiples of it, at which most runs aim
_RUNG_DROP = 5  # by which the risk falls from one of the other aims to the next
_VAGUE = 1.45  # the top of an interval, over its estimate
_MOST_CHECKS = 3

Curve = list[tuple[int, Estimate]]  # the risk from each wait in ms up to the next


class MinimumDelay(NamedTuple):
    shortest_ms: int | None  # None if no useful wait meets the target
    curve: Curve


class _Need(NamedTuple):
    wait_ms: int  # with any shorter one the run comes to harm
    weight: float


def minimum_delay(
    waits: Waits, routes: Routes, target_risk: float, own_risk: Estimate, least_ms: int = 0
) -> MinimumDelay:
    """`own_risk` is that of the scheme as it is written. Waits below `least_ms` are not chosen."""
    if not waits.usable_ms:
        return MinimumDelay(None, [])
    if is_steady(waits.search, routes):
        curve = _exact_curve(waits, routes)
    else:
        curve = _Sampled(waits, routes, target_risk).curve()
    usable_ms = range(max(least_ms, waits.usable_ms.start), waits.usable_ms.stop)
    shortest_ms = _shortest_ms(waits, routes, curve, usable_ms, target_risk)
    # The risk at the scheme's own wait is known better than the curve is, and overrules it.
    if (own_ms := waits.written_ms) is not None and own_ms in usable_ms:
        if own_risk.high <= target_risk:
            shortest_ms = own_ms if shortest_ms is None else min(shortest_ms, own_ms)
        elif shortest_ms is not None and shortest_ms <= own_ms and not waits.clearing_ms:
            longer_ms = range(own_ms + 1, usable_ms.stop)
            shortest_ms = _shortest_ms(waits, routes, curve, longer_ms, target_risk)
    return MinimumDelay(shortest_ms, curve + _too_long(waits, curve[-1][1]))


def _shortest_ms(
    waits: Waits, routes: Routes, curve: Curve, among_ms: range, target_risk: float
) -> int | None:
    """Where few runs stand behind the curve, its answer is put to a study of its own."""
    spans = list(zip(curve, [*(since_ms for since_ms, _ in curve[1:]), among_ms.stop], strict=True))
    least_ms, most_risk = among_ms.start, target_risk
    for _ in range(_MOST_CHECKS):
        good = (
            (max(since_ms, least_ms), risk)
            for (since_ms, risk), until_ms in spans
            if risk.high <= most_risk and until_ms > least_ms
        )
        wait_ms, risk = next(good, (among_ms.stop, NIL))
        if wait_ms not in among_ms:
            break
        is_vague = risk.probability and risk.high > _VAGUE * risk.probability
        if not (is_vague or waits.clearing_ms):  # with one, the wait and the delay may add up
            return wait_ms
        search = WeaknessSearch(waits.timed(wait_ms), waits.population, waits.seed, [Harm.WORSE])
        harms = harms_on(search, waits.strata, routes, waits.seed, lambda *_: 0)
        found = harms.per_fault[Harm.WORSE]
        if found.probability <= target_risk:
            return wait_ms
        least_ms, most_risk = wait_ms + 1, risk.high * target_risk / found.high
    return None


def _too_long(waits: Waits, last: Estimate) -> Curve:
    """From here on the wait itself does harm, to at least this share of the faults."""
    wait_ms = waits.usable_ms.stop
    if wait_ms > (waits.longest_ms or 0):
        return []
    faults = range(len(waits.population))
    share = sum(waits.population.weight(each) for each in faults if waits.spoils(wait_ms, each))
    return [(wait_ms, Estimate(*(min(max(share, each), 1) for each in last)))]


def _needed_ms(
    waits: Waits,
    race_ends_ms: list[int],
    play: Callable[[int], tuple[Harmed, Ending]],
    aim_ms: int = 0,
) -> int:
    """The shortest wait that does no harm in one run, which was steered to do harm at `aim_ms`."""

    def harms(wait_ms: int) -> bool:
        return Harm.WORSE in play(wait_ms)[0].harm

    harmful_ms, wait_ms = -1, aim_ms if harms(aim_ms) else 0
    end_ms = waits.usable_ms.stop if wait_ms == aim_ms else aim_ms
    while wait_ms < end_ms and harms(wait_ms):
        # The wait is short by as much as the news was late, unless the race ends before that.
        ending = play(wait_ms)[1]
        late_us = ending.heard_us - ending.wrong_us if ending.wrong_us and ending.heard_us else 0
        step_ms = math.ceil(late_us / 1000) if late_us else max(wait_ms, 8)
        ends_ms = [ms for ms in race_ends_ms if ms > wait_ms]
        harmful_ms, wait_ms = wait_ms, min(wait_ms + step_ms, end_ms, *ends_ms)
    if wait_ms - 1 == harmful_ms or harms(wait_ms - 1):
        return wait_ms
    between = range(harmful_ms + 1, wait_ms - 1)
    return between.start + bisect_left(between, True, key=lambda ms: not harms(ms))


def _steps(needs: list[_Need], end_ms: int) -> Iterator[tuple[int, WeightedCount]]:
    """From the longest wait down, with the runs that need a longer one."""
    count, left = WeightedCount(), sorted(needs)
    for wait_ms in sorted({0, *(need.wait_ms for need in needs)} - {end_ms}, reverse=True):
        while left and left[-1].wait_ms > wait_ms:
            count.add(left.pop().weight)
        yield wait_ms, count


def _exact_curve(waits: Waits, routes: Routes) -> Curve:
    @cache
    def runner(wait_ms: int) -> CachedRunner[Ending]:
        trials = waits.untimed(wait_ms)
        return CachedRunner(trials.simulator, routes, summarise=trials.ending_of)

    def play(case: Case, wait_ms: int) -> tuple[Harmed, Ending]:
        ending = runner(wait_ms).summary(case)
        return harm_to(ending, waits.untimed(0).written.course(case).ending), ending

    needs = []
    for fault in (fault for stratum in waits.strata for fault in stratum.faults):
        needed_ms = _needed_ms(waits, [], cache(partial(play, waits.search.case(fault))))
        needs.append(_Need(needed_ms, waits.population.weight(fault)))
    steps = _steps(needs, waits.usable_ms.stop)
    return [(ms, Estimate(*[min(count.total, 1)] * 3)) for ms, count in steps][::-1]


class _Sampled:
    def __init__(self, waits: Waits, routes: Routes, target_risk: float) -> None:
        self._waits, self._routes, self._target_risk = waits, routes, target_risk
        self._proposals = cache(self._proposals_at)

    def _proposals_at(self, wait_ms: int) -> list[tuple[int, Proposal]]:
        simulator, routes = self._waits.search.trials.simulator, self._routes
        proposals = (
            (stratum, Proposal(weakness, limit_us, simulator, routes))
            for stratum, weakness, limit_us in self._waits.weaknesses(wait_ms, routes)
        )
        return [each for each in proposals if each[1].chance > LEAST_BOUND**2]

    def _rough_risk(self, wait_ms: int) -> float:
        """On the high side."""
        strata = self._waits.strata
        return sum(strata[number].weight * x.chance for number, x in self._proposals(wait_ms))

    def _first_below(self, risk: float) -> int:
        waits_ms = self._waits.usable_ms
        return waits_ms.start + bisect_left(
            waits_ms, True, key=lambda ms: self._rough_risk(ms) <= risk
        )

    def _aims(self) -> Iterator[tuple[int, int]]:
        """Waits at which to make runs fail, each with the group that shares a part of the runs."""
        waits_ms = self._waits.usable_ms
        for group, multiple in enumerate(_NEAR_TARGET, start=1):
            yield max(self._first_below(multiple * self._target_risk) - 1, waits_ms.start), group
        last_risk, wait_ms = math.inf, waits_ms.start
        while wait_ms in waits_ms and (risk := self._rough_risk(wait_ms)) > self._target_risk:
            if risk * _RUNG_DROP <= last_risk:
                yield wait_ms, 0
                last_risk = risk
            wait_ms = max(wait_ms + 2, round(1.2 * wait_ms))

    def _needs(self) -> tuple[list[_Need], int]:
        """With the number of runs."""
        waits, strata = self._waits, self._waits.strata
        components, groups = [Component(number) for number in range(len(strata))], []
        for wait_ms, group in self._aims():
            for stratum, proposal in self._proposals(wait_ms):
                for tilt in tilts_for(proposal.weakness):
                    components.append(Component(stratum, proposal, tilt))
                    groups.append((group, wait_ms, tilt.strength))
        aims_ms = [0] * len(strata) + [wait_ms for _, wait_ms, _ in groups]
        mixture = Mixture(waits.population, strata, self._routes, components)
        rungs = len({wait_ms for group, wait_ms, _ in groups if not group})
        shares = first_shares(strata, components, groups, lambda x: 1 if x[0] else 1.5 / rungs)
        runs = _RUNS_UNSTEERED if not groups else _RUNS_WITH_SCATTER if waits.scatters else _RUNS
        seed, ends_ms = derived_seed(waits.seed, "wait"), waits.race_ends_ms(self._routes)

        def need(index: int, number: int) -> _Need:
            play = cache(
                lambda ms: mixture.play(waits.untimed(ms), number, derived_seed(seed, index))
            )
            wait_ms = _needed_ms(
                waits, ends_ms, lambda ms: (play(ms).harmed, play(ms).ending), aims_ms[number]
            )
            return _Need(wait_ms, wait_ms and mixture.weigh(play(wait_ms - 1), shares)[0])

        return [need(*each) for each in enumerate(drawn_components(shares, runs, seed))], runs

    def curve(self) -> Curve:
        if not self._waits.strata:
            return [(0, NIL)]
        needs, runs = self._needs()
        end_ms = self._waits.usable_ms.stop
        curve = [(ms, count.estimate(runs)) for ms, count in _steps(needs, end_ms)][::-1]
        # Where no run failed any more, the rough risk is all that bounds it.
        if not curve[-1][1].probability:
            since_ms, _ = curve.pop()
            most = curve[-1][1].high if curve else 1
            for wait_ms in sorted({since_ms, max(self._first_below(self._target_risk), since_ms)}):
                high = max(min(self._rough_risk(wait_ms), most), LEAST_BOUND)
                curve += [(wait_ms, Estimate(0.0, 0.0, high))] * (wait_ms < end_ms)
        return curve
