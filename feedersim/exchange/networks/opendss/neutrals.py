"""How each neutral node is earthed. OpenDSS numbers the earth 0, and by custom neutrals from 4."""

from collections import defaultdict

import numpy as np

from feedersim.exchange.networks.opendss.circuit import Element, ScriptCircuit
from feedersim.graph import breadth_first

Node = tuple[str, int]

CONDUCTING = ("line", "reactor", "capacitor")
_EARTH: Node = ("", 0)
_SOLID_OHM = 1e-6  # what OpenDSS takes for rneut=0


def is_neutral(node: int) -> bool:
    return not 1 <= node <= 3


def _is_single_wire(element: Element) -> bool:
    return element.kind in CONDUCTING and [len(end.nodes) for end in element.terminals] == [1, 1]


def _nodes_of(element: Element) -> list[int]:
    return [node for end in element.terminals for node in end.nodes]


def _earthing_buses(circuit: ScriptCircuit) -> set[str]:
    """Those that only lie between the parts of an earthing, whatever their nodes are called."""
    wired, from_neutral = set(), set()
    for element in circuit.all(*circuit.by_kind):
        buses = {end.bus for end in element.terminals}
        if not _is_single_wire(element):
            wired |= buses
        elif any(end.nodes[0] > 3 for end in element.terminals):
            from_neutral |= buses
    return from_neutral - wired


class Neutrals:
    def __init__(self, circuit: ScriptCircuit) -> None:
        self.earthing_elements: set[Element] = set()
        self.earthing_buses = _earthing_buses(circuit)
        # The admittance is None for a wire that leads to another bus.
        self._links: dict[Node, list[tuple[Node, complex | None]]] = defaultdict(list)
        self._earthings_of: dict[Node, dict[Node, complex]] = {}
        self._idle: dict[Node, bool] = {}
        self._fed: set[Node] = set()  # where a winding or a shunt can drive current into a neutral
        for element in circuit.all("vsource", "transformer", "autotrans", "reactor"):
            if element.kind != "reactor" or not all(map(is_neutral, _nodes_of(element))):
                self._fed |= {(end.bus, x) for end in element.terminals for x in end.nodes}
        for element in circuit.all(*CONDUCTING):
            if len(element.terminals) == 2 and not element.open_ends:
                self._add_conductors(element)
        for element in circuit.all("transformer"):
            for at, end in enumerate(element.terminals):
                ohm = complex(element["rneut"][at], element["xneut"][at])
                if element.enabled and element["conn"][at] == "wye" and ohm.real >= 0:
                    self._links[end.bus, end.nodes[-1]].append((_EARTH, 1 / (ohm or _SOLID_OHM)))

    def _add_conductors(self, element: Element) -> None:
        buses = {end.bus for end in element.terminals if any(end.nodes)} - self.earthing_buses
        is_earthing = _is_single_wire(element) and len(buses) < 2
        siemens = -complex(element.admittances_s[0, 1]) if is_earthing else None
        for at in range(len(element.terminals[0].nodes)):
            ends = [(end.bus, end.nodes[at]) for end in element.terminals]
            if not all(is_neutral(node) or bus in self.earthing_buses for bus, node in ends):
                continue
            for near, far in (ends, ends[::-1]):
                if near[1]:
                    self._links[near].append((far if far[1] else _EARTH, siemens))
            if is_earthing:
                self.earthing_elements.add(element)

    def earthing_ohm(self, bus: str, node: int) -> complex | None:
        """None if it floats. A neutral wire that is earthed at other buses too counts as solid."""
        if node == 0:
            return 0j
        earthings = self._earthings((bus, node))
        return earthings.get((bus, node), 0j) if earthings else None

    def is_behind_impedance(self, bus: str, node: int) -> bool:
        """Whether current in this neutral would meet an earthing impedance, were it the earth."""
        return node != 0 and any(self._earthings((bus, node)).values())

    def is_idle(self, bus: str, node: int) -> bool:
        """Whether its wire is a dead end for an earth fault: earthed at one bus at most."""
        if node and (bus, node) not in self._idle:
            wire = [x for x in breadth_first([(bus, node)], self._links.__getitem__) if x != _EARTH]
            links = [(near, far, s) for near in wire for far, s in self._links[near]]
            earthed = {near[0] for near, far, s in links if far == _EARTH and s is not None}
            anchors = len(earthed | {each[0] for each in wire if each in self._fed})
            anchors += sum(far == _EARTH and s is None for _, far, s in links)
            spans = sum(far != _EARTH and s is None for _, far, s in links) / 2
            has_loop = spans >= len({each[0] for each in wire})
            self._idle |= dict.fromkeys(wire, anchors <= 1 and not has_loop)
        return self._idle.get((bus, node), False)

    def _earthings(self, here: Node) -> dict[Node, complex]:
        """The impedance to earth of each node of its wire. It is empty if the wire floats."""
        if here not in self._earthings_of:
            wire = [*breadth_first([here], self._links.__getitem__)]
            ohms = dict.fromkeys(wire, 0j) if _EARTH in wire else {}
            ohms.pop(_EARTH, None)
            if not self._is_earthed_along_a_line(wire):
                ohms = {node: self._ohm_to_earth(node) for node in ohms}
            self._earthings_of |= dict.fromkeys(wire, ohms)
        return self._earthings_of[here]

    def _is_earthed_along_a_line(self, nodes: list[Node]) -> bool:
        links = [(node[0], *link) for node in nodes for link in self._links[node]]
        earthed_buses = {bus for bus, far, _ in links if far == _EARTH}
        return len(earthed_buses) > 1 and any(siemens is None for *_, siemens in links)

    def _ohm_to_earth(self, here: Node) -> complex:
        """Through the resistors and reactors at this node; zero if a line leads to the earth."""

        def parts(node: Node) -> list[tuple[Node, complex]]:
            return [(far, siemens) for far, siemens in self._links[node] if siemens]

        nodes = list(breadth_first([here], parts))
        if _EARTH not in nodes:
            return 0j
        if any(link == (_EARTH, None) for node in nodes for link in self._links[node]):
            return 0j
        nodes.remove(_EARTH)
        nodal_s = np.zeros((len(nodes), len(nodes)), dtype=complex)
        for row, node in enumerate(nodes):
            for far, siemens in parts(node):
                nodal_s[row, row] += siemens
                if far != _EARTH:
                    nodal_s[row, nodes.index(far)] -= siemens
        ohm = complex(np.linalg.inv(nodal_s)[0, 0])
        return ohm if abs(ohm) > 2 * _SOLID_OHM else 0j
