"""The power that flows through each end, by adding up what lies behind it. It has no losses."""

import cmath
import math
from collections.abc import Iterable
from functools import cached_property
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from feedersim.graph import breadth_first
from feedersim.grid.elements import POSITIVE_SEQUENCE, Complex, phase_blocks
from feedersim.grid.topology import ALL_POLES, End, Topology, Vertex
from feedersim.model.network.phasing import Poles
from feedersim.model.network.shunts import Shunt
from feedersim.model.network.transformers import Transformer


class Demand(NamedTuple):
    bus: str
    kva: complex
    poles: Poles = ALL_POLES  # one is to neutral, and more are between them unless said otherwise
    to_neutral: bool = False


def demand_of(topology: Topology, shunt: Shunt, kva: complex) -> Demand:
    phasing = topology.phasing
    return Demand(shunt.bus, kva, phasing.of_shunt(shunt), phasing.is_to_neutral(shunt))


def kva_behind(
    topology: Topology, open_ends: frozenset[End], demands: Iterable[Demand]
) -> dict[End, float]:
    """For each end on the way from a source, the load that it feeds. In a mesh, by the shortest.

    Where the phases differ, it is the balanced load that would draw the heaviest phase's current.
    """
    demands, neighbours = list(demands), topology.neighbours
    fed_by = breadth_first(
        topology.sources,
        lambda vertex: [step for step in neighbours[vertex] if step[1] not in open_ends],
    )
    if not topology.phasing.is_three_phase or any(each.poles != ALL_POLES for each in demands):
        return _heaviest_kva(topology, open_ends, demands, fed_by)
    behind = [0j] * topology.size
    for demand in demands:
        behind[topology.bus_vertex[demand.bus]] += demand.kva
    sums = {}
    for vertex, way in reversed(fed_by.items()):
        if way:
            behind[way[0]] += behind[vertex]
            sums[way[1]] = abs(behind[vertex])
    return sums


def _heaviest_kva(
    topology: Topology,
    open_ends: frozenset[End],
    demands: list[Demand],
    fed_by: dict[Vertex, tuple[Vertex, End] | None],
) -> dict[End, float]:
    """It adds up each phase's current, times the nominal phase voltage of its level."""
    currents = np.zeros((topology.size, 3), dtype=complex)
    for bus, kva, poles, to_neutral in demands:
        currents[topology.bus_vertex[bus]] += _currents(kva, poles, to_neutral)
    first_unit = len(topology.bus_vertex) + len(topology.line_index)
    units = dict(enumerate(topology.network.transformers.values(), start=first_unit))
    rank, buses = {vertex: i for i, vertex in enumerate(fed_by)}, list(topology.bus_vertex)
    sums = {}
    for vertex, way in reversed(fed_by.items()):
        if way and vertex >= len(buses):
            currents[way[0]] += currents[vertex]
            sums[way[1]] = 3 * float(abs(currents[vertex]).max())
        elif way:
            # Each phase may come by a branch of its own, as with three single-phase regulators.
            left, bus = set(ALL_POLES), buses[vertex]
            for branch, end in (way, *topology.neighbours[vertex]):
                fed = fed_by.get(branch) if end not in open_ends else None
                if not fed or rank[branch] > rank[vertex]:
                    continue
                unit = units.get(branch)
                own = unit.sides[unit.buses.index(bus)].poles if unit else topology.poles[branch]
                share = currents[vertex] * [pole in left and pole in own for pole in range(3)]
                left.difference_update(own)
                sums.setdefault(end, 3 * float(abs(share).max()))
                currents[branch] += _through(unit, bus, buses[fed[0]], share) if unit else share
    return sums


def _currents(kva: complex, poles: Iterable[int], to_neutral: bool) -> Complex:
    currents, own = np.zeros(3, dtype=complex), sorted(poles)
    if len(own) == 2 and not to_neutral:
        across = POSITIVE_SEQUENCE[own[0]] - POSITIVE_SEQUENCE[own[1]]
        currents[own] = np.conj(kva / across) * np.array([1, -1])
    else:
        currents[own] = np.conj(kva / len(own) / POSITIVE_SEQUENCE[own])
    return currents


def _through(unit: Transformer, fed: str, feeding: str, currents: Complex) -> Complex:
    """On the side that feeds, from those on the side that is fed."""
    far, near = (unit.sides[unit.buses.index(bus)] for bus in (fed, feeding))
    if unit.is_single_phase:
        return _currents(complex(np.vdot(currents, POSITIVE_SEQUENCE)), near.poles, False)
    negative = cmath.rect(1, -math.pi / 3 * (far.clock - near.clock))
    return phase_blocks([far.letters == near.letters == "YN", 1, negative]) @ currents


def load_kva(topology: Topology, open_ends: frozenset[End]) -> dict[End, float]:
    """With no generation."""
    loads = compress(topology.network.loads.values(), topology.supply(open_ends).served)
    demands = [demand_of(topology, load, complex(load.kw, load.kvar)) for load in loads]
    return kva_behind(topology, open_ends, demands)


