"""One switching state of the network, as the meters and the faults see it.

A `FactoredState` has a matrix of its own. An `UpdatedState` differs from one by a few open ends,
which change only a few blocks ΔY of the matrix, among the nodes K. By Woodbury's identity its
impedances are Z − Z[:, K]·W·Z[K, :], with W = (1 + ΔY·Z[K, K])⁻¹·ΔY. That takes no new factors.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from feedersim.cache_size import entries_within
from feedersim.grid.circuit import Circuit, NodalSystem
from feedersim.grid.elements import Complex
from feedersim.grid.meters import Metering
from feedersim.grid.topology import End

_COLUMNS_MB, _ROOTS_MB = 8, 16
# Up to this size, the readings for a current at every node are worked out at once and kept.
_TABLE_MB = 24
# Beyond this a wire hangs on its leakage alone, and the update would lose too many digits.
_FLOATING_OHM = 1e6
_EACH_PHASE: Complex = np.eye(3, dtype=complex)


class Equivalent(NamedTuple):
    """The network seen from both ends of each faulted section: six ports a fault."""

    open_circuit_v: Complex
    impedance_ohm: Complex
    transfer: Complex  # how far each reading falls per ampere drawn at each port


def ports_of(section_nodes: Any, section: int) -> list[int]:
    """A bus b stands as the section ~b."""
    return list(map(int, section_nodes[section])) if section >= 0 else [~section] * 2


class Spur(NamedTuple):
    """Both ends of a section, as they hang on the root of their spur."""

    root: int
    own_ohm: Complex  # with the root earthed
    follows: Complex  # their voltages per volt at the root
    draws: Complex  # the current at the root per ampere at each


class Spurs:
    """The radial parts that no meter looks into. A fault there acts like one at the part's root.

    So one solve serves a whole lateral. Nodes are numbered as the blocks of the nodal matrix.
    """

    def __init__(self, matrix: Any, metered: Any) -> None:
        count = matrix.shape[0] // 3
        self._parent, self._root = np.full(count, -1), np.arange(count)
        # First against each node's parent, and then against its root.
        self._own_ohm = np.zeros((count, 3, 3), dtype=complex)
        self._step_follows, self._step_draws = np.tile(_EACH_PHASE, (2, count, 1, 1))
        layers = self._peel(matrix.tobsr((3, 3)).sorted_indices(), metered)
        self._follows, self._draws = self._step_follows.copy(), self._step_draws.copy()
        for nodes in reversed(layers):
            parents = self._parent[nodes]
            follows, draws = self._step_follows[nodes], self._step_draws[nodes]
            self._root[nodes] = self._root[parents]
            self._own_ohm[nodes] += follows @ self._own_ohm[parents] @ draws
            self._follows[nodes] = follows @ self._follows[parents]
            self._draws[nodes] = self._draws[parents] @ draws

    def _peel(self, blocks: Any, metered: Any) -> list[Any]:
        """Kron's reduction of all dead ends at once, layer by layer."""
        rows = np.repeat(np.arange(len(self._root)), np.diff(blocks.indptr))
        columns, mirror = blocks.indices, np.lexsort((rows, blocks.indices))
        diagonal_s, is_left = blocks.data[rows == columns], rows != columns
        layers: list[Any] = []
        while True:
            is_leaf = np.bincount(rows[is_left], minlength=len(diagonal_s)) == 1
            is_leaf[metered] = False
            links = np.flatnonzero(is_left & is_leaf[rows] & ~is_leaf[columns])
            if not len(links):
                return layers
            nodes, parents, back_s = rows[links], columns[links], blocks.data[mirror[links]]
            self._parent[nodes] = parents
            self._own_ohm[nodes] = own_ohm = np.linalg.inv(diagonal_s[nodes])
            self._step_follows[nodes] = follows = -own_ohm @ blocks.data[links]
            self._step_draws[nodes] = -back_s @ own_ohm
            np.add.at(diagonal_s, parents, back_s @ follows)
            is_left[links] = is_left[mirror[links]] = False
            layers.append(nodes)

    def seen_from_root(self, first: int, second: int) -> Spur | None:
        """None if the section between these nodes is on no spur."""
        own_ohm = np.empty((6, 6), dtype=complex)
        if self._parent[second] == first:
            near, far, i, j = first, second, slice(0, 3), slice(3, 6)
        elif self._parent[first] == second:
            near, far, i, j = second, first, slice(3, 6), slice(0, 3)
        else:
            return None
        own_ohm[i, i], own_ohm[j, j] = self._own_ohm[near], self._own_ohm[far]
        own_ohm[i, j] = self._own_ohm[near].dot(self._step_draws[far])
        own_ohm[j, i] = self._step_follows[far].dot(self._own_ohm[near])
        follows = np.concatenate([self._follows[first], self._follows[second]])
        draws = np.concatenate([self._draws[first], self._draws[second]], axis=1)
        return Spur(int(self._root[far]), own_ohm, follows, draws)


