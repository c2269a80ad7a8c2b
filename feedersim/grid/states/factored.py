"""A switching state with a factored matrix of its own."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from feedersim.cache_size import entries_within
from feedersim.grid.circuit import NodalSystem
from feedersim.grid.elements import Complex
from feedersim.grid.states.spurs import Spurs

_COLUMNS_MB, _ROOTS_MB = 8, 16
# Up to this size, the readings for a current at every node are worked out at once and kept.
_TABLE_MB = 24


class Equivalent(NamedTuple):
    """The network seen from both ends of each faulted section: six ports a fault."""

    open_circuit_v: Complex
    impedance_ohm: Complex
    transfer: Complex  # how far each reading falls per ampere drawn at each port


def ports_of(section_nodes: Any, section: int) -> list[int]:
    """A bus b stands as the section ~b."""
    return list(map(int, section_nodes[section])) if section >= 0 else [~section] * 2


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
        return Spurs(self.system.matrix, self.meters.indices // 3)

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
