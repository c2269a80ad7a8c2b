"""How each galvanically joined part of a network is earthed."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Literal

from feedersim.grid.topology import Topology
from feedersim.grid.windings import earths

Treatment = Literal["isolated", "impedance", "solid"]

# A coil is tuned near the capacitive current; a reactor that passes this many times more is
# there to limit the fault current, and the network behaves as if solidly earthed.
_REACTOR_RATIO = 3


class EarthingMap:
    def __init__(self, topology: Topology) -> None:
        network = topology.network
        self._topology = topology
        self._neutrals_ohm: dict[int, list[complex]] = defaultdict(list)
        self._susceptance_s: dict[int, float] = defaultdict(float)
        for source in network.sources.values():
            if not source.neutral.isolated:
                self._neutrals_ohm[self._area(source.bus)].append(source.neutral.impedance_ohm)
        for earthing in network.earthing_transformers.values():
            if not earthing.neutral.isolated:
                own_ohm = complex(earthing.r0_ohm, earthing.x0_ohm) / 3
                neutral_ohm = own_ohm + earthing.neutral.impedance_ohm
                self._neutrals_ohm[self._area(earthing.bus)].append(neutral_ohm)
        for unit in network.transformers.values():
            for bus in unit.buses:
                if earths(unit, bus):
                    self._neutrals_ohm[self._area(bus)].append(unit.neutral_ohm(bus) or 0j)
        for name, line in network.lines.items():
            nf = sum(network.conductors[s.conductor].c0_nf_per_km * s.km for s in line.sections)
            area = int(topology.galvanic_area[topology.line_vertex(name)])
            wires = len(topology.phasing.of_line[name])
            self._susceptance_s[area] += wires * 2 * math.pi * network.frequency_hz * nf * 1e-9

    def _area(self, bus: str) -> int:
        return int(self._topology.galvanic_area[self._topology.bus_vertex[bus]])

    def treatment(self, bus: str) -> Treatment:
        area = self._area(bus)
        if not self._neutrals_ohm[area]:
            return "isolated"
        neutral_ohm = min(self._neutrals_ohm[area], key=abs)
        inductive = cmath.phase(neutral_ohm) > math.pi / 4
        reactor = inductive and abs(neutral_ohm) * self._susceptance_s[area] * _REACTOR_RATIO < 1
        return "solid" if reactor or neutral_ohm == 0 else "impedance"

    def is_resonant(self, bus: str) -> bool:
        neutrals_ohm = self._neutrals_ohm[self._area(bus)]
        return (
            self.treatment(bus) == "impedance"
            and cmath.phase(min(neutrals_ohm, key=abs)) > math.pi / 4
        )

    def warnings(self) -> Iterator[str]:
        """Where an earth-fault current of zero would come from a gap in the data."""
        network = self._topology.network
        for name, unit in network.transformers.items():
            for bus in () if unit.is_single_phase else unit.buses:
                neutral_ohm = unit.neutral_ohm(bus)
                if neutral_ohm is not None and not earths(unit, bus) and self._needs_earth(bus):
                    yield (
                        f"transformer {name} ({unit.vector_group}) passes no earth-fault current "
                        f"at {bus}, since no winding balances it; give uk0_percent for the path "
                        "through its core or tertiary"
                    )
        first_buses = {self._area(bus): bus for bus in reversed(network.buses)}
        live = self._topology.supply(self._topology.normally_open).live
        for area, bus in first_buses.items():
            supplied = live[self._topology.bus_vertex[bus]]
            if supplied and self._needs_earth(bus) and not self._susceptance_s[area]:
                yield (
                    f"the network at {bus} has neither an earthed neutral nor c0_nf_per_km, "
                    "so an earth fault there draws no current"
                )

    def _needs_earth(self, bus: str) -> bool:
        return self.treatment(bus) == "isolated"
