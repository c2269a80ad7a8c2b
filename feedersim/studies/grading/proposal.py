"""Choosing settings: first pickups, then times, then acceleration."""

import math
from collections.abc import Callable, Iterable
from typing import Any

from feedersim.comms.delay import delay_model
from feedersim.model.conditions import Signal
from feedersim.model.links import LinkSettings
from feedersim.model.scheme import Scheme, stages_of
from feedersim.model.stages import Acceleration, CurrentStage, Stage
from feedersim.simulation.simulator import Simulator
from feedersim.simulation.wording import amperes, listed
from feedersim.studies.grading.findings import stage_text
from feedersim.studies.grading.margins import Grading
from feedersim.studies.grading.pickups import (
    LOAD_FACTOR,
    REACH_FACTOR,
    Zone,
    breaker,
    pickups_a,
    zones_of,
)
from feedersim.studies.grading.samples import Sample, StageKey

# A pickup stands this much above the one below it, to cover CT errors and the drop-off ratio.
PICKUP_STEP = 1.1
LEAST_TMS = 0.02
# Nothing is graded over a slower trip, such as that of an inverse stage just above its pickup.
_SLOWEST_GRADED_US = 10_000_000

Changes = dict[StageKey, dict[str, Any]]


def changed(scheme: Scheme, changes: Changes) -> Scheme:
    def apply(device: str, name: str, stage: Stage) -> Stage:
        update = changes.get((device, name), {})
        update = {key: value for key, value in update.items() if value != getattr(stage, key)}
        if stage.assumed and update:  # what is worked out is no longer a guess
            update["assumed"] = tuple(key for key in stage.assumed if key not in update)
        return stage.model_copy(update=update)

    return scheme.with_stages(apply)


def _to_two_digits(current_a: float, rounding: Callable[[float], int]) -> float:
    if not 0 < current_a < math.inf:
        return current_a
    unit = 10.0 ** (math.floor(math.log10(current_a)) - 1)
    return round(rounding(round(current_a / unit, 6)) * unit, 9)


def _up_to_hundredths(value: float) -> float:
    return math.ceil(round(100 * value, 6)) / 100


class PickupChoice:
    """Keeps a pickup that obeys the rules, and moves any other to the nearest value that does."""

    def __init__(self, grading: Grading) -> None:
        self._simulator = grading.simulator
        self._zones = zones_of(grading.simulator)
        self._below: dict[str, list[str]] = {name: [] for name in self._zones}
        for name in self._zones:
            if len(above := grading.above(name)) == 1:
                self._below[min(above)].append(name)
        self._chosen: dict[str, dict[str, float]] = {}
        self.changes: Changes = {}
        self.limits: list[str] = []
        order = [name for name in self._zones if len(grading.above(name)) != 1]
        for name in order:
            order += self._below[name]
        # In a ring each device is below another; those are taken in the scheme's order.
        for name in dict.fromkeys([*reversed(order), *self._zones]):
            self._choose(name, self._zones[name])

    def _over(self, name: str, role: str, extra_load: bool) -> float:
        floors_a = [0.0]
        for below in self._below[name]:
            if pickup_a := self._chosen.get(below, {}).get(role):
                between_a = max(self._zones[name].load_a - self._zones[below].load_a, 0)
                floors_a.append(PICKUP_STEP * pickup_a + between_a * extra_load)
        return max(floors_a)

    def _choose(self, name: str, zone: Zone) -> None:
        device = breaker(self._simulator, name)
        chosen = self._chosen[name] = {}
        phase_a, earth_a = pickups_a(device, "overcurrent"), pickups_a(device, "earth_fault")
        for stage, pickup_a in sorted(phase_a.items(), key=lambda item: item[1]):
            if pickup_a == min(phase_a.values()):
                least_a = max(LOAD_FACTOR * zone.load_a, self._over(name, "low", True))
                most_a = min(REACH_FACTOR * zone.two_phase_a, zone.rating_a)
                chosen["low"] = self._clamp((name, stage), pickup_a, least_a, most_a)
            else:
                least_a = max(PICKUP_STEP * chosen["low"], self._over(name, "high", True))
                most_a = max(REACH_FACTOR * zone.three_phase_a, least_a)
                chosen["high"] = self._clamp((name, stage), pickup_a, least_a, most_a, strict=False)
        plain_a = {stage: a for stage, a in earth_a.items() if not device.stages[stage].release}
        for stage, pickup_a in plain_a.items():
            least_a, most_a = self._over(name, "earth", False), REACH_FACTOR * zone.earth_a
            if pickup_a == min(plain_a.values()):
                chosen["earth"] = self._clamp((name, stage), pickup_a, least_a, most_a)
            else:
                self._clamp((name, stage), pickup_a, least_a, math.inf)

    def _clamp(
        self, key: StageKey, pickup_a: float, least_a: float, most_a: float, strict: bool = True
    ) -> float:
        if most_a < 1:  # no current to speak of: a matter of earthing or infeed, not of setting
            self.limits.append(
                f"No pickup of {stage_text(key)} can work: a fault in its zone gives it no current."
            )
            return pickup_a
        if least_a > most_a and strict:
            self.limits.append(
                f"No pickup of {stage_text(key)} can work: the load and the devices below need "
                f"{amperes(least_a)} or more, and its reach and rating {amperes(most_a)} or less."
            )
        if pickup_a > most_a:
            pickup_a = _to_two_digits(most_a, math.floor)
        if pickup_a < least_a:
            rounded_a = _to_two_digits(least_a, math.ceil)
            pickup_a = rounded_a if rounded_a <= most_a or least_a >= most_a else round(least_a, 2)
        self.changes[key] = {"pickup_a": pickup_a}
        return pickup_a


