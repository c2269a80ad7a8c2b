"""The chance of each harm on a link: sampled until it is known well enough, or else worked out."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from feedersim.simulation.goose_traffic import Routes, Way, derived_seed
from feedersim.studies.execution.cached_runner import CachedRunner
from feedersim.studies.latency.exposure.harm import Harm, Harmed, harm_to
from feedersim.studies.latency.exposure.strata import Stratum
from feedersim.studies.latency.exposure.trials import Trials
from feedersim.studies.latency.rare.estimate import NIL, NONE_SEEN, Estimate, WeightedCount
from feedersim.studies.latency.rare.mixture import (
    Component,
    Mixture,
    Shares,
    drawn_components,
    varies_with_seed,
)
from feedersim.studies.latency.rare.proposals import Proposal, Tilt
from feedersim.studies.latency.rare.search import WeaknessSearch
from feedersim.studies.latency.rare.stalls import is_news
from feedersim.studies.latency.rare.weakness import Weakness

# No risk on a random link is said to be lower. It is a floor, and no result of the sampling.
LEAST_BOUND = 1e-12

_UNHEARD_OF = LEAST_BOUND / 1000  # no further runs are spent on a risk below this
# The standard error at which sampling stops, as a share of the result, and the most runs.
_EFFORTS = {Harm.WORSE: (0.05, 6000), Harm.WRONG_TRIP: (0.05, 6000), Harm.MISSED: (0.12, 600)}
_ROUND, _TRIAL_ROUNDS, _FEWEST_HARMED = 100, 5, 100
_UNSTEERED_SHARE = 0.1
_EVEN_SHARE = 0.15  # of a group's runs go to its proposals alike, however unlikely they seem
_LEARNT_SHARE = 0.7  # of the runs go where harm has been found
_RUNGS = (0, 1 / 8, 1 / 4, 1 / 2, 1)  # from the least limit of a weakness to its greatest
_STRENGTHS = (3.0, 10.0)

G = TypeVar("G")

# From a fault and a shot to how often a year such a fault gets that far, over the fault's weight.
Frequency = Callable[[int, int], float]


class Harms(NamedTuple):
    per_fault: dict[Harm, Estimate]
    per_year: dict[Harm, Estimate]
    outage_share: float  # of the chance of a worse verdict


def usual_delays_us(routes: Routes) -> dict[Way, int]:
    links = ((sender, *each) for sender, links in routes.items() for each in links.items())
    return {(sender, receiver): link.delay.typical_us for sender, receiver, link in links}


def is_steady(search: WeaknessSearch, routes: Routes) -> bool:
    """Whether every run of a fault is the same."""
    random = any(link.is_random for links in routes.values() for link in links.values())
    return not (random or varies_with_seed(search.trials, search.case(0)))


def tilts_for(weakness: Weakness) -> list[Tilt]:
    return [Tilt(), *(Tilt(weakness.lean, strength) for strength in _STRENGTHS if weakness.lean)]


def limits_to_try_us(weakness: Weakness, routes: Routes) -> list[int]:
    """The least first. A time to live begins when a frame arrives, so delay moves those limits."""
    least_us, most_us = weakness.limits_us[0], weakness.limits_us[-1]
    limits_us = set(weakness.limits_us[:2])
    if most_us - least_us > 1000:
        limits_us = {round(least_us + rung * (most_us - least_us)) for rung in _RUNGS}
    for sender, receiver in {each.way for each in weakness.frames if not is_news(each.name)}:
        later_us = routes[sender][receiver].delay.least_us - weakness.delay_us
        limits_us |= {us + later_us for us in limits_us}
    return sorted(limits_us)


def harms_on(
    search: WeaknessSearch,
    strata: Sequence[Stratum],
    routes: Routes,
    seed: int,
    frequency: Frequency,
) -> Harms:
    if is_steady(search, routes):
        return _worked_out(search, strata, routes, frequency)
    per_fault, per_year = dict.fromkeys(Harm, NIL), dict.fromkeys(Harm, NIL)
    outage_share = 0.0
    for sought in search.harms if strata else ():
        components, groups = [Component(number) for number in range(len(strata))], []
        for number, stratum in enumerate(strata):
            found = search.of(stratum, sought, usual_delays_us(routes))
            for weakness in (*found, *filter(None, (each.at_mid_phase() for each in found))):
                for rung, proposal in enumerate(_proposals(weakness, search.trials, routes)):
                    for tilt in tilts_for(weakness):
                        groups.append((rung, tilt.strength, len(weakness.frames)))
                        components.append(Component(number, proposal, tilt))
        mixture = Mixture(search.population, strata, routes, components)
        sampling = _Sampling(search.trials, mixture, sought, derived_seed(seed, sought.name))
        sampling.run(first_shares(strata, components, groups))
        outage_share = sampling.outage_share if sought is Harm.WORSE else outage_share
        # Unless they are sought on their own, wrong trips come with the worse verdicts.
        with_it = [Harm.WRONG_TRIP] * (sought is Harm.WORSE and Harm.WRONG_TRIP not in search.harms)
        for harm in (sought, *with_it):
            per_fault[harm], per_year[harm] = sampling.estimates(harm, frequency)
    return Harms(per_fault, per_year, outage_share)


def _proposals(weakness: Weakness, trials: Trials, routes: Routes) -> Iterator[Proposal]:
    for limit_us in limits_to_try_us(weakness, routes):
        for is_loose in (False, True)[: 1 + weakness.is_joint]:
            proposal = Proposal(weakness, limit_us, trials.simulator, routes, is_loose)
            if proposal.chance > LEAST_BOUND**3:
                yield proposal


def _worked_out(
    search: WeaknessSearch, strata: Sequence[Stratum], routes: Routes, frequency: Frequency
) -> Harms:
    trials = search.trials
    runner = CachedRunner(trials.simulator, routes, summarise=trials.ending_of)
    per_fault, per_year = dict.fromkeys(Harm, 0.0), dict.fromkeys(Harm, 0.0)
    for fault in (fault for stratum in strata for fault in stratum.faults):
        case, weight = search.case(fault), search.population.weight(fault)
        harmed = harm_to(runner.summary(case), trials.written.course(case).ending)
        for harm in harmed.harm:
            per_fault[harm] = min(per_fault[harm] + weight, 1)
            per_year[harm] += weight * frequency(fault, harmed.shot)
    exact, yearly = ({k: Estimate(v, v, v) for k, v in x.items()} for x in (per_fault, per_year))
    return Harms(exact, yearly, 0.0)


def first_shares(
    strata: Sequence[Stratum],
    components: Sequence[Component],
    groups: Sequence[G],
    size_of: Callable[[G], float] = lambda _: 1,
) -> Shares:
    """`groups` has an entry for each steered component; those come last. Each group gets a part."""
    chances = np.array(
        [strata[x.stratum].weight * (x.proposal.chance if x.proposal else 1) for x in components]
    )
    unsteered = len(components) - len(groups)
    members: dict[G, list[int]] = {}
    for number, group in enumerate(groups, start=unsteered):
        members.setdefault(group, []).append(number)
    shares = np.zeros(len(components))
    parts = [(_UNSTEERED_SHARE, list(range(unsteered)))]
    whole = sum(map(size_of, members))
    parts += [((1 - _UNSTEERED_SHARE) * size_of(k) / whole, v) for k, v in members.items()]
    for share, numbers in parts:
        own = chances[numbers] / chances[numbers].sum()
        shares[numbers] = share * ((1 - _EVEN_SHARE) * own + _EVEN_SHARE / len(numbers))
    return np.asarray(shares / shares.sum())


class _Sampling:
    """In rounds. Each gives more of its runs to the components that have found harm so far."""

    def __init__(self, trials: Trials, mixture: Mixture, sought: Harm, seed: int) -> None:
        self._trials, self._mixture, self._sought, self._seed = trials, mixture, sought, seed
        self._credits = np.zeros(len(mixture.components))
        self._rounds = 0
        self._forget()

    def _forget(self) -> None:
        self.runs, self._in_outages = 0, 0.0
        self._expected = np.zeros(len(self._credits))  # the runs of each component
        self._harmed: list[tuple[float, int, Harmed]] = []  # with the weight and the fault

    def run(self, first: Shares) -> None:
        is_steered = any(each.proposal for each in self._mixture.components)
        # Where the limits vary, the first rounds only show which proposals are of use.
        for _ in range(_TRIAL_ROUNDS if is_steered and self._trials.simulator.scatters else 0):
            self._round(first)
            self._forget()
        error, most_runs = _EFFORTS[self._sought]
        while True:
            self._round(first)
            count = self._counted(self._sought, lambda *_: 1)
            if count.total:
                is_exact = count.relative_error(self.runs) <= error
                is_done = is_exact and count.count >= _FEWEST_HARMED
                is_done |= self.runs >= most_runs or count.total < _UNHEARD_OF * self.runs
            else:
                is_done = not is_steered or self.runs >= most_runs / 4
            if is_done:
                return

    def _round(self, first: Shares) -> None:
        shares, self._rounds = first, self._rounds + 1
        if self._credits.any():
            learnt = self._credits / self._credits.sum()
            shares = (1 - _LEARNT_SHARE) * first + _LEARNT_SHARE * learnt
        seed = derived_seed(self._seed, self._rounds)
        for index, number in enumerate(drawn_components(shares, _ROUND, seed)):
            run = self._mixture.play(self._trials, number, derived_seed(seed, index))
            if run.harmed.harm & self._sought:
                weight, sources, chances = self._mixture.weigh(run, shares)
                self._harmed.append((weight, run.fault, run.harmed))
                self._in_outages += weight * any(path.met_outage for path in run.paths.values())
                self._credits[sources] += weight * chances
        self.runs += _ROUND
        self._expected += _ROUND * shares

    @property
    def outage_share(self) -> float:
        return self._in_outages and min(self._in_outages / sum(x[0] for x in self._harmed), 1)

    def _counted(self, harm: Harm, frequency: Frequency) -> WeightedCount:
        count = WeightedCount()
        for weight, fault, harmed in self._harmed:
            if harmed.harm & harm:
                count.add(weight * frequency(fault, harmed.shot))
        return count

    def estimates(self, harm: Harm, frequency: Frequency) -> tuple[Estimate, Estimate]:
        """For each fault, and in a year."""
        per_fault = self._counted(harm, lambda *_: 1).estimate(self.runs)
        per_year = self._counted(harm, frequency).estimate(self.runs, most=np.inf)
        high = max(per_fault.high or self._unseen(), LEAST_BOUND)
        if high > per_fault.high:
            faults = (fault for stratum in self._mixture.strata for fault in stratum.faults)
            per_year = per_year._replace(high=high * max(frequency(x, 1) for x in faults))
        return per_fault._replace(high=high), per_year

    def _unseen(self) -> float:
        """What the proposals may hold although none of their runs came to harm."""
        bounds: dict[int, float] = {}
        for component, runs in zip(self._mixture.components, self._expected, strict=True):
            stratum, proposal, tilt = component
            if proposal and not tilt.lean:
                chance = self._mixture.strata[stratum].weight * proposal.chance
                bounds.setdefault(id(proposal.weakness), chance * min(NONE_SEEN / runs, 1))
        return min(float(sum(bounds.values())), 1)
