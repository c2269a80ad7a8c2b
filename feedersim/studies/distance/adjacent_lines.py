"""The lines around a relay, and the currents in them, as setting rules need them."""

import math
from typing import NamedTuple

from feedersim.grid.fault import Fault
from feedersim.grid.solver import Meter, Solver
from feedersim.grid.topology import Topology
from feedersim.model.network import Network

_LONGEST_SWITCH_KM = 0.005


class DirectedLine(NamedTuple):
    line: str
    near: str
    far: str
    z_ohm: complex


class AdjacentLines:
    def __init__(self, network: Network) -> None:
        self.network = network
        self._topology = topology = Topology(network)
        ends = [
            (name, bus)
            for name, line in network.lines.items()
            for bus in (line.from_bus, line.to_bus)
        ]
        self._row_of = {end: row for row, end in enumerate(ends)}
        self._out_of_service = {
            name for name, bus in ends if topology.end(name, bus) in topology.normally_open
        }
        self._solver = Solver(topology, [Meter(bus, name) for name, bus in ends])

    def leg(self, name: str, near: str) -> DirectedLine:
        line = self.network.lines[name]
        far = line.to_bus if line.from_bus == near else line.from_bus
        return DirectedLine(name, near, far, self.network.impedances_ohm(name)[0])

    def is_line(self, name: str) -> bool:
        """Other programs write a switch as a line of a metre or so."""
        return self.network.lines[name].km > _LONGEST_SWITCH_KM

    def wires(self, name: str) -> int:
        return len(self._topology.phasing.of_line[name])

    def leaving(self, bus: str, but: str) -> list[DirectedLine]:
        """The other three-phase lines in service at this bus, shortest first.

        A switch or a reactor at the bus counts as a part of each line that follows it.
        """
        legs, ahead_ohm = [], {bus: 0j}
        for near in (buses := [bus]):
            for entry in self._topology.line_ends_at(near).values():
                is_whole = self.wires(entry.line) == 3
                if entry.line == but or entry.line in self._out_of_service or not is_whole:
                    continue
                leg = self.leg(entry.line, near)
                if self.is_line(leg.line):
                    legs.append(leg._replace(z_ohm=ahead_ohm[near] + leg.z_ohm))
                elif leg.far not in ahead_ohm:
                    ahead_ohm[leg.far] = ahead_ohm[near] + leg.z_ohm
                    buses.append(leg.far)
        return sorted(legs, key=lambda leg: leg.z_ohm.imag)

    def beyond(self, leg: DirectedLine) -> list[DirectedLine]:
        """The next lines, without the leg's own parallel circuit."""
        return [other for other in self.leaving(leg.far, leg.line) if other.far != leg.near]

    def is_double(self, leg: DirectedLine) -> bool:
        return any(other.far == leg.far for other in self.leaving(leg.near, leg.line))

    def _fault_on(self, leg: DirectedLine, share: float = 1) -> Fault:
        forwards = self.network.lines[leg.line].from_bus == leg.near
        return Fault(leg.line, share if forwards else 1 - share, "L1-L2-L3")

    def fault_current_a(self, leg: DirectedLine) -> float:
        return self._solver.fault_current_a(self._topology.normally_open, self._fault_on(leg))

    def infeed(self, own: DirectedLine, faulted: DirectedLine, share: float) -> float:
        """kM: the current into a fault so far along the next line, over that at the relay."""
        readings = self._solver.read(self._topology.normally_open, [self._fault_on(faulted, share)])
        own_a, faulted_a = (readings[self._row_of[leg.line, leg.near], 3] for leg in (own, faulted))
        ratio = complex(faulted_a) / complex(own_a) if abs(own_a) > 1 else 0j
        return abs(ratio) if ratio.real > 0 else math.nan  # the relay does not feed it forwards
