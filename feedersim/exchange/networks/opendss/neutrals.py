"""How each neutral node is earthed. OpenDSS numbers the earth 0, and by custom neutrals from 4."""

from collections import defaultdict

from feedersim.exchange.networks.opendss.circuit import Circuit, Element
from feedersim.graph import breadth_first

Node = tuple[str, int]

CONDUCTING = ("line", "reactor", "capacitor")
_SOLID_OHM = 1e-6  # what OpenDSS takes for rneut=0


def is_neutral(node: int) -> bool:
    return not 1 <= node <= 3


class Neutrals:
    def __init__(self, circuit: Circuit) -> None:
        self.earthing_elements: set[Element] = set()
        self._wires: dict[Node, list[tuple[Node, None]]] = defaultdict(list)
        self._to_earth_s: dict[Node, complex] = defaultdict(complex)
        self._earthed_by_wire: set[Node] = set()
        self._earthings_of: dict[Node, set[Node]] = {}
        for element in circuit.all(*CONDUCTING):
            if len(element.terminals) == 2 and not element.open_ends:
                self._add_conductors(element)
        for element in circuit.all("transformer"):
            for at, end in enumerate(element.terminals):
                ohm = complex(element["rneut"][at], element["xneut"][at])
                if element.enabled and element["conn"][at] == "wye" and ohm.real >= 0:
                    self._to_earth_s[end.bus, end.nodes[-1]] += 1 / (ohm or _SOLID_OHM)

    def _add_conductors(self, element: Element) -> None:
        first, second = element.terminals
        for one, other in zip(first.nodes, second.nodes, strict=True):
            ends = [(bus, n) for bus, n in ((first.bus, one), (second.bus, other)) if n]
            if not (ends and is_neutral(one) and is_neutral(other)):
                continue
            if len(ends) == 2:
                self._wires[ends[0]].append((ends[1], None))
                self._wires[ends[1]].append((ends[0], None))
            elif len(first.nodes) == 1:
                self._to_earth_s[ends[0]] += complex(element.admittances_s[0, 0])
                self.earthing_elements.add(element)
            else:
                self._earthed_by_wire.add(ends[0])

    def earthing_ohm(self, bus: str, node: int) -> complex | None:
        """None if it floats. A wire that is earthed elsewhere too counts as solidly earthed."""
        if node == 0:
            return 0j
        here = (bus, node)
        if here not in self._earthings_of:
            wire = breadth_first([here], self._wires.__getitem__)
            earthed = {x for x in wire if self._to_earth_s.get(x) or x in self._earthed_by_wire}
            self._earthings_of |= dict.fromkeys(wire, earthed)
        if not (earthings := self._earthings_of[here]):
            return None
        if earthings != {here} or here in self._earthed_by_wire:
            return 0j
        ohm = 1 / self._to_earth_s[here]
        return ohm if abs(ohm) > 2 * _SOLID_OHM else 0j
