"""`clearing_time`: no solid fault in a device's own zone outlasts `longest_s` in one shot."""

from collections.abc import Iterator

from feedersim.model.stages import ThermalOverload
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.findings import (
    Bound,
    CaseFinding,
    Finding,
    Rank,
    rounded_fault_text,
    stage_text,
)
from feedersim.studies.grading.prediction.fault_groups import FaultGroup
from feedersim.studies.grading.prediction.samples import StageKey
from feedersim.studies.grading.prediction.sequences import Spell
from feedersim.studies.grading.prediction.trip_times import operating_us
from feedersim.wording import duration


def _slowest(study: CaseStudy) -> dict[StageKey, tuple[float, FaultGroup, Spell]]:
    """For each stage that ends a shot, the longest such shot."""
    slowest: dict[StageKey, tuple[float, FaultGroup, Spell]] = {}
    thermal = study.stages_like(ThermalOverload)
    for group, spells, _ in study.played:
        # A thermal stage picks up on what the others miss, and would hide that they do.
        is_by_heat = (
            thermal and group.arcs <= 1 and any(spell.ended_by in thermal for spell in spells)
        )
        if study.is_cleared_in_earnest(group, spells) and (is_by_heat or not group.arcs):
            spells = study.slowest_spells(group, spells)
            for spell in spells:
                lasts_us = sum(each.lasts_us for each in spells if each.shot == spell.shot)
                if not spell.is_island and lasts_us > slowest.get(spell.ended_by, (0,))[0]:
                    slowest[spell.ended_by] = (lasts_us, group, spell)
    return slowest


def findings(study: CaseStudy) -> Iterator[CaseFinding]:
    longest_s = study.criteria.longest_s
    for key, (lasts_us, group, spell) in _slowest(study).items():
        if lasts_us > 1e6 * longest_s:
            is_fuse = key[0] in study.survey.fuses
            message = (
                f"{key[0] if is_fuse else stage_text(key)} takes {duration(round(lasts_us))} to "
                "clear the "
                f"{rounded_fault_text(group.fault)}{f' in shot {spell.shot}' * (spell.shot > 1)}; "
                f"{longest_s:g} s are allowed."
            )
            advice = study.other_fuse(key[0], larger=False) if is_fuse else "Speed it up."
            if key in study.stages_like(ThermalOverload):
                advice = f"Give {key[0]} a stage for short circuits that sees this fault."
            # In a mesh the currents rise once the first breaker has opened.
            finding = Finding(
                "clearing_time",
                "violation" if len(group.primaries) == 1 else "warning",
                key[:1],
                message,
                stages=() if is_fuse else key[1:],
                advice=advice,
                fault=group.fault,
                link_dead=study.needs_dead_link(group),
            )
            yield CaseFinding(("clearing_time", key[0]), -lasts_us, finding)


def time_ceilings(study: CaseStudy) -> Iterator[Bound]:
    longest_s = study.criteria.longest_s
    for key, (lasts_us, group, spell) in _slowest(study).items():
        if key in study.current_stages:
            multiple = spell.sample.multiples[key]
            own_us = operating_us(study.late_stage(key), multiple) + 1e6 * longest_s - lasts_us
            because = f"to clear the {rounded_fault_text(group.fault)} within {longest_s:g} s"
            remedy = "allow more with `--longest-s`"
            yield study.time_below(
                "clearing_time",
                key,
                multiple,
                own_us,
                because,
                Rank.SAFE,
                remedy=remedy,
                fault=group.fault,
            )
    # A stage that another one covers for solid faults is not slowed beyond that for a mere reserve.
    for key, stage in study.facing.items():
        if not stage.curve:
            own_us = (
                1e6 * longest_s - study.late_stage(key).pickup_us - study.late_specs[key[0]].open_us
            )
            because = f"to clear any fault within {longest_s:g} s"
            yield study.time_below("clearing_time", key, 2, own_us, because, Rank.ENERGISING, "ok")
