"""The cases behind the indices: every kind of fault with its weight, or whole years drawn."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np

from feedersim.clock import us_from_ms
from feedersim.grid.topology import Topology
from feedersim.model.scheme import Scheme
from feedersim.simulation.case import Action, ApplyFault, Case, FailDevice, LinkOutage
from feedersim.simulation.fault_mix import FaultKind, FaultMix, FaultSite, fault_at
from feedersim.simulation.goose_traffic import derived_seed
from feedersim.simulation.simulator import Simulator
from feedersim.studies.reliability.interruptions import FloatArray, Interruptions

# With this many sites, the solver cannot keep what it found for all of them.
MANY_SITES = 500


def _site_order(sites: list[FaultSite], topology: Topology) -> list[int]:
    """Lateral by lateral, since neighbours share their solves and their switching states."""
    if len(sites) < MANY_SITES:
        return list(range(len(sites)))
    vertices = [
        topology.line_vertex(site.place) if site.span else topology.bus_vertex[site.place]
        for site in sites
    ]
    return sorted(range(len(sites)), key=lambda number: topology.bridges.rank[vertices[number]])


class _Setup:
    def __init__(self, scheme: Scheme) -> None:
        simulator = Simulator(scheme)
        self.mix = FaultMix(scheme.network)
        self.interruptions = Interruptions(simulator)
        self.failures = {
            FailDevice(0, name, part): chance
            for name, device in scheme.devices.items()
            for part in ("protection", "breaker")
            if (chance := getattr(device, f"{part}_failure"))
        }
        self.outage_share = scheme.link_outage_share if simulator.routes else 0.0
        self._dead_after_us = us_from_ms((scheme.goose.ttl_factor + 1) * scheme.goose.max_ms)

    def case(
        self,
        site: FaultSite,
        along: float,
        kind: FaultKind,
        seed: int,
        *,
        failures: tuple[FailDevice, ...] = (),
        link_down: bool = False,
    ) -> Case:
        applied = ApplyFault(
            self._dead_after_us * link_down, fault_at(site, along, kind), kind.clears_after_openings
        )
        outage: tuple[Action, ...] = (LinkOutage(0, None),) * link_down
        return Case((*failures, *outage, applied), seed)

    def nothing(self) -> FloatArray:
        return np.zeros((4, len(self.interruptions.customers)))


@dataclass(frozen=True, slots=True)
class ExpectedYear:
    """One item for each position on each site, in any order. Failures count one at a time."""

    scheme: Scheme
    positions: int
    runs: int  # used only where something is random
    seed: int
    per_task = 16

    def __len__(self) -> int:
        return len(FaultMix(self.scheme.network).sites) * self.positions

    def prepare(self) -> Callable[[int], tuple[Any, ...]]:
        setup = _Setup(self.scheme)
        runs = self.runs if setup.interruptions.cached.is_random else 1
        order = _site_order(setup.mix.sites, setup.interruptions.cached.simulator.topology)

        def weighted(
            site: FaultSite, along: float, kind: FaultKind, seed: int
        ) -> Iterator[tuple[float, FloatArray, str]]:
            for link_down, share in ((False, 1 - setup.outage_share), (True, setup.outage_share)):
                if not share:
                    continue
                case = setup.case(site, along, kind, seed, link_down=link_down)
                totals, sequence = setup.interruptions.interruption_totals(case, site.repair_h or 0)
                chances = {f: p for f, p in setup.failures.items() if f.device in sequence.involved}
                total = sum(chances.values())
                sound = float(np.prod([1 - chance for chance in chances.values()]))
                yield share * sound, totals, sequence.verdict
                for failure, chance in chances.items():
                    case = setup.case(
                        site, along, kind, seed, failures=(failure,), link_down=link_down
                    )
                    totals, failed = setup.interruptions.interruption_totals(
                        case, site.repair_h or 0
                    )
                    yield share * (1 - sound) * chance / total, totals, failed.verdict

        def expect(item: int) -> tuple[Any, ...]:
            site_number, position = order[item // self.positions], item % self.positions
            index = site_number * self.positions + position
            site, along = setup.mix.sites[site_number], (position + 0.5) / self.positions
            total, verdicts = setup.nothing(), defaultdict[str, float](float)
            for number, kind in enumerate(setup.mix.kinds(site)):
                per_year = site.permanent_per_year * kind.share / self.positions / runs
                for run in range(runs):
                    for share, totals, verdict in weighted(
                        site, along, kind, derived_seed(self.seed, index, number, run)
                    ):
                        total += per_year * share * totals
                        verdicts[verdict] += per_year * share
            return site_number, total.tolist(), dict(verdicts)

        return expect


@dataclass(frozen=True, slots=True)
class DrawnYears:
    """Each year has its own faults, failures and messages. One seed gives all schemes one set."""

    scheme: Scheme
    years: int
    seed: int
    per_task = 50

    def __len__(self) -> int:
        return self.years

    def prepare(self) -> Callable[[int], list[list[float]]]:
        setup = _Setup(self.scheme)

        def year(number: int) -> list[list[float]]:
            fault_draws, chance_draws = (
                Random(f"{self.seed}/{number}/{use}") for use in ("faults", "luck")
            )
            total, elapsed = setup.nothing(), 0.0
            while (elapsed := elapsed + fault_draws.expovariate(setup.mix.per_year)) < 1:
                site, along, kind = setup.mix.draw(fault_draws)
                failures = tuple(
                    failure
                    for failure, chance in setup.failures.items()
                    if chance_draws.random() < chance
                )
                link_down = chance_draws.random() < setup.outage_share
                case = setup.case(
                    site,
                    along,
                    kind,
                    chance_draws.getrandbits(48),
                    failures=failures,
                    link_down=link_down,
                )
                total += setup.interruptions.interruption_totals(case, site.repair_h or 0)[0]
            return list(total.tolist())

        return year
