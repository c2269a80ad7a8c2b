"""Stages on I2 stay above the unbalance of the `load`, and keep their `grading` if a wire breaks.

In short circuits they are graded like any other stage.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations

from feedersim.grid.fault import IN_THE_AIR_OHM, BrokenWire
from feedersim.grid.topology import PHASES
from feedersim.model.stages import BrokenConductor, NegativeSequence
from feedersim.protection.measurement import Measurement, negative_of, positive_of
from feedersim.protection.stage import StageSpec
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.criteria.cold_load import cold_load_a, largest_multiple
from feedersim.studies.grading.criteria.selectivity import severity_of
from feedersim.studies.grading.findings import (
    Bound,
    CaseFinding,
    Finding,
    Rank,
    Severity,
    margin_ms,
    stage_finding,
    stage_text,
)
from feedersim.studies.grading.prediction.samples import StageKey
from feedersim.studies.grading.prediction.trip_times import operating_us
from feedersim.studies.grading.uneven_loads import at_full_power
from feedersim.wording import amperes, duration

_LEAST_CURRENT_A = 0.05


def _with_poles_open(study: CaseStudy, name: str, *poles: int) -> Mapping[str, Measurement]:
    end = study.simulator.instruments.end_of[name]
    ends = study.simulator.topology.open_poles(end, frozenset(poles))
    return study.survey.load_with(frozenset(ends))


def _poles(study: CaseStudy, name: str) -> list[int]:
    return sorted(study.simulator.topology.poles_at(study.simulator.instruments.end_of[name]))


def _break_behind(study: CaseStudy, name: str, pole: int) -> BrokenWire | None:
    """On the device's own line, unless that has no wire or leads up to it."""
    line = getattr(study.devices[name], "line", "")
    if study.survey.network.lines[line].has_length and study.survey.feeds_line(name, line):
        return BrokenWire(line, 0.5, f"{PHASES[pole]}-E", IN_THE_AIR_OHM)
    return None


def _standing(study: CaseStudy, name: str) -> Iterator[tuple[Measurement, str]]:
    """With all in service, and once a device below has taken some of the phases off."""
    survey = study.survey
    yield survey.load[name], ""
    for lower in study.simulator.instruments.end_of:
        poles = _poles(study, lower)
        if not survey.is_upstream(name, lower):
            continue
        counts = range(1, len(poles) + 1) if lower in survey.fuses else [len(poles)]
        # Even a device that opens all three may take away load that evened the rest out.
        for opened in (each for count in counts for each in combinations(poles, count)):
            yield _with_poles_open(study, lower, *opened)[name], f", once {lower} has opened"


def _tripping(study: CaseStudy) -> list[StageKey]:
    stages = {**study.stages_like(NegativeSequence), **study.stages_like(BrokenConductor)}
    return [key for key, stage in stages.items() if stage.trips_switch and not stage.release]


def bounds(study: CaseStudy) -> Iterator[Bound]:
    criteria = study.criteria
    for key in (key for key in _tripping(study) if key in study.stages_like(NegativeSequence)):
        scale = max(at_full_power(study, key[0]), 1)
        found = [
            (scale * abs(negative_of(x.currents_a)), why) for x, why in _standing(study, key[0])
        ]
        current_a, when = max(found, key=lambda pair: round(pair[0], 6))
        if current_a > _LEAST_CURRENT_A:
            because = (
                f"to stay {100 * (criteria.load_factor - 1):.0f} % above the I2 of "
                f"{amperes(current_a)} that the load gives{when}"
            )
            yield study.pickup_above(
                "load", key, criteria.load_factor * current_a, because, Rank.SAFE
            )
        spec, cold_a = study.early_stage(key), criteria.cold_load_multiple * found[0][0]
        for_us = 1e6 * criteria.cold_load_s
        is_fast = spec.curve or spec.delay_us <= for_us
        if is_fast and cold_a > _LEAST_CURRENT_A and key[0] in cold_load_a(study):
            severity: Severity = "violation" if study.states("cold_load_multiple") else "warning"
            because = f"to carry a cold load's I2 of {amperes(cold_a)} for {for_us / 1e6:g} s"
            least_a = cold_a / largest_multiple(spec, for_us)
            yield study.pickup_above("cold_load", key, least_a, because, Rank.ENERGISING, severity)


