"""What loses and regains its supply together, whichever switches or single poles open."""

from collections import Counter
from collections.abc import Collection, Iterable

from feedersim.grid.topology import End, Topology, Vertex
from feedersim.model.network.phasing import Poles

# A part that no switch divides, and the wires in it: each a phase and a number.
GroupKey = tuple[int, tuple[tuple[int, int], ...]]


class SupplyGroups:
    def __init__(self, topology: Topology, switches: Collection[End]) -> None:
        self._zone: list[int] = topology.components(switches).tolist()
        self._wires = [self._zone] * 3
        self._primaries: dict[Vertex, tuple[Vertex, Poles]] = {}
        if not topology.phasing.is_three_phase:
            self._wires = [_wire_numbers(topology, switches, pole) for pole in range(3)]
            self._primaries = _primaries(topology, switches)

    def key(self, vertex: Vertex, poles: Poles) -> GroupKey:
        """Of something that uses these phases here."""
        vertex, poles = self._primaries.get(vertex, (vertex, poles))
        wires = tuple((pole, self._wires[pole][vertex]) for pole in sorted(poles))
        return self._zone[vertex], wires


def _wire_numbers(topology: Topology, switches: Iterable[End], pole: int) -> list[int]:
    """For each vertex a number, equal where this phase runs straight from one to the other."""
    units = topology.network.transformers
    cut = {
        topology.sides(end)[1]
        for k, end in topology.transformer_ends().items()
        if units[k].is_single_phase
    }
    cut.update(vertex for vertex, poles in enumerate(topology.poles) if pole not in poles)
    gaps = [end for vertex in cut for _, end in topology.neighbours[vertex]]
    numbers: list[int] = topology.components([*switches, *gaps]).tolist()
    return numbers


def _primaries(topology: Topology, switches: Collection[End]) -> dict[Vertex, tuple[Vertex, Poles]]:
    """A secondary with no switch and no other infeed is as live as its transformer's primary.

    Thousands of service transformers thus make a few groups, and not one each.
    """
    network, bus_vertex = topology.network, topology.bus_vertex
    units = (topology.sides(end)[1] for end in topology.transformer_ends().values())
    windings = [end for unit in units for _, end in topology.neighbours[unit]]
    area = topology.components(windings).tolist()
    line_ends = filter(topology.line_end, {*switches, *topology.earthed})
    entries = [topology.sides(end)[0] for end in (*line_ends, *windings)]
    count = Counter(area[vertex] for vertex in (*entries, *topology.sources))
    fed_by = {
        area[bus_vertex[unit.lv]]: (bus_vertex[unit.hv], frozenset(unit.sides[0].poles))
        for unit in network.transformers.values()
        if unit.is_single_phase and count[area[bus_vertex[unit.lv]]] == 1
    }
    return {vertex: fed_by[label] for vertex, label in enumerate(area) if label in fed_by}
