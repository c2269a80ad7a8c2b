"""Radial parts of a network, reduced to their roots."""

from typing import Any, NamedTuple

import numpy as np

from feedersim.grid.circuit import NodalSystem
from feedersim.grid.elements import EACH_PHASE, Complex


class Spur(NamedTuple):
    """Both ends of a section, as they hang on the root of their spur."""

    root: int  # a node
    own_ohm: Complex  # with the root earthed
    follows: Complex  # their voltages per volt at the root
    draws: Complex  # the current at the root per ampere at each


class Spurs:
    """The radial parts that no meter looks into. A fault there acts like one at the part's root.

    So one solve serves a whole lateral. Inside, nodes are numbered as the blocks of the matrix.
    """

    def __init__(self, system: NodalSystem, metered: Any) -> None:
        matrix, count = system.matrix, system.size // 3
        self._block = system.first_row // 3
        live = np.flatnonzero(self._block >= 0)
        self._node = np.empty(count, dtype=np.intp)
        self._node[self._block[live]] = live
        self._parent, self._root = np.full(count, -1), np.arange(count)
        # First against each node's parent, and then against its root.
        self._own_ohm = np.zeros((count, 3, 3), dtype=complex)
        self._step_follows, self._step_draws = np.tile(EACH_PHASE, (2, count, 1, 1))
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

    def is_inside(self, node: int) -> bool:
        """Whether it is on a spur, and not its root."""
        return bool(self._parent[self._block[node]] >= 0)

    def seen_from_root(self, first: int, second: int) -> Spur | None:
        """None if the section between these nodes is on no spur."""
        first, second = self._block[first], self._block[second]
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
        return Spur(int(self._node[self._root[far]]), own_ohm, follows, draws)
