"""What hangs on one bus: loads, capacitor banks, motors and generators."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from feedersim.model.base import Fraction, Model, Name, NonNegative, Positive, Seconds
from feedersim.model.fault_types import Wires


class Shunt(Model):
    """Its power is shared evenly by its phases."""

    bus: Name
    phases: Wires | None = None  # by default, all that the bus has
    # By default between phases, if it has more than one.
    connection: Literal["between_phases", "to_neutral"] | None = None


class Capacitor(Shunt):
    kvar: Positive  # at the bus's nominal voltage


class Load(Shunt):
    kw: NonNegative
    kvar: Annotated[float, Field(ge=-1e12, le=1e12)] = 0
    customers: Annotated[int, Field(ge=0, le=10**9)] = 0
    transformer_kva: Positive | None = None  # its own, which the network does not show
    faults_per_year: NonNegative = 0  # of its own transformer
    repair_h: NonNegative | None = None


LockedRotor = Annotated[float, Field(ge=1, le=20)]


class Motor(Model):
    """An induction motor, as it feeds a fault. What it draws belongs in the loads."""

    bus: Name
    mva: Annotated[float, Field(ge=1e-6, le=1e4)]
    kv: Positive | None = None
    locked_rotor_pu: LockedRotor = 5
    r_to_x: NonNegative = 0.1


class Generator(Model):
    kind: Literal["synchronous", "inverter", "induction"]
    bus: Name
    mva: Annotated[float, Field(ge=1e-6, le=1e4)]
    kw: NonNegative | None = None
    xd_percent: Annotated[float, Field(ge=1, le=300)] = 20
    r_to_x: NonNegative = 0.07
    power_factor: Fraction = 0.8
    current_limit_pu: Annotated[float, Field(gt=0, le=10)] = 1.2
    loss_of_mains_s: Seconds = 0.2
    kv: Positive | None = None  # a machine's rated voltage, if it is not that of the bus
    locked_rotor_pu: LockedRotor = 5

    @property
    def output_kw(self) -> float:
        full_kw = 1000 * self.mva * (1 if self.kind == "inverter" else self.power_factor)
        return full_kw if self.kw is None else self.kw

    @model_validator(mode="after")
    def _within_its_rating(self) -> Self:
        if self.output_kw > 1000 * self.mva * (1 + 1e-9):
            raise ValueError("kw is above the rating that mva gives; check the units")
        return self
