"""The network file: the wires, without protection."""

from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, field_serializer, model_validator

from feedersim.model.base import FileModel, Fraction, Model, Name, NonNegative, Positive
from feedersim.model.catalogue import CATALOGUE, catalogued
from feedersim.model.fault_types import Phases
from feedersim.model.network.earthing import Earthing, Neutral
from feedersim.model.network.lines import TOTALS, Conductor, Coupling, Line
from feedersim.model.network.series_elements import (
    ElementConductor,
    ElementLine,
    Regulator,
    SeriesElement,
    SeriesImpedance,
    Switch,
    as_line,
)
from feedersim.model.network.shunts import Capacitor, Generator, Load, Motor
from feedersim.model.network.transformers import EarthingTransformer, Transformer

MAX_BUSES = 100_000


def is_medium_voltage(kv: float) -> bool:
    return 1 < kv <= 52


class Bus(Model):
    kv: Annotated[float, Field(ge=0.05, le=2000)]
    x: float | None = None
    y: float | None = None


class Source(Model):
    bus: Name
    sk_mva: Positive
    sk_min_mva: Positive | None = None
    r_to_x: NonNegative = 0.1
    z0_to_z1: Positive = 1
    r0_to_x0: NonNegative | None = None
    neutral: Neutral = Earthing()
    angle_deg: Annotated[float, Field(ge=-180, le=180)] = 0
    voltage_pu: Annotated[float, Field(gt=0, le=2)] = 1
    r_to_x_min: NonNegative | None = None
    z0_to_z1_min: Positive | None = None
    r0_to_x0_min: NonNegative | None = None

    @property
    def at_minimum(self) -> "Source":
        """The source with its figures for the weakest infeed in place of the usual ones."""
        weakest = {key: getattr(self, f"{key}_min") for key in ("r_to_x", "z0_to_z1", "r0_to_x0")}
        weakest["sk_mva"] = self.sk_min_mva
        return self.model_copy(update={k: v for k, v in weakest.items() if v is not None})

    @model_validator(mode="after")
    def _minimum_is_the_smaller(self) -> Self:
        if self.sk_min_mva is not None and self.sk_min_mva > self.sk_mva:
            raise ValueError("sk_min_mva is above sk_mva; are they swapped?")
        return self


def _adds_up(shares: dict[Any, float]) -> dict[Any, float]:
    if abs(sum(shares.values()) - 1) > 1e-3:
        raise ValueError(f"the shares add up to {sum(shares.values()):g}; make that 1")
    return shares


class Reliability(Model):
    switching_h: NonNegative = 1
    remote_switching_min: NonNegative | None = None
    long_min: Positive = 3
    fault_types: Annotated[dict[Phases, Fraction], AfterValidator(_adds_up)] = {"L1-L2-L3": 1}
    earth_resistances_ohm: Annotated[dict[NonNegative, Fraction], AfterValidator(_adds_up)] = {0: 1}
    clears_after_openings: dict[Annotated[int, Field(ge=1, le=10)], Fraction] = {}

    @property
    def permanent_share(self) -> float:
        return 1 - sum(self.clears_after_openings.values())

    @model_validator(mode="after")
    def _some_faults_stay(self) -> Self:
        if self.permanent_share < 1e-6:
            raise ValueError("the shares of clears_after_openings must leave some faults permanent")
        return self


