"""One fault in detail: each phase's current in every branch, and its voltage at every bus."""

from dataclasses import dataclass

import numpy as np

from feedersim.grid.elements import Complex
from feedersim.grid.fault import Fault, fault_text
from feedersim.grid.meters import Meter
from feedersim.grid.short_circuit.method import ShortCircuitMethod
from feedersim.grid.solver import Solver
from feedersim.model.network.phasing import Poles

# For L1, L2 and L3; None for a phase that is not there.
ByPhase = tuple[float | None, ...]

_NOISE = 1e-6  # amperes or volts, below which there is no angle to speak of


@dataclass(frozen=True, slots=True)
class BranchCurrents:
    """From the bus into the branch."""

    kind: str  # line, transformer or earthing_transformer
    name: str
    bus: str
    currents_ka: ByPhase
    angles_deg: ByPhase
    residual_ka: float  # the sum of the phases, 3·I0


@dataclass(frozen=True, slots=True)
class BusVoltages:
    voltages_kv: ByPhase  # to earth
    angles_deg: ByPhase


@dataclass(frozen=True, slots=True)
class FaultFlows:
    description: str
    currents_ka: ByPhase  # into the fault
    angles_deg: ByPhase
    earth_ka: float
    branches: tuple[BranchCurrents, ...]
    buses: dict[str, BusVoltages]


def fault_flows(method: ShortCircuitMethod, fault: Fault) -> FaultFlows:
    topology, network = method.topology, method.topology.network
    ends = [
        ("line", name, Meter(bus, line=name), topology.phasing.of_line[name])
        for name, line in network.lines.items()
        for bus in (line.from_bus, line.to_bus)
    ]
    ends += [
        ("transformer", name, Meter(side.bus, transformer=name), frozenset(side.poles))
        for name, unit in network.transformers.items()
        for side in unit.sides
    ]
    ends += [
        ("earthing_transformer", name, Meter(unit.bus, transformer=name), frozenset(range(3)))
        for name, unit in network.earthing_transformers.items()
    ]
    meters = [*map(Meter, network.buses), *(meter for _, _, meter, _ in ends)]
    solver, count = Solver(topology, meters, method.assumptions), len(network.buses)
    if method.is_standard:
        before_v = method.before_v()
        readings, fault_a = solver.superposed(
            fault, _at(fault, before_v, method), method.inverters_a
        )
        readings[:count, :3] += before_v
    else:
        readings = solver.read(topology.normally_open, [fault])
        fault_a = solver.fault_currents_a(topology.normally_open, fault)
    return FaultFlows(
        fault_text(fault),
        *_polar(fault_a, topology.poles[fault.vertex(topology)]),
        float(abs(fault_a.sum())) / 1000,
        tuple(
            BranchCurrents(kind, name, meter.bus, *_polar(row, poles), float(abs(row.sum())) / 1000)
            for (kind, name, meter, poles), row in zip(ends, readings[count:, 3:], strict=True)
        ),
        {
            name: BusVoltages(*_polar(row, topology.phasing.of_bus[name]))
            for name, row in zip(network.buses, readings[:count, :3], strict=True)
        },
    )


def _at(fault: Fault, before_v: Complex, method: ShortCircuitMethod) -> Complex:
    """On a line, those of an end that is joined to it."""
    topology = method.topology
    vertex = fault.vertex(topology)
    if fault.position is not None:
        steps = topology.neighbours[vertex]
        vertex = next(bus for bus, end in steps if end not in topology.normally_open)
    return np.asarray(before_v[vertex], dtype=complex)


def _polar(phasors: Complex, poles: Poles) -> tuple[ByPhase, ByPhase]:
    """In thousands, and degrees."""
    sizes, angles = abs(phasors), np.angle(phasors, deg=True) * (abs(phasors) > _NOISE)
    return (
        tuple(float(sizes[pole]) / 1000 if pole in poles else None for pole in range(3)),
        tuple(float(angles[pole]) if pole in poles else None for pole in range(3)),
    )
