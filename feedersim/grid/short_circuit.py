"""Initial short-circuit currents at every bus, by the equivalent voltage source of IEC 60909."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

import numpy as np

from feedersim.grid.circuit import Circuit, NodalSystem
from feedersim.grid.earthing import EarthingMap
from feedersim.grid.elements import POSITIVE_SEQUENCE, Assumptions, Complex, voltage_factor
from feedersim.grid.topology import Topology
from feedersim.model.loading import Input, load_network
from feedersim.model.network import Network
from feedersim.model.problems import mend, refusal, warn

Method = Literal["iec60909", "plain"]
Case = Literal["max", "min"]

_BUSES_PER_SOLVE = 32


@dataclass(frozen=True, slots=True)
class BusFaults:
    kv: float
    ik3_ka: float
    ik2_ka: float
    ik1_ka: float
    sk_mva: float


@dataclass(frozen=True, slots=True)
class FaultTable:
    network: str
    method: Method
    case: Case
    buses: dict[str, BusFaults]

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def faults(network: Input | Network, method: Method = "iec60909", case: Case = "max") -> FaultTable:
    """Three-phase, two-phase and earth-fault currents at each bus, in the normal state."""
    for name, value, choices in (("method", method, Method), ("case", case, Case)):
        if value not in get_args(choices):
            raise refusal(name, f"'{value}' is not allowed; {mend(value, get_args(choices))}")
    network = load_network(network)
    topology = Topology(network)
    for doubt in EarthingMap(topology).doubts():
        warn(doubt)
    minimum = case == "min"
    assumptions = Assumptions(
        loads_and_charging=False,
        transformer_correction=method == "iec60909" and not minimum,
        minimum=minimum,
    )
    system = NodalSystem(Circuit(topology, assumptions), topology.normally_open)
    live = [node for node in topology.bus_vertex.values() if system.first_row[node] >= 0]
    impedances = dict(zip(live, _sequence_impedances(system, live).tolist(), strict=True))

    buses = {}
    for node, (name, bus) in enumerate(network.buses.items()):
        if node not in impedances:
            buses[name] = BusFaults(bus.kv, 0.0, 0.0, 0.0, 0.0)
            continue
        z0, z1, z2 = impedances[node]
        source_kv = voltage_factor(bus.kv, minimum) * bus.kv
        ik3_ka = source_kv / math.sqrt(3) / abs(z1)
        buses[name] = BusFaults(
            kv=bus.kv,
            ik3_ka=ik3_ka,
            ik2_ka=source_kv / abs(z1 + z2),
            ik1_ka=math.sqrt(3) * source_kv / abs(z0 + z1 + z2),
            sk_mva=math.sqrt(3) * bus.kv * ik3_ka,
        )
    if dead := [name for node, name in enumerate(network.buses) if node not in impedances]:
        shown = ", ".join(dead[:5]) + (", ..." if len(dead) > 5 else "")
        warn(f"normally open switches leave {shown} without supply, so no current flows there")
    return FaultTable(network.name, method, case, buses)


def _sequence_impedances(system: NodalSystem, nodes: list[int]) -> Complex:
    """Z0, Z1 and Z2 at each node. Every element is balanced, so one column gives all three."""
    columns = np.empty((len(nodes), 3), dtype=complex)
    for start in range(0, len(nodes), _BUSES_PER_SOLVE):
        rows = system.rows_of(nodes[start : start + _BUSES_PER_SOLVE]).reshape(-1, 3)
        response = system.response_to(rows[:, 0])
        columns[start : start + len(rows)] = response[rows, np.arange(len(rows))[:, None]]
    weights = np.array([np.ones(3), POSITIVE_SEQUENCE.conj(), POSITIVE_SEQUENCE])
    return np.asarray(columns @ weights.T, dtype=complex)
