"""Runs drawn from a mixture of proposals, each with the weight that undoes the steering.

A run's weight is its chance as the links are, over its chance in the whole mixture. Some runs are
not steered at all, so the weighted mean is right whatever the proposals leave out.
"""

from collections.abc import Sequence
from itertools import accumulate
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from feedersim.comms.path import joined
from feedersim.simulation.case import Case, LinkOutage
from feedersim.simulation.goose_traffic import (
    Routes,
    Steering,
    Way,
    derived_seed,
    heartbeat_phase_us,
)
from feedersim.simulation.scatter import ScatteredValue
from feedersim.studies.latency.exposure.harm import Ending, Harmed, harm_to
from feedersim.studies.latency.exposure.strata import Stratum
from feedersim.studies.latency.exposure.trials import Trials
from feedersim.studies.latency.rare.proposals import PathName, Proposal, Tilt, Timetable
from feedersim.studies.latency.rare.steered_path import SteeredPath
from feedersim.studies.latency.risk import Population

Shares = NDArray[np.float64]


class Component(NamedTuple):
    stratum: int
    proposal: Proposal | None = None
    tilt: Tilt = Tilt()


class SteeredRun(NamedTuple):
    fault: int
    harmed: Harmed
    ending: Ending
    stratum: int
    paths: dict[PathName, SteeredPath]
    errors: dict[ScatteredValue, float]
    timetable: Timetable


def has_outage(case: Case) -> bool:
    return any(isinstance(action, LinkOutage) for action in case.actions)


def varies_with_seed(trials: Trials, case: Case) -> bool:
    """Even with no delay. In a scenario's outage, much turns on the phase of the heartbeat."""
    return bool(trials.simulator.scatters) or has_outage(case)


class Mixture:
    def __init__(
        self,
        population: Population,
        strata: Sequence[Stratum],
        routes: Routes,
        components: Sequence[Component],
    ) -> None:
        self.components = components
        self._population, self.strata, self._routes = population, strata, routes
        self._summed = [list(accumulate(map(population.weight, x.faults))) for x in strata]
        self._of_stratum: list[list[int]] = [[] for _ in strata]
        self._steered: list[set[Way]] = [set() for _ in strata]
        for number, (stratum, proposal, _) in enumerate(components):
            self._of_stratum[stratum].append(number)
            if proposal:
                self._steered[stratum].update(weak.way for weak in proposal.weakness.frames)

    def play(self, trials: Trials, number: int, seed: int) -> SteeredRun:
        stratum, proposal, tilt = self.components[number]
        random = Random(seed)
        (fault,) = random.choices(self.strata[stratum].faults, cum_weights=self._summed[stratum])
        case, pushes = self._population.case(fault, seed), proposal.draw(random) if proposal else {}
        errors = tilt.draw(random)

        def error_of(value: ScatteredValue) -> float:
            return errors.setdefault(value, random.uniform(-1, 1))

        specs = trials.simulator.specs_with(error_of) if trials.simulator.scatters else None

        def with_no_delay(played: Trials) -> Ending:
            if not varies_with_seed(played, case):
                return played.course(case).ending
            own = specs if played is trials else played.simulator.specs_with(error_of)
            return played.ending(case, played.ideal_routes, Steering(specs=own))

        expected = with_no_delay(trials)
        streams = trials.simulator.streams
        phases_us = {name: heartbeat_phase_us(seed, streams[name].block) for name in self._routes}
        timetable = Timetable(expected.news_us, phases_us)
        paths: dict[PathName, SteeredPath] = {}
        carriers = {}
        for way in sorted(self._steered[stratum]):
            parts = self._routes[way[0]][way[1]].parts
            for name, part in (((way, index), part) for index, part in enumerate(parts)):
                lateness = proposal.lateness(timetable, name) if proposal else _on_time
                own_seed = derived_seed(seed, name)
                paths[name] = SteeredPath(part, own_seed, pushes.get(name, ()), lateness)
            carriers[way] = joined([paths[way, index] for index in range(len(parts))])
        ways = self._steered[stratum].union(self.strata[stratum].ways)
        routes = trials.routes_in_use(self._routes, ways, expected)
        ending = trials.ending(case, routes, Steering(carriers, specs))
        ideal = expected if trials.written is trials else with_no_delay(trials.written)
        return SteeredRun(fault, harm_to(ending, ideal), ending, stratum, paths, errors, timetable)

    def weigh(self, run: SteeredRun, shares: Shares) -> tuple[float, list[int], Shares]:
        """A run's weight; the components that could have given it, and the chance that each did."""
        numbers = self._of_stratum[run.stratum]
        of_links: dict[Proposal | None, float] = {None: 1.0}
        densities = np.zeros(len(numbers))
        for index, number in enumerate(numbers):
            _, proposal, tilt = self.components[number]
            if proposal and proposal not in of_links:
                of_links[proposal] = proposal.ratio(run.paths, run.timetable)
            if of_links[proposal]:
                densities[index] = shares[number] * of_links[proposal] * tilt.ratio(run.errors)
        total = float(densities.sum())
        return self.strata[run.stratum].weight / total, numbers, densities / total


def _on_time(st_num: int) -> int:
    return 0


def drawn_components(shares: Shares, count: int, seed: int) -> list[int]:
    return Random(seed).choices(range(len(shares)), shares.tolist(), k=count)
