"""The places whose faults decide the settings of a large radial network.

Along a run of like lines, with nothing on it but loads and other zones, every current falls
steadily from its start to its end. So the faults at those two places bracket all that lie between.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping

from feedersim.grid.topology import LineEnd
from feedersim.simulation.simulator import Simulator

Spot = tuple[str, float]  # a line, and a position on it


class Tree:
    """The protected lines that one end alone feeds, each with the one before it in its zone."""

    def __init__(self, simulator: Simulator, zones: Mapping[str, frozenset[str]]) -> None:
        self._simulator, topology = simulator, simulator.topology
        bridges = topology.bridges
        self.entries: dict[str, LineEnd] = {}
        for line in zones:
            _, end = bridges.parent[topology.line_vertex(line)]
            if end in bridges.spans and (entry := topology.line_end(end)):
                far_end = topology.end(line, entry.far_bus)
                if far_end in bridges.spans or far_end in topology.normally_open:
                    self.entries[line] = entry
        into = {
            entry.far_bus: line
            for line, entry in self.entries.items()
            if topology.end(line, entry.far_bus) in bridges.spans
        }
        self.before = {
            line: into[entry.bus]
            for line, entry in self.entries.items()
            if entry.bus in into and zones[into[entry.bus]] == zones[line]
        }
        self._zones = zones

    def positions(self) -> dict[str, tuple[float, ...]]:
        """For each line, those of its ends at which a run begins or ends. In a mesh, both."""
        network = self._simulator.scheme.network
        places = {(getattr(x, "line", ""), x.at) for x in self._simulator.devices.values()}
        with_device = {line for line, _ in places}
        ends_in_device = {k for k, entry in self.entries.items() if (k, entry.far_bus) in places}
        # A machine bends the currents, and an earthed winding those of an earth fault.
        infeeds = {unit.bus for unit in network.generators.values()}
        infeeds |= {unit.bus for unit in network.earthing_transformers.values()}
        for unit in network.transformers.values():
            earthed = (side.bus for side in unit.sides if side.neutral_ohm is not None)
            infeeds.update(() if unit.is_single_phase else earthed)
        goes_on: dict[str, list[bool]] = defaultdict(list)
        begins = dict.fromkeys(self._zones, True)
        for line, before in self.before.items():
            is_like = self._build(line) == self._build(before) and line not in with_device
            is_like = is_like and before not in ends_in_device
            begins[line] = not is_like or self.entries[line].bus in infeeds
            goes_on[before].append(not begins[line])
        found: dict[str, tuple[float, ...]] = {}
        for line in self._zones:
            near = self.entries[line].position if line in self.entries else 0.0
            ends = not goes_on[line] or not all(goes_on[line])
            if own := (*[near] * begins[line], *[1 - near] * ends):
                found[line] = tuple(sorted(own))
        return found

    def _build(self, name: str) -> Hashable:
        topology = self._simulator.topology
        line = topology.network.lines[name]
        # A line of several conductors is like no other, as its joints need their own faults.
        conductor = line.sections[0].conductor if len(line.sections) == 1 else (name,)
        return conductor, topology.phasing.of_line[name]

    def way_to(self, line: str) -> list[LineEnd]:
        """From the start of its zone, as far as that is radial. Empty for a line in a mesh."""
        way = []
        while line in self.entries:
            way.append(self.entries[line])
            line = self.before.get(line, "")
        return way[::-1]
