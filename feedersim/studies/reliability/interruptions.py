"""What one fault costs each group of loads: the sequence that is played, and what follows it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from feedersim.cache_size import entries_within
from feedersim.evaluation.verdict import Outcome
from feedersim.grid.fault import Fault
from feedersim.grid.topology import End
from feedersim.simulation.case import Case
from feedersim.simulation.events import (
    Counted,
    LogEvent,
    Opened,
    Started,
)
from feedersim.simulation.simulator import Simulator
from feedersim.studies.execution.cached_runner import CachedRunner
from feedersim.studies.reliability.restoration import Restoration
from feedersim.studies.reliability.supply_groups import GroupKey, SupplyGroups

FloatArray = NDArray[np.float64]

# The rows of the interruption totals. Their columns are the groups of loads.
LONG, MINUTES, SHORT, SHORT_EVENTS = range(4)

_CACHE_MB = 32


class SwitchingSequence(NamedTuple):
    states: tuple[tuple[int, frozenset[End]], ...]  # the open ends, from each time on
    verdict: str
    fed: bool  # protection left the fault on
    gone: bool
    involved: frozenset[str]  # the devices whose failure could have changed it


class Interruptions:
    """Loads that no switch and no single pole can part are one group."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._restoration = Restoration(simulator)
        self.cached = CachedRunner(simulator, summarise=self._summarise)
        topology = simulator.topology
        loads = topology.network.loads
        groups = SupplyGroups(topology, self._restoration.switches)
        vertices = [topology.bus_vertex[load.bus] for load in loads.values()]
        keys = list(map(groups.key, vertices, map(topology.phasing.of_shunt, loads.values())))
        numbers = {key: number for number, key in enumerate(sorted({*keys}))}
        group = np.array([numbers[key] for key in keys], dtype=int)
        self._loads = np.unique(group, return_index=True)[1]  # the first of each group
        self._vertices = np.array(vertices, dtype=int)[self._loads]
        self._served = topology.supply(topology.normally_open).served[self._loads]
        firsts: dict[GroupKey, int] = {}
        self._first_alike = [
            firsts.setdefault(groups.key(vertex, poles), vertex)
            for vertex, poles in enumerate(topology.poles)
        ]
        self.group_of = dict(zip(loads, group.tolist(), strict=True))
        counted = self._served.astype(float)
        self.customers: FloatArray = counted * np.bincount(
            group, [load.customers for load in loads.values()]
        )
        self.kw: FloatArray = counted * np.bincount(group, [load.kw for load in loads.values()])
        entries = entries_within(_CACHE_MB, 32 * len(self._loads))
        self._totals = lru_cache(entries)(self._compute_totals)

    def _summarise(self, events: list[LogEvent], outcome: Outcome) -> SwitchingSequence:
        (history,) = outcome.faults
        # Of the states of one instant, only the last is ever seen.
        states = {
            max(t_us - history.start_us, 0): ends
            for t_us, ends in self._simulator.switching_states(events)
        }
        involved = frozenset(e.device for e in events if isinstance(e, Started | Counted | Opened))
        return SwitchingSequence(
            tuple(states.items()), outcome.verdict, history.fed, history.gone, involved
        )

    def interruption_totals(
        self, case: Case, repair_h: float
    ) -> tuple[FloatArray, SwitchingSequence]:
        sequence, fault = self.cached.summary(case), case.applied_faults[0].fault
        states = sequence.states
        if sequence.fed:  # it is switched off by hand, at once, by the nearest breakers that work
            failed = frozenset(getattr(action, "device", "") for action in case.actions)
            cut = self._simulator.instruments.open_ends(self.cached.zones.primaries(fault, failed))
            states = (*states, (states[-1][0], cut | states[-1][1]))
        place = None if sequence.gone else self._stand_in(fault)
        return self._totals(states, place, 60 * repair_h), sequence

    def _stand_in(self, fault: Fault) -> int:
        return self._first_alike[fault.vertex(self._simulator.topology)]

    def _off(self, open_ends: frozenset[End], fault: int | None) -> NDArray[np.bool_]:
        supply = self._simulator.topology.supply(open_ends)
        off: NDArray[np.bool_] = ~supply.served[self._loads]
        # If no switch parts the fault from its source, that must go.
        if fault is not None and supply.mains[fault]:
            island = self._simulator.topology.components(open_ends)
            off |= island[self._vertices] == island[fault]
        off &= self._served
        return off

    def _compute_totals(
        self, states: tuple[tuple[int, frozenset[End]], ...], fault: int | None, repair_min: float
    ) -> FloatArray:
        timeline = [(t_us / 60e6, self._off(ends, None)) for t_us, ends in states[:-1]]
        rest_min, left = states[-1][0] / 60e6, states[-1][1]
        timeline.append((rest_min, self._off(left, fault)))
        if timeline[-1][1].any():
            zone = None if fault is None else self._restoration.first_of_zone[fault]
            steps = self._restoration.steps(left, zone)
            end_min = steps[-1].after_min if fault is None else repair_min
            for step in steps:
                if step.after_min < end_min:  # switching itself interrupts no one who has supply
                    timeline.append(
                        (
                            max(step.after_min, rest_min),
                            self._off(step.open_ends, fault) & timeline[-1][1],
                        )
                    )
            timeline.append((max(end_min, rest_min), np.zeros(len(self._vertices), dtype=bool)))

        long_min = self._simulator.scheme.network.reliability.long_min
        totals = np.zeros((4, len(self._vertices)))
        since_min = first_min = np.full(len(self._vertices), np.nan)
        for now_min, off in timeline:
            ended = ~off & ~np.isnan(since_min)
            lasted_min = np.where(ended, now_min - since_min, 0)
            long = lasted_min > long_min
            totals[LONG] += long
            # The blinks between the shots are no supply to speak of: count from the first loss.
            totals[MINUTES] += np.where(long, now_min - first_min, 0)
            totals[SHORT] += ended & ~long
            first_min = np.where(off, np.fmin(first_min, now_min), first_min)
            since_min = np.where(off, np.fmin(since_min, now_min), np.nan)
        totals[SHORT_EVENTS] = (totals[SHORT] > 0) & (totals[LONG] == 0)
        return totals
