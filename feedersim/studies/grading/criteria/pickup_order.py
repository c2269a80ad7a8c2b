"""`pickup_order`: where each pickup is best placed among the others.

These bounds guide `grade`. A scheme is not faulted for them: if they matter, a margin shows it.
"""

from collections.abc import Iterator
from typing import NamedTuple

from feedersim.model.scheme import Sectionalizer
from feedersim.model.setting_limits import SettingKey
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.findings import Bound, Rank, setting_text, stage_text
from feedersim.studies.grading.prediction.samples import StageKey
from feedersim.studies.grading.uneven_loads import between_uneven_a
from feedersim.wording import amperes

# A pickup stands this much above the one below it, to cover CT errors and the drop-off ratio.
PICKUP_STEP = 1.1
# A definite time cannot outwait the steep start of an inverse curve, so it begins beyond that.
INVERSE_STEP = 2.0
_LEAST_STEP = 1.03


class PickupStep(NamedTuple):
    """The upper setting is at least `factor` times the lower one, and `extra`."""

    lower: StageKey
    upper: StageKey
    key: SettingKey
    factor: float
    extra: float
    rank: Rank


def pickup_steps(study: CaseStudy) -> Iterator[PickupStep]:
    load_a, high = study.survey.load_a, study.high_sets
    for lower, low in study.facing.items():
        for upper, up in study.facing.items():
            if (
                lower[0] == upper[0]
                and low.function == up.function
                and upper in high
                and lower not in high
            ):
                yield PickupStep(lower, upper, "pickup_a", PICKUP_STEP, 0, Rank.RESERVE)
            alike = low.function == up.function or (
                up.function == "earth_fault" and _stands_for_earth_stage(study, lower)
            )
            alike = alike and (lower in high) == (upper in high)
            if not alike or upper[0] not in study.above(lower[0]):
                continue
            if upper in high and (study.stops_short(upper) or study.stops_short(lower)):
                continue
            below, above = (study.scatter(key[0]).pickup_percent / 100 for key in (lower, upper))
            spread = (1 + below) / (1 - above)
            ratio = study.survey.kv(lower[0]) / study.survey.kv(upper[0])
            if ratio != 1 and up.function != "overcurrent":
                continue
            step = (INVERSE_STEP if low.curve and not up.curve else PICKUP_STEP) * spread * ratio
            between_a = max(load_a[upper[0]] - ratio * load_a[lower[0]], 0)
            extra_a = between_a * (up.function == "overcurrent")
            if ratio == 1 and not study.simulator.instruments.solver.circuit.is_symmetric:
                extra_a = max(extra_a, between_uneven_a(study, upper, lower[0]))
            rank = Rank.RESERVE if upper in high else Rank.SELECTIVE
            yield PickupStep(lower, upper, "pickup_a", step, extra_a, rank)
            if getattr(low, "u0_percent", None) and getattr(up, "u0_percent", None):
                yield PickupStep(lower, upper, "u0_percent", PICKUP_STEP * spread, 0, rank)


def _stands_for_earth_stage(study: CaseStudy, key: StageKey) -> bool:
    """A phase stage that has earth faults to clear, as on a single-phase line."""
    probes = study.probes_for(key, key[0]) if study.facing[key].function == "overcurrent" else ()
    return any(probe.fault.kind == "L1-E" for probe in probes)


def step_bound(step: PickupStep, lower_value: float, case: str) -> Bound:
    lower_text = setting_text(step.key, lower_value)
    because = f"to pick up only after {stage_text(step.lower)}, which is set to {lower_text}"
    least = step.factor * lower_value + step.extra
    return Bound(
        "pickup_order",
        *step.upper,
        step.key,
        "least",
        least,
        because,
        case,
        "ok",
        step.rank,
        other=step.lower,
    )


def pickups_below_upper(study: CaseStudy) -> Iterator[Bound]:
    for step in pickup_steps(study):
        most = (getattr(study.facing[step.upper], step.key) - step.extra) / step.factor
        because = f"to pick up before {stage_text(step.upper)}"
        yield Bound("pickup_order", *step.lower, step.key, "most", most, because, study.name, "ok")


def bounds(study: CaseStudy) -> Iterator[Bound]:
    for step in pickup_steps(study):
        yield step_bound(step, getattr(study.facing[step.lower], step.key), study.name)
    yield from _above_infeed(study)
    yield from above_fused_earth_faults(study, Rank.CONVENIENT)


def _above_infeed(study: CaseStudy) -> Iterator[Bound]:
    """A stage above what generators send to faults elsewhere need not wait for those faults."""
    survey = study.survey
    stages = [
        k for k, s in study.current_stages.items() if s.function == "overcurrent" and not s.release
    ]
    counters = [(k, "") for k, v in study.devices.items() if isinstance(v, Sectionalizer)]
    for key in (*stages, *counters) if survey.network.generators else ():
        elsewhere = [probe.measured for probe in survey.probes if not survey.feeds(key[0], probe)]
        seen_a = (
            study.seen_a(key, each) if key[1] else each[key[0]].largest_current_a
            for each in elsewhere
        )
        if most_a := max(seen_a, default=0):
            because = (
                f"to stay above the {amperes(most_a)} that generators send to faults elsewhere"
            )
            for factor, rank in (
                (_LEAST_STEP, Rank.ENERGISING),
                (study.criteria.overreach_factor, Rank.PREFERRED),
            ):
                yield study.pickup_above("infeed", key, factor * most_a, because, rank, "ok")


def above_other_zones(study: CaseStudy) -> Iterator[Bound]:
    """As `infeed`, but for faults of every type and resistance, which takes longer to work out."""
    seen_a: dict[StageKey, float] = {}
    for group in filter(study.is_credible, study.groups):
        for sample in filter(None, (group.picture.first, group.picture.island)):
            for key in sample.multiples.keys() & study.facing.keys():
                if not group.is_behind_transformer and not study.survey.feeds_line(
                    key[0], sample.fault.place
                ):
                    seen_a[key] = max(seen_a.get(key, 0), study.current_a(sample, key))
    for key, most_a in sorted(seen_a.items()):
        because = f"to stay above the {amperes(most_a)} that it sees of faults elsewhere"
        least_a = study.criteria.overreach_factor * most_a
        yield study.pickup_above("overreach", key, least_a, because, Rank.ENERGISING, "ok")


def above_fused_earth_faults(study: CaseStudy, rank: Rank) -> Iterator[Bound]:
    survey = study.survey
    with_earth = {key[0] for key, stage in study.facing.items() if "earth" in stage.function}
    for key, stage in study.facing.items():
        fused = [name for name in study.below[key[0]] if name in survey.fuses]
        if fused and stage.function == "overcurrent" and key[0] in with_earth:
            probes = [p for name in fused for p in survey.zone_probes[name]]
            most_a = max(study.seen_a(key, p.measured) for p in probes if p.fault.kind == "L1-E")
            because = (
                f"to leave earth faults behind a fuse, of {amperes(most_a)}, to the earth stage"
            )
            yield study.pickup_above("pickup_order", key, PICKUP_STEP * most_a, because, rank, "ok")
