"""Which phases reach each bus and line when every switch is closed, and at what voltage."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

from feedersim.graph import breadth_first
from feedersim.model.fault_types import poles_in
from feedersim.model.network import Network
from feedersim.model.network.shunts import Shunt

Poles = frozenset[int]
ALL_POLES: Poles = frozenset(range(3))


class NominalVoltage(NamedTuple):
    to_earth_kv: float
    between_phases_kv: float


class Phasing:
    def __init__(self, network: Network) -> None:
        self._network = network
        written = {
            name: frozenset(poles_in(line.phases)) if line.phases else ALL_POLES
            for name, line in network.lines.items()
        }
        self._single_units = [x for x in network.transformers.values() if x.is_single_phase]
        # Whether every bus and line has all three phases.
        self.is_three_phase = not self._single_units and {*written.values()} <= {ALL_POLES}
        self.of_bus: dict[str, Poles] = dict.fromkeys(network.buses, ALL_POLES)
        self.of_line: dict[str, Poles] = written
        if not self.is_three_phase:
            self.of_bus = self._reached(written)
            self.of_line = {
                name: written[name] & self.of_bus[line.from_bus]
                for name, line in network.lines.items()
            }

    def _reached(self, written: dict[str, Poles]) -> dict[str, Poles]:
        network = self._network
        lines, windings = defaultdict(list), defaultdict(list)
        for name, line in network.lines.items():
            lines[line.from_bus].append((line.to_bus, written[name]))
            lines[line.to_bus].append((line.from_bus, written[name]))
        for unit in network.transformers.values():
            for near, far in permutations(unit.sides, 2):
                windings[near.bus].append((frozenset(near.poles), far.bus, frozenset(far.poles)))
        reached = dict.fromkeys(network.buses, frozenset[int]())
        arriving = [(source.bus, ALL_POLES) for source in network.sources.values()]
        for bus, poles in arriving:
            if not poles <= reached[bus]:
                here = reached[bus] = reached[bus] | poles
                arriving += [(other, here & carried) for other, carried in lines[bus]]
                arriving += [
                    (other, gives) for takes, other, gives in windings[bus] if takes <= here
                ]
        return reached

    def at(self, line: str | None, bus: str | None) -> Poles:
        """Of the line or, without one, of the bus."""
        return self.of_line[line] if line else self.of_bus[bus or ""]

    def of_shunt(self, shunt: Shunt) -> Poles:
        return frozenset(poles_in(shunt.phases)) if shunt.phases else self.of_bus[shunt.bus]

    def is_to_neutral(self, shunt: Shunt) -> bool:
        return shunt.connection == "to_neutral" or len(self.of_shunt(shunt)) == 1

    def order_of(self, line: str, rows: int | None) -> tuple[int, ...]:
        """The phase of each row of a matrix on this line."""
        if phases := self._network.lines[line].phases:
            return poles_in(phases)
        return tuple(sorted(ALL_POLES if rows == 3 else self.of_line[line]))

    def nominal(self, bus: str) -> NominalVoltage:
        kv = self._network.buses[bus].kv
        return self.behind_single_units.get(bus) or NominalVoltage(kv / math.sqrt(3), kv)

    @cached_property
    def behind_single_units(self) -> dict[str, NominalVoltage]:
        """A bus's `kv` does not tell these: 0.24 kV may be to earth, or between two legs."""
        if not self._single_units:
            return {}
        network, neighbours = self._network, defaultdict(list)
        for line in network.lines.values():
            neighbours[line.from_bus].append((line.to_bus, None))
            neighbours[line.to_bus].append((line.from_bus, None))

        def three_phase_buses() -> Iterator[str]:
            yield from (source.bus for source in network.sources.values())
            for unit in network.transformers.values():
                yield from () if unit.is_single_phase else unit.buses

        usual = breadth_first(three_phase_buses(), neighbours.__getitem__)
        found: dict[str, NominalVoltage] = {}
        for unit in sorted(self._single_units, key=lambda each: not each.centre_tapped):
            kv = unit.lv_kv
            if unit.lv in usual or unit.lv in found:
                continue
            if len(unit.sides[1].poles) == 1:
                nominal = NominalVoltage(kv, kv * math.sqrt(3))
            elif unit.centre_tapped or len(self.of_bus[unit.lv]) == 2:
                nominal = NominalVoltage(kv / 2, kv)
            else:
                nominal = NominalVoltage(kv / math.sqrt(3), kv)
            found |= dict.fromkeys(breadth_first([unit.lv], neighbours.__getitem__), nominal)
        return found
