"""The network and its voltages before a fault, as each method of calculation takes them."""

from collections import defaultdict
from typing import Any, Literal

import numpy as np

from feedersim.grid.circuit import Circuit, NodalSystem
from feedersim.grid.elements import POSITIVE_SEQUENCE, Complex, ImpedanceAssumptions
from feedersim.grid.generators import rated_a
from feedersim.grid.topology import Topology
from feedersim.model.network import Network
from feedersim.model.network.connectivity import bus_clock_numbers

Method = Literal["iec60909", "plain", "phase"]
MaxOrMin = Literal["max", "min"]


class ShortCircuitMethod:
    """`iec60909` and `plain` put an equivalent source at the fault; `phase` keeps the real ones."""

    def __init__(
        self, network: Network, method: Method, case: MaxOrMin, voltage_factor: float | None
    ) -> None:
        minimum = case == "min"
        self.is_standard = method != "phase"
        self.inverters_a: dict[str, float] = defaultdict(float)  # at their limit, by bus
        changes: dict[str, Any] = {"loads": {}, "capacitors": {}, "generators": {}}
        if self.is_standard:
            self.assumptions = ImpedanceAssumptions(
                loads_and_charging=False,
                transformer_correction=method == "iec60909" and not minimum,
                minimum=minimum,
                motors=not minimum,
                taps=False,
                voltage_factor=voltage_factor,
            )
            for name, unit in network.generators.items():
                if unit.kind == "synchronous" or (unit.kind == "induction" and not minimum):
                    changes["generators"][name] = unit
                elif not minimum:
                    kv = network.buses[unit.bus].kv
                    self.inverters_a[unit.bus] += unit.current_limit_pu * rated_a(unit, kv)
        else:
            self.assumptions = ImpedanceAssumptions(minimum=minimum)
            changes["sources"] = {
                name: each.model_copy(
                    update={"voltage_pu": each.voltage_pu * (voltage_factor or 1)}
                )
                for name, each in network.sources.items()
            }
        self.topology = Topology(network.model_copy(update=changes))
        self.circuit = Circuit(self.topology, self.assumptions)
        self.system = NodalSystem(self.circuit, self.topology.normally_open)

    def before_v(self) -> Complex:
        """The three voltages of each bus. A phase that is dead or missing has none."""
        topology, network = self.topology, self.topology.network
        rows = self.system.first_row[: len(network.buses)]
        supply = topology.supply(topology.normally_open)
        live = np.array(supply.live_phases or [supply.live] * 3).T[: len(rows)]
        if self.is_standard and not topology.phasing.behind_single_units:
            return np.asarray(self._nominal_v() * live, dtype=complex)
        solved_v = self.system.unfaulted_v.reshape(-1, 3)[rows // 3] * live
        if not self.is_standard:
            return np.asarray(solved_v, dtype=complex)
        volts = self._nominal_v() * live
        # Only the network tells how the voltages behind single-phase units lie to each other.
        for bus, nominal in topology.phasing.behind_single_units.items():
            own_v = solved_v[vertex := topology.bus_vertex[bus]]
            wires_v = own_v[live[vertex]]
            if len(wires_v) > 1:
                kv, size_v = nominal.between_phases_kv, abs(wires_v - wires_v[:, None]).max()
            else:
                kv, size_v = nominal.to_earth_kv, abs(own_v).max()
            volts[vertex] = own_v * 1000 * self.assumptions.c_at(kv) * kv / max(size_v, 1e-9)
        return np.asarray(volts, dtype=complex)

    def _nominal_v(self) -> Complex:
        """c·Un/√3, turned as the transformers on the way turn it."""
        buses, lags = self.topology.network.buses, bus_clock_numbers(self.topology.network)
        sizes_v = [1000 * self.assumptions.c_at(bus.kv) * bus.kv / 3**0.5 for bus in buses.values()]
        angles = np.radians([-30 * lags.get(name, 0) for name in buses])
        return np.outer(sizes_v * np.exp(1j * angles), POSITIVE_SEQUENCE)
