"""How fast a fault uses up what conductors and transformers can stand."""

import gc
import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from feedersim.cache_size import entries_within
from feedersim.grid.fault import Fault
from feedersim.grid.solver import Meter, Solver
from feedersim.grid.topology import End, Topology, Vertex
from feedersim.model.network.lines import Conductor

# Multiples of the rated current and their seconds, by IEEE C57.109 as others quote it.
TRANSFORMER_LIMIT = ((2, 1800), (3, 300), (4.75, 60), (6.3, 30), (11.3, 10), (25, 2))
# Copper and aluminium both stand about this for one second, times their resistance per kilometre.
_KA_TIMES_OHM_PER_KM = 2.6
_CACHE_MB = 16
_MANY_METERS = 200

Rates = NDArray[np.float64]


class PlantItem(NamedTuple):
    name: str  # of a line or a transformer
    conductor: str  # empty for a transformer
    withstand_ka_1s: float
    estimated: bool


def withstand_ka_1s(conductor: Conductor) -> float:
    """As it is given, or else estimated from the resistance."""
    estimate = _KA_TIMES_OHM_PER_KM / conductor.r_ohm_per_km if conductor.r_ohm_per_km else math.inf
    return conductor.withstand_ka_1s or estimate


def transformer_withstand_s(multiples: Rates) -> Rates:
    """Beyond the last point I²t is constant, and below the first there is no limit."""
    points = np.log([*TRANSFORMER_LIMIT, (25e3, 2e-6)])
    logs = np.interp(np.log(np.maximum(multiples, 1e-9)), points[:, 0], points[:, 1], left=np.inf)
    return np.asarray(np.exp(logs), dtype=float)


def _covered(topology: Topology) -> set[str]:
    """The radial lines whose conductors all occur on the way to them, at their own voltage."""
    network, bridges = topology.network, topology.bridges
    if network.generators:  # they may feed a line from behind
        return set()
    covered: set[str] = set()
    ahead: dict[Vertex, frozenset[str]] = {}  # the conductors between a vertex and its transformer
    for vertex, (inner, end) in bridges.parent.items():
        ahead[vertex] = ahead.get(inner, frozenset())
        if not (entry := topology.line_end(end)) or end not in bridges.spans:
            ahead[vertex] = frozenset()
        elif vertex == topology.line_vertex(entry.line):
            own = {part.conductor for part in network.lines[entry.line].sections}
            if entry.line in network.regulators:
                ahead[vertex] = frozenset()
            elif own <= ahead[vertex]:
                covered.add(entry.line)
            else:
                ahead[vertex] |= own
    return covered


class ThermalLimits:
    def __init__(self, topology: Topology, cold: Mapping[str, Conductor]) -> None:
        """`cold` holds the conductors before an operating case heats them."""
        self._topology = topology
        network = topology.network
        # The current of a line that is left out passes one of the same conductor nearer the source.
        covered = _covered(topology)
        lines = {name: line for name, line in network.lines.items() if name not in covered}
        meters = [Meter(bus, k) for k, v in lines.items() for bus in (v.from_bus, v.to_bus)]
        self.items: list[PlantItem] = []
        self._spans: dict[str, list[tuple[int, float, float]]] = {}
        rows: list[int] = []
        for index, (name, line) in enumerate(lines.items()):
            shares = [0, *(km / line.km for km in accumulate(part.km for part in line.sections))]
            for number, part in enumerate(line.sections):
                conductor = cold[part.conductor]
                self._spans.setdefault(name, []).append(
                    (len(rows), shares[number], shares[number + 1])
                )
                limit = (withstand_ka_1s(conductor), conductor.withstand_ka_1s is None)
                self.items.append(PlantItem(name, part.conductor, *limit))
                rows.append(2 * index)
        conductors = [network.conductors[item.conductor] for item in self.items]
        self._ratings_a = np.array([each.rating_a or 0 for each in conductors])
        self._rows = np.array(rows, dtype=np.intp)
        self._limits_a = np.array([1000 * item.withstand_ka_1s for item in self.items])
        self._first_winding, rated_a = len(meters), list[float]()
        self._unit_starts: list[int] = []
        for name, unit in network.transformers.items():
            self._unit_starts.append(len(rated_a))
            meters += [Meter(bus, transformer=name) for bus in unit.buses]
            rated_a += [side.rated_a for side in unit.sides]
            self.items.append(PlantItem(name, "", math.nan, False))
        self._rated_a = np.array(rated_a)
        estimated = np.array([item.estimated for item in self.items])
        # The items whose limit is given, and those whose limit is estimated.
        self.by_certainty = [
            (x, np.flatnonzero(estimated == x)) for x in (False, True) if x in estimated
        ]
        self._meters = meters
        # `grade` asks again for each set of pickups that it tries.
        self.rates = lru_cache(entries_within(_CACHE_MB, 8 * len(self.items)))(self._rates)

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self._topology, self._meters)

    def free_memory(self) -> None:
        """With a meter on every line, the solver is too large to keep for each operating case."""
        if len(self._meters) > _MANY_METERS and vars(self).pop("_solver", None):
            gc.collect(1)  # its caches refer to it, and it is still young

    def _rates(self, fault: Fault, open_ends: frozenset[End]) -> Rates:
        """For each item, the share of its limit that each second of this fault uses."""
        currents_a = abs(self._solver.read(open_ends, [fault])[:, 3:]).max(axis=1)
        sections_a, position = currents_a[self._rows], fault.position or 0.0
        for index, begins, ends in (
            () if fault.position is None else self._spans.get(fault.place, ())
        ):
            row = self._rows[index]
            from_first_a = currents_a[row] * (begins <= position + 1e-9)
            sections_a[index] = max(from_first_a, currents_a[row + 1] * (ends >= position - 1e-9))
        sections_a *= sections_a > self._ratings_a  # that much it carries for ever
        rates: Rates = (sections_a / self._limits_a) ** 2
        if not self._unit_starts:
            return rates
        multiples = currents_a[self._first_winding :] / self._rated_a
        multiples = np.maximum.reduceat(multiples, self._unit_starts)
        return np.append(rates, 1 / transformer_withstand_s(multiples))
