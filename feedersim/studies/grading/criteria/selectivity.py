"""`grading`: each stage waits for the device nearer the fault, in every shot that can meet it.

`backup_grading`: so do the backups among themselves, which matters once a device has failed.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import Literal

from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.findings import (
    Bound,
    CaseFinding,
    Finding,
    FindingKind,
    Rank,
    Severity,
    margin_ms,
    rounded_fault_text,
    setting_text,
    stage_text,
)
from feedersim.studies.grading.prediction.fault_groups import FaultGroup
from feedersim.studies.grading.prediction.samples import StageKey
from feedersim.studies.grading.prediction.sequences import Margin
from feedersim.studies.grading.prediction.trip_times import operating_us
from feedersim.studies.grading.settings import range_of
from feedersim.wording import duration

# A margin that is met, but smaller than this, is pointed out.
TIGHT_US = 50_000

_WITHOUT_DIRECTION = (
    "thermal_overload",
    "negative_sequence",
    "broken_conductor",
    "neutral_admittance",
)

# A race is run for every fault, in the reclaim time of the upper device, or once one has failed.
_When = Literal["always", "reclaim", "failure"]


def severity_of(study: CaseStudy, margin_us: float, credible: bool) -> Severity:
    if margin_us < study.required_us:
        return "violation" if credible else "warning"
    return "warning" if margin_us < TIGHT_US and credible else "ok"


def _margins(study: CaseStudy) -> Iterator[tuple[FaultGroup, Margin, _When]]:
    """Between breakers."""
    fuses = study.survey.fuses
    for group, spells, margins in study.played:
        is_likely = bool(spells) and study.is_credible(group)
        if not group.primaries <= fuses:
            yield from ((group, each, "always") for each in margins if each.upper[0] not in fuses)
            yield from (
                (group, each, "reclaim") for each in study.later_margins(group) if is_likely
            )
        if is_likely:
            yield from ((group, each, "failure") for each in study.backup_margins(group))


def findings(study: CaseStudy) -> Iterator[CaseFinding]:
    worst: dict[tuple[_When, bool, str, StageKey], tuple[FaultGroup, Margin]] = {}
    lost: dict[Hashable, list[Margin]] = {}
    for group, margin, when in _margins(study):
        subject = (when, study.is_credible(group), margin.lower[0], margin.upper)
        if margin.margin_us < max(study.required_us, TIGHT_US):
            lost.setdefault(subject, []).append(margin)
        if subject not in worst or margin.margin_us < worst[subject][1].margin_us:
            worst[subject] = (group, margin)
    for subject, (group, margin) in worst.items():
        (when, credible), lower, upper = subject[:2], margin.lower[0], margin.upper[0]
        found = partial(
            margin_finding, study, group=group, margin=margin, others=lost.get(subject, ())
        )
        if when == "always":
            severity = severity_of(study, margin.margin_us, credible)
            if severity != "ok" or (credible and upper in study.above(lower)):
                yield found("grading", severity)
        elif margin.margin_us < 0 and when == "reclaim":
            lead = f"If {upper} has only just reclosed, "
            yield found("grading", "warning", lead=lead)
        elif margin.margin_us < 0:
            lead = f"If {lower} must act as backup, "
            yield found("backup_grading", "warning", lead=lead)


def margin_finding(
    study: CaseStudy,
    kind: FindingKind,
    severity: Severity,
    group: FaultGroup,
    margin: Margin,
    lead: str = "",
    advice: str = "",
    others: Sequence[Margin] = (),
) -> CaseFinding:
    """`others` are the further races of the pair that its advice must mend too."""
    lower, upper, margin_us, spell = margin
    # Just above its pickup a curve takes for ever, and the figure says only how near the sample is.
    span = duration(round(abs(margin_us))) if abs(margin_us) < 60e6 else "more than a minute"
    gap = f"has {span} to spare over" if margin_us >= 0 else f"is {span} too fast for"
    shots = [spell.sample.shots.get(key[0], 1) for key in (upper, lower)]
    named = [
        stage_text(key) + f" in shot {shot}" * (shots != [1, 1])
        for key, shot in zip((upper, lower), shots, strict=True)
    ]
    if spell.is_island:
        named[1] = f"the generators behind {lower[0]}, which feed the fault until they trip"
    message = (
        f"{lead}{named[0]} {gap} {named[1]}{study.at_current(spell.sample, upper)} "
        f"({rounded_fault_text(group.fault)})."
    )
    failed = study.failing_before(group, lower[0]) if kind == "backup_grading" else []
    finding = Finding(
        kind,
        severity,
        (lower[0], upper[0]),
        message,
        margin_ms(margin_us),
        (lower[1], upper[1]),
        advice="" if severity == "ok" else advice or _advice(study, group, margin, others),
        fault=group.fault,
        failed=failed[0] if failed else None,
        also_failed=tuple(failed[1:]),
        link_dead=kind == "fallback",
    )
    # A stage that is too fast for its neighbour is too fast for those further out as well.
    is_next = upper[0] in study.above(lower[0]) and kind == "grading"
    cause: Hashable = (kind, upper, lower[0] if is_next else None)
    if study.settings(upper).function == "distance":  # its zones are set together
        cause = (kind, upper[0], lower[0] if is_next else None)
    cause = kind if kind == "fallback" else cause  # the one cause is a dead link
    return study.case_finding(group, (kind, lower[0], upper), margin_us, finding, cause)


def _keep_out(study: CaseStudy, key: StageKey) -> str:
    if study.settings(key).function in _WITHOUT_DIRECTION:
        return f"make {stage_text(key)} slower or less sensitive"
    if getattr(study.settings(key), "direction", "none") == "none":
        return f"give {stage_text(key)} a direction or a higher pickup"
    return f"raise the pickup of {stage_text(key)}, or switch it off here by a setting group"


def _advice(study: CaseStudy, group: FaultGroup, margin: Margin, others: Sequence[Margin]) -> str:
    lower, upper, margin_us, spell = margin
    if study.settings(upper).function == "distance":
        return (
            f"Shorten or delay {stage_text(upper)}, or let a faster "
            f"zone of {lower[0]} reach this fault."
        )
    if not study.survey.zones.feeds(upper[0], group.fault):
        return f"The fault is not behind it, so {_keep_out(study, upper)}."
    if study.settings(upper).function == "thermal_overload":
        return f"Raise pickup_a or time_constant_s of {stage_text(upper)}, or speed up {lower[0]}."
    spec, multiple = study.early_stage(upper), spell.sample.multiples.get(upper, 2)
    if spell.trips_us[upper] < spec.pickup_us + operating_us(spec, multiple) - 1:
        return f"Make the acceleration of {stage_text(upper)} wait, or give it a longer delay."
    spare_us = max(study.required_us, TIGHT_US * (margin_us >= 0))
    key, value = study.time_for(margin, spare_us)
    # On a curve, the race that is lost by most need not be the one that asks for most.
    needs = (study.time_for(each, spare_us) for each in others if spec.curve)
    value = max([value, *(need for own, need in needs if own == key)])
    if (allowed := range_of(study.simulator.scheme, (*upper, key))).step:
        value = allowed.up(value)
    least = setting_text(key, value, math.ceil)
    text = f"Raise {key} of {stage_text(upper)} to {least}, or speed up {lower[0]}"
    if spell.shot > 1 and spec.shots and not spell.sample.shots.get(upper[0]):
        text += f", or set `reclose.sequence_coordination` on {upper[0]}"
    return f"{text}."


def time_floors(study: CaseStudy) -> Iterator[Bound]:
    needs: dict[Hashable, tuple[float, Margin, FindingKind, Rank]] = {}
    for group, margin, when in _margins(study):
        binding, of_backups = study.is_credible(group) and when == "always", when == "failure"
        # Nothing is slowed for an unlikely fault that the device below takes very long to clear.
        if margin.upper not in study.current_stages or (
            not binding and margin.spell.lasts_us > 1e6 * study.criteria.longest_s
        ):
            continue
        _, value = study.time_for(margin, study.required_us)
        subject = (margin.upper, margin.lower, binding, of_backups)
        if subject not in needs or value > needs[subject][0]:
            kind: FindingKind = "backup_grading" if of_backups else "grading"
            needs[subject] = (value, margin, kind, Rank.SELECTIVE if binding else Rank.RESERVE)
    for _, margin, kind, rank in needs.values():
        lower, upper = margin.lower, margin.upper
        because = f"to wait for {stage_text(lower)}{study.at_current(margin.spell.sample, upper)}"
        if not study.survey.zones.feeds(upper[0], margin.spell.sample.fault):
            remedy, rank = _keep_out(study, upper), max(rank, Rank.SELECTIVE_BACKWARDS)
        elif study.survey.is_switched:
            remedy = f"give {upper[0]} and {lower[0]} a stage for each direction, or setting groups"
        else:
            remedy = (
                f"give {upper[0]} an inverse curve or a high-set "
                "stage for near faults, or block it "
                f"from {lower[0]} over a link"
            )
        yield from study.waits_for(kind, margin, because, rank, remedy)


def times_below_upper(study: CaseStudy) -> Iterator[Bound]:
    """The longest that each stage may take, with the devices above it as they are."""
    for group, _, margins in study.played:
        for lower, upper, margin_us, spell in margins if study.is_credible(group) else ():
            is_fuse = upper[0] in study.survey.fuses
            if spell.is_island or lower not in study.current_stages:
                continue
            if is_fuse and group.arcs > 1:
                continue
            multiple = spell.sample.multiples[lower]
            own_us = operating_us(study.late_stage(lower), multiple) + margin_us
            own_us -= study.required_us * (not is_fuse)
            because = f"to trip before {upper[0] if is_fuse else stage_text(upper)}"
            because += study.at_current(spell.sample, upper)
            yield study.time_below("grading", lower, multiple, own_us, because, Rank.SELECTIVE)