class FactoredState:
    def __init__(
        self, system: NodalSystem, meters: Any, unfaulted_v: Complex, tabulated: bool = False
    ) -> None:
        """`unfaulted_v` has a further column for each inverter, if there are any."""
        self.system, self.meters, self.unfaulted_v = system, meters, unfaulted_v
        self.unfaulted: Complex = np.asarray(meters @ unfaulted_v)
        self._is_tabulated = tabulated and 16 * meters.shape[0] * system.size <= 1e6 * _TABLE_MB
        self._has_many_faults = tabulated
        entries = entries_within(_COLUMNS_MB, 48 * (system.size + meters.shape[0]))
        self.response = lru_cache(entries)(self._response)
        self._root = lru_cache(entries_within(_ROOTS_MB, 48 * meters.shape[0]))(self._at_root)

    def _response(self, node: int) -> tuple[Complex, Complex]:
        """All voltages and all readings, for one ampere into each phase of a node."""
        volts = self.system.response_to([node])
        return volts, np.asarray(self.meters @ volts)

    def equivalent(self, sections: Sequence[int]) -> Equivalent:
        nodes = [node for each in sections for node in ports_of(self.system.section_nodes, each)]
        rows = self.system.rows_of(nodes)
        if self._is_tabulated and len(sections) == 1 and sections[0] >= 0:
            impedances_ohm, transfer = self._tables
            return Equivalent(
                self.unfaulted_v[rows], impedances_ohm[sections[0]], transfer[:, rows]
            )
        if self._has_many_faults and len(sections) == 1 and sections[0] >= 0:
            spur = self._spurs.seen_from_root(rows[0] // 3, rows[3] // 3)
            if spur:
                root_ohm, transfer = self._root(spur.root)
                impedance_ohm = spur.own_ohm + spur.follows.dot(root_ohm).dot(spur.draws)
                return Equivalent(self.unfaulted_v[rows], impedance_ohm, transfer.dot(spur.draws))
        volts, readings = zip(*map(self.response, nodes), strict=True)
        impedance_ohm = np.hstack([each[rows] for each in volts])
        return Equivalent(self.unfaulted_v[rows], impedance_ohm, np.hstack(readings))

    def _at_root(self, root: int) -> tuple[Complex, Complex]:
        volts, readings = self.response(int(np.argmax(self.system.first_row == 3 * root)))
        return volts[3 * root : 3 * root + 3].copy(), readings

    @cached_property
    def _spurs(self) -> Spurs:
        return Spurs(self.system._matrix, self.meters.indices // 3)

    @cached_property
    def _tables(self) -> tuple[Complex, Complex]:
        """Each section's 6×6 impedance, and the readings for a current into each row."""
        ends = self.system.first_row[self.system.section_nodes]
        live = (ends >= 0).all(axis=1)
        rows, columns = np.broadcast_arrays(ends[live, :, None], ends[live, None, :])
        blocks = self.system.impedance_blocks(rows.ravel(), columns.ravel())
        impedances_ohm = np.zeros((len(ends), 6, 6), dtype=complex)
        impedances_ohm[live] = blocks.reshape(-1, 2, 2, 3, 3).swapaxes(2, 3).reshape(-1, 6, 6)
        return impedances_ohm, self.system.transfer_to(self.meters)


class UpdatedState:
    """`opened` are the ends of lines, or their poles, that are open here and closed in `base`."""

    def __init__(
        self,
        base: FactoredState,
        circuit: Circuit,
        metering: Metering,
        open_ends: frozenset[End],
        opened: frozenset[End],
    ) -> None:
        self._base, self._circuit, self._metering = base, circuit, metering
        self._open_ends = open_ends
        self._first_new = len(base.system.first_row)  # the nodes of open ends are numbered on
        self._sections: dict[int, list[int]] = {}  # those that have changed, with their nodes
        vertex_of, change_s = self._change(opened)
        self._nodes = list(vertex_of)
        own_v, own_ohm, transfer = self._in_base(self._nodes, self._nodes)
        self._own_ohm, self._transfer = own_ohm, transfer
        self._weights_s = np.linalg.solve(np.eye(len(own_ohm)) + change_s @ own_ohm, change_s)
        self._drawn_a = self._weights_s @ own_v
        # A phase that is not there floats too, but touches nothing.
        poles = circuit.topology.poles
        wired = [pole in poles[vertex] for vertex in vertex_of.values() for pole in range(3)]
        now_ohm = own_ohm - own_ohm @ self._weights_s @ own_ohm
        self.is_precise = abs(now_ohm[wired]).max() < _FLOATING_OHM
        self.unfaulted = self._readings(base.unfaulted, own_v, self._drawn_a)

    def _change(self, opened: frozenset[End]) -> tuple[dict[int, int], Complex]:
        """The vertex of each node in K, and ΔY.

        In the base, the node of each open end stands alone, with 1 Ω to earth.
        """
        circuit, system, topology = self._circuit, self._base.system, self._circuit.topology
        joined = topology.supply(self._open_ends).joined
        parts: list[tuple[int, int, Complex]] = []
        vertex_of: dict[int, int] = {}
        by_end = circuit.open_poles_by_end(self._open_ends).items()
        closed = circuit.open_poles_by_end(opened).keys()
        for node, (end, poles) in enumerate(by_end, start=self._first_new):
            section, (bus, line) = circuit.section_at(end), topology.sides(end)
            before = ports_of(system.section_nodes, section)
            if end in closed and bus == before[end % 2] and system.first_row[bus] >= 0:
                self._sections.setdefault(section, list(before))[end % 2] = node
                is_bus = [each < len(topology.bus_vertex) for each in before]
                vertex_of |= {
                    x: x if flag else line for x, flag in zip(before, is_bus, strict=True)
                }
                vertex_of[node] = line
                parts += [*circuit.open_switch(bus, node, poles), (node, node, -_EACH_PHASE)]
        for section, now in self._sections.items():
            before, blocks = system.section_nodes[section], circuit.sections.admittance_s[section]
            for i, j in product((0, 1), repeat=2):
                parts += [(before[i], before[j], -blocks[i, j]), (now[i], now[j], blocks[i, j])]
        # What is cut off is earthed, so that it cannot float. Nothing reads it.
        parts += [(x, x, _EACH_PHASE) for x, vertex in vertex_of.items() if not joined[vertex]]
        self._first = {node: 3 * index for index, node in enumerate(vertex_of)}
        change_s = np.zeros((3 * len(vertex_of),) * 2, dtype=complex)
        for row, column, block in parts:
            i, j = self._first[row], self._first[column]
            change_s[i : i + 3, j : j + 3] += block
        return vertex_of, change_s

    def _in_base(self, at: list[int], into: list[int]) -> tuple[Complex, Complex, Complex]:
        """The voltages at some nodes; and those and the readings for currents into others."""
        base, is_new = self._base, np.repeat([node >= self._first_new for node in at], 3)
        rows = base.system.rows_of([node if node < self._first_new else 0 for node in at])
        impedance_ohm = np.zeros((3 * len(at), 3 * len(into)), dtype=complex)
        transfer = np.zeros((len(base.unfaulted), 3 * len(into)), dtype=complex)
        for index, node in enumerate(into):
            columns = slice(3 * index, 3 * index + 3)
            if node < self._first_new:
                volts, transfer[:, columns] = base.response(node)
                impedance_ohm[:, columns] = volts[rows] * ~is_new[:, None]
            for row in (3 * i for i, each in enumerate(at) if each == node >= self._first_new):
                impedance_ohm[row : row + 3, columns] = _EACH_PHASE
        return (base.unfaulted_v[rows].T * ~is_new).T, impedance_ohm, transfer

    def _readings(self, in_base: Complex, own_v: Complex, drawn_a: Complex) -> Complex:
        """From the readings and the voltages at K in the base, and what the change draws at K."""
        readings: Complex = in_base - self._transfer @ drawn_a
        volts = own_v - self._own_ohm @ drawn_a
        for section, nodes in self._sections.items():
            blocks = self._circuit.sections.admittance_s[section]
            near_v, far_v = (volts[self._first[node] : self._first[node] + 3] for node in nodes)
            for meter, end in self._metering.on_section.get(section, ()):
                currents_a = blocks[end % 2, 0] @ near_v + blocks[end % 2, 1] @ far_v
                readings[6 * meter + 3 : 6 * meter + 6] = currents_a * (end not in self._open_ends)
        readings[self._dead_rows] = 0
        return readings

    @cached_property
    def _dead_rows(self) -> Any:
        joined = self._circuit.topology.supply(self._open_ends).joined
        return np.flatnonzero(~joined[self._metering.bus_of_row])

    def equivalent(self, sections: Sequence[int]) -> Equivalent:
        plain = self._base.system.section_nodes
        ports = [x for each in sections for x in self._sections.get(each) or ports_of(plain, each)]
        count = 3 * len(ports)
        volts, from_ports_ohm, transfer = self._in_base(ports + self._nodes, ports)
        from_own_ohm = self._in_base(ports, self._nodes)[1]
        drawn_a = self._weights_s @ from_ports_ohm[count:]
        return Equivalent(
            volts[:count] - from_own_ohm @ self._drawn_a,
            from_ports_ohm[:count] - from_own_ohm @ drawn_a,
            self._readings(transfer, from_ports_ohm[count:], drawn_a),
        )
