"""All that is estimated for each link of a study, as a job for the workers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from feedersim.model.links import LinkSettings
from feedersim.model.scheme import Scheme
from feedersim.simulation.simulator import Simulator
from feedersim.studies.fault_grid import FaultGrid
from feedersim.studies.latency.availability import unknown_share
from feedersim.studies.latency.evidence import basis_of, supported_risk
from feedersim.studies.latency.exposure.harm import Harm
from feedersim.studies.latency.exposure.strata import Stratum
from feedersim.studies.latency.exposure.trials import Trials
from feedersim.studies.latency.frequency import FaultFrequency
from feedersim.studies.latency.minimum_delay import Curve, minimum_delay
from feedersim.studies.latency.rare.estimate import Estimate
from feedersim.studies.latency.rare.sampling import harms_on
from feedersim.studies.latency.rare.search import WeaknessSearch
from feedersim.studies.latency.requirement import Demands, demands_of
from feedersim.studies.latency.risk import Population
from feedersim.studies.latency.waits import Waits


class LinkRisks(NamedTuple):
    per_fault: Sequence[Estimate]  # in the order of `Harm`
    per_year: Sequence[Estimate] | None
    outage_share: float  # of the risk
    evidence: tuple[float, int | None, bool, bool]  # the fields of `Evidence`
    shortest_ms: int | None
    curve: Curve
    unknown_share: float
    demands: Demands  # the same for every link

    @classmethod
    def restored(cls, values: Sequence[Any]) -> "LinkRisks":
        """From the lists that a journal makes of it."""
        found = cls(*values)
        return found._replace(
            per_fault=[Estimate(*each) for each in found.per_fault],
            per_year=found.per_year and [Estimate(*each) for each in found.per_year],
            curve=[(wait_ms, Estimate(*risk)) for wait_ms, risk in found.curve],
            demands=Demands(*found.demands),
        )


@dataclass(frozen=True, slots=True)
class LinkRisksJob:
    scheme: Scheme
    links: tuple[LinkSettings | None, ...]  # None for those that the scheme has
    population: Population
    strata: tuple[Stratum, ...]
    seed: int
    target_risk: float
    clearing_ms: float | None
    least_ms: int = 0  # of the shortest delay
    per_task = 1

    def __len__(self) -> int:
        return len(self.links)

    def prepare(self) -> Callable[[int], LinkRisks]:
        return _Estimator(self).on


class _Estimator:
    def __init__(self, job: LinkRisksJob) -> None:
        self._job, self._simulator = job, Simulator(job.scheme)
        trials, population = Trials(self._simulator, job.clearing_ms), job.population
        # With a clearing time, slow trips may far outnumber wrong ones, which need their own runs.
        harms = list(Harm) if job.clearing_ms else [Harm.WORSE, Harm.MISSED]
        self._search = WeaknessSearch(trials, population, job.seed, harms)
        self._waits = Waits(trials, population, job.strata, job.seed)
        rates = (
            FaultFrequency(job.scheme.network, population)
            if isinstance(population, FaultGrid)
            else None
        )
        self._frequency = rates if rates and rates.is_known else None

    @cached_property
    def _demands(self) -> Demands:
        return demands_of(self._search, self._job.strata)

    def on(self, index: int) -> LinkRisks:
        job, simulator = self._job, self._simulator
        routes = simulator.routes_over(job.links[index], with_past=True)
        harms = harms_on(
            self._search, job.strata, routes, job.seed, self._frequency or (lambda *_: 0)
        )
        risk = harms.per_fault[Harm.WORSE]
        shortest_ms, curve = minimum_delay(self._waits, routes, job.target_risk, risk, job.least_ms)
        exposures = list(self._search.exposures(job.strata, Harm.WORSE))
        then = () if shortest_ms is None else self._waits.weaknesses(shortest_ms, routes)
        supported, supported_then = (
            supported_risk(each, job.strata, simulator, routes) for each in (exposures, then)
        )
        # Where nothing is measured, the bound is no more than a cruder form of the risk.
        paths = (
            path for links in routes.values() for link in links.values() for path in link.paths
        )
        is_measured = any(path.delay.is_random for path in paths)
        blocks = {
            link: simulator.streams[sender].block
            for sender, links in routes.items()
            for link in links.values()
        }
        return LinkRisks(
            [harms.per_fault[harm] for harm in Harm],
            [harms.per_year[harm] for harm in Harm] if self._frequency else None,
            harms.outage_share,
            (
                min(max(supported * is_measured, risk.high), 1),
                *basis_of(exposures, routes),
                supported_then * is_measured <= job.target_risk,
            ),
            shortest_ms,
            curve,
            max((unknown_share(*each, job.seed) for each in blocks.items()), default=0),
            self._demands,
        )
