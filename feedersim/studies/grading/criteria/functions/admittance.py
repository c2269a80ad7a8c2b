"""An admittance stage keeps still on a healthy feeder, sees its own, and waits for a coil."""

from collections.abc import Iterator

from feedersim.grid.fault import Fault
from feedersim.model.stages import NeutralAdmittance
from feedersim.protection.functions.neutral_admittance import admittance_millisiemens
from feedersim.protection.measurement import Measurement
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.findings import (
    Bound,
    CaseFinding,
    Rank,
    Severity,
    rounded_fault_text,
    stage_finding,
    stage_text,
)
from feedersim.studies.grading.prediction.samples import StageKey

_Seen = list[tuple[Fault, Measurement]]


def _tripping(study: CaseStudy) -> list[StageKey]:
    stages = study.stages_like(NeutralAdmittance).items()
    return [key for key, stage in stages if stage.trips_switch and not stage.release]


def _own(study: CaseStudy, name: str) -> _Seen:
    probes = study.survey.zone_probes.get(name, ())
    return [(x.fault, x.measured[name]) for x in probes if x.fault.kind == "L1-E"]


def _elsewhere(study: CaseStudy, name: str) -> _Seen:
    """Its own bus counts too, for the feeders that the network leaves out."""
    survey = study.survey
    probes = [x for x in survey.probes if x.fault.kind == "L1-E" and not survey.feeds(name, x)]
    at_bus = survey.in_each_phase([Fault(study.devices[name].at, None, "L1-E")])
    at_bus = [fault for fault in at_bus if not survey.zones.feeds(name, fault)]
    found = [(probe.fault, probe.measured[name]) for probe in probes]
    return found + [(fault, survey.measured(fault)[name]) for fault in at_bus]


def _measures(measured: Measurement) -> str:
    admittance = admittance_millisiemens(measured) or 0j
    conductance, susceptance = (round(x, 4) + 0.0 for x in (admittance.real, admittance.imag))
    return (
        f"It measures a conductance of {conductance:.3g} mS, a susceptance of {susceptance:.3g} mS "
        f"and a U0 of {100 * abs(measured.u0_pu):.0f} %."
    )


def bounds(study: CaseStudy) -> Iterator[Bound]:
    wait_us = 1e6 * study.criteria.coil_wait_s
    for key in _tripping(study) if wait_us else ():
        if study.simulator.earthing.is_resonant(study.devices[key[0]].at):
            because = "to give the coil time to put an arc out"
            remedy = "lower `criteria.coil_wait_s`"
            fault = next((fault for fault, _ in _own(study, key[0])), None)
            yield from study.time_above(
                "coil_wait", key, 2, wait_us, because, Rank.SELECTIVE, remedy=remedy, fault=fault
            )


def findings(study: CaseStudy) -> Iterator[CaseFinding]:
    for key in _tripping(study):
        early, late = study.early_stage(key).element, study.late_stage(key).element
        if healthy := _elsewhere(study, key[0]):
            fault, measured = max(healthy, key=lambda pair: early(pair[1]))
            if (multiple := early(measured)) * study.criteria.overreach_factor > 1:
                severity: Severity = "violation" if multiple > 1 else "warning"
                verb = "operates" if multiple > 1 else "comes close to operating"
                message = (
                    f"{stage_text(key)} {verb} for the {rounded_fault_text(fault)}, which is not "
                    f"behind it. {_measures(measured)}"
                )
                advice = "Move its limits further from that admittance."
                yield stage_finding(
                    "capacitive_current",
                    severity,
                    key,
                    "healthy",
                    message,
                    advice,
                    -multiple,
                    fault,
                )
        # If no other stage sees such a fault either, `blind` makes that a violation.
        if own := _own(study, key[0]):
            fault, measured = min(own, key=lambda pair: late(pair[1]))
            if (multiple := late(measured)) * study.criteria.reach_factor < 1:
                verb = "barely sees" if multiple > 1 else "does not see"
                message = (
                    f"{stage_text(key)} {verb} the {rounded_fault_text(fault)}. "
                    f"{_measures(measured)}"
                )
                advice = "Lower its forward limit or its u0_percent."
                yield stage_finding(
                    "reach", "warning", key, "own", message, advice, multiple, fault
                )
