"""`cold_load`: nothing trips on the load that returns after a long interruption."""

from collections.abc import Iterator

from feedersim.protection.stage import StageSpec
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.findings import Bound, CaseFinding, Finding, Rank, Severity
from feedersim.studies.grading.prediction.trip_times import operating_us
from feedersim.studies.latency.styles import needs_a_message
from feedersim.wording import amperes


def cold_load_a(study: CaseStudy) -> dict[str, float]:
    """The generators have tripped by then. A back-feed is taken to pick its load up in steps."""
    if study.survey.is_switched:
        return {}
    loads, multiple = study.survey.network.loads.values(), study.criteria.cold_load_multiple
    multiple *= max(study.survey.voltage_pu, 1)  # it is mostly heating, so it follows the voltage
    powers = [(load.bus, multiple * complex(load.kw, load.kvar)) for load in loads]
    return {name: a for name, a in study.survey.amperes_behind(powers).items() if a}


def _largest_multiple(stage: StageSpec, for_us: float) -> float:
    """Of its pickup, that an inverse stage carries for this long."""
    low, high = 1.0, 1000.0
    for _ in range(30 if stage.curve else 0):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if operating_us(stage, middle) > for_us else (low, middle)
    return low


def bounds(study: CaseStudy) -> Iterator[Bound]:
    currents_a, for_s = cold_load_a(study), study.criteria.cold_load_s
    severity: Severity = "violation" if study.states("cold_load_multiple") else "warning"
    for key, stage in study.facing.items():
        spec = study.early_stage(key)
        if key[0] not in currents_a or stage.function != "overcurrent":
            continue
        # Load brings no permission, but neither does it bring a start from below.
        is_fast = stage.accelerate and not needs_a_message(key[0], stage.accelerate)
        if spec.curve or is_fast or spec.delay_us <= 1e6 * for_s:
            multiple = 1 if is_fast else _largest_multiple(spec, 1e6 * for_s)
            because = f"to carry a cold load of {amperes(currents_a[key[0]])} for {for_s:g} s"
            remedy = "lower `criteria.cold_load_multiple` if the load is picked up in steps"
            least_a = currents_a[key[0]] / multiple
            yield study.pickup_above(
                "cold_load", key, least_a, because, Rank.ENERGISING, severity, remedy
            )


def findings(study: CaseStudy) -> Iterator[CaseFinding]:
    for_s = study.criteria.cold_load_s
    for name, current_a in cold_load_a(study).items() if study.survey.fuses else ():
        if name in study.survey.fuses:
            pole = study.times.devices[name].stages[0]
            if operating_us(pole, current_a / (pole.pickup_a or 1)) <= 1e6 * for_s:
                message = f"{name} melts on a cold load of {amperes(current_a)} for {for_s:g} s."
                advice = study.other_fuse(name, larger=True)
                finding = Finding("cold_load", "warning", (name,), message, advice=advice)
                yield CaseFinding(("cold_load", name), -current_a, finding)
