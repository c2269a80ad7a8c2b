"""The delay budget: how late every message may be before some fault gets a worse verdict."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from hashlib import sha256
from typing import Any, NamedTuple

from feedersim.evaluation.event_query import EventQuery
from feedersim.evaluation.explanation import explain
from feedersim.evaluation.miscoordination import late_signal
from feedersim.evaluation.protection_zones import ProtectionZones
from feedersim.evaluation.verdict import judge
from feedersim.grid.fault import Fault, fault_text
from feedersim.model.links import IDEAL, LinkSettings
from feedersim.model.operating_case import NORMAL_CASE
from feedersim.model.scenario import Verdict
from feedersim.model.scheme import Scheme
from feedersim.simulation.case import Case
from feedersim.simulation.events import (
    Expired,
    Received,
    Tripped,
)
from feedersim.simulation.goose_traffic import Way
from feedersim.simulation.simulator import Simulator
from feedersim.studies.execution.cached_runner import (
    CachedRunner,
    RankedVerdict,
    RunSummary,
    is_worse,
    ranked_verdict,
)
from feedersim.studies.latency.exposure.corners import SENSITIVE, Corner, corners_for, simulator_at
from feedersim.studies.latency.exposure.course import Course
from feedersim.studies.latency.exposure.trials import Trials
from feedersim.studies.latency.risk import OneCase, Population
from feedersim.studies.latency.styles import graded_by_time

LONGEST_DELAY_MS = 60_000
_RUNNERS_KEPT = 2000
# The ratios between the delays that are tried: for a scenario, within a shot's length, and beyond.
_FINE_STEP, _STEP, _LONG_STEP = 1.1, 1.5, 4.0


class Baseline(NamedTuple):
    """One fault with no delay at all."""

    verdict: RankedVerdict
    cleared_us: int | None
    unaccelerated_us: int | None  # when it would be cleared by time grading alone
    budget_ms: int | None
    corner: Sequence[Any] | None  # the fields of the `Corner` that sets it
    nominal_budget_ms: int | None  # with no scatter
    ways: Sequence[Way]  # on which a message can change something
    shape: str  # equal for faults that depend on the link alike
    pace: Sequence[float]

    @property
    def gains(self) -> bool:
        is_sooner = 0 < (self.cleared_us or 0) < (self.unaccelerated_us or 0)
        return is_sooner and is_worse("unselective", self.verdict)


@dataclass(frozen=True, slots=True)
class BudgetLimit:
    """What happens one millisecond beyond the budget."""

    fault: str
    devices: tuple[str, ...]  # the sender, then the receiver
    verdict: Verdict
    reason: str
    operating_case: str = NORMAL_CASE
    applied: Fault | None = field(default=None, repr=False)  # what `fault` says in words

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if key != "applied"}


def _rungs(after: int, most: int, step: float) -> Iterator[int]:
    while after < most:
        after = min(max(after + 1, round(after * step)), most)
        yield after


def first_among(test: Callable[[int], bool], after: int, rungs: Iterable[int]) -> int | None:
    """The first whole number beyond `after` that passes: found on rising rungs, then by halving."""
    for rung in rungs:
        if test(rung):
            return after + 1 + bisect_left(range(after + 1, rung), True, key=test)
        after = rung
    return None


def first_where(test: Callable[[int], bool], after: int, most: int, step: float) -> int | None:
    return first_among(test, after, _rungs(after, most, step))


@dataclass(frozen=True, slots=True)
class BaselineJob:
    scheme: Scheme
    population: Population
    seed: int
    clearing_ms: float | None

    def __len__(self) -> int:
        return len(self.population)

    def prepare(self) -> Callable[[int], Baseline]:
        trials = Trials(Simulator(self.scheme), self.clearing_ms)
        simulator = trials.at(None).simulator
        plain = Simulator(graded_by_time(simulator.scheme), like=simulator)
        unaccelerated = CachedRunner(plain, IDEAL)

        @lru_cache(_RUNNERS_KEPT)
        def delayed(corner: Corner | None, delay_ms: int) -> CachedRunner[RunSummary]:
            return CachedRunner(trials.at(corner).simulator, LinkSettings(latency_ms=delay_ms))

        def budget_ms(case: Case, corner: Corner | None, below_ms: int | None) -> int | None:
            course = trials.at(corner).course(case)

            def suffers(delay_ms: int) -> bool:
                verdict = ranked_verdict(delayed(corner, delay_ms).summary(case), self.clearing_ms)
                return is_worse(verdict, course.ending.verdict)

            rungs_ms = _delays_to_try_ms(course, isinstance(self.population, OneCase))
            if below_ms is not None:
                rungs_ms = [ms for ms in rungs_ms if ms < below_ms] + [below_ms] * bool(below_ms)
            late_ms = first_among(suffers, 0, rungs_ms)
            return None if late_ms is None else late_ms - 1

        def baseline(index: int) -> Baseline:
            case = self.population.case(index, self.seed)
            courses = [trials.at(corner).course(case) for corner in (None, SENSITIVE)]
            ways = sorted({way for course in courses for way in course.windows})
            budgets_ms: dict[Corner | None, int] = {}
            for corner in corners_for(trials.simulator, {way[1] for way in ways}):
                least_ms = min(budgets_ms.values(), default=None)
                if (found_ms := budget_ms(case, corner, least_ms)) is not None:
                    budgets_ms[corner] = found_ms
            tightest = min(budgets_ms, key=budgets_ms.__getitem__, default=None)
            shapes = repr([course.shape for course in courses])
            return Baseline(
                courses[0].ending.verdict,
                delayed(None, 0).summary(case).cleared_us,
                unaccelerated.summary(case).cleared_us,
                budgets_ms.get(tightest),
                tightest,
                budgets_ms.get(None),
                ways,
                sha256(shapes.encode()).hexdigest()[:16],
                [min(each, 1e18) for each in courses[0].pace],  # JSON has no infinity
            )

        return baseline


def _delays_to_try_ms(course: Course, is_scenario: bool) -> list[int]:
    """Growing steps, and each delay that brings some news into a later window."""
    if is_scenario:  # an outage can make the delay matter even if no signal changes
        return list(_rungs(0, LONGEST_DELAY_MS, _FINE_STEP))
    aimed_us = [
        delay_us
        for way in course.windows
        for sent_us in course.news_us(way)
        for delay_us in (0, *course.delays_into_windows_us(way, sent_us))
    ]
    if not aimed_us:
        return []
    spans_us = (until - since for spans in course.windows.values() for since, until in spans)
    near_ms = min(2 * max(spans_us) // 1000 + 1, LONGEST_DELAY_MS)
    steps_ms = (*_rungs(0, near_ms, _STEP), *_rungs(near_ms, LONGEST_DELAY_MS, _LONG_STEP))
    aimed_ms = (math.ceil(delay_us / 1000) for delay_us in aimed_us)
    return sorted({*steps_ms, *(ms for ms in aimed_ms if 0 < ms < LONGEST_DELAY_MS)})


def limit_of(job: BaselineJob, index: int, baseline: Baseline) -> BudgetLimit:
    corner, budget_ms = baseline.corner and Corner(*baseline.corner), baseline.budget_ms or 0
    simulator = simulator_at(Simulator(job.scheme), corner or None)
    case = job.population.case(index, job.seed)
    playback = simulator.play(case, simulator.routes_over(LinkSettings(latency_ms=budget_ms + 1)))
    zones = ProtectionZones(simulator)
    outcome = judge(zones, playback.events)
    log = EventQuery(zones, playback.events, case.seed)
    trip = outcome.wrong_trip or outcome.backup_trip
    if trip and (late := late_signal(log, trip.event)):
        devices: tuple[str, ...] = (late[0], trip.event.device)
    else:
        trips = filter(None, (log.first(name, Tripped) for name in outcome.tripped))
        last_trip = max(trips, key=lambda event: event.t_us, default=None)
        heard = (
            log.first(last_trip.device if last_trip else None, Received)
            or log.first(None, Received)
            or log.first(None, Expired)
        )
        devices = (heard.sender, heard.device) if heard else ()
    applied = case.applied_faults[0].fault if case.applied_faults else None
    fault = fault_text(applied) if applied else "no fault"
    reason = explain(zones, case, playback, outcome)
    if job.clearing_ms is not None and (longest_ms := outcome.longest_ms or 0) > job.clearing_ms:
        when = "It is" if longest_ms == outcome.cleared_ms else "In a later shot it is"
        reason += f" {when} cut off after {longest_ms:g} ms, not {job.clearing_ms:g}."
    return BudgetLimit(fault, devices, outcome.verdict, reason, applied=applied)
