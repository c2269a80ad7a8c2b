"""The phase that each node carries and the voltage of each bus, followed out from the sources.

A node's number is only a label in OpenDSS: a line may lead node 2 to node 1. Here a wire keeps its
phase. Nor need a script have voltage bases, so voltages follow the ratings of the transformers.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from feedersim.exchange.networks.opendss.circuit import SQRT3, Element, ScriptCircuit, Terminal
from feedersim.exchange.networks.opendss.neutrals import CONDUCTING, Neutrals, is_neutral
from feedersim.graph import breadth_first

WOUND = ("transformer", "autotrans")

_NEAR_BASE = 0.1  # a rating this near to the script's voltage base is of that level
_MISFIT = 0.2  # and one this far from its bus only gives a ratio
_WIDEST_RATIO = 1.25


def phases_text(poles: Iterable[int]) -> str:
    return "-".join(f"L{pole + 1}" for pole in poles)


def fits(rated_kv: float, bus_kv: float) -> bool:
    """Whether a machine or a load of this rating can be meant for the bus."""
    return max(rated_kv, bus_kv) < _WIDEST_RATIO * min(rated_kv, bus_kv)


def _turns_forwards(poles: Sequence[int]) -> bool:
    return (poles[1] - poles[0]) % 3 == 1


def is_centre_tapped(unit: Element) -> bool:
    """Two halves in series on one bus, like x.1.0 and x.0.2."""
    if unit["phases"] != 1 or len(unit.terminals) != 3:
        return False
    _, first, second = unit.terminals
    pattern = [list(map(is_neutral, end.nodes)) for end in (first, second)]
    shared = set(first.nodes) & set(second.nodes)
    in_series = pattern in ([[False, True], [True, False]], [[True, False], [False, True]])
    return first.bus == second.bus and in_series and all(map(is_neutral, shared))


def is_one_to_one(unit: Element) -> bool:
    return len(unit.terminals) == 2 and math.isclose(*unit["kv"], rel_tol=0.01)


class Wiring:
    def __init__(self, circuit: ScriptCircuit) -> None:
        self.neutrals = Neutrals(circuit)
        self.poles: dict[str, dict[int, int]] = defaultdict(dict)  # by bus and node
        self.kv: dict[str, float] = {}
        self.fed_at: dict[Element, int] = {}  # the winding of a transformer
        self._base_kv = circuit.base_kv
        self._live: set[str] = set()
        self._branches: dict[str, list[Element]] = defaultdict(list)
        for element in circuit.all(*CONDUCTING, *WOUND):
            for bus in dict.fromkeys(end.bus for end in element.terminals):
                self._branches[bus] += [element] * element.joins_two_buses
        for element in circuit.all("vsource", *WOUND):
            if element.terminals and min(element.values.get("kv") or [element["basekv"]]) <= 0:
                raise element.error("has a voltage of zero or less; give it one")
        sources = [each for each in circuit.all("vsource") if not each.open_ends]
        for source in sources:
            end = source.terminals[0]
            self._set_kv(end.bus, self._nominal_kv(end.bus, source["basekv"]))
            for pole, node in enumerate(end.nodes[:3]):
                self._assign(end.bus, node, pole)
        self._spread([source.terminals[0].bus for source in sources], through_open=False)
        self._live = {bus for bus, poles in self.poles.items() if poles}
        self._spread(sorted(self._live), through_open=True)

    def _spread(self, buses: list[str], through_open: bool) -> None:
        for bus in buses:
            for element in self._branches[bus]:
                if element.open_ends and not through_open:
                    continue
                before = [len(self.poles[end.bus]) for end in element.terminals]
                if element.kind in WOUND:
                    self._through_windings(element)
                else:
                    self._along_conductors(element)
                ends = zip(element.terminals, before, strict=True)
                buses += [end.bus for end, count in ends if len(self.poles[end.bus]) > count]

    def _assign(self, bus: str, node: int, pole: int) -> None:
        """An open switch brings no new phase to a bus that has supply."""
        known = self.poles[bus]
        if node and node not in known and pole not in known.values() and bus not in self._live:
            known[node] = pole

    def _along_conductors(self, element: Element) -> None:
        for near, far in (element.terminals, element.terminals[::-1]):
            for at in closed_conductors(element):
                if (pole := self.poles[near.bus].get(near.nodes[at])) is not None:
                    self._assign(far.bus, far.nodes[at], pole)
                    self.kv.setdefault(far.bus, self.kv[near.bus])

    def _nominal_kv(self, bus: str, rated_kv: float) -> float:
        base_kv = self._base_kv[bus]
        return float(
            f"{base_kv if abs(base_kv - rated_kv) < _NEAR_BASE * rated_kv else rated_kv:.5g}"
        )

    def _set_kv(self, bus: str, kv: float) -> None:
        def joined(near: str) -> list[tuple[str, None]]:
            lines = [x for x in self._branches[near] if x.kind in CONDUCTING and not x.open_ends]
            return [(end.bus, None) for line in lines for end in line.terminals]

        if bus not in self.kv:
            for each in breadth_first([bus], joined):
                self.kv.setdefault(each, kv)

    def coil_poles(self, unit: Element, at: int) -> list[int] | None:
        """The phases of a winding, in its own order; None unless all of it is connected."""
        end = unit.terminals[at]
        known = self.poles[end.bus]
        nodes = self._live_nodes(unit, end)
        if not nodes or len(set(nodes)) < len(nodes) or any(node not in known for node in nodes):
            return None
        return [known[node] for node in nodes]

    def _live_nodes(self, unit: Element, end: Terminal) -> Sequence[int]:
        if unit["phases"] > 1:
            return end.nodes[: unit["phases"]]
        known = self.poles[end.bus]
        return [node for node in end.nodes if node in known or not is_neutral(node)]

    def why_unsupported(self, unit: Element) -> str | None:
        ends, phases = unit.terminals, unit["phases"]
        if not unit.joins_two_buses:
            if phases == 1 and len(ends) == 2 and {*ends[0].nodes} & {*ends[1].nodes} - {0}:
                return (
                    "it is wired as an autotransformer on one bus; write it as a transformer "
                    "between two buses"
                )
            return "its windings are all on one bus; write a zigzag as a reactor with Z0"
        if phases == 3:
            if len(ends) > 3 or len({end.bus for end in ends}) < len(ends):
                return "it has more than three windings, or two on one bus"
            if any(0 in end.nodes[:3] for end in ends):
                return "a corner of a winding is earthed"
            stars = [end for end, conn in zip(ends, unit["conn"], strict=True) if conn == "wye"]
            if not all(is_neutral(end.nodes[-1]) for end in stars):
                return "its star point is connected to a phase"
        elif phases != 1 or unit.kind == "autotrans":
            return f"a {unit.kind} of {phases} phases has no equivalent"
        elif len(ends) > 2 and not is_centre_tapped(unit):
            return "a single-phase unit must have two windings, or a centre tap like x.1.0 x.0.2"
        else:
            for end in ends:
                live = self._live_nodes(unit, end)
                returns = [node for node in end.nodes if node not in live]
                if not live or None in (self.neutrals.earthing_ohm(end.bus, x) for x in returns):
                    return "a single-phase winding must lie between phases, or a phase and earth"
        return None

    def level_kv(self, unit: Element, at: int) -> float:
        """The voltage between phases for which a winding is rated."""
        if at and is_centre_tapped(unit):
            return float(sum(unit["kv"][1:]))
        to_earth = unit["phases"] == 1 and len(self._live_nodes(unit, unit.terminals[at])) == 1
        return float(unit["kv"][at] * (SQRT3 if to_earth else 1))

    def misfit(self, unit: Element) -> float:
        """The factor by which the rated voltages miss those of the buses, or 1 if they fit."""
        at = self.fed_at[unit]
        factor = self.kv[unit.terminals[at].bus] / self.level_kv(unit, at)
        return factor if abs(factor - 1) > _MISFIT else 1

    def _through_windings(self, unit: Element) -> None:
        if unit in self.fed_at or self.why_unsupported(unit):
            return
        fed = ((at, self.coil_poles(unit, at)) for at in range(len(unit.terminals)))
        at, poles = next(((at, poles) for at, poles in fed if poles), (0, None))
        if not poles:
            return
        self.fed_at[unit] = at
        near = unit.terminals[at]
        for other, far in enumerate(unit.terminals):
            nodes = self._live_nodes(unit, far)
            far_poles = [node - 1 for node in nodes]
            if is_one_to_one(unit) and len(nodes) == len(poles):
                self._set_kv(far.bus, self.kv[near.bus])
                far_poles = poles if nodes == self._live_nodes(unit, near) else far_poles
            if len(poles) == 3 and (
                any(map(is_neutral, nodes)) or _turns_forwards(far_poles) != _turns_forwards(poles)
            ):
                far_poles = poles
            rated_kv = self.level_kv(unit, other) * self.misfit(unit)
            self._set_kv(far.bus, self._nominal_kv(far.bus, rated_kv))
            for node, pole in zip(nodes, far_poles, strict=True):
                self._assign(far.bus, node, pole)


def closed_conductors(element: Element) -> list[int]:
    """A terminal that is open in all phases is a switch, and cuts none of them off for good."""
    ends = [end for at, end in enumerate(element.terminals) if at not in element.open_ends]
    cut = {at for end in ends for at in end.open}
    return [at for at in range(len(element.terminals[0].nodes)) if at not in cut]