def findings(study: CaseStudy) -> Iterator[CaseFinding]:
    keys = _tripping(study)
    for key, stage in study.stages_like(BrokenConductor).items():
        if key in keys:
            yield from _ratio(study, key, stage)
    for upper in keys:
        for lower in study.simulator.breakers:
            if lower not in study.survey.fuses and study.survey.is_upstream(upper[0], lower):
                yield from _broken_wire(study, lower, upper)
    for key in keys:
        if not study.settings(key).block:
            yield from _wire_above(study, key)


def _wire_above(study: CaseStudy, lower: StageKey) -> Iterator[CaseFinding]:
    """A stage on I2 has no direction, so a break on the way to it unbalances its load too."""
    for upper in sorted(study.above(lower[0])):
        for pole in _poles(study, lower[0]):
            measured = _with_poles_open(study, upper, pole)
            if (own_us := _trip_us(study.early_stage(lower), measured[lower[0]])) is None:
                continue
            times_us = (_trip_us(x, measured[upper]) for x in study.late_specs[upper].stages)
            if own_us <= min((us for us in times_us if us is not None), default=own_us):
                message = (
                    f"If a wire breaks between {upper} and {lower[0]}, {stage_text(lower)} trips "
                    f"first. That takes away load by which {upper} could see the break, so the "
                    "wire may stay live."
                )
                advice = (
                    f"Make that stage only signal, or block it on an undervoltage stage of "
                    f"{lower[0]}, which a break above it starts."
                )
                wire = _break_behind(study, upper, pole)
                yield stage_finding(
                    "grading", "warning", lower, "wire above", message, advice, fault=wire
                )


def _ratio(study: CaseStudy, key: StageKey, stage: BrokenConductor) -> Iterator[CaseFinding]:
    factor = study.criteria.load_factor
    early = 1 - study.scatter(key[0]).pickup_percent / 100
    for measured, when in _standing(study, key[0]):
        if factor * measured.largest_current_a < early * stage.min_current_a:
            continue
        currents_a = measured.currents_a
        percent = 100 * abs(negative_of(currents_a)) / max(abs(positive_of(currents_a)), 1e-9)
        if (least := factor * percent / early) > stage.ratio_percent:
            message = (
                f"ratio_percent of {stage_text(key)} is {stage.ratio_percent:g} %. It must be "
                f"above {least:.3g} % to stay {100 * (factor - 1):.0f} % above the I2/I1 of "
                f"{percent:.3g} % that the load gives{when}."
            )
            advice = "Raise it, or make the stage only signal."
            size = round(-percent, 6)
            yield stage_finding("load", "violation", key, "ratio", message, advice, size)


def _trip_us(stage: StageSpec, measured: Measurement) -> float | None:
    is_idle = not stage.trips_switch or stage.watching or stage.only_without_vt
    if is_idle or (multiple := stage.element(measured)) <= 1:
        return None
    return stage.pickup_us + operating_us(stage, multiple)


def _broken_wire(study: CaseStudy, lower: str, upper: StageKey) -> Iterator[CaseFinding]:
    """One that breaks just behind the lower device takes most load off its phase."""
    spec, above = study.late_specs[lower], study.early_stage(upper)
    for pole in _poles(study, lower):
        measured = _with_poles_open(study, lower, pole)
        if (upper_us := _trip_us(above, measured[upper[0]])) is None:
            continue
        trips = [
            (us, x.name) for x in spec.stages if (us := _trip_us(x, measured[lower])) is not None
        ]
        wire = _break_behind(study, lower, pole)
        if not trips:
            message = (
                f"If a wire breaks behind {lower}, {stage_text(upper)} trips and {lower} does not."
            )
            advice = f"Accept this, or give {lower} a faster stage of the same kind."
            yield stage_finding(
                "grading", "warning", upper, f"wire behind {lower}", message, advice, fault=wire
            )
            continue
        lower_us, name = min(trips)
        spare_us = upper_us - lower_us - spec.open_us - above.reset_us
        if (severity := severity_of(study, spare_us, True)) != "ok":
            span = duration(round(abs(spare_us)))
            gap = f"has {span} to spare over" if spare_us >= 0 else f"is {span} too fast for"
            finding = Finding(
                "grading",
                severity,
                (lower, upper[0]),
                f"If a wire breaks behind {lower}, {stage_text(upper)} {gap} {lower} '{name}'.",
                margin_ms(spare_us),
                (name, upper[1]),
                advice=f"Slow {stage_text(upper)} down, or speed up {lower}.",
                fault=wire,
            )
            yield CaseFinding(("broken wire", lower, upper), spare_us, finding)
