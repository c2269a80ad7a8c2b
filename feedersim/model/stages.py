"""The settings of each protection function."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from feedersim.model.base import Model, Positive, Seconds
from feedersim.model.conditions import Condition, parse_condition

CurveName = Literal["iec_si", "iec_vi", "iec_ei", "iec_lti", "ieee_mi", "ieee_vi", "ieee_ei"]
Direction = Literal["forward", "reverse", "none"]
Angle = Annotated[float, Field(ge=-180, le=180)]
Percent = Annotated[float, Field(gt=0, le=100)]


def _valid_condition(text: str) -> str:
    parse_condition(text)
    return text


class Gate(Model):
    when: Annotated[str, AfterValidator(_valid_condition)]
    hold_s: Seconds = 0

    @property
    def condition(self) -> Condition:
        return parse_condition(self.when)


class Acceleration(Gate):
    delay_s: Seconds


class Automation(Gate):
    """Moves a switch once its condition has held for this long."""

    delay_s: Seconds = 0


class StageSettings(Model):
    delay_s: Seconds | None = None
    enabled: bool = True
    signal_only: bool = False
    shots: tuple[Annotated[int, Field(ge=1, le=11)], ...] | None = None
    accelerate: Acceleration | None = None
    block: Gate | None = None
    release: Gate | None = None

    @property
    def gates(self) -> dict[str, Gate]:
        gates = {"accelerate": self.accelerate, "block": self.block, "release": self.release}
        return {role: gate for role, gate in gates.items() if gate}

    @property
    def trips_switch(self) -> bool:
        return self.enabled and not self.signal_only


class CurrentStage(StageSettings):
    pickup_a: Positive
    curve: CurveName | None = None
    tms: Annotated[float, Field(gt=0, le=100)] | None = None
    inverse_reset: bool = False

    @model_validator(mode="after")
    def _has_one_characteristic(self) -> Self:
        if (self.curve is None) == (self.delay_s is None):
            raise ValueError("give either delay_s, for a definite time, or curve and tms")
        if (self.curve is None) != (self.tms is None):
            raise ValueError("curve and tms go together; give both or neither")
        if self.inverse_reset and not (self.curve or "").startswith("ieee"):
            raise ValueError("only the IEEE curves have a reset curve; remove inverse_reset")
        return self


class DirectionalStage(CurrentStage):
    direction: Direction = "none"
    angle_deg: Angle | None = None
    sector_deg: Annotated[float, Field(gt=0, le=90)] = 88

    @model_validator(mode="after")
    def _angle_needs_a_direction(self) -> Self:
        if self.direction == "none" and self.angle_deg is not None:
            raise ValueError("angle_deg has no effect here; add `direction: forward` or reverse")
        return self


class Overcurrent(DirectionalStage):
    function: Literal["overcurrent"]


class EarthFault(DirectionalStage):
    function: Literal["earth_fault"]
    u0_percent: Percent | None = None


class SensitiveEarthFault(CurrentStage):
    function: Literal["sensitive_earth_fault"]
    mode: Literal["cos", "sin"]
    u0_percent: Percent
    direction: Literal["forward", "reverse"] = "forward"


class Underfrequency(StageSettings):
    function: Literal["underfrequency"]
    pickup_hz: Positive
    delay_s: Seconds
    min_voltage_percent: Percent = 50


Stage = Annotated[
    Overcurrent | EarthFault | SensitiveEarthFault | Underfrequency,
    Field(discriminator="function"),
]
