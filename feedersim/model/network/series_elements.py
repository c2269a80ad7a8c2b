"""What joins two buses and has no length: switches, series impedances and regulators.

Loading adds each to the network's lines as well, so that a device can sit on it, and all that
follows a feeder passes through it.
"""

from typing import Annotated, Self

from pydantic import Field, model_validator

from feedersim.model.base import Model, Name, NonNegative, Positive
from feedersim.model.fault_types import THREE_PHASE, Wires, poles_in
from feedersim.model.network.lines import Conductor, Line, Section
from feedersim.model.network.transformers import Tap

# It stands for no impedance: far below any source's at that voltage, and still well conditioned.
_CONTACT_OHM_PER_KV = 1e-5
_LEAST_OHM = 1e-8
_NO_LENGTH_KM = 1e-6
_NO_LIMIT_KA = 1e12

Reactance = Annotated[float, Field(ge=-1e6, le=1e6)]  # negative for a series capacitor


class SeriesImpedance(Model):
    """A reactor, a resistor or a capacitor in each phase."""

    from_bus: Name = Field(alias="from")
    to_bus: Name = Field(alias="to")
    phases: Wires | None = None
    r_ohm: NonNegative = 0
    x_ohm: Reactance
    r0_ohm: NonNegative | None = None
    x0_ohm: Reactance | None = None
    rating_a: Positive | None = None


class Regulator(Model):
    """Step-voltage regulators at fixed taps: a tap is the voltage at `to` over that at `from`."""

    from_bus: Name = Field(alias="from")
    to_bus: Name = Field(alias="to")
    phases: Wires = THREE_PHASE
    common: Wires | None = None  # of an open delta: the phase that the others are raised from
    taps_pu: tuple[Tap, ...] = (1,)  # one for all, or one for each phase but the common one
    r_ohm: NonNegative = 0
    x_ohm: NonNegative = 0
    rating_a: Positive | None = None

    @property
    def regulated(self) -> list[int]:
        common = poles_in(self.common) if self.common else ()
        return [pole for pole in poles_in(self.phases) if pole not in common]

    @model_validator(mode="after")
    def _has_a_tap_for_each_phase(self) -> Self:
        if self.common and (len(poles_in(self.common)) > 1 or not self.regulated):
            raise ValueError("`common` is one phase, and `phases` must have another")
        if len(self.taps_pu) not in (1, count := len(self.regulated)):
            raise ValueError(f"give one tap for all, or one for each of {count} regulated phases")
        return self


class Switch(Model):
    """At an end of a line, or between two buses."""

    line: Name = ""
    at: Name = ""
    normally_open: bool = False
    rating_a: Positive | None = None
    from_bus: Name | None = Field(None, alias="from")
    to_bus: Name | None = Field(None, alias="to")
    phases: Wires | None = None
    r_ohm: NonNegative = 0
    x_ohm: NonNegative = 0

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key)}
        if given & {"line", "at", "from_bus", "to_bus"} not in _PLACES:
            raise ValueError("give either `line` and `at`, or the two buses `from` and `to`")
        if not self.from_bus and (idle := given & {"phases", "r_ohm", "x_ohm"}):
            raise ValueError(f"only a switch between two buses has its own {min(idle)}")
        return self

    def on_own_line(self, name: str) -> "Switch":
        """One between two buses, at the start of the line that stands for it."""
        placed = self.model_copy()
        placed.__dict__.update(line=name, at=self.from_bus)  # not written, and so not saved
        return placed


_PLACES = ({"line", "at"}, {"from_bus", "to_bus"})
SeriesElement = SeriesImpedance | Regulator | Switch


class ElementConductor(Conductor):
    """The impedance of a series element, spread over its nominal length."""


class ElementLine(Line):
    """A series element among the lines."""

    regulator: Regulator | None = None

    @property
    def has_length(self) -> bool:
        return False


def as_line(element: SeriesElement, conductor: str, kv: float) -> tuple[Line, Conductor]:
    z1_ohm = z0_ohm = complex(element.r_ohm, element.x_ohm)
    if isinstance(element, SeriesImpedance):
        z0_ohm = complex(
            element.r_ohm if element.r0_ohm is None else element.r0_ohm,
            element.x_ohm if element.x0_ohm is None else element.x0_ohm,
        )
    contact_ohm = _CONTACT_OHM_PER_KV * kv
    z1, z0 = ((z if abs(z) > _LEAST_OHM else contact_ohm) / _NO_LENGTH_KM for z in (z1_ohm, z0_ohm))
    # Without validation, which would refuse the negative reactance of a capacitor.
    own = ElementConductor.model_construct(
        r_ohm_per_km=z1.real,
        x_ohm_per_km=z1.imag,
        r0_ohm_per_km=z0.real,
        x0_ohm_per_km=z0.imag,
        rating_a=None if isinstance(element, Switch) else element.rating_a,
        withstand_ka_1s=_NO_LIMIT_KA,
        end_temperature_c=20,
        faults_per_km_year=0,
        repair_h=0,
    )
    line = {
        "from": element.from_bus,
        "to": element.to_bus,
        "phases": element.phases,
        "sections": [Section(conductor=conductor, km=_NO_LENGTH_KM)],
        "regulator": element if isinstance(element, Regulator) else None,
    }
    return ElementLine.model_validate(line), own
