"""Where faults occur and what they are like, by a network's reliability data."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, combinations
from random import Random
from typing import NamedTuple

from feedersim.grid.fault import Fault
from feedersim.model.fault_types import kind_of, poles_in, wires_text
from feedersim.model.network import Network, Reliability
from feedersim.model.network.phasing import ALL_POLES, Phasing, Poles


class FaultSite(NamedTuple):
    """A section of a line, or a load's transformer."""

    place: str  # a line, or a bus if there is no span
    span: tuple[float, float] | None  # its positions on the line
    permanent_per_year: float
    repair_h: float | None
    transient: bool  # it also has faults that go away
    name: str  # of the line or load
    poles: Poles = ALL_POLES


class FaultKind(NamedTuple):
    phases: str
    resistance_ohm: float
    clears_after_openings: int | None
    share: float  # as a multiple of the site's permanent faults


class FaultMix:
    def __init__(self, network: Network, unrated_per_km_year: float = 0) -> None:
        data, phasing = network.reliability, Phasing(network)
        sites = _sites(network, phasing, unrated_per_km_year)
        self.sites = [site for site in sites if site.permanent_per_year and site.poles]
        stated, is_balanced = data.fault_types, _is_balanced(network, phasing)
        self._kinds = {
            (poles, transient): _kinds(
                data, stated if is_balanced else _types_on(stated, poles), transient
            )
            for poles, transient in {(site.poles, site.transient) for site in self.sites}
        }
        self._summed = {
            key: list(accumulate(k.share for k in kinds)) for key, kinds in self._kinds.items()
        }
        self._rates = list(
            accumulate(
                s.permanent_per_year * self._summed[s.poles, s.transient][-1] for s in self.sites
            )
        )

    @property
    def per_year(self) -> float:
        """All faults, permanent or not."""
        return self._rates[-1] if self._rates else 0.0

    def kinds(self, site: FaultSite) -> list[FaultKind]:
        return self._kinds[site.poles, site.transient]

    def draw(self, random: Random) -> tuple[FaultSite, float, FaultKind]:
        """A site, a share of the way along it, and a kind of fault."""
        site = self.sites[bisect_right(self._rates, random.random() * self.per_year)]
        summed = self._summed[site.poles, site.transient]
        return (
            site,
            random.random(),
            self.kinds(site)[bisect_right(summed, random.random() * summed[-1])],
        )


def fault_at(site: FaultSite, along: float, kind: FaultKind) -> Fault:
    position = site.span and site.span[0] + along * (site.span[1] - site.span[0])
    return Fault(site.place, position, kind.phases, kind.resistance_ohm)


def _is_to_earth(phases: str) -> bool:
    """From one phase. Between phases a fault is an arc, of little resistance."""
    return phases.count("L") == 1


def _is_balanced(network: Network, phasing: Phasing) -> bool:
    """Then it does not matter which phase a fault falls on."""
    return (
        phasing.is_three_phase
        and all(phasing.of_shunt(load) == ALL_POLES for load in network.loads.values())
        and not any(conductor.wire_count for conductor in network.conductors.values())
    )


def _types_on(stated: dict[str, float], present: Poles) -> dict[str, float]:
    """A type stands for its kind, on all phases evenly, unless the file tells the phases apart.

    One that needs more phases than there are takes all of them, or the only one to earth.
    """
    kinds = [kind_of(phases) for phases in stated]
    shares: dict[str, float] = defaultdict(float)
    for phases, share in stated.items():
        named = poles_in(phases)
        count = min(len(named), len(present))
        choices = list(combinations(sorted(present), count))
        if kinds.count(kind_of(phases)) > 1 and present.issuperset(named):
            choices = [named]
        earth = "-E" * (phases.endswith("E") or count == 1)
        for poles in choices:
            shares[wires_text(poles) + earth] += share / len(choices)
    return shares


def _kinds(data: Reliability, types: dict[str, float], transient: bool) -> list[FaultKind]:
    lasting = [
        FaultKind(phases, ohm, None, share * part)
        for phases, share in types.items()
        for ohm, part in (data.earth_resistances_ohm if _is_to_earth(phases) else {0: 1}).items()
        if share * part
    ]
    passing = [
        kind._replace(clears_after_openings=count, share=kind.share * share / data.permanent_share)
        for kind in lasting
        for count, share in data.clears_after_openings.items()
        if share and transient
    ]
    return lasting + passing


def _sites(network: Network, phasing: Phasing, unrated_per_km_year: float) -> Iterator[FaultSite]:
    for name, line in network.lines.items():
        start = 0.0
        for section in line.sections:
            conductor, end = network.conductors[section.conductor], start + section.km / line.km
            rate = conductor.faults_per_km_year
            per_year = section.km * (unrated_per_km_year if rate is None else rate)
            yield FaultSite(
                name,
                (start, min(end, 1.0)),
                per_year,
                conductor.repair_h,
                not conductor.cable,
                name,
                phasing.of_line[name],
            )
            start = end
    for name, load in network.loads.items():
        poles = phasing.of_shunt(load)
        yield FaultSite(load.bus, None, load.faults_per_year, load.repair_h, False, name, poles)
