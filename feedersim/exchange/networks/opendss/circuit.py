"""The circuit as the engine reports it."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from feedersim.files.errors import InputError, input_error

Matrix = NDArray[np.complex128]

SQRT3 = math.sqrt(3)

_NUMBERS = ("kw", "kvar", "kva", "kv", "basekv", "pu", "pmpp", "length")


class Terminal(NamedTuple):
    bus: str
    nodes: tuple[int, ...]  # of each conductor; 0 is earth
    open: tuple[int, ...]  # the conductors that are open here, counted from 0


@dataclass(frozen=True, slots=True, eq=False)
class Element:
    kind: str  # its class, in lower case
    name: str
    enabled: bool
    values: dict[str, Any]
    given: frozenset[str]  # the properties that the script sets
    terminals: tuple[Terminal, ...]  # none if it is disabled, and could not be put back
    admittances_s: Matrix  # between the conductors of all terminals, with every one closed
    origin: tuple[str, int | None]
    moved_by_reset: bool  # whether its control's normal state differs from the present one

    def __getitem__(self, key: str) -> Any:
        return self.values[key]

    def __str__(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def open_ends(self) -> list[int]:
        """The terminals at which all phases are open. A disabled element is open at the first."""
        ends = [at for at, end in enumerate(self.terminals) if len(end.open) >= self["phases"]]
        return ends if ends or self.enabled else [0]

    @property
    def joins_two_buses(self) -> bool:
        """A terminal that is all earth is on no bus, whichever it names."""
        return len({end.bus for end in self.terminals if any(end.nodes)}) > 1

    def error(self, message: str) -> InputError:
        return input_error(self.origin[0], f"{self} {message}", self.origin[1])


def _element(found: dict[str, Any], origin: tuple[str, int | None]) -> Element:
    buses, nodes = found.get("buses", ()), found.get("nodes", ())
    size = len(nodes) // max(len(buses), 1)
    terminals = tuple(
        Terminal(
            bus.partition(".")[0].lower(),
            tuple(nodes[at * size : (at + 1) * size]),
            tuple(found["open"][at]),
        )
        for at, bus in enumerate(buses)
    )
    if key := next((x for x in _NUMBERS if found.get("values", {}).get(x, 0) is None), None):
        raise input_error(origin[0], f"{key} is not a finite number", origin[1])
    flat = np.array(found.get("admittances", ()), dtype=float).view(complex)
    return Element(
        found["kind"],
        found["name"].lower(),
        found.get("enabled", True),
        found.get("values", {}),
        frozenset(found.get("given", ())),
        terminals,
        flat.reshape((math.isqrt(flat.size),) * 2).T,
        origin,
        found.get("moved_by_reset", False),
    )


class ScriptCircuit:
    def __init__(
        self,
        found: dict[str, Any],
        origins: dict[str, tuple[str, int]],
        as_written: dict[str, dict[str, str]],
        master: Path,
    ) -> None:
        self.master, self.as_written = master, as_written
        self.name: str = found["name"]
        self.frequency_hz: float = found["frequency_hz"]
        self.load_factor: float = found["load_factor"]
        self.generation_factor: float = found["generation_factor"]
        buses = {name.lower(): bus for name, bus in found["buses"].items()}
        self.base_kv = {name: SQRT3 * bus["base_kv"] for name, bus in buses.items()}
        self.places = {name: bus["place"] for name, bus in buses.items() if bus["place"]}
        self.by_kind: dict[str, list[Element]] = defaultdict(list)
        self._by_name: dict[str, Element] = {}
        for each in found["elements"]:
            key = f"{each['kind']}.{each['name']}".lower()
            self._by_name[key] = _element(each, origins.get(key, (str(master), None)))
            self.by_kind[each["kind"]].append(self._by_name[key])

    def replace(self, element: Element) -> None:
        """The one of the same name."""
        others = self.by_kind[element.kind]
        others[others.index(self._by_name[str(element)])] = element
        self._by_name[str(element)] = element

    def all(self, *kinds: str) -> list[Element]:
        return [element for kind in kinds for element in self.by_kind.get(kind, ())]

    def find(self, full_name: str | None) -> Element | None:
        return self._by_name.get((full_name or "").lower())


def rounded(value: float) -> float:
    """Seven digits hide the noise of inverting a matrix, and keep the file readable."""
    return float(f"{value:.7g}") + 0.0  # which turns -0.0 into 0.0
