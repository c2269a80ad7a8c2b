"""All that the criteria say in one operating case, in a form that a journal can hold."""

import gc
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from feedersim.grid.fault import BackFedWire, BrokenWire, Fault
from feedersim.model.scheme import Scheme
from feedersim.simulation.setting_groups import normally_open_devices
from feedersim.studies.grading.case_study import CaseStudy, retimed
from feedersim.studies.grading.criteria import all_bounds, all_findings, time_ceilings, time_floors
from feedersim.studies.grading.criteria.link import accelerated_floors
from feedersim.studies.grading.criteria.pickup_order import pickups_below_upper
from feedersim.studies.grading.criteria.selectivity import times_below_upper
from feedersim.studies.grading.differential_states import judged_cases
from feedersim.studies.grading.engine_check import engine_finding, feedback_finding
from feedersim.studies.grading.findings import Bound, CaseFinding, Finding, Rank
from feedersim.studies.grading.settings import value_of
from feedersim.studies.grading.survey import LARGE_LINES, Survey

_FAULT_CLASSES = {kind.__name__: kind for kind in (Fault, BrokenWire, BackFedWire)}


class CaseVerdict(NamedTuple):
    bounds: list[Bound]  # a setting beyond one of these is a finding
    time_floors: list[Bound]
    time_ceilings: list[Bound]
    advice: list[Bound]  # for the setting sheets alone
    candidates: list[CaseFinding]
    fed_back: Finding | None
    played: Finding | None  # by the event engine
    name: str
    description: str
    open_devices: list[str]
    unprotected_lines: list[str]

    def has_violation(self, scheme: Scheme) -> bool:
        findings = [self.fed_back, *(each.finding for each in self.candidates)]
        is_found = any(each and each.severity == "violation" for each in findings)
        return is_found or breaks_a_bound(scheme, self.bounds)


def breaks_a_bound(scheme: Scheme, bounds: list[Bound]) -> bool:
    """Whether a setting is beyond a bound that makes a violation."""
    return any(
        bound.severity == "violation" and not bound.allows(value_of(scheme, bound.setting) or 0)
        for bound in bounds
    )


def case_verdict(scheme: Scheme, study: CaseStudy, may_play: bool = True) -> CaseVerdict:
    # The graded times must hold without acceleration, since the link may be dead.
    plain = retimed([study], scheme.without_acceleration()) if study.simulator.routes else [study]
    bounds, found = all_bounds([study]), all_findings(study)
    accelerated = [
        floor
        for key, stage in study.current_stages.items()
        if stage.accelerate
        for floor in accelerated_floors(study, key, stage.accelerate)
    ]
    verdict = CaseVerdict(
        bounds,
        time_floors(plain),
        time_ceilings(plain),
        # `grade` would move the device above instead.
        [*times_below_upper(plain[0]), *pickups_below_upper(plain[0]), *accelerated],
        [each._replace(finding=replace(each.finding, case=study.name)) for each in found],
        feedback_finding(scheme, study),
        None,
        study.name,
        study.survey.case.description,
        sorted(normally_open_devices(study.simulator.scheme)),
        study.survey.unprotected,
    )
    # The engine would only repeat a violation that is already known.
    if may_play and not verdict.has_violation(scheme):
        return verdict._replace(played=engine_finding(scheme, study))
    return verdict


@dataclass(frozen=True)
class CheckJob:
    """Each case of the job is an operating case, whose verdict it gives as plain lists."""

    scheme: Scheme
    cases: tuple[str, ...]
    per_task = 1

    def __len__(self) -> int:
        return len(self.cases)

    def prepare(self) -> Callable[[int], Any]:
        scheme, cases = self.scheme, judged_cases(self.scheme)

        def judge(index: int) -> Any:
            if index and len(scheme.network.lines) > LARGE_LINES:
                gc.collect()  # or the case before would stay in memory beside this one
            survey = Survey(scheme, self.cases[index], *cases[self.cases[index]])
            return _as_lists(case_verdict(scheme, CaseStudy(survey, scheme)))

        return judge


def _as_lists(value: Any) -> Any:
    if isinstance(value, Bound | Finding):
        return _as_lists([getattr(value, name) for name in value.__slots__])
    if not isinstance(value, tuple | list):
        return value
    return (
        {type(value).__name__: [*value]} if isinstance(value, Fault) else [*map(_as_lists, value)]
    )


def _as_tuples(value: Any) -> Any:
    if isinstance(value, dict):
        ((kind, fields),) = value.items()
        return _FAULT_CLASSES[kind](*fields)
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def verdict_from(lists: Any) -> CaseVerdict:
    def bounds(rows: Any) -> list[Bound]:
        return [replace(bound := Bound(*row), rank=Rank(bound.rank)) for row in _as_tuples(rows)]

    def finding(row: Any) -> Any:
        return row and Finding(*_as_tuples(row))

    given = CaseVerdict(*lists)
    return given._replace(
        bounds=bounds(given.bounds),
        time_floors=bounds(given.time_floors),
        time_ceilings=bounds(given.time_ceilings),
        advice=bounds(given.advice),
        candidates=[
            CaseFinding(_as_tuples(subject), size, finding(row), _as_tuples(cause))
            for subject, size, row, cause in given.candidates
        ],
        fed_back=finding(given.fed_back),
        played=finding(given.played),
    )