def _timed_stages(scheme: Scheme, breakers: Iterable[str]) -> dict[StageKey, CurrentStage]:
    return {
        (name, key): stage
        for name in breakers
        for key, stage in stages_of(scheme.devices[name]).items()
        if isinstance(stage, CurrentStage) and stage.trips_switch
    }


def choose_times(
    simulator: Simulator, samples: list[Sample], margin_us: float, least_delay_s: float
) -> tuple[Changes, list[str]]:
    """Start every stage at its fastest, and raise each by what it lacks until none lacks any."""
    scheme = simulator.scheme.without_acceleration()
    stages = _timed_stages(scheme, simulator.breakers)
    fastest = {"delay_s": least_delay_s, "tms": LEAST_TMS}
    setting = {key: "tms" if stage.curve else "delay_s" for key, stage in stages.items()}
    # A stage that waits for a message keeps at least the time that its author gave it.
    values: dict[StageKey, float] = {
        key: getattr(stage, setting[key]) if stage.gates else fastest[setting[key]]
        for key, stage in stages.items()
    }
    raised: dict[StageKey, float] = {}
    for _ in range(len(stages) + 2):
        trial = changed(scheme, {key: {setting[key]: value} for key, value in values.items()})
        grading, raised = Grading(Simulator(trial, like=simulator)), {}
        for sample in samples:
            trips_us = grading.times.timeline(sample).trips_us
            margins = [
                *grading.margins(sample, trips_us),
                *grading.backup_margins(sample, trips_us),
            ]
            for lower, upper, spare_us, upper_us in margins:
                lack_us = margin_us - spare_us
                if lack_us < 1 or upper not in values or trips_us[lower] > _SLOWEST_GRADED_US:
                    continue
                value = values[upper]
                needed = (
                    value * (1 + lack_us / upper_us)
                    if stages[upper].curve
                    else value + lack_us / 1e6
                )
                raised[upper] = max(raised.get(upper, 0), min(_up_to_hundredths(needed), 100))
        if not raised:
            break
        values |= raised
    # Stages that wait for each other rise for ever, and carry those above them along.
    endless = [key for key in values if key in raised or values[key] > _SLOWEST_GRADED_US / 1e6]
    changes = {key: {setting[key]: value} for key, value in values.items() if key not in endless}
    if not endless:
        return changes, []
    return changes, [
        f"No times can work for {listed(map(stage_text, endless))}, which are left as they were: "
        "stages that see each other's faults need a direction or a higher pickup."
    ]


def choose_acceleration(
    grading: Grading, samples: list[Sample], link: LinkSettings, margin_us: float, risk: float
) -> Changes:
    """Let each stage trip sooner while no stage just below it has started."""
    simulator, times = grading.simulator, grading.times
    transfer_us = delay_model(link).quantile_us(1 - risk)
    cleared = [s for s in samples if grading.clearing_stage(s, times.timeline(s).trips_us)]
    changes: Changes = {}
    stages = _timed_stages(simulator.scheme, simulator.breakers)
    for key, stage in stages.items():
        foreign = [
            s for s in cleared if key in s.multiples and key[0] not in simulator.primaries(s.fault)
        ]
        below = [other for other in stages if key[0] in grading.above(other[0])]
        below.sort(key=lambda k: (type(stages[k]) is not type(stage), -stages[k].pickup_a))
        watched = _covering(below, foreign)
        if not watched or stage.block or stage.release:
            continue
        own, others = times.stages[key], [times.stages[other] for other in watched]
        wait_us = margin_us + max(
            transfer_us + max(other.pickup_us for other in others) - own.pickup_us,
            own.reset_us - min(other.reset_us for other in others),
        )
        delay_s = _up_to_hundredths(max(wait_us, 0) / 1e6)
        if stage.delay_s is None or delay_s < stage.delay_s:
            when = " and ".join(f"not {Signal(*other, 'start')}" for other in sorted(watched))
            changes[key] = {"accelerate": Acceleration(when=when, delay_s=delay_s)}
    return changes


def _covering(candidates: list[StageKey], samples: list[Sample]) -> list[StageKey] | None:
    """Few of the candidates, such that one of them picks up in each sample; None if none do."""
    chosen = []
    while samples:
        best = max(
            candidates, key=lambda key: sum(key in s.multiples for s in samples), default=None
        )
        if best is None or not any(best in sample.multiples for sample in samples):
            return None
        chosen.append(best)
        samples = [sample for sample in samples if best not in sample.multiples]
    return chosen
