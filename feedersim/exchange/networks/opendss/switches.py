"""Switches, and the place in the network of any terminal that opens or has a device."""

from typing import NamedTuple

from feedersim.exchange.networks.opendss.circuit import Element
from feedersim.exchange.networks.opendss.conversion import Conversion
from feedersim.exchange.networks.opendss.neutrals import CONDUCTING
from feedersim.exchange.networks.opendss.wiring import WOUND, phases_text
from feedersim.files.errors import warn
from feedersim.wording import listed_briefly

_AS_LINES = ("lines", "regulators", "series_impedances")


class Place(NamedTuple):
    line: str
    at: str


class Switches:
    def __init__(self, conversion: Conversion) -> None:
        self._conversion, self._builder = conversion, conversion.builder
        self._inserted: dict[tuple[Element, str], str] = {}
        self._on_lines: dict[Place, str] = {}

    def add_all(self) -> None:
        circuit = self._conversion.circuit
        for element in circuit.all(*CONDUCTING, *WOUND):
            for end in element.open_ends if element.terminals else ():
                self._add(element, end, is_open=True)
        for control in circuit.all("swtcontrol"):
            switched, end = circuit.find(control["switchedobj"]), control["switchedterm"] - 1
            if not (switched and self._add(switched, end, is_open=False)):
                self._conversion.leave_out(control, "what it switches is left out")
        with_switch = {place.line for place in self._on_lines}
        for line in circuit.all("line"):
            if line.values.get("switch") and line.name not in with_switch:
                self._add(line, 0, is_open=False)
        self._warn_of_other_normal_states()

    def _warn_of_other_normal_states(self) -> None:
        circuit = self._conversion.circuit
        moved = [x for x in circuit.all(*CONDUCTING, *WOUND) if x.enabled and x.moved_by_reset]
        locked = [x for x in circuit.all("swtcontrol") if x.enabled and x["lock"]]
        held = [
            switched
            for control in locked
            if (switched := circuit.find(control["switchedobj"]))
            and (control["normal"] == "open") != bool(switched.open_ends)
        ]
        for elements, effect in (
            (moved, "OpenDSS's fault study goes back to that, and so gives other currents"),
            (held, "the control is locked, so OpenDSS does not move it"),
        ):
            for state in ("open", "closed"):
                if names := [str(x) for x in elements if bool(x.open_ends) == (state == "open")]:
                    warn(
                        f"the import has {listed_briefly(names, 8)} {state}, as the script leaves "
                        f"it, but its control's normal state differs; {effect}. "
                        "Check normally_open"
                    )

    def _add(self, element: Element, end: int, is_open: bool) -> bool:
        if not (place := self.place_of(element, end)):
            return False
        switches = self._builder.data["switches"]
        if (element, place.at) in self._inserted:
            name = place.line
        elif (name := self._on_lines.get(place, "")) == "":
            name = self._on_lines[place] = self._builder.add(
                "switches", place.line, place._asdict()
            )
        if is_open:
            switches[name]["normally_open"] = True
        return True

    def place_of(self, element: Element, end: int) -> Place | None:
        """Only a line has ends to switch at, so any other element gets a switch and a bus."""
        entries = self._conversion.entries_of(element)
        if not entries or not 0 <= end < len(element.terminals):
            return None
        bus = element.terminals[end].bus
        if entries[0][0] in _AS_LINES:
            return Place(entries[0][1], bus)
        if (element, bus) not in self._inserted:
            self._inserted[element, bus] = self._insert(element, end, entries)
        return Place(self._inserted[element, bus], bus)

    def _insert(self, element: Element, end: int, entries: list[tuple[str, str]]) -> str:
        builder, bus = self._builder, element.terminals[end].bus
        inner = builder.add(
            "buses", f"{element.name}_terminal_{end + 1}", builder.data["buses"][bus]
        )
        for table, name in entries:
            item = builder.data[table][name]
            for part in (item, item.get("tertiary", {})):
                part.update({key: inner for key in ("hv", "lv", "bus") if part.get(key) == bus})
        known = self._conversion.wiring.poles[bus]
        nodes = {node for each in element.terminals if each.bus == bus for node in each.nodes}
        phases = phases_text(sorted(known[node] for node in nodes if node in known))
        return builder.add("switches", inner, {"from": bus, "to": inner, "phases": phases})

    def name_for_device(self, name: str, place: Place) -> bool:
        """Whether the name is free. The device then takes the place of any switch that is there."""
        switches = self._builder.data["switches"]
        own = self._on_lines.get(place)
        if name in self._builder.data["generators"] or (name in switches and name != own):
            return False
        if own and switches[own].get("normally_open"):
            switches[name] = switches.pop(self._on_lines.pop(place))
        return True
