"""The settings of each protection function."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Field, field_validator, model_validator

from feedersim.model.base import Positive, Seconds
from feedersim.model.distance import Distance
from feedersim.model.stage_base import Angle, ConditionText, Direction, Gate, Percent, StageSettings

CurveName = Literal[
    "iec_si",
    "iec_vi",
    "iec_ei",
    "iec_lti",
    "ieee_mi",
    "ieee_vi",
    "ieee_ei",
    "us_u1",
    "us_u2",
    "us_u3",
    "us_u4",
    "us_u5",
    "ri",
    "points",
    "recloser_101",
    "recloser_104",
    "recloser_106",
    "recloser_116",
    "recloser_117",
    "recloser_133",
    "recloser_135",
    "recloser_136",
]


def _never_slower(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    ranked = tuple(sorted(points))
    if len(ranked) < 2:
        raise ValueError("give two or more of [multiple, seconds]")
    if ranked[0][0] < 1:
        raise ValueError(
            f"a multiple of {ranked[0][0]:g} is below the pickup; write [multiple, seconds]"
        )
    for (m0, t0), (m1, t1) in pairwise(ranked):
        if m0 == m1:
            raise ValueError(f"the multiple {m0:g} is there twice; give it one time")
        if t1 > t0:
            raise ValueError(f"the time rises from {t0:g} s to {t1:g} s at {m1:g}; it must not")
    if ranked[0][0] > 20:
        raise ValueError(f"{ranked[0][0]:g} looks like amperes; give multiples of pickup_a")
    return ranked


Coordinate = Annotated[float, Field(ge=1e-6, le=1e6)]
StagePoints = Annotated[tuple[tuple[Coordinate, Coordinate], ...], AfterValidator(_never_slower)]


class CurrentStage(StageSettings):
    pickup_a: Positive
    curve: CurveName | None = None
    tms: Annotated[float, Field(gt=0, le=100)] | None = None
    inverse_reset: bool = False
    min_time_s: Seconds = 0  # a curve is never faster
    max_multiple: Annotated[float, Field(gt=1, le=1e6)] | None = None  # nor faster than here
    points: StagePoints | None = None

    @field_validator("curve", mode="before")
    @classmethod
    def _is_named_in_full(cls, value: Any) -> Any:
        """Manuals say `U3` and `133`, which are too unlike our names for the usual suggestion."""
        for name in (f"us_{value}".lower(), f"recloser_{value}"):
            if name in get_args(CurveName):
                raise ValueError(f"'{value}' is not allowed; did you mean '{name}'?")
        return value

    @model_validator(mode="after")
    def _has_one_characteristic(self) -> Self:
        if (self.curve is None) == (self.delay_s is None):
            raise ValueError("give either delay_s, for a definite time, or curve and tms")
        if (self.curve is None) != (self.tms is None):
            raise ValueError("curve and tms go together; give both or neither")
        if self.inverse_reset and not (self.curve or "").startswith(("ieee", "us")):
            raise ValueError("only the IEEE and US curves have a reset curve; remove inverse_reset")
        if (self.curve == "points") != (self.points is not None):
            raise ValueError("`curve: points` and `points` go together; give both or neither")
        for key in ("min_time_s", "max_multiple"):
            if self.curve is None and getattr(self, key):
                raise ValueError(f"{key} limits a curve, and this stage has none; remove it")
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


class Voltage(StageSettings):
    function: Literal["overvoltage", "undervoltage", "residual_overvoltage"]
    pickup_percent: Annotated[float, Field(gt=0, le=300)]
    delay_s: Seconds
    min_voltage_percent: Annotated[float, Field(ge=0, le=100)] = 0


class BreakerFailure(CurrentStage):
    """Current that still flows after the device's own trip. Its neighbours act on its signal."""

    function: Literal["breaker_failure"]
    signal_only: bool = True


class Logic(StageSettings):
    """It measures nothing: it is started while its condition holds."""

    function: Literal["logic"]
    when: ConditionText
    hold_s: Seconds = 0
    delay_s: Seconds = 0

    @property
    def gates(self) -> dict[str, Gate]:
        return {"start": Gate(when=self.when, hold_s=self.hold_s), **super().gates}


Stage = Annotated[
    Overcurrent
    | EarthFault
    | SensitiveEarthFault
    | Underfrequency
    | Distance
    | Voltage
    | BreakerFailure
    | Logic,
    Field(discriminator="function"),
]
