"""Supply phase by phase: where a wire is missing, and what single-phase transformers pass on."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from feedersim.model.network import Network
from feedersim.model.network.phasing import Phasing, Poles

Flags = NDArray[np.bool_]


def phase_flags(poles: Sequence[Poles]) -> Flags:
    """A row for each phase, and a column for each of these."""
    return np.array([[pole in each for each in poles] for pole in range(3)], dtype=bool)


class WireGraph:
    """Vertices and edges are numbered as in `Topology`. Arrays have a row for each phase."""

    def __init__(
        self,
        network: Network,
        phasing: Phasing,
        poles: Sequence[Poles],
        edge_branch: NDArray[np.intp],
    ) -> None:
        self.present = phase_flags(poles)
        self.loaded = phase_flags([phasing.of_shunt(load) for load in network.loads.values()])
        vertex_of = {name: index for index, name in enumerate(network.buses)}
        units = enumerate(network.transformers.values(), start=len(network.lines))
        singles = {branch: unit.sides for branch, unit in units if unit.is_single_phase}
        self._hv_edges = 2 * np.array([*singles], dtype=np.intp)
        self._vertices = edge_branch[self._hv_edges]
        # By unit, winding and terminal. A winding to earth has its one terminal twice.
        terminals = [
            [[(pole, vertex_of[x.bus]) for pole in (x.poles[0], x.poles[-1])] for x in sides]
            for sides in singles.values()
        ]
        self._terminals = np.array(terminals, dtype=np.intp).reshape(-1, 2, 2, 2)
        first = len(network.buses) + len(network.lines)
        mixing = [
            vertex
            for vertex, unit in enumerate(network.transformers.values(), start=first)
            if not unit.is_single_phase
            and (unit.windings.clock % 6 or any(side.letters != "YN" for side in unit.sides[:2]))
        ]
        # Only a load that does not need all three phases anyway can tell.
        self._mixing_edges = np.flatnonzero(np.isin(edge_branch, mixing) & ~self.loaded.all())
        self._mixing = edge_branch[self._mixing_edges]
        # The edges that do not carry a phase straight through.
        wound = np.isin(edge_branch, self._vertices)
        self.gaps: list[list[int]] = [
            np.flatnonzero(wound | ~row[edge_branch]).tolist() for row in self.present
        ]

    def starved_ends(self, reached: Flags) -> list[int]:
        """Of transformers that mix the phases and have lost one, so that no phase is sound."""
        counts = reached[:, self._mixing].sum(axis=0)
        ends: list[int] = self._mixing_edges[(counts > 0) & (counts < 3)].tolist()
        return ends

    def reached(
        self,
        labels: NDArray[np.int32],
        roots: list[int],
        open_ends: Collection[int],
        restoring: Sequence[int] = (),
    ) -> Flags:
        """`labels` are equal for joined wires. A winding with all its terminals live passes on.

        At each bus of `restoring`, two live phases make the third live.
        """
        is_live = np.zeros(labels.size, dtype=bool)
        is_live[labels[:, roots]] = True
        terminals = labels[self._terminals[..., 0], self._terminals[..., 1]]
        closed = ~np.isin(self._hv_edges[:, None] + np.arange(2), list(open_ends))
        at_restoring = labels[:, list(restoring)]
        while True:
            energised = np.logical_or.reduce(is_live[terminals].all(axis=2) & closed, axis=1)
            restored = at_restoring[:, is_live[at_restoring].sum(axis=0) > 1]
            given = np.append(terminals[energised[:, None] & closed], restored)
            if is_live[given].all():
                break
            is_live[given] = True
        reached: Flags = is_live[labels]
        reached[:, self._vertices] = energised
        return reached & self.present
