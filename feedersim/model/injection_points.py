"""A file of points for an injection test."""

from typing import Literal, Self

from pydantic import Field, model_validator

from feedersim.model.base import FileModel, Model, NonNegative, Positive
from feedersim.model.distance import Ohms
from feedersim.model.fault_types import Phases
from feedersim.model.stage_base import Angle


class Point(Model):
    phases: Phases = "L1-L2-L3"
    ohm: Ohms | None = None
    a: Positive | None = None
    percent: Positive | None = None
    u0_percent: Positive | None = None
    hz: Positive | None = None
    angle_deg: Angle = 0
    nominal_ms: NonNegative | None = None  # no trip if left out

    @model_validator(mode="after")
    def _has_one_quantity(self) -> Self:
        if (
            sum(
                value is not None
                for value in (self.ohm, self.a, self.percent, self.u0_percent, self.hz)
            )
            != 1
        ):
            raise ValueError("give exactly one of: ohm, a, percent, u0_percent, hz")
        return self


class Points(FileModel):
    ohms: Literal["primary", "secondary"] = "primary"
    points: tuple[Point, ...] = Field(min_length=1)
