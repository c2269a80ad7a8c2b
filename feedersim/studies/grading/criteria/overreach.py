"""`overreach`: a stage that does not wait for the next device stays clear of the currents there."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from feedersim.grid.fault import Fault
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.findings import Bound, Rank
from feedersim.studies.grading.prediction.samples import StageKey
from feedersim.studies.grading.prediction.sequences import Margin
from feedersim.wording import amperes


def _near_misses(study: CaseStudy) -> Iterator[tuple[StageKey, float, Margin, Fault]]:
    """Each high-set stage that stops short of a device, and its margin if it did pick up there."""
    for key in sorted(study.high_sets):
        for lower in study.below[key[0]]:
            current_a, probe = study.largest_beyond(key, lower)
            pickup_a = study.facing[key].pickup_a
            if probe is None or current_a / max(study.survey.voltage_pu, 1) > pickup_a:
                continue
            sequences = study.sequences(probe.primaries, probe.fault)
            sample = study.sample(probe.primaries, probe.fault)
            multiple = max(study.criteria.overreach_factor * current_a / pickup_a, 1.001)
            sample = sample._replace(multiples=sample.multiples | {key: multiple})
            spells = sequences.spells(study.picture(probe.primaries, sample))
            if key not in sequences.savers and any(key in spell.trips_us for spell in spells):
                margin = sequences.margin(spells, key, study.survey.load[key[0]])
                yield key, current_a, margin, probe.fault


def _because(study: CaseStudy, current_a: float, lower: str) -> str:
    percent = 100 * (study.criteria.overreach_factor - 1)
    return f"to stay {percent:.0f} % above the {amperes(current_a)} of a fault just behind {lower}"


def bounds(study: CaseStudy) -> Iterator[Bound]:
    for key, current_a, margin, fault in _near_misses(study):
        if margin.margin_us < study.required_us:
            lower, least_a = margin.lower[0], study.criteria.overreach_factor * current_a
            because = f"{_because(study, current_a, lower)}, for which it does not wait"
            remedy = f"delay it, so that it waits for {lower}"
            # If no pickup is that high, `grade` delays the stage.
            bound = study.pickup_above(
                "overreach", key, least_a, because, Rank.ENERGISING, remedy=remedy
            )
            yield replace(bound, other=margin.lower, fault=fault)


def time_floors(study: CaseStudy) -> Iterator[Bound]:
    for key, current_a, margin, _ in _near_misses(study):
        if (study.early_stage(key).pickup_a or 0) < study.criteria.overreach_factor * current_a:
            because = f"to wait for {margin.lower[0]}, which its pickup does not keep clear of"
            yield from study.waits_for("overreach", margin, because, Rank.SELECTIVE)


def silent_floors(study: CaseStudy, key: StageKey, signalling: Collection[str]) -> Iterator[Bound]:
    """An acceleration must wait for a device that it barely stops short of, and cannot hear."""
    if key not in study.high_sets:
        return
    stage, early = study.early_stage(key), study.early_share(key[0])
    for other, current_a, margin, fault in _near_misses(study):
        is_near = (stage.pickup_a or 0) < study.criteria.overreach_factor * current_a
        if other == key and is_near and margin.lower[0] not in signalling:
            own_us = margin.spell.lasts_us + stage.reset_us - stage.pickup_us + study.required_us
            why = f"for {margin.lower[0]}, which its pickup is not clear of"
            least_s = own_us / 1e6 / early
            yield Bound(
                "overreach",
                *key,
                "accelerate",
                "least",
                least_s,
                why,
                study.name,
                "warning",
                fault=fault,
            )
