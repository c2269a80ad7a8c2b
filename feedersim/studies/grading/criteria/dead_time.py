"""`dead_time`: the first dead time outlasts the loss-of-mains time of each generator behind it.

A synchro-check that waits for the island to die does as well. `synchro_check`: it lets the device
reclose at all.
"""

from collections.abc import Iterator
from typing import Literal

from feedersim.grid.fault import Fault
from feedersim.model.stages import SynchroCheck
from feedersim.protection.functions.synchro_check import objection
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.findings import (
    Bound,
    CaseFinding,
    Finding,
    Rank,
    stage_finding,
    stage_text,
)
from feedersim.studies.grading.prediction.samples import StageKey
from feedersim.studies.grading.survey import strongest_fault

_LEAST_SPARE_S = 0.01


def _islands(study: CaseStudy) -> Iterator[tuple[str, float, str]]:
    """Each device that recloses, with the slowest generator behind it and its time."""
    generators = study.survey.network.generators
    for name in study.simulator.breakers:
        behind = [
            (unit.loss_of_mains_s, generator)
            for generator, unit in generators.items()
            if study.last_shot(name) > 1 and study.survey.is_behind(name, unit.bus)
        ]
        if behind:
            yield name, *max(behind)


def _own_fault(study: CaseStudy, name: str) -> Fault | None:
    """Any that makes the device reclose would do. This one is in all phases."""
    probes = study.survey.zone_probes.get(name, ())
    return strongest_fault([probe for probe in probes if probe.is_largest], name)


def _checks(study: CaseStudy) -> dict[str, tuple[StageKey, SynchroCheck]]:
    """A device asks only its first."""
    return {k[0]: (k, stage) for k, stage in reversed(study.stages_like(SynchroCheck).items())}


def _patience_s(study: CaseStudy, key: StageKey, stage: SynchroCheck) -> float:
    """How long after the dead time the line may die, for the permission still to come in time."""
    late = study.late_stage(key)
    return stage.max_wait_s - (late.pickup_us + late.delay_us) / 1e6


def _cut_off_side(study: CaseStudy, name: str) -> Literal["line", "bus"] | None:
    """The side of its breaker that nothing else feeds."""
    near = study.devices[name].at
    line = study.survey.network.lines[getattr(study.devices[name], "line", "")]
    if study.survey.is_behind(name, near):
        return "bus"
    far = line.to_bus if near == line.from_bus else line.from_bus
    return "line" if study.survey.is_behind(name, far) else None


def _takes_island_for_dead(study: CaseStudy, name: str, stage: SynchroCheck) -> bool:
    """A small machine cannot hold up the voltage of a large load."""
    if study.survey.island_s(frozenset([name])) is None:
        return False
    opened = frozenset([study.simulator.instruments.end_of[name]])
    return objection(stage, study.survey.load_with(opened)[name]) is None


def _waits_s(study: CaseStudy, name: str) -> float:
    """One that conditions or shots may hold back is not relied on."""
    if name not in (checks := _checks(study)):
        return 0
    key, stage = checks[name]
    may_close = stage.dead_bus if _cut_off_side(study, name) == "bus" else stage.dead_line
    is_sure = may_close and not (stage.gates or stage.shots or stage.only_without_vt)
    if not is_sure or _takes_island_for_dead(study, name, stage):
        return 0
    return max(_patience_s(study, key, stage), 0)


def _refusals(study: CaseStudy) -> Iterator[CaseFinding]:
    for name, (key, stage) in _checks(study).items():
        reclosing = study.times.devices[name].reclosing
        if not (reclosing and reclosing.dead_times_us):
            continue
        fault = _own_fault(study, name)
        if (side := _cut_off_side(study, name)) and not getattr(stage, f"dead_{side}"):
            message = (
                f"{stage_text(key)} does not close onto a dead {side}, and nothing else feeds "
                f"that, so {name} never recloses."
            )
            advice = f"Set `dead_{side}: true`."
            yield stage_finding(
                "synchro_check", "violation", key, "dead", message, advice, fault=fault
            )
        if min(reclosing.dead_times_us) / 1e6 + _patience_s(study, key, stage) <= 0:
            message = f"{name} gives up reclosing before {stage_text(key)} can permit it."
            advice = "Raise max_wait_s, or lower its delay_s."
            yield stage_finding(
                "synchro_check", "violation", key, "wait", message, advice, fault=fault
            )


def _hidden_islands(study: CaseStudy) -> Iterator[CaseFinding]:
    """A synchro-check goes by the voltage, which a fault in all phases takes away."""
    for name, trips_s, generator in _islands(study) if _checks(study) else ():
        reclosing = study.times.devices[name].reclosing
        if reclosing and reclosing.dead_times_us[0] <= 1e6 * trips_s and _waits_s(study, name):
            message = (
                f"While a fault in all phases lasts, the island may look dead, so {name} can "
                f"reclose onto that fault while {generator} still feeds it."
            )
            advice = f"Accept this, or make the dead time longer than {trips_s:g} s."
            key, fault = _checks(study)[name][0], _own_fault(study, name)
            yield stage_finding(
                "synchro_check", "warning", key, "hidden", message, advice, fault=fault
            )


def findings(study: CaseStudy) -> Iterator[CaseFinding]:
    """With sequence coordination, a later dead time can be the first that is used."""
    yield from _refusals(study)
    yield from _hidden_islands(study)
    for name, trips_s, generator in _islands(study):
        reclosing = study.times.devices[name].reclosing
        later_us = reclosing.dead_times_us[1:] if reclosing and name in study.coordinated else ()
        if later_us and min(later_us) <= 1e6 * (trips_s - _waits_s(study, name)):
            message = (
                f"After a step of sequence coordination, {name} recloses in "
                f"{min(later_us) / 1e6:g} s, but {generator} takes {trips_s:g} s to trip."
            )
            advice = f"Make every dead time of {name} longer than that."
            finding = Finding("dead_time", "violation", (name,), message, advice=advice)
            yield CaseFinding(("dead_time", name), -trips_s, finding)


def bounds(study: CaseStudy) -> Iterator[Bound]:
    for name, trips_s, generator in _islands(study):
        least_s = trips_s + max(study.required_us / 1e6, _LEAST_SPARE_S)
        because = (
            f"to outlast the {trips_s:g} s that {generator} takes to trip on loss of mains, "
            "or it recloses onto a live island"
        )
        remedy = f"trip {generator} sooner"
        if waits_s := _waits_s(study, name):
            least_s -= waits_s
            because = (
                f"for its synchro-check to outwait the {trips_s:g} s that {generator} takes to "
                "trip on loss of mains, or it locks out"
            )
            remedy = "raise the synchro-check's max_wait_s"
        elif (check := _checks(study).get(name)) and _takes_island_for_dead(study, name, check[1]):
            because += ", whose voltage is so low that the synchro-check takes it for dead"
        if least_s <= 0:
            continue
        yield Bound(
            "dead_time",
            name,
            "",
            "dead_times_s",
            "least",
            least_s,
            because,
            study.name,
            rank=Rank.SAFE,
            remedy=remedy,
            fault=_own_fault(study, name),
        )
