"""The faults that a study places: along every line, of each type and resistance."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate, repeat

from feedersim.files.errors import input_error, suggest, warn
from feedersim.grid.earthing import EarthingMap
from feedersim.grid.fault import Fault
from feedersim.grid.topology import Topology
from feedersim.model.fault_types import canonical_phases, on_poles, poles_in, wires_text
from feedersim.model.network import Network
from feedersim.model.network.phasing import ALL_POLES, Poles
from feedersim.simulation.case import ApplyFault, Case
from feedersim.wording import listed

MOST_CASES = 100_000_000


@dataclass(frozen=True)
class FaultGrid:
    """Permanent faults, numbered by line, then position, type and resistance."""

    lines: tuple[str, ...]
    lengths_km: tuple[float, ...]  # zero for a line without supply, which then has no weight
    position_count: int
    phases: tuple[str, ...]  # as they were asked for
    resistances_ohm: tuple[float, ...]
    line_phases: tuple[tuple[str, ...], ...] = ()  # the types on each line, unless all have those
    left_out: tuple[str, ...] = ()  # the lines with too few phases for any of the types

    @property
    def per_line(self) -> int:
        """On a line of three phases."""
        return self.position_count * len(self.phases) * len(self.resistances_ohm)

    @cached_property
    def types_on(self) -> dict[str, tuple[str, ...]]:
        return dict(zip(self.lines, self.line_phases or repeat(self.phases), strict=False))

    def count_on(self, line: str) -> int:
        return self.position_count * len(self.types_on[line]) * len(self.resistances_ohm)

    @cached_property
    def _firsts(self) -> list[int]:
        """The number of each line's first fault, and then the count of all."""
        return list(accumulate(map(self.count_on, self.lines), initial=0))

    def __len__(self) -> int:
        return self._firsts[-1]

    def position(self, step: int) -> float:
        return step / (self.position_count - 1) if self.position_count > 1 else 0.5

    def fault(self, index: int) -> Fault:
        number = bisect_right(self._firsts, index) - 1
        line = self.lines[number]
        types = self.types_on[line]
        index, resistance = divmod(index - self._firsts[number], len(self.resistances_ohm))
        step, phases = divmod(index, len(types))
        return Fault(line, self.position(step), types[phases], self.resistances_ohm[resistance])

    def case(self, index: int, seed: int) -> Case:
        return Case((ApplyFault(0, self.fault(index)),), seed)

    @cached_property
    def _ends_km(self) -> list[float]:
        return list(accumulate(self.lengths_km))

    def weight(self, index: int) -> float:
        """The fault's share of all faults, if they fall evenly along the lines."""
        line = bisect_right(self._firsts, index) - 1
        return self.lengths_km[line] / self._ends_km[-1] / self.count_on(self.lines[line])

    def pick(self, fraction: float) -> int:
        """The fault at this fraction of the summed weights."""
        km = min(fraction * self._ends_km[-1], math.nextafter(self._ends_km[-1], 0))
        line = bisect_right(self._ends_km, km)
        along = 1 - (self._ends_km[line] - km) / self.lengths_km[line]
        count = self.count_on(self.lines[line])
        return self._firsts[line] + min(max(int(along * count), 0), count - 1)


def fault_grid(
    network: Network,
    positions: int,
    phases: Sequence[str],
    resistances: Sequence[float],
    lines: Sequence[str] = (),
) -> FaultGrid:
    for name in lines:
        if name not in network.lines:
            raise input_error("line", f"there is no line '{name}'; {suggest(name, network.lines)}")
        if not network.lines[name].has_length:
            raise input_error(
                "line", f"'{name}' joins two buses and has no length for faults; name a line"
            )
    topology = Topology(network)
    lengths_km = _supplied_km(topology, lines)
    if not any(lengths_km.values()):
        raise input_error(network.title, "the network has no supplied line to place faults on")
    check_count("positions", positions)
    try:
        types = tuple(dict.fromkeys(map(canonical_phases, phases)))
    except ValueError as error:
        raise input_error("phases", str(error)) from None
    if bad := [ohm for ohm in resistances if not (math.isfinite(ohm) and 0 <= ohm <= 1e12)]:
        raise input_error("resistances", f"{bad[0]:g} cannot be used; give ohms from 0 up")
    if not (types and resistances):
        raise input_error("resistances" if types else "phases", "give at least one")
    if any(kind.endswith("E") for kind in types):
        for warning in EarthingMap(topology).warnings():
            warn(warning)
    ohms = tuple(dict.fromkeys(map(float, resistances)))
    present = topology.phasing.of_line
    on_line = {name: _types_on(types, present[name]) for name in lengths_km}
    kept_km = {name: km for name, km in lengths_km.items() if on_line[name]}
    if not any(kept_km.values()):
        widest = max((name for name, km in lengths_km.items() if km), key=lambda x: len(present[x]))
        raise input_error(
            "phases",
            f"the lines have too few phases for {listed(types)}: '{widest}' has only "
            f"{wires_text(present[widest])}; add L1-E",
        )
    own = tuple(on_line[name] for name in kept_km)
    return FaultGrid(
        tuple(kept_km),
        tuple(kept_km.values()),
        positions,
        types,
        ohms,
        line_phases=() if {*own} == {types} else own,
        left_out=tuple(name for name in lengths_km if name not in kept_km),
    )


@cache
def _types_on(types: tuple[str, ...], present: Poles) -> tuple[str, ...]:
    """Each type stands for its kind, and those that then fall on the same phases are one."""
    if present == ALL_POLES:
        return types
    found: dict[tuple[Poles, bool], str] = {}
    for phases in filter(None, (on_poles(each, present) for each in types)):
        found.setdefault((frozenset(poles_in(phases)), phases.endswith("E")), phases)
    return tuple(found.values())


def _supplied_km(topology: Topology, lines: Sequence[str]) -> dict[str, float]:
    network = topology.network
    live = topology.supply(topology.normally_open).live
    return {
        name: network.lines[name].km if live[topology.line_vertex(name)] else 0.0
        for name in lines or network.lines
        if name in network.lines and network.lines[name].has_length
    }


def has_supply(network: Network, lines: Sequence[str] = ()) -> bool:
    """Whether any of these lines has, or by default any line at all."""
    return any(_supplied_km(Topology(network), lines).values())


def check_count(name: str, count: int) -> None:
    if not 1 <= count <= MOST_CASES:
        raise input_error(name, f"{count:,} is out of range; it must be from 1 to {MOST_CASES:,}")
