"""A switching state that follows from a factored one, with no factors of its own.

It differs by a few open ends, which change only a few blocks ΔY of the matrix, among the nodes K.
By Woodbury's identity its impedances are Z − Z[:, K]·W·Z[K, :], with W = (1 + ΔY·Z[K, K])⁻¹·ΔY.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg.lapack import zgetrf, zgetrs

from feedersim.grid.circuit import Circuit
from feedersim.grid.elements import EACH_PHASE, Complex
from feedersim.grid.meters import Metering
from feedersim.grid.states.factored import Equivalent, FactoredState, ports_of
from feedersim.grid.topology import End

# Beyond this a wire hangs on its leakage alone, and the update would lose too many digits.
_FLOATING_OHM = 1e6
_REFINEMENTS = 2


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
        self._at_root: dict[int, Equivalent] = {}  # of the last spur that was asked for
        vertex_of, change_s = self._change(opened)
        self._nodes = list(vertex_of)
        if not self._nodes:  # all that opened was dead or open before
            self.is_precise = False
            return
        own_v, own_ohm, transfer = self._in_base(self._nodes, self._nodes)
        self._own_ohm, self._transfer = own_ohm, transfer
        self._change_s = change_s
        *self._factors, is_singular = zgetrf(np.eye(len(own_ohm)) + change_s @ own_ohm)
        if is_singular:
            raise np.linalg.LinAlgError("the changed state has no solution")
        self._drawn_a = self._drawn_by(own_v)
        # A phase that is not there floats too, but touches nothing.
        poles = circuit.topology.poles
        wired = [pole in poles[vertex] for vertex in vertex_of.values() for pole in range(3)]
        now_ohm = own_ohm - own_ohm @ self._drawn_by(own_ohm)
        self.is_precise = abs(now_ohm[wired]).max() < _FLOATING_OHM
        self.unfaulted = self._readings(base.unfaulted, own_v, self._drawn_a)

    def _drawn_by(self, volts: Complex) -> Complex:
        """W times these voltages at K.

        A closed contact beside an isolated star costs W many digits, so the result is refined.
        """
        drawn_a: Complex = zgetrs(*self._factors, self._change_s.dot(volts))[0]
        for _ in range(_REFINEMENTS):
            now_v = volts - self._own_ohm.dot(drawn_a)
            drawn_a += zgetrs(*self._factors, self._change_s.dot(now_v) - drawn_a)[0]
        return drawn_a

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
                parts += [*circuit.open_switch(bus, node, poles), (node, node, -EACH_PHASE)]
        for section, now in self._sections.items():
            before, blocks = system.section_nodes[section], circuit.sections.admittance_s[section]
            for i, j in product((0, 1), repeat=2):
                parts += [(before[i], before[j], -blocks[i, j]), (now[i], now[j], blocks[i, j])]
        # What is cut off is earthed, so that it cannot float. Nothing reads it.
        parts += [(x, x, EACH_PHASE) for x, vertex in vertex_of.items() if not joined[vertex]]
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
                impedance_ohm[row : row + 3, columns] = EACH_PHASE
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
        spur = self._base.spur_of(sections)
        if spur is None or self._changes_spurs:
            return self._seen_from(ports)
        if spur.root not in self._at_root:
            self._at_root = {spur.root: self._seen_from([spur.root])}
        root_v, root_ohm, transfer = self._at_root[spur.root]
        before_v, rows_of = self._base.unfaulted_v, self._base.system.rows_of
        return Equivalent(
            before_v[rows_of(ports)] + spur.follows.dot(root_v - before_v[rows_of([spur.root])]),
            spur.own_ohm + spur.follows.dot(root_ohm).dot(spur.draws),
            transfer.dot(spur.draws),
        )

    @cached_property
    def _changes_spurs(self) -> bool:
        old = (node for node in self._nodes if node < self._first_new)
        return any(map(self._base.spurs.is_inside, old))

    def _seen_from(self, ports: list[int]) -> Equivalent:
        count = 3 * len(ports)
        volts, from_ports_ohm, transfer = self._in_base(ports + self._nodes, ports)
        from_own_ohm = self._in_base(ports, self._nodes)[1]
        drawn_a = self._drawn_by(from_ports_ohm[count:])
        return Equivalent(
            volts[:count] - from_own_ohm @ self._drawn_a,
            from_ports_ohm[:count] - from_own_ohm @ drawn_a,
            self._readings(transfer, from_ports_ohm[count:], drawn_a),
        )
