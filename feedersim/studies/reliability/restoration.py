"""What follows a lockout: isolation, back-feed over ties within their limits, and repair.

The control room goes first, with what it can switch remotely. A crew then uses every switch.
Each isolates the smallest part around the fault that its switches allow, closes what had opened
elsewhere, and feeds the rest over normally open ties, section by section while the load stays
within the ratings and below the pickups. A tie feeds only the phases that it has, so those
with most phases are tried first.
"""

from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from feedersim.grid.load_flows import Overload, Ratings
from feedersim.grid.topology import End, Vertex, whole_end
from feedersim.simulation.simulator import Simulator
from feedersim.studies.reliability.load_pickups import LoadPickups, ReachedPickup

_ALL_BITS = 0b111


class Refusal(NamedTuple):
    """Why a switch that could feed more of the network stays open."""

    end: End
    limit: Overload | ReachedPickup


class Step(NamedTuple):
    by: Literal["control room", "crew"]
    after_min: float
    open_ends: frozenset[End]
    refusals: tuple[Refusal, ...]


class Restoration:
    def __init__(self, simulator: Simulator, source_voltage_pu: float = 1) -> None:
        self._topology = topology = simulator.topology
        network, instruments = topology.network, simulator.instruments
        self.switches = frozenset(instruments.switch_ends.values()) - set(
            topology.generator_end.values()
        )
        self._remote = frozenset(
            end
            for name, end in instruments.end_of.items()
            if getattr(simulator.devices[name], "remote", False)
        )
        self._crew_min = 60 * network.reliability.switching_h
        self._remote_min = network.reliability.remote_switching_min
        self.zone = topology.components(self.switches)
        _, firsts = np.unique(self.zone, return_index=True)
        self.first_of_zone: list[Vertex] = firsts[self.zone].tolist()  # stands for all of its zone
        self._sections = {self.switches: self.zone, self._remote: topology.components(self._remote)}

        self._bits = {
            end: sum(1 << pole for pole in topology.poles_at(end)) for end in self.switches
        }
        self._ratings = Ratings(topology)
        self._pickups = LoadPickups(simulator, source_voltage_pu)
        self._switch = lru_cache(4096)(self._isolate_and_feed)

    def steps(self, open_ends: frozenset[End], fault: Vertex | None) -> list[Step]:
        """From the state in which protection left the network. `fault` is None if it has gone."""
        steps = []
        if self._remote_min is not None and self._remote_min < self._crew_min:
            whole = set(map(whole_end, open_ends))
            fixed = frozenset(whole & self.switches) - self._remote
            # What only a crew can close stays open, and what is open bounds the faulted part.
            steps.append(
                Step("control room", self._remote_min, *self._switch(self._remote, fixed, fault))
            )
        steps.append(Step("crew", self._crew_min, *self._switch(self.switches, frozenset(), fault)))
        return steps

    def _limit(self, state: frozenset[End], end: End) -> Overload | ReachedPickup | None:
        """What forbids closing this end."""
        closed = state - {end}
        return self._ratings.overload(closed) or self._pickups.first_new(closed, state)

    def _on_mains(self, state: frozenset[End]) -> NDArray[np.int_]:
        """For each vertex, a bit for each phase that a source feeds."""
        topology = self._topology
        if topology.phasing.is_three_phase:
            return np.where(topology.supply(state).mains, _ALL_BITS, 0)
        phases = topology.supply(state.union(topology.generator_end.values())).live_phases
        return np.asarray(np.dot([1, 2, 4], np.array(phases)))

    def _isolate_and_feed(
        self, usable: frozenset[End], fixed: frozenset[End], fault: Vertex | None
    ) -> tuple[frozenset[End], tuple[Refusal, ...]]:
        topology = self._topology
        section = topology.components(usable | fixed) if fixed else self._sections[usable]
        sides = {end: topology.sides(end) for end in sorted(usable)}
        faulted = -1 if fault is None else section[fault]
        border = {end for end, pair in sides.items() if faulted in section[list(pair)]}
        state = topology.normally_open | fixed | border
        spare = {end: pair for end, pair in sides.items() if end not in border}

        def joining(state: frozenset[End], phase_count: int = 1) -> list[End]:
            """Those that are live on one side only. A tie must bring this many phases."""
            fed, found = self._on_mains(state), []
            for end, pair in spare.items():
                if end in state:
                    least, most = sorted((int(fed[x]) & self._bits[end]).bit_count() for x in pair)
                    if not least and most >= (phase_count if end in topology.normally_open else 1):
                        found.append(end)
            return found

        def between_dead(state: frozenset[End]) -> set[End]:
            fed = self._on_mains(state)
            return {end for end, (a, b) in spare.items() if not (fed[a] | fed[b]) & self._bits[end]}

        for count in (3,) if topology.phasing.is_three_phase else (3, 2, 1):
            # Try each tie with all that is behind it, before going section by section.
            for whole in (True, False):
                if not whole and joining(state, count):
                    state |= between_dead(state)
                while (
                    end := next(
                        (e for e in joining(state, count) if not self._limit(state, e)), None
                    )
                ) is not None:
                    state -= {end}
            # Switches between two dead sections were opened only to try them.
            tried = state
            state -= between_dead(state) - topology.normally_open
        return state, tuple(
            Refusal(e, limit) for e in joining(tried) if (limit := self._limit(tried, e))
        )
