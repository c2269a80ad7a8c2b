"""`reclaim_time`: a device does not forget its shot while a sequence is still going on."""

from collections.abc import Iterator

from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.findings import (
    CaseFinding,
    Finding,
    rounded_fault_text,
    setting_text,
)
from feedersim.studies.grading.prediction.fault_groups import FaultGroup
from feedersim.wording import duration


def findings(study: CaseStudy) -> Iterator[CaseFinding]:
    for group, spells, _ in study.played:
        if group.arcs > 1 or not study.is_cleared_in_earnest(group, spells):
            continue
        spells = [spell for spell in study.slowest_spells(group, spells) if not spell.is_island]
        for spell in spells:
            name = spell.ended_by[0]
            if spell.shot > 1 and spell.trips_us[spell.ended_by] >= _reclaim_us(study, name):
                effect = f"trip for the {rounded_fault_text(group.fault)}, so it never locks out"
                yield _too_short(study, group, name, spell.trips_us[spell.ended_by], effect)
            for upper in sorted(study.coordinated.intersection(group.devices) - {name}):
                again = spells[spells.index(spell) + 1 :]
                away_us = spell.pause_us + again[0].lasts_us if again else 0
                if study.times.devices[upper].has_shots and away_us >= _reclaim_us(study, upper):
                    effect = f"see the next shot of {name} end, so it falls back on its first shot"
                    yield _too_short(study, group, upper, away_us, effect)


def _reclaim_us(study: CaseStudy, device: str) -> float:
    reclosing = study.times.devices[device].reclosing
    return reclosing.reclaim_us if reclosing else float("inf")


def _too_short(
    study: CaseStudy, group: FaultGroup, device: str, needed_us: float, effect: str
) -> CaseFinding:
    reclaim = duration(round(_reclaim_us(study, device)))
    finding = Finding(
        "reclaim_time",
        "violation",
        (device,),
        f"The reclaim time of {device} is {reclaim}, but it takes {duration(round(needed_us))} to "
        f"{effect}.",
        advice=f"Raise `reclose.reclaim_s` well above {setting_text('delay_s', needed_us / 1e6)}.",
        fault=group.fault,
        link_dead=study.needs_dead_link(group),
    )
    return CaseFinding(("reclaim_time", device), -needed_us, finding)
