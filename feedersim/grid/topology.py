"""Who is connected to whom, and so what is supplied. No impedances."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from feedersim.model.network import Network

# An end of a line: twice the line's index at `from`, and one more at `to`.
End = int
# A place in the graph. Buses come first, then lines, then transformers.
Vertex = int

_CACHED_STATES = 64


@dataclass(frozen=True, slots=True)
class Supply:
    live: NDArray[np.bool_]  # by vertex
    customers: int


class Topology:
    """A graph whose vertices are buses, lines and transformers. Its first edges are line ends."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.bus_vertex = {name: index for index, name in enumerate(network.buses)}
        self.line_index = {name: index for index, name in enumerate(network.lines)}
        terminals = [(line.from_bus, line.to_bus) for line in network.lines.values()]
        terminals += [(unit.hv, unit.lv) for unit in network.transformers.values()]
        self.size = len(network.buses) + len(terminals)
        self.edge_bus = np.array(
            [self.bus_vertex[bus] for pair in terminals for bus in pair], dtype=np.intp
        )
        self.edge_branch = len(network.buses) + np.arange(len(self.edge_bus)) // 2
        self.sources = sorted({self.bus_vertex[source.bus] for source in network.sources.values()})
        self.normally_open = frozenset(
            self.end(switch.line, switch.at)
            for switch in network.switches.values()
            if switch.normally_open
        )
        self._customers = np.zeros(self.size, dtype=np.int64)
        for load in network.loads.values():
            self._customers[self.bus_vertex[load.bus]] += load.customers
        self.supply = lru_cache(_CACHED_STATES)(self._supply)

    def end(self, line: str, bus: str) -> End:
        return 2 * self.line_index[line] + (self.network.lines[line].from_bus != bus)

    def line_vertex(self, line: str) -> Vertex:
        return len(self.bus_vertex) + self.line_index[line]

    def components(self, cut_edges: Iterable[int]) -> NDArray[np.int32]:
        """A label for each vertex, equal for those that stay connected."""
        kept = np.ones(len(self.edge_bus), dtype=bool)
        kept[list(cut_edges)] = False
        edges = (self.edge_bus[kept], self.edge_branch[kept])
        graph = coo_array((np.ones(len(edges[0])), edges), shape=(self.size, self.size))
        return connected_components(graph, directed=False)[1]

    @cached_property
    def galvanic_area(self) -> NDArray[np.int32]:
        """Labels of the parts that lines alone hold together: each has one earthing."""
        transformer_edges = range(2 * len(self.line_index), len(self.edge_bus))
        return self.components([*self.normally_open, *transformer_edges])

    def _supply(self, open_ends: frozenset[End]) -> Supply:
        labels = self.components(open_ends)
        live = np.isin(labels, labels[self.sources])
        return Supply(live, int(self._customers[live].sum()))
