"""Measuring points, as a matrix that turns the voltages of the nodes into their readings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from feedersim.grid import elements
from feedersim.grid.circuit import Circuit, NodalSystem, block_matrix
from feedersim.grid.elements import Complex
from feedersim.grid.topology import End

_EACH_PHASE: Complex = np.eye(3, dtype=complex)


class Meter(NamedTuple):
    """Reads a bus's voltages, and the currents from that bus into a line or a transformer."""

    bus: str
    line: str | None = None
    transformer: str | None = None


def meter_matrix(
    meters: Sequence[Meter], circuit: Circuit, system: NodalSystem, open_ends: frozenset[End]
) -> "csr_array[np.complex128, tuple[int, int]]":
    """Six rows for each meter: its voltages, and then its currents."""
    rows, nodes, blocks = [], [], []
    for index, meter in enumerate(meters):
        terms = [(0, circuit.topology.bus_vertex[meter.bus], _EACH_PHASE)]
        terms += [(3, *term) for term in _current_terms(meter, circuit, system, open_ends)]
        for offset, node, block in terms:
            rows.append(6 * index + offset)
            nodes.append(node)
            blocks.append(block)
    return block_matrix(
        np.array(rows, dtype=np.intp),
        system.first_row[nodes],
        np.array(blocks, dtype=complex).reshape(-1, 3, 3),
        (6 * len(meters), system.size),
    ).tocsr()


def _current_terms(
    meter: Meter, circuit: Circuit, system: NodalSystem, open_ends: frozenset[End]
) -> list[tuple[int, Complex]]:
    """The meter's currents, as admittances times the voltages of nodes."""
    topology, network = circuit.topology, circuit.topology.network
    if meter.line is not None:
        end = topology.end(meter.line, meter.bus)
        if end in open_ends:
            return []
        section = circuit.section_at(end)
        nodes, blocks = system.section_nodes[section], circuit.sections.admittance_s[section]
        return [
            *zip(nodes, blocks[end % 2], strict=True),
            *(
                (system.section_nodes[other, side], block if side == end % 2 else -block)
                for (own, other), block in system.coupling_s.items()
                if own == section
                for side in (0, 1)
            ),
        ]
    if meter.transformer is None:
        return []
    if meter.transformer in network.transformers:
        buses = network.transformers[meter.transformer].buses
        blocks = circuit.transformer_s[meter.transformer][buses.index(meter.bus)]
        return [(topology.bus_vertex[bus], block) for bus, block in zip(buses, blocks, strict=True)]
    admittances = elements.earthing_admittances(network.earthing_transformers[meter.transformer])
    return [(topology.bus_vertex[meter.bus], elements.phase_blocks(admittances))]
