"""Who is connected to whom, and so what is supplied. No impedances."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from feedersim.cache_size import entries_within
from feedersim.graph import breadth_first
from feedersim.grid.bridges import Bridges
from feedersim.grid.windings import restores_a_phase
from feedersim.grid.wire_graph import WireGraph
from feedersim.model.fault_types import poles_in
from feedersim.model.network import Network
from feedersim.model.network.phasing import ALL_POLES as ALL_POLES
from feedersim.model.network.phasing import Phasing, Poles

# A place where the network can be opened: an end of a line or of a transformer, a generator's
# breaker, or one pole of an end. Outside grid/ it is only a key; ask `Topology` about it. It is
# twice the branch's index at `from`, and one more at `to`. Tertiaries and then generators follow,
# and poles are negative.
End = int
# A place in the graph. Buses come first, then lines, then transformers.
Vertex = int

PHASES = ("L1", "L2", "L3")

_CACHE_MB = 4


@dataclass(frozen=True, slots=True)
class Supply:
    """Each array is by vertex."""

    live: NDArray[np.bool_]  # in some phase, from a source or a synchronous generator
    mains: NDArray[np.bool_]  # in every phase that it has, from a source
    customers: int  # on the mains
    live_phases: list[NDArray[np.bool_]] | None  # only where single poles are open or missing
    joined: NDArray[np.bool_]  # to something live, if only by a dead wire
    served: NDArray[np.bool_]  # by load: every phase that it uses is on the mains

    def feeds(self, vertex: Vertex, phases: str) -> bool:
        """Whether a fault of this type has a way round through a source."""
        if self.live_phases is None:
            return bool(self.live[vertex])
        live = sum(bool(self.live_phases[pole][vertex]) for pole in poles_in(phases))
        return live >= (1 if phases.endswith("E") else 2)


class LineEnd(NamedTuple):
    line: str
    bus: str
    position: float  # 0 at the line's `from` bus, and 1 at `to`
    far_bus: str


def whole_end(end: End) -> End:
    """The end that a single pole belongs to. Any other is itself."""
    return end if end >= 0 else end_and_pole(end)[0]


def pole_of(end: End, pole: int) -> End:
    return ~(3 * end + pole)


def end_and_pole(single: End) -> tuple[End, int]:
    return divmod(~single, 3)


class Topology:
    """A graph whose vertices are buses, lines and transformers. Its first edges are line ends."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.bus_vertex = {name: index for index, name in enumerate(network.buses)}
        self.line_index = {name: index for index, name in enumerate(network.lines)}
        self._line_names = list(network.lines)
        terminals = [(line.from_bus, line.to_bus) for line in network.lines.values()]
        terminals += [(unit.hv, unit.lv) for unit in network.transformers.values()]
        self.size = len(network.buses) + len(terminals)
        edges = [(bus, branch) for branch, pair in enumerate(terminals) for bus in pair]
        for branch, unit in enumerate(network.transformers.values(), start=len(network.lines)):
            edges += [(bus, branch) for bus in unit.buses[2:]]
        self.edge_bus = np.array([self.bus_vertex[bus] for bus, _ in edges], dtype=np.intp)
        self.edge_branch = len(network.buses) + np.array([x for _, x in edges], dtype=np.intp)
        self.phasing = Phasing(network)
        self.sources = sorted({self.bus_vertex[source.bus] for source in network.sources.values()})
        self.earthed = frozenset(
            2 * index + side
            for index, line in enumerate(network.lines.values())
            if line.earthed
            for side in (0, 1)
        )
        self.normally_open = self.earthed.union(
            self.end(switch.line, switch.at)
            for switch in network.switches.values()
            if switch.normally_open
        )
        self.generator_end = {
            name: len(self.edge_bus) + i for i, name in enumerate(network.generators)
        }
        self._machines = {
            self.generator_end[name]: self.bus_vertex[generator.bus]
            for name, generator in network.generators.items()
            if generator.kind == "synchronous"
        }
        loads = network.loads.values()
        self._load_buses = np.array([self.bus_vertex[load.bus] for load in loads], dtype=np.intp)
        self._customers = np.array([load.customers for load in loads], dtype=np.int64)
        self.supply = lru_cache(entries_within(_CACHE_MB, 6 * self.size))(self._supply)

    def end(self, line: str, bus: str) -> End:
        return 2 * self.line_index[line] + (self.network.lines[line].from_bus != bus)

    @cached_property
    def poles(self) -> list[Poles]:
        """The phases that each vertex has. Those of a transformer are on its high-voltage side."""
        units = self.network.transformers.values()
        wound = [frozenset(x.sides[0].poles) if x.is_single_phase else ALL_POLES for x in units]
        return [*self.phasing.of_bus.values(), *self.phasing.of_line.values(), *wound]

    def poles_at(self, end: End) -> Poles:
        """Those that a switch at this end has."""
        if self.phasing.is_three_phase or end >= len(self.edge_bus):
            return ALL_POLES
        return self.poles[int(self.edge_branch[end])]

    def open_poles(self, end: End, poles: Poles) -> list[End]:
        """What stands in a set of open ends for these poles of an end."""
        present = self.poles_at(end)
        return [end] if poles >= present else [pole_of(end, pole) for pole in poles & present]

    def line_end(self, end: End) -> LineEnd | None:
        """None for what is not a whole end of a line."""
        if not 0 <= end < 2 * len(self._line_names):
            return None
        index, side = divmod(end, 2)
        line = self.network.lines[self._line_names[index]]
        buses = (line.from_bus, line.to_bus)
        return LineEnd(self._line_names[index], buses[side], float(side), buses[1 - side])

    def line_ends_at(self, bus: str) -> dict[End, LineEnd]:
        ends = (end for _, end in self.neighbours[self.bus_vertex[bus]])
        return {end: found for end in ends if (found := self.line_end(end))}

    def transformer_ends(self) -> dict[str, End]:
        """The high-voltage end of each."""
        first = len(self.line_index)
        return {name: 2 * i for i, name in enumerate(self.network.transformers, start=first)}

    def sides(self, end: End) -> tuple[Vertex, Vertex]:
        """The bus and the branch that an end joins."""
        return int(self.edge_bus[end]), int(self.edge_branch[end])

    def line_vertex(self, line: str) -> Vertex:
        return len(self.bus_vertex) + self.line_index[line]

    def components(self, cut_edges: Iterable[int]) -> NDArray[np.int32]:
        """A label for each vertex, equal for those that stay connected."""
        kept = np.ones(len(self.edge_bus), dtype=bool)
        kept[[edge for edge in cut_edges if 0 <= edge < len(kept)]] = False
        edges = (self.edge_bus[kept], self.edge_branch[kept])
        graph = coo_array((np.ones(len(edges[0])), edges), shape=(self.size, self.size))
        return connected_components(graph, directed=False)[1]

    @cached_property
    def galvanic_area(self) -> NDArray[np.int32]:
        """Labels of the parts that lines alone hold together: each has one earthing."""
        transformer_edges = range(2 * len(self.line_index), len(self.edge_bus))
        return self.components([*self.normally_open, *transformer_edges])

    def has_ring(self) -> bool:
        """Of closed lines. Parallel transformers make none, and nor do wires of other phases."""
        ends = range(2 * len(self.line_index))
        for pole in range(1 if self.phasing.is_three_phase else 3):
            kept = {x for x in ends if pole in self.poles_at(x)} - self.normally_open
            labels = self.components({*range(len(self.edge_bus))} - kept)
            if len(kept) > self.size - len(np.unique(labels)):
                return True
        return False

    @cached_property
    def neighbours(self) -> list[list[tuple[Vertex, End]]]:
        """For each vertex, the next ones and the edges to them, whether those are open or not."""
        neighbours: list[list[tuple[Vertex, int]]] = [[] for _ in range(self.size)]
        pairs = zip(self.edge_bus.tolist(), self.edge_branch.tolist(), strict=True)
        for edge, (bus, branch) in enumerate(pairs):
            neighbours[bus].append((branch, edge))
            neighbours[branch].append((bus, edge))
        return neighbours

    @cached_property
    def bridges(self) -> Bridges:
        """In the normal state."""
        return Bridges(self.neighbours, self.sources, self.normally_open)

    def base_of(self, open_ends: frozenset[End]) -> frozenset[End]:
        """The same state, but with no end of a line open that is normally closed."""
        generators_from = len(self.edge_bus)
        return frozenset(x for x in open_ends if x in self.normally_open or x >= generators_from)

    def _supply(self, open_ends: frozenset[End]) -> Supply:
        return self._cut_from_tree(open_ends) or self.searched_supply(open_ends)

    def _cut_from_tree(self, open_ends: frozenset[End]) -> Supply | None:
        """Without a search, if only bridges have opened and nothing behind them can feed."""
        base_ends = self.base_of(open_ends)
        if base_ends == open_ends or not self.normally_open <= open_ends:
            return None
        bridges, has_singles = self.bridges, min(open_ends) < 0
        if has_singles and not self._keeps_phases_apart:
            return None
        machines = [vertex for end, vertex in self._machines.items() if end not in open_ends]
        base = self.supply(base_ends)
        mains, joined = base.mains.copy(), base.joined.copy()
        live = np.array(base.live_phases or [base.live] * 3)
        for opened in open_ends - base_ends:
            end, poles = (opened, slice(None)) if opened >= 0 else end_and_pole(opened)
            if end not in bridges.spans or any(bridges.is_behind(end, x) for x in machines):
                return None
            behind = bridges.order[slice(*bridges.spans[end])]
            mains[behind] = live[poles, behind] = False
            joined[behind] &= opened < 0
        served = base.served & (mains if has_singles else joined)[self._load_buses]
        by_phase = list(live) if has_singles or base.live_phases else None
        some = np.logical_or.reduce(live)
        return Supply(some, mains, int(self._customers[served].sum()), by_phase, joined, served)

    @cached_property
    def _keeps_phases_apart(self) -> bool:
        """Whether an open pole deadens just its own phase, and interrupts every load behind it."""
        return self.phasing.is_three_phase and bool(self.wires.loaded.all()) and not self._restoring

    def searched_supply(self, open_ends: frozenset[End]) -> Supply:
        machines = [vertex for end, vertex in self._machines.items() if end not in open_ends]
        labels = self.components(open_ends)
        mains = np.isin(labels, labels[self.sources])
        joined = mains | np.isin(labels, labels[machines]) if machines else mains
        singles = [end_and_pole(end) for end in open_ends if end < 0]
        if self.phasing.is_three_phase and not singles:
            served = mains[self._load_buses]
            return Supply(joined, mains, int(self._customers[served].sum()), None, joined, served)
        wires = self.wires

        def labels_without(cut: Iterable[End]) -> NDArray[np.int32]:
            cuts = (
                [*cut, *wires.gaps[p], *(x for x, own in singles if own == p)] for p in range(3)
            )
            return np.array([p * self.size + self.components(x) for p, x in enumerate(cuts)])

        by_phase = labels_without(open_ends)
        live = on_mains = wires.reached(by_phase, self.sources, open_ends)
        if machines or self._restoring:
            live = wires.reached(by_phase, self.sources + machines, open_ends, self._restoring)
        if starved := wires.starved_ends(on_mains):
            on_mains = wires.reached(
                labels_without([*open_ends, *starved]), self.sources, open_ends
            )
        some, every = np.logical_or.reduce, np.logical_and.reduce
        mains = some(on_mains) & every(on_mains >= wires.present)
        served = every(on_mains[:, self._load_buses] >= wires.loaded)
        customers = int(self._customers[served].sum())
        return Supply(some(live), mains, customers, list(live), joined, served)

    @property
    def can_feed_back(self) -> bool:
        """Whether a transformer may keep a phase live that a fuse or a single pole has opened."""
        units = self.network.transformers.values()
        return bool(self._restoring) or any(unit.is_single_phase for unit in units)

    @cached_property
    def _restoring(self) -> list[Vertex]:
        """The buses with an earthed winding that is fed from there, and restores an open phase."""
        network, neighbours = self.network, self.neighbours
        fed_by = breadth_first(
            self.sources, lambda v: [x for x in neighbours[v] if x[1] not in self.normally_open]
        )
        earthing = network.earthing_transformers.values()
        found = [self.bus_vertex[unit.bus] for unit in earthing if not unit.neutral.isolated]
        first = len(self.bus_vertex) + len(self.line_index)
        for vertex, unit in enumerate(network.transformers.values(), start=first):
            way = fed_by.get(vertex)
            feeding = (bus for bus in unit.buses if way and self.bus_vertex[bus] == way[0])
            found += [self.bus_vertex[bus] for bus in feeding if restores_a_phase(unit, bus)]
        return found

    @cached_property
    def wires(self) -> WireGraph:
        return WireGraph(self.network, self.phasing, self.poles, self.edge_branch)
