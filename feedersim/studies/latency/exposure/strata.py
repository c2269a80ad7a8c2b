"""The faults that depend on the link, sorted into groups that depend on it in the same way."""

from collections.abc import Sequence
from typing import NamedTuple

from feedersim.simulation.goose_traffic import Way
from feedersim.studies.latency.delay_budget import Baseline
from feedersim.studies.latency.risk import Population


class Stratum(NamedTuple):
    faults: tuple[int, ...]  # their numbers in the population
    weight: float  # their share of all faults
    examples: tuple[int, ...]  # the fastest, and the slowest if it differs
    ways: tuple[Way, ...]  # those that matter to them


def strata_of(baselines: Sequence[Baseline], population: Population) -> tuple[Stratum, ...]:
    by_shape: dict[str, list[int]] = {}
    for index, baseline in enumerate(baselines):
        if baseline.ways and population.weight(index):
            by_shape.setdefault(baseline.shape, []).append(index)
    strata = []
    for faults in by_shape.values():
        by_pace = {tuple(baselines[index].pace): index for index in reversed(faults)}
        examples = dict.fromkeys((by_pace[min(by_pace)], by_pace[max(by_pace)]))
        ways = tuple((sender, receiver) for sender, receiver in baselines[faults[0]].ways)
        weight = sum(map(population.weight, faults))
        strata.append(Stratum(tuple(faults), weight, tuple(examples), ways))
    return tuple(strata)
