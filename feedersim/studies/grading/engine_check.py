"""`sequence`: the event engine plays a few faults, for what the criteria cannot follow."""

from collections.abc import Iterator

from feedersim.grid.fault import Fault, fault_text
from feedersim.model.defaults import FAULT_TYPES
from feedersim.model.scheme import Scheme, groups_of, stages_of
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.engine_runs import EngineRuns
from feedersim.studies.grading.findings import Finding
from feedersim.studies.grading.prediction.samples import CREDIBLE_ARCS
from feedersim.studies.grading.survey import nearest_and_farthest
from feedersim.studies.grading.unjudged import automated
from feedersim.wording import listed

_WORKED_OUT = ("overcurrent", "earth_fault", "sensitive_earth_fault", "distance")
_ADVICE = (
    "Run this fault to see its events, and change the stage or the condition that acts wrongly."
)


def _needs_the_engine(scheme: Scheme) -> bool:
    stages = [stage for device in scheme.devices.values() for stage in stages_of(device).values()]
    return bool(automated(scheme)) or (
        any(map(groups_of, scheme.devices.values()))
        or any(s.function not in _WORKED_OUT or s.single_pole or s.gates for s in stages)
    )


def _faults(study: CaseStudy) -> Iterator[Fault]:
    """The nearest and the farthest of each zone."""
    zones = study.survey.zone_probes.items()
    places = dict.fromkeys(x for name, probes in zones for x in nearest_and_farthest(probes, name))
    for arcs in (0,) if study.has_distance_stages else (0, 1, CREDIBLE_ARCS):
        for phases in FAULT_TYPES if arcs <= 1 else ("L1-E",):
            faults = (Fault(*place, phases) for place in places)
            yield from filter(study.must_clear, study.survey.placed(faults, arcs))


def engine_findings(scheme: Scheme, studies: list[CaseStudy]) -> Iterator[Finding]:
    """The first fault that goes wrong."""
    for study in studies if _needs_the_engine(scheme) else ():
        runs = EngineRuns(study.survey.in_case(scheme), study.simulator, usual_delays=True)
        # A back-feed may itself set automatic switching off, and so not stay as it is.
        if opened := runs.of(None).outcome.open:
            if study.is_normal:
                message = f"With no fault at all, {listed(opened)} opened."
                advice = "Correct the stage or the condition that does so."
                yield Finding(
                    "sequence", "violation", opened, message, case=study.name, advice=advice
                )
                return
            continue
        for fault in _faults(study):
            outcome, reason = runs.of(fault)
            if outcome.verdict not in ("selective", "quiet"):
                message = f"For the {fault_text(fault)}: {reason}"
                devices = outcome.tripped
                yield Finding(
                    "sequence", "violation", devices, message, case=study.name, advice=_ADVICE
                )
                return