class _BalancedFlows:
    """What `load_kva` gives where all phases are alike, as an array by end and much faster."""

    def __init__(self, topology: Topology) -> None:
        self._topology, loads = topology, topology.network.loads.values()
        self._buses = np.array([topology.bus_vertex[load.bus] for load in loads], dtype=np.intp)
        self._kva = np.array([complex(load.kw, load.kvar) for load in loads])
        # A last vertex leads to every source, by an end that is never open.
        to_sources = [(source, len(topology.edge_bus)) for source in topology.sources]
        around = [*topology.neighbours, to_sources]
        self._others, self._ends = np.array([step for steps in around for step in steps]).T
        self._starts = np.cumsum([0, *map(len, around)])

    def __call__(self, open_ends: frozenset[End]) -> NDArray[np.float64]:
        topology, root = self._topology, self._topology.size
        is_closed = np.ones(len(topology.edge_bus) + 1, dtype=bool)
        is_closed[[end for end in open_ends if 0 <= end < len(topology.edge_bus)]] = False
        # A step over an open end goes back to the root, which the search has seen already.
        others = np.where(is_closed[self._ends], self._others, root)
        graph = csr_array((np.ones(len(others)), others, self._starts), (root + 1, root + 1))
        parents = breadth_first_order(graph, root)[1].astype(np.intp)
        parents[parents < 0] = root
        behind = np.zeros(root + 1, dtype=complex)
        np.add.at(behind, self._buses, self._kva * topology.supply(open_ends).served)
        above = parents
        while above.min() < root:  # each pass doubles the depth that the sums reach
            np.add.at(behind, above, behind.copy())
            above = above[above]
        bus, branch, kva = topology.edge_bus, topology.edge_branch, abs(behind)
        flows = np.where(parents[branch] == bus, kva[branch], kva[bus] * (parents[bus] == branch))
        return np.asarray(flows * is_closed[:-1])


class Overload(NamedTuple):
    kind: Literal["line", "switch", "transformer"]
    name: str
    load: float
    rating: float
    unit: Literal["A", "kVA"]


class Ratings:
    """The ratings of lines, switches and transformers."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        # For each end its lowest rating in kVA, and how to tell of it.
        self._limits: dict[End, tuple[float, Overload]] = {}
        network = topology.network
        for name, line in network.lines.items():
            ratings_a = [network.conductors[part.conductor].rating_a for part in line.sections]
            self._rate(
                "line", name, name, line.from_bus, min(filter(None, ratings_a), default=None)
            )
        for name, switch in network.switches.items():
            self._rate("switch", name, switch.line, switch.at, switch.rating_a)
        for name, end in topology.transformer_ends().items():
            unit = network.transformers[name]
            kva = 1000 * unit.mva
            # The balanced load that would draw its rated current.
            limit_kva = 3 * kva * float(abs(_currents(1, unit.sides[0].poles, False)).max())
            self._limits[end] = limit_kva, Overload("transformer", name, 0, kva, "kVA")
        self._ends = np.array(list(self._limits), dtype=np.intp)
        self._limits_kva = np.array([kva for kva, _ in self._limits.values()])

    @cached_property
    def _balanced(self) -> _BalancedFlows | None:
        phasing, loads = self._topology.phasing, self._topology.network.loads.values()
        if phasing.is_three_phase and all(phasing.of_shunt(load) == ALL_POLES for load in loads):
            return _BalancedFlows(self._topology)
        return None

    @cached_property
    def _allowed_kva(self) -> NDArray[np.float64]:
        normal_kva = self._flows_kva(self._topology.normally_open)
        return np.asarray(np.maximum(self._limits_kva, normal_kva) * (1 + 1e-9))

    def _flows_kva(self, open_ends: frozenset[End]) -> NDArray[np.float64]:
        """At each end that has a rating."""
        if self._balanced:
            return self._balanced(open_ends)[self._ends]
        flows_kva = load_kva(self._topology, open_ends)
        return np.array([flows_kva.get(end, 0.0) for end in self._limits])

    def _rate(
        self,
        kind: Literal["line", "switch"],
        name: str,
        line: str,
        bus: str,
        rating_a: float | None,
    ) -> None:
        if rating_a:
            end = self._topology.end(line, bus)
            kva = 3 * self._topology.phasing.nominal(bus).to_earth_kv * rating_a
            if end not in self._limits or kva < self._limits[end][0]:
                self._limits[end] = kva, Overload(kind, name, 0, rating_a, "A")

    def overload(self, open_ends: frozenset[End]) -> Overload | None:
        """Something that carries more than its rating, and more than in the normal state."""
        if not self._limits:
            return None
        flows_kva = self._flows_kva(open_ends)
        for index in np.flatnonzero(flows_kva > self._allowed_kva):
            limit_kva, rated = self._limits[int(self._ends[index])]
            return rated._replace(load=rated.rating * float(flows_kva[index]) / limit_kva)
        return None

    def hold(self, open_ends: frozenset[End]) -> bool:
        return self.overload(open_ends) is None
