"""What the converters share: the circuit, its wiring, and what each element has become."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from numpy.linalg import LinAlgError

from feedersim.exchange.networks.network_builder import Item, NetworkBuilder
from feedersim.exchange.networks.opendss.circuit import Element, ScriptCircuit
from feedersim.exchange.networks.opendss.wiring import Wiring
from feedersim.files.errors import warn
from feedersim.wording import listed_briefly

UNFED = "no path to a source"
DISABLED = "the script disables or opens it"


class NoEquivalentError(Exception):
    """Why an element is left out."""


class Conversion:
    def __init__(self, circuit: ScriptCircuit, builder: NetworkBuilder) -> None:
        self.circuit, self.builder, self.wiring = circuit, builder, Wiring(circuit)
        self._entries: dict[Element, list[tuple[str, str]]] = defaultdict(list)
        self._warnings: dict[str, list[Element]] = defaultdict(list)

    def add(self, element: Element, table: str, item: Item, suffix: str = "") -> str:
        name = self.builder.add(table, element.name + suffix, item)
        self.builder.origins[table, name] = element.origin
        self._entries[element].append((table, name))
        return name

    def entries_of(self, element: Element) -> list[tuple[str, str]]:
        """By table and name. None are left of an element that was left out."""
        data = self.builder.data
        return [(table, name) for table, name in self._entries[element] if name in data[table]]

    def leave_out(self, element: Element, why: str, key: str = "") -> None:
        self.builder.leave_out(element.kind, element.name, why, key)

    def warn_of(self, element: Element, text: str) -> None:
        """Elements with the same text share one warning."""
        self._warnings[text].append(element)

    def give_warnings(self) -> None:
        for text, elements in self._warnings.items():
            if names := [str(each) for each in elements if self.entries_of(each)]:
                warn(f"{listed_briefly(names, 8)}: {text}")

    def mark_default(self, table: str, name: str, *keys: str) -> None:
        """The script does not give these, so they are guesses although OpenDSS has a value."""
        item = self.builder.data[table][name]
        for key in keys:
            if key in item:
                # A warning quotes this text as the figure of a source's power.
                text = "" if key == "sk_mva" else "the default of OpenDSS"
                self.builder.assume(table, name, key, item.pop(key), text)

    @contextmanager
    def or_left_out(self, element: Element) -> Iterator[None]:
        try:
            yield
        except NoEquivalentError as reason:
            self.leave_out(element, str(reason))
        except (ArithmeticError, LinAlgError):
            raise element.error("has a rating or an impedance of zero; give it one") from None

    def in_service(self, *kinds: str) -> list[Element]:
        """Of the elements on one bus. The others are listed as left out."""
        found = []
        for element in self.circuit.all(*kinds):
            if element.kind in ("reactor", "capacitor") and not self._is_shunt(element):
                continue
            if not element.enabled or element.open_ends:
                self.leave_out(element, DISABLED)
            elif element.terminals[0].bus not in self.builder.data["buses"]:
                self.leave_out(element, UNFED)
            else:
                found.append(element)
        return found

    def _is_shunt(self, element: Element) -> bool:
        return not element.joins_two_buses and element not in self.wiring.neutrals.earthing_elements
