"""`damage`: ∫I²dt over all shots stays within each conductor's and transformer's limit.

That also holds when the nearest device fails, and its backup clears the fault.
"""

from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from feedersim.grid.fault import Fault
from feedersim.grid.thermal_limits import PlantItem, Rates
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.findings import (
    Bound,
    CaseFinding,
    Finding,
    Rank,
    Severity,
    rounded_fault_text,
    stage_text,
)
from feedersim.studies.grading.prediction.fault_groups import FaultGroup
from feedersim.studies.grading.prediction.samples import StageKey
from feedersim.studies.grading.prediction.sequences import Spell
from feedersim.studies.grading.prediction.trip_times import operating_us
from feedersim.wording import duration, listed


class _Stress(NamedTuple):
    group: FaultGroup
    spells: list[Spell]
    failed: frozenset[str]
    item: PlantItem
    index_of_item: int
    rates: list[float]  # of this item, in each spell
    share: float  # of its limit
    severity: Severity  # if that is more than all

    @property
    def slowest(self) -> Spell:
        return max((s for s in self.spells if not s.is_island), key=lambda spell: spell.lasts_us)


def _rates(study: CaseStudy, group: FaultGroup, spell: Spell) -> Rates:
    """The worst of the group's faults, for each item."""
    opened = [spell.ended_by[0]] * spell.is_island
    key = (spell.sample.fault.phases, *opened)
    if key not in group.rates:
        open_ends = study.simulator.instruments.open_ends(opened)
        faults = [fault._replace(phases=key[0]) for fault in group.faults]
        group.rates[key] = study.survey.thermal_limits.rates(faults, open_ends).max(axis=0)
    return group.rates[key]


def _stresses(study: CaseStudy) -> Iterable[_Stress]:
    """For each stage that clears faults, those that strain the plant most."""
    worst: dict[Hashable, _Stress] = {}
    played = [(group, spells) for group, spells, _ in study.played]
    played += [
        (x, study.sequences(x.primaries, x.fault).spells(x.picture)) for x in study.crossings
    ]
    for group, spells in played:
        if group.fault.resistance_ohm > group.arc_ohm or not spells:
            continue
        for subject, stress in study.kept(group, "damage", partial(_of, study, group, spells)):
            if subject not in worst or stress.share > worst[subject].share:
                worst[subject] = stress
    return worst.values()


def _of(study: CaseStudy, group: FaultGroup, spells: list[Spell]) -> list[tuple[Hashable, _Stress]]:
    """As it should be cleared, and by the backup; on the worst item whose limit is known or not."""
    limits, found = study.survey.thermal_limits, list[tuple[Hashable, _Stress]]()
    sequences = [(frozenset[str](), study.slowest_spells(group, spells))]
    if not group.is_behind_transformer:
        sequences.append((group.primaries, study.backup_spells(group)))
    for failed, played in sequences:
        if not study.is_cleared_in_earnest(group, played):
            continue
        rates = np.array([_rates(study, group, spell) for spell in played])
        shares = np.dot([spell.lasts_us / 1e6 for spell in played], rates)
        for estimated, indices in limits.by_certainty:
            index = indices[shares[indices].argmax()]
            if share := float(shares[index]):
                # A fuse has no mechanism that could fail.
                unsure = estimated or not failed.isdisjoint(study.survey.fuses) or group.is_rough
                severity: Severity = "warning" if unsure else "violation"
                item, per_spell = limits.items[index], rates[:, index].tolist()
                stress = _Stress(group, played, failed, item, index, per_spell, share, severity)
                subject = (stress.slowest.ended_by, bool(failed), severity, group.fault.kind)
                found.append((subject, stress))
    return found


def _worst_fault(study: CaseStudy, stress: _Stress) -> Fault:
    """The faults of a group last equally long, but not all of them pass through the item."""
    limits, open_ends = study.survey.thermal_limits, study.simulator.instruments.open_ends(())
    faults = stress.group.faults
    return faults[limits.rates(faults, open_ends)[:, stress.index_of_item].argmax()]


def _item_text(item: PlantItem) -> str:
    if not item.conductor:
        return f"transformer {item.name}"
    guess = ", estimated from its resistance" * item.estimated
    # A line that is given by its impedances has a conductor of its own name.
    place = (
        item.conductor
        if item.conductor == f"line {item.name}"
        else f"{'conductor ' * item.conductor.isdigit()}{item.conductor} on {item.name}"
    )
    return f"{place} ({item.withstand_ka_1s:.3g} kA for 1 s{guess})"


def _remedy(study: CaseStudy, key: StageKey) -> str:
    if key[0] in study.survey.fuses:
        smaller = f"fit a smaller fuse at {key[0]}{study.fuse_type_hint(key[0], False)}"
        is_generic = bool(getattr(study.devices[key[0]], "type", None))
        return smaller + ", or give its maker's curves in place of the generic ones" * is_generic
    shots = ", or fewer shots" * (study.last_shot(key[0]) > 1)
    return f"give {key[0]} a high-set stage or an inverse curve{shots}"


def findings(study: CaseStudy) -> Iterator[CaseFinding]:
    for stress in _stresses(study):
        key, spells = stress.slowest.ended_by, stress.spells
        total_us = round(sum(spell.lasts_us for spell in spells))
        total = duration(total_us) if total_us < 3600e6 else "more than an hour"
        shots = f" over {spells[-1].shot} shots" * (spells[-1].shot > 1)
        lead = f"If {listed(sorted(stress.failed))} fails, " if stress.failed else ""
        times = stress.share
        share = f"{100 * times:.0f} % of" if times < 10 else "more than ten times"
        fault = _worst_fault(study, stress)
        message = (
            f"{lead}{key[0]} lets the {rounded_fault_text(fault)} flow for {total}{shots}, "
            f"which is {share} the I²t that {_item_text(stress.item)} stands."
        )
        is_fuse, exceeds = key[0] in study.survey.fuses, stress.share > 1
        advice = (
            _remedy(study, key)
            if is_fuse
            else f"speed up {stage_text(key)}, or {_remedy(study, key)}"
        )
        known = " State `withstand_ka_1s` for the conductor." * stress.item.estimated
        finding = Finding(
            "damage",
            stress.severity if exceeds else "ok",
            key[:1],
            message,
            stages=() if is_fuse else key[1:],
            advice=f"{advice[0].upper()}{advice[1:]}.{known}" * exceeds,
            fault=fault,
            failed=min(stress.failed, default=None),  # a backup is judged for one primary device
            link_dead=study.needs_dead_link(stress.group, backup=bool(stress.failed)),
        )
        yield CaseFinding(("damage", key[0]), -stress.share, finding)


def time_ceilings(study: CaseStudy) -> Iterator[Bound]:
    for stress in _stresses(study):
        spell = stress.slowest
        if (key := spell.ended_by) not in study.current_stages:
            continue
        pairs = zip(stress.rates, stress.spells, strict=True)
        rate = sum(rate for rate, each in pairs if each.ended_by == key and not each.is_island)
        if rate:
            multiple = spell.sample.multiples[key]
            own_us = operating_us(study.late_stage(key), multiple) + 1e6 * (1 - stress.share) / rate
            backup = f" when {listed(sorted(stress.failed))} fails" if stress.failed else ""
            because = f"to spare {_item_text(stress.item)}{backup}"
            rank = Rank.SAFE if stress.severity == "violation" else Rank.ENERGISING
            yield study.time_below(
                "damage", key, multiple, own_us, because, rank, stress.severity, _remedy(study, key)
            )
