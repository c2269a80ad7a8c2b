"""`sequence`: the event engine plays a few faults, for what the criteria cannot follow."""

from collections.abc import Iterator

from feedersim.grid.fault import Fault, fault_text
from feedersim.model.defaults import FAULT_TYPES
from feedersim.model.scheme import Scheme, groups_of, stages_of
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.engine_runs import EngineRun, EngineRuns
from feedersim.studies.grading.findings import Finding
from feedersim.studies.grading.prediction.samples import CREDIBLE_ARCS
from feedersim.studies.grading.survey import nearest_and_farthest
from feedersim.studies.grading.unjudged import automated
from feedersim.wording import listed

_WORKED_OUT = ("overcurrent", "earth_fault", "sensitive_earth_fault", "distance")
_ADVICE = (
    "Run this fault to see its events, and change the stage or the condition that acts wrongly."
)
_FEEDBACK_ADVICE = (
    "A transformer beyond it feeds the open phase from the others. Use a device that opens all "
    "three, or do not earth that transformer's star."
)


def _needs_the_engine(scheme: Scheme) -> bool:
    stages = [stage for device in scheme.devices.values() for stage in stages_of(device).values()]
    return bool(automated(scheme)) or (
        any(map(groups_of, scheme.devices.values()))
        or any(s.function not in _WORKED_OUT or s.single_pole or s.gates for s in stages)
    )


def _places(study: CaseStudy) -> list[tuple[str, float | None]]:
    """The nearest and the farthest of each zone."""
    zones = study.survey.zone_probes.items()
    return [*dict.fromkeys(x for name, probes in zones for x in nearest_and_farthest(probes, name))]


def _faults(study: CaseStudy) -> Iterator[Fault]:
    places = _places(study)
    for arcs in (0,) if study.has_distance_stages else (0, 1, CREDIBLE_ARCS):
        for phases in FAULT_TYPES if arcs <= 1 else ("L1-E",):
            faults = (Fault(*place, phases) for place in places)
            yield from filter(study.must_clear, study.survey.placed(faults, arcs))


def _fed_back(study: CaseStudy) -> Iterator[Fault]:
    """Those that a transformer goes on feeding once their own phases are open."""
    survey, topology = study.survey, study.simulator.topology
    places = _places(study) if topology.can_feed_back else ()
    faults = [Fault(*place, phases) for place in places for phases in ("L1-E", "L2-L3")]
    for fault in survey.in_each_phase(faults):
        open_ends = study.opened_for(survey.primaries_on_line(fault), fault)
        if fault.is_fed(topology, open_ends.union(topology.generator_end.values())):
            yield fault


def _runs(scheme: Scheme, study: CaseStudy) -> EngineRuns:
    return EngineRuns(study.survey.in_case(scheme), study.simulator, usual_delays=True)


def _finding(study: CaseStudy, fault: Fault, run: EngineRun, advice: str) -> Finding:
    place, devices = fault_text(fault), run.outcome.tripped
    message = run.reason if place in run.reason else f"For the {place}: {run.reason}"
    return Finding(
        "sequence", "violation", devices, message, case=study.name, advice=advice, fault=fault
    )


def feedback_finding(scheme: Scheme, study: CaseStudy) -> Finding | None:
    """The first such fault that stays on, or trips another device, once its own has opened."""
    if faults := list(_fed_back(study)):
        runs = _runs(scheme, study)
        for fault in faults:
            run, primaries = runs.of(fault), study.survey.primaries_on_line(fault)
            if run.reason and not primaries.isdisjoint(run.outcome.open):
                return _finding(study, fault, run, _FEEDBACK_ADVICE)
    return None


def engine_finding(scheme: Scheme, study: CaseStudy) -> Finding | None:
    """The first fault that goes wrong."""
    if not _needs_the_engine(scheme):
        return None
    runs = _runs(scheme, study)
    if opened := runs.of(None).outcome.open:
        message = f"With no fault at all, {listed(opened)} opened."
        advice = "Correct the stage or the condition that does so."
        finding = Finding("sequence", "violation", opened, message, case=study.name, advice=advice)
        # A back-feed may itself set automatic switching off, and so not stay as it is.
        return finding if study.is_normal else None
    for fault in _faults(study):
        if (run := runs.of(fault)).reason:
            return _finding(study, fault, run, _ADVICE)
    return None