class Network(FileModel):
    """A network: its buses, lines, transformers, sources and loads, without any protection.

    Each table maps the name of an element to its data. Only `buses` and `sources` are required, and
    the other tables are empty by default.

    Attributes:
        format: The version of the file format, which must be 1.
        name: A title for the network. It is empty by default.
        description: Free text. It is empty by default.
        assumed: The keys at this level whose values are guesses. By default there are none.
        frequency_hz: The nominal frequency in hertz. The default is 50.
        buses: The buses, each with its nominal voltage in kV.
        sources: The infeeds from the grid, each with its short-circuit power in MVA.
        transformers: The power transformers, with their vector groups and neutral earthing.
        earthing_transformers: The transformers that only provide a neutral point.
        conductors: The types of conductor, with their impedances per kilometre. Loading adds those
            of the catalogue that a line names, and one for each line that is given by its totals.
        lines: The overhead lines and cables, each made of sections of a conductor. Loading adds
            one without length for each regulator, series impedance and switch between two buses.
        loads: The loads, with their power in kW and kvar, and their numbers of customers.
        switches: The manual switches, including the normally open ties.
        generators: The synchronous and induction generators, and the inverters.
        capacitors: The shunt capacitor banks, with their power in kvar.
        motors: The induction motors that feed a fault in the short-circuit calculation.
        regulators: The step-voltage regulators, with their fixed taps.
        series_impedances: The reactors and other impedances between two buses.
        couplings: The zero-sequence mutual impedances of parallel circuits, as a list.
        reliability: The switching times and the mix of faults. By default a crew takes 1 h to
            switch, and every fault is permanent and three-phase.
    """

    frequency_hz: Annotated[float, Field(ge=1, le=1000)] = 50
    buses: dict[Name, Bus] = Field(min_length=1, max_length=MAX_BUSES)
    sources: dict[Name, Source] = Field(min_length=1)
    transformers: dict[Name, Transformer] = {}
    earthing_transformers: dict[Name, EarthingTransformer] = {}
    conductors: dict[Name, Conductor] = {}
    lines: dict[Name, Line] = {}
    loads: dict[Name, Load] = {}
    switches: dict[Name, Switch] = {}
    generators: dict[Name, Generator] = {}
    capacitors: dict[Name, Capacitor] = {}
    motors: dict[Name, Motor] = {}
    regulators: dict[Name, Regulator] = {}
    series_impedances: dict[Name, SeriesImpedance] = {}
    couplings: tuple[Coupling, ...] = ()
    reliability: Reliability = Reliability()

    def impedances_ohm(self, line: str) -> tuple[complex, complex]:
        """Add up the series impedances of a line's sections.

        Args:
            line: The name of the line.

        Returns:
            The positive-sequence impedance Z1 and the zero-sequence impedance Z0, in ohms.

        Raises:
            KeyError: There is no such line.
        """
        parts = [(part.km, self.conductors[part.conductor]) for part in self.lines[line].sections]
        z1_ohm = sum(km * complex(each.r_ohm_per_km, each.x_ohm_per_km) for km, each in parts)
        return z1_ohm, sum(
            km * complex(each.r0_ohm_per_km, each.x0_ohm_per_km) for km, each in parts
        )

    @model_validator(mode="after")
    def _with_catalogued_conductors(self) -> Self:
        named = {part.conductor for line in self.lines.values() for part in line.sections}
        for name in sorted(named & CATALOGUE.keys() - self.conductors.keys()):
            self.conductors[name] = Conductor.model_validate(catalogued(name))
            self.model_fields_set.add("conductors")
        return self

    @model_validator(mode="after")
    def _totals_as_sections(self) -> Self:
        for name, line in self.lines.items():
            if km := line.total_km:
                conductor = f"line {name}"
                if conductor in self.conductors:
                    raise ValueError(
                        f"the conductor '{conductor}' is in the way of that line's own; rename it"
                    )
                per_km = {f"{key}_per_km": getattr(line, key) / km for key in TOTALS}
                guessed = [f"{key}_per_km" for key in line.assumed if key in TOTALS]
                self.conductors[conductor] = Conductor.model_validate(
                    {**per_km, "assumed": guessed}
                )
                section = {
                    "conductor": conductor,
                    "km": km,
                    "assumed": ["km"] * ("km" in line.assumed),
                }
                ends = {"from": line.from_bus, "to": line.to_bus, "earthed": line.earthed}
                ends |= {"phases": line.phases} if line.phases else {}
                self.lines[name] = Line.model_validate({**ends, "sections": [section]})
                self.model_fields_set.add("conductors")
        return self

    @model_validator(mode="after")
    def _series_elements_as_lines(self) -> Self:
        couplers = {name: each for name, each in self.switches.items() if each.from_bus}
        elements: list[tuple[str, SeriesElement]] = [*couplers.items(), *self.regulators.items()]
        taken = {name for name, line in self.lines.items() if line.has_length}
        for name, element in (*elements, *self.series_impedances.items()):
            conductor, bus = f"element {name}", self.buses.get(element.from_bus or "")
            if name in taken or type(self.conductors.get(conductor)) is Conductor:
                raise ValueError(
                    f"'{name}' names two of the lines, regulators, series impedances and switches "
                    "between buses; rename one"
                )
            taken.add(name)
            kv = bus.kv if bus else 1  # loading reports the unknown bus
            self.lines[name], self.conductors[conductor] = as_line(element, conductor, kv)
        self.switches.update({name: each.on_own_line(name) for name, each in couplers.items()})
        return self

    @field_serializer("lines", "conductors", mode="wrap")
    def _as_written(self, table: dict[str, Any], dump: Callable[[Any], Any]) -> Any:
        added = (ElementLine, ElementConductor)
        return dump({name: each for name, each in table.items() if not isinstance(each, added)})
