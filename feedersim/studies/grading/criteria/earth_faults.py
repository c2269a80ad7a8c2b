"""Earth faults: `capacitive_current` of a healthy part, and `coil_wait` for an arc to go out."""

from collections.abc import Iterator
from dataclasses import replace
from operator import itemgetter

from feedersim.model.scheme import Sectionalizer
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.findings import Bound, Rank
from feedersim.studies.grading.uneven_loads import standing_residual_a
from feedersim.wording import amperes


def bounds(study: CaseStudy) -> Iterator[Bound]:
    yield from _capacitive_current(study)
    yield from _coil_wait(study)


def _capacitive_current(study: CaseStudy) -> Iterator[Bound]:
    survey = study.survey
    pickups = [
        key
        for key, stage in study.current_stages.items()
        if stage.function == "earth_fault" and stage.direction == "none" and not stage.release
    ]
    pickups += [
        (name, "")
        for name, device in study.devices.items()
        if isinstance(device, Sectionalizer) and device.earth_pickup_a
    ]
    faults = [probe for probe in survey.probes if probe.fault.kind == "L1-E"]
    for key in pickups:
        elsewhere = (probe for probe in faults if not survey.feeds(key[0], probe))
        seen = ((abs(probe.measured[key[0]].residual_a), probe.fault) for probe in elsewhere)
        current_a, fault = max(seen, key=itemgetter(0), default=(0, None))
        if current_a > 0.01:
            current = (
                f"the residual current of {amperes(current_a)} that it has in a fault elsewhere"
                if standing_residual_a(study, key[0])
                else f"the capacitive current of {amperes(current_a)} that it feeds to a fault "
                "elsewhere"
            )
            remedy = "give it a direction" if key[1] else "use a recloser with a directional stage"
            factor = study.criteria.overreach_factor
            for bound in (
                study.pickup_above(
                    "capacitive_current",
                    key,
                    1.001 * current_a,
                    f"to stay above {current}",
                    Rank.SELECTIVE,
                    remedy=remedy,
                    fault=fault,
                ),
                study.pickup_above(
                    "capacitive_current",
                    key,
                    factor * current_a,
                    f"to stay {100 * (factor - 1):.0f} % above {current}",
                    Rank.RESERVE,
                    "warning",
                    remedy,
                    fault,
                ),
            ):
                yield bound if key[1] else replace(bound, key="earth_pickup_a")


def _coil_wait(study: CaseStudy) -> Iterator[Bound]:
    wait_us = 1e6 * study.criteria.coil_wait_s
    for key, stage in study.facing.items():
        if "earth" in stage.function and study.simulator.earthing.is_resonant(
            study.devices[key[0]].at
        ):
            seen = ((study.seen_a(key, x.measured), x.fault) for x in study.probes_for(key, key[0]))
            seen_a, fault = max(seen, key=itemgetter(0))
            if wait_us and (multiple := seen_a / (study.early_stage(key).pickup_a or 1)) > 1:
                because = "to give the coil time to put an arc out"
                remedy = "lower `criteria.coil_wait_s`"
                yield from study.time_above(
                    "coil_wait",
                    key,
                    multiple,
                    wait_us,
                    because,
                    Rank.SELECTIVE,
                    remedy=remedy,
                    fault=fault,
                )
